"""Values that carry their jackknife samples along."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# A straight line must follow the MSD this closely, beyond its errors.
_STRAIGHT = 0.01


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


def fit_line(tau: np.ndarray, curve: Curve, part: np.ndarray) -> tuple[Curve, bool]:
    """Return slope and intercept of the MSD over `part` of the lags, and whether it is straight."""
    error = np.hypot(curve.error, _STRAIGHT * curve.value)[part]
    line = curve.apply(lambda values: np.polyfit(tau[part], values[part], 1, w=1 / error))
    return line, bool(np.mean(((np.polyval(line.value, tau) - curve.value)[part] / error) ** 2) < 1)
