"""Chooses the k of a fit: all that the lags resolve, and for particles those where D is flat."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.cost import Cost
from napari_ddm.fitting.k_choice.decays import (
    FEWEST_RINGS,
    noise_warnings,
)
from napari_ddm.fitting.k_choice.flat_range import Flatness, judge_flatness
from napari_ddm.fitting.k_choice.selection import Selection, band_of_ring, merged, select
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job
from napari_ddm.messages.of_fits import DIFFUSIVITY_NOWHERE_FLAT, DIFFUSIVITY_UNEVEN
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.model import Model, Values
from napari_ddm.models.particles.diffusion import hydrodynamic_radius
from napari_ddm.text.phrases import detail

# At this share of the volume, crowding alone lowers D at high k by a third. The count of particles
# is too rough for a finer test.
_PACKED = 0.2


def choose_k(dicfs: Sequence[DICF], model: Model, settings: FitSettings, job: Job) -> Selection:
    """Return the bands of `dicfs` to which `model` is fitted."""
    selection = select(dicfs, settings, model)
    return _where_flat(selection, model, settings, job) if model.particles else selection


def _where_flat(wide: Selection, model: Model, settings: FitSettings, job: Job) -> Selection:
    """Keep the rings in which the particles follow `model` with the same parameters.

    A range of k or a depth of field that the user gave is left as it is.
    """
    dicfs = wide.dicfs
    model, count = as_measured(model, settings, dicfs), len(dicfs)
    space, depths = Coordinates(model, settings), settings.depths(count)
    decays, rings, notes = list(wide.decays), list(wide.rings), []
    low, high, best_depths, corrections = list(rings), list(rings), list(depths), []
    for bands in wide.bands:
        index, dicf = bands.index, dicfs[bands.index]
        chosen = settings.k_ranges(count)[index] is None
        cost = Cost(model, space, [bands], job)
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

    alternatives = [bands_of(low, depths), bands_of(high, depths)] if notes else []
    if corrections:
        alternatives.append(wide)
    if best_depths != depths:
        alternatives.append(bands_of(wide.rings, best_depths))
    return replace(
        bands_of(rings, depths),
        warnings=(
            *notes,
            *(each for dicf in dicfs for each in noise_warnings(dicf, settings.noise)),
        ),
        corrections=tuple(corrections),
        alternatives=tuple(alternatives),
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


def _uneven(
    dicf: DICF, k: np.ndarray, seen: Flatness, third: int, fitted: np.ndarray
) -> NamedWarning:
    change = np.median(seen.rate[-third:]) / np.median(seen.rate[:third]) - 1
    text = (
        f"In {dicf.name} the apparent diffusivity is {abs(change):.0%} "
        f"{'higher' if change > 0 else 'lower'} for detail of {detail(np.median(k[-third:]))} "
        f"than of {detail(np.median(k[:third]))}. "
    )
    if not seen.agreeing.any():
        return DIFFUSIVITY_NOWHERE_FLAT(
            f"{text}It is nowhere constant, so this model does not describe the motion."
        )
    return DIFFUSIVITY_UNEVEN(
        f"{text}The fit uses {detail(fitted[-1])} to {detail(fitted[0])}, and the range under "
        "other assumptions shows what the rest gives."
    )
