"""Values that carry their jackknife samples along."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from napari_ddm.estimate import Estimate
from napari_ddm.fitting.verdicts.determination import LARGEST_RELATIVE_ERROR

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


def as_estimate(number: Curve, label: str, unit: str, reason: str = "") -> Estimate:
    """Return a single number with its error, which is not determined if there is a `reason`."""
    value, error = float(number.value), float(number.error)
    if not reason and not (math.isfinite(value) and error < LARGEST_RELATIVE_ERROR * abs(value)):
        reason = "the error is too large. Record a longer movie of more particles."
    return Estimate(value, error, unit, not reason, label, reason=reason)
