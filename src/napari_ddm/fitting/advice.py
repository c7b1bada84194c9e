"""How long a movie gives a wanted error, and the advice that follows for a fit."""

import math
from dataclasses import replace

import numpy as np

from napari_ddm.estimate import Estimate
from napari_ddm.fitting.result import FitResult
from napari_ddm.messages.of_estimates import ERROR_TOO_LARGE, POORLY_CONSTRAINED
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.model import Model
from napari_ddm.text.phrases import in_a_sentence

WANTED_ERROR = 0.15
"""Advice aims for this relative error, which is safely within what counts as determined."""
LONGEST_S = 600.0
"""Few samples stay as they are for longer."""
# A movie that was too short needs at least this factor, whatever its error says.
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


def why_loose(result: FitResult, name: str) -> NamedWarning | None:
    """Return the warning that says that a quantity lacks nothing but more data, if there is one."""
    codes = ERROR_TOO_LARGE.code, POORLY_CONSTRAINED.code
    return next((w for w in result.warnings if name in w.affects and w.code in codes), None)


def with_advice(result: FitResult, model: Model) -> FitResult:
    """Return `result` saying how long a movie would give the first main quantity that is loose."""
    dicf, *others = result.dicfs
    if others or not dicf.recording:
        return result
    loose = ((n, why_loose(result, n)) for n in (model.parameters[0].name, *model.run_times))
    name, warning = next((each for each in loose if each[1]), ("", None))
    if warning is None:
        return result
    estimate = result.parameters[name]
    seconds = dicf.recording.shape[0] * dicf.recording.frame_interval
    needed = seconds_needed(estimate, seconds, WANTED_ERROR)
    advice = length_advice(estimate.label, WANTED_ERROR, max(needed, LONGER * seconds))
    advised = warning.changed(warning, f" {advice}", remedy=advice)
    estimate = replace(estimate, reason=f"{estimate.reason} {advice}")
    warnings = [advised if each is warning else each for each in result.warnings]
    return replace(result, parameters=result.parameters | {name: estimate}, warnings=warnings)
