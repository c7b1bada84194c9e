"""How long a movie gives a wanted error, and the advice that follows for a fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.fitting.estimate import Estimate
from napari_ddm.fitting.forecast.scene import Scene
from napari_ddm.fitting.k_choice.decays import is_counted
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.verdicts.determination import LARGEST_RELATIVE_ERROR
from napari_ddm.messages.of_estimates import ERROR_TOO_LARGE, POORLY_CONSTRAINED
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.model import Model, Values
from napari_ddm.models.solvers.speed_classes import is_share
from napari_ddm.text.phrases import in_a_sentence

WANTED_ERROR = 0.15
"""Advice aims for this relative error, which is safely within what counts as determined."""
LONGEST_S = 600.0
"""Few samples stay as they are for longer."""
# Beyond these lengths the errors follow from those of a shorter or a longer movie.
_FEWEST_FRAMES, _MOST_FRAMES = 30, 6000
# A length within this factor of the one tried needs no further trial.
_CLOSE = 1.4
# Errors scale with the length as expected only within about this factor.
_LONGEST_STEP = 5.0
# A movie that was too short needs at least this factor, whatever a forecast makes of it.
LONGER = 1.5


def seconds_needed(estimate: Estimate, seconds: float, wanted: float) -> float:
    """Return how long a recording gives the relative error `wanted`, if `seconds` gave `estimate`.

    Noise averages away as 1/√time. The error from the finite number of cells in view does not.
    """
    lasting = np.nan_to_num(estimate.sampling_error) ** 2
    room = (wanted * estimate.value) ** 2 - lasting
    return seconds * max(estimate.error**2 - lasting, 0) / room if room > 0 else math.inf


def roughly(seconds: float) -> str:
    """Return a duration as advice gives it, such as "25 s"."""
    if seconds < 100:
        return f"{math.ceil(seconds) if seconds < 10 else 5 * round(seconds / 5)} s"
    return f"{round(seconds / 60)} min"


def goal_in_words(label: str, wanted: float) -> str:
    """Return a phrase such as "the run time to 15%"."""
    return f"the {in_a_sentence(label)} to {100 * wanted:g}%"


def length_advice(label: str, wanted: float, seconds: float) -> str:
    """Return a sentence on the `seconds` that give a quantity to the error `wanted`."""
    goal = goal_in_words(label, wanted)
    if seconds > LONGEST_S:
        return f"Not even {roughly(LONGEST_S)} of this would give {goal}."
    return f"A movie of about {roughly(seconds)} would give {goal}."


@dataclass(frozen=True, eq=False)
class Forecast:
    """Cells of a `model` with these `values` in a `scene`. `fit` takes a DICF and a warm start."""

    scene: Scene
    model: Model
    values: Values
    fit: Callable[[DICF, Values], FitResult]
    _results: dict[int, FitResult] = field(default_factory=dict, init=False, repr=False)

    def result(self, frames: int) -> FitResult:
        """Return the fit to expect of a movie of so many frames."""
        if frames not in self._results:
            expected = self.scene.dicf(self.model, self.values, frames)
            self._results[frames] = self.fit(expected, self.values)
        return self._results[frames]

    def seconds_for(self, name: str, wanted: float, guess: float, trials: int = 5) -> float:
        """Return how long a movie determines a quantity to the relative error `wanted`, or inf.

        A longer one also has longer lags, so lengths are tried, from a `guess` in s. The answer is
        one that was tried, unless all were too short.
        """
        interval = self.scene.frame_interval
        least, most = _FEWEST_FRAMES * interval, min(LONGEST_S, _MOST_FRAMES * interval)
        too_short, enough, beyond = 0.0, math.inf, math.inf
        for _ in range(trials):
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


def why_loose(result: FitResult, name: str) -> NamedWarning | None:
    """Return the warning that says that a quantity lacks nothing but more data, if there is one."""
    codes = ERROR_TOO_LARGE.code, POORLY_CONSTRAINED.code
    return next((w for w in result.warnings if name in w.affects and w.code in codes), None)


def with_advice(
    result: FitResult, model: Model, fit: Callable[[DICF, Values], FitResult]
) -> FitResult:
    """Return `result` saying how long a movie would give the first main quantity that is loose."""
    dicf, *others = result.dicfs
    if others or not (result.curves and dicf.recording and is_counted(dicf)):
        return result
    loose = ((n, why_loose(result, n)) for n in (model.parameters[0].name, *model.run_times))
    name, warning = next((each for each in loose if each[1]), ("", None))
    if warning is None:
        return result
    scene = Scene.of(result)
    names = {p.name for p in model.parameters}
    values = {n: value for n, value in result.optimum.items() if n in names or is_share(n)}
    estimate = result.parameters[name]
    seconds = dicf.recording.shape[0] * scene.frame_interval
    guess = seconds_needed(estimate, seconds, WANTED_ERROR)
    needed = Forecast(scene, model, values, fit).seconds_for(name, WANTED_ERROR, guess, trials=1)
    advice = length_advice(estimate.label, WANTED_ERROR, max(needed, LONGER * seconds))
    advised = warning.changed(warning, f" {advice}", remedy=advice)
    return replace(
        result,
        parameters=result.parameters
        | {name: replace(estimate, reason=f"{estimate.reason} {advice}")},
        warnings=[advised if each is warning else each for each in result.warnings],
    )
