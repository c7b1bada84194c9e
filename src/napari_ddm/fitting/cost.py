"""The residuals of g = A(k)[1 − f(k, τ)] + B(k), with A and B solved for at every step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import j0, stdtrit

from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.coordinates import STUCK, Coordinates, Form
from napari_ddm.fitting.result import Curves
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job
from napari_ddm.models.model import Model, Values

_PLATEAU_LAGS = 5
STEP = 1e-4
# How far the spectra of stuck and of swimming cells may differ in shape.
_LIKENESS = 0.1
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
        part = f[:, np.searchsorted(tau, each.tau)][np.searchsorted(k, each.nodes)]
        if each.drift:
            part *= j0(each.drift * each.nodes[..., None] * each.tau)
        isfs.append(part.mean(axis=1) * np.exp(-each.loss * each.tau))
    return isfs


def levels(
    f: np.ndarray,
    g: np.ndarray,
    weights: np.ndarray,
    amplitudes: str,
    known_noise: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return A and B of each band, by linear least squares or from the plateaus of g."""
    if amplitudes == "plateaus":
        noise = g[..., 0] if known_noise is None else known_noise
        return g[..., -_PLATEAU_LAGS:].mean(axis=-1) - noise, noise
    if known_noise is not None:
        rise = weights**2 * (1 - f)
        amplitude = np.vecdot(rise, g - known_noise[:, None]) / (np.vecdot(rise, 1 - f) + 1e-300)
        return amplitude, known_noise
    share = weights**2 / (weights**2).sum(axis=-1, keepdims=True)
    mean_f = np.vecdot(share, f)
    centred = mean_f[:, None] - f
    amplitude = np.vecdot(share * centred, g) / (np.vecdot(share * centred, centred) + 1e-20)
    return amplitude, np.vecdot(share, g) - amplitude * (1 - mean_f)


def band_levels(
    bands: Bands, f: np.ndarray, g: np.ndarray, amplitudes: str = "fitted"
) -> tuple[np.ndarray, np.ndarray]:
    """Return A and B of each band under its own weights, be they plain or a whitening."""
    if bands.whitening is None:
        return levels(f, g, bands.weights, amplitudes, bands.known_noise)
    rise, flat = np.moveaxis(bands.weighted(np.stack([1 - f, np.ones_like(f)], axis=-1)), -1, 0)
    white = bands.weighted(g[..., None])[..., 0]
    if bands.known_noise is not None:
        amplitude = np.vecdot(rise, white - bands.known_noise[:, None] * flat)
        return amplitude / (np.vecdot(rise, rise) + 1e-300), bands.known_noise
    along = flat / np.vecdot(flat, flat)[:, None]
    across = rise - np.vecdot(along, rise)[:, None] * flat
    amplitude = np.vecdot(across, white) / (np.vecdot(across, across) + 1e-300)
    return amplitude, np.vecdot(along, white - amplitude[..., None] * rise)


@dataclass(frozen=True, eq=False)
class Cost:
    """The weighted residuals of `model` on `bands`, as a function of a point of `space`.

    Attributes:
        sampling: How the bands' residuals change when the cells in view differ from the culture by
            one standard deviation, in each of several independent ways, (residual, way). Like A
            and B, those deviations are solved for at every step.
    """

    model: Model
    space: Coordinates
    bands: list[Bands]
    amplitudes: str
    job: Job
    sampling: np.ndarray | None = None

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
        amplitude, noise = band_levels(bands, f, g, self.amplitudes)
        misses = amplitude[..., None] * (1 - f) + noise[..., None] - g
        return bands.weighted(misses[..., None]).reshape(*g.shape[:-2], -1)

    def residuals(self, point: np.ndarray, **changed: float) -> np.ndarray:
        """Return the bands' weighted residuals, then those of priors, static image and sampling."""
        pairs = list(zip(self.bands, self.isfs(point, **changed), strict=True))
        own = np.concatenate([self.band_residuals(b, f, b.g) for b, f in pairs])
        others = [self.space.priors(point)]
        if STUCK in self.space.names:
            stuck = self.space.named(point)[STUCK]
            others += [_static_residuals(b, f, stuck) for b, f in pairs if b.power is not None]
        if self.sampling is not None:
            others.append(-self._deviations @ own)
            own = own + self.sampling @ others[-1]
        return np.concatenate([own, *others])

    @cached_property
    def _deviations(self) -> np.ndarray:
        ways = np.asarray(self.sampling)
        return np.linalg.solve(ways.T @ ways + np.eye(ways.shape[1]), ways.T)

    def total(self, point: np.ndarray) -> float:
        """Return the sum of the squared residuals."""
        return float(np.sum(self.residuals(point) ** 2))

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """Return d residuals / d point, by differences that stay within the bounds."""
        here = self.residuals(point)
        steps = np.where(point + STEP > self.space.high, -STEP, STEP)
        moved = [self.residuals(point + shift) - here for shift in np.diag(steps)]
        return np.reshape(moved, (len(point), len(here))).T / steps

    def thinned(self, keep: int) -> "Cost":
        """Return a cheap likeness with about `keep` bands, for telling starting points apart."""
        stride = max(1, round(sum(len(each.k) for each in self.bands) / keep))
        if stride == 1:
            return self
        kept = [
            each.take(slice((len(each.k) - 1) % stride // 2, None, stride)) for each in self.bands
        ]
        single = [replace(each, nodes=each.nodes.mean(axis=1, keepdims=True)) for each in kept]
        return replace(self, bands=single, sampling=None)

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
    cost, rise, noise = replace(cost, bands=plain, sampling=None), 0.0, 0.0
    for bands, f in zip(cost.bands, cost.isfs(point), strict=True):
        rise += np.sum((bands.weights * np.ptp(bands.g, axis=1)[:, None]) ** 2)
        if blocks := len(bands.left_out):
            noise += (blocks - 1) * cost.band_residuals(bands, f, bands.left_out).var(axis=0).sum()
        else:
            noise += np.sum((bands.weights * bands.scatter[:, None]) ** 2)
    return float(np.sqrt(cost.total(point) / rise)), float(np.sqrt(noise / rise))


def static_error(bands: Bands) -> np.ndarray:
    """Return the relative error of the cells' power in each band of the static image.

    A frozen pattern is one draw of a speckle, and no two groups of cells look quite alike.
    """
    return np.hypot(bands.speckle, _LIKENESS)


def _static_residuals(bands: Bands, f: np.ndarray, stuck: float) -> np.ndarray:
    """Compare the images' power, where it is trusted, with A / (1 − stuck) + B."""
    (amplitude, noise), power = band_levels(bands, f, bands.g), np.asarray(bands.power)
    moving = amplitude / (power - noise)
    return ((moving / (1 - stuck) - 1) / static_error(bands))[np.isfinite(power)]


def clearly_worse(costs: np.ndarray, best: np.ndarray, by: float = _LEAST_EXCESS) -> np.ndarray:
    """Return whether `costs` (…, band) are consistently above `best`, on average by exp(`by`).

    Both are each band's mean squared weighted residual. Lags are too strongly correlated for χ² or
    an information criterion, so the bands of k are the observations of a paired t-test.
    """
    excess, bands = np.log((costs + _FLOOR) / (best + _FLOOR)), len(best)
    margin = stdtrit(bands - 1, _CONFIDENCE) * excess.std(axis=-1, ddof=1) / np.sqrt(bands)
    return excess.mean(axis=-1) > np.maximum(margin, by)
