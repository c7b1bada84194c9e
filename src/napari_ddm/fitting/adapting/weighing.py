"""One form of a model at its best fit, under weights that follow from that fit."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from napari_ddm.dicf.dicf import DICF
from napari_ddm.fitting.adapting.covariance import NUMBERS_PER_BAND, allowing_for, whitened
from napari_ddm.fitting.adapting.deviations import with_sample_of_cells, with_ways, with_wobble
from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.coordinates import Form
from napari_ddm.fitting.cost import Cost, Tangent
from napari_ddm.fitting.k_choice.decays import is_counted
from napari_ddm.fitting.levels import band_levels
from napari_ddm.fitting.optimisers import settle

# A descent ends once a step gains less than this share of χ², which is far within the errors.
_TOLERANCE, _ROUGH_TOLERANCE = 5e-5, 5e-3
# Chance gives a needless addition to a model its gain this rarely. That is low because frequencies
# and radii are searched for among many.
_BY_CHANCE = 1e-4
# Fewer swimmers than this leave most classes of speed empty, so their scatter is not Gaussian.
_FEW_SWIMMERS = 100
_BANDS_FOR_STARTS = 8
SHARE_OF_MISFIT = 0.5
"""Any addition takes up some misfit. To be believed, it must gain this share of what it leaves."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A cost with whitened bands, and the best point found for it.

    Attributes:
        near: The tangent of a similar candidate on the same bands, which spares some solving.
    """

    cost: Cost
    point: np.ndarray
    near: Tangent | None = None
    converged: bool = False

    @property
    def _is_at_tangent(self) -> bool:
        near = self.near
        return bool(near and near.names == self.cost.space.names and near.point is self.point)

    @cached_property
    def isfs(self) -> list[np.ndarray]:
        """The model's f on each DICF's bands."""
        return self.near.isfs if self.near and self._is_at_tangent else self.cost.isfs(self.point)

    @cached_property
    def tangent(self) -> Tangent:
        """Those with their derivatives."""
        return (
            self.near
            if self.near and self._is_at_tangent
            else self.cost.tangent(self.point, self.near)
        )

    @cached_property
    def residuals(self) -> np.ndarray:
        """As in `Cost`."""
        return self.cost.residuals_of(self.point, self.isfs)

    @property
    def chi_squared(self) -> float:
        """The sum of the squared residuals."""
        return float(self.residuals @ self.residuals)

    @cached_property
    def unexplained(self) -> float:
        """The part of χ² that noise can't account for, even at two standard deviations."""
        expected = np.concatenate([np.asarray(each.expected) for each in self.cost.bands])
        own = self.residuals[: len(self.cost.band_of_residual)]
        return max(0.0, float(own @ own - expected.sum() - 2 * math.sqrt(2 * expected.sum())))

    @property
    def inflation(self) -> float:
        """The factor on all variances for what is `unexplained`.

        That is smooth, so it does not average out over a band's lags, and counts as that much more
        noise in a few numbers per band.
        """
        return 1 + self.unexplained / (NUMBERS_PER_BAND * sum(len(b.k) for b in self.cost.bands))

    @property
    def form(self) -> Form:
        """The form of its model."""
        assert self.cost.space.form is not None
        return self.cost.space.form

    @property
    def named(self) -> dict[str, float]:
        """The point, by name."""
        return self.cost.space.named(self.point)

    @cached_property
    def cells(self) -> float:
        """The number of cells in all the movies."""
        return sum(map(Bands.cells_in_view, self.cost.bands, self.isfs))

    @property
    def has_few_swimmers(self) -> bool:
        """Whether the fit describes the very cells in view, for want of enough to be typical."""
        return self.cells * self.cost.space.reported(self.point)["motile_fraction"] < _FEW_SWIMMERS

    def settled(self, goal: float = math.inf, tolerance: float = _TOLERANCE) -> "Candidate":
        """Return it at the nearest minimum, unless that is plainly above a `goal` for χ²."""
        found, converged = settle(self.cost, self.tangent, tolerance, goal)
        return Candidate(self.cost, found.point, found, converged)

    def rough(self) -> "Candidate":
        """Return a cheap likeness with a few bands, for telling starting points apart."""
        return Candidate(self.cost.thinned(_BANDS_FOR_STARTS), self.point).deviating()

    def roughly_settled(self) -> "Candidate":
        """Return it near enough to a minimum to be compared with others."""
        return self.settled(tolerance=_ROUGH_TOLERANCE)

    def reweighed(self, dicfs: tuple[DICF, ...]) -> "Candidate":
        """Return it with the covariance of its own curves, and an allowance for its own misfit."""
        pairs = zip(self.cost.bands, self.isfs, strict=True)
        bands = [whitened(b, dicfs[b.index], f, *band_levels(b, f, b.g)) for b, f in pairs]
        cost = with_sample_of_cells(replace(self.cost, bands=bands), self.point, self.isfs)
        found = self._wobbling(cost, dicfs)
        parts = np.split(found.residuals, np.cumsum([each.g.size for each in bands]))
        nodes = [each.nodes for each in cost.space.adjusted(self.point, bands)]
        bands = list(map(allowing_for, cost.bands, parts, nodes))
        return self._wobbling(replace(cost, bands=bands), dicfs)

    def _wobbling(self, cost: Cost, dicfs: tuple[DICF, ...]) -> "Candidate":
        # A table's errors are not known well enough to tell a wobble from noise.
        if self.form.known.wobbles and all(is_counted(dicfs[b.index]) for b in cost.bands):
            cost = with_wobble(cost, self.point, self.isfs)
        return replace(self, cost=cost).deviating()

    def deviating(self) -> "Candidate":
        """Return it solving for the deviations that its bands hold."""
        return replace(
            self, cost=with_ways(self.cost, self.isfs, typical=not self.has_few_swimmers)
        )

    def margin(self, added: int, share: float = SHARE_OF_MISFIT) -> float:
        """Return the χ² up to which a model with `added` parameters fewer would do as well."""
        return self.chi_squared + float(chdtri(added, _BY_CHANCE)) + share * self.unexplained
