"""Puts the verdicts on one optimum in order: which overrules which, and what is said of it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from napari_ddm.fitting.k_choice.decays import beyond_the_lags
from napari_ddm.fitting.k_choice.selection import Selection, select
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.verdicts import determination, motion
from napari_ddm.fitting.verdicts.agreement import disagreement
from napari_ddm.fitting.verdicts.data import data_warnings, table_warnings, unresolved_decay
from napari_ddm.fitting.verdicts.determination import Evidence, Reasons, undetermined
from napari_ddm.fitting.verdicts.misfit import misfit_warnings, misses_by_far
from napari_ddm.fitting.verdicts.mixtures import mixture_reasons
from napari_ddm.messages.of_estimates import (
    DECAY_TOO_FAST,
    DECAY_TOO_SLOW,
    MOVIES_DISAGREE,
    NO_MODEL_FITS,
    NOT_DIFFUSION,
    RUNS_TOO_SHORT,
)
from napari_ddm.messages.of_fits import NO_SWIMMING, NOT_CONVERGED, ORDER_UNKNOWN
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.model import Model


@dataclass(frozen=True, eq=False)
class Verdict:
    """What may be quoted of a fit.

    Attributes:
        reasons: Why quantities are not determined, by name.
        warnings: All that a user should read.
        misfit: Root mean square of measured minus model ISF.
        diffusion: Where nothing swims, the fit of diffusion alone that stands in its place.
        at_least, at_most: Bounds on quantities that are not determined, by name.
    """

    reasons: Reasons
    warnings: list[NamedWarning]
    misfit: float
    diffusion: FitResult | None = None
    at_least: dict[str, float] = field(default_factory=dict)
    at_most: dict[str, float] = field(default_factory=dict)


def judge(seen: Evidence, swims: bool, fit_diffusion: Callable[[Selection], FitResult]) -> Verdict:
    """Return the verdict on an optimum, which `swims` if that fits better than diffusion."""
    found, model, (misfit, noise) = seen.solution, seen.cost.model, seen.misfit
    selection, settings = seen.problem.selection, seen.problem.settings
    if selection.alone:
        return Verdict(_band_reasons(seen), [], misfit)
    differences, by_far = disagreement(found, selection.dicfs)
    # What tells diffusion from other motion needs bands whose whole decay is seen.
    partly = any(each.partly for each in selection.decays)
    whole = select(selection.dicfs, settings) if partly else selection
    directed = motion.not_diffusion(whole)
    for_all = unresolved_decay(selection)
    if by_far:
        for_all = for_all or MOVIES_DISAGREE("the movies disagree.")
    if directed and model.brownian:
        for_all = for_all or NOT_DIFFUSION(f"this is not diffusion: {directed}.")
    reasons = undetermined(seen, for_all or determination.sway_like_swimming(seen))
    if not for_all and not misses_by_far(misfit, noise):
        reasons |= mixture_reasons(seen)
    if not for_all and any(p.swimming for p in seen.cost.space.free):
        too_short = "speed" in reasons and reasons["speed"].code == RUNS_TOO_SHORT.code
        if too_short or not (swims and motion.shows_swimming(found)):
            if not directed and not misses_by_far((plain := fit_diffusion(whole)).misfit, noise):
                return _without_swimming(seen, plain)
            # Values that the user holds are the likelier cause of a gross misfit.
            if not ((settings.bounds or settings.fixed) and misses_by_far(misfit, noise)):
                reasons = dict.fromkeys(seen.names, _no_model(directed))

    warnings = data_warnings(selection, settings)
    # χ² knows of noise that the residuals alone don't show, such as that of few cells.
    missed = misfit_warnings(model.name, misfit, noise) if found.unexplained else []
    warnings += differences or missed
    warnings += motion.straightness_warnings(seen.cost, whole)
    warnings += determination.reason_warnings(model, settings, reasons)
    if not found.converged and model.parameters[0].name not in reasons:
        warnings.append(NOT_CONVERGED("The fit stopped before it converged."))
    warnings += _swap_warnings(model, settings) + table_warnings(selection)
    bounds = determination.lower_bounds(seen, reasons), determination.upper_bounds(seen, reasons)
    return Verdict(reasons, [*warnings, *selection.warnings], misfit, None, *bounds)


def _without_swimming(seen: Evidence, diffusion: FitResult) -> Verdict:
    """Say that nothing swims, and how many swimmers the data would have shown."""
    most, slowest, fastest = motion.most_motile(seen.problem, seen.solution)
    bound, at_most = "", {}
    if most < 1:
        bound = f"Fewer than {most:.1%} of the cells swim at {slowest:g} to {fastest:.0f} µm/s. "
        at_most["motile_fraction"] = most
    warning = NO_SWIMMING(
        f"No swimming was found: diffusion alone describes the motion about as well. "
        f"{bound}Runs that are over within a few frames could be missed.",
        affects=tuple(p.name for p in seen.cost.space.quoted if p.swimming),
    )
    return Verdict({}, [warning, *diffusion.warnings], diffusion.misfit, diffusion, at_most=at_most)


def _band_reasons(seen: Evidence) -> Reasons:
    """Judge one band, which can show no law in k and is too little to weigh another model on."""
    (band,) = seen.cost.bands
    (fast,), (slow,) = beyond_the_lags(band.half_time, band.tau)
    missed = (DECAY_TOO_FAST if fast else DECAY_TOO_SLOW)("the lags miss the decay.")
    reasons = undetermined(seen, missed if fast or slow else None)
    if seen.cost.model.swims and not motion.shows_swimming(seen.solution):
        reasons |= dict.fromkeys(seen.names, NO_SWIMMING("no swimming was found."))
    return reasons


def _no_model(directed: str) -> NamedWarning:
    because = f": {directed}" if directed else ""
    return NO_MODEL_FITS(
        f"no model fits. Neither swimming nor diffusion describes the motion{because}. Dense, "
        "swarming and flowing samples are like that."
    )


def _swap_warnings(model: Model, settings: FitSettings) -> list[NamedWarning]:
    """Say which of two parameters that no ISF can tell apart was given the smaller value."""
    held = {*settings.fixed, *settings.bounds}
    if not model.interchangeable or held & {*model.interchangeable}:
        return []
    first, second = (model.parameter(name).label.lower() for name in model.interchangeable)
    return [
        ORDER_UNKNOWN(
            f"No movie can tell the {first} from the {second}; the shorter is listed as the "
            f"{first}.",
            affects=model.interchangeable,
        )
    ]
