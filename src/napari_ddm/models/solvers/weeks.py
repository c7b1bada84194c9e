"""Inverse Laplace transforms: Weeks' series, and a Fourier series where that fails to converge."""

import math
from collections.abc import Callable

import numpy as np
import scipy.fft

from napari_ddm.compiled import kernel

Transform = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Returns f̂ as (row, s), given u = kv as (row,) and s as (row, s)."""

TOLERANCE = 1e-5
_MOST_TERMS = 4096
_EULER_TERMS = 15
_EULER_DAMPING = 18.4
_LAST_PHASE = 400


def invert(
    transform: Transform,
    u: np.ndarray,
    tau: np.ndarray,
    run_time: float,
    cycle: float,
    tolerance: np.ndarray | float = TOLERANCE,
) -> np.ndarray:
    """Return f(u, τ) to each u's `tolerance`.

    The mean times of a run and of a whole `cycle` only tell where f̂ is singular, which sets how
    fast Weeks' series converges.
    """
    shift = 1 / tau.max()
    turning = 1 / run_time + shift
    slowest = 1 / (3 * cycle / (u * run_time) ** 2 + cycle) + shift
    # This scale keeps the slow pole and the branch points at −1/run_time ± iu equally far away.
    scale = np.hypot(u, turning) * np.sqrt(slowest / np.maximum(turning - slowest, slowest))
    expected = 4 * (scale**2 + u**2 + turning**2) / (turning * scale)
    terms = 2 ** np.ceil(np.log2(np.clip(expected / 2, 32, 256))).astype(int)

    f, pending = np.empty((len(u), len(tau))), np.ones(len(u), bool)
    while (todo := pending & (terms <= _MOST_TERMS)).any():
        count = terms[todo].min()
        rows = np.flatnonzero(todo & (terms == count))
        f[rows], error = weeks(transform, u[rows], tau, shift, scale[rows], count)
        pending[rows] = ~(error < np.broadcast_to(tolerance, u.shape)[rows])
        terms[rows] *= 2
    for row in np.flatnonzero(pending):
        f[row] = fourier_series(transform, u[row], tau)
    return f


def weeks(
    transform: Transform,
    u: np.ndarray,
    tau: np.ndarray,
    shift: float,
    scale: np.ndarray,
    terms: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return f = exp((σ − b)τ) Σ aₙ Lₙ(2bτ), with σ = `shift` and b = `scale`, and its error.

    |exp(−x/2) Lₙ(x)| ≤ 1, so the last coefficients estimate the error at every lag at once.
    """
    circle = np.exp(1j * np.pi * (2 * np.arange(terms // 2) + 1) / terms)
    b = scale[:, None]
    upper = 2 * b / (1 - circle) * transform(u, shift + b * (1 + circle) / (1 - circle))
    twist = np.exp(-1j * np.pi * np.arange(terms) / terms)
    coefficients = 2 / terms * (twist * scipy.fft.fft(upper, terms)).real
    error = np.abs(coefficients[:, -terms // 8 :]).sum(axis=1) * math.exp(shift * tau.max())
    return _laguerre_sum(coefficients, 2 * b * tau) * np.exp(shift * tau), error


@kernel
def _laguerre_sum(coefficients: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return exp(−x/2) Σ aₙ Lₙ(x) by recurrence, rescaled on the way since Lₙ overflows."""
    total, lags = np.zeros(x.shape), x.shape[1]
    before, now, exponent = np.empty(lags), np.empty(lags), np.empty(lags)
    for row in range(len(x)):
        at, partial = x[row], total[row]
        for j in range(lags):
            before[j], now[j], exponent[j] = 0.0, 1.0, -at[j] / 2
        for n in range(coefficients.shape[1]):
            a, inverse = coefficients[row, n], 1 / (n + 1)
            for j in range(lags):
                partial[j] += a * now[j]
                before[j], now[j] = now[j], ((2 * n + 1 - at[j]) * now[j] - n * before[j]) * inverse
            if n % 16 == 15:
                for j in range(lags):
                    if abs(now[j]) > 1e100:
                        exponent[j] += math.log(abs(now[j]))
                        factor = 1 / abs(now[j])
                        before[j] *= factor
                        now[j] *= factor
                        partial[j] *= factor
        for j in range(lags):
            partial[j] *= math.exp(exponent[j])
    return total


def fourier_series(transform: Transform, u: float, tau: np.ndarray) -> np.ndarray:
    """Return f(τ) from the Bromwich integral, lag by lag, with Euler summation (Abate and Whitt).

    Each sum passes the branch point at iu, unless uτ is so large that its ringing has died away.
    """
    terms = 20 + (np.where(u * tau < _LAST_PHASE, u * tau, 0) / np.pi).astype(int)
    ends = np.cumsum(terms + _EULER_TERMS + 1)
    n = np.concatenate([np.arange(count + _EULER_TERMS + 1) for count in terms])
    s = (_EULER_DAMPING / 2 + 1j * np.pi * n) / np.repeat(tau, terms + _EULER_TERMS + 1)
    series = np.where(n == 0, 0.5, (-1.0) ** n) * transform(np.array([u]), s[None])[0].real
    binomial = np.array([math.comb(_EULER_TERMS, j) for j in range(_EULER_TERMS + 1)])
    sums = [np.cumsum(part)[-len(binomial) :] @ binomial for part in np.split(series, ends[:-1])]
    return math.exp(_EULER_DAMPING / 2) * np.array(sums) / (2**_EULER_TERMS * tau)


def unturned_run(u: np.ndarray, s: np.ndarray, run_time: float) -> np.ndarray:
    """Return the transform (row, s) of exp(−τ/run_time) sinc(uτ)."""
    return np.arctan(u[:, None] / (s + 1 / run_time)) / u[:, None]
