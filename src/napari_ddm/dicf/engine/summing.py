"""Sums over frame pairs and rings, from stored spectra, in several threads."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from napari_ddm.dicf.engine import kernels
from napari_ddm.dicf.pairs import Pairs
from napari_ddm.dicf.rings import Rings
from napari_ddm.jobs import Job


class Spectra(Protocol):
    """Sorted spectra, in pieces of `chunk` frames and `bands` of `strips` strips of modes."""

    chunk: int
    bands: int
    strips: int

    @property
    def pieces(self) -> np.ndarray:
        """The pieces in order of time."""
        ...

    def reader(self) -> Callable[[int], tuple[np.ndarray, int]]:
        """Return one thread's way from a band to an array that holds it, and its first strip there.

        The array is uint64 (piece, strip, t within the piece, mode).
        """
        ...


def sum_pairs(
    spectra: Spectra, rings: Rings, tiles: int, pairs: Pairs, job: Job, threads: int
) -> np.ndarray:
    """Return Σ|Î(t + τ) − Î(t)|² / pixels as (tile, sector, ring, time block, lag)."""
    scale = np.repeat(np.tile(rings.scale, tiles), 2)
    cell = (rings.cell + np.arange(tiles)[:, None] * rings.modes.size).ravel()
    sums = np.zeros((tiles * rings.modes.size, pairs.counts.size))
    packs, pieces = spectra.strips * kernels.PACKS_PER_STRIP, spectra.pieces
    # A ring can continue from the band before. Those parts are added in order afterwards, so that
    # the result does not depend on the threads' timing.
    continued: dict[int, tuple[int, np.ndarray]] = {}

    def summer() -> Callable[[int], None]:
        series, read = kernels.series_buffer(len(pieces) * spectra.chunk), spectra.reader()

        def sum_band(band: int) -> None:
            cells, (stored, first_strip) = cell[band * packs : (band + 1) * packs], read(band)
            part = np.zeros((cells[-1] - cells[0] + 1, sums.shape[1]))
            kernels.sum_squared_differences(
                stored.view(np.float32),
                first_strip,
                pieces,
                scale[band * packs * kernels.FLOATS :],
                cells - cells[0],
                pairs.runs,
                series,
                part,
            )
            sums[cells[0] + 1 : cells[-1] + 1] = part[1:]
            continued[band] = cells[0], part[0].copy()

        return sum_band

    job.share("Comparing frames", range(spectra.bands), summer, threads)
    for band in range(spectra.bands):
        first_cell, part = continued[band]
        sums[first_cell] += part
    return sums.reshape(tiles, *rings.modes.shape, *pairs.counts.shape)
