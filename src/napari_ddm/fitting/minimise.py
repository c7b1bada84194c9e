"""The minimiser of every fit: Gauss–Newton steps within a trust region and the bounds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import OptimizeResult, lsq_linear

from napari_ddm.fitting.bands import NUMBERS_PER_BAND, Bands, most_by_noise
from napari_ddm.fitting.cost import Cost, Derivatives

# The shares of χ² that a step must gain: to end far within the errors, and to compare minima.
FINE = 5e-5
ROUGH = 5e-3
_SHORT_STEP, _LONGEST_STEP, _MOST_STEPS = 0.4, 0.6, 30
# Derivatives that were taken within this distance are as good as new.
_FRESH = 0.1
# A descent whose step promises less than this share of the way to a goal will not get there.
_HOPELESS = 0.1
_SAME_MINIMUM = 0.01


@dataclass(frozen=True, eq=False)
class Solution:
    """A cost, and the best point found for it.

    Attributes:
        near: The derivatives of a similar solution on the same bands, which spare some solving.
        converged: Whether the minimiser ended here because no step gains any more.
    """

    cost: Cost
    point: np.ndarray
    near: Derivatives | None = None
    converged: bool = False

    @property
    def _own_derivatives(self) -> Derivatives | None:
        return self.near if self.near and self.near.point is self.point else None

    @cached_property
    def isfs(self) -> list[np.ndarray]:
        """The model's f on each DICF's bands."""
        return own.isfs if (own := self._own_derivatives) else self.cost.isfs(self.point)

    @cached_property
    def derivatives(self) -> Derivatives:
        """Those with their derivatives."""
        cost = self.cost
        return self._own_derivatives or cost.derivatives(self.point, self.near, cost.space.costly)

    @cached_property
    def residuals(self) -> np.ndarray:
        """As in `Cost`."""
        return self.cost.residuals(self.point, self.isfs)

    @cached_property
    def jacobian(self) -> np.ndarray:
        """d residuals / d point."""
        return self.cost.linearised(self.derivatives)[1]

    @property
    def chi_squared(self) -> float:
        """The sum of the squared residuals."""
        return float(self.residuals @ self.residuals)

    @cached_property
    def unexplained(self) -> float:
        """The part of χ² that noise can't account for, even at two standard deviations."""
        of_g = self.residuals[: len(self.cost.band_of_residual)]
        return max(0.0, float(of_g @ of_g) - most_by_noise(self.cost.bands))

    @property
    def inflation(self) -> float:
        """The factor on all variances for what is `unexplained`.

        That is smooth, so it does not average out over a band's lags, and counts as that much more
        noise in a few numbers per band.
        """
        return 1 + self.unexplained / (NUMBERS_PER_BAND * sum(len(b.k) for b in self.cost.bands))

    @property
    def named(self) -> dict[str, float]:
        """The point, by name."""
        return self.cost.space.named(self.point)

    @cached_property
    def cells(self) -> float:
        """The number of cells in all the movies."""
        return sum(map(Bands.cells_in_view, self.cost.bands, self.isfs))

    def step(self) -> OptimizeResult:
        """Return the `linear_step` from here."""
        return linear_step(self.cost, self.point, self.jacobian, self.residuals)


def minimise(
    start: Solution, tolerance: float = FINE, goal: float = math.inf, *, exact: bool = True
) -> Solution:
    """Return the nearest minimum, by steps that gain more than the share `tolerance` of χ².

    Costly derivatives are computed anew only where they mislead, and at the end; unless the end
    must be `exact`, that goes for all. Where it only matters whether χ² comes down to a `goal`,
    the descent is given up once that is hopeless.
    """
    cost, space, reach = start.cost, start.cost.space, _LONGEST_STEP
    if not space.names:
        return Solution(cost, start.point, converged=True)
    lazy = space.costly if exact else space.names
    at = start.derivatives if exact else cost.derivatives(start.point, start.near, lazy)
    residuals, jacobian = cost.linearised(at)
    for _ in range(_MOST_STEPS):
        # Only a parameter of unknown scale may need steps beyond the longest.
        radius = np.where(space.unscaled, reach, min(reach, _LONGEST_STEP))
        here, step = residuals @ residuals, linear_step(cost, at.point, jacobian, residuals, radius)
        promised, kept = here - 2 * step.cost, 0.0
        fresh, point = at.age < _FRESH, np.clip(at.point + step.x, space.low, space.high)
        if promised > max(tolerance * (here + 1), _HOPELESS * (here - goal)):
            kept = (here - cost.chi_squared(point)) / promised
        elif fresh or not exact:
            return Solution(cost, at.point, at, converged=True)
        if kept < 0.3 and fresh:
            reach = np.abs(step.x).max() / 2
        elif kept > 0.7:
            reach *= 2
        if kept > 0 or not fresh:
            at = cost.derivatives(point if kept > 0 else at.point, at, lazy if kept > 0.3 else ())
            residuals, jacobian = cost.linearised(at)
    return Solution(cost, at.point, at, converged=False)


def linear_step(
    cost: Cost,
    point: np.ndarray,
    jacobian: np.ndarray,
    residuals: np.ndarray,
    radius: float | np.ndarray = _SHORT_STEP,
) -> OptimizeResult:
    """Return the best linear step within a `radius` as `x`, and half the χ² it promises, `cost`."""
    limits = np.clip([cost.space.low - point, cost.space.high - point], -radius, radius)
    # The triangle holds the same problem in as many rows as there are coordinates.
    triangle = np.asarray(np.linalg.qr(np.c_[jacobian, -residuals], mode="r"))
    return lsq_linear(triangle[:, :-1], triangle[:, -1], tuple(limits), "bvls")


def lowest(ends: Iterable[Solution]) -> tuple[Solution, int]:
    """Return the lowest of several minima, and how many of them are that same one."""
    best, *others = sorted(ends, key=lambda end: end.chi_squared)
    same = best.chi_squared * (1 + _SAME_MINIMUM) + 1
    return best, 1 + sum(end.chi_squared < same for end in others)
