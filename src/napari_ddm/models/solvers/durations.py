"""Distributions of run and tumble durations."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import gammaincc, ndtr


class Duration(Protocol):
    """A distribution of durations in s. Any frozen `scipy.stats` distribution is one."""

    def mean(self) -> float: ...

    def sf(self, t: np.ndarray) -> np.ndarray:
        """Return the chance that the duration exceeds `t`."""
        ...


@dataclass(frozen=True)
class Gamma:
    """Gamma-distributed durations; `shape` is (mean / standard deviation)², 1 if exponential."""

    average: float
    shape: float = 1.0

    def mean(self) -> float:
        return self.average

    def sf(self, t: np.ndarray) -> np.ndarray:
        if self.average == 0:
            return np.zeros_like(t)
        x = t * (self.shape / self.average)
        return np.exp(-x) if self.shape == 1 else gammaincc(self.shape, x)


class LogNormal(Gamma):
    """Log-normal durations with the mean and variance of the same `Gamma`."""

    def sf(self, t: np.ndarray) -> np.ndarray:
        if self.average == 0:
            return np.zeros_like(t)
        variance = math.log1p(1 / self.shape)
        with np.errstate(divide="ignore"):
            return ndtr(-(np.log(t / self.average) + variance / 2) / math.sqrt(variance))


_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def time_beyond(duration: Duration, tau: np.ndarray) -> np.ndarray:
    """Return ⟨max(0, t − τ)⟩ in s: per cycle, the time from which a phase lasts another τ."""
    mean = float(duration.mean())
    if mean == 0:
        return np.zeros_like(tau)
    low, high = 1e-7 * mean, max(mean, tau.max())
    edges = np.union1d(np.geomspace(low, high, int(20 * math.log(high / low))), np.r_[0, tau])
    half = np.diff(edges)[:, None] / 2
    within = (half * duration.sf(edges[:-1, None] + half * (1 + _NODES))) @ _WEIGHTS
    return mean - np.r_[0, np.cumsum(within)][np.searchsorted(edges, tau)]
