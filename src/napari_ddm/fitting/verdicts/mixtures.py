"""Says when the data can't tell a mixture from a single size."""

from dataclasses import replace

import numpy as np

from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.optimisers import optimise
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.uncertainty import estimate_uncertainty
from napari_ddm.fitting.verdicts.determination import FitEvidence, Reasons
from napari_ddm.jobs import Job
from napari_ddm.messages.of_estimates import LIKE_BROAD_SIZES, LIKE_ONE_SIZE
from napari_ddm.models.catalogue import find_model

# The focus and the pixels bend a single exponential as a spread of up to 10% would, so the
# polydispersity index must exceed 0.1², and by this many of its errors.
_LEAST_INDEX, _SIGMAS = 0.01, 3.0
# Two sizes closer than this factor look like any narrow distribution, and so does a smaller share.
_LEAST_RATIO, _LEAST_SHARE = 1.8, 0.03
# Two sizes must leave this much less of the cost than one broad distribution to be told from it.
_CLEARLY_BETTER, _FAR_BETTER = 0.8, 0.25
_SINGLE = LIKE_ONE_SIZE("the data can't tell this sample from a single size.")
_BROAD = LIKE_BROAD_SIZES("the data can't tell two sizes from one broad distribution.")


def mixture_reasons(seen: FitEvidence, settings: FitSettings) -> Reasons:
    """Return the parameters of a mixture that a simpler sample would explain as well, and why."""
    cost, values, mixture = seen.cost, seen.values, seen.cost.model
    if mixture.spread and (width := mixture.spread[1]) in seen.names:
        return {} if _is_spread(seen) else {width: _SINGLE}
    if not (
        mixture.simpler and (two := mixture.two_sizes) and {two.slow, two.fast} & {*seen.names}
    ):
        return {}
    plain, quiet = FitSettings(exposure=settings.exposure), Job(cancel=cost.job.cancel)
    model = as_measured(find_model(mixture.simpler), plain, ())
    broad = replace(cost, model=model, space=Coordinates(model, plain))
    best = optimise(broad, "least-squares", quiet).point
    own, rival = cost.total(seen.point), broad.total(best)
    share = two.fast_share(np.concatenate([bands.k for bands in cost.bands]), values)
    distinct = values[two.fast] > _LEAST_RATIO * values[two.slow]
    distinct &= np.minimum(share, 1 - share).max() > _LEAST_SHARE
    # Where the large particles fade with k, each ring may show one size, but not the same.
    if distinct and values[two.fading] > 0 and own < _FAR_BETTER * rival:
        return {}
    uncertainty = estimate_uncertainty(broad, best, "least-squares", quiet)
    if not _is_spread(FitEvidence(broad, best, uncertainty)):
        return dict.fromkeys(seen.names, _SINGLE)
    if not distinct or own > _CLEARLY_BETTER * rival:
        return dict.fromkeys(seen.names, _BROAD)
    return {}


def _is_spread(seen: FitEvidence) -> bool:
    assert seen.cost.model.spread is not None
    mean, width = seen.cost.model.spread
    index = (seen.values[width] / seen.values[mean]) ** 2
    gradient = np.zeros(len(seen.point))
    gradient[: len(seen.names)] = [2 * index * (1 if name == width else -1) for name in seen.names]
    return index > _LEAST_INDEX + _SIGMAS * seen.error(gradient)
