"""What kind of motion the data show: swimming, diffusion, or neither."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from napari_ddm.fitting.adapting.covariance import NUMBERS_PER_BAND
from napari_ddm.fitting.cost import STEP, Cost, model_isfs
from napari_ddm.fitting.k_choice.decays import FEWEST_RINGS
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.levels import levels
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.uncertainty import inverse_curvature
from napari_ddm.fitting.verdicts.misfit import VISIBLE_MISFIT
from napari_ddm.messages.message import aside
from napari_ddm.messages.of_fits import TURNS_IGNORED
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.model import Values
from napari_ddm.models.presets import ANY_SWIMMERS
from napari_ddm.models.swimmers.straight import SWIMMERS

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
    explains_much = misfit_of_diffusion**2 - misfit**2 > (2 * VISIBLE_MISFIT) ** 2
    return sum((halves_residuals, explains_much, speed_determined)) >= 2


def most_motile(diffusion: FitResult, geometry: str, motile_speed: float) -> tuple[float, ...]:
    """Return the share of swimmers that a fit of diffusion rules out, and between which speeds.

    At each speed, a few straight swimmers are added to that fit linearly. The bound is two errors
    above the largest share so found, and never below what the count of cells could show.
    """
    slowest, curves = motile_speed or ANY_SWIMMERS.motile_speed, diffusion.curves
    fastest = max((1 / (each.k[0] * each.tau[0]) for each in curves), default=0.0)
    if fastest <= slowest:
        return 1.0, slowest, fastest
    model = SWIMMERS.in_geometry(geometry)
    usual = {p.name: p.default for p in model.parameters} | {"motile_fraction": 1.0}
    usual["diffusivity"] = diffusion.parameters["diffusivity"].value

    def residuals(share: float, speed: float, faster: float = 1.0) -> np.ndarray:
        cells = {"speed": speed, "speed_sd": speed / 4, "motile_fraction": share}
        values = usual | cells | {"diffusivity": faster * usual["diffusivity"]}
        found = []
        for each, f in zip(curves, model_isfs(model, values, curves), strict=True):
            amplitude, noise = levels(f, each.g, each.weights, "fitted")
            found.append(each.weights * (amplitude[:, None] * (1 - f) + noise[:, None] - each.g))
        return np.concatenate([each.ravel() for each in found])

    here, most = residuals(0, 1), 0.0
    variance = max(here @ here, len(here)) / (NUMBERS_PER_BAND * len(diffusion.k))
    for speed in np.geomspace(slowest, fastest, 8):
        moved = np.array([residuals(STEP, speed), residuals(0, 1, 1 + STEP)])
        inverse = inverse_curvature(slopes := (moved - here).T / STEP)
        share = -(inverse @ slopes.T @ here)[0]
        most = max(most, max(share, 0) + 2 * np.sqrt(variance * inverse[0, 0]))
    unseen = unseen_share(
        each.recording.cells if each.recording else None for each in diffusion.dicfs
    )
    return float(max(most, unseen)), slowest, fastest


def unseen_share(counts: Iterable[float | None]) -> float:
    """Return the share of a culture that movies with these `counts` of cells may miss: 3/n."""
    return 3 / sum(count or np.inf for count in counts)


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
        faster = 2 ** max(powers)[1]
        return f"detail half the size fades {faster:.1f} times as fast, and by diffusion 4 times"
    if len(tails) >= FEWEST_RINGS and np.quantile(tails, 0.75) < _SHORTEST_DIFFUSIVE_TAIL:
        return "the decay ends more abruptly than any diffusion, so the motion is directed"
    return ""


def straightness_warnings(cost: Cost) -> list[NamedWarning]:
    """Warn if a model without turns is fitted over times in which bacteria usually do turn."""
    half_time = np.median(np.concatenate([bands.half_time for bands in cost.bands]))
    swims = any(p.name == "speed" for p in cost.space.free) and not cost.space.form
    if not swims or cost.model.run_times or half_time < _SURELY_STRAIGHT:
        return []
    return [
        TURNS_IGNORED.saying(
            f"The {cost.model.name} model takes cells to swim straight for about "
            f"{2 * half_time:.1f} s here. If they turn sooner, this speed is too low: use a model",
            aside("model"),
            " with turns, or fit only finer detail.",
        )
    ]
