"""The ISF of any gait with exponential durations, in space or in a plane, of points or rods.

A rod scatters with an amplitude a that depends on its direction, so the ISF is ⟨a(τ) exp(−ik·Δr)
a(0)⟩ / ⟨a²⟩: the propagator between the harmonics of a. `chain.py` gives its Laplace transform,
which is here averaged over speeds and run times, and inverted.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from napari_ddm.models.model import Phase, Values
from napari_ddm.models.solvers import weeks
from napari_ddm.models.solvers.chain import Chain, over_later_runs
from napari_ddm.models.solvers.contour import NARROWEST, Contour
from napari_ddm.models.solvers.motion import Motion
from napari_ddm.models.solvers.speeds import schulz_order

# A turn's memory of an order is dropped below this.
_FORGOTTEN = 1e-3
# Beyond these many orders the absorbing tail stands in; what it misses returns too late and too
# faint to matter. Flicks and circles bring more of them back.
_MOST_ORDERS, _MOST_RETURNING_ORDERS = 24, 160
# Where each k is solved alone, harmonics of a rod with less than this share are left out.
_FAINTEST_HARMONIC = 1e-7
# Speeds with less weight than this lie below the quadrature's own accuracy.
_UNUSED = 1e-6
_NARROW_NODES = np.polynomial.hermite_e.hermegauss(7)

Average = Callable[[Chain], np.ndarray]
"""Returns a chain's propagator (k, pair, s), averaged over speeds."""


def turning_isf(motion: Motion, k: np.ndarray, tau: np.ndarray, values: Values) -> np.ndarray:
    """Return the ISF (k, tau) of swimming alone."""
    u, order = k * values["speed"], schulz_order(values["speed"], values["speed_sd"])
    rod = motion.directions.rod(k, motion.length)
    if order > NARROWEST**-2:
        return _at_nearly_one_speed(motion, k, u, tau, order, rod)
    if not (motion.radius or motion.speed_per_run):
        return turning_isfs(motion, k, tau, np.array([values["speed"]]), order)[0]
    contour = Contour.of(order, tau)
    s, (all_steps, all_weights) = contour.hyperbola()[0], contour.average(u, order)

    def transform(rows: slice) -> np.ndarray:
        used = np.flatnonzero(np.abs(all_weights[rows]).max(axis=0) > _UNUSED)
        steps = all_steps[used[0] : used[-1] + 1]
        weights = all_weights[rows, used[0] : used[-1] + 1]
        curvature = motion.radius and 1 / (k[rows].item() * motion.radius)
        table = _circling_table if curvature else _table

        def average(chain: Chain) -> np.ndarray:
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

    One table in kv serves all k and classes, and is inverted before they take their means of it.
    Cells that circle would need a table for each k, and are not served.
    """
    contour, rod = Contour.of(order, tau), motion.directions.rod(k, motion.length)
    steps, weights = _class_weights(contour, np.outer(k, speeds).tobytes(), order)
    shown = 2 * (rod.shape[1] - 1)
    top = _top(motion, shown, k.max(), k.max() * speeds.max())
    table = _inverted(replace(motion, length=0.0), top, shown, contour, steps, tau.tobytes())
    per_k = (_paired(rod) @ table).reshape(len(k), -1, len(tau))
    return (weights.reshape(len(k), len(speeds), -1) @ per_k).swapaxes(0, 1)


_pairs = lru_cache(maxsize=8)(np.triu_indices)


def _paired(rod: np.ndarray) -> np.ndarray:
    """Return what each pair of orders counts for in the ISF of a rod, (k, pair)."""
    to, source = _pairs(rod.shape[1])
    return rod[:, to] * rod[:, source] * (2 - (to == source))


@lru_cache(maxsize=3)
def _class_weights(contour: Contour, u: bytes, order: float) -> tuple[range, np.ndarray]:
    """The imaginary parts come first, so that a product with a table has that of the mean."""
    steps, weights = contour.average(np.frombuffer(u), order)
    return steps, np.c_[weights.imag, weights.real]


@lru_cache(maxsize=12)
def _inverted(
    motion: Motion, top: int, shown: int, contour: Contour, steps: range, lags: bytes
) -> np.ndarray:
    """Return the propagator in time, over cells of all run times, (pair, re/im × step × tau)."""
    (first, table), *others = (
        (share, _solved(_chain(cells, top, shown), contour, steps))
        for share, cells in motion.by_run_time()
    )
    # In place, as copies of tables this large took a tenth of a fit's time.
    for share, other in others:
        other *= share / first
        table += other
    in_time = np.tensordot(table, first * contour.inversion(np.frombuffer(lags)), 1).swapaxes(0, 1)
    return np.stack([in_time.real, in_time.imag], axis=1).reshape(len(in_time), -1)


def _chain(cells: Motion, top: int, shown: int) -> Chain:
    return Chain(cells.two_phases, cells.directions, cells.rotation, top, shown, 2)


def _solved(chain: Chain, contour: Contour, steps: range, curvature: float = 0.0) -> np.ndarray:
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
        def average(chain: Chain) -> np.ndarray:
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
            total += share * (_paired(rod)[:, None] @ average(chain))[:, 0]
    return total


def _renewed(
    chain: Chain, motion: Motion, k: float, u: float, rod: np.ndarray, s: np.ndarray, mean: Average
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
    pair = np.zeros((len(orders),) * 2, int)
    pair[_pairs(len(orders))] = range(len(orders) * (len(orders) + 1) // 2)
    one_run = np.take(mean(chain), np.maximum(pair, pair.T), axis=1)
    running = over_later_runs(one_run, restart, kept, started, amplitude)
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
