"""The Schulz distribution of speeds: the propagator of a straight run, and averages over it."""

import math
from collections.abc import Callable

import numpy as np

from napari_ddm.compiled import kernel
from napari_ddm.models.solvers.weeks import TOLERANCE

_SINGLE_SPEED = 1e-4
_TAIL = 12.0
_SPACING = 0.05


def schulz_order(speed: float, speed_sd: float) -> float:
    """Return Z + 1 = v̄²/σ², which is infinite for a single speed."""
    return math.inf if speed_sd <= _SINGLE_SPEED * speed else (speed / speed_sd) ** 2


@kernel
def mean_sinc(x: float, order: float) -> float:
    """Return ⟨sin(kvτ)/(kvτ)⟩ over Schulz speeds, at x = k v̄ τ and `order` Z + 1."""
    if x < 1e-8:
        return 1.0
    if math.isinf(order):
        return math.sin(x) / x
    z, xi = order - 1, x / order
    decay = 0.5 * z * math.log1p(xi * xi)
    if decay > 40:
        return 0.0
    angle = math.atan(xi)
    return (angle if abs(z) < 1e-9 else math.sin(z * angle) / z) * math.exp(-decay) / xi


@kernel
def straight_run(u: np.ndarray, tau: np.ndarray, order: float) -> np.ndarray:
    """Return the ISF (u, tau) of straight, isotropic runs, where u = k v̄ in rad/s."""
    f = np.empty((len(u), len(tau)))
    for i in range(len(u)):
        for j in range(len(tau)):
            f[i, j] = mean_sinc(u[i] * tau[j], order)
    return f


def speed_quadrature(
    u: np.ndarray, order: float, spacing: float, slowest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes kv and weights (u, node) that average over speeds, for each u = k v̄.

    The nodes are at most `spacing` apart in log(kv), where the trapezoidal rule converges
    geometrically, and all u share them. Cells with kv below `slowest` count as standing still.
    """
    if math.isinf(order):
        return u, np.eye(len(u))
    step = min(spacing, 0.8 / math.sqrt(order))
    width = math.sqrt(2 * _TAIL / order)
    low, high = -width - _TAIL / order, math.log1p(width + _TAIL / order)
    slowest = min(slowest, 1e-3 * u.min())
    reach = np.arange(max(low, math.log(slowest / u.max())) // step, high // step + 2)
    centre = np.log(u / u[0])
    lattice = step * np.unique(np.rint(centre / step)[:, None] + reach)
    lattice = lattice[u[0] * np.exp(lattice) > slowest]
    y = lattice - centre[:, None]
    normalisation = order * math.log(order) - order - math.lgamma(order)
    weights = step * np.exp(normalisation + order * (y - np.expm1(y)))
    if u.min() * math.exp(low) > slowest:
        return u[0] * np.exp(lattice), weights / weights.sum(axis=1, keepdims=True)
    return np.r_[slowest, u[0] * np.exp(lattice)], np.c_[1 - weights.sum(axis=1), weights]


def average_over_cells(
    turned: Callable[[np.ndarray, np.ndarray], np.ndarray],
    u: np.ndarray,
    tau: np.ndarray,
    order: float,
) -> np.ndarray:
    """Return the part (u, tau) of the ISF from cells that turn, and each keep their own speed.

    The run that fills a whole lag holds nearly all the oscillation, and is averaged exactly
    elsewhere. The rest depends on k and v only through kv, so one table serves every k. `turned` is
    also told the error allowed at each kv, which is larger for speeds that few cells have.
    """
    nodes, weights = speed_quadrature(u, order, _SPACING, 1e-2 / tau.max())
    weight = np.abs(weights).max(axis=0)
    tolerance = TOLERANCE * np.clip(0.3 * weight.max() / (weight + 1e-300), 1, 1e3)
    return weights @ turned(nodes, tolerance)
