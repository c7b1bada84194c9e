"""Chooses the k of a fit: all that the lags resolve, and for particles those where D is flat."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.settings import log_spaced_lags
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.cost import Cost
from napari_ddm.fitting.k_choice.decays import (
    FEWEST_RINGS,
    choose_rings,
    is_counted,
    longest_stretch,
    noise_warnings,
    read_decays,
)
from napari_ddm.fitting.k_choice.flat_range import Flatness, judge_flatness
from napari_ddm.fitting.k_choice.selection import Selection, band_of_ring, merged, select
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job
from napari_ddm.messages.of_fits import DIFFUSIVITY_NOWHERE_FLAT, DIFFUSIVITY_UNEVEN
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.model import Model, Values
from napari_ddm.models.particles.diffusion import hydrodynamic_radius
from napari_ddm.models.presets import Preset
from napari_ddm.text.phrases import detail

# At this share of the volume, crowding alone lowers D at high k by a third. The count of particles
# is too rough for a finer test.
_PACKED = 0.2
# It takes this factor in k to tell swimming from diffusion and fading, whatever the cells' size.
_LEAST_SPAN = 6.0
_MOST_LAGS = 60


def choose_k(dicfs: Sequence[DICF], model: Model, settings: FitSettings, job: Job) -> Selection:
    """Return the bands of `dicfs` to which `model` is fitted."""
    if model.particles:
        return _select_flat(dicfs, model, settings, job)
    preset = settings.chosen_preset()
    if preset and settings.adapts(model):
        return select_for_adapting(dicfs, settings, preset)
    return select(dicfs, settings)


def select_for_adapting(dicfs: Sequence[DICF], settings: FitSettings, known: Preset) -> Selection:
    """Choose all rings with a signal, up to where half a wavelength spans a cell.

    Under weights from the covariance, a ring whose decay the lags only partly see does no harm.
    A table lacks those, and has the rings of any other fit.
    """
    count, decays = len(dicfs), []
    k_ranges = settings.k_ranges(count)
    for dicf, k_range in zip(dicfs, k_ranges, strict=True):
        seen = read_decays(dicf, settings.tau_range, particles=is_counted(dicf))
        sound = seen.sound
        if is_counted(dicf) and k_range is None and (usable := sound & seen.signal).any():
            highest = max(np.pi / known.cell_size, _LEAST_SPAN * dicf.k[usable][0])
            sound = sound & (dicf.k <= highest)
        decays.append(replace(seen, sound=sound, lags=_thinned(seen.lags)))
    rings = choose_rings(dicfs, decays, k_ranges)
    for index, seen in enumerate(decays):
        usable = seen.sound & seen.signal
        if is_counted(dicfs[index]) and k_ranges[index] is None and rings[index].any():
            rings[index] = longest_stretch(usable) & usable
    return replace(merged(dicfs, decays, rings, settings), known=known)


def _thinned(lags: np.ndarray) -> np.ndarray:
    """Keep at most `_MOST_LAGS` of the lags, as a covariance takes time as their square."""
    places = np.flatnonzero(lags)
    if len(places) <= _MOST_LAGS:
        return lags
    return np.isin(np.arange(len(lags)), places[log_spaced_lags(2 * len(places), _MOST_LAGS) - 1])


def _select_flat(dicfs: Sequence[DICF], model: Model, settings: FitSettings, job: Job) -> Selection:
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
        warnings=(
            *notes,
            *(each for dicf in dicfs for each in noise_warnings(dicf, settings.noise)),
        ),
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
