"""Several models on the same data, and whether the data can tell them apart."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.cost import model_isfs
from napari_ddm.fitting.fit import as_dicfs, fit_model, posed, with_ranges
from napari_ddm.fitting.k_choice.selection import Selection, merged
from napari_ddm.fitting.model_choice import least_gain
from napari_ddm.fitting.problem import Problem
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.verdicts.misfit import measure_misfit
from napari_ddm.jobs import Job, Progress
from napari_ddm.models.catalogue import find_model
from napari_ddm.models.model import Model
from napari_ddm.models.particles.diffusion import DIFFUSION
from napari_ddm.models.particles.mixtures import USUAL_PARTICLE_MODELS
from napari_ddm.settings import with_options
from napari_ddm.text.phrases import listing

USUAL_MODELS = ("run-tumble-intrinsic", "run-tumble-population", "swimmers", "diffusion")


@dataclass(frozen=True, eq=False)
class Comparison:
    """Fits of several models, ranked by their χ² on the same data.

    Attributes:
        results: By model name, the closest fit first. Each is what `fit` gives for that model.
        indistinguishable: The models that fit as well as the closest, that one included.
        best: Of those, the closest among the ones with the fewest parameters; None without signal.
        verdict: The same in a sentence.
        misfits: That of each result on the same bands; particles are fitted to k of their own.
    """

    results: dict[str, FitResult]
    indistinguishable: tuple[str, ...]
    best: str | None
    verdict: str
    misfits: dict[str, float] = field(default_factory=dict)

    def misfit(self, model: str) -> float:
        """Return the misfit of `model` on the bands on which it was ranked."""
        return self.misfits.get(model, self.results[model].misfit)


def usual_models(settings: FitSettings) -> tuple[str, ...]:
    """Return the models to compare when none are named, any preset's own among them."""
    if (preset := settings.chosen_preset()) is None:
        return USUAL_MODELS
    usual = USUAL_PARTICLE_MODELS if find_model(preset.model).particles else USUAL_MODELS
    return tuple(dict.fromkeys([preset.model, *usual]))


def compare(
    dicfs: DICF | Iterable[DICF],
    models: Sequence[str | Model] | None = None,
    settings: FitSettings | None = None,
    *,
    ranges: bool = True,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Comparison:
    """Fit each of `models` to the same data. Other arguments are as for `fit`.

    By default they are the preset's own and its usual rivals. A model is ruled out when its χ²
    exceeds the closest one's by more than chance and misfit could. Only the best gets model ranges.

    Examples:
        >>> import napari_ddm as ddm
        >>> movie = ddm.simulate("swimmers", speed=20, size=128, frames=600)
        >>> ddm.compare(ddm.compute_dicf(movie), ["swimmers", "diffusion"], ranges=False).verdict
        'swimmers fits these data clearly better than diffusion.'
    """
    settings, job = with_options(FitSettings, settings, options), Job(progress, cancel)
    if models is None:
        models = usual_models(settings)
    listed = [models] if isinstance(models, str) else models
    declared = {model.name: model for model in map(settings.choose_model, listed)}
    if len(declared) < 2:
        raise DDMError("There is nothing to compare. Give two or more different models.")
    known = {p.name for model in declared.values() for p in model.parameters}
    for name in {*settings.free, *settings.fixed, *settings.bounds, *settings.start} - known:
        raise DDMError(f"None of these models has a parameter {name!r}. Check its spelling.")
    data, count = as_dicfs(dicfs), len(declared) + bool(ranges)
    steps = (job.part(done / count, (done + 1) / count) for done in range(count))
    quiet = Job(cancel=cancel)
    problems = {n: posed(data, m, settings.for_model(m), quiet) for n, m in declared.items()}
    results = {
        name: fit_model(each.selection, each.declared, each.settings, next(steps), ranges=False)
        for name, each in problems.items()
    }
    if not any(each.curves for each in results.values()):
        return Comparison(results, tuple(results), None, "There is no signal to compare models on.")

    ranked, alike, misfits = _ranked(results, problems)
    best = min(alike, key=lambda name: _freedom(results[name]))
    if ranges:
        chosen = problems[best]
        results[best] = with_ranges(results[best], next(steps), chosen.declared, chosen.selection)
    in_order = {name: results[name] for name in ranked}
    return Comparison(in_order, alike, best, _verdict(ranked, alike), misfits)


def _freedom(result: FitResult) -> int:
    return sum(not p.fixed for p in result.parameters.values())


def _ranked(
    results: dict[str, FitResult], problems: dict[str, Problem]
) -> tuple[list[str], tuple[str, ...], dict[str, float]]:
    """Return the names, closest fit first; those that fit as well; and each one's misfit.

    The very fits that are reported are weighed, all with the bands and the covariance of one: the
    closest of any that found swimming, or else the most flexible of particles, which does not take
    a mixture for an uneven D(k).
    """

    def preference(name: str) -> tuple[bool, float]:
        particles = problems[name].declared.particles
        return particles, -_freedom(results[name]) if particles else results[name].misfit

    if not (fitted := [name for name, result in results.items() if result.optimum]):
        return list(results), tuple(results), {}
    common = problems[chosen := min(fitted, key=preference)]
    found = common.reweighted(common.resumed(results[chosen].optimum))
    isfs = {name: _isfs(results[name], problems[name], common.selection) for name in results}
    costs = {n: float(np.sum(found.cost.residuals(found.point, f) ** 2)) for n, f in isfs.items()}
    ranked = sorted(costs, key=costs.__getitem__)
    unexplained = max(0.0, found.unexplained + costs[ranked[0]] - found.chi_squared)
    # No model need be a case of another, so they differ in all their parameters.
    most = costs[ranked[0]] + least_gain(_freedom(results[ranked[0]]), unexplained)
    misfits = {name: measure_misfit(found.cost.bands, f)[0] for name, f in isfs.items()}
    return ranked, tuple(name for name in ranked if costs[name] <= most), misfits


def _isfs(result: FitResult, problem: Problem, common: Selection) -> list[np.ndarray]:
    """Return the f that `result` reports on the `common` bands, with its own depth of field."""
    if not result.curves:
        return [np.ones_like(each.g) for each in common.bands]
    if not result.optimum:  # it found no swimming
        model = as_measured(DIFFUSION, problem.settings, common.dicfs)
        diffusivity = result.parameters["diffusivity"].value
        return model_isfs(model, {"diffusivity": diffusivity}, common.bands)
    focus = replace(problem.settings, depth_of_field=tuple(problem.selection.depths))
    bands = merged(common.dicfs, common.decays, common.rings, focus).bands
    own = problem.resumed(result.optimum)
    return replace(own.cost, bands=bands).isfs(own.point)


def _verdict(ranked: list[str], alike: tuple[str, ...]) -> str:
    rest = listing(name for name in ranked if name not in alike)
    if len(alike) == 1:
        return f"{alike[0]} fits these data clearly better than {rest}."
    worse = f" They fit clearly better than {rest}." if rest else ""
    return f"{listing(alike)} are indistinguishable on these data.{worse}"
