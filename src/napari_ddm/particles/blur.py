"""Finds and undoes what the camera's exposure does to an MSD."""

import numpy as np

from napari_ddm.models.exposure import OFFSETS, SHARES
from napari_ddm.particles.curve import Curve, fit_line

# A shorter exposure lowers the first lag by under 5%, and a longer one than a frame is impossible.
_VISIBLE_EXPOSURE = (0.15, 1.2)


def apparent_exposure(tau: np.ndarray, curve: Curve) -> float | None:
    """Return the exposure T that makes diffusion read 4D(τ − T/3), if the first lags look so."""
    if (first := tau < 10.5 * tau[0]).sum() < 5:
        return None
    line, straight = fit_line(tau, curve, first)
    share = -3 * line.value[1] / line.value[0] / tau[0]
    low, high = _VISIBLE_EXPOSURE
    return float(min(share, 1) * tau[0]) if straight and low < share < high else None


def unblurred(tau: np.ndarray, blurred: np.ndarray, exposure: float) -> np.ndarray:
    """Solve blurred(τ) = ⟨m(τ + s)⟩ − ⟨m(|s|)⟩, with s the time between two exposed instants.

    Below the first lag m is taken to go on as a power of the lag, of at least 0.3 so that the
    iteration converges.
    """
    values, offsets = blurred, exposure * OFFSETS
    for _ in range(20):
        log = np.log(np.maximum(values, 1e-30))
        first, last = np.clip(np.diff(log) / np.diff(np.log(tau)), 0.3, 1)[[0, -1]]
        lags = np.r_[np.log(tau[0]) - 30, np.log(tau), np.log(tau[-1]) + 1]
        log = np.r_[log[0] - 30 * first, log, log[-1] + last]
        at = np.log(np.abs(np.r_[0, tau][:, None] + offsets))
        mean = np.exp(np.interp(at, lags, log)) @ SHARES
        values = values + blurred - (mean[1:] - mean[0])
    return values
