"""The spectra of the tapered tiles of a few frames, by the faster way for their size."""

from typing import NamedTuple, Protocol

import numpy as np

from napari_ddm.compiled import kernel
from napari_ddm.dicf.engine.butterflies import (
    LINE,
    AxisPlan,
    plan_axis,
    transform_columns,
    transform_rows,
)
from napari_ddm.dicf.engine.lanes import LANES
from napari_ddm.dicf.engine.vectors import aligned_empty

# A pass of butterflies takes time in proportion to its radix. Beyond this, scipy is faster.
_LARGEST_RADIX = 257


class Tiles(NamedTuple):
    """What is transformed of a frame: window × (gain × frame − reference), in each tile.

    The static background can be 1e4 times the signal; left in, it would cost the FFT its digits.

    Attributes:
        reference: A whole frame, in floating point.
        corners: The first row and column of each tile.
        along_y: The window down a tile.
        along_x: The window across it.
    """

    reference: np.ndarray
    corners: np.ndarray
    along_y: np.ndarray
    along_x: np.ndarray


class Fourier(Protocol):
    """A transform with its working memory. One per thread."""

    def locate(self, tile: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Return where modes lie in the spectra of a frame."""
        ...

    def __call__(self, frames: np.ndarray, gains: np.ndarray, excess: np.ndarray) -> np.ndarray:
        """Return complex64 spectra (t, mode), which last until the next call.

        `excess` receives each frame's sum of gain × frame − reference.
        """
        ...


def choose_fourier(tiles: Tiles, batch: int, columns: int) -> Fourier:
    """Return the transform of up to `batch` frames, for the first `columns` of the half plane."""
    down, across = plan_axis(len(tiles.along_y)), plan_axis(len(tiles.along_x))
    if any((axis.radices > _LARGEST_RADIX).any() for axis in (down, across)):
        return _ByScipy(tiles, batch, columns)
    return _ByButterflies(tiles, batch, columns, down, across)


class _ByButterflies:
    def __init__(
        self, tiles: Tiles, batch: int, columns: int, down: AxisPlan, across: AxisPlan
    ) -> None:
        self._tiles, self._down, self._across = tiles, down, across
        # An odd number of lines from row to row keeps them out of each other's sets of the cache.
        row_lines = -(-len(across.roots) // LINE) | 1
        self._block_lines = -(-len(down.roots) // LINE) * LINE | 1
        self._blocks = -(-columns // LANES)
        shapes = (
            (LINE, row_lines * LINE),
            (row_lines * LINE * LINE,),
            (_LARGEST_RADIX * LINE,),
            (batch, len(tiles.corners), self._blocks, self._block_lines * LINE),
        )
        self._memory = [aligned_empty(shape, np.float32) for shape in shapes]
        for array in self._memory:
            array.fill(0)

    def locate(self, tile: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        block = tile * self._blocks + column // LANES
        return (block * self._block_lines + self._down.place[row]) * LANES + column % LANES

    def __call__(self, frames: np.ndarray, gains: np.ndarray, excess: np.ndarray) -> np.ndarray:
        rows, lines, spare, out = self._memory
        _transform_tiles(
            frames, gains, self._tiles, self._down, self._across, rows, lines, spare, out, excess
        )
        return out[: len(frames)].reshape(len(frames), -1).view(np.complex64)


class _ByScipy:
    def __init__(self, tiles: Tiles, batch: int, columns: int) -> None:
        self._tiles, self._columns = tiles, columns
        shape = (batch, len(tiles.corners), len(tiles.along_y), len(tiles.along_x))
        self._tapered = np.empty(shape, np.float32)

    def locate(self, tile: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        return (tile * len(self._tiles.along_y) + row) * self._columns + column

    def __call__(self, frames: np.ndarray, gains: np.ndarray, excess: np.ndarray) -> np.ndarray:
        import scipy.fft

        for t, (frame, gain) in enumerate(zip(frames, gains, strict=True)):
            planes = enumerate(self._tapered[t])
            excess[t] = sum(_taper(frame, gain, self._tiles, tile, 0, out) for tile, out in planes)
        rows = scipy.fft.rfft(self._tapered[: len(frames)])[..., : self._columns]
        spectra = scipy.fft.fft(rows, axis=-2, overwrite_x=True)
        return np.ascontiguousarray(spectra).reshape(len(frames), -1)


@kernel
def _taper(
    frame: np.ndarray, gain: float, tiles: Tiles, tile: int, first: int, out: np.ndarray
) -> float:
    """Fill `out` with a tile's rows from `first` on, and return their sum before the window."""
    top, left = tiles.corners[tile]
    along_x, total = tiles.along_x, 0.0
    for y in range(min(len(out), len(tiles.along_y) - first)):
        row = frame[top + first + y, left:]
        background = tiles.reference[top + first + y, left:]
        target, weight, row_total = out[y], tiles.along_y[first + y], np.float32(0)
        for x in range(len(along_x)):
            difference = np.float32(gain * row[x] - background[x])
            row_total += difference
            target[x] = difference * weight * along_x[x]
        total += float(row_total)
    return total


@kernel
def _transform_tiles(
    frames: np.ndarray,
    gains: np.ndarray,
    tiles: Tiles,
    down: AxisPlan,
    across: AxisPlan,
    rows: np.ndarray,
    lines: np.ndarray,
    spare: np.ndarray,
    out: np.ndarray,
    excess: np.ndarray,
) -> None:
    """Taper a few rows at a time, and transform them while they are in the cache."""
    height = len(tiles.along_y)
    for t in range(len(frames)):
        excess[t] = 0
        for tile in range(len(tiles.corners)):
            for first in range(0, height, LINE):
                # Rows left over from another tile would leak their rounding errors into this one.
                for y in range(height - first, LINE):
                    for x in range(rows.shape[1]):
                        rows[y, x] = 0
                excess[t] += _taper(frames[t], gains[t], tiles, tile, first, rows)
                transform_rows(rows, across, lines, spare, out[t, tile], first)
            transform_columns(out[t, tile], down, spare)
