"""How far each estimate depends on what the fit assumed: its `model_range`.

The fit is repeated under other values of each assumption, and the range spans the results that the
data don't rule out. A few refits stand for hundreds: results and residuals are interpolated between
them, and the effects of different assumptions are added.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.estimate import Estimate
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.minimise import ROUGH, Solution, minimise
from napari_ddm.fitting.model_choice import least_gain
from napari_ddm.fitting.problem import Problem
from napari_ddm.fitting.profiles import with_run_time_bounds
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.verdicts.determination import reason_warnings
from napari_ddm.messages.of_estimates import RUN_TIME_VAGUE
from napari_ddm.messages.of_fits import DEPTH_FITS_BETTER, PLANE_FITS_BETTER, SIZES_DIFFER
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.catalogue import find_model
from napari_ddm.models.model import Model, Values

RANGES_STAGE = "Trying other assumptions"
# Variants between two neighbouring refits.
_BETWEEN = 4
# A run time whose range spans more than this factor says more of the assumptions than of the cells.
_WIDEST_RUN_TIME = 4.0

Fitter = Callable[[Sequence[DICF] | Selection, Model, Values], FitResult]
Variants = tuple[dict[str, Sequence[float]], list[NamedWarning]]
"""Each quantity's values under the assumptions that the data allow, and what they say of those."""


def with_model_ranges(result: FitResult, problem: Problem, refit: Fitter) -> FitResult:
    """Return `result` with each estimate's range, and warnings about its assumptions."""
    problem.job.report(0, RANGES_STAGE)
    model, speed = problem.model, result.parameters.get("speed")
    variants: Variants = {}, []
    if model.particles:
        variants = _of_particles(result, problem, refit)
    elif model.gait and speed and (speed.determined or speed.fixed):
        found = problem.reweighted(problem.resumed(result.optimum))
        found = replace(found, near=found.derivatives)
        held = _held(problem, found)
        # A bound that rests on turns of which nothing is known would be no bound.
        if (held.keys() - problem.preset.spans.keys()).isdisjoint(model.turn_times):
            result = with_run_time_bounds(result, found, problem)
        if speed.determined:
            variants = _of_swimmers(result, problem, found, held)
    spans, warnings = variants

    def ranged(name: str, p: Estimate) -> Estimate:
        if len(spans.get(name, ())) < 2:
            return p
        # Effects that were added can overshoot a fraction's limits.
        values = np.clip(spans[name], 0, 1) if name.endswith("_fraction") else np.array(spans[name])
        return replace(p, model_range=(float(values.min()), float(values.max())))

    result = replace(result.with_each(ranged), warnings=[*warnings, *result.warnings])
    return _without_vague_run_times(result, model)


def _of_particles(result: FitResult, problem: Problem, refit: Fitter) -> Variants:
    """Particles assume a choice of k, and one size or a spread. No χ² compares different k."""
    model, selection = problem.declared, problem.selection
    others, warnings = [refit(each, model, result.optimum) for each in selection.alternatives], []
    if model.broader and all(p.determined for p in result.parameters.values()):
        # With its own choice of k, since one size takes a mixture for an uneven D(k).
        broader = find_model(model.broader)
        broad = refit(selection.dicfs, broader, {})
        mean, width = (broad.parameters[name] for name in broader.spread or ())
        if mean.determined and width.determined:
            others.append(broad)
            finding = (
                f"The particles seem to differ: D spreads by about {width.value / mean.value:.0%}, "
                "and a fit of one size leans to the slow ones."
            )
            warnings.append(SIZES_DIFFER(finding))
    if model.simpler and model.spread and result.parameters[model.spread[1]].reason:
        others.append(refit(selection, find_model(model.simpler), {}))
    tables = [each.estimates for each in (result, *others)]
    names = [name for name, p in result.estimates.items() if p.determined]
    return {n: [t[n].value for t in tables if n in t and t[n].determined] for n in names}, warnings


def _held(problem: Problem, found: Solution) -> dict[str, np.ndarray]:
    """Return the values to refit at, of each parameter that is held but not by the user."""
    model, space, values = problem.declared, found.cost.space, found.named
    if not model.allows_traits(values, space.names):
        return {}
    held = {}
    for p in model.parameters:
        unknown = None if p.name in space.fixed else p.span
        span = problem.preset.spans.get(p.name, unknown)
        if span and p not in space.free and p.name not in problem.settings.fixed:
            power = 2 if p.acts_squared else 1
            levels = np.linspace(span[0] ** power, span[1] ** power, p.refits) ** (1 / power)
            held[p.name] = np.unique(np.r_[levels, values[p.name]].round(6))
    return held


@dataclass(frozen=True, eq=False)
class _Rows:
    """Makes a refit a row: the quantities `names`, some in the logarithm, then the residuals."""

    names: list[str]
    log: np.ndarray

    def of(self, found: Solution) -> np.ndarray:
        cost, step = found.cost, found.step().x
        values = cost.model.with_derived(cost.space.reported(found.point + step))
        quantities = np.array([values[name] for name in self.names])
        residuals = found.residuals + found.jacobian @ step
        # All but the residuals of g differ between variants in number and meaning.
        of_g, others = np.split(residuals, [len(cost.band_of_residual)])
        return np.r_[self.scaled(quantities), of_g, np.linalg.norm(others)]

    def scaled(self, quantities: np.ndarray) -> np.ndarray:
        return np.where(self.log, np.log(np.maximum(quantities, 1e-300)), quantities)

    def quantities(self, rows: np.ndarray) -> np.ndarray:
        scaled = rows[..., : len(self.names)]
        return np.where(self.log, np.exp(np.minimum(scaled, 100)), scaled)

    def chi_squared(self, rows: np.ndarray) -> np.ndarray:
        return np.sum(rows[..., len(self.names) :] ** 2, axis=-1)


def _of_swimmers(
    result: FitResult, problem: Problem, found: Solution, held: dict[str, np.ndarray]
) -> Variants:
    """Swimmers assume turns, a shape, a kind of speeds and a geometry."""
    model, estimates = problem.declared, result.estimates
    names = [name for name, p in estimates.items() if not p.fixed and np.isfinite(p.value)]
    log = [name not in result.parameters or model.parameter(name).log for name in names]
    rows, own = _Rows(names, np.array(log)), np.array([estimates[name].value for name in names])
    kinds = [(problem, found)]
    if model.other_speeds and not problem.preset.name:
        rival = find_model(model.other_speeds).in_geometry(model.geometry)
        other = replace(problem, declared=rival)
        kinds.append((other, minimise(other.varied(found), ROUGH)))
    bases = np.array([rows.of(solution) for _, solution in kinds])
    bases[:, : len(names)] += rows.scaled(own) - bases[0, : len(names)]
    # The traits are tried with speeds per cell, which are several times faster to solve.
    quickest = kinds[-1 if model.gait and model.gait(found.named).speed_per_run else 0]
    effects = np.zeros((1, bases.shape[1]))
    for done, (name, levels) in enumerate(held.items()):
        problem.job.report((1 + done) / (2 + len(held)), RANGES_STAGE)
        along = _interpolated(np.array([*_refits(*quickest, name, levels, rows)]))
        effects = (effects[:, None] + along - rows.of(quickest[1])).reshape(-1, bases.shape[1])
    tried = (bases[:, None] + effects).reshape(-1, bases.shape[1])
    costs = rows.chi_squared(tried)
    # Effects that are added up are off by a part of themselves, as if they left that much misfit.
    unexplained = max(found.unexplained, found.chi_squared - costs.min())
    most = costs.min() + least_gain(len(held), unexplained)
    allowed = rows.quantities(tried[costs <= most])
    allowed, warnings = np.vstack([allowed, own]), []
    there = minimise(quickest[0].in_other_geometry(quickest[1]), ROUGH, costs.min(), exact=False)
    row = rows.of(there)
    # Turns that are held wrongly must not decide it, so each geometry has their best effects.
    gain = costs.min() - rows.chi_squared(row + effects).min()
    # Neither geometry is a case of the other, so they differ in all their parameters.
    if gain > least_gain(len(there.cost.space.free), there.unexplained):
        allowed = np.vstack([allowed, rows.quantities(row)])
        warnings = [_against_geometry(model, allowed[-1, names.index("mean_speed")])]
    if len(tried) == 1 and not warnings:
        return {}, []
    return dict(zip(names, allowed.T, strict=True)), warnings


def _refits(
    problem: Problem, found: Solution, name: str, levels: np.ndarray, rows: _Rows
) -> Iterator[np.ndarray]:
    """Yield the row of the fit with the parameter `name` held at each of the rising `levels`."""
    near = found
    for level in levels:
        if np.isclose(level, found.named[name]):
            near = found
        else:
            near = minimise(problem.holding({name: level}).varied(near), ROUGH, exact=False)
        yield rows.of(near)


def _interpolated(rows: np.ndarray) -> np.ndarray:
    places = np.linspace(0, len(rows) - 1, _BETWEEN * (len(rows) - 1) + 1)
    return np.maximum(0, 1 - np.abs(places[:, None] - np.arange(len(rows)))) @ rows


def _against_geometry(model: Model, speed: float) -> NamedWarning:
    finding = f"fits clearly better, and gives a mean speed of {speed:.3g} µm/s."
    if model.geometry == "3d":
        return PLANE_FITS_BETTER(f"Swimming in a plane {finding}")
    return DEPTH_FITS_BETTER(f"Swimming in three dimensions {finding}")


def _without_vague_run_times(result: FitResult, model: Model) -> FitResult:
    """Return `result` without the run times whose range is too wide to mean anything."""
    reasons = {}
    for name in model.run_times:
        low, high = (p := result.parameters[name]).model_range or (0, 0)
        if p.determined and high > _WIDEST_RUN_TIME * low:
            finding = f"it lies anywhere from {low:.2g} to {high:.2g} s, depending on the turns."
            reasons[name] = RUN_TIME_VAGUE(finding)
    warnings = [*result.warnings, *reason_warnings(model, result.settings, reasons)]
    reasons |= {d.name: reasons[name] for d in model.derived for name in d.needs if name in reasons}

    def marked(name: str, p: Estimate) -> Estimate:
        return replace(p, determined=False, reason=str(reasons[name])) if name in reasons else p

    return replace(result.with_each(marked), warnings=list(dict.fromkeys(warnings)))
