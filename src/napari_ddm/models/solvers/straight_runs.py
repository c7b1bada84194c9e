"""Straight runs, averaged over Schulz speeds and over directions that count unequally."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import j0

from napari_ddm.models.solvers.directions import Directions
from napari_ddm.models.solvers.speeds import straight_run

# A run's ringing is followed until the spread of speeds has damped it to this, or for this phase.
_DAMPED, _LAST_RING = 1e-6, 300.0
_PHASE_STEP, _LOG_STEP, _LAST_PHASE = 0.12, 0.05, 1e9


def plain_run(dimensions: int, u: np.ndarray, tau: np.ndarray, order: float) -> np.ndarray:
    """Return the ISF (u, tau) of points: ⟨sinc(kvτ)⟩ in space, and ⟨J₀(kvτ)⟩ in a plane."""
    if dimensions == 3:
        return straight_run(u, tau, order)
    x = np.outer(u, tau)
    return j0(x) if math.isinf(order) else _moments(2, order, 1)(x)[..., 0] / (1 + x)


def direction_weights(
    dimensions: int, x: np.ndarray, order: float, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return cosines μ, the weights of a mean over directions, and those (…, μ) of ⟨exp(−ixμ) ·⟩.

    `x` is k v̄ τ. Both are exact for even functions of μ with `count` harmonics, however large x is.
    """
    directions = Directions(dimensions)
    if dimensions == 2:
        cosines, mean = (
            np.cos(np.pi * (np.arange(count) + 0.5) / (2 * count)),
            np.ones(count) / count,
        )
    else:
        cosines, mean = (each[count:] for each in np.polynomial.legendre.leggauss(2 * count))
    harmonics = directions.even_harmonics(count, cosines) * mean[:, None]
    return cosines, mean, _moments(dimensions, order, count)(x) @ harmonics.T / (1 + x)[..., None]


@lru_cache(maxsize=8)
def _moments(dimensions: int, order: float, count: int) -> Callable[[np.ndarray], np.ndarray]:
    """Return (1 + x) ⟨harmonic × exp(−ixμv/v̄)⟩ as a function of x, for the even harmonics."""
    from scipy.interpolate import CubicSpline  # slow to load, and the default fit needs none

    order = min(order, 1e12)
    damped = order * math.sqrt(math.expm1(min(-2 * math.log(_DAMPED) / order, 50)))
    reach = min(damped, _LAST_RING)
    # A wide spread of speeds leaves no ringing, and steps may grow with x at once.
    ringing = reach if order > 8 else 4.0
    x = np.r_[
        0,
        np.exp(np.arange(math.log(min(order, 1) * _PHASE_STEP / 4), -_LOG_STEP, 2 * _LOG_STEP)),
        np.arange(1, ringing, _PHASE_STEP),
        np.exp(np.arange(math.log(ringing + _PHASE_STEP), math.log(_LAST_PHASE), _LOG_STEP)),
    ]
    directions = Directions(dimensions)
    nodes = 8 * math.ceil((reach / 2 + 2 * count + 20) / 8)
    cosines, weights = directions.quadrature(nodes, reach / np.maximum(x, reach))
    phase = x[:, None] * cosines
    waves = np.exp(-order / 2 * np.log1p((phase / order) ** 2)) * np.cos(
        order * np.arctan(phase / order)
    )
    if damped > reach:  # fade out what is cut off
        waves *= np.exp(-14 * (phase / reach) ** 12)
    moments = np.einsum("xn,xnh->xh", weights * waves, directions.even_harmonics(count, cosines))
    return CubicSpline(x, (1 + x)[:, None] * moments)
