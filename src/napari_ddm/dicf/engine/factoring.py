"""The cheapest passes for an FFT of a given length, and their tables."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

# Times per term, in units of a pass of fours. They only choose between ways that are all exact.
_PASS_COST = {2: 0.5, 3: 1.0, 4: 1.0}
_ODD_PASS_COST, _COST_PER_RADIX = 0.8, 0.21
_COPY_COST = 0.6


class AxisPlan(NamedTuple):
    """How to transform series of length n.

    A pass takes time in proportion to its radix. So a large prime factor p may come first, as a
    convolution of a length with small factors (Rader's method). If none does, the arrays from
    `powers` on are empty.

    Attributes:
        radices: The other factors of n, one per pass: odd primes, fours, and perhaps a two.
        roots: exp(−2πi j / n).
        place: Where each frequency ends up.
        powers: gᵏ mod p for k < p − 1, where g is a primitive root of p.
        response: What the convolution multiplies each of its frequencies by.
        inner_radices: The `radices` of the convolution's FFT.
        inner_roots: Its `roots`.
        inner_place: Its `place`.
    """

    radices: np.ndarray
    roots: np.ndarray
    place: np.ndarray
    powers: np.ndarray
    response: np.ndarray
    inner_radices: np.ndarray
    inner_roots: np.ndarray
    inner_place: np.ndarray

    @property
    def spare_lines(self) -> int:
        """The working space: one odd pass, and then the convolution's two series."""
        return int(max([0, *self.radices, *self.inner_radices])) + 2 * len(self.response)


@lru_cache
def plan_axis(n: int) -> AxisPlan:
    """Return the passes for series of length `n`. Its arrays are shared, so never change them."""
    radices = _radices(n)
    prime = max(radices, default=1)
    size = _convolution_size(prime)
    if not size:
        integers, numbers = np.empty(0, np.int64), np.empty(0, np.complex64)
        return AxisPlan(*_tables(radices), integers, numbers, integers, numbers, integers)
    radices.remove(prime)
    _, roots, place = _tables([prime, *radices])
    powers = _powers_of_primitive_root(prime)
    # Padding leaves the convolution cyclic in p − 1 if the other series is repeated to fill it.
    wave = np.exp(-2j * np.pi * powers[np.arange(size) % (prime - 1)] / prime)
    response = np.fft.ifft(wave).astype(np.complex64)
    rest = np.array(radices, np.int64)
    return AxisPlan(rest, roots, place, powers, response, *_tables(_radices(size)))


def _radices(n: int) -> list[int]:
    radices = []
    for radix in (4, 2, *range(3, math.isqrt(n) + 1, 2)):
        while n % radix == 0:
            radices.append(radix)
            n //= radix
    return sorted(radices + [n] * (n > 1), key=lambda radix: (radix % 2 == 0, radix == 2))


def _tables(radices: list[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the `radices`, `roots` and `place` of a plan with these passes."""
    n = span = math.prod(radices)
    frequency, place = np.arange(n), np.zeros(n, np.int64)
    for radix in radices:
        span //= radix
        frequency, digit = np.divmod(frequency, radix)
        place += digit * span
    roots = np.exp(-2j * np.pi * np.arange(n) / n).astype(np.complex64)
    return np.array(radices, np.int64), roots, place


def _pass_cost(radix: int) -> float:
    return _PASS_COST.get(radix, _ODD_PASS_COST + _COST_PER_RADIX * radix)


def _convolution_size(prime: int) -> int:
    """Return the best length for Rader's method, or 0 where a plain pass is cheaper."""
    if prime in _PASS_COST or prime == 1:
        return 0
    # Any other length must hold the series twice over. This range includes a power of two.
    sizes = [prime - 1, *range(2 * prime - 2, 4 * prime, 2)]
    costs = {0: prime * _pass_cost(prime)}
    for size in sizes:
        ffts = 2 * sum(map(_pass_cost, _radices(size)))
        costs[size] = size * (ffts + 2 * _COPY_COST) + prime * _COPY_COST
    return min(costs, key=costs.__getitem__)


def _powers_of_primitive_root(prime: int) -> np.ndarray:
    """Return 1, g, g², … mod `prime`, for the first g whose powers take every value but 0."""
    factors = {2, *(radix for radix in _radices(prime - 1) if radix % 2)}
    root = next(
        g for g in range(2, prime) if all(pow(g, (prime - 1) // f, prime) != 1 for f in factors)
    )
    return np.array([pow(root, k, prime) for k in range(prime - 1)], np.int64)
