"""Finds the pauses that make a time-lapse of short movies out of one series of frames."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from napari_ddm.movie.clock.clock import LARGEST_BUNCH, MOST_WANDER

# A pause is longer than a few lost frames, and than the step of any PC's timer.
_FEWEST_STEPS_PAUSED, _SHORTEST_PAUSE_S = 20, 2.0
# A PC fetches the frames of a bunch faster than this; slower ones come straight from the camera.
_SLOWEST_FETCH_S = 0.005
# No recording stalls for this long and then goes on.
_LONGEST_STALL_S = 10.0
# Fewer frames than this are a snapshot, or a stray stamp.
_FEWEST_FRAMES = 8
# Bursts that were set to one length differ by this share at most, through lost frames.
_SAME_LENGTH = 0.05


@dataclass(frozen=True)
class Burst:
    """One short movie of a time-lapse.

    Attributes:
        frames: Its place in the whole series.
        start: The time of its first frame; None if that is unknown, or the clock began anew.
        numbered: Whether the frames' numbers show it, rather than timestamps.
    """

    frames: slice
    start: float | None
    numbered: bool = False


def find_bursts(times: np.ndarray, nominal: float | None = None) -> list[Burst]:
    """Return the bursts of frames taken at these times in s, which may be NaN; none if unbroken.

    A short pause is a gap of lost frames, unless it outlasts the movies or keeps a schedule.
    """
    known = np.flatnonzero(np.isfinite(times))
    steps = np.diff(stamps := times[known])
    if not (steps > 0).any():
        return []
    # A program may count each burst from 0 again.
    elapsed = stamps - stamps.min()
    least = _FEWEST_STEPS_PAUSED * max(float(np.median(steps)), 0)
    restarts = (steps < -least) & (2 * elapsed[1:] < elapsed[:-1])
    paused = restarts | (steps > (least or _SHORTEST_PAUSE_S))
    if paused.all() or not (interval := steps[~paused].mean()) > 0:
        return []
    counts = np.diff([-1, *np.flatnonzero(paused), len(steps)])
    # The last burst may have been cut short.
    scheduled = len(counts) > 2 and np.ptp(counts[:-1]) <= _SAME_LENGTH * counts.max()
    as_set = nominal is not None and abs(interval / nominal - 1) < MOST_WANDER
    no_bunches = as_set or interval > _SLOWEST_FETCH_S or counts.max() >= LARGEST_BUNCH
    # A schedule and pauses that outlast the bursts are each enough from 2 s on, and both always.
    shortest = _SHORTEST_PAUSE_S if scheduled else _LONGEST_STALL_S
    outlasting = interval * counts.max()
    if not (scheduled and no_bunches):
        outlasting = max(outlasting, _SHORTEST_PAUSE_S)
    paused &= restarts | (steps > max(min(shortest, outlasting), _FEWEST_STEPS_PAUSED * interval))
    firsts = np.r_[0, np.flatnonzero(paused) + 1]
    counts = np.diff(firsts, append=len(known))
    movies = counts[counts >= (2 if scheduled and no_bunches else _FEWEST_FRAMES)]
    if len(movies) < 2 or 2 * movies.sum() < len(known):
        return []
    if nominal and not no_bunches and _keeps_pace(stamps[firsts], firsts, nominal):
        return []
    # The 0 at which a clock begins anew passes for a missing stamp.
    cuts = known[firsts[1:] - 1] + 1 if restarts.any() else known[firsts[1:]]
    edges = pairwise([0, *cuts.tolist(), len(times)])
    return [
        Burst(slice(*edge), None if restarts.any() else float(start))
        for edge, start in zip(edges, stamps[firsts], strict=True)
    ]


def _keeps_pace(starts: np.ndarray, firsts: np.ndarray, nominal: float) -> bool:
    """Return whether these are only the bunches in which a PC fetched a slow camera's frames."""
    return bool(abs((starts[-1] - starts[0]) / firsts[-1] / nominal - 1) < MOST_WANDER)
