"""Which k a plot shows, what it calls them, and which of them a click picks."""

import math

import numpy as np

from napari_ddm.plots.sketch import Numbers, Sketch

K_LABEL = "k (rad/µm)"
# More curves than this can't be told apart.
_MOST_CURVES = 7


def nearest(values: Numbers, wanted: float) -> int:
    """Return the index of the value that is closest to `wanted` on a logarithmic axis."""
    return int(np.argmin(np.abs(np.log(np.maximum(values, 1e-300) / max(wanted, 1e-300)))))


def few_rows(k: np.ndarray, most: int = _MOST_CURVES) -> list[int]:
    """Return the indices of a few positive `k`, evenly spread in their logarithm."""
    rows = np.flatnonzero(k > 0)
    if len(rows) <= most:
        return rows.tolist()
    return sorted({nearest(k, each) for each in np.geomspace(k[rows].min(), k.max(), most)})


def k_near(sketch: Sketch, x: float, y: float) -> float | None:
    """Return the k of the curve that passes closest above or below a place, if there is any."""
    curves = [mark for mark in sketch.marks if mark.k is not None]
    heights = np.array([mark.y[nearest(mark.x, x)] for mark in curves])
    if not np.isfinite(heights).any():
        return None
    return curves[nearest(heights, y) if sketch.log[1] else np.nanargmin(abs(heights - y))].k


def k_readout(k: float) -> str:
    """Return a wave number with the length that it probes."""
    return f"k = {k:.3g} rad/µm, length 2π/k = {2 * math.pi / k:.3g} µm" if k > 0 else "k = 0"
