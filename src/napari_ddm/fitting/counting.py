"""The errors that come of counting: a movie holds only so many cells, runs and directions.

All bands see the same ones, so the noise of the modes knows nothing of them.
"""

import math

import numpy as np

from napari_ddm.fitting.coordinates import SCHULZ
from napari_ddm.fitting.minimise import Solution
from napari_ddm.models.swimmers.traits import BEAT, HELIX

# How much the cells of most cultures differ in speed, in diffusivity and in their strokes.
_USUAL_SPREAD = 0.3
# Blur and wobble make swimmers and resting cells differ in contrast by about this share.
_UNLIKE = 0.05
# The diffusivity shows best in resting cells. This share of all cells shows it even if none rests.
_FEWEST_RESTING = 0.1
# A movie shows v sin θ of a path in 3D. These are the variances that one direction gives the
# moments' estimates of the speed and of its variance, in units of the speed.
_OF_SPEED, _OF_SQUARED_SPREAD = 0.081, 0.023


def of_counted_cells(found: Solution, sampled: np.ndarray) -> np.ndarray:
    """Return the covariance from the cells being a sample, beyond the `sampled` of the weights.

    However well a movie shows its own cells, it gives the culture no better than a list of them.
    """
    model, space, named, cells = found.cost.model, found.cost.space, found.named, found.cells
    if model.spread:
        mean, width = model.spread
        return _diagonal(found, {mean: (named[width] / named[mean]) ** 2, width: 0.5}) / cells
    if not model.swims:
        return _diagonal(found, {})
    swimming, swimmers = named["motile_fraction"], _swimmers(found)
    per_run = model.gait and model.gait(named).speed_per_run
    speeds = _runs(found) if per_run else swimmers
    listed = {"speed": _spread(found) ** 2 / speeds, "speed_sd": 0.5 / speeds}
    weighed = dict(zip(space.names, np.diag(sampled), strict=True))
    variances = {name: max(listed[name] - weighed.get(name, 0.0), 0.0) for name in SCHULZ}
    variances |= dict.fromkeys(model.run_times, named.get("run_time_cv", 0.0) ** 2 / swimmers)
    # Even if all in view are of one kind, one in so many may be of the other.
    variances["motile_fraction"] = (swimming * (1 - swimming) + 1 / cells) / cells
    variances["diffusivity"] = _USUAL_SPREAD**2 / (cells * max(1 - swimming, _FEWEST_RESTING))
    for size, frequency, spread in (BEAT, HELIX):
        variances[size.name] = _USUAL_SPREAD**2 / swimmers
        if named[frequency.name]:
            variances[frequency.name] = (named[spread.name] / named[frequency.name]) ** 2 / swimmers
        variances[spread.name] = 0.5 / swimmers
    covariance, shares = _diagonal(found, variances), found.point[space.shares]
    multinomial = np.diag(shares) * shares.sum() - np.outer(shares, shares)
    covariance[space.shares, space.shares] = multinomial / swimmers
    # A few cells that happen to be alike don't show how others differ.
    faster = space.faster(found.point) * _USUAL_SPREAD / swimmers
    return covariance + np.outer(faster, faster)


def of_counted_events(found: Solution) -> np.ndarray:
    """Return the covariance from seeing only so many runs and directions of the cells in view."""
    model, space = found.cost.model, found.cost.space
    if not model.swims:
        return _diagonal(found, {})
    swimming, directions = found.named["motile_fraction"], math.inf
    if model.geometry == "3d":
        derived = model.with_derived(space.values(found.point))
        persistence = derived.get("persistence_time", math.inf)
        directions = _swimmers(found) * max(1.0, _seconds(found) / (2 * persistence))
    variances = dict.fromkeys((*model.run_times, "tau_tumble"), 1 / _runs(found))
    variances["speed_sd"] = min(_OF_SQUARED_SPREAD / (4 * _spread(found) ** 4 * directions), 1.0)
    if space.variant.preset.name:  # without one, cells are ideal
        variances["motile_fraction"] = (_UNLIKE * swimming * (1 - swimming)) ** 2
    faster = space.faster(found.point)
    return _diagonal(found, variances) + _OF_SPEED / directions * np.outer(faster, faster)


def _diagonal(found: Solution, variances: dict[str, float]) -> np.ndarray:
    return np.diag([variances.get(name, 0.0) for name in found.cost.space.names])


def _swimmers(found: Solution) -> float:
    return max(1.0, found.cells * max(found.named["motile_fraction"], 1e-9))


def _spread(found: Solution) -> float:
    return max(found.named["speed_sd"] / max(found.named["speed"], 1e-9), 1e-3)


def _seconds(found: Solution) -> float:
    return 2 * max(each.tau[-1] for each in found.cost.bands)


def _runs(found: Solution) -> float:
    cycle = sum(found.named[name] for name in found.cost.model.run_times)
    return _swimmers(found) * _seconds(found) / cycle if cycle else math.inf
