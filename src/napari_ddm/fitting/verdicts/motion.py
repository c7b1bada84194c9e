"""What kind of motion the data show: swimming, diffusion, or neither."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.cost import STEP, Cost, model_isfs
from napari_ddm.fitting.errors import inverse_curvature
from napari_ddm.fitting.k_choice.decays import FEWEST_RINGS
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.minimise import ROUGH, Solution, minimise
from napari_ddm.fitting.problem import Problem
from napari_ddm.messages.message import aside
from napari_ddm.messages.of_fits import TURNS_IGNORED
from napari_ddm.messages.warning import NamedWarning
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


def shows_swimming(found: Solution) -> bool:
    """Return whether 1 − f of the fitted model grows faster than the lag, as no diffusion can."""
    cost, values = found.cost, found.cost.space.values(found.point)
    isfs = model_isfs(cost.model, values, [replace(bands, drift=0.0) for bands in cost.bands])
    for bands, f in zip(cost.bands, isfs, strict=True):
        rise = (1 - f) / np.maximum(1 - f[:, -1:], 1e-12)
        rate = rise / bands.tau
        # Only where g has visibly risen do the data speak.
        rate[:, :-1][rise[:, 1:] < 0.005] = np.nan
        if (rate > _LEAST_SUPERDIFFUSION * np.fmin.accumulate(rate, axis=1)).any():
            return True
    return False


def most_motile(problem: Problem, found: Solution) -> tuple[float, float, float]:
    """Return the share of swimmers that the data rule out, and between which speeds.

    At each speed, a few straight swimmers are added linearly to the fit without any. The bound is
    two errors above the largest share so found, and never below what the count of cells could show.
    """
    slowest = found.cost.space.motile_speed or ANY_SWIMMERS.motile_speed
    fastest = max(1 / (each.k[0] * each.tau[0]) for each in found.cost.bands)
    if fastest <= slowest:
        return 1.0, slowest, fastest
    rest = minimise(problem.reweighted(minimise(problem.at_rest(found), ROUGH)))
    cost, point, model = rest.cost, rest.point, SWIMMERS.in_geometry(problem.declared.geometry)
    cells = {p.name: p.default for p in model.parameters} | {"motile_fraction": 1.0}
    cells["diffusivity"], most = rest.named["diffusivity"], 0.0
    for speed in np.geomspace(slowest, fastest, 8):
        cells |= {"speed": speed, "speed_sd": speed / 4}
        swimming = model_isfs(model, cells, cost.space.adjusted(point, cost.bands))
        mixed = [f + STEP * (each - f) for f, each in zip(rest.isfs, swimming, strict=True)]
        slopes = np.c_[(cost.residuals(point, mixed) - rest.residuals) / STEP, rest.jacobian]
        inverse = inverse_curvature(slopes)[0]
        share = -inverse @ slopes.T @ rest.residuals
        most = max(most, max(share, 0) + 2 * np.sqrt(rest.inflation * inverse[0]))
    return float(max(most, unseen_share(cost.bands))), slowest, fastest


def unseen_share(sets: Sequence[Bands]) -> float:
    """Return the share of a culture that movies of n cells may miss: 3/n."""
    return 3 / sum(each.cells or np.inf for each in sets)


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


def straightness_warnings(cost: Cost, whole: Selection) -> list[NamedWarning]:
    """Warn if a model without turns is fitted over times in which bacteria usually do turn."""
    free = {p.name for p in cost.space.quoted}
    if "speed" not in free or cost.model.run_times or "rotational_diffusivity" in free:
        return []
    half_time = np.median(np.concatenate([each.half_time for each in whole.bands or cost.bands]))
    if half_time < _SURELY_STRAIGHT:
        return []
    return [
        TURNS_IGNORED.saying(
            f"The {cost.model.name} model takes cells to swim straight for about "
            f"{2 * half_time:.1f} s here. If they turn sooner, this speed is too low: use a model",
            aside("model"),
            " with turns, or fit only finer detail.",
        )
    ]
