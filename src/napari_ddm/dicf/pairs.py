"""Which frames are compared at each lag, in true time."""

from dataclasses import dataclass

import numpy as np

GROUP = 10
"""Lags that are summed together, so that the earlier frame is loaded once for all of them."""
TIME_BLOCKS = 16
_MOST_LAGS_WITH_BLOCKS = 500
# Short enough to stay in the cache and for a float32 sum to keep its digits.
_LONGEST_RUN = 256


@dataclass(frozen=True, eq=False)
class Pairs:
    """All frame pairs, as runs of consecutive ones.

    Attributes:
        lags: The lags in ticks that have at least one pair.
        counts: Pairs per (time block, lag). The block is that of the earlier frame's midpoint with
            its partner at the middle lag of the group.
        runs: Rows of the first earlier frame, the length, the first later frame for each of `GROUP`
            lags, and their flat indices into `counts`. A frame without a partner stands in for it,
            which adds nothing.
    """

    lags: np.ndarray
    counts: np.ndarray
    runs: np.ndarray


def _reach(ticks: np.ndarray, lag: int) -> tuple[np.ndarray, np.ndarray]:
    """Return for each frame the one `lag` ticks later or the next best, and whether it is exact."""
    later = np.minimum(np.searchsorted(ticks, ticks + lag), len(ticks) - 1)
    return later, ticks[later] == ticks + lag


def partners(ticks: np.ndarray, lag: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the earlier and later frames of all pairs `lag` ticks apart."""
    later, exact = _reach(ticks, lag)
    return np.flatnonzero(exact), later[exact]


def find_pairs(ticks: np.ndarray, lags: np.ndarray) -> Pairs:
    """List the pairs of frames taken at `ticks` for each of `lags`."""
    lags = np.array([lag for lag in lags if _reach(ticks, lag)[1].any()], np.int64)
    blocks = TIME_BLOCKS if len(lags) <= _MOST_LAGS_WITH_BLOCKS else 1
    counts = np.zeros((blocks, len(lags)), np.int64)
    earlier, rows = np.arange(len(ticks)), [np.empty((0, 2 + 2 * GROUP), np.int64)]
    for start in range(0, len(lags), GROUP):
        which = np.arange(start, start + GROUP).clip(max=len(lags) - 1)
        later, exact = map(np.array, zip(*(_reach(ticks, lag) for lag in lags[which]), strict=True))
        exact[len(lags) - start :] = False
        middle = (earlier + later[min(GROUP, len(lags) - start) // 2]) // 2
        block = middle * blocks // len(ticks)
        stretch = block + earlier // _LONGEST_RUN
        ahead = np.where(exact, later - earlier, 0)
        breaks = np.diff(ahead).any(axis=0) | (np.diff(stretch) != 0)
        first = np.flatnonzero(np.r_[True, breaks])
        length = np.diff(first, append=len(ticks))
        slots = block[first, None] * len(lags) + which
        np.add.at(counts.ravel(), slots, length[:, None] * exact.T[first])
        table = np.c_[first, length, first[:, None] + ahead.T[first], slots]
        rows.append(table[exact.T[first].any(axis=1)])
    runs = np.concatenate(rows)
    # Neighbours in time follow each other, and find their frames still in the cache.
    runs = runs[np.argsort(runs[:, 0], kind="stable")]
    return Pairs(lags, counts, runs.astype(np.uint64))
