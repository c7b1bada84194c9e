"""The compiled inner loops of the DICF engine.

Loops count from 0 over slices, or use unsigned indices: numba's handling of negative indices
would otherwise keep them from vectorising.
"""

import numpy as np

from napari_ddm.compiled import kernel
from napari_ddm.dicf.rings import PACK
from napari_ddm.dicf.vectors import (
    aligned_empty,
    finish_streaming,
    scale_pack,
    stream_pack,
    sum_run,
)

FLOATS = 2 * PACK
PACKS_PER_STRIP = 4
STRIP = PACKS_PER_STRIP * PACK
"""Modes that are stored together from frame to frame. Their time series fit in the cache."""


@kernel
def taper(
    frames: np.ndarray,
    reference: np.ndarray,
    gains: np.ndarray,
    corners: np.ndarray,
    along_y: np.ndarray,
    along_x: np.ndarray,
    out: np.ndarray,
    indent: int,
    excess: np.ndarray,
) -> None:
    """Fill out[t, tile] with window × (gain × frame − reference), and sum that difference.

    Rows start `indent` floats into those of `out`. The static background can be 1e4 times the
    signal; left in, it would cost the FFT its digits.
    """
    height, width = len(along_y), len(along_x)
    for t in range(len(frames)):
        gain, total = gains[t], 0.0
        for tile in range(len(corners)):
            top, left = corners[tile]
            for y in range(height):
                row = frames[t, top + y, left : left + width]
                background = reference[top + y, left : left + width]
                target, weight, row_total = out[t, tile, y, indent:], along_y[y], np.float32(0)
                for x in range(width):
                    difference = np.float32(gain * row[x] - background[x])
                    row_total += difference
                    target[x] = difference * weight * along_x[x]
                total += float(row_total)
        excess[t] = total


@kernel
def unpack_column(planes: np.ndarray, packed_at: int, column: int) -> None:
    """Spread a real column's spectrum from OpenCV's packed form over the complex `column`.

    `planes` is (plane, row, floats). Down the floats at `packed_at` run Re₀, Re₁, Im₁, Re₂, …
    """
    height = planes.shape[1]
    packed = np.empty(height + 1, np.float32)
    packed[height] = 0
    for plane in planes:
        for y in range(height):
            packed[y] = plane[y, packed_at]
        plane[0, 2 * column], plane[0, 2 * column + 1] = packed[0], 0
        for y in range(1, height // 2 + 1):
            real, imaginary = packed[2 * y - 1], packed[2 * y]
            plane[height - y, 2 * column], plane[height - y, 2 * column + 1] = real, -imaginary
            plane[y, 2 * column], plane[y, 2 * column + 1] = real, imaginary


@kernel
def sort_modes(spectra: np.ndarray, index: np.ndarray, out: np.ndarray, first: int) -> None:
    """Copy spectra[t, index[strip, slot]] to out[strip, first + t, slot], from `aligned_empty`."""
    for t in range(len(spectra)):
        spectrum = spectra[t]
        for strip in range(len(index)):
            row = strip * out.shape[1] + first + t
            for slot in range(0, STRIP, PACK):
                stream_pack(spectrum, index, strip * STRIP + slot, out, row * STRIP + slot)
    finish_streaming()


@kernel
def sum_squared_differences(
    stored: np.ndarray,
    first_strip: int,
    pieces: np.ndarray,
    scale: np.ndarray,
    cell: np.ndarray,
    runs: np.ndarray,
    series: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add |Î(t + τ) − Î(t)|² over the runs of pairs to sums[cell of the pack, block and lag].

    `stored` is (piece of time, strip, t within the piece, floats), and `pieces` lists its pieces
    in order of time. `scale` and `cell` describe the packs from `first_strip` on. A pack's time
    series is copied to `series`, where a run of pairs is the difference of contiguous stretches.
    """
    strips, per_piece, per_series = stored.shape[1], stored.shape[2], series.shape[1]
    for first in range(0, len(cell), PACKS_PER_STRIP):
        packs = min(PACKS_PER_STRIP, len(cell) - first)
        for piece in range(len(pieces)):
            row = (pieces[piece] * strips + first_strip + first // PACKS_PER_STRIP) * per_piece
            for t in range(per_piece):
                start, at = (row + t) * 2 * STRIP, (piece * per_piece + t) * FLOATS
                for pack in range(packs):
                    source, target = start + pack * FLOATS, at + pack * per_series
                    scale_pack(stored, source, scale, (first + pack) * FLOATS, series, target)
        for pack in range(packs):
            values, total = series[pack], sums[cell[first + pack]]
            for run in range(len(runs)):
                sum_run(values, runs, run, total)


def series_buffer(frames: int) -> np.ndarray:
    """Return the working space of `sum_squared_differences` for pieces that hold `frames`."""
    return aligned_empty((PACKS_PER_STRIP, (frames | 1) * FLOATS), np.float32)
