"""Turns an optimum, its errors and the verdict on it into a `FitResult`."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.estimate import Estimate
from napari_ddm.fitting.assumptions import assumptions, other_geometry
from napari_ddm.fitting.conditions import conditions
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.minimise import Solution
from napari_ddm.fitting.model_choice import Optimum
from napari_ddm.fitting.problem import Problem
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.fitting.seen_cells import of_all_cells
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.verdicts.data import data_warnings
from napari_ddm.fitting.verdicts.determination import Evidence, Reasons, unless_too_uncertain
from napari_ddm.fitting.verdicts.verdict import Verdict
from napari_ddm.messages.catalogue import WARNING_KINDS
from napari_ddm.messages.of_fits import TOO_FEW_LAGS
from napari_ddm.messages.warning import GENERAL, NamedWarning
from napari_ddm.models.model import Derived, Model, Parameter, Values
from napari_ddm.models.particles.diffusion import DIFFUSION
from napari_ddm.models.swimmers.swimming import FREE_TO_MOVE, OF_ALL_CELLS, counted_cells

Tables = tuple[dict[str, Estimate], dict[str, Estimate]]


def unfitted_result(problem: Problem) -> FitResult:
    """Return the result of data that have nothing to fit."""
    model, settings, selection = problem.model, problem.settings, problem.selection
    space = Coordinates(model, settings)
    tables = _blank_estimates(model, space, "there is no signal above noise.")
    warnings = [*data_warnings(selection, settings), *selection.warnings]
    return _result(problem, tables, warnings, [assumptions(model, settings)])


def without_lags(dicfs: Sequence[DICF], model: Model, settings: FitSettings) -> FitResult:
    """Return the result of movies that are too short for any fit, though tracks may serve."""
    tables = _blank_estimates(model, Coordinates(model, settings), "there are too few frames.")
    short = TOO_FEW_LAGS(f"{dicfs[0].name} has too few frames for DDM.")
    warnings = [short, *dict.fromkeys(each for dicf in dicfs for each in dicf.warnings)]
    result = FitResult(model.name, *tables, warnings, (*dicfs,), (), (None,) * len(dicfs), settings)
    return with_affected(result, model)


def fitted_result(seen: Evidence, optimum: Optimum, verdict: Verdict) -> FitResult:
    """Return the result of an optimum."""
    if verdict.diffusion is not None:
        return _bounded(_without_swimming(seen, verdict.diffusion, verdict), verdict)
    problem, space, model = seen.problem, seen.cost.space, seen.cost.model
    parameters, derived = tables = _fitted_estimates(seen, verdict.reasons)
    assumed = [assumptions(model, problem.settings, space.variant)]
    if model.swims and not (motile := parameters["motile_fraction"]).fixed:
        # In depth, stuck cells lie on a surface and swimmers fill a volume.
        is_flat = model.geometry == "2d" and not problem.selection.alone
        of_all = of_all_cells(motile, seen.values, problem.selection.dicfs) if is_flat else None
        remark = counted_cells(space.motile_speed, OF_ALL_CELLS if of_all else FREE_TO_MOVE)
        parameters["motile_fraction"] = replace(of_all or motile, remark=remark)
        assumed.append(f"The motile fraction is {remark}")
    if (speed := derived.get("mean_speed")) and speed.determined:
        assumed.append(other_geometry(model, speed))
    return replace(
        _bounded(_result(problem, tables, verdict.warnings, assumed), verdict),
        curves=tuple(_curves(seen.solution)),
        misfit=verdict.misfit,
        starts=optimum.starts,
        starts_agreed=optimum.starts_agreed,
        optimum=seen.solution.named,
    )


def _bounded(result: FitResult, verdict: Verdict) -> FitResult:
    least, most = verdict.at_least, verdict.at_most
    return result.with_each(
        lambda name, p: replace(
            p, at_least=least.get(name, -math.inf), at_most=most.get(name, math.inf)
        )
    )


def _result(
    problem: Problem, tables: Tables, warnings: list[NamedWarning], assumed: list[str]
) -> FitResult:
    model, settings, selection = problem.model, problem.settings, problem.selection
    assumed = [*assumed, conditions(model, settings)]
    assumed += [f"Corrected for {each}." for each in selection.corrections]
    result = FitResult(
        model.name, *tables, warnings, selection.dicfs, (), selection.k_ranges, settings
    )
    return with_affected(replace(result, assumptions=" ".join(filter(None, assumed))), model)


def _without_swimming(seen: Evidence, diffusion: FitResult, verdict: Verdict) -> FitResult:
    """Report the diffusivity alone, since short runs could otherwise take any part of it."""
    cost = seen.cost
    parameters, derived = _blank_estimates(cost.model, cost.space, "no swimming was found.")
    if "motile_fraction" not in cost.space.fixed:
        parameters["motile_fraction"] = replace(parameters["motile_fraction"], value=0.0)
    result = replace(
        diffusion,
        model=cost.model.name,
        parameters=parameters | diffusion.parameters,
        derived=derived,
        warnings=verdict.warnings,
        settings=seen.problem.settings,
        optimum={},
        assumptions=assumptions(DIFFUSION, diffusion.settings),
    )
    return with_affected(result, cost.model)


def with_affected(result: FitResult, model: Model) -> FitResult:
    """Return `result` with its warnings naming those of its own quantities that they affect."""
    units = {name: p.unit for name, p in result.estimates.items() if not p.fixed}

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
    absent = map(model.parameter, space.variant.absent)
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


def _fitted_estimates(seen: Evidence, reasons: Reasons) -> Tables:
    """Return the parameters and derived quantities, with errors carried through their gradients."""
    model, space = seen.cost.model, seen.cost.space
    uncertainty, values = seen.uncertainty, seen.values
    refits = [
        space.reported(np.clip(each, space.low, space.high)) for each in uncertainty.without_k
    ]

    def estimate(
        declared: Parameter | Derived, formula: Callable[[Values], float], reason: str
    ) -> Estimate:
        value, errors = formula(values), uncertainty.of(seen.gradient(formula))
        return Estimate(
            value=float(value),
            error=math.hypot(*errors),
            unit=declared.unit,
            determined=not reason,
            label=declared.label,
            reason=str(reason),
            jackknife_error=errors.jackknife,
            time_error=errors.time,
            sampling_error=errors.sampling,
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
            derived[d.name] = unless_too_uncertain(estimate(d, d.formula, reason))
    return _with_fixed(model, space, free), derived


def _curves(found: Solution) -> Iterator[Curves]:
    cost, levels = found.cost, found.cost.solved(found.isfs).levels
    for n, b in enumerate(cost.space.adjusted(found.point, cost.bands)):
        # A row of the Cholesky factor adds up to the variance of its point.
        diagonal = b.whitening.ndim == 2
        variance = b.whitening**-2 if diagonal else np.sum(np.linalg.inv(b.whitening) ** 2, axis=-1)
        if cost.shared:
            variance += np.sum(cost.shared.curves[n] ** 2, axis=0)
        fitted = found.isfs[n], levels[n].amplitude, levels[n].noise, b.nodes
        yield Curves(b.index, b.k, b.tau, b.g, *fitted, variance**-0.5, b.drift, 0.0, b.loss)
