"""Puts a camera's frames on its clock as they arrive, from their numbers and timestamps."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from napari_ddm.movie.clock import Known, fit_clock
from napari_ddm.movie.clock.by_count import clock_by_count
from napari_ddm.movie.clock.choice import WINDOWS_TIMER_S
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
# A step this much shorter than the mean lies within a bunch, and this share of them is no accident.
_WITHIN_A_BUNCH, _SHARE_IN_BUNCHES = 0.35, 0.2
# Of unrelated times, three steps in four are an eighth of a tick off; of a camera's, hardly any.
_SHARE_RAGGED = 0.35
# Stamps of Windows' timer are rounded to milliseconds at worst.
_ROUNDING_S = 0.0011
# A batch goes on until it has this many bunches, but not for longer than this.
_FEWEST_BUNCHES, _LONGEST_BATCH_S = 6, 4.0


@dataclass(frozen=True, eq=False)
class Shot:
    """A frame as the driver hands it over: with its running `number`, and its `time` in s.

    Attributes:
        pixel_size: µm, if the frame states it.
    """

    pixels: np.ndarray
    number: int
    time: float
    pixel_size: float | None = None


class Timekeeper:
    """Finds the ticks of one unbroken acquisition.

    Numbers show the frames that were lost on the computer, and stamps those lost before it.

    Attributes:
        interval: The seconds per tick so far; 0 before the first frames are released.
    """

    def __init__(self) -> None:
        self.interval = 0.0
        self._slacks: deque[float] = deque(maxlen=_BATCHES_REMEMBERED)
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
        if full and not everything and self._is_too_coarse_yet(times):
            return []
        if full:
            self._slacks.append(_slack(times, self.interval))
        count = len(held)
        if not everything:
            count = min(count - _HELD_FRAMES, int(np.searchsorted(times, times[-1] - _HELD_S)))
            count = max(1, count)
        self._held = held[count:]
        if self._last is None:
            self._start(times, counted)
        elif full and not (everything and self._slack):
            change = _interval(times, counted, self._slack) / self.interval - 1
            by_chance = 2 * self._slack / np.ptp(times)
            self._rates.append(1 + change * (abs(change) > by_chance))
            if abs(self._rates[-1] - 1) > _OTHER_RATE:
                # Left to the stamps alone, these frames become a gap of the right length.
                self._last = held[count - 1].number, first_tick
                return []
        ticks = self._place(times, counted, count)
        self._last = held[count - 1].number, int(ticks[-1])
        return [(shot.pixels, tick) for shot, tick in zip(held, ticks.tolist(), strict=False)]

    @property
    def _slack(self) -> float:
        return max(self._slacks, default=0.0)

    def _is_too_coarse_yet(self, times: np.ndarray) -> bool:
        """Return whether coarse stamps need longer to show the rate."""
        span = float(np.ptp(times))
        if span > _LONGEST_BATCH_S or not _slack(times, self.interval):
            return False
        return len(_ends(times)) < _FEWEST_BUNCHES or (self._last is None and span < 2 * _BATCH_S)

    def _start(self, times: np.ndarray, counted: np.ndarray) -> None:
        self.interval = _interval(times, counted, self._slack)
        punctual = int(np.argmin(times - counted * self.interval))
        self._origin = self._anchor = times[punctual], int(counted[punctual])

    def _place(self, times: np.ndarray, counted: np.ndarray, count: int) -> np.ndarray:
        """Return the ticks of the first `count` frames, and refine the clock by them."""
        time, tick = self._anchor
        delay = (times - time) / self.interval - (counted - tick)
        # Frames once lost stay lost: a delay that goes away again was only a late stamp.
        lasting = np.minimum.accumulate(delay[::-1])[::-1]
        # Coarse stamps seem late by their slack, and by its effect on the interval so far.
        baseline = max(time - self._origin[0], _BATCH_S)
        doubt = self._slack * (1 + np.abs(times - time) / baseline) / self.interval
        lost = np.maximum.accumulate(np.where(lasting > 0.5 + doubt, np.rint(lasting), 0))
        lost = lost.astype(np.int64)
        if self._slack and len(ends := _ends(times)):
            lost[ends[-1] :] = lost[ends[-1]]  # the last bunch may be cut short, and so seem late
        ticks = counted + lost
        newer = np.flatnonzero(lost == lost[count - 1])
        punctual = newer[np.argmin(delay[newer])]
        self._anchor = times[punctual], int(ticks[punctual])
        elapsed, passed = np.subtract(self._anchor, self._origin)
        if elapsed >= _SHORTEST_BASELINE_S:
            self.interval = float(elapsed / passed)
        return ticks[:count]


def _slack(times: np.ndarray, interval: float) -> float:
    """Return by how many seconds even the most punctual of these stamps may be off.

    A stamp tells when a frame reached the computer, on the computer's timer. The last frame of a
    bunch has waited for up to one `interval`, which is 0 while unknown.
    """
    steps = np.diff(times)
    mean = interval or float(steps.mean())
    bunched = np.mean(steps < _WITHIN_A_BUNCH * mean) > _SHARE_IN_BUNCHES
    # A PC that looks about once per frame makes no bunches, but steps of no whole length.
    ticks = steps / max(np.median(steps), _WITHIN_A_BUNCH * mean)
    bunched |= np.mean(np.abs(ticks - np.maximum(np.rint(ticks), 1)) > STRAY / 2) > _SHARE_RAGGED
    rest = np.abs(steps - WINDOWS_TIMER_S * np.rint(steps / WINDOWS_TIMER_S))
    on_timer = np.mean(rest < _ROUNDING_S) > 1 - MOST_STRAYING / 2
    return mean * bunched + WINDOWS_TIMER_S * on_timer


def _ends(times: np.ndarray) -> np.ndarray:
    """Return the last frame of each bunch that is complete."""
    steps = np.diff(times)
    return np.flatnonzero(steps > _WITHIN_A_BUNCH * steps.mean())


def _interval(times: np.ndarray, counted: np.ndarray, slack: float) -> float:
    """Return the seconds per tick, from the longest stretch in which no number is missing."""
    if slack:  # single steps then say nothing, but the count keeps pace with the ends of bunches
        ends = _ends(times) if len(_ends(times)) > 1 else np.array([0, -1])
        clock = clock_by_count(times - times[0], None) if np.ptp(counted) < len(times) else None
        span = max(1, len(ends) // 4)
        rates = (times[ends][span:] - times[ends][:-span]) / (
            counted[ends][span:] - counted[ends][:-span]
        )
        return clock.interval if clock else float(np.median(rates))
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
