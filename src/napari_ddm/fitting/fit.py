"""The global fit of one model to one or several DICFs. Every route fits through `fit_model`."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting import paper
from napari_ddm.fitting.advice import with_advice
from napari_ddm.fitting.assembly import fitted_result, unfitted_result, with_affected
from napari_ddm.fitting.errors import estimate_errors
from napari_ddm.fitting.flat_range import where_flat
from napari_ddm.fitting.k_choice.selection import Selection, select
from napari_ddm.fitting.model_choice import search
from napari_ddm.fitting.problem import Problem
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.seen_cells import with_seen_size
from napari_ddm.fitting.sensitivity import RANGES_STAGE, with_model_ranges
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.verdicts.determination import Evidence
from napari_ddm.fitting.verdicts.verdict import judge
from napari_ddm.jobs import Job, Progress
from napari_ddm.models.catalogue import MODELS
from napari_ddm.models.model import Model, Values
from napari_ddm.models.particles.diffusion import DIFFUSION
from napari_ddm.models.presets import Preset
from napari_ddm.settings import with_options


def fit(
    dicfs: DICF | Iterable[DICF],
    model: str | Model | None = None,
    settings: FitSettings | None = None,
    *,
    ranges: bool = True,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> FitResult:
    """Fit g = A(k)[1 − f(k, τ)] + B(k) over many k and all `dicfs` at once.

    `options` are the fields of `FitSettings`, such as `preset="e-coli"`, `k_range=(0.1, 2)` or
    `fixed={"tau_tumble": 0}`. Without a `model`, it is the preset's, or else the paper's
    run-and-tumble. Data that can't answer are no error: see `Estimate.determined` and
    `FitResult.warnings`. `ranges=False` skips the refits behind `Estimate.model_range` and their
    warnings. `progress` and `cancel` are as for `compute_dicf`.

    Examples:
        >>> import napari_ddm as ddm
        >>> movie = ddm.simulate("swimmers", speed=20, size=128, frames=600)
        >>> speed = ddm.fit(ddm.compute_dicf(movie), "swimmers").parameters["speed"]
        >>> speed.determined, abs(speed.value - 20) < 2 * speed.error, speed.unit
        (True, True, 'µm/s')
    """
    settings = with_options(FitSettings, settings, options)
    declared, job = settings.choose_model(model), Job(progress, cancel)
    return fit_model(as_dicfs(dicfs), declared, settings, job, ranges=ranges)


def fit_model(
    data: Sequence[DICF] | Selection,
    model: Model,
    settings: FitSettings,
    job: Job,
    *,
    ranges: bool,
    warm_start: Values | None = None,
    preset: Preset | None = None,
) -> FitResult:
    """Fit `model` to DICFs, or to bands that are already chosen.

    A `warm_start` holds the values of a similar fit, which spare the search for the best minimum.
    A `preset` takes the place of the one in the settings.
    """
    simplex, end = settings.method == "nelder-mead" and warm_start is None, 0.5 if ranges else 1.0
    middle = end * (0.3 if simplex else 0.9)

    # Choose k.
    problem = posed(data, model, settings, job.part(0, middle), preset)
    if not problem.selection.can_be_fitted:
        return replace(unfitted_result(problem), settings=settings)

    # Minimise χ² of g = A(k)[1 − f(k, τ)] + B(k), the paper's Eq. (17), and estimate the errors.
    optimum = paper.nelder_mead(problem) if simplex else search(problem, warm_start)
    found, refits = optimum.solution, None
    if simplex and not problem.selection.alone:
        refits = paper.refits_without_each_k(found, job.part(middle, end))
    seen = Evidence(problem, found, estimate_errors(found, problem.selection, refits))

    # Judge.
    verdict = judge(seen, optimum.swims, partial(_refit, problem, model=DIFFUSION, near={}))
    result = replace(fitted_result(seen, optimum, verdict), settings=settings)
    job.report(end, "Estimating errors")
    return with_ranges(result, job.part(end, 1), model, problem.selection) if ranges else result


def posed(
    data: Sequence[DICF] | Selection,
    model: Model,
    settings: FitSettings,
    job: Job,
    preset: Preset | None = None,
) -> Problem:
    """Return the problem of fitting `model`, with the k chosen unless `data` are bands already."""
    settings = with_seen_size(settings, model, data.dicfs if isinstance(data, Selection) else data)
    selection = data if isinstance(data, Selection) else select(data, settings, model)
    if model.particles and selection is not data:
        selection = where_flat(selection, model, settings, job)
    if settings.amplitudes == "plateaus":
        selection = paper.with_plateaus(selection)
    return Problem(model, settings, selection, preset or settings.priors(model), job)


def with_ranges(
    result: FitResult, job: Job, model: Model | None = None, selection: Selection | None = None
) -> FitResult:
    """Return a fit with each estimate's `model_range`, warnings about its assumptions, and advice.

    `model` is needed only if it is not one of the catalogue's, and `selection` only saves time.
    """
    settings = result.settings
    if model is None and result.model in MODELS:
        model = settings.choose_model(result.model)
    if model is not None and result.optimum:
        problem = posed(selection or result.dicfs, model, settings, job)
        result = with_model_ranges(result, problem, partial(_refit, problem))
        result = with_affected(with_advice(result, model), problem.model)
    job.report(1, RANGES_STAGE)
    return result


def _refit(
    problem: Problem, data: Sequence[DICF] | Selection, model: Model, near: Values
) -> FitResult:
    """Fit another model or other bands, with those of the settings that it has a use for."""
    settings, quiet = problem.settings.for_model(model), Job(cancel=problem.job.cancel)
    return fit_model(data, model, settings, quiet, ranges=False, warm_start=near)


def as_dicfs(dicfs: DICF | Iterable[DICF]) -> tuple[DICF, ...]:
    """Return one DICF or several as a tuple."""
    several = tuple(dicfs) if isinstance(dicfs, Iterable) else (dicfs,)
    if not several or not all(isinstance(dicf, DICF) for dicf in several):
        raise DDMError(
            "A fit needs one DICF or a list of them. Make them with compute_dicf or load."
        )
    return several
