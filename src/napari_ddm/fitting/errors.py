"""The errors of every fit: from the curvature of χ², jackknives over k and time, and counting.

Near the optimum the residuals are linear in the parameters, so one Jacobian gives every refit.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from napari_ddm.fitting.counting import of_counted_cells, of_counted_events
from napari_ddm.fitting.k_choice.decays import is_expectation
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.minimise import Solution
from napari_ddm.models.solvers.speed_classes import WIDTH, Speeds

# The relative error that default H.264 was measured to add, for swimmers and for particles. A codec
# holds fine detail still and then updates it in jumps, by an amount that the DICF does not reveal.
_COMPRESSED_SWIMMERS, _COMPRESSED_PARTICLES = 0.15, 0.1
# The relative scatter of a variance from the 14 inner stretches of a movie.
_NOISE_OF_EXCESS = math.sqrt(2 / 13)


class Errors(NamedTuple):
    """The standard deviations of one quantity, by their cause. See `Estimate`."""

    jackknife: float
    time: float
    sampling: float

    @property
    def in_view(self) -> float:
        """How well the cells in view are measured."""
        return math.hypot(self.jackknife, self.time)


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """The covariances of a point of the fit's space.

    Attributes:
        without_k: The optimum with each band left out in turn, (band, coordinate).
        over_k: From the paper's leave-one-k-out jackknife.
        over_stretches: From the jackknife over time, of all bands together and of each apart.
        from_noise: From the curvature of χ², raised by any misfit; from speed classes and codecs.
        from_events: From counting runs and directions.
        from_cells: From the cells in view being a sample of their culture.
        inverse_curvature: (JᵀJ)⁻¹, which tells how far a change in the residuals moves the point.
    """

    without_k: np.ndarray
    over_k: np.ndarray
    over_stretches: np.ndarray
    from_noise: np.ndarray
    from_events: np.ndarray
    from_cells: np.ndarray
    inverse_curvature: np.ndarray

    def of(self, gradient: np.ndarray) -> Errors:
        """Return the errors of the quantity with this `gradient`."""
        covariances = self.over_k, self.from_noise, self.from_events, self.from_cells
        over_k, noise, events, cells = (abs(gradient @ each @ gradient) for each in covariances)
        together, apart = gradient @ self.over_stretches @ gradient
        # The jackknife over k and the curvature each take the bands for independent, though all see
        # the same few cells. The design effect adds what they share, shrunk by its own noise.
        excess = max(together / apart - 1 if apart else 0.0, _NOISE_OF_EXCESS)
        excess -= _NOISE_OF_EXCESS**2 / excess
        return Errors(*map(math.sqrt, (over_k, noise + max(events, excess * apart), cells)))


def inverse_curvature(jacobian: np.ndarray) -> np.ndarray:
    """Return (JᵀJ)⁻¹; a direction that the data don't feel comes out huge rather than failing."""
    return _inverse(jacobian.T @ jacobian)


def _inverse(curvature: np.ndarray) -> np.ndarray:
    return np.linalg.inv(curvature + np.diag(1e-12 * np.diag(curvature) + 1e-14))


def estimate_errors(
    found: Solution, selection: Selection, without_k: np.ndarray | None = None
) -> Uncertainty:
    """Return the errors of an optimum. Those `without_k` are linear refits unless given."""
    # The images' power only limits a fit, and must not make its errors small.
    cost = replace(found.cost, bands=[replace(each, power=None) for each in found.cost.bands])
    point, space, band = found.point, cost.space, cost.band_of_residual
    moves = np.ones(len(point), bool)
    # An empty class of speed stays empty under a small change of the data.
    moves[space.shares] = point[space.shares] > 0
    residuals, jacobian = cost.linearised(found.derivatives)
    jacobian, embed = jacobian[:, moves], np.eye(len(point))[moves]
    # Even where the data say nothing of it, a fraction lies within its bounds.
    within = np.diag(~space.log / (space.high - space.low))[:, moves]
    residuals = np.insert(residuals, len(band), np.zeros(len(within)))
    jacobian = np.insert(jacobian, [len(band)] * len(within), within, axis=0)
    inverse = embed.T @ inverse_curvature(jacobian) @ embed

    response, sampled = inverse @ embed.T @ jacobian.T, np.zeros_like(inverse)
    if shared := cost.shared:
        to_sample = response[:, len(jacobian) - shared.sampling :]
        basis = cost.solved(found.isfs).basis
        sampled, terms = to_sample @ to_sample.T, basis.shape[1]
        between = np.zeros((len(residuals) - len(band) - terms, terms))
        jacobian = np.c_[jacobian, np.vstack([basis, between, np.eye(terms)])]
    if without_k is None:
        without_k = point + _without_each_band(residuals, jacobian, band)[:, : len(embed)] @ embed
    from_noise = found.inflation * (inverse - sampled)
    # With noise, the bands of a planned movie would scatter by about as much.
    over_k = from_noise if is_expectation(selection.dicfs[0]) else _jackknife(without_k)
    return Uncertainty(
        without_k,
        over_k,
        _over_stretches(found, response[:, : len(band)]),
        from_noise + _of_class_width(found) + _of_compression(found, selection),
        of_counted_events(found),
        sampled + of_counted_cells(found, sampled),
        inverse - sampled,
    )


def _jackknife(samples: np.ndarray) -> np.ndarray:
    """Return (N − 1)/N Σ (pᵢ − p̄)(pᵢ − p̄)ᵀ of N leave-one-out estimates."""
    centred = samples - samples.mean(axis=0)
    return (len(samples) - 1) / len(samples) * centred.T @ centred


def _over_stretches(found: Solution, response: np.ndarray) -> np.ndarray:
    """Return the jackknife over stretches of time, and what it would be for independent bands.

    `response` is that of the optimum to each residual.
    """
    sets, covariances = found.cost.bands, np.zeros((2, len(response), len(response)))
    parts = np.split(response, np.cumsum([each.g.size for each in sets]), axis=1)
    for bands, f, part in zip(sets, found.isfs, parts, strict=False):
        # The first and the last stretch hold fewer pairs at some lags than at others.
        if len(inner := bands.left_out[1:-1]) > 1:
            residuals = bands.levels(f, inner).residuals.transpose(1, 0, 2)
            moves = residuals @ part.T.reshape(*bands.g.shape, -1)
            covariances += np.array([_jackknife(moves.sum(axis=0)), sum(map(_jackknife, moves))])
    return covariances


def _without_each_band(residuals: np.ndarray, jacobian: np.ndarray, band: np.ndarray) -> np.ndarray:
    """Return how the optimum moves, (band, parameter), when the residuals of one band are left out.

    `band` numbers the first residuals; any further ones are always kept.
    """
    if not band.any():
        return np.zeros((1, jacobian.shape[1]))
    curvature, slope = jacobian.T @ jacobian, residuals @ jacobian
    # The step that a bound keeps the fit from taking, which every linear refit would take.
    held_back, moves = _inverse(curvature) @ slope, []
    for rows in (np.flatnonzero(band == each) for each in range(band.max() + 1)):
        own = jacobian[rows]
        moves.append(_inverse(curvature - own.T @ own) @ (slope - residuals[rows] @ own))
    return held_back - np.array(moves)


def _of_class_width(found: Solution) -> np.ndarray:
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


def _of_compression(found: Solution, selection: Selection) -> np.ndarray:
    space, variances = found.cost.space, np.zeros(len(found.point))
    if selection.codec is None:
        return np.diag(variances)
    swims = found.cost.model.swims
    variances[: len(space.free)] = [
        (_COMPRESSED_SWIMMERS if swims and p.log else _COMPRESSED_PARTICLES) ** 2
        for p in space.free
    ]
    faster = space.faster(found.point) * (_COMPRESSED_SWIMMERS if space.has_shares else 0)
    return np.diag(variances) + np.outer(faster, faster)
