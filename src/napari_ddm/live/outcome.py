"""What a live measurement leaves behind."""

import time
from dataclasses import dataclass, replace

from napari_ddm.dicf.dicf import DICF
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.opening import sample_of_result
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.scans.scan import Scan


@dataclass(frozen=True, eq=False)
class LiveOutcome:
    """The results, which a failure of the source does not take with it.

    Attributes:
        dicf: That of the last stretch, if there were frames enough.
        course: The readings against time, if there were several.
        problem: What ended it, unless the user did.
    """

    dicf: DICF | None
    course: Scan | None
    problem: Exception | None

    def sample(self, recipe: Recipe) -> Sample | None:
        """Return the sample that holds them, still to be fitted in full by the recipe."""
        if self.dicf is None:
            return None
        sample = sample_of_result(self.dicf, f"Live {time.strftime('%Y-%m-%d %H.%M.%S')}")
        sample = sample.with_recipe(Recipe(recipe.model, dicf=sample.recipe.dicf, fit=recipe.fit))
        return replace(sample, scans=(StoredResult.of(self.course, {}),) if self.course else ())
