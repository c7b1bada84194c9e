"""`LiveDICF`: the DICF of frames that are still arriving."""

import threading
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from napari_ddm.dicf.assembly import assemble, rings_of
from napari_ddm.dicf.checks.evidence import MovieEvidence, check_evidence
from napari_ddm.dicf.checks.flow import TRACE, probe_modes
from napari_ddm.dicf.dicf import DICF, Recording
from napari_ddm.dicf.engine.correlation import PROBE_FRAMES
from napari_ddm.dicf.engine.summing import sum_pairs
from napari_ddm.dicf.engine.transform import Transform
from napari_ddm.dicf.running.recent import RecentSpectra, longest_lag_within
from napari_ddm.dicf.running.tally import Tally
from napari_ddm.dicf.settings import DICFSettings, log_spaced_lags
from napari_ddm.errors import DDMError, check_count, check_number
from napari_ddm.jobs import Job, default_threads
from napari_ddm.settings import with_options

_LONGEST_DEFAULT_LAG = 500
# With fewer lags than this, no decay can be fitted.
_SHORTEST_USEFUL_LAG = 16
_LAST_TICK = 2**53
_WHOLE_FRAME = np.zeros((1, 2), np.int64)


class LiveDICF:
    """Takes frames as they come, and gives their DICF at any moment.

    The result is that of `compute_dicf` on the same frames, with its errors and checks, though
    spoiled frames and pixels are only warned of. Memory grows with the longest lag and not with
    time. One thread may add frames while another asks for DICFs.

    Args:
        pixel_size: µm per pixel.
        frame_interval: Seconds per tick of the camera's clock. The attribute may be refined later.
        settings: As for `compute_dicf`, and so are `options`. By default there are about 50 lags
            up to 500 frames, or as far as half of `last` and the memory budget allow.
        last: Use only the frames of the last so many seconds. The oldest are dropped a sixteenth
            of that time at once; `dicf.source["ticks"]` says which ticks a DICF covers.
        name: What messages and plots call the recording.
        saturation: The pixel value at which the camera clips, where known.

    Examples:
        >>> running = LiveDICF(pixel_size=1.4, frame_interval=0.01, lags=[1, 2, 5])
        >>> for frame in np.random.default_rng(0).normal(100, 3, (50, 32, 32)):
        ...     running.add(frame)
        >>> round(running.dicf().g.mean())  # twice the variance
        18
    """

    def __init__(
        self,
        pixel_size: float,
        frame_interval: float,
        settings: DICFSettings | None = None,
        *,
        last: float | None = None,
        name: str = "the live recording",
        saturation: float | None = None,
        **options: Any,
    ) -> None:
        self._pixel_size = check_number("pixel_size", pixel_size, above=True)
        self.frame_interval = check_number("frame_interval", frame_interval, above=True)
        self._settings = with_options(DICFSettings, settings, options)
        self._name = str(name)
        self._saturation = None if saturation is None else check_number("saturation", saturation)
        self._window: int | None = None
        if last is not None:
            self._window = round(check_number("last", last, above=True) / self.frame_interval)
            if self._window <= (longest := max(self._settings.lags or [1])):
                raise DDMError(
                    f"The last {last:g} s hold {self._window} frames, and no two of them are "
                    f"{longest} apart. Average over a longer time, or use shorter lags."
                )
        self._lock = threading.Lock()
        self._tally = Tally(self._window)
        self._engine: _RunningEngine | None = None
        self._first_tick = self._next_tick = 0

    def add(self, frame: np.ndarray, tick: int | None = None) -> None:
        """Take one (y, x) frame. After a gap, give the `tick` of the camera's clock that it has.

        A frame that is refused leaves a gap, and all else as it was.
        """
        with self._lock:
            now = self._next_tick if tick is None else check_count("tick", tick, 0, _LAST_TICK)
            if now < self._next_tick:
                raise DDMError(
                    f"The tick {now} does not come after {self._next_tick - 1}. Add frames in the "
                    "order in which they were taken, or start a new LiveDICF."
                )
            self._next_tick = now + 1
            frame = _own_copy(frame)
            engine = self._engine or self._new_engine(frame)
            if self._engine is None:
                self._first_tick = now
            engine.add(frame, now - self._first_tick, now)
            self._engine = engine

    def _new_engine(self, frame: np.ndarray) -> "_RunningEngine":
        return _RunningEngine(
            self._name, frame, self._pixel_size, self._settings, self._window, self._tally
        )

    def dicf(self) -> DICF:
        """Return the DICF so far. Lags that have no pair of frames yet are left out.

        Of the default lags, those beyond half the time covered are left out too.
        """
        with self._lock:
            evidence = self._engine.evidence(self._saturation) if self._engine else None
            frames, start, stop = self._tally.frames, self._tally.start, self._tally.stop
        if evidence is None:
            raise DDMError(
                f"No two of the {frames} frames of {self._name} are one of the lags apart yet. "
                "Add more frames."
            )
        shape = (frames, evidence.samples.shape[2], evidence.samples.shape[3])
        recording, warnings = check_evidence(
            evidence, Recording(shape, self._pixel_size, self.frame_interval)
        )
        settings = replace(self._settings, lags=tuple(evidence.lags.tolist()))
        source = {"kind": "live", "ticks": [self._first_tick + start, self._first_tick + stop]}
        sums = evidence.sums[None, None]
        return assemble(evidence, sums, recording, settings, warnings, source, {})[0][0]


def _own_copy(frame: Any) -> np.ndarray:
    """Return a copy in native byte order, since a camera's driver fills its buffers again."""
    frame = np.asarray(frame)
    if frame.ndim != 2 or frame.dtype.kind not in "buif" or frame.size == 0:
        raise DDMError(
            f"A frame has the shape {frame.shape} and the type {frame.dtype}. Add one grey image "
            "(y, x) of real numbers at a time."
        )
    return frame.astype(frame.dtype.newbyteorder("="), order="C")


class _RunningEngine:
    """All that depends on the size of the frames. Its ticks count from the first frame."""

    def __init__(
        self,
        name: str,
        first: np.ndarray,
        pixel_size: float,
        settings: DICFSettings,
        window: int | None,
        tally: Tally,
    ) -> None:
        self._name, self._settings, self._tally, self._shape = name, settings, tally, first.shape
        self._rings = rings = rings_of(name, first.shape, pixel_size, 1.0, settings)
        self._transform = Transform(name, first, settings, _WHOLE_FRAME, first.shape, rings.columns)
        budget = settings.budget
        self._lags = self._choose_lags(longest_lag_within(budget, len(rings.index)), window)
        index = self._transform.locate(rings.index)
        self._spectra = RecentSpectra(index, int(self._lags[-1]), budget)
        self._probe_index = probe_modes(rings)
        self._probed = self._transform.locate(self._probe_index)
        self._by_products: deque[tuple[int, float, np.ndarray]] = deque(maxlen=PROBE_FRAMES)

    def _choose_lags(self, affordable: int, window: int | None) -> np.ndarray:
        given = self._settings.lags
        if affordable < (needed := given[-1] if given else _SHORTEST_USEFUL_LAG):
            raise DDMError(
                f"Lags up to {needed} need more memory than the budget, with frames of "
                f"{self._shape[0]}×{self._shape[1]} pixels. Use a smaller region, binning, a k "
                "range or shorter lags, or raise the memory budget (memory_gb)."
            )
        span = 2 * min(_LONGEST_DEFAULT_LAG, affordable)
        return np.array(given) if given else log_spaced_lags(min(span, window or span))

    def add(self, frame: np.ndarray, tick: int, number: int) -> None:
        """Take a frame, which messages call by `number`."""
        if frame.shape != self._shape:
            raise DDMError(
                f"Frame {number} of {self._name} has the size {frame.shape}, but those before it "
                f"had {self._shape}. Start a new LiveDICF for the new size."
            )
        if self._spectra.is_full:
            self._compare()
        spectra, brightness = self._transform(frame[None], number)
        self._spectra.put(spectra, tick)
        self._by_products.append((tick, brightness[0], spectra[0, self._probed]))
        self._tally.note_frame(frame, tick)

    def _compare(self) -> None:
        pairs, stretches = self._spectra.new_pairs(self._lags, self._tally.stretch)
        threads = self._settings.threads or default_threads()
        sums = sum_pairs(self._spectra, self._rings, 1, pairs, Job(), threads)
        self._tally.add(stretches, sums[0, 0], pairs.counts)
        self._spectra.release()

    def evidence(self, saturation: float | None) -> MovieEvidence | None:
        """Return the sums and what the checks need, or None while no lag has a pair."""
        if self._spectra.waiting:
            self._compare()
        tally = self._tally
        sums, counts = tally.blocks(self._lags, self._rings.modes.size)
        used = counts.any(axis=0)
        if self._settings.lags is None:
            used &= self._lags <= (tally.stop - tally.start) // 2
        if not used.any():
            return None
        recent = (row for row in self._by_products if row[0] >= tally.start)
        ticks, brightness, probe = map(np.array, zip(*recent, strict=True))
        return MovieEvidence(
            name=self._name,
            window=self._settings.window,
            rings=self._rings,
            lags=self._lags[used],
            counts=counts[:, used],
            sums=sums[..., used],
            samples=tally.samples(),
            ticks=ticks,
            brightness=brightness,
            trace=probe[:, TRACE],
            probe=probe,
            probe_ticks=ticks,
            probe_index=self._probe_index,
            saturation=saturation,
        )
