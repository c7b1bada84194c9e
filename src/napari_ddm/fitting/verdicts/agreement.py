"""Whether the movies of a joint fit show the same cells."""

from dataclasses import replace

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.fitting.cost import STEP, model_isfs
from napari_ddm.fitting.errors import inverse_curvature
from napari_ddm.fitting.minimise import Solution
from napari_ddm.fitting.model_choice import under_plain_weights
from napari_ddm.messages.of_fits import MOVIES_DIFFER
from napari_ddm.messages.warning import NamedWarning

# The differences in ln(length travelled) and in motile fraction that are worth a warning.
_NOTICEABLE = (0.05, 0.12)
_SIGMAS = 5.0
_USUAL_ROD = 2.5
# The motile fraction of n cells lies about this over √n from their culture's.
_MOTILE_SPREAD = 0.3


def disagreement(found: Solution, dicfs: tuple[DICF, ...]) -> tuple[list[NamedWarning], bool]:
    """Return warnings for movies that differ from the rest, and whether one differs by far.

    Each movie in turn gets its own length scale and motile fraction, in one linearised refit. The
    weights are plain, as the others allow for such a difference as for any misfit.
    """
    if len(found.cost.bands) < 2:
        return [], False
    found = under_plain_weights(found)
    cost, space = found.cost, found.cost.space
    warnings, by_far = _differences(found, found.jacobian, dicfs)
    # Rods slow the decay at high k alone, as if the more magnified movie were slower.
    as_points = found.named.get("cell_length") == 0 and "cell_length" not in space.fixed
    if warnings and as_points and cost.model.allows_traits(found.named, space.names):
        rods = cost.residuals(found.point, cost.isfs(found.point, cell_length=_USUAL_ROD))
        return _differences(found, np.c_[found.jacobian, rods - found.residuals], dicfs)
    return warnings, by_far


def _differences(
    found: Solution, jacobian: np.ndarray, dicfs: tuple[DICF, ...]
) -> tuple[list[NamedWarning], bool]:
    cost, point, isfs, residuals = found.cost, found.point, found.isfs, found.residuals
    values, sets = cost.space.values(point), cost.space.adjusted(point, cost.bands)
    warnings, worst = [], 0.0
    for place, bands in list(enumerate(sets))[1 if len(sets) == 2 else 0 :]:
        stretched = replace(bands, nodes=bands.nodes * (1 + 10 * STEP))
        before, *after = model_isfs(cost.model, values, [bands, stretched])
        if "motile_fraction" in values:
            more = values | {"motile_fraction": values["motile_fraction"] + 10 * STEP}
            after += model_isfs(cost.model, more, [bands])
        moved = [
            cost.residuals(point, [*isfs[:place], isfs[place] + f - before, *isfs[place + 1 :]])
            for f in after
        ]
        wider = np.c_[np.transpose(moved - residuals) / (10 * STEP), jacobian]
        inverse = inverse_curvature(wider)[: len(after)]
        shifts, errors = -inverse @ wider.T @ residuals, np.sqrt(np.abs(np.diag(inverse)))
        if bands.cells:
            errors = np.hypot(errors, _MOTILE_SPREAD / np.sqrt(bands.cells))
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
