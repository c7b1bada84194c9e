"""Says when the data can't tell a mixture from a single size."""

from dataclasses import replace

import numpy as np

from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.cost import Cost
from napari_ddm.fitting.optimisers import optimise
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.uncertainty import Uncertainty, estimate_uncertainty
from napari_ddm.jobs import Job
from napari_ddm.models.particles.mixtures import POLYDISPERSE, TWO_SIZES, fast_share

# The focus and the pixels bend a single exponential as a spread of up to 10% would, so the
# polydispersity index must exceed 0.1², and by this many of its errors.
_LEAST_INDEX, _SIGMAS = 0.01, 3.0
# Two sizes closer than this factor look like any narrow distribution, and so does a smaller share.
_LEAST_RATIO, _LEAST_SHARE = 1.8, 0.03
# Two sizes must leave this much less of the cost than one broad distribution to be told from it.
_CLEARLY_BETTER, _FAR_BETTER = 0.8, 0.25
_SINGLE = (
    "the data can't tell this sample from a single size. Use the diffusion model, or record a "
    "longer movie of more particles."
)
_BROAD = (
    "the data can't tell two sizes from one broad distribution. Use the diffusion-polydisperse "
    "model, or record a longer movie of more particles."
)


def mixture_reasons(
    cost: Cost, point: np.ndarray, uncertainty: Uncertainty, settings: FitSettings
) -> dict[str, str]:
    """Return the parameters of a mixture that a simpler sample would explain as well, and why."""
    names = [p.name for p in cost.space.free]
    if cost.model.name == POLYDISPERSE.name and "diffusivity_sd" in names:
        return {} if _is_spread(cost, point, uncertainty) else {"diffusivity_sd": _SINGLE}
    if cost.model.name != TWO_SIZES.name or not {"diffusivity_slow", "diffusivity_fast"} & {*names}:
        return {}
    plain = FitSettings(exposure=settings.exposure)
    model = as_measured(POLYDISPERSE, plain, ())
    broad = replace(cost, model=model, space=Coordinates(model, plain))
    quiet = Job(cancel=cost.job.cancel)
    best = optimise(broad, "least-squares", quiet).point
    values = cost.space.values(point)
    distinct = values["diffusivity_fast"] > _LEAST_RATIO * values["diffusivity_slow"]
    k = np.concatenate([bands.k for bands in cost.bands])
    share = fast_share(k, values)
    distinct &= np.minimum(share, 1 - share).max() > _LEAST_SHARE
    # Where the large particles fade with k, each ring may show one size, but not the same.
    fading = values["fraction_growth"] > 0 and cost.total(point) < _FAR_BETTER * broad.total(best)
    if distinct and fading:
        return {}
    if not _is_spread(broad, best, estimate_uncertainty(broad, best, "least-squares", quiet)):
        return dict.fromkeys(names, _SINGLE)
    if not distinct or cost.total(point) > _CLEARLY_BETTER * broad.total(best):
        return dict.fromkeys(names, _BROAD)
    return {}


def _is_spread(cost: Cost, point: np.ndarray, uncertainty: Uncertainty) -> bool:
    values = cost.space.values(point)
    index = (values["diffusivity_sd"] / values["diffusivity"]) ** 2
    gradient = np.zeros(len(point))
    for place, p in enumerate(cost.space.free):
        gradient[place] = 2 * index * (1 if p.name == "diffusivity_sd" else -1)
    return bool(
        index > _LEAST_INDEX + _SIGMAS * np.sqrt(abs(gradient @ uncertainty.total @ gradient))
    )
