"""Joins the pieces of a track, where a cell was lost for a while or hidden by another."""

import numpy as np
from scipy.spatial import KDTree

from napari_ddm.tracking.association import beliefs
from napari_ddm.tracking.linking import Spots, chains, chosen

# Shorter pieces have no velocity to go by, and may be noise. It is read from this many objects.
_SHORTEST_PIECE, _FOR_VELOCITY = 2, 6
# A cell is sought for as long as a usual swimmer takes to pass this many lengths, within limits.
_LENGTHS_HIDDEN, _GAPS = 2.5, (3, 40)
# Per frame of the gap, a cell strays by this share of its speed from a straight line.
_STRAYING = 0.3
_NEAREST = 8
# Where two cells cross, their joint image is a piece that either may claim. That halves the belief
# in the links that pass it by, though their odds are the best.
_LEAST_BELIEF = 0.3


def bridged(spots: Spots, successor: np.ndarray, length: float) -> np.ndarray:
    """Return the successors with those across gaps. `length` is a cell's, in pixels."""
    first = chains(successor)
    order = np.argsort(first, kind="stable")
    _, begin, sizes = np.unique(first[order], return_index=True, return_counts=True)
    begin, sizes = begin[sizes >= _SHORTEST_PIECE], sizes[sizes >= _SHORTEST_PIECE]
    if len(sizes) < 2:
        return successor
    span, end = np.minimum(sizes, _FOR_VELOCITY) - 1, begin + sizes - 1
    heads, tails, time = order[begin], order[end], spots.times[spots.frame]

    def velocity(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return (spots.places[other] - spots.places[one]) / (time[other] - time[one])[:, None]

    entering, leaving = velocity(heads, order[begin + span]), velocity(order[end - span], tails)
    usual = max(float(np.quantile(np.hypot(*leaving.T), 0.75)), 1e-3 * length)
    longest = float(np.clip(_LENGTHS_HIDDEN * length / usual, *_GAPS))
    # Pieces are sought in space and time at once, around the middle of the longest gap.
    pace = max(usual, length / longest)
    starts = KDTree(np.c_[spots.places[heads], pace * time[heads]])
    aims = np.c_[spots.places[tails] + leaving * longest / 2, pace * (time[tails] + longest / 2)]
    later = np.reshape(starts.query(aims, min(_NEAREST, len(heads)))[1], -1)
    earlier = np.repeat(np.arange(len(tails)), len(later) // len(tails))
    gap = time[heads[later]] - time[tails[earlier]]
    earlier, later, gap = (each[(gap > 0) & (gap <= longest)] for each in (earlier, later, gap))

    before, after = leaving[earlier], entering[later]
    speed = np.maximum(np.hypot(*before.T), np.hypot(*after.T))
    miss = spots.places[heads[later]] - spots.places[tails[earlier]]
    miss = miss - (before + after) / 2 * gap[:, None]
    variance = (length / 4) ** 2 + (_STRAYING * speed * gap) ** 2
    turn = np.sum((after - before) ** 2, axis=1) / (speed**2 / 4 + (usual / 3) ** 2)
    unlike = (spots.brightness[heads[later]] - spots.brightness[tails[earlier]]) / 0.4
    likelihood = np.exp(-np.sum(miss**2, axis=1) / (2 * variance)) / (2 * np.pi * variance)
    likelihood *= 2 / (1 + turn / 2 + unlike**2 / 2) * np.exp(-2 * gap / longest) / longest
    odds = likelihood * spots.area * len(spots.times) / len(heads)
    # A piece's two ends are apart in time, so each is an object of its own.
    blank, unrelated = np.zeros((len(odds), 2)), (1.0, 0.0, 1.0)
    belief = beliefs(earlier, len(tails) + later, odds, blank, np.ones(len(odds)), unrelated)
    joined = chosen(len(tails), earlier, later, odds * (belief > _LEAST_BELIEF))[0]
    successor = successor.copy()
    successor[tails[joined >= 0]] = heads[joined[joined >= 0]]
    return successor


def merged(spots: Spots, successor: np.ndarray, length: float) -> np.ndarray:
    """Return which objects lie where another track's cell is hidden, and so stand for both."""
    linked = np.flatnonzero(successor >= 0)
    missing = spots.frame[successor[linked]] - spots.frame[linked] - 1
    gap, before = np.repeat(missing, missing), np.repeat(linked, missing)
    found = np.zeros(len(successor), bool)
    if len(before):
        step = np.arange(len(before)) - np.repeat(np.cumsum(missing) - missing, missing) + 1
        way = spots.places[successor[before]] - spots.places[before]
        hidden = spots.places[before] + way * (step / (gap + 1))[:, None]
        # Frames lie further apart along the third axis than anything is looked for.
        objects = KDTree(np.c_[spots.places, 2 * length * spots.frame], balanced_tree=False)
        wanted = np.c_[hidden, 2 * length * (spots.frame[before] + step)]
        distance, nearest = objects.query(wanted, distance_upper_bound=0.6 * length)
        found[nearest[np.isfinite(distance)]] = True
    return found
