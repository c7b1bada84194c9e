"""Brownian motion alone, and the size of the sphere that would move so."""

import math
from dataclasses import replace

import numpy as np

from napari_ddm.errors import check_number
from napari_ddm.models.model import Gait, Model, Phase
from napari_ddm.models.particles.solvents import ZERO_CELSIUS
from napari_ddm.models.swimmers.swimming import DIFFUSIVITY

_BOLTZMANN = 1.380649e-23

PARTICLE_DIFFUSIVITY = replace(
    DIFFUSIVITY, description="Brownian diffusion coefficient.", diameter=("diameter", "Diameter")
)
DIFFUSION = Model(
    name="diffusion",
    description="Brownian motion alone, as of beads or non-motile cells.",
    parameters=(PARTICLE_DIFFUSIVITY,),
    isf=lambda k, tau, values: np.exp(-values["diffusivity"] * np.outer(k**2, tau)),
    starts=lambda guess: [{"diffusivity": factor * guess.diffusivity} for factor in (1, 0.2)],
    gait=lambda values: Gait((Phase(math.inf, moving=False),)),
    particles=True,
    brownian=True,
    broader="diffusion-polydisperse",
)


def stokes_einstein(temperature: float) -> float:
    """Return D η r = k_B T / 6π in µm²/s × mPa s × µm, for T in °C."""
    kelvin = ZERO_CELSIUS + check_number("The temperature (°C)", temperature, -50, 200)
    return 1e21 * _BOLTZMANN * kelvin / (6 * math.pi)


def hydrodynamic_radius(diffusivity: float, temperature: float, viscosity: float) -> float:
    """Return r = k_B T / 6πηD in µm, from D in µm²/s, T in °C and η in mPa s.

    Its relative error is that of D.

    Examples:
        >>> import napari_ddm as ddm
        >>> round(ddm.hydrodynamic_radius(0.43, temperature=20, viscosity=1.002), 2)
        0.5
    """
    product = stokes_einstein(temperature)
    viscosity = check_number("The viscosity (mPa s)", viscosity, above=True)
    return product / viscosity / check_number("The diffusivity (µm²/s)", diffusivity, above=True)
