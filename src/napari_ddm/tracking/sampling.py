"""Means over the cells in view, with errors from the scatter between their tracks."""

import math
from dataclasses import dataclass

import numpy as np

from napari_ddm.tracking.paths import Paths
from napari_ddm.tracking.tracks import Tracks

# More would be cells that come into focus in mid-view, which are new ones.
_MOST_PIECES = 3.0


@dataclass(frozen=True, eq=False)
class Sampling:
    """Every cell counts once in each frame that shows it, and its stay makes `pieces` tracks."""

    paths: Paths
    pieces: float

    @classmethod
    def of(cls, tracks: Tracks, paths: Paths) -> "Sampling":
        """Take a track that begins in mid-view, and in mid-movie, to repeat a cell."""
        start = paths.place[paths.first] / tracks.pixel_size
        y, x = start.imag / tracks.pixel_aspect, start.real
        inside = np.minimum(np.minimum(y, tracks.shape[0] - y), np.minimum(x, tracks.shape[1] - x))
        step = np.abs(paths.velocity(1)[0][paths.first]) * paths.interval / tracks.pixel_size
        is_new = inside < tracks.length + 2 + 2 * step
        is_new |= paths.time[paths.first] < paths.time.min() + 3 * paths.interval
        return cls(paths, 1 / max(float(np.mean(is_new[paths.counted])), 1 / _MOST_PIECES))

    def cells(self, rows: np.ndarray) -> float:
        """Return as how many independent cells these rows count."""
        weights = self.paths.by_cell(rows)
        return max(float(weights.sum() ** 2 / np.sum(weights**2)) / self.pieces, 1.0)

    def ratio(self, sums: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
        """Return Σ sums / Σ weights over the tracks, and its jackknife error."""
        total = weights.sum()
        value = sums.sum() / total
        without = (sums - value * weights) / np.maximum(total - weights, total / 2)
        return float(value), math.sqrt(self.pieces * np.sum(without**2))

    def mean(self, values: np.ndarray, rows: np.ndarray) -> tuple[float, float]:
        """Return the mean of `values` over these rows, and its error."""
        return self.ratio(self.paths.by_cell(values * rows), self.paths.by_cell(rows))
