"""How far the fitted parameters could move: jackknives over k and over time, and the rest.

Near the optimum the residuals are linear in the parameters, so one Jacobian gives every refit.
"""

from dataclasses import dataclass

import numpy as np

from napari_ddm.fitting.cost import STEP, Cost
from napari_ddm.fitting.levels import levels
from napari_ddm.fitting.optimisers import simplex, valley_edges
from napari_ddm.jobs import Job


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Errors of a point of the fit's space.

    Attributes:
        without_k: The optimum with each band left out in turn, (band, parameter).
        over_k: Covariance from the paper's leave-one-k-out jackknife.
        over_time: Covariance from leaving out each stretch of each movie.
        from_cells: Covariance from the finite number of cells in view.
        inverse_curvature: (JᵀJ)⁻¹, which tells how far a change in the residuals moves the point.
        from_compression: Covariance from a lossy codec.
    """

    without_k: np.ndarray
    over_k: np.ndarray
    over_time: np.ndarray
    from_cells: np.ndarray
    inverse_curvature: np.ndarray
    from_compression: np.ndarray | float = 0.0

    @property
    def total(self) -> np.ndarray:
        """The covariance to quote."""
        return self.over_k + self.over_time + self.from_cells + self.from_compression


def jackknife_covariance(samples: np.ndarray) -> np.ndarray:
    """Return (N − 1)/N Σ (pᵢ − p̄)(pᵢ − p̄)ᵀ of N leave-one-out estimates."""
    centred = samples - samples.mean(axis=0)
    return (len(samples) - 1) / len(samples) * centred.T @ centred


def inverse_curvature(jacobian: np.ndarray) -> np.ndarray:
    """Return (JᵀJ)⁻¹; a direction that the data don't feel comes out huge rather than failing."""
    curvature = jacobian.T @ jacobian
    return np.linalg.inv(curvature + np.diag(1e-12 * np.diag(curvature) + 1e-14))


def without_each_band(residuals: np.ndarray, jacobian: np.ndarray, band: np.ndarray) -> np.ndarray:
    """Return how the optimum moves, (band, parameter), when the residuals of one band are left out.

    `band` numbers the first residuals; any further ones are always kept.
    """
    band = np.pad(band, (0, len(residuals) - len(band)), constant_values=-1)
    # The step that a bound keeps the fit from taking, which every linear refit would take.
    held_back = inverse_curvature(jacobian) @ jacobian.T @ residuals
    kept = (band != left_out for left_out in range(band.max() + 1))
    return held_back - np.array(
        [inverse_curvature(jacobian[each]) @ (jacobian[each].T @ residuals[each]) for each in kept]
    )


def estimate_uncertainty(cost: Cost, point: np.ndarray, method: str, job: Job) -> Uncertainty:
    """Return the errors of the optimum `point`."""
    residuals, jacobian, band = cost.residuals(point), cost.jacobian(point), cost.band_of_residual
    inverse = inverse_curvature(jacobian)
    without_k = np.tile(point, (band.max() + 1, 1))
    if len(without_k) > 1 and len(point) and method == "nelder-mead":
        edges = valley_edges(cost, point, 3e-4)
        for left_out in range(len(without_k)):
            job.report(left_out / len(without_k), "Estimating errors")
            without_k[left_out] = simplex(cost.without(left_out), point, edges)[0]
    elif len(without_k) > 1 and len(point):
        without_k += without_each_band(residuals, jacobian, band)

    over_time, from_cells = np.zeros((2, len(point), len(point)))
    isfs, response = cost.isfs(point), -inverse @ jacobian.T
    parts = np.split(response, np.cumsum([bands.g.size for bands in cost.bands]), axis=1)
    samplings = _sampling_changes(cost, point) if any(bands.cells for bands in cost.bands) else []
    for which, (bands, f, part) in enumerate(zip(cost.bands, isfs, parts, strict=False)):
        if len(bands.left_out):
            over_time += jackknife_covariance(
                cost.band_residuals(bands, f, bands.left_out) @ part.T
            )
        if bands.cells:
            amplitude = levels(f, bands.g, bands.weights, cost.amplitudes)[0][:, None]
            for change in samplings:
                moved = cost.band_residuals(bands, f, bands.g - amplitude * change[which])
                shift = part @ (moved - cost.band_residuals(bands, f, bands.g))
                from_cells += np.outer(shift, shift) / bands.cells_in_view(f)

    # Where there is no other k to leave out, the scatter about the curve stands in for that error.
    alone = len(without_k) == 1
    over_k = np.mean(residuals**2) * inverse if alone else jackknife_covariance(without_k)
    return Uncertainty(without_k, over_k, over_time, from_cells, inverse)


def _sampling_changes(cost: Cost, point: np.ndarray) -> list[list[np.ndarray]]:
    """Return how f differs, times √N, for N cells that are not quite typical of the culture.

    Non-motile cells stay in view all movie long, and so do their numbers' fluctuations; so does the
    speed of a cell that keeps its own.
    """
    values = cost.space.values(point)
    if "motile_fraction" not in values:
        return []
    motile = values["motile_fraction"]
    spreads = {"motile_fraction": np.sqrt(motile * (1 - motile))}
    if cost.model.gait is not None and not cost.model.gait(values).speed_per_run:
        each = values["speed_sd"] / np.sqrt(max(motile, 0.01))
        spreads |= {"speed": each, "speed_sd": each / np.sqrt(2)}
    here, changes = cost.isfs(point), []
    for name, spread in spreads.items():
        moved = cost.isfs(point, **{name: values[name] + STEP * spread})
        changes.append([(f - base) / STEP for f, base in zip(moved, here, strict=True)])
    return changes
