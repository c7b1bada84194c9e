"""The power of the images themselves, which says how much of a sample never moves."""

import numpy as np
import scipy.fft

from napari_ddm.dicf.rings import Rings
from napari_ddm.dicf.windows import window_profile


def image_power(frames: np.ndarray, rings: Rings, window: str) -> np.ndarray:
    """Return 2⟨|Î|²⟩ / pixels of each ring: the g of two `frames` that have nothing in common."""
    taper = np.outer(*(window_profile(window, side) for side in frames.shape[1:]))
    power = sum(
        np.abs(scipy.fft.rfft2(taper * (frame - frame.mean()).astype(np.float32))) ** 2
        for frame in frames
    )
    return 2 * rings.average(np.asarray(power)) / len(frames)
