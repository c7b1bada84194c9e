"""Tells cells from dirt, bubbles and clumps, by how like the moving cells they look."""

from dataclasses import dataclass, replace

import numpy as np

from napari_ddm.cells.blobs import Blobs

# The χ² over four looks that one cell in sixty would exceed if they were normal. Real cells have
# longer tails, so the limit follows the odds of dirt, between these two.
_ALIKE, _LIMITS = 12.0, (6.0, 40.0)
# Half of the cells lie below this χ².
_MEDIAN = 3.4
_USUALLY_AT_REST = 0.25
SURE = 0.6
"""Within this factor of the limit, an object at rest may as well be a cell as dirt."""
# A cell at rest differs from a swimmer by at least this in the logarithm of its contrast, length,
# width and sharpness: it is not smeared by its motion, and may lie a little deeper.
_LEAST_SPREAD = np.array([0.12, 0.12, 0.1, 0.25])
# The middle 80% of a normal distribution span this many deviations.
_DECILES_APART = 2.563


def looks(blobs: Blobs) -> np.ndarray:
    """Return the logarithms of each object's contrast, length, width and sharpness, as a row."""
    sharpness = blobs.roughness / blobs.contrast + 1e-3
    return np.log(np.c_[blobs.contrast, blobs.axes.T, sharpness], dtype=float)


@dataclass(frozen=True, eq=False)
class Likeness:
    """The usual `looks` of a moving cell, by how much such cells differ, and the χ² they reach."""

    usual: np.ndarray
    spread: np.ndarray
    limit: float = _LIMITS[1]

    @classmethod
    def of(cls, examples: np.ndarray, weights: np.ndarray, noise: float = 0.0) -> "Likeness":
        """Learn it from `looks`, of whose spread the relative `noise` is not the cells' own."""
        shares = (0.1, 0.5, 0.9)
        low, usual, high = np.quantile(examples, shares, 0, weights=weights, method="inverted_cdf")
        variance = ((high - low) / _DECILES_APART) ** 2 - noise**2
        return cls(usual, np.sqrt(np.maximum(variance, _LEAST_SPREAD**2)))

    def among(self, still: np.ndarray, moving: float) -> "Likeness":
        """Return it for a view with so many `moving` cells, and things of these looks `still`.

        The more of those are dirt, beside the cells at rest that are plain or to be expected, the
        likelier it is that one resembles a cell by chance.
        """
        unlike = self.chi_squared(still)
        odds = (2 * np.sum(unlike < _MEDIAN) + _USUALLY_AT_REST * moving) / (
            np.sum(unlike > _ALIKE) + 1
        )
        return replace(self, limit=float(np.clip(_ALIKE * odds**0.5, *_LIMITS)))

    def unlikeness(self, objects: np.ndarray, noise: float = 0.0) -> np.ndarray:
        """Return the `chi_squared` as a share of the limit, so that cells are below 1."""
        return self.chi_squared(objects, noise) / self.limit

    def chi_squared(self, objects: np.ndarray, noise: float = 0.0) -> np.ndarray:
        """Return how unlike a cell each row of `looks` is, given their relative `noise`."""
        return np.sum((objects - self.usual) ** 2 / (self.spread**2 + noise**2), axis=1)
