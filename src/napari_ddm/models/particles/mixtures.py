"""Particles of more than one size. Each counts by the power of its image, not by number."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from napari_ddm.models.model import Derived, Guess, Model, Parameter, TwoSizes, Values
from napari_ddm.models.particles.diffusion import DIFFUSION, PARTICLE_DIFFUSIVITY

USUAL_PARTICLE_MODELS = ("diffusion", "diffusion-polydisperse", "diffusion-two-sizes")
_MORE_DATA = "Record a longer movie of more particles, at a higher frame rate."


def polydisperse_isf(k: np.ndarray, tau: np.ndarray, values: Values) -> np.ndarray:
    """Return f = (1 + p D k² τ)^(−1/p), with p = (σ/D)², for a Schulz distribution of D."""
    decay = values["diffusivity"] * np.outer(k**2, tau)
    index = (values["diffusivity_sd"] / values["diffusivity"]) ** 2
    return np.exp(-np.log1p(index * decay) / index) if index else np.exp(-decay)


POLYDISPERSE = Model(
    name="diffusion-polydisperse",
    description="Brownian motion with a Schulz distribution of diffusivities; each particle "
    "counts by the power of its image.",
    parameters=(
        replace(PARTICLE_DIFFUSIVITY, description="Mean diffusion coefficient.", positive=True),
        Parameter(
            "diffusivity_sd",
            "Diffusivity spread",
            "µm²/s",
            "Standard deviation of the diffusion coefficient between particles.",
            default=0.09,
            bounds=(1e-8, 1e4),
            swimming=False,
            remedy=_MORE_DATA,
        ),
    ),
    isf=polydisperse_isf,
    starts=lambda guess: [
        {"diffusivity": factor * guess.diffusivity, "diffusivity_sd": spread * guess.diffusivity}
        for factor, spread in ((1.2, 0.3), (2, 1.5))
    ],
    derived=(
        Derived(
            "polydispersity_index",
            "Polydispersity index",
            "",
            "(spread / mean)² of the diffusivity.",
            lambda values: (values["diffusivity_sd"] / values["diffusivity"]) ** 2,
            ("diffusivity", "diffusivity_sd"),
        ),
    ),
    particles=True,
    spread=("diffusivity", "diffusivity_sd"),
    simpler=DIFFUSION.name,
)


def fast_share(k: np.ndarray, values: Values) -> np.ndarray:
    """Return the share w of the small particles in the signal at each k.

    The image of a large particle loses its power at lower k than a small one's, so by Guinier's
    law the odds w / (1 − w) grow as exp(c k²).
    """
    return expit(logit(values["fast_fraction"]) + values["fraction_growth"] * k**2)


def two_sizes_isf(k: np.ndarray, tau: np.ndarray, values: Values) -> np.ndarray:
    """Return f = w exp(−D_fast k² τ) + (1 − w) exp(−D_slow k² τ)."""
    fast = fast_share(k, values)[:, None]
    slow_decay, fast_decay = (
        np.exp(-values[name] * np.outer(k**2, tau))
        for name in ("diffusivity_slow", "diffusivity_fast")
    )
    return fast * fast_decay + (1 - fast) * slow_decay


def _slow_first(values: Values) -> Values:
    if values["diffusivity_slow"] <= values["diffusivity_fast"]:
        return values
    return {
        "diffusivity_slow": values["diffusivity_fast"],
        "diffusivity_fast": values["diffusivity_slow"],
        "fast_fraction": 1 - values["fast_fraction"],
        "fraction_growth": -values["fraction_growth"],
    }


def _two_sizes_starts(guess: Guess) -> list[dict[str, float]]:
    return [
        {
            "diffusivity_slow": slow * guess.diffusivity,
            "diffusivity_fast": fast * guess.diffusivity,
            "fast_fraction": fraction,
            "fraction_growth": 0.0,
        }
        for slow, fast, fraction in ((0.6, 3, 0.5), (0.9, 8, 0.2), (0.2, 1.5, 0.8))
    ]


TWO_SIZES = Model(
    name="diffusion-two-sizes",
    description="Brownian motion of particles of two sizes; each counts by the power of its image.",
    parameters=(
        *(
            replace(
                PARTICLE_DIFFUSIVITY,
                name=f"diffusivity_{pace}",
                label=f"{pace.capitalize()} diffusivity",
                description=f"Diffusion coefficient of the {size} particles.",
                default=default,
                diameter=(f"diameter_{size}", f"{size.capitalize()} diameter"),
                remedy=_MORE_DATA,
            )
            for pace, size, default in (("slow", "large", 0.2), ("fast", "small", 1.0))
        ),
        Parameter(
            "fast_fraction",
            "Fast share",
            "",
            "Share of the small particles in the signal at low k; not their share by number.",
            default=0.5,
            bounds=(0.001, 0.999),
            allowed=(0.0, 1.0),
            log=False,
            swimming=False,
            remedy=_MORE_DATA,
        ),
        Parameter(
            "fraction_growth",
            "Growth of the share",
            "µm²",
            "How the small particles' share grows with k², as the images of the large ones fade.",
            default=0.0,
            bounds=(-1.0, 100.0),
            allowed=(-1e6, 1e6),
            log=False,
            swimming=False,
            remedy="Fix it at 0 if both sizes look alike in the movie.",
        ),
    ),
    isf=two_sizes_isf,
    starts=_two_sizes_starts,
    relabel=_slow_first,
    particles=True,
    two_sizes=TwoSizes("diffusivity_slow", "diffusivity_fast", fast_share, "fraction_growth"),
    simpler=POLYDISPERSE.name,
)
