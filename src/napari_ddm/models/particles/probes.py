"""Probes in a material that is no simple liquid.

Their steps are Gaussian, so f = exp(−k² MSD / 4), with the MSD in the plane of the image.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from napari_ddm.messages.message import Mention, Message
from napari_ddm.models.model import ISF, Guess, Model, Parameter, Values

MSD = Callable[[np.ndarray, Values], np.ndarray]
_KNOWN_NOISE = Message(
    "Set ", Mention('the noise level to "high-k"', "noise", "high-k"), ", or give it."
)


def _positive(name: str, label: str, unit: str, description: str, default: float) -> Parameter:
    return Parameter(
        name, label, unit, description, default, (1e-7, 1e5), positive=True, swimming=False
    )


_MSD_AT_1S = _positive(
    "msd_at_1s", "Displacement² at 1 s", "µm²", "MSD in the plane after 1 s.", 0.5
)
_EXPONENT = replace(
    _positive("msd_exponent", "Exponent", "", "Power of the lag with which the MSD starts.", 0.6),
    bounds=(0.05, 1.99),
    allowed=(0.0, 1.99),
)
_PLATEAU = replace(
    _positive(
        "msd_plateau",
        "Plateau of displacement²",
        "µm²",
        "MSD in the plane that elasticity allows.",
        0.2,
    ),
    remedy="Record at a higher magnification, so that the probes move by about a pixel.",
)
_RELAXATION = _positive(
    "relaxation_time", "Relaxation time", "s", "Time at which the MSD bends.", 0.5
)


def subdiffusive_msd(tau: np.ndarray, values: Values) -> np.ndarray:
    """Return MSD = m₁ (τ / 1 s)^α."""
    return values["msd_at_1s"] * tau ** values["msd_exponent"]


def trapped_msd(tau: np.ndarray, values: Values) -> np.ndarray:
    """Return MSD = δ² [1 − exp(−(τ/λ)^α)]: a harmonic trap for α = 1, a fractal gel below."""
    scaled = (tau / values["relaxation_time"]) ** values["msd_exponent"]
    return -values["msd_plateau"] * np.expm1(-scaled)


def maxwell_msd(tau: np.ndarray, values: Values) -> np.ndarray:
    """Return MSD = δ² (1 + τ/λ) for τ > 0: an elastic jump, then flow."""
    return values["msd_plateau"] * ((tau > 0) + tau / values["relaxation_time"])


def _gaussian(msd: MSD) -> ISF:
    return lambda k, tau, values: np.exp(-np.outer(k**2, msd(tau, values)) / 4)


def _plateau_starts(guess: Guess) -> list[dict[str, float]]:
    return [
        {"msd_plateau": 4 * guess.diffusivity * time, "relaxation_time": time, "msd_exponent": 0.8}
        for time in guess.decay_time * np.array([1, 0.1, 10])
    ]


SUBDIFFUSION = Model(
    name="subdiffusion",
    description="Probes whose MSD grows as a power of the lag, as in a polymer network.",
    parameters=(_MSD_AT_1S, _EXPONENT),
    isf=_gaussian(subdiffusive_msd),
    starts=lambda guess: [
        {"msd_at_1s": 4 * guess.diffusivity * guess.decay_time ** (1 - a), "msd_exponent": a}
        for a in (0.9, 0.4)
    ],
    particles=True,
)
TRAPPED = Model(
    name="trapped",
    description="Probes whose MSD levels off at a plateau, as in a gel or a trap.",
    parameters=(_PLATEAU, _RELAXATION, replace(_EXPONENT, default=1.0, optional=True)),
    isf=_gaussian(trapped_msd),
    starts=_plateau_starts,
    particles=True,
)
MAXWELL = Model(
    name="maxwell",
    description="Probes in a Maxwell fluid, which is elastic at first and then flows.",
    parameters=tuple(
        # With B free for each k, the elastic jump looks just like noise.
        replace(parameter, remedy=_KNOWN_NOISE)
        for parameter in (_PLATEAU, _RELAXATION)
    ),
    isf=_gaussian(maxwell_msd),
    starts=_plateau_starts,
    particles=True,
)
MSDS: dict[str, MSD] = {
    SUBDIFFUSION.name: subdiffusive_msd,
    TRAPPED.name: trapped_msd,
    MAXWELL.name: maxwell_msd,
}
