"""Whether the movies of a joint fit show the same cells."""

from dataclasses import replace

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.fitting.cost import STEP, Cost, model_isfs
from napari_ddm.fitting.uncertainty import inverse_curvature
from napari_ddm.messages.of_fits import MOVIES_DIFFER
from napari_ddm.messages.warning import NamedWarning

# The differences in ln(length travelled) and in motile fraction that are worth a warning.
_NOTICEABLE = (0.05, 0.12)
_SIGMAS = 5.0
_USUAL_ROD = 2.5


def disagreement(
    cost: Cost, point: np.ndarray, dicfs: tuple[DICF, ...]
) -> tuple[list[NamedWarning], bool]:
    """Return warnings for movies that differ from the rest, and whether one differs by far.

    Each movie in turn gets its own length scale and motile fraction, in one linearised refit.
    """
    if len(cost.bands) < 2:
        return [], False
    jacobian = cost.jacobian(point)
    warnings, by_far = _differences(cost, point, jacobian, dicfs)
    if warnings and (rod := _rod_direction(cost, point)) is not None:
        # Rods slow the decay at high k alone, as if the more magnified movie were slower.
        return _differences(cost, point, np.c_[jacobian, rod], dicfs)
    return warnings, by_far


def _rod_direction(cost: Cost, point: np.ndarray) -> np.ndarray | None:
    """Return how the residuals would change for rods, where the fit took the cells for points."""
    values, given = (
        cost.space.values(point),
        {*cost.space.fixed, *(p.name for p in cost.space.free)},
    )
    shapes = values.get("run_shape", 1), values.get("tumble_shape", 1)
    if "cell_length" not in values.keys() - given or shapes != (1, 1):
        return None
    return cost.residuals(point, cell_length=_USUAL_ROD) - cost.residuals(point)


def _differences(
    cost: Cost, point: np.ndarray, jacobian: np.ndarray, dicfs: tuple[DICF, ...]
) -> tuple[list[NamedWarning], bool]:
    values, sets = cost.space.values(point), cost.space.adjusted(point, cost.bands)
    isfs = cost.isfs(point)
    residuals, warnings, worst = cost.residuals_of(point, isfs), [], 0.0
    for place, bands in list(enumerate(sets))[len(sets) == 2 :]:
        changed = [replace(bands, nodes=bands.nodes * (1 + 10 * STEP))]
        if "motile_fraction" in values:
            changed.append(replace(bands, motile_offset=bands.motile_offset + 10 * STEP))
        before, *after = model_isfs(cost.model, values, [bands, *changed])
        moved = [
            cost.residuals_of(point, [*isfs[:place], isfs[place] + f - before, *isfs[place + 1 :]])
            for f in after
        ]
        own = np.transpose(moved - residuals) / (10 * STEP)
        wider = np.c_[own, jacobian]
        inverse = inverse_curvature(wider)[: len(changed)]
        shifts = -inverse @ wider.T @ residuals
        # The weights make the residuals' scale 1 or less, unless the model is wrong.
        errors = np.sqrt(np.abs(np.diag(inverse)) * max(1, np.mean(residuals**2)))
        if bands.cells and not cost.sampled:  # whose χ² would know of the few cells
            errors = np.hypot(errors, 0.3 / np.sqrt(bands.cells))
        for shift, error, least, what in zip(
            shifts, errors, _NOTICEABLE, ("motion", "motile fraction"), strict=False
        ):
            if abs(shift) > max(least, _SIGMAS * error):
                worst = max(worst, abs(shift) / least)
                warnings.append(
                    MOVIES_DIFFER(
                        f"The {what} in {dicfs[bands.index].name} differs from the rest by about "
                        f"{abs(shift):.0%}, which distorts a joint fit."
                    )
                )
    return warnings, worst > 2
