"""The ISF of any gait with exponential durations, in space or in a plane, of points or rods.

A rod scatters with an amplitude a that depends on its direction, so the ISF is ⟨a(τ) exp(−ik·Δr)
a(0)⟩ / ⟨a²⟩: the propagator between the harmonics of a.

Its Laplace transform is found as follows. A cell switches between two phases at constant rates.
Swimming at u = kv couples neighbouring orders, while rotational diffusion, circling and turns act
on each order alone. The system is therefore tridiagonal in 2×2 blocks, and is solved as a continued
fraction from both ends.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from napari_ddm.compiled import kernel
from napari_ddm.models.model import Phase, Values
from napari_ddm.models.solvers import weeks
from napari_ddm.models.solvers.contour import NARROWEST, Contour
from napari_ddm.models.solvers.directions import Directions
from napari_ddm.models.solvers.motion import Motion
from napari_ddm.models.solvers.speeds import schulz_order

# A turn's memory of an order is dropped below this.
_FORGOTTEN = 1e-3
# Beyond these many orders the absorbing tail stands in; what it misses returns too late and too
# faint to matter. Flicks and circles bring more of them back.
_MOST_ORDERS, _MOST_RETURNING_ORDERS = 24, 160
# Where each k is solved alone, harmonics of a rod with less than this share are left out.
_FAINTEST_HARMONIC = 1e-7
_NARROW_NODES = np.polynomial.hermite_e.hermegauss(7)
# The columns of a chain, which has one row per order: its coupling to the order below, each
# phase's rate of loss, the rate at which the other phase feeds it, and its curvature per u.
_COUPLING, _LOSS, _FEED, _CURVATURE, _COLUMNS = 0, 1, 3, 5, 7
# A block holds real and imaginary parts of four elements and of s, for this many s at once. With
# all offsets constant, the compiler can see that its loops vectorise.
_LANES, _S = 56, 4
_BLOCK = 10 * _LANES

Average = Callable[["_Chain"], np.ndarray]
"""Returns a chain's propagator (k, to, from, s), averaged over speeds."""


@dataclass(frozen=True)
class _Chain:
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
        """Return the propagator (u, to, from, s) of cells that circle at 1/kR = `curvature`."""
        orders = np.arange(-self.top * self.directions.signed, self.top + 1)
        rates = np.array([1 / phase.mean for phase in self.phases])
        speeds = np.array([phase.speed * phase.moving for phase in self.phases])
        kept = np.array([self.directions.kept_by_turn(phase, orders) for phase in self.phases])
        chain = np.empty((len(orders), _COLUMNS))
        chain[:, _CURVATURE:] = np.outer(orders * curvature, speeds)
        if self.phases[1].reverses:
            # Seen along the body's axis a reversal is a change of speed, alike for all orders.
            speeds[1], kept = -speeds[1], kept * (-1.0) ** orders
        if not self.phases[0].reverses:
            kept[0, [-1, 0] if self.directions.signed else -1] = 0
        chain[:, _COUPLING] = self.directions.couplings(orders)
        damping = self.rotation * self.directions.damping(orders)
        chain[:, _LOSS:_FEED] = rates + np.outer(damping, speeds != 0)
        chain[:, _FEED:_CURVATURE] = kept.T * rates[::-1] * (not self.one_run)
        first_share = 1.0 if self.one_run or not rates[0] else rates[1] / rates.sum()
        shares = np.array([first_share, 1 - first_share])
        first = (self.top - self.shown) * self.directions.signed
        return _propagator(chain, speeds, shares, u, s, first, len(self.orders), self.stride)


def turning_isf(motion: Motion, k: np.ndarray, tau: np.ndarray, values: Values) -> np.ndarray:
    """Return the ISF (k, tau) of swimming alone."""
    u, order = k * values["speed"], schulz_order(values["speed"], values["speed_sd"])
    rod = motion.directions.rod(k, motion.length)
    if order > NARROWEST**-2:
        return _at_nearly_one_speed(motion, k, u, tau, order, rod)
    contour = Contour.of(order, tau)
    s = contour.hyperbola()[0]

    def transform(rows: slice) -> np.ndarray:
        steps, weights = contour.average(u[rows], order)
        curvature = motion.radius and 1 / (k[rows].item() * motion.radius)
        table = _circling_table if curvature else _table

        def average(chain: _Chain) -> np.ndarray:
            solved = table(chain, contour, steps, curvature)
            return (weights @ solved.reshape(len(steps), -1)).reshape(-1, *solved.shape[1:])

        return _transform(motion, k[rows].max(), u[rows].max(), rod[rows], s, average)

    # Circles bring in kR besides kv, so each k then needs a table of its own.
    groups = [slice(row, row + 1) for row in range(len(k))] if motion.radius else [slice(None)]
    return contour.invert(np.concatenate([transform(rows) for rows in groups]), tau)


def turning_isfs(
    motion: Motion, k: np.ndarray, tau: np.ndarray, speeds: np.ndarray, order: float
) -> np.ndarray:
    """Return the ISFs (speed, k, tau) of Schulz classes of cells that keep their speed.

    The classes far outnumber the steps along the ray, so the table is inverted before they take
    their means of it. Cells that circle would need a table for each k, and are not served.
    """
    contour, rod = Contour.of(order, tau), motion.directions.rod(k, motion.length)
    steps, weights = _class_weights(contour, np.outer(k, speeds).tobytes(), order)
    shown = 2 * (rod.shape[1] - 1)
    top = _top(motion, shown, k.max(), k.max() * speeds.max())
    table = _inverted(replace(motion, length=0.0), top, shown, contour, steps, tau.tobytes())
    pairs = (rod[:, :, None] * rod[:, None, :]).reshape(len(k), -1)
    per_k = (pairs @ table).reshape(len(k), len(steps), len(tau))
    return (weights.reshape(len(k), len(speeds), -1) @ per_k).imag.swapaxes(0, 1)


@lru_cache(maxsize=3)
def _class_weights(contour: Contour, u: bytes, order: float) -> tuple[range, np.ndarray]:
    return contour.average(np.frombuffer(u), order)


@lru_cache(maxsize=8)
def _inverted(
    motion: Motion, top: int, shown: int, contour: Contour, steps: range, lags: bytes
) -> np.ndarray:
    """Return the propagator in time, over cells of all run times, as (to × from, step × tau)."""
    table = sum(
        share * _solved(_chain(cells, top, shown), contour, steps)
        for share, cells in motion.by_run_time()
    )
    in_time = np.tensordot(table, contour.inversion(np.frombuffer(lags)), 1)
    return in_time.transpose(1, 2, 0, 3).reshape((shown // 2 + 1) ** 2, -1)


def _chain(cells: Motion, top: int, shown: int) -> _Chain:
    return _Chain(cells.two_phases, cells.directions, cells.rotation, top, shown, 2)


def _solved(chain: _Chain, contour: Contour, steps: range, curvature: float = 0.0) -> np.ndarray:
    return chain.solve(contour.speeds(np.array(steps)), contour.hyperbola()[0], curvature)


# A table depends on neither the mean speed nor its spread, so it is kept while a fit varies those.
_table = lru_cache(maxsize=6)(_solved)
_circling_table = lru_cache(maxsize=160)(_solved)


def _at_nearly_one_speed(
    motion: Motion, k: np.ndarray, u: np.ndarray, tau: np.ndarray, order: float, rod: np.ndarray
) -> np.ndarray:
    """Return the ISF by Weeks' method, one k at a time, from a few real speeds."""
    spread, weights = (np.zeros(1), np.ones(1)) if math.isinf(order) else _NARROW_NODES
    speeds, weights = 1 + spread / math.sqrt(order) + 0j, weights / weights.sum()
    fastest = max(phase.speed for phase in motion.phases)

    def one_row(row: int, s: np.ndarray) -> np.ndarray:
        def average(chain: _Chain) -> np.ndarray:
            curvature = motion.radius and 1 / (k[row] * motion.radius)
            return np.tensordot(weights, chain.solve(u[row] * speeds, s, curvature), 1)[None]

        return _transform(motion, k[row], u[row], rod[row : row + 1], s, average)[0]

    def transform(rows: np.ndarray, s: np.ndarray) -> np.ndarray:
        found = np.abs(rows[:, None] - fastest * u).argmin(axis=1)
        return np.array([one_row(*each) for each in zip(found, s, strict=True)])

    run = min(motion.phases[0].mean, tau.max())
    return weeks.invert(transform, fastest * u, tau, run, run)


def _transform(
    motion: Motion, k: float, u: float, rod: np.ndarray, s: np.ndarray, average: Average
) -> np.ndarray:
    """Return f̂ (k, s), over cells of all run times. `k` and `u` are the largest."""
    if motion.radius and (faint := np.argmax((rod**2).max(axis=0) > _FAINTEST_HARMONIC)):
        rod = rod[:, faint:-faint]
    shown = (rod.shape[1] - 1) * (1 if motion.directions.signed else 2)
    total = np.zeros((len(rod), len(s)), complex)
    for share, cells in motion.by_run_time():
        chain = _chain(cells, _top(motion, shown, k, u), shown)
        if cells.speed_per_run:
            total += share * _renewed(chain, cells, k, u, rod, s, average)
        else:
            total += share * np.einsum("ka,kabs,kb->ks", rod, average(chain), rod)
    return total


def _renewed(
    chain: _Chain, motion: Motion, k: float, u: float, rod: np.ndarray, s: np.ndarray, mean: Average
) -> np.ndarray:
    """Return f̂ (k, s) of runs and tumbles where each run draws its own speed."""
    run, tumble = motion.phases
    shown = max(chain.shown, _remembered(run))
    chain = replace(chain, top=_top(motion, shown, k, u), shown=shown, stride=1, one_run=True)
    orders = chain.orders
    amplitude = np.zeros((len(rod), len(orders)))
    amplitude[:, np.flatnonzero(orders % 2 == 0)[_central(orders, rod.shape[1])]] = rod
    kept = motion.directions.kept_by_turn(run, orders)
    tumbling = tumble.mean / (1 + s * tumble.mean)
    restart = 1 / (run.mean * (1 + s * tumble.mean))
    started = amplitude[..., None] * (run.mean + np.outer(kept, tumbling))
    running = _renewal(mean(chain), restart, kept, started, amplitude)
    return (running * (1 + tumbling / run.mean) + tumble.mean * tumbling) / (run.mean + tumble.mean)


def _central(orders: np.ndarray, count: int) -> slice:
    """Return where the `count` lowest even orders stand among the even `orders`."""
    skipped = (np.count_nonzero(orders % 2 == 0) - count) // 2 if orders[0] < 0 else 0
    return slice(skipped, skipped + count)


def _remembered(phase: Phase) -> int:
    """Return the highest order that survives a random turn."""
    if phase.exact_turn or abs(phase.cosine) < 1e-9:
        return 0
    return max(1, int(math.log(_FORGOTTEN) / math.log(abs(phase.cosine))))


def _top(motion: Motion, shown: int, k: float, u: float) -> int:
    """Return how many orders a run reaches before it ends, rotates away or comes full circle."""
    runs = [phase for phase in motion.phases if phase.moving]
    reached = math.inf if any(p.reverses for p in runs) else 3 * u * max(p.mean for p in runs)
    if motion.rotation:
        reached = min(reached, (18 * u / motion.rotation) ** (1 / 3))
    most = _MOST_ORDERS
    if any(phase.exact_turn and not phase.reverses for phase in runs):
        reached, most = min(reached, 3 * u * max(p.mean for p in runs)), _MOST_RETURNING_ORDERS
    if motion.radius and k * motion.radius < _MOST_RETURNING_ORDERS:
        reached, most = min(reached, 1.2 * k * motion.radius), _MOST_RETURNING_ORDERS
    return max(shown, _remembered(runs[0])) + 4 * math.ceil(2 + min(reached, most) / 4)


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
def _beyond(row: np.ndarray, speeds: np.ndarray, u: complex, t: np.ndarray) -> None:
    """Fill the block `t` with a continued fraction whose rows all equal `row`.

    It absorbs what reaches the highest order, where a fraction that just ended would reflect it.
    """
    per_first = _inverse(u * speeds[0] / 2)
    per_second = _inverse(u * speeds[1] / 2) if speeds[1] else 0j
    for j in range(_LANES):
        a = _get(t, _S, j) + row[_LOSS] + 1j * u * row[_CURVATURE]
        d = _get(t, _S, j) + row[_LOSS + 1] + 1j * u * row[_CURVATURE + 1]
        if speeds[1] == 0:
            a -= row[_FEED] * row[_FEED + 1] * _inverse(d)
            _set(t, j, _endless(a * per_first) * per_first, 0j, 0j, 0j)
            continue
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
    first: int,
    count: int,
    stride: int,
) -> np.ndarray:
    """Return the transform (u, to, from, s) between `count` orders, `stride` apart from `first`.

    Cells start in the two phases by their `shares`, swim at `speeds` times u, and are counted in
    either phase at the end.
    """
    width, top = (count - 1) * stride + 1, len(chain) - 1
    result = np.empty((len(u), count, count, len(s)), np.complex128)
    above = np.empty((width + 1, _BLOCK))
    t, below, ends = np.zeros(_BLOCK), np.zeros(_BLOCK), np.zeros(_BLOCK)
    p, q = shares[0], shares[1]
    for start in range(0, len(s), _LANES):
        lanes = min(_LANES, len(s) - start)
        for j in range(_LANES):
            t[8 * _LANES + j] = below[8 * _LANES + j] = s[start + j % lanes].real
            t[9 * _LANES + j] = below[9 * _LANES + j] = s[start + j % lanes].imag
        for node in range(len(u)):
            _beyond(chain[top], speeds, u[node], t)
            for order in range(top - 1, first, -1):
                _fold(chain[order], chain[order + 1, _COUPLING], speeds, u[node], t)
                if order <= first + width:
                    for i in range(8 * _LANES):
                        above[order - first, i] = t[i]
            if first:
                _beyond(chain[0], speeds, u[node], below)
            for order in range(1, first):
                _fold(chain[order], chain[order, _COUPLING], speeds, u[node], below)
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
                        rising = result[node, there // stride, here // stride, start:]
                        falling = result[node, here // stride, there // stride, start:]
                        for j in range(lanes):
                            rising[j] = _get(ends, 0, j) + _get(ends, 1, j)
                            falling[j] = _get(ends, 2, j) * p + _get(ends, 3, j) * q
                if here < width - 1:
                    _fold(row, row[_COUPLING], speeds, u[node], below)
    return result


@kernel
def _renewal(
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
