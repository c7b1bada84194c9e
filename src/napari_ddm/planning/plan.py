"""The errors to expect of a recording, and the recordings that would give a wanted one."""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError, check_choice, check_number
from napari_ddm.estimate import Estimate
from napari_ddm.fitting.advice import LONGEST_S, goal_in_words, roughly
from napari_ddm.fitting.k_choice.decays import FEWEST_LAGS
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job, Progress
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.planning.forecast import Forecast
from napari_ddm.planning.optics import box_volume, magnified, scene_of
from napari_ddm.settings import Setting, by_name
from napari_ddm.simulation.settings import (
    SIMULATION_SETTINGS,
    SimulationSettings,
    simulation_settings,
)
from napari_ddm.text.phrases import listing

PLAN_SETTINGS = by_name(
    density=Setting(
        "Cells per mL",
        "The density. E. coli at an OD600 of 0.1 have about 1e8.",
        blank="usual",
    ),
    quantity=Setting(
        "Quantity", "The one that the recording is for.", "text", blank="a run time, or the first"
    ),
)
_STAGE = "Planning"
# The analysis corrects or allows for these, at a cost that is not foreseen.
_LEFT_OUT = ("exposure", "drift", "flicker", "bleaching")
# What is tried besides the recording itself: factors on its magnification and its frame rate.
_OTHERS = ((1, 2), (1, 0.5), (2, 1), (0.5, 1))
# Forecasts are good to about this factor in length, so a smaller gain is no reason to change.
_WORTH_A_CHANGE = 1.5
# More cells than a simulation takes would not make the errors any smaller.
_MOST_CELLS = SIMULATION_SETTINGS["cells"].limits[1]


@dataclass(frozen=True)
class Option:
    """A way to record.

    Attributes:
        magnification: As a multiple of the planned one.
        pixel_size: µm.
        frame_interval: s.
        seconds: How long it takes to reach the wanted error; inf if it never does.
    """

    magnification: float
    pixel_size: float
    frame_interval: float
    seconds: float

    def __str__(self) -> str:
        optics = f"{self.pixel_size:.3g} µm per pixel"
        if self.magnification != 1:
            optics += f" ({'twice' if self.magnification > 1 else 'half'} the magnification)"
        return f"{1 / self.frame_interval:.3g} frames per s at {optics}"

    @property
    def length(self) -> str:
        """The `seconds` in words."""
        return roughly(self.seconds) if self.seconds <= LONGEST_S else "out of reach"


@dataclass(frozen=True, eq=False)
class RecordingPlan:
    """What to expect of a recording. It holds if the cells are as assumed, to a factor of two.

    Attributes:
        parameters, derived, warnings: As in the `FitResult` that it would give.
        assumptions: The sample and the optics that it takes for granted, in a sentence.
        quantity: The name of the one that `options` are for.
        wanted: Its relative error, if one was asked for.
        options: For that error, the planned recording and then others.
    """

    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    warnings: list[NamedWarning]
    assumptions: str
    quantity: str
    wanted: float | None = None
    options: tuple[Option, ...] = ()

    @property
    def errors(self) -> dict[str, str]:
        """Each fitted parameter's relative error in words, by its label."""
        return {p.label: _error_in_words(p) for p in self.parameters.values() if not p.fixed}

    @property
    def cautions(self) -> list[NamedWarning]:
        """The `warnings` that are more than notes."""
        return [each for each in self.warnings if each.severity != "note"]

    @property
    def advice(self) -> str:
        """What to record for the `wanted` error, in a sentence or two."""
        if self.wanted is None:
            return ""
        goal = goal_in_words((self.parameters | self.derived)[self.quantity].label, self.wanted)
        own, best = self.options[0], min(self.options, key=lambda each: each.seconds)
        if best.seconds > LONGEST_S:
            return (
                f"Neither this recording nor one of twice or half its rate or magnification gives "
                f"{goal}. Try more cells, a larger frame or other optics."
            )
        if own.seconds > LONGEST_S:
            return f"This recording can't give {goal}. Record about {best.length} at {best}."
        advice = f"For {goal}, record about {own.length}."
        if own.seconds > _WORTH_A_CHANGE * best.seconds and best.length != own.length:
            advice += f" At {best}, {best.length} would do."
        return advice

    def __repr__(self) -> str:
        listed = ", ".join(f"{label.lower()} {error}" for label, error in self.errors.items())
        return f"<Plan: {listed}>"


def plan(
    model: str | None = None,
    *,
    density: float | None = None,
    wanted: float | None = None,
    quantity: str | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> RecordingPlan:
    """Return the errors that `fit` would give for a recording, without making or simulating it.

    `model` and `options` are as for `simulate`, whose camera has no noise unless it is given some.
    `density` is in cells per mL, in place of `cells`. With a `wanted` relative error, such as 0.15,
    the plan's `options` and `advice` give the length, frame rate and magnification at which a
    `quantity` gets it: by default the run time, or else the first parameter.

    Examples:
        >>> foreseen = plan(preset="e-coli", pixel_size=1.4, frames=1500, size=256)
        >>> run_time = foreseen.parameters["tau_run"]
        >>> run_time.determined, run_time.error < 0.15 * run_time.value
        (True, True)
    """
    settings, job = simulation_settings(model, options), Job(progress, cancel)
    if density is not None:
        if settings.cells is not None:
            raise DDMError("density replaces cells. Give only one of them.")
        cells = check_number("The density (per mL)", density, above=True) * box_volume(settings)
        settings = replace(settings, cells=round(np.clip(cells, 1, _MOST_CELLS)))
    if settings.frames < 2 * FEWEST_LAGS or not (settings.cell_count() and settings.cell_signal):
        raise DDMError(
            f"There is nothing to fit in such a movie. Plan at least {2 * FEWEST_LAGS} frames, of "
            "cells that give a signal."
        )
    declared = settings.declared()
    if wanted is not None and not check_number("The wanted error", wanted, above=True) < 1:
        raise DDMError(f"The wanted error is {wanted:g}. Give it as a share, such as 0.15 for 15%.")

    job.report(0, _STAGE)
    forecast = _forecast(settings, job)
    result = forecast.result(settings.frames)
    fitted = [name for name, p in (result.parameters | result.derived).items() if not p.fixed]
    name = check_choice("quantity", quantity or (*declared.run_times, fitted[0])[0], fitted)
    found = () if wanted is None else tuple(_options(settings, forecast, name, wanted, job))
    job.report(1, _STAGE)
    foreseen = result.parameters, result.derived, result.warnings
    return RecordingPlan(*foreseen, _assumptions(settings), name, wanted, found)


def _options(
    settings: SimulationSettings, own: Forecast, name: str, wanted: float, job: Job
) -> Iterator[Option]:
    """Yield the length that the planned recording needs, and then those of the others."""
    steps, interval = 2 + len(_OTHERS), own.scene.frame_interval
    job.report(1 / steps, _STAGE)
    seconds = own.seconds_for(name, wanted, planned := settings.frames * interval)
    yield Option(1, own.scene.pixel_size, interval, seconds)
    guess = seconds if math.isfinite(seconds) else planned
    for done, (stronger, faster) in enumerate(_OTHERS, 2):
        job.report(done / steps, _STAGE)
        optics = magnified(settings, stronger) if stronger != 1 else settings
        other = _forecast(replace(optics, frame_interval=interval / faster, exposure=0.0), job)
        needed = other.seconds_for(name, wanted, guess)
        yield Option(stronger, other.scene.pixel_size, interval / faster, needed)


def _error_in_words(p: Estimate) -> str:
    if not p.determined:
        return "not determined"
    if p.error >= abs(p.value):
        return f"±{p.error:.2g} {p.unit}".strip()
    return f"±{float(f'{100 * p.error / abs(p.value):.2g}'):g}%"


def _assumptions(settings: SimulationSettings) -> str:
    truth, density = settings.truth(), f"{settings.cell_count() / box_volume(settings):.1e}"
    model = settings.declared()
    main = (model.parameters[0], *map(model.parameter, model.run_times))
    cells = (f"{p.label.lower()} {truth[p.name]:g} {p.unit}" for p in main)
    optics = f"a depth of field of {settings.microscope().depth_of_field:g} µm"
    assumed = listing([f"{density.replace('e+0', 'e').replace('e+', 'e')} per mL", optics, *cells])
    faults = [SIMULATION_SETTINGS[name] for name in _LEFT_OUT]
    given = [each.label.lower() for each in faults if getattr(settings, each.name) != each.default]
    left_out = f" It leaves out the {listing(given)}." if given else ""
    return f"This assumes {assumed}.{left_out}"


def _forecast(settings: SimulationSettings, job: Job) -> Forecast:
    """Return the forecast of a fit that assumes nothing wrong about the cells."""
    model, truth = settings.declared(), settings.truth()
    usual = FitSettings(preset=settings.preset, geometry=model.geometry)
    assumed = usual.with_preset(model)
    fixed = {
        p.name: truth[p.name]
        for p in model.parameters
        if p.optional
        and p.name not in assumed.free
        and truth[p.name] != assumed.fixed.get(p.name, p.default)
    }
    quiet = Job(cancel=job.cancel)
    return Forecast(scene_of(settings), model, truth, replace(usual, fixed=fixed), quiet)
