"""Which frames are compared at each lag, in true time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

GROUP = 10
"""Lags that are summed together, so that a frame is loaded once for all of them."""
TIME_BLOCKS = 16
_MOST_LAGS_WITH_BLOCKS = 500
# Short enough to stay in the cache and for a float32 sum to keep its digits.
_LONGEST_RUN = 256


@dataclass(frozen=True, eq=False)
class Pairs:
    """All frame pairs, as runs of consecutive ones.

    Attributes:
        lags: In ticks.
        counts: Pairs per (time block, lag).
        runs: Rows of the first frame, the length, its partner for each of `GROUP` lags, and their
            flat indices into `counts`. A frame without a partner stands in for it, which adds
            nothing.
    """

    lags: np.ndarray
    counts: np.ndarray
    runs: np.ndarray


def _reach(ticks: np.ndarray, lag: int | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return for each frame the one `lag` ticks later or the next best, and whether it is exact."""
    later = np.minimum(np.searchsorted(ticks, ticks + lag), len(ticks) - 1)
    return later, ticks[later] == ticks + lag


def partners(ticks: np.ndarray, lag: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the earlier and later frames of all pairs `lag` ticks apart."""
    later, exact = _reach(ticks, lag)
    return np.flatnonzero(exact), later[exact]


def find_pairs(ticks: np.ndarray, lags: np.ndarray) -> Pairs:
    """List the pairs of frames taken at `ticks`, for those of `lags` that have any.

    A pair's time block is that of its earlier frame's midpoint with the partner at the middle lag
    of the group.
    """
    lags = np.array([lag for lag in lags if _reach(ticks, lag)[1].any()], np.int64)
    blocks = TIME_BLOCKS if len(lags) <= _MOST_LAGS_WITH_BLOCKS else 1
    earlier = np.arange(len(ticks))

    def partners_of(group: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        later, exact = _reach(ticks, group[:, None])
        return later, exact, (earlier + later[len(group) // 2]) // 2 * blocks // len(ticks)

    return _list_runs(earlier, lags, blocks, partners_of)


def find_new_pairs(ticks: np.ndarray, first_new: int, lags: np.ndarray, block: np.ndarray) -> Pairs:
    """List the pairs whose later frame is `first_new` or after, in the `block` of the earlier."""

    def partners_of(group: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        wanted = ticks[first_new:] - group[:, None]
        earlier = np.searchsorted(ticks, wanted)
        return earlier, ticks[earlier] == wanted, block[earlier]

    return _list_runs(np.arange(first_new, len(ticks)), lags, block.max() + 1, partners_of)


def _list_runs(
    frames: np.ndarray,
    lags: np.ndarray,
    blocks: int,
    partners_of: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]],
) -> Pairs:
    """Cut the pairs of consecutive `frames` into runs.

    `partners_of` a group of lags gives for each (lag, frame) the partner, whether it is exactly
    that far away, and the time block.
    """
    counts = np.zeros((blocks, len(lags)), np.int64)
    rows = [np.empty((0, 2 + 2 * GROUP), np.int64)]
    for start in range(0, len(lags), GROUP):
        group = lags[start : start + GROUP]
        partner, exact, block = partners_of(group)
        slot = block * len(lags) + start + np.arange(len(group))[:, None]
        counts += np.bincount(slot[exact], minlength=counts.size).reshape(counts.shape)
        offsets, slots = np.zeros((2, GROUP, len(frames)), np.int64)
        offsets[: len(group)], slots[: len(group)] = exact * (partner - frames), exact * slot
        breaks = np.diff(np.vstack([offsets, slots, frames // _LONGEST_RUN])).any(axis=0)
        first = np.flatnonzero(np.r_[True, breaks])
        length, frame = np.diff(first, append=len(frames)), frames[first, None]
        table = np.c_[frame, length, frame + offsets.T[first], slots.T[first]]
        rows.append(table[exact.T[first].any(axis=1)])
    runs = np.concatenate(rows)
    # Neighbours in time follow each other, and find their frames still in the cache.
    runs = runs[np.argsort(runs[:, 0], kind="stable")]
    return Pairs(lags, counts, runs.astype(np.uint64))
