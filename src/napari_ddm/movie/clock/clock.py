"""The `Clock` type, and measures of how well stamps keep to one."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

STRAY = 0.25
"""A step that strays this far from whole ticks is halfway to being ambiguous."""
MOST_STRAYING = 0.25
"""Unrelated times stray half of the time, and jitter of a tenth of a frame 8% of the time."""
MOST_WANDER = 0.04
"""Stretches whose rates differ from the mean by more were not recorded at one rate."""
SAME = 0.01
"""Intervals this close move no speed by as much as its error."""
FEWEST_FRAMES_IF_SURE = 100
"""In a shorter movie, one lost frame more or less moves the interval by over `SAME`."""
LARGEST_BUNCH = 200
"""No PC leaves this many frames in the buffer; longer runs are recordings with a pause between."""


class Known(Enum):
    """What the stamps establish."""

    TICKS = "the interval, and the tick of every frame"
    COUNT = "the interval, and the lost frames give or take one, but not exactly where they were"
    MEAN = "only the mean interval, which lost frames may have lengthened"


@dataclass(frozen=True)
class Clock:
    """A regular clock, and where the frames fall on it.

    Attributes:
        times: The stamp of each frame.
        interval: The time between ticks.
        ticks: The tick of each frame, rising from 0.
        known: How much of this the stamps establish.
        bunched: Whether frames were stamped several at a time.
        steady: Whether every stamp, or every bunch, keeps within a tick of the clock.
        rival: The interval of another clock that explains the stamps as well.
    """

    times: np.ndarray
    interval: float
    ticks: np.ndarray
    known: Known = Known.MEAN
    bunched: bool = False
    steady: bool = True
    rival: float | None = None

    @property
    def gaps(self) -> int:
        """The number of places at which frames are missing."""
        return count_gaps(self.ticks)

    @property
    def strays(self) -> np.ndarray:
        """How far each step between stamps is from its number of ticks."""
        return np.abs(np.diff(self.times) / self.interval - np.diff(self.ticks))

    @property
    def strays_at_gaps(self) -> np.ndarray:
        """The strays of the steps over a gap."""
        return self.strays[np.diff(self.ticks) > 1]

    @property
    def scatter(self) -> float:
        """How far the worst hundredth of the steps stray, in ticks."""
        return float(np.quantile(self.strays, 0.99, method="higher"))

    def agrees(self, interval: float | None) -> bool:
        """Return whether `interval` is the same as the clock's, for all practical purposes."""
        return interval is not None and abs(self.interval / interval - 1) < SAME

    def without_late_end(self) -> "Clock":
        """Return the clock without the last gaps, if stamps are often as late as those are long.

        Only the frames after a gap show that it lasts.
        """
        delays = self.times / self.interval - self.ticks
        latest = int(np.ceil(delays.max() - np.median(delays) - 0.5))
        steps = np.diff(self.ticks)
        end = steps[-(latest + 2) :]
        end[(end > 1) & (end <= latest + 2) & (latest > 0)] = 1
        return replace(self, ticks=np.r_[0, np.cumsum(steps)])

    def wanders(self, share: float) -> bool:
        """Return whether many stretches run faster or slower than the clock by over `share`."""
        span = min(len(self.times) // 2, max(16, len(self.times) // 10))
        lags = self.ticks[span:] - self.ticks[:-span]
        errors = np.abs((self.times[span:] - self.times[:-span]) / self.interval - lags)
        # Half a tick is jitter, and a tenth of the stretches may end on a late stamp.
        return bool(np.mean(errors > 0.5 + share * lags) > 0.1)


def count_gaps(ticks: np.ndarray) -> int:
    """Return the number of places at which frames are missing."""
    return int(np.count_nonzero(np.diff(ticks) > 1))


def ticks_or_none(ticks: np.ndarray) -> np.ndarray | None:
    """Return rising ticks counted from 0, or None if they have no gap."""
    ticks = np.asarray(ticks, np.int64) - int(ticks[0])
    return None if ticks[-1] == len(ticks) - 1 else ticks


def slope(times: np.ndarray, ticks: np.ndarray) -> float:
    """Return the median time per tick over long baselines, which a few odd stamps cannot move."""
    # Among a handful of stamps, most long baselines would take in the one odd step.
    span = len(times) // 2 if len(times) > 8 else 1
    return float(np.median((times[span:] - times[:-span]) / (ticks[span:] - ticks[:-span])))


def price_of_gaps(gaps: int | np.ndarray, places: int) -> np.ndarray:
    """Return the nats it takes to say at which of the places the gaps are, and how long."""
    return gaps * (1.5 + np.log(places / np.maximum(gaps, 1)))
