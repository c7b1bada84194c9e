"""Fitting in Laplace space, only to reproduce the paper's finding that it fails."""

import numpy as np
from scipy.optimize import least_squares

from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.models.solvers.renewal import ExponentialRunTumble
from napari_ddm.models.solvers.speeds import schulz_order, speed_quadrature
from napari_ddm.models.swimmers.run_tumble import POPULATION

S_RANGES = {"s from 1/τmax": 1.0, "s from 10/τmax": 10.0}
_PAPER_K_MIN = 0.15


def population_transform(k: np.ndarray, s: np.ndarray, values: dict[str, float]) -> np.ndarray:
    """Return the population model's f̂(k, s), non-motile cells included."""
    motion = ExponentialRunTumble(values["tau_run"], values["tau_tumble"])
    order, motile = schulz_order(values["speed"], values["speed_sd"]), values["motile_fraction"]
    rows = []
    for one in k:
        shifted = s + values["diffusivity"] * one**2
        nodes, weights = speed_quadrature(np.array([one * values["speed"]]), order, 0.2, s[0])
        swimming = weights[0] @ motion.transform(nodes, np.tile(shifted, (len(nodes), 1)))
        rows.append(motile * swimming + (1 - motile) / shifted)
    return np.array(rows)


def fit_in_laplace_space(result: FitResult, lowest_s: float) -> dict[str, float]:
    """Refit the ISFs of `result` for s from `lowest_s`/τ_max to 1/τ_min.

    The data are transformed by the trapezoidal rule. To give the method its best chance, it starts
    from the real-time fit and takes A and B from it.
    """
    data = []
    for curves in result.curves:
        kept = curves.k >= _PAPER_K_MIN
        s = np.geomspace(lowest_s / curves.tau[-1], 1 / curves.tau[0], 40)
        tau, f = np.r_[0, curves.tau], np.c_[np.ones(kept.sum()), curves.measured[kept]]
        transform = np.trapezoid(f[:, None, :] * np.exp(-np.outer(s, tau)), tau)
        data.append((curves.k[kept], s, transform))
    space = Coordinates(POPULATION, FitSettings())

    def residuals(point: np.ndarray) -> np.ndarray:
        values = space.values(point)
        return np.concatenate(
            [(population_transform(k, s, values) - f).ravel() for k, s, f in data]
        )

    start = space.vector({name: p.value for name, p in result.parameters.items()})
    found = least_squares(residuals, start, bounds=(space.low, space.high), max_nfev=100)
    return {p.name: space.values(found.x)[p.name] for p in space.free}
