"""The share of a gel's or another arrested sample's image that never changes."""

from dataclasses import replace

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.cost import levels, model_isfs
from napari_ddm.fitting.k_choice.selection import band_of_ring
from napari_ddm.fitting.result import Estimate
from napari_ddm.models.model import Derived, Model, Values

FROZEN = "The plateau counts all that stands still in the image, so dirt and uneven light raise it."


def band_powers(dicf: DICF, rings: np.ndarray) -> np.ndarray:
    """Return the images' own power in each band that `rings` are merged into."""
    if dicf.power is None:
        raise DDMError(
            f"{dicf.name} does not hold the power of its images, which a plateau needs. Compute "
            "the DICF from the movie again, or fit the trapped model, which needs none."
        )
    band, modes = band_of_ring(dicf.k[rings]), (dicf.k if dicf.modes is None else dicf.modes)[rings]
    return np.bincount(band, modes * dicf.power[rings]) / np.bincount(band, modes)


def plateau(model: Model, band: Bands, amplitudes: str, power: float) -> Derived:
    """Declare f(k, ∞) of one band: 1 − A / (power − B).

    g alone can't give it, since what stands still cancels in every difference of frames.
    """

    def frozen(values: Values) -> float:
        (f,) = model_isfs(model, values, [band])
        amplitude, noise = levels(f, band.g, band.weights, amplitudes, band.known_noise)
        return float(1 - amplitude[0] / (power - noise[0]))

    return Derived("plateau", "Plateau of the ISF", "", FROZEN, frozen, ())


def with_speckle(found: Estimate, band: Bands) -> Estimate:
    """Add to a plateau's error that a frozen pattern is one draw of a speckle."""
    # Its power scatters by 1/√(independent modes).
    speckle = (1 - found.value) * max(abs(found.value), 0.3) * np.sqrt(4 / band.modes[0])
    return replace(found, error=float(np.hypot(found.error, speckle)))
