"""Finds the pauses that make a time-lapse of short movies out of one series of frames."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from napari_ddm.movie.clock.clock import LARGEST_BUNCH, MOST_WANDER

# A pause is longer than the step of any PC's timer, and than a few lost frames.
_SHORTEST_PAUSE_S, _FEWEST_STEPS_PAUSED = 2.0, 20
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
    least = max(_SHORTEST_PAUSE_S, _FEWEST_STEPS_PAUSED * float(np.median(steps)))
    # A program may count each burst from 0 again.
    elapsed = stamps - stamps[0]
    restarts = (steps < 0) & (np.abs(elapsed[1:]) * _FEWEST_FRAMES < elapsed[:-1])
    paused = (steps > least) | restarts
    if paused.all() or not (interval := steps[~paused].mean()) > 0:
        return []
    paused &= restarts | (steps > _FEWEST_STEPS_PAUSED * interval)
    counts = np.diff([-1, *np.flatnonzero(paused), len(steps)])
    # The last burst may have been cut short.
    full = counts[:-1] if len(counts) > 2 else counts
    if np.ptp(full) > _SAME_LENGTH * full.max():
        paused &= restarts | (steps > min(_LONGEST_STALL_S, interval * counts.max()))
    firsts = np.r_[0, np.flatnonzero(paused) + 1]
    counts = np.diff(firsts, append=len(known))
    movies = counts[counts >= _FEWEST_FRAMES]
    if len(movies) < 2 or 2 * movies.sum() < len(known):
        return []
    if nominal and counts.max() < LARGEST_BUNCH and _keeps_pace(stamps[firsts], firsts, nominal):
        return []
    edges = pairwise([0, *known[firsts[1:]].tolist(), len(times)])
    return [
        Burst(slice(*edge), None if restarts.any() else float(start))
        for edge, start in zip(edges, stamps[firsts], strict=True)
    ]


def _keeps_pace(starts: np.ndarray, firsts: np.ndarray, nominal: float) -> bool:
    """Return whether these are only the bunches in which a PC fetched a slow camera's frames."""
    return bool(abs((starts[-1] - starts[0]) / firsts[-1] / nominal - 1) < MOST_WANDER)
