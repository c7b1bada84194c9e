"""The errors of a fit whose χ² is calibrated."""

import numpy as np

from napari_ddm.fitting.adapting.covariance import NUMBERS_PER_BAND
from napari_ddm.fitting.adapting.weighing import Candidate
from napari_ddm.fitting.coordinates import STUCK
from napari_ddm.fitting.uncertainty import (
    Uncertainty,
    inverse_curvature,
    jackknife_covariance,
    without_each_band,
)
from napari_ddm.models.solvers.speed_classes import WIDTH, Speeds
from napari_ddm.models.swimmers.traits import BEAT, HELIX

# The relative spread of speeds in most cultures.
_USUAL_SPREAD = 0.3


def calibrated_uncertainty(found: Candidate) -> Uncertainty:
    """Return the errors from noise, from the bands' disagreement and from the sample of cells.

    The noise follows from the curvature of χ². What the model misses is smooth, so it does not
    average out over a band's lags, and counts as that much more noise in a few numbers per band.
    """
    cost, point = found.cost, found.point
    moves = np.ones(len(point), bool)
    # An empty class of speed stays empty under a small change of the data.
    moves[cost.space.shares] = point[cost.space.shares] > 0
    residuals, jacobian = cost.linearised(found.tangent)
    jacobian = jacobian[:, moves]
    band, embed = cost.band_of_residual, np.eye(len(point))[moves]
    # Even where the data say nothing of it, a fraction lies within its bounds.
    within = np.diag(~cost.space.log / (cost.space.high - cost.space.low))[:, moves]
    residuals = np.insert(residuals, len(band), np.zeros(len(within)))
    jacobian = np.insert(jacobian, [len(band)] * len(within), within, axis=0)
    inverse = embed.T @ inverse_curvature(jacobian) @ embed

    sampled = np.zeros_like(inverse)
    if cost.ways is not None:
        ways = cost.ways.shape[1]
        response = inverse @ embed.T @ jacobian[len(jacobian) - cost.sampled :].T
        sampled = response @ response.T
        between = np.zeros((len(residuals) - len(band) - ways, ways))
        jacobian = np.c_[jacobian, np.vstack([cost.ways, between, np.eye(ways)])]
    without_k = point + without_each_band(residuals, jacobian, band)[:, : len(embed)] @ embed
    misfit = 1 + found.unexplained / (NUMBERS_PER_BAND * len(without_k))
    return Uncertainty(
        without_k,
        over_k=jackknife_covariance(without_k),
        over_time=misfit * (inverse - sampled) + _of_class_width(found),
        from_cells=sampled + _of_counted_cells(found),
        inverse_curvature=inverse - sampled,
    )


def _of_counted_cells(found: Candidate) -> np.ndarray:
    """Return the multinomial covariance of the shares that describe the very cells in view."""
    space, named, cells = found.cost.space, found.named, found.cells
    swimming, stuck = named["motile_fraction"], named.get(STUCK, 0.0)
    swimmers, variances = max(1.0, cells * swimming), {STUCK: stuck * (1 - stuck) ** 2 / cells}
    # Even if all in view are of one kind, one in so many may be of the other.
    variances["motile_fraction"] = (swimming * (1 - swimming) + 1 / cells) / cells
    if not found.cost.sampled:
        variances["speed"] = (named["speed_sd"] / max(named["speed"], 1e-9)) ** 2 / swimmers
        variances["speed_sd"] = 0.5 / swimmers
    variances |= _of_counted_events(found, swimmers)
    covariance = np.diag([variances.get(name, 0.0) for name in space.names])
    shares = found.point[space.shares]
    multinomial = np.diag(shares) * shares.sum() - np.outer(shares, shares)
    covariance[space.shares, space.shares] = multinomial / swimmers
    # A few cells that happen to be alike don't show how others differ.
    faster = space.faster(found.point) * _USUAL_SPREAD / swimmers
    return covariance + np.outer(faster, faster)


def _of_counted_events(found: Candidate, swimmers: float) -> dict[str, float]:
    """Return the relative variances of times and frequencies that so many swimmers give.

    The modes' noise knows nothing of how few runs a movie holds, or how few cells beat in it.
    """
    model, named, variances = found.cost.model, found.named, {}
    if model.run_times:
        seconds = 2 * max(each.tau[-1] for each in found.cost.bands)
        runs = swimmers * seconds / sum(named[name] for name in model.run_times)
        of_runs = 1 / runs + named.get("run_time_cv", 0.0) ** 2 / swimmers
        variances = dict.fromkeys(model.run_times, of_runs) | {"tau_tumble": 1 / runs}
    for _, frequency, spread in (BEAT, HELIX):
        variances[frequency.name] = (named[spread.name] / named[frequency.name]) ** 2 / swimmers
        variances[spread.name] = 0.5 / swimmers
    return variances


def _of_class_width(found: Candidate) -> np.ndarray:
    """Return the covariance from peaks of speed that may be narrower than a class.

    A spread σ damps the ringing of the ISF as a diffusivity of σ²/kv does, so D makes up for it.
    """
    cost, named = found.cost, found.named
    if not cost.space.has_shares:
        return np.zeros((len(found.point),) * 2)
    speeds = Speeds.of(named)
    peaks = np.maximum(-np.diff(np.r_[0, speeds.shares, 0], 2), 0)
    damping = WIDTH**2 / 2 * peaks @ speeds.means / max(each.k[-1] for each in cost.bands)
    shift = cost.space.moved(found.point, {"diffusivity": named["diffusivity"] + damping})
    return np.outer(shift - found.point, shift - found.point)
