"""The global fit of one model to one or several DICFs."""

import threading
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.assumptions import assumptions
from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.cost import Cost, levels, model_isfs
from napari_ddm.fitting.estimates import blank_estimates, fitted_estimates
from napari_ddm.fitting.k_choice.decays import FEWEST_RINGS
from napari_ddm.fitting.k_choice.selection import Selection, select
from napari_ddm.fitting.optimisers import Optimiser, optimise
from napari_ddm.fitting.particles import fit_particles, select_flat
from napari_ddm.fitting.ranges.swimmers import with_ranges
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.uncertainty import estimate_uncertainty
from napari_ddm.fitting.verdicts import diagnostics
from napari_ddm.fitting.verdicts.agreement import DISAGREE, disagreement
from napari_ddm.fitting.verdicts.compression import allow_for_compression
from napari_ddm.fitting.verdicts.determination import misses_by_far, undetermined
from napari_ddm.fitting.verdicts.mixtures import mixture_reasons
from napari_ddm.jobs import Job, Progress
from napari_ddm.models.model import Model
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
    """
    settings = with_options(FitSettings, settings, options)
    declared, job = settings.choose_model(model), Job(progress, cancel)
    if declared.particles:
        selection = select_flat(as_dicfs(dicfs), declared, settings, job)
        return fit_particles(selection, declared, settings, job, fit_selection)
    selection = select(as_dicfs(dicfs), settings)
    result = fit_selection(selection, declared, settings, job.part(0, 0.5 if ranges else 1))
    return with_ranges(result, job.part(0.5, 1), declared) if ranges else result


def as_dicfs(dicfs: DICF | Iterable[DICF]) -> tuple[DICF, ...]:
    """Return one DICF or several as a tuple."""
    several = tuple(dicfs) if isinstance(dicfs, Iterable) else (dicfs,)
    if not several or not all(isinstance(dicf, DICF) for dicf in several):
        raise DDMError(
            "A fit needs one DICF or a list of them. Make them with compute_dicf or load."
        )
    return several


def fit_selection(
    selection: Selection,
    model: Model,
    settings: FitSettings,
    job: Job,
    optimiser: Optimiser = optimise,
) -> FitResult:
    """Fit `model` to bands that are already chosen."""
    model = as_measured(model, settings, selection.dicfs)
    space = Coordinates(model, settings, selection.bands)
    warnings = diagnostics.data_warnings(selection, settings)
    k_ranges = tuple(
        (float(dicf.k[rings][0]), float(dicf.k[rings][-1])) if rings.any() else None
        for dicf, rings in zip(selection.dicfs, selection.rings, strict=True)
    )
    tables = blank_estimates(model, space, "there is no signal above noise.")
    blank = FitResult(model.name, *tables, warnings, selection.dicfs, (), k_ranges, settings)
    blank = replace(blank, assumptions=assumptions(model, settings))
    if sum(len(bands.k) for bands in selection.bands) < FEWEST_RINGS:
        return blank

    cost = Cost(model, space, selection.bands, settings.amplitudes, job)
    share = 0.3 if settings.method == "nelder-mead" else 0.9
    optimum = optimiser(cost, settings.method, job.part(0, share))
    point = optimum.point
    uncertainty = estimate_uncertainty(cost, point, settings.method, job.part(share, 1))
    uncertainty, spoiled = allow_for_compression(selection, space, uncertainty)
    curves = tuple(
        _curves(bands, f, settings.amplitudes, bands.known_noise)
        for bands, f in zip(space.adjusted(point, cost.bands), cost.isfs(point), strict=True)
    )
    misfit = diagnostics.measure_misfit(cost, point)
    unresolved = diagnostics.unresolved_decay(selection)
    differences, by_far = disagreement(cost, point, selection.dicfs)
    for_all = unresolved or (DISAGREE if by_far else "")
    directed = diagnostics.not_diffusion(selection)
    if directed and model.name == DIFFUSION.name:
        for_all = for_all or diagnostics.NO_DIFFUSION.format(directed)
    reasons = undetermined(cost, point, uncertainty, misfit, for_all)
    if not for_all and not misses_by_far(*misfit):
        reasons |= mixture_reasons(cost, point, uncertainty, settings) | spoiled
    if any(p.swimming for p in space.free) and not for_all:
        plain = _without_swimming(blank, selection, model, space, Job(cancel=job.cancel))
        swims = diagnostics.shows_swimming(
            cost, space.values(point)
        ) and diagnostics.needs_swimming(misfit[0], plain.misfit, "speed" not in reasons)
        if not swims and not misses_by_far(plain.misfit, misfit[1]):
            if not directed:
                return plain
            names = [p.name for p in space.free]
            reasons = dict.fromkeys(names, diagnostics.NO_MODEL.format(directed))
    warnings += differences or diagnostics.misfit_warnings(model.name, *misfit)
    warnings += diagnostics.straightness_warnings(cost)
    warnings += diagnostics.reason_warnings(model, settings, reasons)
    if not optimum.converged and not reasons:
        warnings.append("The fit stopped before it converged. Fix a parameter, or give a start.")
    warnings += diagnostics.swap_warnings(model, settings) + diagnostics.table_warnings(selection)
    parameters, derived = fitted_estimates(model, space, point, uncertainty, reasons)
    job.report(1, "Estimating errors")
    return replace(
        blank,
        parameters=parameters,
        derived=derived,
        warnings=warnings,
        curves=curves,
        misfit=misfit[0],
        starts=optimum.starts,
        starts_agreed=optimum.starts_agreed,
    )


def _without_swimming(
    blank: FitResult, selection: Selection, model: Model, space: Coordinates, job: Job
) -> FitResult:
    """Report the diffusivity alone, since short runs could otherwise take any part of it."""
    plain = fit_selection(selection, DIFFUSION, blank.settings.for_model(DIFFUSION), job)
    parameters, derived = blank_estimates(model, space, "no swimming was found.")
    if "motile_fraction" not in space.fixed:
        parameters["motile_fraction"] = replace(parameters["motile_fraction"], value=0.0)
    return replace(
        plain,
        model=model.name,
        parameters=parameters | plain.parameters,
        derived=derived,
        warnings=[diagnostics.NO_SWIMMING, *plain.warnings],
        settings=blank.settings,
    )


def _curves(
    bands: Bands | Curves, f: np.ndarray, amplitudes: str, known_noise: np.ndarray | None
) -> Curves:
    amplitude, noise = levels(f, bands.g, bands.weights, amplitudes, known_noise)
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
    values = model.complete({p.name: p.default for p in model.parameters} | fitted | dict(changed))
    isfs = model_isfs(model, values, result.curves)
    return tuple(
        _curves(
            curves, f, settings.amplitudes, None if settings.noise == "fitted" else curves.noise
        )
        for curves, f in zip(result.curves, isfs, strict=True)
    )
