"""Choose among the clocks that could have given some stamps.

The phase of the stamps is the sharper tool, but it locks on to any beat: that of a coarse timer, or
of a PC that fetches frames one after another. Where that may have happened, the count is asked too.
"""

from dataclasses import replace

import numpy as np

from napari_ddm.movie.clock.by_count import clock_by_count
from napari_ddm.movie.clock.by_phase import clock_by_phase
from napari_ddm.movie.clock.clock import (
    LARGEST_BUNCH,
    MOST_STRAYING,
    MOST_WANDER,
    SAME,
    STRAY,
    Clock,
    Known,
    slope,
)

WINDOWS_TIMER_S = 1 / 64
# Steps of the timers that stamp frames on a PC.
_TIMER_STEPS = (1e-3, WINDOWS_TIMER_S)
# In ticks, or as a share of one. A camera's clock is hardly ever this close to a timer's.
_EXACT = 0.005
# Fewer gaps than this can be evenly spaced, or ragged, by chance.
_FEWEST_FOR_A_PATTERN = 3
# This many gaps cannot keep even a broken beat by chance.
_MANY_GAPS = 20


def fit_clock(times: np.ndarray, nominal: float | None = None) -> Clock | None:
    """Return the regular clock that explains `times`, or None if there is none.

    A late stamp is made up for by those after it, whereas a dropped frame delays all that follow.
    So gaps are believed only where they explain the whole series better than jitter does.

    Args:
        times: The stamp of each frame.
        nominal: The interval that the camera was set to. It is tried, and it settles ties.
    """
    times = np.asarray(times, np.float64) - times[0]
    if not times[-1] > 0:
        return None
    phased = clock_by_phase(times, nominal)
    if phased is None:
        counted = clock_by_count(times, nominal)
        if counted is None:
            return _mean_clock(times)
        return _doubted(counted, nominal) if _is_mostly_gaps(counted) else counted
    on_timer = _ticks_with_timer(phased)
    suspect = on_timer or _is_mostly_gaps(phased) or _is_ragged(phased) or _hurries(phased, nominal)
    often_late = np.mean(phased.strays > 0.5) > SAME
    if suspect or often_late or phased.known is Known.MEAN or _may_be_rounded(phased):
        counted = clock_by_count(times, nominal)
        if counted and (better := _rather_counted(phased, counted, nominal, on_timer)):
            return _doubted(better, nominal) if _is_mostly_gaps(better) else better
        # So many stamps are shared or late that lost frames could hide among them.
        if often_late and not (
            counted and counted.ticks[-1] == phased.ticks[-1] and counted.steady
        ):
            phased = replace(phased, known=Known.MEAN)
    return _doubted(phased, nominal) if suspect else phased


def _mean_clock(times: np.ndarray) -> Clock | None:
    """Return the unbroken clock of frames that come unevenly, but at one rate on the whole."""
    ticks = np.arange(len(times))
    clock = Clock(times, slope(times, ticks), ticks)
    return None if clock.interval <= 0 or clock.wanders(MOST_WANDER) else clock


def _ticks_with_timer(clock: Clock) -> bool:
    """Return whether the ticks are a PC timer's, with the short gaps that rounding leaves."""
    rounds = bool(np.isin(np.diff(clock.ticks), (2, 3)).any())
    return rounds and any(abs(clock.interval / step - 1) < _EXACT for step in _TIMER_STEPS)


def _may_be_rounded(clock: Clock) -> bool:
    """Return whether the stamps are so exact that they may be those of a timer we don't know."""
    return clock.gaps >= _FEWEST_FOR_A_PATTERN and bool(np.quantile(clock.strays, 0.9) < _EXACT)


def _is_mostly_gaps(clock: Clock) -> bool:
    """Return whether over half is missing, as when the time to fetch a frame passes for a tick."""
    return bool(clock.ticks[-1] + 1 > 2 * len(clock.ticks)) and _has_short_runs(clock)


def _has_short_runs(clock: Clock) -> bool:
    return len(clock.ticks) < LARGEST_BUNCH * (clock.gaps + 1)


def _is_ragged(clock: Clock) -> bool:
    """Return whether the gaps are no whole numbers of ticks, as lost frames would leave."""
    strays = clock.strays_at_gaps
    if len(strays) < _FEWEST_FOR_A_PATTERN:
        return False
    return bool(np.mean(strays > STRAY) > MOST_STRAYING + np.mean(clock.strays > STRAY) / 2)


def _hurries(clock: Clock, nominal: float | None) -> bool:
    """Return whether gaps make the clock faster than was asked for, which no camera is."""
    return clock.gaps > 0 and not clock.agrees(nominal) and clock.interval < (nominal or 0)


def _rather_counted(
    phased: Clock, counted: Clock, nominal: float | None, on_timer: bool
) -> Clock | None:
    """Return what to believe if the count rivals the phase, or None if the phase stands."""
    sure = counted.known is Known.COUNT
    if counted.ticks[-1] == phased.ticks[-1]:
        return None
    if phased.agrees(counted.interval) and not _is_ragged(phased):
        # Few gaps are in dispute: the phase fakes them on a timer, and misses them in jitter.
        if sure and (on_timer or phased.known is Known.MEAN or not phased.gaps):
            return counted
        return None if phased.known is not Known.TICKS else replace(phased, known=Known.COUNT)
    if _is_ragged(phased) or (counted.agrees(nominal) and counted.gaps < phased.gaps):
        return counted
    runs = np.diff(np.flatnonzero(np.diff(phased.ticks) > 1))
    variety = np.ptp(runs) if len(runs) else 0
    # Frames that are lost by accident keep no steady beat.
    beats = (variety <= 1 or phased.gaps >= _MANY_GAPS) and 2 * counted.gaps < phased.gaps
    if not ((beats and counted.steady) or _is_mostly_gaps(phased)):
        return None
    # Bunches that grow with the wait before them are the mark of a buffer.
    if sure and counted.bunched and variety > 1:
        return counted
    if phased.agrees(nominal) and not on_timer:
        return None
    # Nothing decides. A camera may lose every nth frame, but seldom most, or at a broken beat.
    rounded = on_timer and phased.gaps >= _FEWEST_FOR_A_PATTERN
    lost = variety == 0 and not (rounded or _is_mostly_gaps(phased))
    chosen, other = (phased, counted) if lost else (counted, phased)
    return replace(chosen, known=Known.MEAN, rival=other.interval)


def _doubted(clock: Clock, nominal: float | None) -> Clock | None:
    """Return what to believe of a clock that may be an artefact, but has no better rival."""
    if clock.agrees(nominal) or clock.rival:
        return clock
    # False gaps would outlive the interval that the user then gives, so these are not kept.
    if clock.gaps > 1 and (
        _is_mostly_gaps(clock) or (_is_ragged(clock) and _has_short_runs(clock))
    ):
        return _mean_clock(clock.times)
    mean = clock.interval * clock.ticks[-1] / (len(clock.ticks) - 1)
    return replace(clock, known=Known.MEAN, rival=float(mean))
