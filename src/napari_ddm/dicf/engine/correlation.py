"""The correlation engine: transform every frame once, then sum differences pair by pair.

For log-spaced lags the direct sum is several times faster than a temporal FFT. It also cancels
nothing, skips missing frames exactly, and gives each stretch of time its own sum.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from napari_ddm.dicf.checks.flow import TRACE
from napari_ddm.dicf.engine import kernels
from napari_ddm.dicf.engine.stored_spectra import SpectrumStore
from napari_ddm.dicf.engine.summing import sum_pairs
from napari_ddm.dicf.engine.transform import Transform
from napari_ddm.dicf.pairs import Pairs
from napari_ddm.dicf.rings import Rings
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.jobs import Job, default_threads
from napari_ddm.movie.movie import Movie

_BYTES_PER_PIXEL_AND_THREAD = 32
PROBE_FRAMES = 2048


@dataclass(frozen=True, eq=False)
class Plan:
    """What to measure.

    Attributes:
        settings: The user's choices.
        corners: The first row and column of each tile; one tile may be the whole frame.
        shape: Of a tile.
        rings: Of a tile.
        ticks: When each frame was taken.
        pairs: The frames to compare.
        probe_index: The modes of the first tile whose time series are kept.
    """

    settings: DICFSettings
    corners: np.ndarray
    shape: tuple[int, int]
    rings: Rings
    ticks: np.ndarray
    pairs: Pairs
    probe_index: np.ndarray


@dataclass(frozen=True, eq=False)
class Correlation:
    """What the engine measured.

    Attributes:
        sums: Σ|Î(t + τ) − Î(t)|² / pixels as (tile, sector, ring, time block, lag).
        brightness: Each frame's mean pixel value, after any correction.
        probe: The early time series of a few modes, (t, mode).
        trace: The `TRACE` of those modes, in all frames.
    """

    sums: np.ndarray
    brightness: np.ndarray
    probe: np.ndarray
    trace: np.ndarray


def correlate(movie: Movie, plan: Plan, job: Job) -> Correlation:
    """Sum over the pairs of frames and the rings of each tile."""
    settings, rings, pairs = plan.settings, plan.rings, plan.pairs
    count, tiles = movie.shape[0], len(plan.corners)
    first_frame = movie.frames.read(0, 1)[0]
    per_thread = _BYTES_PER_PIXEL_AND_THREAD * first_frame.size + 8 * kernels.STRIP * count
    budget = settings.budget
    threads = min(settings.threads or default_threads(), max(1, budget // (2 * per_thread)))

    transforms = [
        Transform(movie.name, first_frame, settings, plan.corners, plan.shape, rings.columns)
        for _ in range(threads)
    ]
    index, probed = transforms[0].locate(rings.index, tiles), transforms[0].locate(plan.probe_index)
    traced = probed[TRACE]
    brightness = np.empty(count)
    probe = np.empty((min(count, PROBE_FRAMES), len(probed)), np.complex64)
    trace = np.empty((count, len(traced)), np.complex64)
    sums_bytes = 8 * tiles * rings.modes.size * pairs.counts.size
    budget -= threads * per_thread + 3 * sums_bytes + probe.nbytes + trace.nbytes
    store = SpectrumStore(index, count, max(budget, 0), threads, settings.scratch)

    def transformer() -> Callable[[int], None]:
        transform, buffer = transforms.pop(), store.write_buffer()

        def transform_chunk(chunk_start: int) -> None:
            chunk_stop = min(count, chunk_start + store.chunk)
            for start in range(chunk_start, chunk_stop, transform.batch):
                job.check()
                stop = min(chunk_stop, start + transform.batch)
                spectra, brightness[start:stop] = transform(movie.frames.read(start, stop), start)
                store.put(spectra, start, buffer)
                probe[start:stop] = spectra[: len(probe[start:stop]), probed]
                trace[start:stop] = spectra[:, traced]

        return transform_chunk

    with closing(store):
        chunks = range(0, count, store.chunk)
        job.part(0, 0.7).share("Transforming frames", chunks, transformer, threads)
        sums = sum_pairs(store, rings, tiles, pairs, job.part(0.7, 1), threads)
    return Correlation(sums, brightness, probe, trace)
