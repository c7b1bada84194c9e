"""Says when the data can't answer: what is wrong with the movies, or with the model."""

from dataclasses import replace

import numpy as np

from napari_ddm.fitting.cost import Cost, model_isfs
from napari_ddm.fitting.k_choice.decays import FEWEST_RINGS, rings_within
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.models.model import Model, Values

# Residuals of the ISF that show in a plot, and how many times the noise they must be.
_VISIBLE_MISFIT, _MISFIT_OVER_NOISE = 0.01, 1.7
# Bacteria run for a second or so; over half-decay times beyond this, in s, many have turned.
_SURELY_STRAIGHT = 0.7
# How much faster than the lag 1 − f must grow somewhere to show swimming.
_LEAST_SUPERDIFFUSION = 1.3
# Decay rates grow as k² for diffusion and as k for directed motion. Real beads stay above this.
_LEAST_DIFFUSIVE_POWER = 1.35
# The power is read only from k that span this much in the logarithm.
_LEAST_SPAN_OF_K = 0.6
# An exponential's second and third halvings take twice as long as its first; a mixture's longer.
_SHORTEST_DIFFUSIVE_TAIL = 1.5
# Three halvings within fewer lags than this have no shape to speak of.
_LAGS_IN_A_TAIL = 2.5

NO_MODEL = (
    "no model fits. Neither swimming nor diffusion describes the motion: {}. Dense, swarming and "
    "flowing samples are like that. Dilute the sample, or read the decay rates ring by ring."
)
NO_DIFFUSION = (
    "this is not diffusion: {}. If the cells swim, choose a preset or model for swimmers."
)
NO_SWIMMING = (
    "No swimming was found: diffusion alone describes the motion about as well. A few percent of "
    "swimmers could be missed, and so could runs that are over within a few frames. Use the "
    "diffusion model, or, if the cells do swim, record at a higher frame rate."
)


def data_warnings(selection: Selection, settings: FitSettings) -> list[str]:
    """Return what is wrong with each movie: its own warnings, no signal, too slow or too short."""
    warnings: list[str] = []
    k_ranges = settings.k_ranges(len(selection.dicfs))
    for dicf, seen, k_range in zip(selection.dicfs, selection.decays, k_ranges, strict=True):
        warnings += dicf.warnings
        asked = seen.sound if k_range is None else rings_within(dicf, k_range)
        usable, tau = asked & seen.signal, dicf.tau[seen.lags]
        # What g has above the camera's white noise at the first lag, against its later rise.
        lost = (seen.noise - 3 * seen.noise[-1]) / np.where(seen.signal, seen.amplitude, np.inf)
        too_fast = (
            f"The frame rate of {dicf.name} is too slow for {{}}: the signal has mostly decayed "
            f"within the first few lags of {tau[0]:.3g} s. Record faster, or fit lower k."
        )
        if k_range is not None and not asked.any():
            warnings.append(
                f"{dicf.name} has no k in the range given, so it was left out. It holds "
                f"{dicf.k[0]:.3g} to {dicf.k[-1]:.3g} rad/µm."
            )
        elif usable.sum() < min(FEWEST_RINGS, max(1, asked.sum())):
            warnings.append(
                f"{dicf.name} shows no signal above noise: g does not rise with the lag. Check "
                "that moving cells are in focus, and use more light or a longer movie."
            )
            # Camera noise is the same at all k; cells that jump between frames are not.
            quarter = max(1, len(dicf.k) // 4)
            if np.median(seen.noise[:quarter]) > 2 * np.median(seen.noise[-quarter:]) > 0:
                warnings.append(too_fast.format("any k"))
        elif seen.too_fast[usable].mean() > 0.5:
            above = dicf.k[usable & seen.too_fast].min()
            warnings.append(too_fast.format(f"k above {above:.2g} rad/µm"))
        elif np.median(lost[usable]) > 0.5:
            warnings.append(
                f"Much of the signal of {dicf.name} is gone by the first lag of {tau[0]:.3g} s. "
                "Unless that is filtered camera noise, the frame rate is too slow. Record faster."
            )
        elif seen.too_slow[usable].mean() > 0.5:
            below = dicf.k[usable & seen.too_slow].max()
            warnings.append(
                f"{dicf.name} is too short for k below {below:.2g} rad/µm: g has not reached its "
                f"plateau by the longest lag, {tau[-1]:.3g} s. Record for longer."
            )
    return list(dict.fromkeys(warnings))


def unresolved_decay(selection: Selection) -> str:
    """Return why the lags can't measure any of the chosen rings' decay, or nothing if they can."""
    chosen = list(zip(selection.decays, selection.rings, strict=True))
    fast = np.concatenate([seen.too_fast[rings] for seen, rings in chosen])
    slow = np.concatenate([seen.too_slow[rings] for seen, rings in chosen])
    if np.mean(fast | slow) < 0.9:
        return ""
    if fast.sum() > slow.sum():
        return "the frame rate is too slow for the decay. Record faster, or fit lower k."
    return "the movie is too short for the decay. Record for longer, or fit higher k."


def shows_swimming(cost: Cost, values: Values) -> bool:
    """Return whether 1 − f of the fitted model grows faster than the lag, as no diffusion can."""
    isfs = model_isfs(cost.model, values, [replace(bands, drift=0.0) for bands in cost.bands])
    for bands, f in zip(cost.bands, isfs, strict=True):
        rise = (1 - f) / np.maximum(1 - f[:, -1:], 1e-12)
        rate = rise / bands.tau
        # Only where g has visibly risen do the data speak.
        rate[:, :-1][rise[:, 1:] < 0.005] = np.nan
        if (rate > _LEAST_SUPERDIFFUSION * np.fmin.accumulate(rate, axis=1)).any():
            return True
    return False


def needs_swimming(misfit: float, misfit_of_diffusion: float, speed_determined: bool) -> bool:
    """Return whether diffusion leaves more to explain than the small flaws of any real movie."""
    halves_residuals = misfit_of_diffusion > 2 * misfit
    explains_much = misfit_of_diffusion**2 - misfit**2 > (2 * _VISIBLE_MISFIT) ** 2
    return sum((halves_residuals, explains_much, speed_determined)) >= 2


def not_diffusion(selection: Selection) -> str:
    """Return why the decay can't be diffusion of particles of any sizes, or nothing if it can."""
    powers, tails = [], []
    for bands in selection.bands:
        if bands.drift or len(bands.k) <= FEWEST_RINGS:
            continue
        # Both are timed from the first lag, since the noise level below it is unknown.
        rise = np.maximum.accumulate(bands.g, axis=1) - bands.g[:, :1]
        halvings = -np.log2(1 + 1e-3 - rise / (rise[:, -1:] + 1e-300))
        once, thrice = np.transpose([np.interp([1, 3], row, bands.tau) for row in halvings])
        first = np.maximum(once - bands.tau[0], 1e-3 * bands.tau[0])
        seen = (thrice > _LAGS_IN_A_TAIL * bands.tau[0]) & (thrice < bands.tau[-1] / 2)
        tails += list(((thrice - once) / first)[seen])
        log_k = np.log(bands.nodes[seen].mean(axis=1))
        if seen.sum() > FEWEST_RINGS and np.ptp(log_k) > _LEAST_SPAN_OF_K:
            (power, _), covariance = np.polyfit(log_k, -np.log(first[seen]), 1, cov=True)
            powers.append((power + 2 * np.sqrt(covariance[0, 0]), power))
    if powers and max(powers)[0] < _LEAST_DIFFUSIVE_POWER:
        return f"the decay rate grows as k to the power {max(powers)[1]:.1f}, and diffusion's as k²"
    if len(tails) >= FEWEST_RINGS and np.quantile(tails, 0.75) < _SHORTEST_DIFFUSIVE_TAIL:
        return "the decay ends more abruptly than any diffusion, so the motion is directed"
    return ""


def straightness_warnings(cost: Cost) -> list[str]:
    """Warn if a model without turns is fitted over times in which bacteria usually do turn."""
    half_time = np.median(np.concatenate([bands.half_time for bands in cost.bands]))
    swims = any(p.name == "speed" for p in cost.space.free)
    if not swims or cost.model.run_times or half_time < _SURELY_STRAIGHT:
        return []
    return [
        f"The {cost.model.name} model takes cells to swim straight for about {2 * half_time:.1f} s "
        "here. If they turn sooner, this speed is too low: use a model with turns, or higher k."
    ]


def measure_misfit(cost: Cost, point: np.ndarray) -> tuple[float, float]:
    """Return the root mean square of measured minus model ISF, and of the noise in it."""
    rise = noise = 0.0
    for bands, f in zip(cost.bands, cost.isfs(point), strict=True):
        rise += np.sum((bands.weights * np.ptp(bands.g, axis=1)[:, None]) ** 2)
        if blocks := len(bands.left_out):
            noise += (blocks - 1) * cost.band_residuals(bands, f, bands.left_out).var(axis=0).sum()
        else:
            noise += np.sum((bands.weights * bands.scatter[:, None]) ** 2)
    return float(np.sqrt(cost.total(point) / rise)), float(np.sqrt(noise / rise))


def misfit_warnings(model: str, misfit: float, noise: float) -> list[str]:
    """Warn if the residuals are both visible and beyond the noise."""
    if misfit < max(_VISIBLE_MISFIT, _MISFIT_OVER_NOISE * noise):
        return []
    return [
        f"The {model} model does not describe these data: the residuals of the ISF are "
        f"{misfit:.1%} where noise explains {noise:.1%}, so values may be off by more than their "
        "errors. Compare other models, narrow the range of k or lags, or focus away from walls."
    ]


def reason_warnings(model: Model, settings: FitSettings, reasons: dict[str, str]) -> list[str]:
    """Return one sentence per cause, naming the parameters that it leaves undetermined."""
    preset = settings.chosen_preset()
    unasked = set(preset.incidental) - set(settings.free) if preset else set()
    named = [p for p in model.parameters if p.name in reasons and p.name not in unasked]
    warnings = []
    for reason in dict.fromkeys(reasons[p.name] for p in named):
        *others, last = [_in_a_sentence(p.label) for p in named if reasons[p.name] == reason]
        subject = f"{', '.join(others)} and {last} are" if others else f"{last} is"
        if len(others) > 2 and len(others) + 1 == len(named) and "speed" in reasons:
            subject = "the results are"
        warnings.append(f"{subject[0].upper()}{subject[1:]} not determined: {reason}")
    return warnings


def _in_a_sentence(label: str) -> str:
    return label if label[1:2].isupper() else label[:1].lower() + label[1:]


def swap_warnings(model: Model, settings: FitSettings) -> list[str]:
    """Say which of two parameters that no ISF can tell apart was given the smaller value."""
    if not model.interchangeable or set(model.interchangeable) & {
        *settings.fixed,
        *settings.bounds,
    }:
        return []
    first, second = (model.parameter(name).label.lower() for name in model.interchangeable)
    return [
        f"No movie can tell the {first} from the {second}; the shorter is listed as the {first}. "
        "If you know which is longer, say so with bounds."
    ]


def table_warnings(selection: Selection) -> list[str]:
    """Warn of DICFs that come without the stretches of time that honest errors need."""
    return list(
        dict.fromkeys(
            f"The errors from {selection.dicfs[bands.index].name} are optimistic, perhaps "
            "fivefold: it holds one average, which hides the noise that all k share. For full "
            "errors, analyse the movie itself, or compare several samples."
            for bands in selection.bands
            if not len(bands.left_out)
        )
    )
