"""One form of a model at its best fit, under weights that follow from that fit."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.special import chdtri

from napari_ddm.dicf.dicf import DICF
from napari_ddm.fitting.adapting.covariance import allowing_for, whitened
from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.coordinates import Form
from napari_ddm.fitting.cost import Cost, band_levels
from napari_ddm.fitting.optimisers import settle

# A descent ends once a step gains less than this share of χ², which is far within the errors.
_TOLERANCE, MOST_DESCENTS = 1e-4, 4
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
    """A cost with whitened bands, and the best point found for it."""

    cost: Cost
    point: np.ndarray

    @cached_property
    def chi_squared(self) -> float:
        """The sum of the squared residuals."""
        return self.cost.total(self.point)

    @cached_property
    def unexplained(self) -> float:
        """The part of χ² that noise can't account for, even at two standard deviations."""
        expected = np.concatenate([np.asarray(each.expected) for each in self.cost.bands])
        own = self.cost.residuals(self.point)[: len(self.cost.band_of_residual)]
        return max(0.0, float(own @ own - expected.sum() - 2 * math.sqrt(2 * expected.sum())))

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
        return sum(map(_cells_in_view, self.cost.bands, self.cost.isfs(self.point)))

    @property
    def has_few_swimmers(self) -> bool:
        """Whether the fit describes the very cells in view, for want of enough to be typical."""
        return self.cells * self.cost.space.reported(self.point)["motile_fraction"] < _FEW_SWIMMERS

    def settled(self, descents: int = MOST_DESCENTS) -> "Candidate":
        """Return it at the nearest minimum."""
        best = self
        for _ in range(descents):
            point = settle(self.cost, best.point, None, _TOLERANCE)[0]
            found = Candidate(self.cost, np.clip(point, self.cost.space.low, self.cost.space.high))
            gain = best.chi_squared - found.chi_squared
            best = found if gain > 0 else best
            if gain < 20 * _TOLERANCE * (best.chi_squared + 1):
                break
        return best

    def rough(self) -> "Candidate":
        """Return a cheap likeness with a few bands, for telling starting points apart."""
        return Candidate(self.cost.thinned(_BANDS_FOR_STARTS), self.point)

    def reweighed(self, dicfs: tuple[DICF, ...]) -> "Candidate":
        """Return it with the covariance of its own curves, and an allowance for its own misfit."""
        pairs = zip(self.cost.bands, self.cost.isfs(self.point), strict=True)
        bands = [whitened(b, dicfs[b.index], f, *band_levels(b, f, b.g)) for b, f in pairs]
        cost = Candidate(replace(self.cost, bands=bands), self.point).with_sampling().cost
        ends = np.cumsum([each.g.size for each in bands])
        parts = np.split(cost.residuals(self.point), ends)
        nodes = [each.nodes for each in cost.space.adjusted(self.point, bands)]
        cost = replace(cost, bands=list(map(allowing_for, bands, parts, nodes)))
        return Candidate(cost, self.point).with_sampling()

    def with_sampling(self) -> "Candidate":
        """Return it allowing for the cells in view being a sample of the culture.

        Free speeds describe those very cells, so only the differences between movies remain.
        """
        cost, movies = self.cost, len(self.cost.bands)
        counted = any(each.cells for each in cost.bands)
        if not counted or (cost.space.has_shares and movies == 1) or self.has_few_swimmers:
            return Candidate(replace(cost, sampling=None), self.point)
        ways = self.sampling()
        if cost.space.has_shares:
            apart = ways.reshape(len(ways), movies, -1)
            ways = (apart - apart.mean(axis=1, keepdims=True)).reshape(ways.shape)
        return Candidate(replace(cost, sampling=ways), self.point)

    def sampling(self) -> np.ndarray:
        """Return how the bands' residuals vary between samples of the culture, (residual, way).

        Of n cells, a share p has the ISF f_p, which adds p A(f_p − f) ⊗ A(f_p − f) / n to the
        covariance of g. The kinds of cells are the classes of speed, and those at rest.
        """
        cost, values = self.cost, self.cost.space.values(self.point)
        classes, swimming = cost.space.class_shares(values), values["motile_fraction"]
        nobody = dict.fromkeys(classes, 0.0)
        kinds = [nobody | {name: 1.0, "motile_fraction": 1.0} for name in classes]
        shares = np.r_[swimming * np.array(list(classes.values())), 1 - swimming]
        own = [cost.isfs(self.point, **kind) for kind in (*kinds, {"motile_fraction": 0.0})]
        blocks = []
        for bands, f, *isfs in zip(cost.bands, cost.isfs(self.point), *own, strict=True):
            apart = np.array(isfs) - np.tensordot(shares, isfs, 1)
            changes = cost.band_residuals(
                bands, f, band_levels(bands, f, bands.g)[0][:, None] * apart
            )
            blocks.append(changes.T * np.sqrt(shares / _cells_in_view(bands, f)))
        return block_diag(*blocks)

    def is_needed_over(self, simpler: float, added: int, share: float = SHARE_OF_MISFIT) -> bool:
        """Return whether `added` parameters earn their place, given the `simpler` model's χ²."""
        least = chdtri(added, _BY_CHANCE) + share * self.unexplained
        return bool(simpler - self.chi_squared > least)


def _cells_in_view(bands: Bands, f: np.ndarray) -> float:
    """Return the number of cells behind A, with those that move too little to be counted."""
    return (bands.cells or math.inf) / float(np.clip(np.median(1 - f[:, -1]), 0.05, 1))
