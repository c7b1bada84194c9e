"""The covariance of g between lags, and the weights that follow from it.

Each Fourier mode is nearly a complex Gaussian process with the autocovariance
C(u) = A f(u)/2 + B δ(u)/2. For lags a and b in N frames, one mode's g then has the covariance

    Σ_u n(u) [C(u + a − b) − C(u + a) − C(u − b) + C(u)]² / ((N − a)(N − b))

where n(u) counts the starts t < N − a and s < N − b with t − s = u.
"""

from dataclasses import replace

import numpy as np
import scipy.fft

from napari_ddm.compiled import kernel
from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.windows import window_efficiency
from napari_ddm.fitting.bands import Bands, most_by_noise
from napari_ddm.fitting.k_choice.decays import window_of

# No model gives a point of g to better than this share of itself, nor than that share of A.
_RELATIVE_ACCURACY, _ABSOLUTE_ACCURACY = 3e-4, 2e-5
_LEAST_SCALE = 0.05
# More than sums in single precision can take from a variance, which must stay positive.
_ROUNDING = 1e-4
# Up to this share of k², the correction for a thin focus hardly depends on its shape.
_MOST_CORRECTION = 0.15


def with_covariance(bands: Bands, dicf: DICF, f: np.ndarray) -> Bands:
    """Return `bands` whitened by the covariance that g has if it is A (1 − f) + B.

    A table without its number of frames has only the diagonal, from the scatter of its points.
    """
    if not bands.counted:
        return bands.diagonal()
    (amplitude, noise, *_), count = bands.levels(f), len(bands.tau)
    assert dicf.block_pairs is not None
    interval = dicf.recording.frame_interval if dicf.recording else dicf.tau[0]
    interval = bands.tau[0] / max(1, round(bands.tau[0] / interval))
    lags = np.rint(bands.tau / interval).astype(np.int64)
    pairs = dicf.block_pairs.sum(axis=0)[np.isin(dicf.tau, bands.tau)]
    frames = int(max(dicf.recording.shape[0] if dicf.recording else 0, np.max(pairs + lags)))
    amplitude = np.maximum(amplitude, np.ptp(bands.g, axis=1) / 2)
    g = amplitude[:, None] * (1 - f) + np.maximum(noise, 0)[:, None]
    covariance = of_one_mode(lags, frames, f, amplitude, np.maximum(noise, 0))
    # Pairs that are missing no longer cancel between lags.
    diagonal = np.einsum("bii->bi", covariance)
    diagonal += g**2 * np.maximum(1 / pairs - 1 / (frames - lags), 0)
    # k and −k are one mode.
    covariance /= (bands.modes / 2 * window_efficiency(window_of(dicf)))[:, None, None]
    diagonal += (_RELATIVE_ACCURACY * g) ** 2 + (_ABSOLUTE_ACCURACY * amplitude[:, None]) ** 2
    # A fit with B below 0 is no process, and must not make the first lags look noisier than g is.
    scale = np.clip(1 + np.minimum(noise, 0)[:, None] / g, _LEAST_SCALE, 1)
    whitening = np.linalg.inv(np.linalg.cholesky(covariance)) / scale[:, None]
    return replace(bands, whitening=whitening, dof=np.full(len(f), count - 2.0))


def allowing_for_misfit(bands: Bands, residuals: np.ndarray, nodes: np.ndarray) -> Bands:
    """Return `bands` with the variance of each raised to that of its `residuals`, if larger.

    What a model misses is then allowed for as if it were noise. Bands also fade out where a thin
    focus has moved their `nodes` far, as the focus's unknown shape then decides the decay.
    """
    excess = np.sum(residuals**2, axis=1) / (len(bands.tau) - 2)
    if not bands.counted:  # a few numbers can't give a variance for each band
        excess = np.sum(residuals**2) / bands.dof.sum()
    excess = np.maximum(excess, 1)
    excess = excess * (1 + ((np.mean(nodes**2, axis=1) / bands.k**2 - 1) / _MOST_CORRECTION) ** 4)
    return replace(bands, whitening=(bands.whitening.T / np.sqrt(excess)).T, dof=bands.dof / excess)


def towards_plain_weights(bands: Bands, residuals: np.ndarray) -> tuple[Bands, np.ndarray]:
    """Add as much of the plain weights' variance as brings χ² down to that of noise.

    That is Paule and Mandel's estimate of a random effect. The covariance alone trusts the finest
    wiggles of a curve most, and so does badly with a model that misses them.
    """
    most = most_by_noise([bands])
    if not bands.counted or np.sum(residuals**2) <= most:
        return bands, residuals
    scaled = bands.whitening / bands.weights[:, None]
    sizes, axes = np.linalg.eigh(scaled @ scaled.mT)
    along = np.vecdot(axes.mT, residuals[:, None])
    shrunk = 1 / (1 + np.geomspace(1e-9, 1e3, 121)[:, None, None] * np.maximum(sizes, 0))
    costs = np.sum(along**2 * shrunk, axis=(1, 2))
    kept = shrunk[np.argmax(costs <= max(most, costs[-1]))]
    whitening = np.sqrt(kept)[..., None] * axes.mT @ bands.whitening
    dof = bands.dof * kept.mean(axis=1)
    return replace(bands, whitening=whitening, dof=dof), along * np.sqrt(kept)


def of_one_mode(
    lags: np.ndarray, frames: int, f: np.ndarray, amplitude: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """Return the covariance (band, lag, lag) of one mode's g, given f at `lags` in frames."""
    series = _autocovariances(lags, frames, f, noise / amplitude).astype(np.float32)
    found = np.array([summed_over_starts(each, lags, frames) for each in series])
    return found * (1 + _ROUNDING * np.eye(len(lags))) * amplitude[:, None, None] ** 2


def _autocovariances(lags: np.ndarray, frames: int, f: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return each band's C(u)/A for u from −frames to frames, given f at `lags`, and B/A."""
    from scipy.interpolate import CubicSpline  # slow to load

    known, place = np.unique(lags, return_index=True)
    u = np.arange(1, frames + 1)
    # Beyond the last lag, f keeps falling as it has on average.
    last = f[:, place[-1:]]
    beyond = last * np.abs(last) ** np.maximum(u / known[-1] - 1, 0)
    within = CubicSpline(np.log(known), f[:, place], axis=1)(np.log(np.clip(u, *known[[0, -1]])))
    within = 1 - (1 - within) * np.minimum(u / known[0], 1)
    series = np.c_[np.ones(len(f)), np.where(u > known[-1], beyond, within)]
    series[:, 0] += noise
    # Interpolation can leave a spectrum below 0, which no process has.
    series = scipy.fft.idct(np.maximum(scipy.fft.dct(series / 2, 1), 0), 1)
    return np.c_[series[:, :0:-1], series]


@kernel
def summed_over_starts(c: np.ndarray, lags: np.ndarray, frames: int) -> np.ndarray:
    """Return the module's formula for one C(u), given from u = −frames to frames."""
    covariance, ramp = np.empty((len(lags), len(lags))), np.arange(1, frames + 1).astype(c.dtype)
    for i, a in enumerate(lags):
        for j, b in enumerate(lags[: i + 1]):
            # u runs from b + 1 − N to N − a − 1, and the terms are even about its middle.
            count, most = 2 * frames - a - b - 1, ramp[frames - a - 1]
            both, later, earlier, same = c[a + 1 :], c[a + b + 1 :], c[1:], c[b + 1 :]
            total, n = ramp[0] - ramp[0], count // 2
            middle = count % 2 * most * (both[n] - later[n] - earlier[n] + same[n]) ** 2
            for n in range(count // 2):
                starts = ramp[n] if ramp[n] < most else most
                total += starts * (both[n] - later[n] - earlier[n] + same[n]) ** 2
            covariance[i, j] = covariance[j, i] = (2 * total + middle) / (most * (frames - b))
    return covariance
