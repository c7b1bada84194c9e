"""From the speeds that a camera sees to those of cells that swim in all directions alike."""

import math

import numpy as np

SHADOW = math.pi / 4
"""A camera sees v sin θ of a speed v, and this is the mean of sin θ."""
# Beyond this ratio of the limit to a speed, the weight is singular, and its mean stands in for it.
_NEAR_LIMIT = 0.9


def unprojected(seen: np.ndarray, least: float) -> tuple[float, float]:
    """Return the cells above the `least` speed in space per cell `seen`, and the ratio of speeds.

    Abel's inversion gives each seen speed u > m the weights, with x = m/u,

        (2/π) [arccos x + x/√(1 − x²)]   and   (2/π) u (2 − x²)/√(1 − x²),

    whose sums are on average the number of speeds v > m, and the sum of those speeds.
    """
    if not len(fast := seen[seen > least]):
        return 1.0, 1.0
    x, near = least / fast, math.acos(_NEAR_LIMIT) / (1 - _NEAR_LIMIT)
    steep = np.where(x < _NEAR_LIMIT, (1 - x**2) ** -0.5, near)
    count, total = np.sum(np.arccos(x) + x * steep), np.sum(fast * (2 - x**2) * steep)
    return float(2 / math.pi * count / len(seen)), float(total / count / seen.mean())
