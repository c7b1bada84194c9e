"""The share of a gel's or another arrested sample's image that never changes."""

from dataclasses import replace

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.estimate import Estimate
from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.cost import model_isfs
from napari_ddm.models.model import Derived, Model, Values

FROZEN = "The plateau counts all that stands still in the image, so dirt and uneven light raise it."


def check_power(dicf: DICF) -> None:
    """Refuse a DICF that lacks the images' own power."""
    if dicf.power is None:
        raise DDMError(
            f"{dicf.name} does not hold the power of its images, which a plateau needs. Compute "
            "the DICF from the movie again, or fit the trapped model, which needs none."
        )


def plateau(model: Model, band: Bands) -> Derived:
    """Declare f(k, ∞) of one band: 1 − A / (power − B).

    g alone can't give it, since what stands still cancels in every difference of frames.
    """
    (power,) = np.asarray(band.power)

    def frozen(values: Values) -> float:
        (f,) = model_isfs(model, values, [band])
        amplitude, noise, *_ = band.levels(f)
        return float(1 - amplitude[0] / (power - noise[0]))

    return Derived("plateau", "Plateau of the ISF", "", FROZEN, frozen, ())


def with_speckle(found: Estimate, band: Bands) -> Estimate:
    """Add to a plateau's error that a frozen pattern is one draw of a speckle."""
    speckle = (1 - found.value) * max(abs(found.value), 0.3) * band.speckle[0]
    return replace(found, error=float(np.hypot(found.error, speckle)))
