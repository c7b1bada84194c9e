"""What a running DICF remembers of frames that are gone: sums per stretch of time, and samples."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from napari_ddm.dicf.pairs import TIME_BLOCKS

_MOST_STRETCHES = 2 * TIME_BLOCKS
_STRETCHES_PER_SAMPLE = 5


@dataclass(frozen=True, eq=False)
class _Sums:
    """Those of the pairs whose earlier frame is in one stretch: (ring, lag), and pairs per lag."""

    sums: np.ndarray
    counts: np.ndarray

    def __add__(self, other: "_Sums") -> "_Sums":
        return _Sums(self.sums + other.sums, self.counts + other.counts)


class Tally:
    """Sums over everything since tick 0, or over the last `window` ticks, in bounded memory.

    A pair counts in the stretch of its earlier frame, so dropping the oldest stretch leaves exactly
    the pairs of the frames after it. Without a window, stretches double in length as time goes on.

    Attributes:
        stretch: The ticks in a stretch.
        start: The first tick that counts.
        stop: One more than the newest tick.
    """

    def __init__(self, window: int | None) -> None:
        self._window = window
        self.stretch = 1 if window is None else -(-window // TIME_BLOCKS)
        self.start = self.stop = 0
        self._sums: dict[int, _Sums] = {}
        self._frames: Counter[int] = Counter()
        self._samples: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._newest: tuple[np.ndarray, ...] = ()

    @property
    def frames(self) -> int:
        """The number of frames that count."""
        return self._frames.total()

    def note_frame(self, frame: np.ndarray, tick: int) -> None:
        """Move on to a frame, which may be kept as a sample."""
        previous_tick, self.stop = self.stop - 1, tick + 1
        while self._window is None and self.stop > _MOST_STRETCHES * self.stretch:
            self._double()
        self._frames[tick // self.stretch] += 1
        self._newest = (*self._newest[-1:], frame)
        spacing = _STRETCHES_PER_SAMPLE * self.stretch
        due = previous_tick // spacing > max(self._samples, default=-1) // spacing
        if due and len(self._newest) == 2:
            self._samples[previous_tick] = self._newest[0], frame
        if self._window is not None and self.stop - self.start > self._window:
            self._forget_before(-((self._window - self.stop) // self.stretch))

    def _double(self) -> None:
        sums, frames = self._sums, self._frames
        self.stretch, self._sums, self._frames = 2 * self.stretch, {}, Counter()
        for number, part in sums.items():
            self._add(number // 2, part)
        for number, count in frames.items():
            self._frames[number // 2] += count
        spacing = _STRETCHES_PER_SAMPLE * self.stretch
        kept = {tick // spacing: tick for tick in reversed(self._samples)}.values()
        self._samples = {tick: self._samples[tick] for tick in sorted(kept)}

    def _forget_before(self, first: int) -> None:
        self.start = first * self.stretch
        self._sums = {number: part for number, part in self._sums.items() if number >= first}
        self._frames = Counter({n: count for n, count in self._frames.items() if n >= first})
        self._samples = {tick: pair for tick, pair in self._samples.items() if tick >= self.start}

    def _add(self, number: int, part: _Sums) -> None:
        self._sums[number] = self._sums[number] + part if number in self._sums else part

    def add(self, numbers: np.ndarray, sums: np.ndarray, counts: np.ndarray) -> None:
        """Take `sums` (ring, stretch, lag) and `counts` (stretch, lag) of these stretches."""
        for which, number in enumerate(numbers.tolist()):
            if number * self.stretch >= self.start and counts[which].any():
                self._add(number, _Sums(sums[:, which].copy(), counts[which]))

    def samples(self) -> np.ndarray:
        """Return pairs of neighbouring frames from start to stop, as (sample, 2, y, x)."""
        older = [pair for pair in self._samples.values() if pair[0] is not self._newest[0]]
        return np.array([*older, self._newest])

    def blocks(self, lags: np.ndarray, rings: int) -> tuple[np.ndarray, np.ndarray]:
        """Return sums (ring, time block, lag) and counts, each pair in the block of its middle."""
        span = self.stop - self.start
        blocks = min(TIME_BLOCKS, -(-span // self.stretch))
        sums, counts = np.zeros((rings, blocks, len(lags))), np.zeros((blocks, len(lags)), np.int64)
        every_lag = np.arange(len(lags))
        for number, part in sorted(self._sums.items()):
            middle = (number + 0.5) * self.stretch - self.start + (lags - 1) / 2
            block = np.minimum(middle * blocks // span, blocks - 1).astype(int)
            sums[:, block, every_lag] += part.sums
            counts[block, every_lag] += part.counts
        return sums, counts
