"""The model ranges of swimmers: over other turns, shapes, kinds of speeds and geometries."""

from dataclasses import replace

import numpy as np

from napari_ddm.fitting.bands import read_guess
from napari_ddm.fitting.cost import clearly_worse
from napari_ddm.fitting.estimate import Estimate
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.ranges.refits import Refit, Refitter
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.verdicts.determination import reason_warnings
from napari_ddm.jobs import Job
from napari_ddm.messages.of_estimates import RUN_TIME_VAGUE
from napari_ddm.messages.of_fits import DEPTH_FITS_BETTER, PLANE_FITS_BETTER, SPEED_BIASED
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.catalogue import find_model
from napari_ddm.models.model import GEOMETRIES, Model

# No variant has the true turns or shape. One is ruled out only if its residuals exceed the best's
# by more than such details cause: their mean square by a factor of exp(this).
_RULED_OUT = 0.2
# A range holds the fitted value too, unless all variants that fit put the speed this far from it.
_FAR_OFF = 0.05
# A run time whose range spans more than this factor says more of the assumptions than of the cells.
_WIDEST_RUN_TIME = 4.0
RANGES_STAGE = "Trying other assumptions"


def swimmer_ranges(result: FitResult, model: Model, selection: Selection, job: Job) -> FitResult:
    """Return `result` with each estimate's range, and warnings about its assumptions."""
    speed = result.parameters.get("speed")
    if not (model.gait and speed is not None and speed.determined):
        return result
    return without_vague_run_times(_over_variants(result, model, selection, job), model)


def _over_variants(result: FitResult, model: Model, selection: Selection, job: Job) -> FitResult:
    settings, estimates = result.settings, result.parameters | result.derived
    names = [name for name, estimate in estimates.items() if not estimate.fixed]
    log = np.array([name not in result.parameters or model.parameter(name).log for name in names])
    refitter = Refitter(selection, settings, names, log, job)
    # A value that ran off to a bound would stay there, so those start afresh.
    start = model.starts(read_guess(refitter.selection.bands))[0] | {
        name: p.value
        for name, p in result.parameters.items()
        if p.error < p.value or name in model.run_times
    }

    # The traits are tried with speeds per cell, which is several times faster to solve.
    other = _other_speeds(model, settings)
    usual = other if other and _has_speeds_per_run(model) else model
    job.report(0, RANGES_STAGE)
    fitted = refitter.refit(usual, {}, Refit(np.empty(0), start))
    centre = fitted.row
    rows = centre[None]
    if other:
        rows = np.array(
            [centre, refitter.refit(other if usual is model else model, {}, fitted).row]
        )
    for done, levels in enumerate(groups := _levels(model, settings)):
        job.report((1 + done) / (2 + len(groups)), RANGES_STAGE)
        effects = refitter.over(usual, levels, fitted) - centre
        rows = (rows[:, None] + effects).reshape(-1, len(centre))
    costs = refitter.band_costs(rows)
    best = costs[np.log(costs + 1e-12).mean(axis=1).argmin()]
    allowed = rows[~clearly_worse(costs, best, _RULED_OUT), : len(names)]

    allowed[:, log] = np.exp(allowed[:, log])
    own, speed = np.array([estimates[name].value for name in names]), names.index("speed")
    warnings = _ruled_out_warnings(estimates["speed"], allowed[:, speed])
    if not warnings:
        allowed = np.vstack([allowed, own])
    circles = settings.with_preset(model).fixed.get("circling_radius")
    if not circles and len(there := _elsewhere(refitter, usual, start, rows - centre, best)):
        there[log] = np.exp(there[log])
        warnings, allowed = [_geometry_warning(model, there[speed])], np.vstack([allowed, there])
    elif len(rows) == 1:
        return result
    return with_spans(result, dict(zip(names, allowed.T, strict=True)), warnings)


def with_spans(
    result: FitResult, spans: dict[str, np.ndarray], warnings: list[NamedWarning]
) -> FitResult:
    """Return `result` with ranges over these values of each quantity, and `warnings` first."""

    def ranged(table: dict[str, Estimate]) -> dict[str, Estimate]:
        return {name: _ranged(p, spans.get(name), name) for name, p in table.items()}

    return replace(
        result,
        parameters=ranged(result.parameters),
        derived=ranged(result.derived),
        warnings=[*warnings, *result.warnings],
    )


def _ranged(estimate: Estimate, variants: np.ndarray | None, name: str) -> Estimate:
    if variants is None:
        return estimate
    # Effects that were added can overshoot a fraction's limits.
    ends = np.clip(variants, 0, 1) if name.endswith("_fraction") else variants
    return replace(estimate, model_range=(float(ends.min()), float(ends.max())))


def without_vague_run_times(result: FitResult, model: Model) -> FitResult:
    """Return `result` without the run times whose range is too wide to mean anything."""
    reasons = {}
    for name in model.run_times:
        p = result.parameters[name]
        if (
            p.determined
            and p.model_range
            and p.model_range[1] > _WIDEST_RUN_TIME * p.model_range[0]
        ):
            reasons[name] = RUN_TIME_VAGUE(
                f"it lies anywhere from {p.model_range[0]:.2g} to {p.model_range[1]:.2g} s, "
                "depending on the turns."
            )
    warnings = [*result.warnings, *reason_warnings(model, result.settings, reasons)]
    reasons |= {d.name: reasons[name] for d in model.derived for name in d.needs if name in reasons}

    def marked(table: dict[str, Estimate]) -> dict[str, Estimate]:
        vague = table.keys() & reasons
        return table | {
            n: replace(table[n], determined=False, reason=str(reasons[n])) for n in vague
        }

    parameters, derived = marked(result.parameters), marked(result.derived)
    return replace(result, parameters=parameters, derived=derived, warnings=warnings)


def _other_speeds(model: Model, settings: FitSettings) -> Model | None:
    """Return the model with speeds per run for one per cell, or the reverse. Presets know which."""
    if model.other_speeds is None or settings.preset is not None:
        return None
    return find_model(model.other_speeds).in_geometry(model.geometry)


def _has_speeds_per_run(model: Model) -> bool:
    usual = {p.name: p.default for p in model.parameters}
    return model.gait is not None and model.gait(usual).speed_per_run


def _levels(model: Model, settings: FitSettings) -> list[dict[str, np.ndarray]]:
    """Return the values to refit at, in groups of traits that interact."""
    given, preset = settings.with_preset(model), settings.chosen_preset()
    turns, shape = dict[str, np.ndarray](), dict[str, np.ndarray]()
    for p in model.parameters:
        if p.ideal_only and (
            p.name in given.free or given.fixed.get(p.name, p.default) != p.default
        ):
            return []
        span = None if p.name in given.fixed else p.span
        if preset and p.name not in settings.fixed:
            span = preset.spans.get(p.name, span)
        if span is None or p.name in given.free:
            continue
        if p.acts_squared:
            shape[p.name] = np.sqrt(np.linspace(span[0] ** 2, span[1] ** 2, p.refits))
        else:
            turns[p.name] = np.linspace(*span, p.refits)
    return [group for group in (turns, shape) if group]


def _elsewhere(
    refitter: Refitter, model: Model, start: dict[str, float], effects: np.ndarray, best: np.ndarray
) -> np.ndarray:
    """Return the quantities in the other geometry, or none unless it clearly beats the `best`."""
    (geometry,) = set(GEOMETRIES) - {model.geometry}
    free = tuple(name for name in refitter.settings.free if name != "circling_radius")
    there = replace(refitter, settings=replace(refitter.settings, geometry=geometry, free=free))
    row = there.refit(model.in_geometry(geometry), {}, Refit(np.empty(0), start)).row
    costs = refitter.band_costs(row + effects)
    closest = np.log(costs + 1e-12).mean(axis=1).argmin()
    return row[: len(refitter.names) if clearly_worse(best, costs[closest], _RULED_OUT) else 0]


def _ruled_out_warnings(speed: Estimate, variants: np.ndarray) -> list[NamedWarning]:
    low, high = variants.min(), variants.max()
    nearest = np.clip(speed.value, low, high)
    if abs(nearest - speed.value) <= max(_FAR_OFF * speed.value, 2 * speed.error):
        return []
    return [
        SPEED_BIASED(
            f"This speed is probably too {'low' if nearest > speed.value else 'high'}: cells of "
            f"another length or with other turns fit clearly better, and give {low:.3g} to "
            f"{high:.3g} µm/s."
        )
    ]


def _geometry_warning(model: Model, speed: float) -> NamedWarning:
    if model.geometry == "3d":
        return PLANE_FITS_BETTER(
            f"Swimming in a plane fits clearly better, and gives a speed of {speed:.3g} µm/s."
        )
    return DEPTH_FITS_BETTER(
        f"Swimming in three dimensions fits clearly better than in a plane, and gives a speed of "
        f"{speed:.3g} µm/s."
    )
