"""The directions that a cell can swim in, on a sphere or in a plane, and their harmonics.

A function of the direction is expanded in orthonormal harmonics of its angle θ to k: Legendre
polynomials of cos θ on the sphere, and cosines of mθ in the plane. Cells that circle tell left
from right, and need exp(imθ) with m of both signs.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import eval_legendre, jv, spherical_jn

from napari_ddm.models.model import Phase

# Rods longer than about five wavelengths would need more, and scatter next to nothing.
_MOST_ROD_ORDERS = 20


@dataclass(frozen=True)
class Directions:
    """The directions in 2 or 3 `dimensions`; `signed` asks for orders of both signs."""

    dimensions: int
    signed: bool = False

    def couplings(self, orders: np.ndarray) -> np.ndarray:
        """Return the element of cos θ between each of `orders` and the one below."""
        if self.signed:
            return np.full(len(orders), 0.5)
        if self.dimensions == 2:
            return np.select([orders == 0, orders == 1], [0.0, math.sqrt(0.5)], 0.5)
        return orders / np.sqrt(np.abs(4.0 * orders**2 - 1))

    def damping(self, orders: np.ndarray) -> np.ndarray:
        """Return the rate at which rotational diffusion damps each order, per D_r."""
        return orders * (orders + self.dimensions - 2.0)

    def kept_by_turn(self, phase: Phase, orders: np.ndarray) -> np.ndarray:
        """Return what the turn with which `phase` begins leaves of each order."""
        if not phase.moving:
            return np.ones(len(orders))
        if not phase.exact_turn:  # Henyey-Greenstein, or the wrapped Cauchy distribution
            return phase.cosine ** np.abs(orders).astype(float)
        if self.dimensions == 2:
            return np.cos(orders * math.acos(phase.cosine))
        return eval_legendre(orders, phase.cosine)

    def even_harmonics(self, count: int, cosine: np.ndarray) -> np.ndarray:
        """Return the first `count` harmonics of even order at each `cosine`, as (…, order)."""
        orders = 2 * np.arange(count)
        if self.dimensions == 2:
            return np.sqrt(2.0 - (orders == 0)) * np.cos(orders * np.arccos(cosine)[..., None])
        return np.sqrt(2 * orders + 1) * eval_legendre(orders, cosine[..., None])

    def quadrature(self, count: int, reach: np.ndarray | float = 1.0) -> tuple[np.ndarray, ...]:
        """Return cosines from 0 to `reach` and weights that average an even function of cos θ."""
        nodes, weights = _gauss(count)
        if self.dimensions == 3:
            return np.multiply.outer(reach, nodes), np.multiply.outer(reach, weights)
        angle = np.arcsin(reach)
        return np.sin(np.multiply.outer(angle, nodes)), np.multiply.outer(
            angle / np.pi, 2 * weights
        )

    def rod(self, k: np.ndarray, length: float) -> np.ndarray:
        """Return the even harmonics (k, order) of a rod's amplitude sinc(kL cos θ / 2), of norm 1.

        Signed orders run from the most negative to the most positive.
        """
        if length == 0:
            return np.ones((len(k), 1))
        return _rod(self, (k * length / 2).tobytes())


def rod_power(along: np.ndarray, length: float) -> np.ndarray:
    """Return the power that a thin rod scatters, relative to a point, where k is `along` it."""
    return np.sinc(along * length / (2 * np.pi)) ** 2


@lru_cache(maxsize=8)
def _rod(directions: Directions, phases: bytes) -> np.ndarray:
    half = np.frombuffer(phases)
    orders = np.arange(0, min(half.max() + 3.5, _MOST_ROD_ORDERS), 2).astype(int)
    along, weights = _gauss(len(orders) + 6)
    x = np.multiply.outer(half, along)[..., None]
    if directions.dimensions == 3:
        waves = np.sqrt(2 * orders + 1) * spherical_jn(orders, x)
    else:
        waves = jv(orders, x) * (1.0 if directions.signed else np.sqrt(2.0 - (orders == 0)))
    amplitudes = (-1.0) ** (orders // 2) * (weights @ waves)
    if directions.signed:
        amplitudes = np.c_[amplitudes[:, :0:-1], amplitudes]
    return amplitudes / np.linalg.norm(amplitudes, axis=1, keepdims=True)


@lru_cache(maxsize=64)
def _gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
