"""Says when the data can't tell a mixture from a single size."""

from dataclasses import replace

import numpy as np

from napari_ddm.fitting.errors import estimate_errors
from napari_ddm.fitting.minimise import Solution, lowest, minimise
from napari_ddm.fitting.model_choice import least_gain
from napari_ddm.fitting.verdicts.determination import Evidence, Reasons
from napari_ddm.messages.of_estimates import LIKE_BROAD_SIZES, LIKE_ONE_SIZE
from napari_ddm.models.catalogue import find_model

# The focus and the pixels bend a single exponential as a spread of up to 10% would, so the
# polydispersity index must exceed 0.1², and by this many of its errors.
_LEAST_INDEX, _SIGMAS = 0.01, 3.0
# Two sizes closer than this factor look like any narrow distribution, and so does a smaller share.
_LEAST_RATIO, _LEAST_SHARE = 1.8, 0.03
_SINGLE = LIKE_ONE_SIZE("the data can't tell this sample from a single size.")
_BROAD = LIKE_BROAD_SIZES("the data can't tell two sizes from one broad distribution.")


def mixture_reasons(seen: Evidence) -> Reasons:
    """Return the parameters of a mixture that a simpler sample would explain as well, and why."""
    found, values, mixture = seen.solution, seen.values, seen.cost.model
    if mixture.spread and (width := mixture.spread[1]) in seen.names:
        return {} if _is_spread(seen) else {width: _SINGLE}
    two = mixture.two_sizes
    if not (mixture.simpler and two and {two.slow, two.fast} & {*seen.names}):
        return {}
    settings = replace(seen.problem.settings, fixed={}, free=(), bounds={}, start={})
    problem = replace(seen.problem, declared=find_model(mixture.simpler), settings=settings)
    cost = problem.cost(found.cost.space.variant, found.cost.bands)
    broad = lowest(minimise(Solution(cost, each.point)) for each in problem.starts())[0]
    share = two.fast_share(np.concatenate([bands.k for bands in cost.bands]), values)
    distinct = values[two.fast] > _LEAST_RATIO * values[two.slow]
    distinct &= np.minimum(share, 1 - share).max() > _LEAST_SHARE
    least = least_gain(len(found.point) - len(broad.point), found.unexplained)
    if distinct and broad.chi_squared - found.chi_squared > least:
        return {}
    spread = _is_spread(Evidence(problem, broad, estimate_errors(broad, problem.selection)))
    return dict.fromkeys(seen.names, _BROAD if spread else _SINGLE)


def _is_spread(seen: Evidence) -> bool:
    assert seen.cost.model.spread is not None
    mean, width = seen.cost.model.spread
    error = seen.error(seen.gradient(lambda values: (values[width] / values[mean]) ** 2))
    return (seen.values[width] / seen.values[mean]) ** 2 > _LEAST_INDEX + _SIGMAS * error
