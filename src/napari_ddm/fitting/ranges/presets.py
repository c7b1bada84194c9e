"""The model ranges of a preset's own model, and the evidence against the chosen geometry."""

from dataclasses import replace

import numpy as np

from napari_ddm.fitting.adapting.forms import Forms
from napari_ddm.fitting.adapting.weighing import Candidate
from napari_ddm.fitting.coordinates import defocus_name
from napari_ddm.fitting.optimisers import short_step
from napari_ddm.fitting.ranges.profiles import with_run_time_bounds
from napari_ddm.fitting.ranges.swimmers import RANGES_STAGE, with_spans, without_vague_run_times
from napari_ddm.fitting.result import FitResult
from napari_ddm.messages.of_fits import DEPTH_FITS_BETTER, PLANE_FITS_BETTER
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.swimmers.traits import CELL_LENGTH

# A smaller share of the lowest k² could stem from the correction for the frame's window.
_LEAST_DEFOCUS = 0.05


def preset_ranges(result: FitResult, forms: Forms) -> FitResult:
    """Return `result` with each estimate's range over what the preset holds only roughly."""
    speed = result.parameters["speed"]
    if not (result.optimum and (speed.determined or speed.fixed)):
        return result
    forms.job.report(0, RANGES_STAGE)
    found = forms.resumed(result.optimum)
    result = with_run_time_bounds(result, found, forms)
    if speed.fixed:
        return result
    estimates = result.parameters | result.derived
    names = [name for name, p in estimates.items() if not p.fixed and np.isfinite(p.value)]
    own = np.array([estimates[name].value for name in names])
    low, high = own * _effects(found, forms, names)
    forms.job.report(0.5, RANGES_STAGE)
    factor = forms.model.speed_elsewhere
    if warnings := _against_geometry(found, forms, factor * result.derived["mean_speed"].value):
        there = own * [factor if estimates[name].unit == "µm/s" else 1 for name in names]
        low, high = np.minimum(low, there), np.maximum(high, there)
    if (low == high).all():
        return result
    ranged = with_spans(result, dict(zip(names, np.c_[low, high], strict=True)), warnings)
    return without_vague_run_times(ranged, forms.model)


def _effects(found: Candidate, forms: Forms, names: list[str]) -> np.ndarray:
    """Return the least and the largest factor on each quantity, from one linear step per end."""
    cost, factors = found.cost, np.ones((2, len(names)))
    spans = forms.known.spans
    held = (cost.space.fixed.keys() - forms.settings.fixed.keys()) & spans.keys()
    if CELL_LENGTH.name in found.form.absent and CELL_LENGTH.span:
        held, spans = {*held, CELL_LENGTH.name}, spans | {CELL_LENGTH.name: CELL_LENGTH.span}
    if not held:
        return factors
    jacobian = cost.linearised(found.tangent)[1]

    def quantities(**changed: float) -> np.ndarray:
        residuals = cost.residuals(found.point, **changed)
        step = short_step(cost, found.point, jacobian, residuals).x
        values = cost.model.with_derived(cost.space.reported(found.point + step) | changed)
        return np.array([values[name] for name in names]) + 1e-300

    unchanged = quantities()
    for name in sorted(held):
        ends = [quantities(**{name: end}) / unchanged for end in spans[name]]
        factors *= np.sort([*ends, np.ones(len(names))], axis=0)[[0, -1]]
    return factors


def _against_geometry(found: Candidate, forms: Forms, speed: float) -> list[NamedWarning]:
    """Any sample in 3D has the ISF of some speeds in a plane, so its shape can only rule out 3D.

    What speaks against a plane is that cells fade as they cross the focus. `speed` is the mean in
    the other geometry.
    """
    if forms.model.geometry == "2d":
        return [
            DEPTH_FITS_BETTER(
                "The cells fade as if they swam through the focus, which they can't in a plane. In "
                f"three dimensions their mean speed is {speed:.3g} µm/s."
            )
        ] * _fades(found, forms)
    if not (found.unexplained or found.cost.space.has_shares):
        return []
    # Turns that the preset holds wrongly must not decide it.
    loose = forms.known.spans.keys() - {*forms.settings.fixed, *forms.settings.free}
    free = (*forms.settings.free, *sorted(loose))
    forms = replace(forms, settings=replace(forms.settings, free=free))
    here = forms.in_form(found).roughly_settled()
    plane = forms.in_plane(found).settled(here.chi_squared)
    # Neither geometry is a case of the other, so they differ in all their parameters.
    if here.chi_squared <= plane.margin(len(plane.cost.space.free)):
        return []
    return [
        PLANE_FITS_BETTER(
            f"Swimming in a plane fits clearly better, and gives a mean speed of {speed:.3g} µm/s."
        )
    ]


def _fades(found: Candidate, forms: Forms) -> bool:
    """Return whether the data need the constant that a finite depth of field adds to k²."""
    names = [defocus_name(each.index) for each in found.cost.bands if each.unknown_depth]
    if not names:
        return False
    goal = 2 * found.chi_squared - found.margin(len(names), 0)
    fading = forms.in_form(found, dict.fromkeys(names, 0.0), fading=True).settled(goal)
    if max(fading.named[name] for name in names) < _LEAST_DEFOCUS:
        return False
    return found.settled().chi_squared > fading.margin(len(names))
