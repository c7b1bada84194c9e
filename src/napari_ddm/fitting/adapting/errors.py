"""The errors of a fit whose χ² is calibrated."""

import numpy as np

from napari_ddm.fitting.adapting.counting import of_counted_cells
from napari_ddm.fitting.adapting.weighing import Candidate
from napari_ddm.fitting.uncertainty import (
    Uncertainty,
    inverse_curvature,
    jackknife_covariance,
    without_each_band,
)
from napari_ddm.models.solvers.speed_classes import WIDTH, Speeds


def calibrated_uncertainty(found: Candidate) -> Uncertainty:
    """Return the errors from the curvature of χ², the bands' disagreement and the cells."""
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
    return Uncertainty(
        without_k,
        over_k=jackknife_covariance(without_k),
        over_time=found.inflation * (inverse - sampled) + _of_class_width(found),
        from_cells=sampled + of_counted_cells(found, sampled),
        inverse_curvature=inverse - sampled,
    )


def _of_class_width(found: Candidate) -> np.ndarray:
    """Return the covariance from peaks of speed that may be narrower than a class.

    A spread σ damps the ringing of the ISF as a diffusivity of σ²/kv does, so D makes up for it.
    And a peak within a class's width of the motile speed may lie on either side of that.
    """
    cost, named = found.cost, found.named
    if not cost.space.has_shares:
        return np.zeros((len(found.point),) * 2)
    speeds = Speeds.of(named)
    peaks = np.maximum(-np.diff(np.r_[0, speeds.shares, 0], 2), 0)
    damping = WIDTH**2 / 2 * peaks @ speeds.means / max(each.k[-1] for each in cost.bands)
    shift = cost.space.moved(found.point, {"diffusivity": named["diffusivity"] + damping})
    most, least = (speeds.moment(0, cost.space.motile_speed * (1 + w)) for w in (-WIDTH, WIDTH))
    doubtful = named["motile_fraction"] * (most - least) / (most + least + 1e-12)
    counted = np.diag(np.equal(cost.space.names, "motile_fraction") * doubtful**2)
    return np.outer(shift - found.point, shift - found.point) + counted
