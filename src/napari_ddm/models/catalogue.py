"""The models by name."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from napari_ddm.errors import DDMError, check_choice
from napari_ddm.models.model import Model
from napari_ddm.models.particles import mixtures, probes
from napari_ddm.models.particles.diffusion import DIFFUSION
from napari_ddm.models.particles.stretched import ARRESTED, STRETCHED
from napari_ddm.models.swimmers import run_tumble
from napari_ddm.models.swimmers.run_reverse import RUN_REVERSE
from napari_ddm.models.swimmers.run_reverse_flick import RUN_REVERSE_FLICK
from napari_ddm.models.swimmers.run_reverse_wrap import RUN_REVERSE_WRAP
from napari_ddm.models.swimmers.straight import SWIMMERS

MODELS = {
    model.name: model
    for model in (
        run_tumble.INTRINSIC,
        run_tumble.POPULATION,
        SWIMMERS,
        DIFFUSION,
        RUN_REVERSE,
        RUN_REVERSE_FLICK,
        RUN_REVERSE_WRAP,
        run_tumble.INTRINSIC_LOGNORMAL,
        run_tumble.POPULATION_LOGNORMAL,
        mixtures.POLYDISPERSE,
        mixtures.TWO_SIZES,
        probes.SUBDIFFUSION,
        probes.TRAPPED,
        probes.MAXWELL,
    )
}
RING_MODELS = {model.name: model for model in (SWIMMERS, DIFFUSION, STRETCHED, ARRESTED)}
DEFAULT_MODEL = run_tumble.INTRINSIC.name


def find_model(model: str | Model, among: dict[str, Model] = MODELS) -> Model:
    """Return the model of that name, or `model` itself if it is a declaration."""
    return model if isinstance(model, Model) else among[check_choice("model", model, among)]


def isf(model: str | Model, k: ArrayLike, tau: ArrayLike, **parameters: Any) -> np.ndarray:
    """Return the intermediate scattering function f = ⟨exp(−ik·Δr(τ))⟩ with shape (k, tau).

    `k` is in rad/µm and `tau` in s. With `geometry="2d"`, cells swim in the focal plane. The
    paper's models are declared in `swimmers/run_tumble.py`, and its Eqs. (6)–(9) are in
    `solvers/renewal.py`.

    Examples:
        >>> isf("diffusion", k=[1.0], tau=[0.0, 2.0], diffusivity=0.5).round(3)
        array([[1.   , 0.368]])
    """
    declared = find_model(model, MODELS | RING_MODELS).in_geometry(parameters.pop("geometry", None))
    values = declared.complete(parameters)
    k, tau = _axis("k", k), _axis("tau", tau)
    f = np.ones((len(k), len(tau)))
    if k.any() and tau.any():
        f[np.ix_(k > 0, tau > 0)] = declared.isf(k[k > 0], tau[tau > 0], values)
    return f


def _axis(name: str, values: ArrayLike) -> np.ndarray:
    try:
        axis = np.atleast_1d(np.asarray(values, float))
    except (TypeError, ValueError):
        axis = np.array([np.nan])
    if axis.ndim != 1 or not np.isfinite(axis).all() or (axis < 0).any():
        raise DDMError(f"{name} is not usable. Give a list of finite numbers, none negative.")
    return axis
