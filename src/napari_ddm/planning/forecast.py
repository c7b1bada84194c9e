"""The fit to expect of a recording that has not been made, and how long it must be."""

import math
from dataclasses import dataclass, field

import numpy as np

from napari_ddm.fitting.advice import LONGEST_S, seconds_needed
from napari_ddm.fitting.fit import fit_model
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.verdicts.determination import LARGEST_RELATIVE_ERROR
from napari_ddm.jobs import Job
from napari_ddm.models.model import Model, Values
from napari_ddm.planning.scene import Scene

# Beyond these lengths the errors follow from those of a shorter or a longer movie.
_FEWEST_FRAMES, _MOST_FRAMES = 30, 6000
# A length within this factor of the one tried needs no further trial.
_CLOSE = 1.4
# Errors scale with the length as expected only within about this factor.
_LONGEST_STEP = 5.0
_MOST_TRIALS = 5


@dataclass(frozen=True, eq=False)
class Forecast:
    """Cells of a `model` with these `values` in a `scene`. They are fitted by `settings`."""

    scene: Scene
    model: Model
    values: Values
    settings: FitSettings
    job: Job
    _results: dict[int, FitResult] = field(default_factory=dict, init=False, repr=False)

    def result(self, frames: int) -> FitResult:
        """Return the fit to expect of a movie of so many frames."""
        if frames not in self._results:
            expected = self.scene.dicf(self.model, self.values, frames)
            self._results[frames] = fit_model(
                [expected],
                self.model,
                self.settings,
                self.job,
                ranges=False,
                warm_start=self.values,
            )
        return self._results[frames]

    def seconds_for(self, name: str, wanted: float, guess: float) -> float:
        """Return how long a movie determines a quantity to the relative error `wanted`, or inf.

        A longer one also has longer lags, so lengths are tried, from a `guess` in s. The answer is
        one that was tried, unless all were too short.
        """
        interval = self.scene.frame_interval
        least, most = _FEWEST_FRAMES * interval, min(LONGEST_S, _MOST_FRAMES * interval)
        too_short, enough, beyond = 0.0, math.inf, math.inf
        for _ in range(_MOST_TRIALS):
            tried = float(np.clip(guess, min(least, most), most))
            result = self.result(round(tried / interval))
            found = result.estimates[name]
            scaled = seconds_needed(found, tried, wanted) if found.error > 0 else math.inf
            if found.determined and scaled < _CLOSE * tried:
                enough, guess = max(tried, scaled), max(scaled, tried / _LONGEST_STEP)
            else:
                # What a small error does not determine may need longer lags, or other optics.
                large = found.determined or found.error > LARGEST_RELATIVE_ERROR * abs(found.value)
                too_short, beyond = tried, max(scaled, _CLOSE * tried) if large else math.inf
                guess = min(beyond, _LONGEST_STEP * tried)
            if not too_short < guess < enough:
                guess = math.sqrt(too_short * enough) if too_short else enough
            if too_short >= most or enough < _CLOSE * max(too_short, guess, least):
                break
        return enough if math.isfinite(enough) else beyond
