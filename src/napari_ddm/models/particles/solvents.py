"""The viscosity of common solvents at a given temperature."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_ddm.errors import DDMError

ZERO_CELSIUS = 273.15


@dataclass(frozen=True)
class Solvent:
    """A liquid, with its viscosity in mPa s at some temperatures in °C."""

    name: str
    viscosities: dict[int, float]

    def viscosity(self, temperature: float) -> float:
        """Return the viscosity in mPa s at `temperature` in °C, from ln η as a cubic in 1/T.

        >>> round(SOLVENTS["water"].viscosity(25), 2)
        0.89
        """
        low, high = min(self.viscosities), max(self.viscosities)
        if not low <= temperature <= high:
            raise DDMError(
                f"The viscosity of {self.name} is known from {low} to {high} °C, not at "
                f"{temperature:g} °C. Give the temperature in °C, or the viscosity in mPa s."
            )
        return float(np.exp(self._log_viscosity(1 / (ZERO_CELSIUS + temperature))))

    @cached_property
    def _log_viscosity(self) -> np.polynomial.Polynomial:
        celsius, known = np.transpose(list(self.viscosities.items()))
        return np.polynomial.Polynomial.fit(1 / (ZERO_CELSIUS + celsius), np.log(known), 3)


# At atmospheric pressure, from the reference correlations in CoolProp 8.1; seawater has 35 g/kg.
SOLVENTS = {
    name: Solvent(name, viscosities)
    for name, viscosities in {
        "water": {0: 1.791, 10: 1.306, 20: 1.002, 30: 0.7972, 50: 0.5465, 70: 0.4035, 99: 0.2846},
        "seawater": {5: 1.623, 10: 1.407, 20: 1.085, 30: 0.8631, 40: 0.7057, 60: 0.5055},
        "heavy-water": {5: 1.981, 10: 1.669, 20: 1.243, 30: 0.9702, 40: 0.7836, 60: 0.5498},
        "ethanol": {5: 1.630, 10: 1.465, 20: 1.194, 30: 0.9840, 40: 0.8195, 60: 0.5844},
        "methanol": {5: 0.7410, 10: 0.6832, 20: 0.5853, 30: 0.5062, 40: 0.4416, 60: 0.3437},
    }.items()
}
