"""The share of a gel's or another arrested sample's image that never changes."""

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.cost import Cost, levels
from napari_ddm.fitting.k_choice.selection import band_of_ring
from napari_ddm.fitting.result import Estimate
from napari_ddm.fitting.uncertainty import Uncertainty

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


def plateau(cost: Cost, point: np.ndarray, uncertainty: Uncertainty, power: float) -> Estimate:
    """Return f(k, ∞) of the one band in `cost`: 1 − A / (power − B).

    g alone can't give it, since what stands still cancels in every difference of frames.
    """
    (bands,) = cost.bands

    def frozen(point: np.ndarray) -> float:
        f = cost.isfs(point)[0]
        amplitude, noise = levels(f, bands.g, bands.weights, cost.amplitudes, bands.known_noise)
        return float(1 - amplitude[0] / (power - noise[0]))

    value, step = frozen(point), 1e-4
    gradient = (
        np.array([frozen(point + shift) for shift in step * np.eye(len(point))]) - value
    ) / step
    # A frozen pattern is one draw of a speckle: its power scatters by 1/√(independent modes).
    speckle = (1 - value) * max(abs(value), 0.3) * np.sqrt(4 / bands.modes[0])
    error = float(np.sqrt(abs(gradient @ uncertainty.total @ gradient) + speckle**2))
    return Estimate(value, error, "", True, "Plateau of the ISF")
