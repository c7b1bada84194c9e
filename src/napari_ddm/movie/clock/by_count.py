"""Place frames on a clock by counting them, which works for stamps that are coarse or bunched.

A PC that empties the camera's buffer gets every frame taken so far. So the time at which a bunch
begins lies within one tick after its *last* frame was taken, however long the PC had been away. The
same holds, up to a constant, for frames that share the stamp of a coarse timer. Frames that were
lost show as a lasting rise of that time over the count of frames, provided that they are rare.
"""

from dataclasses import dataclass, replace

import numpy as np

from napari_ddm.movie.clock.clock import (
    FEWEST_FRAMES_IF_SURE,
    SAME,
    STRAY,
    Clock,
    Known,
    price_of_gaps,
)

# Variances in ticks². That of a time which lies anywhere within one tick; the same with room for
# chance, beyond which a single lost frame can hide; one that such times never have; and a noise
# that would pass whatever the frames did.
_ONE_TICK = 1 / 12
_WITHIN_A_TICK = 1.25 * _ONE_TICK
_TOO_GOOD = _ONE_TICK / 4
_MOST_NOISE = 4.0
# A mean bunch this large is more than the odd late stamp.
_BUNCHED = 1.2
# Counting needs several bunches between gaps to see that a rise lasts.
_BUNCHES_PER_GAP = 8
# With fewer bunches, a lost frame hides in the uncertainty of the interval.
_FEWEST_BUNCHES_IF_SURE = 20
# Steps shorter than one of these shares of the mean may lie within a bunch; 0 is no bunches.
_BUNCH_SHARES = (0.0, 0.15, 0.35, 0.6, 1.0, 3.0, 10.0)
_FEWEST_BUNCHES = 4
# Intervals tried, relative to the first guess. Lost frames can only have lengthened that.
_SHORTEST, _LONGEST = 0.88, 1.04
# Neighbouring trials drift apart by this many ticks over the frames tried.
_TRIAL_DRIFT = 0.2
# The search starts on this many frames and doubles them, so that its cost stays linear.
_FIRST_FRAMES = 400
_FIRST_BUNCHES = 30
# Nats per gap for the freedom to choose the interval too; without them chance fakes a few gaps.
_SURCHARGE = 2.0
_PHASES = [eighth / 8 for eighth in range(8)]


@dataclass(frozen=True)
class _Count:
    """A clock, with the variance of the bunches' times about it in ticks².

    `noise` is the part of that which changes from one bunch to the next.
    """

    clock: Clock
    variance: float
    noise: float


def clock_by_count(times: np.ndarray, nominal: float | None) -> Clock | None:
    """Return the clock that keeps pace with the count of frames, if there is one."""
    firsts = _bunches(times)
    count = None if firsts is None else _count(times, firsts, 0.0)
    if firsts is None or count is None:
        return None
    sure = len(firsts) >= _FEWEST_BUNCHES_IF_SURE and len(times) >= FEWEST_FRAMES_IF_SURE
    if count.clock.gaps and count.variance < _TOO_GOOD:
        # A timer that beats against the camera fits a slightly faster one with gaps perfectly.
        rounded = _count(times, firsts, _WITHIN_A_TICK) or count
        if rounded.clock.gaps < count.clock.gaps and not _is_nominal(count.clock, nominal):
            count, sure = rounded, sure and _is_nominal(rounded.clock, nominal)
    if not _holds(count, len(firsts)):
        return None
    clock, steady = count.clock, count.variance < _WITHIN_A_TICK
    # A camera that runs a little slower than asked looks like one that loses frames regularly.
    slower = nominal is not None and SAME < clock.interval / nominal - 1 < 1
    known = Known.COUNT if sure and steady and not slower else Known.MEAN
    return replace(clock, known=known, steady=steady)


def _is_nominal(clock: Clock, nominal: float | None) -> bool:
    """Return whether the clock keeps within half a tick of the nominal one throughout."""
    return nominal is not None and bool(abs(clock.interval / nominal - 1) * clock.ticks[-1] < 0.5)


def _holds(count: _Count, bunches: int) -> bool:
    """Return whether a count says anything: enough gaps or enough noise would fit any times."""
    clock = count.clock
    frames_per_bunch = len(clock.ticks) / bunches
    if bunches < _FEWEST_BUNCHES_IF_SURE and count.variance > _WITHIN_A_TICK * frames_per_bunch:
        return False
    # Chance makes a variance up to twice its noise; more is a drift that the gaps don't explain.
    if (
        count.variance > 2 * max(count.noise, _ONE_TICK)
        or clock.gaps > 1 + bunches / _BUNCHES_PER_GAP
    ):
        return False
    # Where steps hardly stray but at the gaps, there are no gaps: the rate has changed.
    return not np.sum(clock.strays > STRAY) <= 1.5 * np.sum(clock.strays_at_gaps > 0.5) > 0


def _count(times: np.ndarray, firsts: np.ndarray, floor: float) -> _Count | None:
    """Return the best count of these bunches, giving no credit for a variance below `floor`."""
    sizes = np.diff(firsts, append=len(times))
    # The end of the recording cut the last bunch short, so it says nothing.
    told = len(firsts) - (sizes.mean() > 1)
    fetched, counts = times[firsts[:told]], np.cumsum(sizes)[:told]
    guess, noise = _guess(fetched, counts)
    if not (guess > 0 and noise <= max(_MOST_NOISE, (sizes.mean() / 4) ** 2)):
        return None
    lost = _lost_frames(fetched, counts, guess, noise, floor)
    interval, start = np.polyfit(counts + lost, fetched, 1)
    if not interval > 0:
        return None
    errors = (fetched - start) / interval - counts - lost
    bunched = bool(sizes.mean() > _BUNCHED)
    clock = Clock(times, float(interval), _ticks(firsts, sizes, lost), bunched=bunched)
    return _Count(clock.without_late_end(), float(np.var(errors)), noise)


def _bunches(times: np.ndarray) -> np.ndarray | None:
    """Return each bunch's first frame, for the split that leaves the steadiest count."""
    steps = np.diff(times)
    # A long pause must not lengthen the mean.
    span = max(1, len(steps) // 4)
    mean = np.quantile(times[span:] - times[:-span], 0.3) / span
    best, least = None, np.inf
    for share in _BUNCH_SHARES:
        firsts = np.flatnonzero(np.r_[True, steps > share * mean if share else steps != 0])
        # A bunch that holds a large part of the movie is a stretch at another rate.
        if _FEWEST_BUNCHES * np.diff(firsts, append=len(times)).max() < len(times):
            guess, noise = _guess(times[firsts[:-1]], firsts[1:])
            # Far from the mean, the guess has followed the steps within the bunches.
            if guess > 0.75 * mean and noise < least:
                best, least = firsts, noise
    return best


def _guess(fetched: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """Return a first interval, and the noise of the times in ticks², both blind to rare gaps."""
    span = int(np.clip(len(counts) // 8, 1, 16))
    guess = float(np.median((fetched[span:] - fetched[:-span]) / (counts[span:] - counts[:-span])))
    if not guess > 0:
        return guess, np.inf
    jumps = np.sort((np.diff(fetched) / guess - np.diff(counts)) ** 2)
    # Gaps make the largest few jumps. For noise alone, leaving out 3% lowers the mean by a sixth.
    return guess, float(0.6 * jumps[: -max(2, len(jumps) // 33) if len(jumps) > 8 else -1].mean())


def _lost_frames(
    fetched: np.ndarray, counts: np.ndarray, guess: float, noise: float, floor: float
) -> np.ndarray:
    """Return how many frames were lost up to each bunch, searching for the interval as well."""
    low, high = _SHORTEST * guess, _LONGEST * guess
    stop = max(_FIRST_BUNCHES, int(np.searchsorted(counts, _FIRST_FRAMES)))
    while True:
        times, frames = fetched[:stop], counts[:stop]
        per_tick = guess / (frames[-1] - frames[0])
        trials = np.arange(low, high, max(_TRIAL_DRIFT * per_tick, (high - low) / 400))
        lost, best = _best_staircase(times / trials[:, None] - frames, max(noise, _ONE_TICK), floor)
        if stop >= len(counts):
            return lost
        # The frames so far may have hidden a few gaps, or faked them.
        low, high, stop = trials[best] - 4 * per_tick, trials[best] + 4 * per_tick, 2 * stop


def _best_staircase(excesses: np.ndarray, noise: float, floor: float) -> tuple[np.ndarray, int]:
    """Return the rising series of whole numbers that describes a row most briefly, and which row.

    Rounding the best rising series of real numbers gives the best one of whole numbers.
    """
    from scipy.optimize import isotonic_regression

    rising = np.array([isotonic_regression(row).x for row in excesses])
    count, least, best = excesses.shape[1], np.inf, (rising[0], 0)
    # A series without any gap is tried too: in strong noise, rounding always makes some.
    for phase in (None, *_PHASES):
        stairs = np.zeros_like(rising) if phase is None else np.rint(rising - phase)
        gaps = np.count_nonzero(np.diff(stairs), axis=1)
        variances = np.var(excesses - stairs, axis=1)
        # Below the floor, the variance only breaks ties.
        misfits = np.maximum(variances, floor + variances / 100) * count / (2 * noise)
        costs = misfits + _SURCHARGE * gaps + price_of_gaps(gaps, count)
        if costs[row := int(np.argmin(costs))] < least:
            least, best = costs[row], (stairs[row], row)
    return (best[0] - best[0][0]).astype(np.int64), best[1]


def _ticks(firsts: np.ndarray, sizes: np.ndarray, lost: np.ndarray) -> np.ndarray:
    """Return each frame's tick, given the frames lost up to the end of each bunch."""
    rises = np.diff(lost, prepend=0)
    before = np.zeros(sizes.sum(), np.int64)
    for bunch in np.flatnonzero(rises).tolist():
        if rises[bunch - 1]:
            place = firsts[bunch]  # one gap that reaches from the end of a bunch into the next
        elif bunch + 1 < len(rises) and rises[bunch + 1]:
            place = firsts[bunch + 1]
        else:
            place = firsts[bunch] + sizes[bunch] // 2
        before[place] += rises[bunch]
    return np.arange(len(before)) + np.cumsum(before)
