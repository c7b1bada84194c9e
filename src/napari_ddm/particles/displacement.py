"""The mean squared displacement that all rings of a DICF have in common.

For Gaussian steps, g = A(k)[1 − exp(−k² m(τ)/4)] + B whatever the material. All rings are fitted
together, with m free at every lag: high k give the short lags and low k the long ones, and where
two rings overlap, one gives the other its A. B is one number for all k, as camera noise is; with
one for each k, a constant could be added to m unseen.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from napari_ddm.fitting.bands import Bands, defocus, drift_factor
from napari_ddm.jobs import Job
from napari_ddm.particles.curve import Curve

# Neither white noise nor Gaussian steps hold to better than this share of g.
_MODEL_ACCURACY = 0.005
# A depth of field is fitted up to where it doubles k² in the middle of the range.
_MOST_DEFOCUS = 1.0


@dataclass(frozen=True, eq=False)
class Displacement:
    """The outcome of the joint fit.

    Attributes:
        log_msd: ln of the MSD in the plane in µm², at each lag of the bands.
        noise: B.
        misfit: Root mean square of measured minus fitted ISF.
        scatter: The part of that which noise explains.
    """

    log_msd: Curve
    noise: float
    misfit: float
    scatter: float


class _Problem:
    """The weighted residuals as a function of (ln m of each lag, ln A of each band, B, defocus)."""

    def __init__(self, bands: Bands, lowest_g: float, fit_focus: bool) -> None:
        self.bands, self.drift, self.weights = bands, drift_factor(bands), _weights(bands)
        self.lags, self.k = len(bands.tau), bands.nodes.mean(axis=1)
        self.unit = max(lowest_g, 1e-12 * bands.g.max())
        noise = (
            (0.0, 1.05) if bands.known_noise is None else (bands.known_noise[0] / self.unit,) * 2
        )
        middle = float(np.median(self.k)) ** 2
        self.focus_unit = middle
        limits = np.array([noise, (0.0, _MOST_DEFOCUS * fit_focus)])
        self.low = np.r_[
            np.full(self.lags, np.log(1e-7 / middle)), [-np.inf] * len(self.k), limits[:, 0]
        ]
        self.high = np.r_[
            np.full(self.lags, np.log(60 / self.k[0] ** 2)), [np.inf] * len(self.k), limits[:, 1]
        ]
        self.free = self.low < self.high

    def model(self, point: np.ndarray) -> np.ndarray:
        """Return g, (band, lag)."""
        msd, amplitude = np.exp(point[: self.lags]), np.exp(point[self.lags : -2])
        squares = self.bands.nodes**2
        if point[-1] > 0:
            squares = squares + defocus(
                self.bands.nodes, np.sqrt(10 / (point[-1] * self.focus_unit))
            )
        f = np.exp(-squares[..., None] * msd / 4).mean(axis=1) * self.drift
        return amplitude[:, None] * (1 - f) + point[-2] * self.unit

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """Return d residuals / d point, (band, lag, parameter).

        A lag's m and a band's A each touch one row or column of g, so four differences give all.
        """
        here, step, count = self.model(point), 1e-5, len(self.k)
        by_lag, by_band, by_noise, by_focus = (
            self.weights * (self.model(point + step * part) - here) / step
            for part in np.repeat(np.eye(4), [self.lags, count, 1, 1], axis=1)
        )
        by_lag, by_band = (
            by_lag[..., None] * np.eye(self.lags),
            by_band[..., None] * np.eye(count)[:, None],
        )
        return np.dstack([by_lag, by_band, by_noise, by_focus])

    def start(self) -> np.ndarray:
        """Take each band's top for its plateau, and m from the bands that are half way up."""
        noise = 0.9 * self.high[-2] if self.free[-2] else self.high[-2]
        rise = np.maximum(
            self.bands.g - noise * self.unit, 1e-6 * self.bands.g.max(axis=1)[:, None]
        )
        amplitude = 1.1 * rise.max(axis=1)
        msd = -4 * np.log1p(-rise / amplitude[:, None]) / self.k[:, None] ** 2
        trust = (self.weights * (amplitude[:, None] - rise) * msd * self.k[:, None] ** 2) ** 2
        trust *= (rise < 0.7 * amplitude[:, None]) + 1e-6
        log_msd = np.average(np.log(msd), axis=0, weights=trust)
        point = np.r_[log_msd, np.log(amplitude), noise, 1e-3]
        return np.clip(point, self.low, self.high)


def _weights(bands: Bands) -> np.ndarray:
    """Return 1 / error of g. Pairs of frames are independent only a lag or a decay apart."""
    lag = bands.tau / bands.tau[0]
    pairs = 2 * lag[-1] - lag + 1
    alike = 1 + np.minimum(lag, 2 * bands.half_time[:, None] / bands.tau[0])
    # Each mode's mirror image repeats it, and a window halves their number again.
    variance = 4 * alike / (pairs * bands.modes[:, None])
    g = np.maximum(bands.g, 1e-9 * bands.g.max())
    return 1 / (g * np.sqrt(variance + _MODEL_ACCURACY**2))


def fit_displacement(bands: Bands, lowest_g: float, fit_focus: bool, job: Job) -> Displacement:
    """Fit the MSD at every lag to `bands`. B can't exceed `lowest_g`, the least g of any ring."""
    problem = _Problem(bands, lowest_g, fit_focus)
    point, free = problem.start(), problem.free

    def residuals(numbers: np.ndarray) -> np.ndarray:
        job.check()
        point[free] = numbers
        return (problem.weights * (problem.model(point) - bands.g)).ravel()

    def jacobian(numbers: np.ndarray) -> np.ndarray:
        point[free] = numbers
        return problem.jacobian(point)[..., free].reshape(bands.g.size, -1)

    bounds = (problem.low[free], problem.high[free])
    found = least_squares(residuals, point[free], jacobian, bounds, ftol=1e-7, max_nfev=150)
    left = residuals(found.x).reshape(bands.g.shape)
    slopes = problem.jacobian(point)[..., free]

    # Near the optimum the residuals are linear, so one Jacobian gives every refit.
    curvatures = slopes.transpose(0, 2, 1) @ slopes
    gradients = np.einsum("blp,bl->bp", slopes, left)
    total = curvatures.sum(axis=0) + 1e-6 * np.eye(free.sum())
    shifts = [np.linalg.solve(total - curvatures, gradients[..., None])[..., 0]]
    to_isf = 1 / np.sum((problem.weights * np.ptp(bands.g, axis=1)[:, None]) ** 2)
    flat = slopes.reshape(bands.g.size, -1)
    if blocks := len(bands.left_out):
        changes = (problem.weights * (bands.left_out - bands.g)).reshape(blocks, -1)
        shifts.append(np.linalg.solve(total, flat.T @ changes.T).T)
        scatter = (blocks - 1) * (changes - shifts[-1] @ flat.T).var(axis=0).sum()
    else:
        scatter = np.sum((problem.weights * bands.scatter[:, None]) ** 2)
    # A lag that no band feels moves in no jackknife, so the fit's own curvature is a third error.
    own = np.sqrt(np.abs(np.diag(np.linalg.inv(total))) * max(np.mean(left**2), 1e-2))
    shifts.append(np.outer([-1, 1], own))
    log_msd = point[: problem.lags]
    return Displacement(
        Curve(log_msd, tuple(log_msd + each[:, : problem.lags] for each in shifts)),
        float(point[-2] * problem.unit),
        float(np.sqrt(np.sum(left**2) * to_isf)),
        float(np.sqrt(scatter * to_isf)),
    )
