"""Fits that follow a changing sample, each starting where the one before ended."""

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.fit import fit_model
from napari_ddm.fitting.result import FitResult
from napari_ddm.jobs import Job

# A search for a frequency, a radius or optional terms takes seconds, so it is made only so often.
_SEARCH_EVERY = 10


class Follower:
    """Fits one DICF after another by the recipe, several times as fast as `fit` would."""

    def __init__(self, recipe: Recipe) -> None:
        self._model, self._settings = recipe.fit.choose_model(recipe.model), recipe.fit
        self._earlier: dict[str, float] = {}
        self._fits = 0

    def warm_up(self) -> None:
        """Have the model's solvers compiled or loaded, while the first frames are still coming."""
        space = Coordinates(self._model, self._settings)
        self._model.isf(np.array([0.1, 1.0]), np.array([0.01, 1.0]), space.values(space.vector({})))

    def __call__(self, dicf: DICF, job: Job) -> FitResult:
        """Return the fit, without model ranges."""
        model, settings = self._model, self._settings
        result = fit_model([dicf], model, settings, job, ranges=False, warm_start=self._earlier)
        self._fits += 1
        self._earlier = result.optimum if self._fits % _SEARCH_EVERY else {}
        return result
