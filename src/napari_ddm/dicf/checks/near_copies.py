"""Finds the repeated frames of a clip whose rate was raised before a codec made each one differ."""

import numpy as np

# Steps onto a copy are typically at most this share of the others. Default H.264 gives 0.1 to 0.2.
_CONTRAST = 0.25
# At most this share of the steps may lie within that factor of the line between the two kinds.
_MOST_UNCLEAR, _UNCLEAR = 0.1, 1.25
# Fewer copies are accidents. With more, the few large steps are a codec's key frames.
_FEWEST_COPIES, _MOST_COPIES = 0.05, 0.85
# Copies and new pictures alternate: the rarer kind comes in runs of at most this mean length.
_LONGEST_RUNS = 1.5
# Small steps that add up to more than this share of a large one are the sample's own motion.
_MOST_ADDED_UP = 0.35


def near_copies(powers: np.ndarray, trace: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return for each step whether it leads to a near copy; all false unless they alternate.

    `powers` are those of the steps of `trace` (frame, mode), and `weights` put modes on one scale.
    """
    scores, none = powers @ weights, np.zeros(len(powers), bool)
    # The size of a very small step says nothing more, and must not pull the line down.
    sizes = np.log(scores + _CONTRAST / 2 * np.quantile(scores, _MOST_COPIES) + 1e-300)
    line = _dividing_line(sizes)
    small = sizes < line
    if not _FEWEST_COPIES < small.mean() < _MOST_COPIES:
        return none
    # The frames at which each run of small steps begins and ends.
    copies = np.flatnonzero(np.diff(np.r_[False, small, False])).reshape(-1, 2)
    across = np.abs(trace[copies[:, 1]] - trace[copies[:, 0]]) ** 2 @ weights
    fresh = np.median(scores[~small])
    alternate = min(small.sum(), (~small).sum()) < _LONGEST_RUNS * len(copies)
    clear = np.mean(np.abs(sizes - line) < np.log(_UNCLEAR)) < _MOST_UNCLEAR
    still = (
        np.median(scores[small]) < _CONTRAST * fresh and np.median(across) < _MOST_ADDED_UP * fresh
    )
    return small if alternate and clear and still else none


def _dividing_line(values: np.ndarray) -> float:
    """Return the value that splits `values` into the two most distinct groups (Otsu's method)."""
    ordered, below = np.sort(values), np.arange(1, len(values))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * below[::-1])
    return float(ordered[np.argmax(between) :][:2].mean())
