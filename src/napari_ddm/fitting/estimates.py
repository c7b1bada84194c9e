"""Turns an optimum and its uncertainty into named values with errors."""

import math
from collections.abc import Callable
from operator import itemgetter

import numpy as np

from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.cost import STEP
from napari_ddm.fitting.result import Estimate
from napari_ddm.fitting.uncertainty import Uncertainty
from napari_ddm.models.model import Derived, Model, Parameter, Values

Tables = tuple[dict[str, Estimate], dict[str, Estimate]]


def _with_fixed(model: Model, space: Coordinates, free: dict[str, Estimate]) -> dict[str, Estimate]:
    """Add the fixed parameters to the `free` ones, in the model's order."""
    return {
        p.name: free.get(p.name)
        or Estimate(space.fixed[p.name], 0.0, p.unit, False, p.label, fixed=True)
        for p in model.parameters
        if p.name in free or p.name in space.fixed
    }


def blank_estimates(model: Model, space: Coordinates, reason: str) -> Tables:
    """Return the parameters and derived quantities of a fit that could not be made."""

    def blank(declared: Parameter | Derived) -> Estimate:
        return Estimate(math.nan, math.nan, declared.unit, False, declared.label, reason=reason)

    free = {p.name: blank(p) for p in space.free}
    return _with_fixed(model, space, free), {d.name: blank(d) for d in model.derived}


def fitted_estimates(
    model: Model,
    space: Coordinates,
    point: np.ndarray,
    uncertainty: Uncertainty,
    reasons: dict[str, str],
) -> Tables:
    """Return the parameters and derived quantities, with errors carried through their gradients."""
    values = space.values(point)
    moved = [space.values(point + shift) for shift in STEP * np.eye(len(point))]
    refits = [space.values(np.clip(each, space.low, space.high)) for each in uncertainty.without_k]

    def estimate(
        declared: Parameter | Derived, formula: Callable[[Values], float], reason: str
    ) -> Estimate:
        value = formula(values)
        gradient = (np.array([formula(each) for each in moved]) - value) / STEP
        over_k, over_time, from_cells = (
            math.sqrt(abs(gradient @ covariance @ gradient))
            for covariance in (uncertainty.over_k, uncertainty.over_time, uncertainty.from_cells)
        )
        return Estimate(
            value=float(value),
            error=math.sqrt(abs(gradient @ uncertainty.total @ gradient)),
            unit=declared.unit,
            determined=not reason,
            label=declared.label,
            reason=reason,
            jackknife_error=over_k,
            time_error=over_time,
            sampling_error=from_cells,
            jackknife=np.array([formula(each) for each in refits]),
        )

    free = {p.name: estimate(p, itemgetter(p.name), reasons.get(p.name, "")) for p in space.free}
    derived = {}
    for d in model.derived:
        given = set(d.needs) & {p.name for p in model.parameters}
        if d.run_time:
            given |= set(model.run_times)
        if given and given <= set(space.fixed):
            derived[d.name] = Estimate(d.formula(values), 0.0, d.unit, False, d.label, fixed=True)
        else:
            reason = next((reasons[name] for name in (*d.needs, d.name) if name in reasons), "")
            derived[d.name] = estimate(d, d.formula, reason)
    return _with_fixed(model, space, free), derived
