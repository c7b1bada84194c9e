"""One series of numbered frame files, read in order as they are finished."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_ddm.dicf.compute import calibration
from napari_ddm.live.sources.arrivals import Arrival
from napari_ddm.live.sources.frame_file import read_frame, stamp_of
from napari_ddm.live.sources.source import Frame, Stream
from napari_ddm.live.sources.timekeeper import Shot, Timekeeper
from napari_ddm.messages.of_calibration import FRAMES_MISSING, FRAMES_MISSING_ROUGHLY
from napari_ddm.messages.of_files import TRUNCATED
from napari_ddm.movie.formats.frame_folders.numbering import find_series
from napari_ddm.movie.movie import Movie
from napari_ddm.movie.timing import STAMPS

REST_S = 0.25
"""A frame file is read once it has not changed for this long."""
PATIENCE_S = 2.0
"""How long a missing or broken frame holds up those after it."""
_MOST_BEHIND_S = 15.0
_FILES_REMEMBERED, _FILES_AT_ONCE = 32, 64
_OF_GAPS = {kind.code for kind in (FRAMES_MISSING, FRAMES_MISSING_ROUGHLY, TRUNCATED)}


def time_series(files: Iterable[Path]) -> list[dict[Path, int]]:
    """Return each series in time among the files, one per channel or position, with its ticks."""
    found = []
    for series in find_series(list(files))[0].values():
        if times := series.sizes.get("time"):
            ticks = range(times) if series.ticks is None else series.ticks.tolist()
            beside = len(series.files) // times
            found += [dict(zip(series.files[i::beside], ticks, strict=True)) for i in range(beside)]
    return found


class FrameSeries:
    """Ticks come from the numbers in the names, and from timestamps where the files have them.

    Args:
        files: The first files, which are still to be read.
        movie: Those files, opened.

    Attributes:
        has_ended: Whether its next file has another size, and so begins a new series.
    """

    def __init__(self, files: list[Path], movie: Movie, cause: str) -> None:
        origin = movie.source.get("calibration", {}).get("frame_interval")
        # Where the times are in the names or in one file for all, the names' ticks must do.
        stamped = origin == STAMPS and all(np.isfinite(stamp_of(file)) for file in files[-2:])
        self._keeper = Timekeeper() if stamped else None
        # The gaps among the first files are counted again with all the others.
        warnings = tuple(each for each in movie.warnings if each.code not in _OF_GAPS)
        self.stream = Stream(movie.name, *calibration(movie), movie.saturation, warnings, cause)
        self._shape, self.has_ended = movie.shape[1:], False
        self._first, self._taken = files[0], deque[Path](maxlen=_FILES_REMEMBERED)
        self._tick = -1

    def following(self, waiting: Iterable[Path]) -> dict[Path, int]:
        """Return the tick of each waiting file that continues the series."""
        known, tick = (self._taken[-1], self._tick) if self._taken else (self._first, 0)
        for ticks in time_series(dict.fromkeys([*self._taken, *waiting])):
            if known in ticks:
                shifted = {path: each - ticks[known] + tick for path, each in ticks.items()}
                return {path: each for path, each in shifted.items() if each > self._tick}
        return {}

    def read(
        self, following: dict[Path, int], waiting: Mapping[Path, Arrival]
    ) -> tuple[list[Frame], list[Path]]:
        """Return the next frames that are ready, and the files that are done with."""
        paths, frames, done = list(following), list[Frame](), list[Path]()
        ages = [waiting[path].age for path in paths]
        behind = len(paths) > _FILES_AT_ONCE and ages[_FILES_AT_ONCE] > _MOST_BEHIND_S
        for path, age, next_age in zip(paths, ages, [*ages[1:], -math.inf], strict=False):
            tick, overdue, pixels = following[path], next_age > PATIENCE_S, None
            # Programs that write in several threads finish their frames out of order.
            if len(frames) >= _FILES_AT_ONCE or (tick > self._tick + 1 and age < PATIENCE_S):
                break
            if not (behind and overdue):
                pixels = self._finished(path, waiting[path], overdue)
                if pixels is None and not (overdue and waiting[path].has_rested(PATIENCE_S)):
                    break
            if pixels is not None and pixels.shape != self._shape:
                self.has_ended = True
                break
            done.append(path)
            self._taken.append(path)
            self._tick = tick
            if pixels is not None:
                frames += self._placed(path, pixels, tick)
        return frames, done

    def _finished(self, path: Path, arrival: Arrival, overdue: bool) -> np.ndarray | None:
        if not arrival.has_rested(REST_S) or (pixels := read_frame(path)) is None:
            return None
        # Some programs make the file at its full size first, and then fill it. Cells on a black
        # background can end in a black row too, but their first row is not lit throughout.
        if not pixels[-1].any() and (pixels[0].all() or not (overdue or pixels.any())):
            return None
        return pixels

    def _placed(self, path: Path, pixels: np.ndarray, tick: int) -> list[Frame]:
        if self._keeper is None:
            return [Frame(pixels, tick, self.stream)]
        if np.isfinite(time := stamp_of(path)):
            self._keeper.add(Shot(pixels, tick, time))
        return self.held(everything=False)

    def held(self, everything: bool) -> list[Frame]:
        """Return frames that were held back until later timestamps showed their place."""
        keeper, stream = self._keeper, self.stream
        if keeper is None:
            return []
        if placed := keeper.release(everything):
            stream.frame_interval, stream.is_uneven = keeper.interval, keeper.is_uneven
        if keeper.has_new_rate:
            self._keeper = Timekeeper()
            self.stream = replace(stream, cause="The frame rate changed")
        return [Frame(pixels, tick, stream) for pixels, tick in placed]
