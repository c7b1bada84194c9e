"""The errors that come of counting: a movie holds only so many cells, runs and directions.

All bands see the same ones, so the noise of the modes knows nothing of them.
"""

import math

import numpy as np

from napari_ddm.fitting.adapting.weighing import Candidate
from napari_ddm.fitting.coordinates import SCHULZ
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


def of_counted_cells(found: Candidate, sampled: np.ndarray) -> np.ndarray:
    """Return the covariance of counting the cells in view, beyond the `sampled` of the weights.

    However well a movie shows its own cells, it gives the culture no better than a list of them.
    """
    space, named, cells = found.cost.space, found.named, found.cells
    swimming = named["motile_fraction"]
    swimmers, both = max(1.0, cells * swimming), swimming * (1 - swimming)
    spread = max(named["speed_sd"] / max(named["speed"], 1e-9), 1e-3)
    directions = _directions(found, swimmers)
    listed = {"speed": spread**2 / swimmers, "speed_sd": 0.5 / swimmers}
    weighed = dict(zip(space.names, np.diag(sampled), strict=True))
    variances = {name: max(listed[name] - weighed.get(name, 0.0), 0.0) for name in SCHULZ}
    variances["speed_sd"] += min(_OF_SQUARED_SPREAD / (4 * spread**4 * directions), 1.0)
    variances |= {
        # Even if all in view are of one kind, one in so many may be of the other.
        "motile_fraction": (both + 1 / cells) / cells + (_UNLIKE * both) ** 2,
        "diffusivity": _USUAL_SPREAD**2 / (cells * max(1 - swimming, _FEWEST_RESTING)),
        **_of_counted_events(found, swimmers),
    }
    covariance = np.diag([variances.get(name, 0.0) for name in space.names])
    shares = found.point[space.shares]
    multinomial = np.diag(shares) * shares.sum() - np.outer(shares, shares)
    covariance[space.shares, space.shares] = multinomial / swimmers
    # A few cells that happen to be alike don't show how others differ.
    of_all_speeds = (_USUAL_SPREAD / swimmers) ** 2 + _OF_SPEED / directions
    faster = space.faster(found.point)
    return covariance + of_all_speeds * np.outer(faster, faster)


def _seconds(found: Candidate) -> float:
    return 2 * max(each.tau[-1] for each in found.cost.bands)


def _directions(found: Candidate, swimmers: float) -> float:
    """Return the number of independent directions out of the plane, or inf if there are none."""
    model = found.cost.model
    if model.geometry == "2d":
        return math.inf
    values = model.with_derived(found.cost.space.values(found.point))
    return swimmers * max(1.0, _seconds(found) / (2 * values.get("persistence_time", math.inf)))


def _of_counted_events(found: Candidate, swimmers: float) -> dict[str, float]:
    """Return the relative variances of times and strokes that so many swimmers give."""
    model, named, variances = found.cost.model, found.named, {}
    if model.run_times:
        runs = swimmers * _seconds(found) / sum(named[name] for name in model.run_times)
        of_runs = 1 / runs + named.get("run_time_cv", 0.0) ** 2 / swimmers
        variances = dict.fromkeys(model.run_times, of_runs) | {"tau_tumble": 1 / runs}
    for size, frequency, spread in (BEAT, HELIX):
        variances[size.name] = _USUAL_SPREAD**2 / swimmers
        variances[frequency.name] = (named[spread.name] / named[frequency.name]) ** 2 / swimmers
        variances[spread.name] = 0.5 / swimmers
    return variances
