"""Turns an optimum, its errors and the verdict on it into a `FitResult`."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from operator import itemgetter

import numpy as np

from napari_ddm.fitting.assumptions import assumptions, counted_cells, other_geometry
from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.conditions import as_measured, conditions
from napari_ddm.fitting.coordinates import OF_MOTILE_CELLS, Coordinates
from napari_ddm.fitting.cost import Cost, model_isfs
from napari_ddm.fitting.estimate import Estimate
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.levels import band_levels, levels
from napari_ddm.fitting.optimisers import Optimum
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.verdicts.data import data_warnings
from napari_ddm.fitting.verdicts.determination import FitEvidence, Reasons
from napari_ddm.fitting.verdicts.verdict import Verdict
from napari_ddm.messages.catalogue import WARNING_KINDS
from napari_ddm.messages.warning import GENERAL, NamedWarning
from napari_ddm.models.model import Derived, Model, Parameter, Values
from napari_ddm.models.particles.diffusion import DIFFUSION
from napari_ddm.models.solvers.speed_classes import is_share

Tables = tuple[dict[str, Estimate], dict[str, Estimate]]


def unfitted_result(cost: Cost, selection: Selection, settings: FitSettings) -> FitResult:
    """Return the result of data that have nothing to fit."""
    tables = _blank_estimates(cost.model, cost.space, "there is no signal above noise.")
    warnings = [*data_warnings(selection, settings), *selection.warnings]
    assumed = [assumptions(cost.model, settings)]
    return _result(cost.model, tables, warnings, selection, settings, assumed)


def fitted_result(
    seen: FitEvidence,
    optimum: Optimum,
    verdict: Verdict,
    selection: Selection,
    settings: FitSettings,
) -> FitResult:
    """Return the result of an optimum."""
    cost, point, model = seen.cost, seen.point, seen.cost.model
    if verdict.diffusion is not None:
        return _without_swimming(cost, verdict.diffusion, verdict, settings)
    tables = _bounded(_fitted_estimates(seen, verdict.reasons), verdict)
    curves = tuple(
        _curves(bands, f, settings.amplitudes, bands.known_noise)
        for bands, f in zip(cost.space.adjusted(point, cost.bands), cost.isfs(point), strict=True)
    )
    assumed = [assumptions(model, settings, cost.space.form)]
    motile = tables[0].get("motile_fraction")
    if motile and not motile.fixed:
        remark = counted_cells(cost.space.motile_speed)
        tables[0]["motile_fraction"] = replace(motile, remark=remark)
        assumed.append(f"The motile fraction is {remark}")
    if cost.space.form and (speed := tables[1]["mean_speed"]).determined:
        assumed.append(other_geometry(model, speed))
    return replace(
        _result(model, tables, verdict.warnings, selection, settings, assumed),
        curves=curves,
        misfit=verdict.misfit,
        starts=optimum.starts,
        starts_agreed=optimum.starts_agreed,
        optimum=cost.space.named(point) if cost.space.form else {},
    )


def _bounded(tables: Tables, verdict: Verdict) -> Tables:
    def bounded(table: dict[str, Estimate]) -> dict[str, Estimate]:
        least, most = verdict.at_least, verdict.at_most
        return {
            name: replace(p, at_least=least.get(name, -math.inf), at_most=most.get(name, math.inf))
            for name, p in table.items()
        }

    return bounded(tables[0]), bounded(tables[1])


def _result(
    model: Model,
    tables: Tables,
    warnings: list[NamedWarning],
    selection: Selection,
    settings: FitSettings,
    assumed: list[str],
) -> FitResult:
    assumed = [*assumed, conditions(model, settings)]
    assumed += [f"Corrected for {each}." for each in selection.corrections]
    result = FitResult(
        model.name, *tables, warnings, selection.dicfs, (), selection.k_ranges, settings
    )
    return with_affected(replace(result, assumptions=" ".join(filter(None, assumed))), model)


def _without_swimming(
    cost: Cost, diffusion: FitResult, verdict: Verdict, settings: FitSettings
) -> FitResult:
    """Report the diffusivity alone, since short runs could otherwise take any part of it."""
    blank = _blank_estimates(cost.model, cost.space, "no swimming was found.")
    parameters, derived = _bounded(blank, verdict)
    if "motile_fraction" not in cost.space.fixed:
        parameters["motile_fraction"] = replace(parameters["motile_fraction"], value=0.0)
    result = replace(
        diffusion,
        model=cost.model.name,
        parameters=parameters | diffusion.parameters,
        derived=derived,
        warnings=verdict.warnings,
        settings=settings,
        assumptions=assumptions(DIFFUSION, diffusion.settings),
    )
    return with_affected(result, cost.model)


def with_affected(result: FitResult, model: Model) -> FitResult:
    """Return `result` with its warnings naming those of its own quantities that they affect."""
    units = {
        name: p.unit for name, p in (result.parameters | result.derived).items() if not p.fixed
    }

    def affected(warning: NamedWarning) -> tuple[str, ...]:
        pattern = WARNING_KINDS.get(warning.code, GENERAL).reach.units
        names = set(warning.affects)
        if pattern is not None:
            names = {name for name, unit in units.items() if re.search(pattern, unit)}
        names |= {d.name for d in model.derived if names & {*d.needs}}
        return tuple(name for name in units if name in names)

    return replace(result, warnings=[w.changed(affects=affected(w)) for w in result.warnings])


def _with_fixed(model: Model, space: Coordinates, free: dict[str, Estimate]) -> dict[str, Estimate]:
    """Add the fixed parameters and those left out to the `free` ones, in the model's order."""
    absent = map(model.parameter, space.form.absent if space.form else ())
    free = free | {p.name: _blank(p, "the data do not need it.") for p in absent}
    return {
        p.name: free.get(p.name)
        or Estimate(space.fixed[p.name], 0.0, p.unit, False, p.label, fixed=True)
        for p in model.parameters
        if p.name in free or p.name in space.fixed
    }


def _blank(declared: Parameter | Derived, reason: str) -> Estimate:
    return Estimate(math.nan, math.nan, declared.unit, False, declared.label, reason=reason)


def _blank_estimates(model: Model, space: Coordinates, reason: str) -> Tables:
    """Return the parameters and derived quantities of a fit that could not be made."""
    free = {p.name: _blank(p, reason) for p in space.quoted}
    return _with_fixed(model, space, free), {d.name: _blank(d, reason) for d in model.derived}


def _fitted_estimates(seen: FitEvidence, reasons: Reasons) -> Tables:
    """Return the parameters and derived quantities, with errors carried through their gradients."""
    model, space = seen.cost.model, seen.cost.space
    uncertainty, values = seen.uncertainty, seen.values
    refits = [
        space.reported(np.clip(each, space.low, space.high)) for each in uncertainty.without_k
    ]

    def estimate(
        declared: Parameter | Derived, formula: Callable[[Values], float], reason: str
    ) -> Estimate:
        value, gradient = formula(values), seen.gradient(formula)
        over_k, over_time, from_cells = (
            math.sqrt(abs(gradient @ covariance @ gradient))
            for covariance in (uncertainty.over_k, uncertainty.over_time, uncertainty.from_cells)
        )
        return Estimate(
            value=float(value),
            error=math.sqrt(abs(gradient @ uncertainty.total @ gradient)),
            unit=declared.unit,
            determined=not reason,
            label=declared.label,
            reason=str(reason),
            jackknife_error=over_k,
            time_error=over_time,
            sampling_error=from_cells,
            jackknife=np.array([formula(each) for each in refits]),
        )

    free = {p.name: estimate(p, itemgetter(p.name), reasons.get(p.name, "")) for p in space.quoted}
    derived = {}
    for d in model.derived:
        given = set(d.needs) & {p.name for p in model.parameters}
        if d.run_time:
            given |= set(model.run_times or ["rotational_diffusivity"])
        if given and given <= set(space.fixed):
            derived[d.name] = Estimate(d.formula(values), 0.0, d.unit, False, d.label, fixed=True)
        else:
            reason = next((reasons[name] for name in (*d.needs, d.name) if name in reasons), "")
            derived[d.name] = estimate(d, d.formula, reason)
    return _with_fixed(model, space, free), derived


def _curves(
    bands: Bands | Curves, f: np.ndarray, amplitudes: str, known_noise: np.ndarray | None
) -> Curves:
    amplitude, noise = levels(f, bands.g, bands.weights, amplitudes, known_noise)
    if isinstance(bands, Bands) and bands.whitening is not None:
        amplitude, noise = band_levels(bands, f, bands.g)
        bands = replace(bands, weights=1 / np.linalg.norm(np.linalg.inv(bands.whitening), axis=-1))
    shared = {field.name for field in fields(Curves)} & {field.name for field in fields(Bands)}
    kept = {name: getattr(bands, name) for name in shared}
    return Curves(model=f, amplitude=amplitude, noise=noise, **kept)


def curves_for(result: FitResult, changed: Mapping[str, float]) -> tuple[Curves, ...]:
    """Return the curves of `result` with some parameters `changed`, and A and B solved anew."""
    if not result.curves:
        return ()
    settings = result.settings
    model = as_measured(settings.choose_model(result.model), settings, result.dicfs)
    fitted = {name: p.value for name, p in result.parameters.items() if np.isfinite(p.value)}
    usual = {p.name: p.default for p in model.parameters}
    if not changed.keys() & OF_MOTILE_CELLS:
        fitted |= {name: value for name, value in result.optimum.items() if name in usual}
        shares = {name: value for name, value in result.optimum.items() if is_share(name)}
    else:
        shares = {}
    values = model.complete(usual | fitted | dict(changed)) | shares
    isfs = model_isfs(model, values, result.curves)
    return tuple(
        _curves(
            curves, f, settings.amplitudes, None if settings.noise == "fitted" else curves.noise
        )
        for curves, f in zip(result.curves, isfs, strict=True)
    )
