"""The correlation engine: transform every frame once, then sum differences pair by pair.

For log-spaced lags the direct sum is several times faster than a temporal FFT. It also cancels
nothing, skips missing frames exactly, and gives each stretch of time its own sum.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import scipy.fft

from napari_ddm.dicf import kernels
from napari_ddm.dicf.pairs import Pairs
from napari_ddm.dicf.rings import PACK, Rings
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.dicf.store import SpectrumStore
from napari_ddm.dicf.windows import window_profile
from napari_ddm.errors import DDMError
from napari_ddm.jobs import Job, default_threads
from napari_ddm.movie.movie import Movie

# Small frames are transformed several at a time, so that Python's overhead stays negligible.
_PIXELS_AT_ONCE = 512 * 512
_BYTES_PER_PIXEL_AND_THREAD = 32
_PROBE_FRAMES = 2048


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
        trace: Every fourth of those modes from the last backwards, in all frames.
    """

    sums: np.ndarray
    brightness: np.ndarray
    probe: np.ndarray
    trace: np.ndarray


class UnusableFrame(DDMError):
    """A frame that has no spectrum; `frame` is its index."""

    def __init__(self, message: str, frame: int = 0) -> None:
        super().__init__(message)
        self.frame = frame


class Transform:
    """Turns frames into the spectra of their tiles, less the first frame's. One per thread."""

    def __init__(
        self,
        movie: Movie,
        first_frame: np.ndarray,
        settings: DICFSettings,
        corners: np.ndarray,
        shape: tuple[int, int],
        columns: int,
    ) -> None:
        self._movie, self._corners, self._columns = movie, corners, columns
        self._window = [window_profile(settings.window, size) for size in shape]
        self._reference = first_frame.astype(np.result_type(first_frame, np.float32))
        self._level = float(first_frame.mean(dtype=np.float64))
        self._correct = settings.correct_brightness
        self.batch = int(np.clip(_PIXELS_AT_ONCE // first_frame.size, 1, 16))
        self._tapered = np.empty((self.batch, len(corners), *shape), np.float32)

    def __call__(self, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the spectra (t, tile, row, column) and the mean pixel values of some frames."""
        frames = self._movie.frames.read(start, stop)
        if frames.dtype not in (np.uint8, np.uint16):
            frames = frames.astype(self._reference.dtype, copy=False)
        # One array type per dtype, so that numba compiles once.
        frames = np.ascontiguousarray(frames).view()
        frames.flags.writeable = False
        gains = np.ones(len(frames), self._reference.dtype)
        if self._correct:
            gains[:] = self._level / self._means(frames, start)
        tapered, excess = self._tapered[: len(frames)], np.empty(len(frames))
        along_y, along_x = self._window
        kernels.taper(
            frames, self._reference, gains, self._corners, along_y, along_x, tapered, excess
        )
        if not np.isfinite(excess).all():
            bad = start + int(np.argmin(np.isfinite(excess))) if np.isfinite(self._level) else 0
            raise UnusableFrame(
                f"Frame {bad} of {self._movie.name} has pixels that are NaN or infinite. "
                "Exclude that frame, or choose a region without them.",
                bad,
            )
        rows = scipy.fft.rfft(tapered)[..., : self._columns]
        spectra = np.ascontiguousarray(scipy.fft.fft(rows, axis=-2, overwrite_x=True))
        return spectra, self._level + excess / tapered[0].size

    def _means(self, frames: np.ndarray, start: int) -> np.ndarray:
        means = frames.mean(axis=(1, 2), dtype=np.float64)
        if (means <= 0).any() or self._level <= 0:
            dark = start + int(np.argmin(means)) if self._level > 0 else 0
            raise UnusableFrame(
                f"Frame {dark} of {self._movie.name} has no positive mean brightness to correct. "
                "Exclude that frame, or turn the brightness correction off.",
                dark,
            )
        return means


def correlate(movie: Movie, plan: Plan, job: Job) -> Correlation:
    """Sum over the pairs of frames and the rings of each tile."""
    settings, corners, shape = plan.settings, plan.corners, plan.shape
    rings, pairs, probe_index = plan.rings, plan.pairs, plan.probe_index
    count, tiles = movie.shape[0], len(corners)
    first_frame = movie.frames.read(0, 1)[0]
    per_thread = _BYTES_PER_PIXEL_AND_THREAD * first_frame.size + 8 * kernels.STRIP * count
    budget = settings.budget
    threads = min(settings.threads or default_threads(), max(1, budget // (2 * per_thread)))

    offsets = np.arange(tiles)[:, None]
    index = (rings.index + offsets * shape[0] * rings.columns).astype(np.uint32).ravel()
    scale = np.repeat(np.tile(rings.scale, tiles), 2)
    cell = (rings.cell + offsets * rings.modes.size).ravel()
    sums = np.zeros((tiles * rings.modes.size, pairs.counts.size))
    brightness = np.empty(count)
    probe = np.empty((min(count, _PROBE_FRAMES), len(probe_index)), np.complex64)
    traced = probe_index[::-4]
    trace = np.empty((count, len(traced)), np.complex64)
    budget -= threads * per_thread + 3 * sums.nbytes + probe.nbytes + trace.nbytes
    store = SpectrumStore(index, count, max(budget, 0), threads, settings.scratch)

    def transformer() -> Callable[[int], None]:
        transform = Transform(movie, first_frame, settings, corners, shape, rings.columns)
        buffer = store.write_buffer()

        def transform_chunk(chunk_start: int) -> None:
            chunk_stop = min(count, chunk_start + store.chunk)
            for start in range(chunk_start, chunk_stop, transform.batch):
                job.check()
                stop = min(chunk_stop, start + transform.batch)
                spectra, brightness[start:stop] = transform(start, stop)
                spectra = spectra.reshape(stop - start, -1)
                store.put(spectra, start, buffer)
                probe[start:stop] = spectra[: len(probe[start:stop]), probe_index]
                trace[start:stop] = spectra[:, traced]

        return transform_chunk

    # A ring can continue from the band before. Those parts are added in order afterwards, so that
    # the result does not depend on the threads' timing.
    continued: dict[int, tuple[int, np.ndarray]] = {}

    def correlator() -> Callable[[int], None]:
        series, buffer = kernels.series_buffer(count), store.read_buffer()

        def correlate_band(band: int) -> None:
            packs = store.width // PACK
            cells = cell[band * packs : (band + 1) * packs]
            part = np.zeros((cells[-1] - cells[0] + 1, sums.shape[1]))
            kernels.sum_squared_differences(
                store.get(band, buffer),
                count,
                scale[2 * band * store.width :],
                cells - cells[0],
                pairs.runs,
                series,
                part,
            )
            sums[cells[0] + 1 : cells[-1] + 1] = part[1:]
            continued[band] = cells[0], part[0].copy()

        return correlate_band

    with closing(store):
        chunks = range(0, count, store.chunk)
        job.part(0, 0.75).share("Transforming frames", chunks, transformer, threads)
        job.part(0.75, 1).share("Comparing frames", range(store.bands), correlator, threads)
    for band in range(store.bands):
        first_cell, part = continued[band]
        sums[first_cell] += part
    return Correlation(
        sums.reshape(tiles, *rings.modes.shape, *pairs.counts.shape), brightness, probe, trace
    )
