"""What one update of a live measurement says, and the time course of many."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from statistics import median

import numpy as np

from napari_ddm.estimate import Estimate
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.fitting.advice import (
    LONGER,
    LONGEST_S,
    WANTED_ERROR,
    length_advice,
    roughly,
    seconds_needed,
    why_loose,
)
from napari_ddm.fitting.result import FitResult
from napari_ddm.messages.catalogue import NOT_DETERMINED_KINDS
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.catalogue import MODELS
from napari_ddm.scans.scan import Scan, gather

DEFAULT_WANTED_ERROR = 0.02
# An error is itself uncertain by a quarter, so the time that it implies is taken from several.
_READINGS_FOR_ADVICE = 5


def main_first(estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """Return those that are not fixed, with any speed and motile fraction first."""
    names = sorted(estimates, key=lambda name: (name != "speed", name != "motile_fraction"))
    return {name: estimates[name] for name in names if not estimates[name].fixed}


@dataclass(frozen=True, eq=False)
class Reading:
    """The numbers of one fit, without its data.

    Attributes:
        time: That of its newest frame, in s since the measurement started.
        seconds: How long a stretch it averages over.
        estimates: The fitted parameters. The first is the speed, where the model has one.
        warnings: Those that concern the recording, the model or that first parameter.
        run_time: The name of a run time that only more data would give, if there is one.
    """

    time: float
    seconds: float
    estimates: dict[str, Estimate]
    warnings: tuple[NamedWarning, ...]
    run_time: str | None = None

    @classmethod
    def of(cls, result: FitResult, time: float, seconds: float) -> "Reading":
        """Return the reading of a fit."""
        fitted = main_first(result.parameters)
        estimates = {name: replace(p, jackknife=np.empty(0)) for name, p in fitted.items()}
        # That a few seconds leave the lesser parameters open is to be expected, and is shown.
        main = next(iter(estimates), None)
        warnings = (
            each
            for each in result.warnings
            if each.code not in NOT_DETERMINED_KINDS or main in each.affects
        )
        runs = MODELS[result.model].run_times if result.model in MODELS else ()
        loose = next((name for name in runs if why_loose(result, name)), None)
        return cls(time, seconds, estimates, tuple(warnings), loose)

    @property
    def main(self) -> Estimate | None:
        """The speed or its counterpart, if it is determined."""
        first = next(iter(self.estimates.values()), None)
        return first if first is not None and first.determined else None


def advice(readings: Sequence[Reading], wanted: float, last: float | None) -> str:
    """Return about how much longer to record for the relative error `wanted`, and for a run time.

    `last` is the time averaged over, or None for everything.
    """
    if not readings or (main := readings[-1].main) is None:
        return ""
    recent, sentences = readings[-_READINGS_FOR_ADVICE:], []
    if name := recent[-1].run_time:
        needed = median(
            max(seconds_needed(r.estimates[name], r.seconds, WANTED_ERROR), LONGER * r.seconds)
            for r in recent
            if r.run_time == name
        )
        sentences.append(length_advice(recent[-1].estimates[name].label, WANTED_ERROR, needed))
    return " ".join([_main_advice(main, recent, wanted, last), *sentences])


def _main_advice(
    main: Estimate, readings: Sequence[Reading], wanted: float, last: float | None
) -> str:
    name, goal = main.label.lower(), f"±{100 * wanted:g}%"
    if main.error <= wanted * abs(main.value):
        return f"The {name} is known to {goal} or better."
    needed = median(
        seconds_needed(reading.main, reading.seconds, wanted)
        for reading in readings
        if reading.main is not None
    )
    if needed > LONGEST_S:
        return f"Recording for longer won't give the {name} to {goal}. It needs more cells in view."
    needed = max(needed, readings[-1].seconds + 1)
    if last is None or needed <= last:
        more = needed - readings[-1].seconds
        return f"For the {name} to {goal}, record about {roughly(more)} more."
    return f"For the {name} to {goal}, record and average over about {roughly(needed)}."


def time_course(readings: Sequence[Reading], name: str, recipe: Recipe, last: float | None) -> Scan:
    """Return the readings as a scan over time."""
    stretch = "everything before it" if last is None else f"the {last:g} s before it"
    return Scan(
        "windows",
        recipe.model_name,
        name,
        {"time": np.array([reading.time for reading in readings])},
        gather([reading.estimates for reading in readings], (len(readings),)),
        list(readings[-1].warnings),
        {"last": last, "dicf": asdict(recipe.dicf), "fit": asdict(recipe.fit)},
        {"kind": "live"},
        assumptions=f"Each point averages over {stretch}, so neighbours are not independent.",
    )
