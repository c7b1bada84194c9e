"""Values that carry their jackknife samples along."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Curve:
    """Values with the jackknife samples from which any function of them gets its error.

    Attributes:
        value: The estimate from all data.
        samples: For each jackknife, the estimates with one part left out, (part, *value.shape).
    """

    value: np.ndarray
    samples: tuple[np.ndarray, ...]

    @property
    def error(self) -> np.ndarray:
        """One standard deviation: all jackknives in quadrature."""
        return np.sqrt(sum(each.var(axis=0) * (len(each) - 1) for each in self.samples))

    def apply(self, function: Callable[[np.ndarray], np.ndarray | float]) -> "Curve":
        """Return `function` of the values, and of each sample."""
        samples = tuple(np.array([function(row) for row in each]) for each in self.samples)
        return Curve(np.asarray(function(self.value)), samples)
