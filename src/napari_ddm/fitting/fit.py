"""The global fit of one model to one or several DICFs. Every route fits through `fit_model`."""

import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.adapting.errors import calibrated_uncertainty
from napari_ddm.fitting.adapting.forms import Forms
from napari_ddm.fitting.adapting.search import find_form
from napari_ddm.fitting.assembly import fitted_result, unfitted_result, with_affected
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.cost import Cost
from napari_ddm.fitting.forecast.lengths import with_advice
from napari_ddm.fitting.forecast.scene import is_expectation
from napari_ddm.fitting.k_choice.choice import choose_k
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.optimisers import optimise
from napari_ddm.fitting.ranges.particles import particle_ranges
from napari_ddm.fitting.ranges.presets import preset_ranges
from napari_ddm.fitting.ranges.swimmers import RANGES_STAGE, swimmer_ranges
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.uncertainty import estimate_uncertainty
from napari_ddm.fitting.verdicts.compression import with_compression
from napari_ddm.fitting.verdicts.determination import FitEvidence
from napari_ddm.fitting.verdicts.verdict import judge
from napari_ddm.jobs import Job, Progress
from napari_ddm.models.catalogue import MODELS
from napari_ddm.models.model import Model, Values
from napari_ddm.models.particles.diffusion import DIFFUSION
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
) -> FitResult:
    """Fit `model` to DICFs, or to bands that are already chosen.

    A `warm_start` holds the values of a similar fit, which spare the search for the best minimum.
    """
    # Choose k.
    selection = data if isinstance(data, Selection) else choose_k(data, model, settings, job)
    measured = as_measured(model, settings, selection.dicfs)
    cost = Cost.of(measured, settings, selection.bands, job)
    if not selection.can_be_fitted:
        return unfitted_result(cost, selection, settings)

    # Minimise the residuals of g = A(k)[1 − f(k, τ)] + B(k), the paper's Eq. (17), and estimate
    # the errors. A preset's own model first takes the form that the data need.
    minimising, refitting, ranging = _stages(job, settings.method, ranges)
    if selection.known:
        found, optimum = find_form(Forms(measured, settings, selection, minimising), warm_start)
        cost, beyond_noise = found.cost, found.unexplained
        uncertainty = calibrated_uncertainty(found)
    else:
        optimum, beyond_noise = optimise(cost, settings.method, minimising, warm_start), None
        uncertainty = estimate_uncertainty(cost, optimum.point, settings.method, refitting)
    if is_expectation(selection.dicfs[0]):  # with noise, the bands would scatter by about as much
        uncertainty = replace(uncertainty, over_k=uncertainty.over_time)
    uncertainty = with_compression(uncertainty, selection, cost.space, optimum.point)
    seen = FitEvidence(cost, optimum.point, uncertainty, beyond_noise)

    # Judge.
    diffusion = partial(_refit, model=DIFFUSION, settings=settings, job=job)
    verdict = judge(seen, optimum, selection, settings, diffusion)
    result = fitted_result(seen, optimum, verdict, selection, settings)
    refitting.report(1, "Estimating errors")
    return with_ranges(result, ranging, model, selection) if ranges else result


def with_ranges(
    result: FitResult, job: Job, model: Model | None = None, selection: Selection | None = None
) -> FitResult:
    """Return a fit with each estimate's `model_range`, warnings about its assumptions, and advice.

    `model` is needed only if it is not one of the catalogue's, and `selection` only saves time.
    """
    settings = result.settings
    if model is None and result.model in MODELS:
        model = settings.choose_model(result.model)
    if model is not None and result.curves:
        selection = selection or choose_k(result.dicfs, model, settings, job)
        measured = as_measured(model, settings, result.dicfs)
        if model.particles:
            quick = replace(settings, method="least-squares")
            result = particle_ranges(
                result, model, selection, partial(_refit, settings=quick, job=job)
            )
        elif selection.known:
            result = preset_ranges(result, Forms(measured, settings, selection, job))
        else:
            result = swimmer_ranges(result, model, selection, job)
        result = with_affected(
            with_advice(result, measured, warm_fit(model, settings, job)), measured
        )
    job.report(1, RANGES_STAGE)
    return result


def warm_fit(model: Model, settings: FitSettings, job: Job) -> Callable[[DICF, Values], FitResult]:
    """Return a function that fits a DICF from values near its optimum, as a forecast needs."""
    quick, quiet = replace(settings, method="least-squares"), Job(cancel=job.cancel)
    return lambda dicf, near: fit_model([dicf], model, quick, quiet, ranges=False, warm_start=near)


def _refit(
    data: Sequence[DICF] | Selection, model: Model, settings: FitSettings, job: Job
) -> FitResult:
    """Fit a variant, with those of the settings that it has a use for."""
    return fit_model(data, model, settings.for_model(model), Job(cancel=job.cancel), ranges=False)


def _stages(job: Job, method: str, ranges: bool) -> tuple[Job, Job, Job]:
    """Share the progress among the minimum, its errors and the ranges."""
    end = 0.5 if ranges else 1.0
    found = end * (0.3 if method == "nelder-mead" else 0.9)
    return job.part(0, found), job.part(found, end), job.part(end, 1)


def as_dicfs(dicfs: DICF | Iterable[DICF]) -> tuple[DICF, ...]:
    """Return one DICF or several as a tuple."""
    several = tuple(dicfs) if isinstance(dicfs, Iterable) else (dicfs,)
    if not several or not all(isinstance(dicf, DICF) for dicf in several):
        raise DDMError(
            "A fit needs one DICF or a list of them. Make them with compute_dicf or load."
        )
    return several
