"""The spectra of the tapered tiles of a few frames."""

from typing import NamedTuple

import numpy as np

from napari_ddm.compiled import inlined, kernel
from napari_ddm.dicf.engine.butterflies import LINE, transform_columns, transform_rows
from napari_ddm.dicf.engine.factoring import AxisPlan, plan_axis
from napari_ddm.dicf.engine.lanes import LANES
from napari_ddm.dicf.engine.vectors import aligned_empty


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


class Fourier:
    """Transforms up to `batch` frames into the first `columns` of a half plane. One per thread."""

    def __init__(self, tiles: Tiles, batch: int, columns: int) -> None:
        down, across = plan_axis(len(tiles.along_y)), plan_axis(len(tiles.along_x))
        self._tiles, self._down, self._across = tiles, down, across
        # An odd number of lines from row to row keeps them out of each other's sets of the cache.
        row_lines = -(-len(across.roots) // LINE) | 1
        self._block_lines = -(-len(down.roots) // LINE) * LINE | 1
        self._blocks = -(-columns // LANES)
        shapes = (
            (LINE, row_lines * LINE),
            (row_lines * LINE * LINE,),
            (max(LINE, down.spare_lines, across.spare_lines) * LINE,),
            (batch, len(tiles.corners), self._blocks, self._block_lines * LINE),
        )
        self._memory = [aligned_empty(shape, np.float32) for shape in shapes]
        for array in self._memory:
            array.fill(0)

    def locate(self, tile: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Return where modes lie in the spectra of a frame."""
        block = tile * self._blocks + column // LANES
        return (block * self._block_lines + self._down.place[row]) * LANES + column % LANES

    def __call__(self, frames: np.ndarray, gains: np.ndarray, excess: np.ndarray) -> np.ndarray:
        """Return complex64 spectra (t, mode), which last until the next call.

        `excess` receives each frame's sum of gain × frame − reference.
        """
        rows, lines, spare, out = self._memory
        _transform_tiles(
            frames, gains, self._tiles, self._down, self._across, rows, lines, spare, out, excess
        )
        return out[: len(frames)].reshape(len(frames), -1).view(np.complex64)


@inlined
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
