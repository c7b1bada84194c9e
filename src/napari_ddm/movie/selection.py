"""A region, a stretch of time, binning and excluded frames, applied as frames are read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from napari_ddm.errors import DDMError, check_count


class Frames(Protocol):
    """Frames of one shape and type that any thread may read at any time."""

    @property
    def shape(self) -> tuple[int, int, int]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return frames `start` to `stop` as (t, y, x), in native byte order. Do not modify it."""
        ...


def runs(numbers: np.ndarray, step: int = 1) -> list[tuple[int, int]]:
    """Return the (start, stop) positions of the stretches in which `numbers` rise by `step`."""
    if len(numbers) < 2:
        return [(0, 1)] * len(numbers)
    edges = [0, *(np.flatnonzero(np.diff(numbers) != step) + 1).tolist(), len(numbers)]
    return list(pairwise(edges))


def _whole_numbers(name: str, values: Any, form: str, count: int | None = None) -> tuple[int, ...]:
    items = list(values) if np.iterable(values) and not isinstance(values, str) else None
    if items is None or count not in (None, len(items)):
        raise DDMError(f"{name} is {values!r}. Give it as {form}.")
    return tuple(check_count(f"A value in {name}", item, 0) for item in items)


@dataclass(frozen=True)
class MoviePart:
    """The arguments of `Movie.select`, complete and within the movie."""

    region: tuple[int, ...]
    frames: tuple[int, ...]
    binning: int
    exclude: tuple[int, ...]

    @classmethod
    def checked(
        cls,
        name: str,
        shape: tuple[int, int, int],
        region: Sequence[int] | None,
        frames: Sequence[int] | None,
        binning: int,
        exclude: Iterable[int] | None,
    ) -> "MoviePart":
        """Return the selection from the movie `name`, or say what is wrong with it."""
        count, height, width = shape
        region = (0, height, 0, width) if region is None else region
        y0, y1, x0, x1 = region = _whole_numbers("region", region, "(y0, y1, x0, x1)", 4)
        if not (y0 < y1 <= height and x0 < x1 <= width):
            raise DDMError(
                f"The region y {y0} to {y1}, x {x0} to {x1} is empty or reaches outside {name}. "
                f"Keep it within y 0 to {height}, x 0 to {width}."
            )
        frames = (0, count) if frames is None else frames
        start, stop = frames = _whole_numbers("frames", frames, "(start, stop)", 2)
        if not start < stop <= count:
            raise DDMError(
                f"The range of frames {start} to {stop} is empty or reaches past the end of "
                f"{name}. Keep it within 0 to {count}."
            )
        binning = check_count("binning", binning, 1, min(y1 - y0, x1 - x0))
        spoiled = _whole_numbers("exclude", () if exclude is None else exclude, "a list of frames")
        if spoiled and max(spoiled) >= count:
            raise DDMError(
                f"{name} has no frame {max(spoiled)} to exclude. Its frames are 0 to {count - 1}."
            )
        selection = cls(region, frames, binning, tuple(sorted(set(spoiled))))
        if not len(selection.kept_frames()):
            raise DDMError(f"Every chosen frame of {name} is excluded. Exclude fewer frames.")
        return selection

    def kept_frames(self) -> np.ndarray:
        """Return the indices of the frames that remain."""
        indices = np.arange(*self.frames, dtype=np.int64)
        return indices[~np.isin(indices, self.exclude)]

    def keeps_pixels(self, shape: tuple[int, int, int]) -> bool:
        """Return whether frames of this shape pass unchanged."""
        return self.binning == 1 and self.region == (0, shape[1], 0, shape[2])

    def record(self) -> dict[str, Any]:
        """Return the keywords of `Movie.select` that repeat this selection, as JSON data."""
        return {
            "region": list(self.region),
            "frames": list(self.frames),
            "binning": self.binning,
            "exclude": list(self.exclude),
        }


class SelectedFrames:
    """The part of other frames that a `MoviePart` names."""

    def __init__(self, whole: Frames, selection: MoviePart) -> None:
        y0, y1, x0, x1 = selection.region
        self._whole, self._kept, self._binning = whole, selection.kept_frames(), selection.binning
        height, width = (y1 - y0) // self._binning, (x1 - x0) // self._binning
        self._window = np.s_[:, y0 : y0 + height * self._binning, x0 : x0 + width * self._binning]
        self.shape = (len(self._kept), height, width)
        self.dtype = whole.dtype if self._binning == 1 else np.result_type(whole.dtype, np.float32)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return frames `start` to `stop` of the selection."""
        indices = self._kept[start:stop]
        # Callers size their blocks by the selected frames, which may be far smaller than the whole.
        limit = max(1, 2**23 // (self._whole.shape[1] * self._whole.shape[2]))
        parts = [
            (first, min(first + limit, end))
            for begin, end in runs(indices)
            for first in range(begin, end, limit)
        ]
        if len(parts) == 1:
            return self._read_run(indices)
        block = np.empty((len(indices), *self.shape[1:]), self.dtype)
        for first, end in parts:
            block[first:end] = self._read_run(indices[first:end])
        return block

    def _read_run(self, indices: np.ndarray) -> np.ndarray:
        block = self._whole.read(int(indices[0]), int(indices[-1]) + 1)[self._window]
        side = self._binning
        if side == 1:
            return block
        # Adding strided slices is several times faster than a mean over two short axes.
        rows = block[:, ::side].astype(self.dtype)
        for offset in range(1, side):
            rows += block[:, offset::side]
        binned = rows[:, :, ::side].copy()
        for offset in range(1, side):
            binned += rows[:, :, offset::side]
        binned /= side**2
        return binned
