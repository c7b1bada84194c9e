"""The mean squared displacement that all rings of a DICF have in common.

For Gaussian steps, g = A(k)[1 − exp(−k² m(τ)/4)] + B whatever the material. All rings are fitted
together, with m free at every lag: high k give the short lags and low k the long ones, and where
two rings overlap, one gives the other its A. B is one number for all k, as camera noise is, or
else a parabola in k; with one for each k, a constant could be added to m unseen.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from napari_ddm.fitting.bands import Bands, drift_factor
from napari_ddm.jobs import Job
from napari_ddm.particles.curve import Curve

# Steps are Gaussian to this share of the signal at best, and noise is white to this share.
_SIGNAL_ACCURACY, _NOISE_ACCURACY = 0.005, 0.002
# Where the data are silent about the focus, it is taken to add no more than this share to the
# middle k², as in any movie that can show motion in the plane.
_USUAL_DEFOCUS = 0.05
# The lowest g of any ring is itself uncertain, so B may exceed it this much.
_MOST_NOISE = 1.05
_FIRST_LAGS = 14
# Noise is taken to change with k only if that leaves less than this share of the cost.
_CLEARLY_BETTER = 0.5


@dataclass(frozen=True, eq=False)
class Displacement:
    """The outcome of the joint fit.

    Attributes:
        log_msd: ln of the MSD in the plane in µm², at each lag of the bands.
        noise: B of each band.
        defocus: What leaving the focus adds to k² at short lags.
        cost: The sum of the squared residuals.
    """

    log_msd: Curve
    noise: np.ndarray
    defocus: float
    cost: float


def gaussian_isf(k: np.ndarray, msd: np.ndarray, defocus: float) -> np.ndarray:
    """Return exp(−k² m/4) / √(1 + q² m/2), with lags last; the root is for a Gaussian focus."""
    return np.exp(-(k[..., None] ** 2) * msd / 4) / np.sqrt(1 + defocus * msd / 2)


class _Problem:
    """g as a function of a point: ln m of each lag, ln A of each band, B's terms, the defocus."""

    def __init__(self, bands: Bands, lowest_g: float, terms: int) -> None:
        self.bands, self.drift = bands, drift_factor(bands)
        self.lags, self.k = len(bands.tau), bands.nodes.mean(axis=1)
        self.noise_unit = max(lowest_g, 1e-12 * bands.g.max())
        self.focus_unit = _USUAL_DEFOCUS * float(np.median(self.k)) ** 2
        self.weights = _weights(bands, self.noise_unit)
        self.amplitudes, self.noise = slice(self.lags, -1 - terms), slice(-1 - terms, -1)
        self.shapes = self.noise_unit * np.vander(self.k / self.k[-1], terms, increasing=True)
        noise = [[0.0, _MOST_NOISE]] if terms == 1 else [[-np.inf, np.inf]] * terms
        if bands.known_noise is not None:
            noise = [[bands.known_noise[0] / self.noise_unit] * 2]
        msd = np.log([1e-6 / self.k[-1] ** 2, 60 / self.k[0] ** 2])
        amplitudes = np.log(np.outer(np.abs(bands.g).max(axis=1), [1e-6, 1e6]))
        focus = [0.0, np.inf if bands.unknown_depth else 0.0]
        self.low, self.high = np.vstack([[msd] * self.lags, amplitudes, noise, focus]).T

    def residuals(self, point: np.ndarray) -> np.ndarray:
        """Return the weighted residuals, (band, lag)."""
        msd, amplitude = np.exp(point[: self.lags]), np.exp(point[self.amplitudes])
        f = gaussian_isf(self.bands.nodes, msd, point[-1] * self.focus_unit).mean(axis=1)
        g = amplitude[:, None] * (1 - f * self.drift) + (self.shapes @ point[self.noise])[:, None]
        return self.weights * (g - self.bands.g)

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """Return d residuals / d point, (band, lag, parameter).

        A lag's m and a band's A each touch one column or row of g, so few differences give all.
        """
        here, step, count = self.residuals(point), 1e-5, len(self.k)
        by_lag, by_band, _, by_focus = (
            (self.residuals(point + step * part) - here)[..., None] / step
            for part in np.repeat(np.eye(4), [self.lags, count, self.shapes.shape[1], 1], axis=1)
        )
        spread = [by_lag * np.eye(self.lags), by_band * np.eye(count)[:, None]]
        by_noise = self.weights[..., None] * self.shapes[:, None]
        return np.dstack([*spread, by_noise, by_focus])

    def start(self) -> np.ndarray:
        """Take each band's top for its plateau, and m from the bands that are half way up."""
        g = self.bands.g
        noise = np.clip(
            0.95 * np.eye(self.shapes.shape[1])[0], self.low[self.noise], self.high[self.noise]
        )
        rise = np.maximum(g - noise[0] * self.noise_unit, 1e-5 * np.abs(g).max(axis=1)[:, None])
        amplitude = 1.1 * rise.max(axis=1, keepdims=True)
        decay = -np.log1p(-rise / amplitude)
        trust = (self.weights * (amplitude - rise) * decay) ** 2 * ((rise < 0.7 * amplitude) + 1e-6)
        log_msd = np.average(np.log(4 * decay / self.k[:, None] ** 2), axis=0, weights=trust)
        return np.clip(np.r_[log_msd, np.log(amplitude[:, 0]), noise, 0.01], self.low, self.high)


def _weights(bands: Bands, noise: float) -> np.ndarray:
    """Return 1 / error of g. Two pairs of frames differ only if a lag or a decay apart."""
    lag = bands.tau / bands.tau[0]
    pairs = 2 * lag[-1] - lag + 1
    alike = np.minimum(lag, 2 * bands.half_time[:, None] / bands.tau[0])
    g = np.maximum(bands.g, 1e-9 * bands.g.max())
    signal = np.maximum(g - noise, 0)
    # Each mode's mirror image repeats it, and a window halves their number again.
    variance = 4 * (g**2 + alike * signal**2) / (pairs * bands.modes[:, None])
    if not len(bands.left_out):
        # A table does not say how many frames are behind it, but its first lags show their scatter.
        first = np.abs(np.diff(bands.g[:, :_FIRST_LAGS], 4)) / 5.6
        variance += np.median(first, axis=1, keepdims=True) ** 2
    return (variance + (_SIGNAL_ACCURACY * signal) ** 2 + (_NOISE_ACCURACY * g) ** 2) ** -0.5


def fit_displacement(bands: Bands, lowest_g: float, job: Job) -> Displacement:
    """Fit the MSD at every lag to `bands`. `lowest_g`, the least g of any ring, limits B."""
    white = _solve(_Problem(bands, lowest_g, 1), job)
    if bands.known_noise is not None or len(bands.k) < 6:
        return white
    coloured = _solve(_Problem(bands, lowest_g, 3), job)
    possible = coloured.noise.min() > 0
    return coloured if possible and coloured.cost < _CLEARLY_BETTER * white.cost else white


def _solve(problem: _Problem, job: Job) -> Displacement:
    bands = problem.bands
    point, free = problem.start(), problem.low < problem.high
    prior = np.eye(len(point))[-1:, free]

    def residuals(numbers: np.ndarray) -> np.ndarray:
        job.check()
        point[free] = numbers
        return np.r_[problem.residuals(point).ravel(), point[-1]]

    def jacobian(numbers: np.ndarray) -> np.ndarray:
        point[free] = numbers
        return np.r_[problem.jacobian(point)[..., free].reshape(bands.g.size, -1), prior]

    bounds = (problem.low[free], problem.high[free])
    point[free] = least_squares(residuals, point[free], jacobian, bounds, ftol=1e-6, max_nfev=150).x

    # Near the optimum the residuals are linear, so one Jacobian gives every refit.
    left, slopes = problem.residuals(point), problem.jacobian(point)[..., free]
    curvatures = slopes.transpose(0, 2, 1) @ slopes
    total = curvatures.sum(axis=0) + prior.T @ prior + 1e-6 * np.eye(free.sum())
    gradients = np.einsum("blp,bl->bp", slopes, left)
    shifts = [np.linalg.solve(total - curvatures, gradients[..., None])[..., 0]]
    if len(bands.left_out):
        changes = np.einsum("blp,nbl->pn", slopes, problem.weights * (bands.left_out - bands.g))
        shifts.append(np.linalg.solve(total, changes).T)
    lags = slice(problem.lags)
    log_msd = Curve(point[lags], tuple(point[lags] + each[:, lags] for each in shifts))
    # No jackknife moves a lag that no band feels, or sees noise that outlasts a stretch of the
    # movie, so the error is at least what the weights expect. A table's weights have no scale.
    expected = np.abs(np.diag(np.linalg.inv(total)))[lags]
    expected *= 1.0 if len(bands.left_out) else max(np.mean(left**2), 0.01)
    lacking = np.sqrt(np.maximum(expected - log_msd.error**2, 0))
    return Displacement(
        Curve(log_msd.value, (*log_msd.samples, log_msd.value + np.outer([-1, 1], lacking))),
        problem.shapes @ point[problem.noise],
        float(point[-1] * problem.focus_unit),
        float(np.sum(left**2)),
    )
