"""The residuals of g = A(k)[1 − f(k, τ)] + B(k), with A and B solved for at every step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import j0, stdtrit

from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.coordinates import Coordinates, Form
from napari_ddm.fitting.levels import band_misses
from napari_ddm.fitting.result import Curves
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job
from napari_ddm.models.model import Model, Values
from napari_ddm.models.solvers.speed_classes import EACH_CLASS

STEP = 1e-4
# A derivative changes about as much when f moves by 1 as when a coordinate moves by this.
_CHANGE_OF_F = 10.0
_CONFIDENCE = 0.995
# No data resolve mean squared weighted residuals below this, nor a mean change below that.
_FLOOR, _LEAST_EXCESS = 1e-2, 0.05


def model_isfs(model: Model, values: Values, sets: Sequence[Bands | Curves]) -> list[np.ndarray]:
    """Return f (band, tau) on each set of bands. All share one grid, so swimming is solved once.

    A drift u multiplies f by cos(k·u τ), whose mean over a ring is J₀(kuτ). Cells that appear and
    vanish lower it alike at all k.
    """
    k = np.unique(np.concatenate([each.nodes.ravel() for each in sets]))
    tau = np.unique(np.concatenate([each.tau for each in sets]))
    isfs = []
    for each in sets:
        own = dict(values)
        if each.motile_offset:
            own["motile_fraction"] += each.motile_offset
        f = model.isf(k, tau, own)
        part = f[..., np.searchsorted(tau, each.tau)][..., np.searchsorted(k, each.nodes), :]
        if each.drift:
            part *= j0(each.drift * each.nodes[..., None] * each.tau)
        isfs.append(part.mean(axis=-2) * np.exp(-each.loss * each.tau))
    return isfs


@dataclass(frozen=True, eq=False)
class Tangent:
    """A model's ISFs at a point, with their derivatives. These hold under any weights.

    Attributes:
        names: The coordinates of `point`.
        isfs: f (band, tau) of each DICF.
        slopes: Its derivatives (coordinate, band, tau).
        age: How far away the costly ones among them were taken, in the units of the point.
    """

    point: np.ndarray
    names: list[str]
    isfs: list[np.ndarray]
    slopes: list[np.ndarray]
    age: float = 0.0


@dataclass(frozen=True, eq=False)
class Cost:
    """The weighted residuals of `model` on `bands`, as a function of a point of `space`.

    Attributes:
        ways: How the bands' residuals change with each of several independent, unknown deviations
            of size 1, (residual, way). Like A and B, those are solved for at every step.
        sampled: How many of those, the last ones, come from the cells in view being a sample.
    """

    model: Model
    space: Coordinates
    bands: list[Bands]
    amplitudes: str
    job: Job
    ways: np.ndarray | None = None
    sampled: int = 0

    @classmethod
    def of(
        cls,
        model: Model,
        settings: FitSettings,
        bands: list[Bands],
        job: Job,
        form: Form | None = None,
    ) -> "Cost":
        """Return the cost of a model as measured, in the parameters that `settings` leave free."""
        space = Coordinates(model, settings, bands, form)
        return cls(model, space, bands, settings.amplitudes, job)

    @property
    def band_of_residual(self) -> np.ndarray:
        """The number of each band's residual, counted through all DICFs. Any others follow them."""
        lags = np.concatenate([np.full(len(each.k), len(each.tau)) for each in self.bands])
        return np.repeat(np.arange(len(lags)), lags)

    def isfs(self, point: np.ndarray, **changed: float) -> list[np.ndarray]:
        """Return the model's f on each DICF's bands, perhaps with some parameters `changed`."""
        self.job.check()
        values = self.space.values(point) | changed
        return model_isfs(self.model, values, self.space.adjusted(point, self.bands))

    def band_residuals(self, bands: Bands, f: np.ndarray, g: np.ndarray) -> np.ndarray:
        """Return the weighted residuals of `g` (…, band, tau), flattened over band and tau."""
        misses = band_misses(bands, f, g, self.amplitudes)
        return misses.reshape(*misses.shape[:-2], bands.g.size)

    def residuals(self, point: np.ndarray, **changed: float) -> np.ndarray:
        """Return the bands' weighted residuals, then those of priors and `ways`."""
        return self.residuals_of(point, self.isfs(point, **changed))

    def residuals_of(self, point: np.ndarray, isfs: Sequence[np.ndarray]) -> np.ndarray:
        """Return the residuals at a point whose `isfs` are known, or at a stack of such."""
        pairs = list(zip(self.bands, isfs, strict=True))
        own = np.concatenate([self.band_residuals(b, f, b.g) for b, f in pairs], axis=-1)
        others = [self.space.priors(point)]
        if self.ways is not None:
            others.append(-own @ self._deviations.T)
            own = own + others[-1] @ self.ways.T
        return np.concatenate([own, *others], axis=-1)

    @cached_property
    def _deviations(self) -> np.ndarray:
        ways = np.asarray(self.ways)
        return np.linalg.inv(ways.T @ ways + np.eye(ways.shape[1])) @ ways.T

    def total(self, point: np.ndarray) -> float:
        """Return the sum of the squared residuals."""
        return float(np.sum(self.residuals(point) ** 2))

    def tangent(self, point: np.ndarray, near: Tangent | None = None) -> Tangent:
        """Return the ISFs and their derivatives, with the costly ones taken from `near`."""
        space, isfs, age = self.space, self.isfs(point), 0.0
        kept = space.costly if near and space.costly <= {*near.names} else set()
        slopes = [np.empty((len(point), *f.shape)) for f in isfs]

        def fill(rows: int | slice, moved: list[np.ndarray], step: float) -> None:
            for slope, there, here in zip(slopes, moved, isfs, strict=True):
                slope[rows] = (there - here) / step

        if space.has_shares:
            fill(space.shares, self.isfs(point, **{EACH_CLASS: STEP}), STEP)
        # The cheap ones come first, while the solvers still hold what they share with the point.
        singly = enumerate(space.names[: space.shares.start])
        for row, name in sorted(singly, key=lambda each: each[1] in space.costly):
            if near and name in kept:
                there = near.names.index(name)
                for slope, old, f, before in zip(slopes, near.slopes, isfs, near.isfs, strict=True):
                    slope[row] = old[there]
                    moved = (
                        abs(point[row] - near.point[there]),
                        _CHANGE_OF_F * abs(f - before).max(),
                    )
                    age = max(age, near.age + max(moved))
            else:
                step = self._steps(point)[row]
                fill(row, self.isfs(point + step * (np.arange(len(point)) == row)), step)
        return Tangent(point, space.names, isfs, slopes, age)

    def _steps(self, point: np.ndarray) -> np.ndarray:
        return np.where(point + STEP > self.space.high, -STEP, STEP)

    def linearised(self, at: Tangent) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals and their Jacobian."""
        steps = self._steps(at.point)
        moves = np.vstack([np.zeros(len(steps)), np.diag(steps)])
        isfs = [f + np.tensordot(moves, s, 1) for f, s in zip(at.isfs, at.slopes, strict=True)]
        found = self.residuals_of(at.point + moves, isfs)
        return found[0], (found[1:] - found[0]).T / steps

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """Return d residuals / d point, by differences that stay within the bounds."""
        return self.linearised(self.tangent(point))[1]

    def thinned(self, keep: int) -> "Cost":
        """Return a cheap likeness with about `keep` bands, for telling starting points apart."""
        stride = max(1, round(sum(len(each.k) for each in self.bands) / keep))
        if stride == 1:
            return self
        kept = [
            each.take(slice((len(each.k) - 1) % stride // 2, None, stride)) for each in self.bands
        ]
        single = [replace(each, nodes=each.nodes.mean(axis=1, keepdims=True)) for each in kept]
        return replace(self, bands=single, ways=None, sampled=0)

    def without(self, band: int) -> "Cost":
        """Return the cost with one band, counted through all DICFs, left out."""
        firsts = np.cumsum([0] + [len(each.k) for each in self.bands])
        kept = [
            each.take(np.arange(first, first + len(each.k)) != band)
            for first, each in zip(firsts, self.bands, strict=False)
        ]
        return replace(self, bands=[each for each in kept if len(each.k)])


def measure_misfit(cost: Cost, point: np.ndarray) -> tuple[float, float]:
    """Return the root mean square of measured minus model ISF, and of the noise in it."""
    # Under plain weights the residuals are those that a plot shows.
    plain = [replace(each, whitening=None) for each in cost.bands]
    cost, rise, noise = replace(cost, bands=plain, ways=None), 0.0, 0.0
    for bands, f in zip(cost.bands, cost.isfs(point), strict=True):
        rise += np.sum((bands.weights * np.ptp(bands.g, axis=1)[:, None]) ** 2)
        if blocks := len(bands.left_out):
            noise += (blocks - 1) * cost.band_residuals(bands, f, bands.left_out).var(axis=0).sum()
        else:
            noise += np.sum((bands.weights * bands.scatter[:, None]) ** 2)
    return float(np.sqrt(cost.total(point) / rise)), float(np.sqrt(noise / rise))


def clearly_worse(costs: np.ndarray, best: np.ndarray, by: float = _LEAST_EXCESS) -> np.ndarray:
    """Return whether `costs` (…, band) are consistently above `best`, on average by exp(`by`).

    Both are each band's mean squared weighted residual. Lags are too strongly correlated for χ² or
    an information criterion, so the bands of k are the observations of a paired t-test.
    """
    excess, bands = np.log((costs + _FLOOR) / (best + _FLOOR)), len(best)
    margin = stdtrit(bands - 1, _CONFIDENCE) * excess.std(axis=-1, ddof=1) / np.sqrt(bands)
    return excess.mean(axis=-1) > np.maximum(margin, by)
