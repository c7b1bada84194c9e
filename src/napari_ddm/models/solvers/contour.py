"""Averages a Laplace transform over Schulz speeds and inverts it, both along slanted paths.

At one speed the transform has branch points at s = ±ikv, which make it slow to invert. The average
over speeds may instead be taken along a ray in the complex plane, which swings the upper branch
point to the left. A hyperbola then fits between it and the imaginary axis, on which exp(sτ) decays
(Weideman and Trefethen). About a hundred s and fifty speeds then serve all k and all lags.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

NARROWEST = 0.02
"""The least relative spread of speeds that is served; the cost grows as its inverse square."""

# Both quadratures are good to about exp(−_ACCURACY).
_ACCURACY = 13.0
# The ray's angle per relative spread, and at most: beyond these the speeds' density rings.
_SLANT, _MOST_SLANT = 2.2, 0.55
# How much of that angle goes to the hyperbola, the rest being its clearance.
_LEAN = 0.45
# Cells that move less than this many radians of phase by the last lag count as standing still.
_STILL = 3e-3


@dataclass(frozen=True)
class Contour:
    """The two paths for lags from `first_lag` to `last_lag`, with speeds at the angle `slant`."""

    slant: float
    first_lag: float
    last_lag: float

    @classmethod
    def of(cls, order: float, tau: np.ndarray) -> "Contour":
        """Return paths for this Schulz `order`. They change in steps, so tables can be reused."""
        steps = max(0, math.ceil(2 * math.log2(_MOST_SLANT * math.sqrt(order) / _SLANT) - 0.3))
        return cls(_MOST_SLANT * 2 ** (-steps / 2), float(tau.min()), float(tau.max()))

    @property
    def spacing(self) -> float:
        """The step between speeds in log(kv)."""
        return 2 * math.pi * (1 - _LEAN) * self.slant / _ACCURACY

    def hyperbola(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the upper half's nodes s and their weights ds."""
        return _hyperbola(self)

    def invert(self, transform: np.ndarray, tau: np.ndarray) -> np.ndarray:
        """Return f (…, tau) from its transform (…, s)."""
        return (transform @ self.inversion(tau)).imag

    def inversion(self, tau: np.ndarray) -> np.ndarray:
        """Return the matrix (s, tau) whose product with a transform has f as its imaginary part."""
        return _inversion(self, tau.tobytes())

    def speeds(self, steps: np.ndarray) -> np.ndarray:
        """Return kv at these steps along the ray."""
        return np.exp(self.spacing * steps + 1j * self.slant)

    def average(self, u: np.ndarray, order: float) -> tuple[range, np.ndarray]:
        """Return the steps along the ray and the weights (u, step) for each u = k v̄."""
        cosine = math.cos(self.slant)
        tail = _ACCURACY / order - math.log(cosine)
        low, high = -math.sqrt(2 * tail) - tail, math.log1p(math.sqrt(2 * tail) + tail)
        lowest = max(
            math.log(u.min() / cosine) + low, math.log(min(_STILL / self.last_lag, *u / 20))
        )
        highest = math.log(u.max() / cosine) + high
        steps = range(math.floor(lowest / self.spacing), math.ceil(highest / self.spacing))
        along = self.spacing * np.array(steps) - np.log(u)[:, None]
        # Narrow classes each have weight at only a few of the steps.
        counts = (along > low - self.spacing) & (along < high - math.log(cosine) + self.spacing)
        y, weights = along[counts] + 1j * self.slant, np.zeros(along.shape, complex)
        normalisation = order * math.log(order) - order - math.lgamma(order)
        weights[counts] = self.spacing * np.exp(normalisation + order * (y + 1 - np.exp(y)))
        weights[:, 0] += 1 - weights.sum(axis=1)
        return steps, weights


@lru_cache(maxsize=8)
def _hyperbola(contour: Contour) -> tuple[np.ndarray, np.ndarray]:
    lean, scale = _LEAN * contour.slant, 1 / contour.last_lag
    step = 2 * math.pi * lean / _ACCURACY
    end = math.acosh((1 + _ACCURACY / (scale * contour.first_lag)) / math.sin(lean))
    angle = 1j * np.arange(step / 2, end, step) - lean
    return scale * (1 + np.sin(angle)), 1j * step * scale * np.cos(angle)


@lru_cache(maxsize=8)
def _inversion(contour: Contour, lags: bytes) -> np.ndarray:
    s, ds = contour.hyperbola()
    return ds[:, None] / np.pi * np.exp(np.outer(s, np.frombuffer(lags)))
