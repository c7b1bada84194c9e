"""The paper's own protocol: plain weights, A and B from the plateaus, and Nelder-Mead.

`amplitudes="plateaus"` and `method="nelder-mead"` each ask for their part. Either one keeps the
weights plain, and leaves out a preset's priors and optional terms.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.minimise import Solution, lowest
from napari_ddm.fitting.model_choice import Optimum, labelled, needs_swimming
from napari_ddm.fitting.problem import Problem
from napari_ddm.jobs import Job

_PLATEAU_LAGS = 5


def with_plateaus(selection: Selection) -> Selection:
    """Return `selection` with B from the first lag of g, unless given, and A from its last lags."""
    found = []
    for bands in selection.bands:
        noise = bands.g[:, 0] if bands.known_noise is None else bands.known_noise
        amplitude = bands.g[:, -_PLATEAU_LAGS:].mean(axis=1) - noise
        found.append(replace(bands, known_amplitude=amplitude, known_noise=noise))
    return replace(selection, bands=found)


def nelder_mead(problem: Problem) -> Optimum:
    """Return the best minimum that the simplex finds from the problem's starts."""
    starts, ends = problem.starts(), []
    for done, start in enumerate(starts):
        problem.job.report(done / len(starts), "Fitting")
        near = _simplex(start, np.diag(np.where(start.cost.space.log, 0.3, 0.05)), 0.03)
        ends.append(_simplex(near, _valley(near, 0.3), 1e-3))
    best, agreed = lowest(ends)
    found = labelled(_simplex(best, _valley(best, 0.003)))
    return Optimum(found, len(starts), agreed, needs_swimming(problem, found))


def refits_without_each_k(found: Solution, job: Job) -> np.ndarray:
    """Return the optimum with each band left out in turn, (band, coordinate)."""
    cost, edges, points = found.cost, _valley(found, 3e-4), list[np.ndarray]()
    count = sum(len(each.k) for each in cost.bands)
    for place, bands in enumerate(cost.bands):
        for row in range(len(bands.k)):
            job.report(len(points) / count, "Estimating errors")
            sets = list(cost.bands)
            sets[place] = bands.take(np.arange(len(bands.k)) != row)
            fewer = replace(cost, bands=[each for each in sets if len(each.k)])
            points.append(_simplex(Solution(fewer, found.point), edges).point)
    return np.array(points)


def _simplex(start: Solution, edges: np.ndarray, tolerance: float = 2e-7) -> Solution:
    """Return the minimum by Nelder-Mead from a simplex with these `edges`."""
    cost, point, low, high = start.cost, start.point, start.cost.space.low, start.cost.space.high
    if not len(point):
        return replace(start, converged=True)
    ahead, behind = (np.clip(point + sign * edges, low, high) for sign in (1, -1))
    freer = np.abs(ahead - point).sum(axis=1) >= np.abs(behind - point).sum(axis=1)
    options = {
        "initial_simplex": np.vstack([point, np.where(freer[:, None], ahead, behind)]),
        "xatol": np.inf,
        "fatol": tolerance,
        "maxfev": 300 * len(point),
    }
    found = minimize(
        lambda each: np.log(cost.chi_squared(each) + 1e-6),
        point,
        method="Nelder-Mead",
        bounds=list(zip(low, high, strict=True)),
        options=options,
    )
    return Solution(cost, found.x, converged=bool(found.success))


def _valley(found: Solution, rise: float) -> np.ndarray:
    """Return edges along the axes of the cost's valley, each raising it by the fraction `rise`.

    A simplex of that shape need not first spend hundreds of steps finding it.
    """
    curvatures, axes = np.linalg.eigh(found.jacobian.T @ found.jacobian)
    lengths = np.sqrt(rise * (found.chi_squared + 1e-6) / np.maximum(curvatures, 1e-30))
    return np.minimum(lengths, 0.3)[:, None] * axes.T
