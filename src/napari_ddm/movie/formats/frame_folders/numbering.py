"""Put frame files in order by the numbers in their names, and tell series and gaps apart."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.messages.of_calibration import NUMBERS_UNEVEN
from napari_ddm.messages.of_files import PLACES_JOINED, SLICES_AS_TIME
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.clock import Known, fit_clock
from napari_ddm.movie.clock.bursts import find_bursts
from napari_ddm.movie.formats.frame_folders.names import CLOCK, Name, like_names

_NOT_TIME = ("channel", "position", "z", "wavelength")


@dataclass(frozen=True)
class FileSeries:
    """Files in C order along `sizes`.

    Attributes:
        ticks: The frame numbers, where they can be told.
        times: Each file's time in s, where the names hold a clock.
        alias: The axis that the word before the frame number suggests, if that is not time.
        started: When `times` read 0, or else when it began, if the names have a date.
        position_names: The words and numbers that stand for the axis "position".
    """

    files: list[Path]
    sizes: dict[str, int]
    ticks: np.ndarray | None = None
    warnings: tuple[NamedWarning, ...] = ()
    times: np.ndarray | None = None
    alias: str | None = None
    started: float | None = None
    position_names: tuple[str, ...] = ()


def find_series(files: list[Path]) -> tuple[dict[str, FileSeries], list[Path]]:
    """Return the numbered series among the files by name pattern, and the files of none."""
    found: dict[str, FileSeries] = {}
    for group in like_names(files):
        for pattern, series in _split(sorted(group, key=lambda name: name.numbers)):
            found[series.files[0].name if pattern in found else pattern] = series
    strays = [series.files[0] for series in found.values() if len(series.files) == 1]
    return {key: found[key] for key in sorted(found) if len(found[key].files) > 1}, strays


def _split(names: list[Name]) -> list[tuple[str, FileSeries]]:
    """Return the series among names that differ only in their numbers, each with its pattern."""
    first = names[0]
    for one, other in pairwise(names):
        if one.numbers == other.numbers:
            raise DDMError(
                f"{one.path.name} and {other.path.name} have the same frame number. Remove one."
            )
    columns = list(zip(*(name.numbers for name in names), strict=True))
    counts = {i: len(set(column)) for i, column in enumerate(columns) if len(set(column)) > 1}
    if not counts:
        return [(first.path.name, FileSeries([first.path], {}))]
    pattern, labels = first.pattern(list(counts)), {field: first.label(field) for field in counts}
    time = _time_field(first, counts, labels)
    extra = [field for field in counts if field != time and labels[field] in _NOT_TIME]
    # A number that holds still while a counter runs on is a coarse time, or else a place.
    steady = [f for f in counts if f != time and 2 * counts[f] <= len(names)]
    steady = [field for field in steady if not 0 < (first.seconds(field) or 0) <= 1]
    places = [*extra, *(f for f in steady if first.is_place(f) or first.seconds(f))]
    if not places and (counter := _counter(columns, counts, labels)) is not None:
        ordered = sorted(names, key=lambda name: name.numbers[counter])
        series = _series(pattern, ordered, {"time": len(names)}, counter)
        doubts = (_joined_places(pattern, counts[field], len(names)) for field in steady[:1])
        series = replace(series, warnings=(*series.warnings, *doubts))
        return [
            (pattern, series if first.clocked else _with_stated_times(series, ordered, counter))
        ]
    grid = extra if time is None else [time, *extra]
    sizes = {"time" if f == time else str(labels[f]): counts[f] for f in grid}
    if len(sizes) == len(counts) and math.prod(sizes.values()) == len(names):
        ordered = sorted(names, key=lambda name: [name.numbers[field] for field in grid])
        positions = dict.fromkeys(
            first.word(field) + name.parts[2 * field + 1]
            for field in extra
            if labels[field] == "position"
            for name in ordered
        )
        series = _series(pattern, ordered, sizes, grid[0])
        return [(pattern, replace(series, position_names=tuple(positions)))]
    divider = next(field for field in (*places, *counts) if field != time)
    parts = defaultdict(list)
    for name in names:
        parts[name.numbers[divider]].append(name)
    return [found for part in parts.values() for found in _split(part)]


def _with_stated_times(series: FileSeries, names: list[Name], counter: int) -> FileSeries:
    """Return the series with the times in names such as img_0025_300000ms."""
    for field in range(len(names[0].numbers)):
        if field != counter and (unit := names[0].seconds(field)):
            times = unit * np.array([name.numbers[field] for name in names], float)
            if _tells_time(times):
                return replace(series, times=times)
    return series


def _joined_places(pattern: str, values: int, frames: int) -> NamedWarning:
    return PLACES_JOINED(
        f"In the names {pattern}, a number beside the frame's own changes about every "
        f"{frames // values:,} frames. All are taken as one movie."
    )


def _time_field(first: Name, counts: dict[int, int], labels: dict[int, str | None]) -> int | None:
    """Return which of the changing numbers is time: one called so, or else the most varied."""
    fields = [field for field in counts if labels[field] not in _NOT_TIME]
    if not fields:
        # A letter may mean anything. Micro-Manager's names of one time point mean what they say.
        spelled = {"channel", "position", "time"} <= set(
            map(first.word, range(len(first.parts) // 2))
        )
        fields = [field for field in counts if not spelled and labels[field] != "wavelength"]
    called = max((f for f in fields if labels[f] == "time"), key=counts.__getitem__, default=None)
    if called is not None:
        # In img_t3_0250 the t counts bursts, and their frames follow.
        later = [f for f in fields if f > called and counts[f] > counts[called]]
        fields = [f for f in later if first.word(f) == "f" or not first.is_place(f)] or [called]
    return max(fields, key=lambda field: (counts[field], field), default=None)


def _counter(
    columns: list[tuple[float, ...]], counts: dict[int, int], labels: dict[int, str | None]
) -> int | None:
    """Return a number that differs in every name and rises with the others, if there is one."""
    rising = [field for field in counts if (np.diff(columns[field]) > 0).all()]
    return min(rising, key=lambda f: (labels[f] != "time", np.ptp(columns[f])), default=None)


def _series(pattern: str, names: list[Name], sizes: dict[str, int], field: int) -> FileSeries:
    """Return the series of names that are in order, with `field` along its first axis."""
    series, first = FileSeries([name.path for name in names], sizes), names[0]
    if first.clocked and "time" in sizes:
        times = np.array([name.numbers[-1] for name in names]) / 1e6
        zero = first.clock_started
        if first.label(field) == CLOCK:
            return replace(series, times=times, started=zero)
        if len(sizes) == 1 and _tells_time(times):
            series = replace(series, times=times, started=zero)
        else:
            series = replace(series, started=zero and zero + float(times[0]))
    series = _numbered(pattern, series, sorted({name.numbers[field] for name in names}))
    label, word = first.label(field), first.word(field)
    if "time" not in sizes or label not in _NOT_TIME:
        return series
    doubt = SLICES_AS_TIME.saying(
        f'The number after "{word}" in the names {pattern} is taken as time. If it counts '
        f"{'slices' if label == 'z' else f'{label}s'}, the results are meaningless."
    )
    doubts = (doubt,) if len(word) > 1 or word == "z" else ()
    return replace(series, warnings=(*series.warnings, *doubts), alias=label)


def _tells_time(times: np.ndarray) -> bool:
    """Beside a counter, a clock too coarse to give the rate is no fault of the recording."""
    return bool(
        find_bursts(times) or ((clock := fit_clock(times)) and clock.known is not Known.MEAN)
    )


def _numbered(pattern: str, series: FileSeries, numbers: list[float]) -> FileSeries:
    """Return the series with the ticks that its frame numbers stand for."""
    offsets = np.array([number - numbers[0] for number in numbers], np.float64)
    steps = np.diff(offsets)
    # Numbers that count frames step mostly by one fixed amount; others are times, with jitter.
    if not (steps % steps.min()).any() and np.mean(steps == steps.min()) >= 0.25:
        return replace(series, ticks=np.rint(offsets / steps.min()).astype(np.int64))
    clock = fit_clock(offsets)
    if clock is not None and clock.known is not Known.MEAN:
        return replace(series, ticks=clock.ticks)
    warning = NUMBERS_UNEVEN.saying(
        f"The numbers in the names {pattern} rise unevenly, by {steps.min():g} to {steps.max():g}. "
        "The frames are taken as evenly spaced in time; if they are not, the results will be wrong."
    )
    return replace(series, warnings=(warning,))
