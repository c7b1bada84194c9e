"""The Laplace transform of the propagator between the harmonics of a cell's direction.

A cell switches between two phases at constant rates. Swimming at u = kv couples neighbouring
orders, while rotational diffusion, circling and turns act on each order alone. The system is
therefore tridiagonal in 2×2 blocks, and is solved as a continued fraction from both ends. A phase
at rest couples no orders, and is eliminated first, which leaves numbers in place of the blocks.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from napari_ddm.compiled import kernel
from napari_ddm.models.model import Phase
from napari_ddm.models.solvers.directions import Directions

# The columns of a chain, which has one row per order: its coupling to the order below, each
# phase's rate of loss, the rate at which the other phase feeds it, and its curvature per u.
_COUPLING, _LOSS, _FEED, _CURVATURE, _COLUMNS = 0, 1, 3, 5, 7
# A block holds real and imaginary parts of four elements and of s, for this many s at once. With
# all offsets constant, the compiler can see that its loops vectorise.
_LANES, _S = 56, 4
_BLOCK = 10 * _LANES
# Where s outweighs u, each order returns (u/2s)² of what it gets, and those that would return less
# than exp(−this) are left out.
_NEGLIGIBLE = 8.0


@dataclass(frozen=True)
class Chain:
    """The system for `_propagator`: orders up to `top`, of which it returns up to `shown`."""

    phases: tuple[Phase, Phase]
    directions: Directions
    rotation: float
    top: int
    shown: int
    stride: int
    one_run: bool = False

    @property
    def orders(self) -> np.ndarray:
        return np.arange(-self.shown * self.directions.signed, self.shown + 1, self.stride)

    def solve(self, u: np.ndarray, s: np.ndarray, curvature: float = 0.0) -> np.ndarray:
        """Return the propagator (u, pair, s) of cells that circle at 1/kR = `curvature`.

        The pairs of orders are those of `np.triu_indices`, each with the mean of both its ways.
        """
        chain, speeds, shares = _rows(self)
        chain = chain * np.where(np.arange(_COLUMNS) < _CURVATURE, 1, curvature)
        first = (self.top - self.shown) * self.directions.signed
        count, blocks = len(self.orders), -(-len(s) // _LANES)
        lanes = s.take(np.arange(blocks * _LANES).reshape(blocks, _LANES), mode="clip")
        result = np.empty((len(u), count * (count + 1) // 2, len(s)), complex)
        depths = self._depths(np.abs(u) * np.abs(speeds).max(), lanes, curvature)
        solver = _propagator if speeds[1] else _propagator_with_rests
        solver(chain, speeds, shares, u, lanes, depths, first, count, self.stride, result)
        return result

    def _depths(self, u: np.ndarray, s: np.ndarray, curvature: float) -> np.ndarray:
        """Return how many orders beyond those shown count, for each block of s and each u."""
        least = np.maximum(s.real, np.abs(s.imag)).min(axis=1)
        ratio = np.outer(least, 1 / (u * (1 + curvature * (self.shown + _NEGLIGIBLE)) + 1e-300))
        decay = 2 * np.arccosh(np.maximum(ratio, 1))
        needed = 1 + np.ceil(_NEGLIGIBLE / (decay + 1e-3))
        return np.minimum(needed, self.top - self.shown).astype(np.int64)


@lru_cache(maxsize=64)
def _rows(system: Chain) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the chain for a curvature of 1, and each phase's speed and share of the time."""
    phases, directions = system.phases, system.directions
    orders = np.arange(-system.top * directions.signed, system.top + 1)
    rates = np.array([1 / phase.mean for phase in phases])
    speeds = np.array([phase.speed * phase.moving for phase in phases])
    kept = np.array([directions.kept_by_turn(phase, orders) for phase in phases])
    chain = np.empty((len(orders), _COLUMNS))
    chain[:, _CURVATURE:] = np.outer(orders, speeds)
    if phases[1].reverses:
        # Seen along the body's axis a reversal is a change of speed, alike for all orders.
        speeds[1], kept = -speeds[1], kept * (-1.0) ** orders
    if not phases[0].reverses:
        kept[0, [-1, 0] if directions.signed else -1] = 0
    chain[:, _COUPLING] = directions.couplings(orders)
    damping = system.rotation * directions.damping(orders)
    chain[:, _LOSS:_FEED] = rates + np.outer(damping, speeds != 0)
    chain[:, _FEED:_CURVATURE] = kept.T * rates[::-1] * (not system.one_run)
    first_share = 1.0 if system.one_run or not rates[0] else rates[1] / rates.sum()
    return chain, speeds, np.array([first_share, 1 - first_share])


@kernel
def _inverse(z: complex) -> complex:
    size = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * size, -z.imag * size)


@kernel
def _root(z: complex) -> complex:
    larger = math.sqrt((math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)) / 2) + 1e-150
    smaller = abs(z.imag) / (2 * larger)
    real, imag = (larger, smaller) if z.real >= 0 else (smaller, larger)
    return complex(real, math.copysign(imag, z.imag))


@kernel
def _endless(z: complex) -> complex:
    """Return 1/(z + 1/(z + …))."""
    inverse = _inverse(z)
    return 2 * inverse * _inverse(1 + _root(1 + 4 * inverse * inverse))


@kernel
def _get(block: np.ndarray, element: int, j: int) -> complex:
    return complex(block[2 * element * _LANES + j], block[(2 * element + 1) * _LANES + j])


@kernel
def _set(block: np.ndarray, j: int, a: complex, b: complex, c: complex, d: complex) -> None:
    block[j], block[_LANES + j] = a.real, a.imag
    block[2 * _LANES + j], block[3 * _LANES + j] = b.real, b.imag
    block[4 * _LANES + j], block[5 * _LANES + j] = c.real, c.imag
    block[6 * _LANES + j], block[7 * _LANES + j] = d.real, d.imag


@kernel
def _put(block: np.ndarray, element: int, j: int, z: complex) -> None:
    block[2 * element * _LANES + j], block[(2 * element + 1) * _LANES + j] = z.real, z.imag


@kernel
def _beyond(row: np.ndarray, speeds: np.ndarray, u: complex, t: np.ndarray) -> None:
    """Fill the block `t` with a continued fraction whose rows all equal `row`.

    It absorbs what reaches the highest order, where a fraction that just ended would reflect it.
    """
    per_first, per_second = _inverse(u * speeds[0] / 2), _inverse(u * speeds[1] / 2)
    for j in range(_LANES):
        a = _get(t, _S, j) + row[_LOSS] + 1j * u * row[_CURVATURE]
        d = _get(t, _S, j) + row[_LOSS + 1] + 1j * u * row[_CURVATURE + 1]
        # A function of a 2×2 matrix is linear in it, and fixed by its values at the eigenvalues.
        a, b = a * per_first, -row[_FEED] * per_first
        c, d = -row[_FEED + 1] * per_second, d * per_second
        gap = _root((a - d) * (a - d) / 4 + b * c) + 1e-9 * a
        upper, lower = _endless((a + d) / 2 + gap), _endless((a + d) / 2 - gap)
        slope = (upper - lower) * _inverse(2 * gap)
        level = (upper + lower) / 2 - slope * (a + d) / 2
        a, b, c, d = level + slope * a, slope * b, slope * c, level + slope * d
        _set(t, j, a * per_first, b * per_second, c * per_first, d * per_second)


@kernel
def _fold(row: np.ndarray, coupling: float, speeds: np.ndarray, u: complex, t: np.ndarray) -> None:
    """Add `row` to the continued fraction `t`, to which it has this `coupling`."""
    square = u * u * coupling**2
    aa, ab, bb = square * speeds[0] ** 2, square * speeds[0] * speeds[1], square * speeds[1] ** 2
    first = row[_LOSS] + 1j * u * row[_CURVATURE]
    second = row[_LOSS + 1] + 1j * u * row[_CURVATURE + 1]
    into_first, into_second = row[_FEED], row[_FEED + 1]
    for j in range(_LANES):
        s = _get(t, _S, j)
        a, b = s + first + aa * _get(t, 0, j), ab * _get(t, 1, j) - into_first
        c, d = ab * _get(t, 2, j) - into_second, s + second + bb * _get(t, 3, j)
        scale = _inverse(a * d - b * c)
        _set(t, j, d * scale, -b * scale, -c * scale, a * scale)


@kernel
def _pass_on(ends: np.ndarray, first: complex, second: complex, t: np.ndarray) -> None:
    """Move a column and a row of the propagator, two phases each, on to the next order."""
    for j in range(_LANES):
        a, b = first * _get(ends, 0, j), second * _get(ends, 1, j)
        c, d = first * _get(ends, 2, j), second * _get(ends, 3, j)
        t0, t1, t2, t3 = _get(t, 0, j), _get(t, 1, j), _get(t, 2, j), _get(t, 3, j)
        _set(ends, j, t0 * a + t1 * b, t2 * a + t3 * b, c * t0 + d * t2, c * t1 + d * t3)


@kernel
def _propagator(
    chain: np.ndarray,
    speeds: np.ndarray,
    shares: np.ndarray,
    u: np.ndarray,
    s: np.ndarray,
    depths: np.ndarray,
    first: int,
    count: int,
    stride: int,
    result: np.ndarray,
) -> None:
    """Fill `result` with the transform between `count` orders, `stride` apart from `first`.

    Cells start in the two phases by their `shares`, swim at `speeds` times u, and are counted in
    either phase at the end.
    """
    width = (count - 1) * stride + 1
    above = np.empty((width + 1, _BLOCK))
    t, below, ends = np.zeros(_BLOCK), np.zeros(_BLOCK), np.zeros(_BLOCK)
    p, q = shares[0], shares[1]
    for block in range(len(s)):
        for j in range(_LANES):
            _put(t, _S, j, s[block, j])
            _put(below, _S, j, s[block, j])
        for node in range(len(u)):
            top, bottom = first + width - 1 + depths[block, node], first - depths[block, node]
            _beyond(chain[top], speeds, u[node], t)
            for order in range(top - 1, first, -1):
                _fold(chain[order], chain[order + 1, _COUPLING], speeds, u[node], t)
                if order <= first + width:
                    for i in range(8 * _LANES):
                        above[order - first, i] = t[i]
            if first:
                _beyond(chain[bottom], speeds, u[node], below)
                for order in range(bottom + 1, first):
                    _fold(chain[order], chain[order, _COUPLING], speeds, u[node], below)
            pair = 0
            for here in range(width):
                row = chain[first + here]
                if here % stride == 0:
                    lower, upper = row[_COUPLING] ** 2, chain[first + here + 1, _COUPLING] ** 2
                    for i in range(8 * _LANES):
                        t[i] = lower * below[i] + upper * above[here + 1, i]
                    _fold(row, 1.0, speeds, u[node], t)
                    for j in range(_LANES):
                        a, b, c, d = _get(t, 0, j), _get(t, 1, j), _get(t, 2, j), _get(t, 3, j)
                        _set(ends, j, a * p + b * q, c * p + d * q, a + c, b + d)
                for there in range(here, width if here % stride == 0 else 0):
                    if there > here:
                        link = -1j * u[node] * chain[first + there, _COUPLING]
                        _pass_on(ends, link * speeds[0], link * speeds[1], above[there])
                    if there % stride == 0:
                        out, pair = result[node, pair, block * _LANES :], pair + 1
                        for j in range(min(_LANES, len(out))):
                            rising = _get(ends, 0, j) + _get(ends, 1, j)
                            out[j] = 0.5 * (rising + _get(ends, 2, j) * p + _get(ends, 3, j) * q)
                if here < width - 1:
                    _fold(row, row[_COUPLING], speeds, u[node], below)


@kernel
def _run_on(row: np.ndarray, square: complex, u: complex, t: np.ndarray) -> None:
    """`_fold` for a run alone. `t` holds the fraction, and then the rest's own propagator."""
    own, returned = row[_LOSS] + 1j * u * row[_CURVATURE], row[_FEED] * row[_FEED + 1]
    for j in range(_LANES):
        a = _get(t, _S, j) + own - returned * _get(t, 1, j) + square * _get(t, 0, j)
        _put(t, 0, j, _inverse(a))


@kernel
def _run_beyond(row: np.ndarray, u: complex, t: np.ndarray) -> None:
    """`_beyond` for a run alone."""
    own, returned = row[_LOSS] + 1j * u * row[_CURVATURE], row[_FEED] * row[_FEED + 1]
    per = _inverse(u / 2)
    for j in range(_LANES):
        _put(t, 0, j, _endless((_get(t, _S, j) + own - returned * _get(t, 1, j)) * per) * per)


@kernel
def _propagator_with_rests(
    chain: np.ndarray,
    speeds: np.ndarray,
    shares: np.ndarray,
    u: np.ndarray,
    s: np.ndarray,
    depths: np.ndarray,
    first: int,
    count: int,
    stride: int,
    result: np.ndarray,
) -> None:
    """`_propagator` where the second phase is a rest, and the first has the cell's own speed.

    With w = 1/(s + its rate), the run's own propagator G gives (1 + ending w) G (p + feed q w),
    and cells that are still in their first rest add q w.
    """
    width = (count - 1) * stride + 1
    above = np.empty((width + 1, 2 * _LANES))
    t, below = np.zeros(_BLOCK), np.zeros(_BLOCK)
    p, q, ending = shares[0], shares[1], chain[first, _FEED + 1]
    for block in range(len(s)):
        for j in range(_LANES):
            w = _inverse(s[block, j] + chain[0, _LOSS + 1])
            for each in (t, below):
                _put(each, _S, j, s[block, j])
                _put(each, 1, j, w)
        for node in range(len(u)):
            top, bottom = first + width - 1 + depths[block, node], first - depths[block, node]
            v = u[node]
            _run_beyond(chain[top], v, t)
            for order in range(top - 1, first, -1):
                _run_on(chain[order], v * v * chain[order + 1, _COUPLING] ** 2, v, t)
                if order <= first + width:
                    for i in range(2 * _LANES):
                        above[order - first, i] = t[i]
            if first:
                _run_beyond(chain[bottom], v, below)
                for order in range(bottom + 1, first):
                    _run_on(chain[order], v * v * chain[order, _COUPLING] ** 2, v, below)
            pair = 0
            for here in range(width):
                row = chain[first + here]
                if here % stride == 0:
                    lower, upper = row[_COUPLING] ** 2, chain[first + here + 1, _COUPLING] ** 2
                    for i in range(2 * _LANES):
                        t[i] = lower * below[i] + upper * above[here + 1, i]
                    _run_on(row, v * v, v, t)
                for there in range(here, width if here % stride == 0 else 0):
                    if there > here:
                        link, onward = -1j * v * chain[first + there, _COUPLING], above[there]
                        for j in range(_LANES):
                            _put(t, 0, j, link * _get(t, 0, j) * _get(onward, 0, j))
                    if there % stride == 0:
                        out, pair = result[node, pair, block * _LANES :], pair + 1
                        fed = q * (row[_FEED] + chain[first + there, _FEED]) / 2
                        still = q if there == here else 0.0
                        for j in range(min(_LANES, len(out))):
                            w = _get(t, 1, j)
                            out[j] = (1 + ending * w) * _get(t, 0, j) * (p + fed * w) + still * w
                if here < width - 1:
                    _run_on(row, v * v * row[_COUPLING] ** 2, v, below)


@kernel
def over_later_runs(
    run: np.ndarray, restart: np.ndarray, kept: np.ndarray, start: np.ndarray, end: np.ndarray
) -> np.ndarray:
    """Return end · (1 − restart run kept)⁻¹ run · start as (k, s): the sum over all later runs.

    `run` is (k, to, from, s), `restart` (s,), `kept` (order,), `start` (k, order, s) and `end`
    (k, order). The diagonal dominates, so the elimination needs no pivots.
    """
    rows, count, size = start.shape
    result = np.zeros((rows, size), np.complex128)
    system = np.empty((count + 1, count + 1, size), np.complex128)
    for row in range(rows):
        system[:] = 0
        for to in range(count):
            for source in range(count):
                for j in range(size):
                    system[to, source, j] = -restart[j] * kept[source] * run[row, to, source, j]
                    system[to, count, j] += run[row, to, source, j] * start[row, source, j]
            for j in range(size):
                system[to, to, j] += 1
                system[count, to, j] = -end[row, to]
        for pivot in range(count):
            for to in range(pivot + 1, count + 1):
                factor = system[to, pivot]
                for j in range(size):
                    factor[j] *= _inverse(system[pivot, pivot, j])
                for source in range(pivot + 1, count + 1):
                    changed, taken = system[to, source], system[pivot, source]
                    for j in range(size):
                        changed[j] -= factor[j] * taken[j]
        for j in range(size):
            result[row, j] = system[count, count, j]
    return result
