"""Fits that follow a changing sample, each starting where the one before ended."""

from functools import partial

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.fitting.bands import read_guess
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.cost import Cost
from napari_ddm.fitting.fit import fit_selection
from napari_ddm.fitting.k_choice.selection import select
from napari_ddm.fitting.optimisers import Optimum, descend, labelled, optimise
from napari_ddm.fitting.result import FitResult
from napari_ddm.jobs import Job

# A descent that gains less than this share of the cost in a step is well within the errors.
_TOLERANCE = 3e-3
# The search for a frequency or radius takes seconds, so one that stays open is not tried each time.
_SEARCH_EVERY = 10


class Follower:
    """Fits one DICF after another by the recipe, about ten times as fast as `fit` would."""

    def __init__(self, recipe: Recipe) -> None:
        self._model, self._settings = recipe.fit.choose_model(recipe.model), recipe.fit
        self._known: dict[str, float] = {}
        self._fits = 0

    def warm_up(self) -> None:
        """Have the model's solvers compiled or loaded, while the first frames are still coming."""
        space = Coordinates(self._model, self._settings)
        self._model.isf(np.array([0.1, 1.0]), np.array([0.01, 1.0]), space.values(space.vector({})))

    def __call__(self, dicf: DICF, job: Job) -> FitResult:
        """Return the fit, without model ranges."""
        selection = select([dicf], self._settings)
        follow = partial(_follow, self._known)
        result = fit_selection(selection, self._model, self._settings, job, follow)
        self._known = {name: p.value for name, p in result.parameters.items() if p.determined}
        self._fits += 1
        if self._fits % _SEARCH_EVERY:
            searched = (p.name for p in self._model.parameters if len(p.trials) > 1)
            found = {name: result.parameters.get(name) for name in searched}
            self._known |= {n: p.value for n, p in found.items() if p and np.isfinite(p.value)}
        return result


def _follow(known: dict[str, float], cost: Cost, method: str, job: Job) -> Optimum:
    """Descend once, from the best of the `known` values and those that are read off the data.

    The latter take over when the sample changes suddenly, so that no stale minimum is followed.
    """
    space = cost.space
    # A frequency has many minima, which only the full search tells apart.
    if not space.free or any(len(p.trials) > 1 and p.name not in known for p in space.free):
        return optimise(cost, method, job)
    starts = [start | space.start for start in cost.model.starts(read_guess(cost.bands))]
    points = np.unique([space.vector(start) for start in (starts[0] | known, *starts)], axis=0)
    point, converged = descend(cost, min(points, key=cost.total), _TOLERANCE)
    return Optimum(labelled(cost, point), bool(converged), 1, 1)
