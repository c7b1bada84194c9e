"""From all that the user names to the list of samples. The panel and `batch` both come here."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.experiment.design import with_start_times
from napari_ddm.experiment.sources.entry import Entry
from napari_ddm.experiment.sources.finding import find_entries
from napari_ddm.experiment.sources.guessing import with_groups
from napari_ddm.experiment.sources.sheets.sheet import Note, is_sheet, read_sheet, with_conditions
from napari_ddm.experiment.sources.splitting import Splitter
from napari_ddm.jobs import Job
from napari_ddm.movie.sharing import sharing_files

_MOST_NAMED = 3


def gather(
    paths: Sequence[Path],
    opening: Mapping[str, Any],
    job: Job,
    note: Note,
    *,
    joint: Sequence[Sequence[Path]] = (),
    by_folder: bool = False,
    skip: Path | None = None,
    guess: bool = False,
) -> list[Entry]:
    """Return a sample for each movie in files, folders and sample sheets.

    Args:
        opening: The keywords of `open_movie` that hold for all movies.
        joint: Further samples, each of several files. It and the next two are for `find_entries`.
        guess: Give samples that are in no sheet the groups that their names plainly show.
    """
    sheets = [path for path in paths if is_sheet(path)]
    others = [path for path in paths if path not in sheets]
    listed = with_conditions([entry for sheet in sheets for entry in read_sheet(sheet, note)])
    splitter, found = Splitter(opening, [path.resolve() for path in others], note), []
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
            more = f" and {len(left) - _MOST_NAMED:,} more" * (len(left) > _MOST_NAMED)
            note(f"Left out, as they are not in the sheet: {', '.join(left[:_MOST_NAMED])}{more}.")
        taken = {path for entry in listed for path in entry.paths}
        found = split([e for e in found if taken.isdisjoint(e.paths)], job.part(0.5, 1))
    found = _once([entry for entry in found if taken.isdisjoint(entry.paths)])
    return with_start_times([*listed, *(with_groups(found) if guess else found)])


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
