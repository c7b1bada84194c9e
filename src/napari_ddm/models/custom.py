"""A user's own function as a model."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from napari_ddm.errors import DDMError, check_number
from napari_ddm.models.catalogue import MODELS, RING_MODELS
from napari_ddm.models.model import Guess, Model, Parameter, Values

_STARTS_PER_PARAMETER = 4
# Bounds from 0 say nothing of a parameter's scale, so the fit searches this many decades below.
_DECADES_ABOVE_ZERO = 6
# A parameter that is named like a built-in diffusivity of particles gives a diameter too.
_DIAMETERS = {
    (p.name, p.unit): p.diameter for m in MODELS.values() for p in m.parameters if p.diameter
}


def custom_model(
    function: Callable[..., ArrayLike],
    parameters: Mapping[str, Sequence[str | float]],
    *,
    name: str | None = None,
) -> Model:
    """Turn `function(k, tau, **parameters)`, an ISF, into a model for `fit`, `compare` and `isf`.

    The function gets k (rad/µm) as a column and tau (s) as a row, and returns f, which is 1 at
    τ = 0. `parameters` gives (unit, low, high) or (unit, low, high, start) for each of its other
    arguments. `name` is the function's by default. A saved result holds the name and the numbers,
    never the function, so it opens anywhere.

    Examples:
        >>> def flowing(k, tau, diffusivity, flow):
        ...     return np.exp(-diffusivity * k**2 * tau) * np.sinc(k * flow * tau / np.pi)
        >>> limits = {"diffusivity": ("µm²/s", 0.01, 10), "flow": ("µm/s", 0.1, 50)}
        >>> custom_model(flowing, limits).name
        'flowing'
    """
    if not callable(function):
        raise DDMError(f"{function!r} is no function. Give one that takes k, tau and parameters.")
    called = name or getattr(function, "__name__", "<lambda>").replace("<lambda>", "custom")
    if not isinstance(called, str) or called in MODELS | RING_MODELS:
        raise DDMError(f"{called!r} is a built-in model's name, or no text. Give another name.")
    if not isinstance(parameters, Mapping) or not parameters:
        raise DDMError('Give the parameters by name, as {"diffusivity": ("µm²/s", 0.01, 10)}.')
    declared = tuple(_parameter(*each) for each in parameters.items())
    try:
        inspect.signature(function).bind("k", "tau", **parameters)
    except TypeError as error:
        raise DDMError(
            f"{called} can't be called with k, tau and {', '.join(parameters)} ({error}). List "
            "each of its parameters once."
        ) from error

    def isf(k: np.ndarray, tau: np.ndarray, values: Values) -> np.ndarray:
        shown = ", ".join(f"{key}={value:.4g}" for key, value in values.items())
        try:
            with np.errstate(all="ignore"):
                found = np.asarray(function(k[:, None].copy(), tau[None, :].copy(), **values))
            f = np.broadcast_to(found, (len(k), len(tau))).astype(float, casting="same_kind")
        except Exception as error:
            raise DDMError(
                f"{called} failed for {shown} ({type(error).__name__}: {error}). It gets k as a "
                "column and tau as a row, and must return real numbers of shape (k, tau)."
            ) from error
        if not np.isfinite(f).all():
            raise DDMError(f"{called} is not finite for {shown}. Narrow the bounds, or mend it.")
        return f

    def starts(guess: Guess) -> list[dict[str, float]]:
        from scipy.stats import qmc

        spread = qmc.Halton(len(declared), seed=0).random(_STARTS_PER_PARAMETER * len(declared))
        return [
            {p.name: p.default for p in declared},
            *(
                {p.name: _between(p, x) for p, x in zip(declared, row, strict=True)}
                for row in spread
            ),
        ]

    summary = (
        (inspect.getdoc(function) or "").partition("\n")[0] if inspect.isroutine(function) else ""
    )
    return Model(called, summary or f"Your own model {called}.", declared, isf, starts)


def _between(parameter: Parameter, share: float) -> float:
    low, high = parameter.bounds
    return float(low * (high / low) ** share if parameter.log else low + share * (high - low))


def _parameter(name: object, entry: object) -> Parameter:
    if not (isinstance(name, str) and name.isidentifier()):
        raise DDMError(f"{name!r} can't name a parameter. Use the name of the function's argument.")
    if not (
        isinstance(entry, tuple | list)
        and len(entry) in (3, 4)
        and isinstance(entry[0], str)
        and all(isinstance(number, Real) and math.isfinite(number) for number in entry[1:])
        and entry[1] < entry[2]
    ):
        raise DDMError(
            f"{name} is {entry!r}. Give (unit, low, high) or (unit, low, high, start), with finite "
            'numbers, low below high, and "" as the unit of a pure number.'
        )
    unit, low, high, *start = entry
    # A pure number up to about 1 is a share or an exponent, for which 0 is a value like any other.
    log = low > 0 or (low == 0 and (unit != "" or high > 2))
    bounds = (float(low or log * high / 10**_DECADES_ABOVE_ZERO), float(high))
    middle = math.sqrt(bounds[0] * high) if log else (low + high) / 2
    return Parameter(
        name,
        name.replace("_", " ").capitalize() if len(name) > 3 else name,
        unit,
        "",
        default=check_number(f"The start of {name}", start[0], low, high) if start else middle,
        bounds=bounds,
        allowed=(0.0 if low >= 0 else -math.inf, math.inf),
        log=log,
        swimming=False,
        remedy="Record a longer movie, change its bounds, or fix it at a known value.",
        diameter=_DIAMETERS.get((name, unit)),
    )
