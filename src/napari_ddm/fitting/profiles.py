"""Bounds on run times that a movie limits on one side only, from the profile likelihood."""

import math
from dataclasses import replace

import numpy as np

from napari_ddm.fitting.bands import longest_seen
from napari_ddm.fitting.minimise import Solution, minimise
from napari_ddm.fitting.problem import Problem
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.shared_noise import has_few_swimmers
from napari_ddm.messages.of_estimates import RUNS_BEYOND_VIEW
from napari_ddm.messages.of_fits import MISFIT

# A bound lies where χ², minimised over all else, has risen as it does at two errors.
_RISE = 4.0
# With this relative error, a rate of turning lies within two errors of 0.
_OPEN_ENDED = 0.5
# Each trial is this much shorter than the last. Below a few frames a bound says nothing.
_SHORTER, _FEWEST_FRAMES = 2.0, 5


def with_run_time_bounds(result: FitResult, found: Solution, problem: Problem) -> FitResult:
    """Return `result` saying how long runs last at least, where they might as well have no end.

    No bound exceeds the view or the lags. A few swimmers give none, as their own few speeds ring
    in the ISF just as long runs do. Nor does a table without its number of frames, whose χ² has
    no scale, nor a model that visibly misses the data.
    """
    if any(each.code == MISFIT.code for each in result.warnings):
        return result
    if has_few_swimmers(found) or not all(each.counted for each in found.cost.bands):
        return result
    beyond = {n for w in result.warnings if w.code == RUNS_BEYOND_VIEW.code for n in w.affects}
    longest = longest_seen(found.cost.bands, result.parameters["speed"].value)
    bounded = {}
    for name in problem.declared.run_times:
        p = result.parameters[name]
        if not (p.fixed or p.determined) and (name in beyond or p.error > _OPEN_ENDED * p.value):
            # The error holds more than the noise that χ² knows of.
            rise = _RISE * found.inflation * (p.error / p.time_error) ** 2
            bounded[name] = replace(p, at_least=_shortest(found, problem, name, rise, longest))
    return replace(result, parameters=result.parameters | bounded)


def _shortest(found: Solution, problem: Problem, name: str, rise: float, longest: float) -> float:
    """Return the run time, up to `longest`, at which χ² has this `rise`; -inf if it never has."""
    best, near, rate, reached = _of_the_data(found), found, 1 / found.named[name], 0.0
    trial = min(found.named[name] / _SHORTER, longest)
    while trial >= _FEWEST_FRAMES * problem.first_lag:
        near = minimise(problem.holding({name: trial}).varied(near))
        best = min(best, _of_the_data(near))
        share = math.sqrt((_of_the_data(near) - best) / rise)
        if share >= 1:  # χ² is about a parabola in the rate
            return min(longest, 1 / float(np.interp(1, [reached, share], [rate, 1 / trial])))
        rate, reached, trial = 1 / trial, share, trial / _SHORTER
    return -math.inf


def _of_the_data(found: Solution) -> float:
    """Return χ² without what is known of run times beforehand, which must not make a bound."""
    return found.chi_squared - float(np.sum(found.cost.space.unusual_runs(found.point) ** 2))
