"""From all that the user names to the list of samples. The panel and `batch` both come here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from napari_ddm.errors import DDMError
from napari_ddm.experiment.design import with_start_times
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sources.entry import Entry, Note
from napari_ddm.experiment.sources.finding import find_entries
from napari_ddm.experiment.sources.guessing import with_groups
from napari_ddm.experiment.sources.sheets.conditions import with_conditions
from napari_ddm.experiment.sources.sheets.sheet import is_sheet, read_sheet
from napari_ddm.experiment.sources.splitting import Splitter
from napari_ddm.jobs import Job
from napari_ddm.movie.sharing import sharing_files
from napari_ddm.text.paths import short_names
from napari_ddm.text.phrases import and_more

_MOST_NAMED = 3


def gather(
    paths: Sequence[Path],
    recipe: Recipe,
    job: Job,
    note: Note,
    *,
    joint: Sequence[Sequence[Path]] = (),
    by_folder: bool = False,
    skip: Path | None = None,
    guess: bool = False,
    open_files: Sequence[Path] = (),
) -> list[Entry]:
    """Return a sample for each movie in files, folders and sample sheets.

    Args:
        joint: Further samples, each of several files. It and the next two are for `find_entries`.
        guess: Give samples that are in no sheet the groups that their names plainly show.
        open_files: What a sheet of wells is about if no plate comes with it.
    """
    sheets = [path for path in paths if is_sheet(path)]
    others = [path for path in paths if path not in sheets]
    listed = [entry for sheet in sheets for entry in read_sheet(sheet, note)]
    listed = with_conditions(listed, note) if len(sheets) > 1 else listed
    splitter, found = Splitter(recipe, [path.resolve() for path in others or open_files], note), []
    if not all(entry.paths for entry in listed):
        others = []  # they are the plate that the sheet describes
    if others or joint or not sheets:
        found = find_entries(others, joint, by_folder=by_folder, skip=skip)

    def split(entries: list[Entry], job: Job) -> list[Entry]:
        made = []
        for done, entry in enumerate(entries):
            job.report(done / len(entries), f"Opening {entry.name}")
            made += splitter.split(entry)
        return made

    with sharing_files():
        listed = _once(split(listed, job.part(0, 0.5)))
        if left := splitter.left_out():
            note(f"Left out, as they are not in the sheet: {and_more(left, _MOST_NAMED)}.")
        taken = {path for entry in listed for path in entry.paths}
        found = split([e for e in found if taken.isdisjoint(e.paths)], job.part(0.5, 1))
    found = _once([entry for entry in found if taken.isdisjoint(entry.paths)])
    return with_start_times(_in_courses([*listed, *(with_groups(found) if guess else found)]))


def _in_courses(entries: list[Entry]) -> list[Entry]:
    """Give the bursts of each well a group of their own, unless they have one."""
    lone = [e for e in entries if not e.group and e.clips and e.clips[0].burst is not None]
    courses = dict.fromkeys((e.paths[0], e.clips[0].position) for e in lone)
    files, wells = short_names([path for path, _ in courses]), Counter(well for _, well in courses)

    def named(entry: Entry) -> Entry:
        path, well = entry.paths[0], entry.clips[0].position
        return replace(entry, group=well if wells[well] == 1 else f"{files[path]} {well}".strip())

    made = {id(entry): named(entry) for entry in lone}
    return [made.get(id(entry), entry) for entry in entries]


def _once(entries: list[Entry]) -> list[Entry]:
    """Return each movie once. A companion file lists the same as the files beside it."""
    first: dict[str, Entry] = {}
    for entry in entries:
        chosen = [choices.get("opening", {}).get("axes", {}) for choices in entry.choices]
        channels = [axes.get("channel") for axes in chosen]
        place = str((entry.paths, [clip.axes for clip in entry.clips], channels))
        if (other := first.setdefault(place, entry)) is not entry and entry.origin:
            raise DDMError(
                f"Both {other.origin} and {entry.origin} name {entry.name}, which would count it "
                "twice. Remove or correct one."
            )
    return list(first.values())
