"""The compiled loops that sort modes into rings, and sum their differences over frame pairs."""

import numpy as np

from napari_ddm.compiled import kernel
from napari_ddm.dicf.engine.vectors import (
    aligned_empty,
    finish_streaming,
    scale_pack,
    stream_pack,
    sum_run,
)
from napari_ddm.dicf.rings import PACK

FLOATS = 2 * PACK
PACKS_PER_STRIP = 4
STRIP = PACKS_PER_STRIP * PACK
"""Modes that are stored together from frame to frame. Their time series fit in the cache."""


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
