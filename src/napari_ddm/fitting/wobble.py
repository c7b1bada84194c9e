"""How the wobble of swimming bacteria can change their ISF, whatever its frequencies.

A body that circles its path at the radius r multiplies the ISF of a run by about
1 − k²r²(1 − μ²)[1 − c(τ)]/2, where μ is the cosine between path and k, and c(τ) the mean of
cos 2πfτ over the cells. Nobody asks for c, so it is no parameter: any c of such frequencies is
allowed for as if it were noise. The frame rate may alias it, and the exposure only weakens it.
"""

import numpy as np

from napari_ddm.fitting.bands import Bands
from napari_ddm.models.model import Model, Values
from napari_ddm.models.solvers.directions import rod_power
from napari_ddm.models.solvers.straight_runs import direction_weights

# In Hz: the bodies of bacteria turn at these rates.
_SLOWEST, _FASTEST = 7.0, 45.0
# In s: cells of different frequencies are out of step after about this long.
_OUT_OF_STEP = 0.12
USUAL, LARGEST = 0.3**2 / 2, 0.7**2 / 2
"""The usual and the largest r²/2 in µm²."""
# Curves that hold less than this share of the largest variance are dropped.
_FAINT = 1e-4
# The spread of speeds hardly matters here, so one Schulz order serves all.
_ORDER, _DIRECTIONS = 12.0, 4


def wobble_curves(model: Model, values: Values, bands: Bands) -> list[np.ndarray]:
    """Return the curves (term, band, tau) by which f may change per r²/2, in families.

    The first is the lasting blur. The others oscillate, and the data decide how large each is.
    """
    k, tau = bands.k, bands.tau
    cosines, mean, weights = direction_weights(
        int(model.geometry[0]), np.outer(k * values["speed"], tau), _ORDER, _DIRECTIONS
    )
    rod = rod_power(np.outer(k, cosines), values.get("cell_length", 0.0))
    rod /= (rod @ mean)[:, None]
    run = np.mean([values[name] for name in model.run_times] or np.inf)
    lasting = np.exp(-np.outer(values["diffusivity"] * k**2 + 1 / run, tau))
    size = values["motile_fraction"] * k[:, None] ** 2 * lasting
    across, along = (
        size * np.vecdot(weights, (rod * w)[:, None]) for w in (1 - cosines**2, cosines**2)
    )
    brief, steady = _oscillations(tau, _OUT_OF_STEP), _oscillations(tau, np.inf)
    # A wobble of finite size has overtones, and a rod also swings its ends.
    overtones = USUAL * k[:, None] ** 2 * across * _oscillations(tau, _OUT_OF_STEP, 2)
    return [across[None], brief * across, steady * across, overtones, brief * along]


def _oscillations(tau: np.ndarray, lifetime: float, harmonic: int = 1) -> np.ndarray:
    """Return the principal curves (term, 1, tau) of a c(τ) with a random spectrum."""

    def mean_cosine(t: np.ndarray) -> np.ndarray:
        t = harmonic * t
        return np.sinc((_FASTEST - _SLOWEST) * t) * np.cos(np.pi * (_FASTEST + _SLOWEST) * t)

    fading = np.exp(-tau / lifetime)
    covariance = mean_cosine(np.subtract.outer(tau, tau)) + mean_cosine(np.add.outer(tau, tau))
    variances, curves = np.linalg.eigh(np.outer(fading, fading) * covariance / 2)
    kept = variances > _FAINT * variances.max()
    return (curves[:, kept] * np.sqrt(variances[kept])).T[:, None]
