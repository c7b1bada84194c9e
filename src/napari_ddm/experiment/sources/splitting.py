"""Makes a sample of each well, position and burst in a file, or of those that a sheet names."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.experiment.design import POSITION, START, minutes_since_first
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sources.entry import Entry, Note, Pick
from napari_ddm.experiment.sources.finding import find_movies
from napari_ddm.export.netcdf import is_result_file
from napari_ddm.movie.axes import checked_choices
from napari_ddm.movie.clips import Clip, list_clips
from napari_ddm.text.paths import short_names
from napari_ddm.text.phrases import listing
from napari_ddm.text.wells import well_in

_MOST_NAMED = 8


class Splitter:
    """Looks into each file once.

    Args:
        recipe: The settings of all movies, which may leave only some to choose.
        given: The files and folders to which a sheet applies that names only wells.
        note: Is told of whatever is assumed.
    """

    def __init__(self, recipe: Recipe, given: Sequence[Path], note: Note) -> None:
        self._opening, self._given, self._note = recipe.opening, given, note
        # Frames that are chosen beforehand are counted through the whole file.
        self._in_bursts = not any(map(recipe.selection.get, ("frames", "exclude")))
        self._clips: dict[tuple[Path, str], list[Clip]] = {}
        self._movies: dict[Path, list[Path]] = {}
        self._offered: dict[tuple[Path, str], bool] = {}
        self._counted: set[str] = set()

    def split(self, entry: Entry) -> list[Entry]:
        """Return the samples of an entry. A file that can't be read stays one, and will say why."""
        if not (entry.paths or self._given):
            raise DDMError(
                f"The well in {entry.origin} needs its file. Give the plate's file or folder "
                'together with the sheet, or add a column "file".'
            )
        count = len(entry.choices or entry.paths)
        sources = [[path] for path in entry.paths] or [list(self._given)] * count
        picks = entry.picks or [()] * count
        choices: Sequence[dict[str, Any]] = entry.choices or [{}] * count
        found = [self._named(entry, *each) for each in zip(sources, picks, choices, strict=True)]
        lists = [clips for clips, _ in found]
        if not _are_paired(lists):
            if not any(used for _, used in found) and entry.paths:
                return [entry]
            raise DDMError(
                f"The sample {entry.name} in {entry.origin} joins files whose positions or bursts "
                "do not match. Give each row a name of its own, or name one burst in each."
            )
        used, among = found[0][1], len(lists[0])
        made = [_of_clips(entry, clips, used, among) for clips in zip(*lists, strict=True)]
        # What the settings choose in every file tells no samples apart.
        chosen = checked_choices(self._opening.get("axes")).keys()
        if among == 1 and not used and chosen and lists[0][0].axes.keys() <= chosen:
            return [replace(made[0], name=entry.name)]
        return made

    def left_out(self) -> list[str]:
        """Return the positions of files that a sheet picks from, and that none of its rows has."""
        return [
            f"{path.name}: {name}" for (path, name), taken in self._offered.items() if not taken
        ]

    def _named(
        self, entry: Entry, paths: list[Path], picks: tuple[Pick, ...], choices: dict[str, Any]
    ) -> tuple[list[Clip], list[Pick]]:
        """Return the movies that one row or path stands for, and the picks that chose them."""
        axes = self._opening.get("axes", {}) | choices.get("opening", {}).get("axes", {})
        opening = {**self._opening, "axes": axes}
        # A row may name the folder of a plate whose wells are files.
        if picks:
            paths = [movie for path in paths for movie in self._within(path)] or paths
        offered = [clip for path in paths for clip in self._listed(path, opening)]
        offered = list({(clip.path, str(clip.axes)): clip for clip in offered}.values())
        clips, used = offered, list[Pick]()
        for pick in picks:
            matching = self._matching(pick, clips)
            if not matching and (not entry.paths or _are_choices(pick, clips)):
                names = list(dict.fromkeys(map(_name, clips)))
                raise DDMError(
                    f"There is no {pick.heading} {pick.cell}, as named in {entry.origin}. Choose "
                    f"from: {', '.join(names[:_MOST_NAMED])}{', …' * (len(names) > _MOST_NAMED)}."
                )
            clips, used = matching or clips, used + [pick] * bool(matching)
        files = {clip.path for clip in clips}
        if (
            not entry.paths
            and len(files) > 1
            and "plate" in map(str.lower, entry.factors | entry.variables)
        ):
            raise DDMError(
                f"The well in {entry.origin} is in {listing(sorted(f.name for f in files))}. Say "
                'which is its plate in a column "file".'
            )
        for clip in offered if used else ():
            self._offered.setdefault((clip.path, _name(clip)), False)
        self._offered |= {(clip.path, _name(clip)): True for clip in clips}
        return clips, used

    def _within(self, path: Path) -> list[Path]:
        if path not in self._movies:
            self._movies[path] = find_movies([path])
        return self._movies[path]

    def _listed(self, path: Path, opening: dict[str, Any]) -> list[Clip]:
        if (key := (path, str(opening))) not in self._clips:
            try:
                clips = (
                    [Clip(path)]
                    if is_result_file(path)
                    else list_clips(path, opening, self._in_bursts)
                )
            except DDMError:
                clips = [Clip(path)]
            minutes = minutes_since_first([None if c.started else c.start for c in clips])
            self._clips[key] = [
                replace(clip, start=None if value is None else 60 * value)
                for clip, value in zip(clips, minutes, strict=True)
            ]
        return self._clips[key]

    def _matching(self, pick: Pick, clips: list[Clip]) -> list[Clip]:
        """Return the clips with that name, in that well, with that word, or of that number."""
        names, cell = list(dict.fromkeys(map(_name, clips))), pick.cell.casefold()
        well = well_in(cell.upper()) if re.fullmatch(r"[a-p]\W?\d+", cell) else ""
        number = int(cell) if cell.isdecimal() else None
        numbers = list(map(_number_of, names))
        if len(names) > 1 and numbers == [None] * len(names):
            numbers = list(range(len(names)))
        ways = (
            [name for name in names if cell in (name.casefold(), Path(name).stem.casefold())],
            [name for name in names if well and well_in(name) == well],
            [name for name in names if number is None and cell in _words(name)],
            [name for name, own in zip(names, numbers, strict=True) if own == number is not None],
        )
        chosen = next(filter(None, ways), [])
        if chosen and number is not None and not (pick.from_0 or pick.heading in self._counted):
            self._counted.add(pick.heading)
            self._note(
                f"The {pick.heading} {pick.cell} of the sheet is taken as “{chosen[0]}”. They "
                "count from 0, unless the file numbers them itself."
            )
        return [clip for clip in clips if _name(clip) in chosen]


def _name(clip: Clip) -> str:
    return clip.position or clip.path.name


def _words(name: str) -> list[str]:
    return re.split(r"[\s_/.]+", name.casefold())


def _number_of(name: str) -> int | None:
    """Return the number at the end of a name such as Pos3 or "A1 field 2", but not of a well."""
    found = re.search(r"(?<![\d.])\d+$", name)
    return None if found is None or re.search(r"\b[A-P]\W?\d+$", name) else int(found[0])


def _are_choices(pick: Pick, clips: list[Clip]) -> bool:
    """Return whether a cell must be one of these, rather than a label for a file's one movie."""
    if len({_name(clip) for clip in clips}) > 1:
        return True
    wells = (well_in(clips[0].position), well_in(pick.cell.upper()))
    return all(wells) or ("image" in clips[0].axes and pick.heading.lower() == "image")


def _are_paired(lists: list[list[Clip]]) -> bool:
    """Return whether the files of a joint fit hold the same positions, or the same bursts."""
    labels = {tuple(clip.label for clip in clips) for clips in lists}
    bursts = {tuple(clip.burst for clip in clips) for clips in lists}
    one_place = all(len({_name(clip) for clip in clips}) == 1 for clips in lists)
    return len(labels) == 1 or (one_place and len(bursts) == 1)


def _of_clips(entry: Entry, clips: tuple[Clip, ...], used: list[Pick], among: int) -> Entry:
    """Return the sample of these movies, one of `among` that `entry` stands for."""
    first, name = clips[0], entry.name
    picks = entry.picks[0] if entry.picks else ()
    by_file = not name or (bool(entry.paths) and name.endswith(entry.paths[0].name))
    if by_file and entry.paths != tuple(clip.path for clip in clips) and len(clips) == 1:
        name = short_names([first.path])[first.path]
    if by_file or among > 1:
        own_file = first.axes.keys() <= {"burst"} and first.position in name
        label = (replace(first, position="") if own_file else first).label
        name = ": ".join(filter(None, (name or first.path.name, label)))
    variables = {k: v for k, v in entry.variables.items() if k not in (p.heading for p in used)}
    if first.start is not None:
        variables.setdefault(START, first.start / 60)
    labels = (pick.cell for pick in picks if pick.heading not in variables)
    position = first.position or " ".join(labels)
    return replace(
        entry,
        name=name,
        paths=tuple(clip.path for clip in clips),
        clips=clips,
        variables=variables,
        factors=({POSITION: position} if position else {}) | entry.factors,
        started=None if START in entry.variables else first.started,
    )
