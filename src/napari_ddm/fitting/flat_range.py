"""The range of k in which particles show one and the same motion.

On real beads the apparent D changes with k. Beads that leave a thin focus add a constant to k²,
which raises D at low k; that has a known form, and is corrected where it makes D(k) flat. Crowding,
uneven flow, video compression and the leakage of a frame without a window have no such form. Then
the rings that agree with the median are fitted, and the rest say how far off that may be.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc

from napari_ddm.dicf.dicf import DICF
from napari_ddm.fitting.bands import Bands, defocus, drift_factor, read_guess
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.cost import Cost, model_isfs
from napari_ddm.fitting.k_choice.decays import FEWEST_RINGS, longest_stretch, noise_warnings
from napari_ddm.fitting.k_choice.selection import Selection, band_of_ring, merged
from napari_ddm.fitting.minimise import Solution, lowest, minimise
from napari_ddm.fitting.model_choice import least_gain
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job
from napari_ddm.messages.of_fits import DIFFUSIVITY_NOWHERE_FLAT, DIFFUSIVITY_UNEVEN
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.model import Model, Values
from napari_ddm.models.particles.diffusion import hydrodynamic_radius
from napari_ddm.text.phrases import detail

# No band gives D, or the shape of its decay, to better than this, however long the movie.
_BAND_ACCURACY, _SHAPE_ACCURACY = 0.01, 0.0005
# Lags are correlated: on simulated and real movies the jackknife's error of one band is about this
# many times what its residuals suggest. It stands in for the jackknife in a table.
_ERROR_OVER_RESIDUALS = 4.0
# The jackknife misses noise that outlasts a stretch of the movie. In simulations, the error is at
# least this over the root of the number of decays seen in all of a band's modes.
_ONE_DECAY = 2.5
# D(k) counts as flat unless chance would scatter it so far this rarely.
_SURELY_UNEVEN = 0.001
# The focus's shape is unknown, so its correction is good to a fifth of itself, and bands that need
# more than 20% are left out.
_FOCUS_ACCURACY, _LARGEST_CORRECTION = 0.2, 0.2
# If even the highest k needed more than this, the motion in the plane would not be what is seen.
_MOST_CORRECTION = 0.25
# Bands agree if they lie within two errors and this much of the median.
_AGREEMENT = 0.05
# Over a narrower range of k, even the D ∝ 1/k of swimmers would seem to agree.
_NARROWEST = 1.5
# At this share of the volume, crowding alone lowers D at high k by a third. The count of particles
# is too rough for a finer test.
_PACKED = 0.2


def where_flat(wide: Selection, model: Model, settings: FitSettings, job: Job) -> Selection:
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
    notes += [each for dicf in dicfs for each in noise_warnings(dicf, settings.noise)]
    return replace(
        bands_of(rings, depths),
        warnings=tuple(notes),
        corrections=tuple(corrections),
        alternatives=tuple(alternatives),
    )


@dataclass(frozen=True, eq=False)
class Flatness:
    """How the motion seen in one DICF changes with k.

    Attributes:
        rate: How much faster than in the global fit each band decays: D(k) / D.
        flat: Whether `rate` is constant, after any correction for `depth`.
        depth: The depth of field in µm that makes it most nearly so, if one helps at all.
        agreeing: The bands to fit; none if it is nowhere constant.
    """

    rate: np.ndarray
    flat: bool
    depth: float | None
    agreeing: np.ndarray


def judge_flatness(cost: Cost, may_correct: Callable[[float, Values], bool] | None) -> Flatness:
    """Return how the decay of the one set of bands in `cost` departs from its model with k.

    `may_correct` says whether a depth of field, with the values fitted so far, is credible. Without
    it, the focus is not considered.
    """
    (bands,) = cost.bands
    starts = [cost.space.vector(each) for each in cost.model.starts(read_guess(cost.bands))]
    values = cost.space.values(lowest(minimise(Solution(cost, each)) for each in starts)[0].point)
    log_rate, error = _log_rates(cost, values)
    rate, everything = np.exp(log_rate), np.ones(len(log_rate), bool)
    if len(rate) <= FEWEST_RINGS:
        return Flatness(rate, True, None, everything)

    k = np.sqrt(np.mean(bands.nodes**2, axis=1))
    made = np.abs((k / bands.k) ** 2 - 1)
    error = np.hypot(error, _FOCUS_ACCURACY * made)
    depths = np.geomspace(0.5 / k[-1], 100 / k[0], 200)
    added = np.log1p(defocus(k, depths[:, None]) / k**2)
    excess = np.maximum(rate / np.median(rate[-len(k) // 3 :]) - 1, 0)
    wider = np.hypot(error, _FOCUS_ACCURACY * excess)
    left = np.where(added[:, -1] < _MOST_CORRECTION, _scatter(log_rate - added, wider), np.inf)
    best, depth, plain = np.argmin(left), None, _scatter(log_rate, error)
    if may_correct and plain - _scatter(log_rate - added[best], error) > least_gain(1, 0):
        depth, needed = float(f"{depths[best]:.3g}"), added[best]
        if chdtrc(len(k) - 2, left[best]) > _SURELY_UNEVEN and may_correct(depth, values):
            limit = max(_LARGEST_CORRECTION, np.median(needed))
            return Flatness(rate, True, depth, needed <= limit)
    if not _is_uneven(log_rate, error):
        return Flatness(rate, True, None, made <= max(_LARGEST_CORRECTION, np.median(made)))

    agreeing = longest_stretch(np.abs(log_rate - np.median(log_rate)) < _AGREEMENT + 2 * error)
    if agreeing.sum() < FEWEST_RINGS or k[agreeing][-1] < _NARROWEST * k[agreeing][0]:
        agreeing = ~everything
    return Flatness(rate, False, depth, agreeing)


def _is_uneven(log_rate: np.ndarray, error: np.ndarray) -> bool:
    """Return whether low, middle and high k differ surely and visibly; one odd band can't do so."""
    parts = np.array_split(np.arange(len(error)), 3)
    means, weights = np.transpose(
        [np.average(log_rate[part], weights=error[part] ** -2.0, returned=True) for part in parts]
    )
    surely = chdtrc(2, _scatter(means, weights**-0.5)) < _SURELY_UNEVEN
    return bool(surely and np.ptp(means) > _AGREEMENT)


def _scatter(values: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Return χ² about the weighted mean, along the last axis."""
    mean = np.average(values, axis=-1, weights=error**-2.0, keepdims=True)
    return np.sum(((values - mean) / error) ** 2, axis=-1)


def _log_rates(cost: Cost, values: Values) -> tuple[np.ndarray, np.ndarray]:
    """Return the logarithm of the factor on k² that fits each band best, and its error."""
    (bands,) = cost.bands

    def residuals(log_rate: np.ndarray, g: np.ndarray) -> np.ndarray:
        return bands.levels(_faster(cost, values, bands, log_rate), g).residuals

    log_rate, step = np.zeros(len(bands.k)), 1e-3
    for _ in range(10):
        here = residuals(log_rate, bands.g)
        slope = (residuals(log_rate + step, bands.g) - here) / step
        response = slope / (np.vecdot(slope, slope)[:, None] + 1e-30)
        log_rate -= (change := np.clip(np.vecdot(response, here), -0.5, 0.5))
        if np.abs(change).max() < step:
            break
    if blocks := len(bands.left_out):
        shifts = np.vecdot(response, residuals(log_rate, bands.left_out))
        decays = bands.modes * 2 * bands.tau[-1] / bands.half_time
        error = np.maximum(shifts.std(axis=0) * np.sqrt(blocks - 1), _ONE_DECAY / np.sqrt(decays))
    else:
        error = _ERROR_OVER_RESIDUALS * np.sqrt(np.mean(here**2, 1) * np.vecdot(response, response))
    # A band that decays only a little hardly feels its rate, so the least flaw would set it.
    flaw = _SHAPE_ACCURACY * np.ptp(bands.g, axis=1) * np.vecdot(np.abs(response), bands.whitening)
    return log_rate, np.sqrt(error**2 + flaw**2 + _BAND_ACCURACY**2)


def _faster(cost: Cost, values: Values, bands: Bands, log_rate: np.ndarray) -> np.ndarray:
    """Return f with each band's k² scaled, and the drift left as it is."""
    scaled = replace(bands, nodes=bands.nodes * np.exp(log_rate / 2)[:, None], drift=0.0)
    return model_isfs(cost.model, values, [scaled])[0] * drift_factor(bands)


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
