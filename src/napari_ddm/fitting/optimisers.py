"""Multi-start minimisation: trust-region least squares, or the paper's Nelder-Mead."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import OptimizeResult, least_squares, lsq_linear, minimize

from napari_ddm.fitting.bands import read_guess
from napari_ddm.fitting.cost import Cost, Tangent
from napari_ddm.jobs import Job
from napari_ddm.models.model import Values

_BANDS_FOR_STARTS = 10
_SAME_COST = 0.01
# A trait that is absent creeps towards its bound for ever, long after all else has settled.
_WITH_TRAITS = 1e-4
_SHORT_STEP, _LONGEST_STEP, _MOST_STEPS = 0.4, 0.6, 20
# From a warm start, a descent that gains less than this share of the cost in a step is well within
# the errors.
_WHEN_WARM = 3e-3
# Costly derivatives that were taken within this distance are as good as new.
_FRESH = 0.1
# A descent whose step promises less than this share of the way to a goal will not get there.
_HOPELESS = 0.1


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best point, whether it converged, and how many of the starts found it.

    `swims` says whether the data need swimming, where the search has tested that.
    """

    point: np.ndarray
    converged: bool
    starts: int
    starts_agreed: int
    swims: bool | None = None


def descend(cost: Cost, start: np.ndarray, tolerance: float = 1e-6) -> tuple[np.ndarray, bool]:
    """Return the nearest minimum by least squares, and whether it was reached."""
    found = least_squares(
        cost.residuals,
        start,
        cost.jacobian,
        bounds=(cost.space.low, cost.space.high),
        ftol=tolerance,
        xtol=tolerance,
        max_nfev=int(-10 * np.log10(tolerance)),
    )
    return found.x, found.status > 0


def settle(
    cost: Cost, at: Tangent, tolerance: float, goal: float = math.inf
) -> tuple[Tangent, bool]:
    """Return the nearest minimum, to this share of the cost, and whether it was reached.

    The costly derivatives are computed anew only where they mislead, and at the end. Where it only
    matters whether the cost comes down to a `goal`, the descent is given up once that is hopeless.
    """
    reach, (residuals, jacobian) = _LONGEST_STEP, cost.linearised(at)
    for _ in range(_MOST_STEPS):
        here, step = residuals @ residuals, short_step(cost, at.point, jacobian, residuals, reach)
        gain, share = here - 2 * step.cost, 0.0
        fresh, point = at.age < _FRESH, np.clip(at.point + step.x, cost.space.low, cost.space.high)
        if gain > max(tolerance * (here + 1), _HOPELESS * (here - goal)):
            share = (here - cost.total(point)) / gain
        elif fresh:
            return at, True
        if share < 0.3 and fresh:
            reach = np.abs(step.x).max() / 2
        elif share > 0.7:
            reach = min(2 * reach, _LONGEST_STEP)
        if share > 0 or not fresh:
            at = cost.tangent(point if share > 0 else at.point, at if share > 0.3 else None)
            residuals, jacobian = cost.linearised(at)
    return at, False


def simplex(
    cost: Cost, start: np.ndarray, edges: np.ndarray, tolerance: float = 2e-7
) -> tuple[np.ndarray, bool]:
    """Return the minimum by Nelder-Mead from a simplex with these `edges`, and whether reached."""
    low, high = cost.space.low, cost.space.high
    ahead, behind = (np.clip(start + sign * edges, low, high) for sign in (1, -1))
    freer = np.abs(ahead - start).sum(axis=1) >= np.abs(behind - start).sum(axis=1)
    options = {
        "initial_simplex": np.vstack([start, np.where(freer[:, None], ahead, behind)]),
        "xatol": np.inf,
        "fatol": tolerance,
        "maxfev": 300 * len(start),
    }
    found = minimize(
        lambda point: np.log(cost.total(point) + 1e-6),
        start,
        method="Nelder-Mead",
        bounds=list(zip(low, high, strict=True)),
        options=options,
    )
    return found.x, found.success


def valley_edges(cost: Cost, point: np.ndarray, rise: float) -> np.ndarray:
    """Return edges along the axes of the cost's valley, each raising it by the fraction `rise`.

    A simplex of that shape need not first spend hundreds of steps finding it.
    """
    jacobian = cost.jacobian(point)
    curvatures, axes = np.linalg.eigh(jacobian.T @ jacobian)
    lengths = np.sqrt(rise * (cost.total(point) + 1e-6) / np.maximum(curvatures, 1e-30))
    return np.minimum(lengths, 0.3)[:, None] * axes.T


def _simplex_from_afar(cost: Cost, start: np.ndarray) -> np.ndarray:
    point = simplex(cost, start, np.diag(np.where(cost.space.log, 0.3, 0.05)), 0.03)[0]
    return simplex(cost, point, valley_edges(cost, point, 0.3), 1e-3)[0]


def _from_trials(cost: Cost, best: np.ndarray, fresh: np.ndarray) -> list[np.ndarray]:
    """Return minima from the most promising trial values, such as those of a frequency.

    Parameters with trials start afresh, since a wrong frequency makes its amplitude vanish.
    """
    space, ends = cost.space, []
    anew = space.moved(best, {p.name: space.values(fresh)[p.name] for p in space.free if p.trials})
    for p in space.free:
        if len(p.trials) > 1:
            tried = [space.moved(anew, {p.name: value}) for value in sorted(p.trials)]
            totals = np.r_[np.inf, [after_one_step(cost, each) for each in tried], np.inf]
            dips = np.flatnonzero((totals[1:-1] <= totals[:-2]) & (totals[1:-1] <= totals[2:]))
            ends += [
                descend(cost, tried[i], 1e-3)[0] for i in dips[np.argsort(totals[dips + 1])][:2]
            ]
            found = space.values(min(ends, key=cost.total, default=anew))
            anew = space.moved(anew, {p.name: found[p.name]})
    return ends


def short_step(
    cost: Cost,
    point: np.ndarray,
    jacobian: np.ndarray,
    residuals: np.ndarray,
    reach: float = _SHORT_STEP,
) -> OptimizeResult:
    """Return the best short linear step from `point` as `x`, and half the cost that it promises."""
    limits = np.clip([cost.space.low - point, cost.space.high - point], -reach, reach)
    # The triangle holds the same problem in as many rows as there are coordinates.
    triangle = np.asarray(np.linalg.qr(np.c_[jacobian, -residuals], mode="r"))
    return lsq_linear(triangle[:, :-1], triangle[:, -1], tuple(limits), "bvls")


def after_one_step(cost: Cost, point: np.ndarray) -> float:
    """Return half the cost that one short linear step from `point` promises."""
    residuals, jacobian = cost.linearised(cost.tangent(point))
    return short_step(cost, point, jacobian, residuals).cost


def labelled(cost: Cost, point: np.ndarray) -> np.ndarray:
    """Return the one to report among the optima that give the same ISF as `point`."""
    model, space, point = cost.model, cost.space, point.copy()
    names, values = [p.name for p in space.free], space.values(point)
    pair = [names.index(name) for name in model.interchangeable or () if name in names]
    if len(pair) == 2 and np.ptp([space.low[pair], space.high[pair]], axis=1).max() == 0:
        point[pair] = np.sort(point[pair])
    relabelled = model.relabel(values) if model.relabel else values
    changed = {name: value for name, value in relabelled.items() if value != values[name]}
    if changed and changed.keys() <= set(names) - space.bounded:
        return descend(cost, space.moved(point, changed))[0]
    return point


def _from_nearby(cost: Cost, known: Values) -> Optimum:
    """Descend once, from the best of the `known` values and those that are read off the data.

    The latter take over when the sample changes suddenly, so that no stale minimum is followed.
    """
    space = cost.space
    starts = [start | space.start for start in cost.model.starts(read_guess(cost.bands))]
    points = np.unique([space.vector(start) for start in ({**starts[0], **known}, *starts)], axis=0)
    point, converged = descend(cost, min(points, key=cost.total), _WHEN_WARM)
    return Optimum(labelled(cost, point), bool(converged), 1, 1)


def optimise(cost: Cost, method: str, job: Job, warm_start: Values | None = None) -> Optimum:
    """Minimise from starting points read off the data, and keep the best.

    The values of a similar fit, as a `warm_start`, make that about ten times as fast.
    """
    space = cost.space
    if not space.free:
        return Optimum(np.empty(0), True, 0, 0)
    # A frequency has many minima, which only the full search tells apart.
    if warm_start is not None and all(
        len(p.trials) < 2 or p.name in warm_start for p in space.free
    ):
        return _from_nearby(cost, warm_start)
    starts = cost.model.starts(read_guess(cost.bands))
    if space.start:
        starts = [starts[0] | space.start, *starts]
    points = np.unique([space.vector(start) for start in starts], axis=0)
    nelder_mead = method == "nelder-mead"
    rough = cost if nelder_mead else cost.thinned(_BANDS_FOR_STARTS)
    ends = []
    for done, start in enumerate(points):
        job.report(done / (len(points) + 1), "Fitting")
        ends.append(
            _simplex_from_afar(cost, start) if nelder_mead else descend(rough, start, 1e-3)[0]
        )
    ends += _from_trials(rough, min(ends, key=rough.total), points[0])
    totals = np.array([rough.total(end) for end in ends])
    agree = totals < totals.min() * (1 + _SAME_COST) + 1
    # The rough cost can rank close minima wrongly, so the full one has the last word.
    best = min((ends[i] for i in np.flatnonzero(totals < 1.3 * totals.min() + 1)), key=cost.total)
    job.report(len(points) / (len(points) + 1), "Fitting")
    if nelder_mead:
        point, converged = simplex(cost, best, valley_edges(cost, best, 0.003))
    else:
        point, converged = descend(
            cost, best, _WITH_TRAITS if any(p.trials for p in space.free) else 1e-6
        )
    agreed = max(1, int(agree[: len(points)].sum()))
    return Optimum(labelled(cost, point), bool(converged), len(points), agreed)
