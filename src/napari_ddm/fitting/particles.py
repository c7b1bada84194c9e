"""What a fit of particles adds: the range of k where D is flat, and how far the rest differs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.fitting.conditions import as_measured, conditions
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.cost import Cost
from napari_ddm.fitting.k_choice.decays import FEWEST_RINGS, noise_warnings
from napari_ddm.fitting.k_choice.flat_range import Flatness, judge_flatness
from napari_ddm.fitting.k_choice.selection import Selection, band_of_ring, merged, select
from napari_ddm.fitting.result import Estimate, FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job
from napari_ddm.models.model import Model, Values
from napari_ddm.models.particles.diffusion import DIFFUSION, hydrodynamic_radius
from napari_ddm.models.particles.mixtures import POLYDISPERSE

Fitter = Callable[[Selection, Model, FitSettings, Job], FitResult]
# At this share of the volume, crowding alone lowers D at high k by a third. The count of particles
# is too rough for a finer test.
_PACKED = 0.2


def select_flat(dicfs: Sequence[DICF], model: Model, settings: FitSettings, job: Job) -> Selection:
    """Choose the rings in which the particles follow `model` with the same parameters.

    A range of k or a depth of field that the user gave is left as it is.
    """
    wide = select(dicfs, settings, particles=True)
    model, count = as_measured(model, settings, dicfs), len(dicfs)
    space, depths = Coordinates(model, settings), settings.depths(count)
    decays, rings, notes = list(wide.decays), list(wide.rings), []
    low, high, best_depths, corrections = list(rings), list(rings), list(depths), []
    for bands in wide.bands:
        index, dicf = bands.index, dicfs[bands.index]
        chosen = settings.k_ranges(count)[index] is None
        cost = Cost(model, space, [bands], settings.amplitudes, job)
        credible = partial(_has_room, dicf, settings) if chosen and not depths[index] else None
        seen = judge_flatness(cost, credible)
        band = np.full(len(dicf.k), -1)
        band[rings[index]] = band_of_ring(dicf.k[rings[index]])
        best_depths[index] = seen.depth or depths[index]
        if chosen and not (decays[index].too_fast | decays[index].too_slow)[rings[index]].all():
            # Rings beyond the lags are no fault of a movie that has others within them.
            decays[index] = replace(decays[index], sound=rings[index])
        if chosen and seen.agreeing.any():
            rings[index] = np.isin(band, np.flatnonzero(seen.agreeing))
        if seen.flat and seen.depth:
            depths[index] = seen.depth
            corrections.append(f"a depth of field of {seen.depth:.2g} µm, as fitted")
        elif not seen.flat:
            third = max(FEWEST_RINGS, len(bands.k) // 3)
            low[index], high[index] = (band >= 0) & (band < third), band >= len(bands.k) - third
            notes.append(_uneven(dicf, bands.k, seen, third, dicf.k[rings[index]]))

    def bands_of(these: list[np.ndarray], depths: list[float | None]) -> Selection:
        return merged(dicfs, decays, these, replace(settings, depth_of_field=tuple(depths)))

    variants = [bands_of(low, depths), bands_of(high, depths)] if notes else []
    if corrections:
        variants.append(wide)
    if best_depths != depths:
        variants.append(bands_of(wide.rings, best_depths))
    return replace(
        bands_of(rings, depths),
        warnings=tuple(notes),
        corrections=tuple(corrections),
        variants=tuple(variants),
    )


def _has_room(dicf: DICF, settings: FitSettings, depth: float, values: Values) -> bool:
    """Return whether the particles in view would be far from packed in a focus of this `depth`.

    Crowding raises D at low k and lowers it at high k, just as a thin focus seems to. A table does
    not say how many particles it saw, and may have rings that are labelled too low.
    """
    if (recording := dicf.recording) is None:
        return False
    if recording.cells is None or not values.get("diffusivity"):
        return True
    radius = settings.probe_radius or hydrodynamic_radius(
        values["diffusivity"], settings.celsius(), settings.solvent_viscosity()
    )
    volume = recording.shape[1] * recording.shape[2] * recording.pixel_size**2 * depth
    return bool(recording.cells * 4 / 3 * np.pi * radius**3 < _PACKED * volume)


def _uneven(dicf: DICF, k: np.ndarray, seen: Flatness, third: int, fitted: np.ndarray) -> str:
    change = np.median(seen.rate[-third:]) / np.median(seen.rate[:third]) - 1
    text = (
        f"In {dicf.name} the apparent diffusivity changes with k: it is {abs(change):.0%} "
        f"{'higher' if change > 0 else 'lower'} near {np.median(k[-third:]):.2g} than near "
        f"{np.median(k[:third]):.2g} rad/µm. "
    )
    if not seen.agreeing.any():
        return text + (
            "It is nowhere constant, so this model does not describe the motion. Compare other "
            "models, or look at the mean squared displacement."
        )
    return text + (
        f"The fit uses k from {fitted[0]:.2g} to {fitted[-1]:.2g}, and the model range shows what "
        "other k give. Dilute the sample, seal it against flow, record without compression, and "
        "for a thin focus give its depth of field."
    )


def fit_particles(
    selection: Selection, model: Model, settings: FitSettings, job: Job, fitter: Fitter
) -> FitResult:
    """Fit `model` with `fitter`, and span each estimate's range over the selection's variants."""
    result = fitter(selection, model, settings, job)
    quick, quiet = replace(settings, method="least-squares"), Job(cancel=job.cancel)
    others = [fitter(variant, model, quick, quiet) for variant in selection.variants]
    warnings = [text for dicf in selection.dicfs for text in noise_warnings(dicf, settings.noise)]
    if model.name == DIFFUSION.name and result.parameters["diffusivity"].determined:
        # With its own choice of k, since one size takes a mixture for an uneven D(k).
        own = select_flat(selection.dicfs, POLYDISPERSE, quick, quiet)
        broad = fitter(own, POLYDISPERSE, quick, quiet)
        if (index := broad.derived["polydispersity_index"]).determined:
            others.append(broad)
            warnings.append(
                f"The particles seem to differ: D spreads by about {np.sqrt(index.value):.0%}, and "
                "a fit of one size leans to the slow ones. Use the diffusion-polydisperse model."
            )
    if model.name == POLYDISPERSE.name and result.parameters["diffusivity_sd"].reason:
        others.append(fitter(selection, DIFFUSION, quick.for_model(DIFFUSION), quiet))
    tables = [other.parameters | other.derived for other in others]

    def spanned(name: str, estimate: Estimate) -> Estimate:
        values = [table[name].value for table in tables if name in table and table[name].determined]
        if not (values and estimate.determined):
            return estimate
        return replace(
            estimate, model_range=(min(estimate.value, *values), max(estimate.value, *values))
        )

    sentences = [result.assumptions, conditions(model, settings)]
    sentences += [f"Corrected for {each}." for each in selection.corrections]
    return replace(
        result,
        parameters={name: spanned(name, each) for name, each in result.parameters.items()},
        derived={name: spanned(name, each) for name, each in result.derived.items()},
        warnings=[*result.warnings, *selection.warnings, *warnings],
        assumptions=" ".join(filter(None, sentences)),
    )
