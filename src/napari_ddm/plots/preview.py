"""A fit's curves under other values, to see what a parameter does."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from napari_ddm.fitting.bands import solve_levels
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.coordinates import OF_MOTILE_CELLS
from napari_ddm.fitting.cost import model_isfs
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.models.solvers.speed_classes import is_share


def curves_for(result: FitResult, changed: Mapping[str, float]) -> tuple[Curves, ...]:
    """Return the curves of `result` with some parameters `changed`, and A and B following them."""
    if not result.curves:
        return ()
    settings = result.settings
    model = as_measured(settings.choose_model(result.model), settings, result.dicfs)
    fitted = {name: p.value for name, p in result.parameters.items() if np.isfinite(p.value)}
    usual, shares = {p.name: p.default for p in model.parameters}, {}
    if not changed.keys() & OF_MOTILE_CELLS:
        fitted |= {name: value for name, value in result.optimum.items() if name in usual}
        shares = {name: value for name, value in result.optimum.items() if is_share(name)}
    values = model.complete(usual | fitted | dict(changed)) | shares

    def redrawn(place: int, curves: Curves) -> Curves:
        own = dict(values)
        if curves.motile_offset:
            own["motile_fraction"] += curves.motile_offset
        f = model_isfs(model, own, result.curves)[place]  # on the same grid as in the fit
        if settings.amplitudes == "plateaus":
            return replace(curves, model=f)
        # To the fitted curve rather than to g, so that no change gives the fit's own A and B.
        fitted = curves.amplitude[:, None] * (1 - curves.model) + curves.noise[:, None]
        noise, weights = None if settings.noise == "fitted" else curves.noise, curves.weights
        levels = solve_levels(weights * (1 - f), weights, weights * fitted, noise)
        return replace(curves, model=f, amplitude=levels.amplitude, noise=levels.noise)

    return tuple(redrawn(*each) for each in enumerate(result.curves))
