"""Puts a camera's frames on its clock as they arrive, from their numbers and timestamps."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from napari_ddm.movie.clock import Known, fit_clock
from napari_ddm.movie.clock.clock import MOST_STRAYING, STRAY

# Frames are judged in batches, and the newest are held back, since only the frames after a late
# stamp show whether it was late or frames were lost.
_BATCH_S, _BATCH_FRAMES = 0.75, 12
_HELD_S, _HELD_FRAMES = 0.25, 4
_SHORTEST_BASELINE_S = 1.0
# How far the rate of a batch may stray: by chance, and before its frames are useless.
_SAME_RATE, _OTHER_RATE = 0.03, 0.25
_BATCHES_TO_CONFIRM = 3
_BATCHES_REMEMBERED = 10


@dataclass(frozen=True, eq=False)
class Shot:
    """A frame as the driver hands it over: with its running `number`, and its `time` in s."""

    pixels: np.ndarray
    number: int
    time: float


class Timekeeper:
    """Finds the ticks of one unbroken acquisition.

    Numbers show the frames that were lost on the computer, and stamps those lost before it.

    Attributes:
        interval: The seconds per tick so far; 0 before the first frames are released.
    """

    def __init__(self) -> None:
        self.interval = 0.0
        self._held: list[Shot] = []
        self._rates: deque[float] = deque(maxlen=_BATCHES_REMEMBERED)
        # The last frame released as (number, tick), and two punctual ones as (time, tick).
        self._last: tuple[int, int] | None = None
        self._origin = self._anchor = (0.0, 0)

    @property
    def is_uneven(self) -> bool:
        """Whether the rate has lately strayed by more than chance."""
        return sum(abs(rate - 1) > _SAME_RATE for rate in self._rates) >= _BATCHES_TO_CONFIRM

    @property
    def has_new_rate(self) -> bool:
        """Whether the camera has settled at another rate, so that a new clock is needed."""
        rates = np.array(self._rates)[-_BATCHES_TO_CONFIRM:]
        if len(rates) < _BATCHES_TO_CONFIRM:
            return False
        least = np.abs(rates - 1).min()
        return bool(least > _OTHER_RATE or (least > _SAME_RATE and np.ptp(rates) < least / 5))

    def add(self, shot: Shot) -> None:
        """Take the next frame."""
        self._held.append(shot)

    def release(self, everything: bool = False) -> list[tuple[np.ndarray, int]]:
        """Return the pixels and ticks of the frames that can be placed; at the end `everything`."""
        held = self._held
        full = len(held) >= _BATCH_FRAMES and held[-1].time - held[0].time >= _BATCH_S
        if not (full or (everything and held and self._last)):
            return []
        times = np.array([shot.time for shot in held])
        before, first_tick = self._last or (held[0].number - 1, -1)
        # A counter that starts again says nothing, and the stamps must tell.
        steps = np.diff([shot.number for shot in held], prepend=before)
        counted = first_tick + np.cumsum(np.maximum(steps, 1))
        count = len(held)
        if not everything:
            count = min(count - _HELD_FRAMES, int(np.searchsorted(times, times[-1] - _HELD_S)))
            count = max(1, count)
        self._held = held[count:]
        if self._last is None:
            self._start(times, counted)
        elif full:
            self._rates.append(_interval(times, counted) / self.interval)
            if abs(self._rates[-1] - 1) > _OTHER_RATE:
                # Left to the stamps alone, these frames become a gap of the right length.
                self._last = held[count - 1].number, first_tick
                return []
        ticks = self._place(times, counted, count)
        self._last = held[count - 1].number, int(ticks[-1])
        return [(shot.pixels, tick) for shot, tick in zip(held, ticks.tolist(), strict=False)]

    def _start(self, times: np.ndarray, counted: np.ndarray) -> None:
        self.interval = _interval(times, counted)
        punctual = int(np.argmin(times - counted * self.interval))
        self._origin = self._anchor = times[punctual], int(counted[punctual])

    def _place(self, times: np.ndarray, counted: np.ndarray, count: int) -> np.ndarray:
        """Return the ticks of the first `count` frames, and refine the clock by them."""
        time, tick = self._anchor
        delay = (times - time) / self.interval - (counted - tick)
        # Frames once lost stay lost: a delay that goes away again was only a late stamp.
        lasting = np.minimum.accumulate(delay[::-1])[::-1]
        lost = np.maximum(np.rint(lasting), 0).astype(np.int64)
        ticks = counted + lost
        newer = np.flatnonzero(lost == lost[count - 1])
        punctual = newer[np.argmin(delay[newer])]
        self._anchor = times[punctual], int(ticks[punctual])
        elapsed, passed = np.subtract(self._anchor, self._origin)
        if elapsed >= _SHORTEST_BASELINE_S:
            self.interval = float(elapsed / passed)
        return ticks[:count]


def _interval(times: np.ndarray, counted: np.ndarray) -> float:
    """Return the seconds per tick, from the longest stretch in which no number is missing."""
    edges = [0, *(np.flatnonzero(np.diff(counted) > 1) + 1), len(times)]
    start, stop = max(pairwise(edges), key=lambda edge: edge[1] - edge[0])
    clock = fit_clock(times[start:stop]) if 2 * (stop - start) >= len(times) else None
    if clock is not None and clock.known is not Known.MEAN:
        return clock.interval
    # A batch is too short for `fit_clock` to be sure of long gaps, which would inflate a mean.
    steps = np.diff(times) / np.diff(counted)
    usual = np.abs(steps - np.median(steps)) < STRAY * np.median(steps)
    if usual.mean() > 1 - MOST_STRAYING:
        return float(steps[usual].mean())
    return clock.interval if clock else float((times[-1] - times[0]) / (counted[-1] - counted[0]))
