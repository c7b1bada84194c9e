"""The residuals of g = A(k)[1 − f(k, τ)] + B(k), with A and B solved for at every step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import j0, stdtrit

from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.result import Curves
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job
from napari_ddm.models.model import Model, Values

_PLATEAU_LAGS = 5
STEP = 1e-4
_CONFIDENCE = 0.995
# No data resolve mean squared weighted residuals below this, nor a mean change below that.
_FLOOR, _LEAST_EXCESS = 1e-2, 0.05


def model_isfs(model: Model, values: Values, sets: Sequence[Bands | Curves]) -> list[np.ndarray]:
    """Return f (band, tau) on each set of bands. All share one grid, so swimming is solved once.

    A drift u multiplies f by cos(k·u τ), whose mean over a ring is J₀(kuτ).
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
        isfs.append(part.mean(axis=1))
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


@dataclass(frozen=True, eq=False)
class Cost:
    """The weighted residuals of `model` on `bands`, as a function of a point of `space`."""

    model: Model
    space: Coordinates
    bands: list[Bands]
    amplitudes: str
    job: Job

    @classmethod
    def of(cls, model: Model, settings: FitSettings, bands: list[Bands], job: Job) -> "Cost":
        """Return the cost of a model as measured, in the parameters that `settings` leave free."""
        return cls(model, Coordinates(model, settings, bands), bands, settings.amplitudes, job)

    @property
    def band_of_residual(self) -> np.ndarray:
        """For each residual the number of its band, counted through all DICFs; −1 for a prior."""
        lags = np.concatenate([np.full(len(each.k), len(each.tau)) for each in self.bands])
        return np.r_[np.repeat(np.arange(len(lags)), lags), np.full(len(self.space.cells), -1)]

    def isfs(self, point: np.ndarray, **changed: float) -> list[np.ndarray]:
        """Return the model's f on each DICF's bands, perhaps with some parameters `changed`."""
        self.job.check()
        values = self.space.values(point) | changed
        return model_isfs(self.model, values, self.space.adjusted(point, self.bands))

    def band_residuals(self, bands: Bands, f: np.ndarray, g: np.ndarray) -> np.ndarray:
        """Return the weighted residuals of `g` (…, band, tau), flattened over band and tau."""
        amplitude, noise = levels(f, g, bands.weights, self.amplitudes, bands.known_noise)
        residuals = bands.weights * (amplitude[..., None] * (1 - f) + noise[..., None] - g)
        return residuals.reshape(*g.shape[:-2], -1)

    def residuals(self, point: np.ndarray) -> np.ndarray:
        """Return all weighted residuals: those of the bands, then those of the space's priors."""
        pairs = zip(self.bands, self.isfs(point), strict=True)
        return np.concatenate(
            [*(self.band_residuals(b, f, b.g) for b, f in pairs), self.space.priors(point)]
        )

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
        return replace(self, bands=single)

    def without(self, band: int) -> "Cost":
        """Return the cost with one band, counted through all DICFs, left out."""
        firsts = np.cumsum([0] + [len(each.k) for each in self.bands])
        kept = [
            each.take(np.arange(first, first + len(each.k)) != band)
            for first, each in zip(firsts, self.bands, strict=False)
        ]
        return replace(self, bands=[each for each in kept if len(each.k)])


def clearly_worse(costs: np.ndarray, best: np.ndarray, by: float = _LEAST_EXCESS) -> np.ndarray:
    """Return whether `costs` (…, band) are consistently above `best`, on average by exp(`by`).

    Both are each band's mean squared weighted residual. Lags are too strongly correlated for χ² or
    an information criterion, so the bands of k are the observations of a paired t-test.
    """
    excess, bands = np.log((costs + _FLOOR) / (best + _FLOOR)), len(best)
    margin = stdtrit(bands - 1, _CONFIDENCE) * excess.std(axis=-1, ddof=1) / np.sqrt(bands)
    return excess.mean(axis=-1) > np.maximum(margin, by)
