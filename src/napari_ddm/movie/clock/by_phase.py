"""Place frames on a clock by the phase of their stamps, which works however many are lost.

It needs a stamp of its own for each frame, good to about a tenth of the interval.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from napari_ddm.movie.clock.clock import (
    FEWEST_FRAMES_IF_SURE,
    MOST_STRAYING,
    MOST_WANDER,
    SAME,
    STRAY,
    Clock,
    Known,
    count_gaps,
    price_of_gaps,
    slope,
)

# Enough stamps to average their jitter, and few enough to follow a drifting PC clock.
_NEIGHBOURS = 15
# A first guess is this far off at most. The trials are close enough to keep `_NEIGHBOURS` in phase.
_TRIALS = np.linspace(0.92, 1.08, 33)
_FRAMES_TRIED = 500
# A clock much finer than the frames fits anything, and explains nothing.
_FINEST_SHARE_OF_STEP = 0.3
# Errors over a few steps count a missed gap several times, and a late stamp only twice.
_STEPS_COMPARED = 8
# With more steps straying, some come near half a tick, where a gap may be placed a frame off.
_MOST_STRAYING_IF_SURE = 0.05


def clock_by_phase(times: np.ndarray, nominal: float | None) -> Clock | None:
    """Return the clock on whose ticks the stamps fall one by one, if there is one."""
    candidates = [_place(times, guess) for guess in _guesses(times, nominal)]
    ticks = min([np.arange(len(times)), *candidates], key=lambda ticks: _cost(times, ticks))
    clock = Clock(times, slope(times, ticks), ticks)
    if clock.interval <= 0:
        return None
    clock = clock.without_late_end()
    strays = clock.strays
    if np.mean(strays > STRAY) > MOST_STRAYING or clock.wanders(MOST_WANDER):
        return None
    # A stamp that is late by half a tick can move a gap next to it, and in a short movie hide one.
    late = float(np.mean(strays > 0.5))
    muddled = min(late, clock.gaps / len(times)) > SAME
    if muddled or clock.wanders(SAME) or (late and len(times) < FEWEST_FRAMES_IF_SURE):
        return clock
    vague = np.mean(strays > STRAY) > _MOST_STRAYING_IF_SURE or (late and clock.gaps > 0)
    return replace(clock, known=Known.COUNT if vague else Known.TICKS)


def _guesses(times: np.ndarray, nominal: float | None) -> list[float]:
    """Return likely intervals: short and usual steps against drops, longer runs against jitter."""
    steps = np.diff(times)
    guesses = {float(np.quantile(steps, share, method="lower")) for share in (0.1, 0.5)}
    for span in (4, 16):
        if len(times) > 2 * span:
            guesses.add(float(np.median(times[span:] - times[:-span])) / span)
    # Half the usual step fits any regular series, so the nominal interval has a higher bar.
    if nominal is not None and nominal > 0.4 * np.median(steps):
        guesses.add(nominal)
    floor = max(_FINEST_SHARE_OF_STEP * float(np.median(steps)), 1e-6 * times[-1] / len(times))
    return [guess for guess in sorted(guesses) if guess > floor]


def _phasors(cycles: np.ndarray) -> np.ndarray:
    """Return the clock's phase summed over neighbours: blind to drops, it follows slow drift."""
    phasors = np.pad(np.exp(2j * np.pi * cycles), _NEIGHBOURS // 2)
    return sliding_window_view(phasors, _NEIGHBOURS).sum(axis=1)


def _tuned(times: np.ndarray, guess: float) -> float:
    """Return the interval near `guess` that holds its phase best from frame to frame."""
    steps = np.diff(times)
    for _ in range(3):
        single = steps[np.abs(steps / guess - 1) < 0.5]
        guess = float(single.mean()) if len(single) else guess
    trials = guess * _TRIALS
    coherence = [np.abs(_phasors(times[:_FRAMES_TRIED] / trial)).sum() for trial in trials]
    return float(trials[np.argmax(coherence)])


def _place(times: np.ndarray, guess: float) -> np.ndarray:
    """Return each frame's tick on a clock of about this interval."""
    interval, count = _tuned(times, guess), np.arange(len(times), dtype=np.int64)
    ticks = count
    for _ in range(2):
        cycles = times / interval
        lost = np.rint(cycles - np.unwrap(np.angle(_phasors(cycles))) / (2 * np.pi)) - count
        lost = np.median(sliding_window_view(np.pad(lost, 1, "edge"), 3), axis=1)
        # Frames once lost stay lost: an excess that goes away again was only a late stamp.
        lost = np.minimum.accumulate(lost[::-1])[::-1]
        ticks = count + (lost - lost[0]).astype(np.int64)
        refined = slope(times, ticks)
        interval = refined if refined > 0 else interval
    return ticks


def _cost(times: np.ndarray, ticks: np.ndarray) -> float:
    """Return the nats it takes to describe the times as these ticks plus errors."""
    span = min(_STEPS_COMPARED, len(times) // 2)
    errors = times[span:] - times[:-span] - slope(times, ticks) * (ticks[span:] - ticks[:-span])
    # No stamp counts as better than a thousandth of a frame, so that rounding decides nothing.
    spread = np.sqrt(np.mean(errors**2)) + 1e-3 * times[-1] / len(times)
    return float(len(times) * np.log(spread) + price_of_gaps(count_gaps(ticks), len(times)))
