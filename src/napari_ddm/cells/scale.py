"""The size and the sign at which what moves stands out most, and whether it stands out at all."""

from typing import NamedTuple

import numpy as np

from napari_ddm.cells.band_pass import BandPass, binned

# In pixels. Under less blur, the noise of single pixels passes for cells.
_FINEST = 1.0
# The best scale is between these shares of a cell's length, for a slender one and a round one.
_SCALE_PER_LENGTH = (0.07, 0.35)
# A frame holds at least this many times the scale, or it would be filled by a few cells.
_LEAST_ROOM = 24
# The middle of a large frame, of so many merged pixels, tells as much in less time.
_PIXELS_FOR_SCALE = 512**2
# Of two scales that are nearly as good, the coarser keeps a large cell in one piece.
_WHOLE = 0.25
# In standard errors, by how much the kurtosis must exceed that of noise.
_SIGMAS = 3.0
_PIXELS_FOR_NOISE = 2**13
# Single precision leaves this share of frames that are all the same.
_ROUNDING = 1e-6


class Scale(NamedTuple):
    """How what moves looks under one filter.

    Attributes:
        contrast: ⟨I³⟩/⟨I²⟩, which follows that of the objects, and is below 0 if they are dark.
        variance: ⟨I²⟩.
        excess_kurtosis: ⟨I⁴⟩/⟨I²⟩² − 3. It is 0 for noise, and falls as a crowd grows denser.
        samples: How many independent values these rest on.
    """

    band: BandPass
    contrast: float
    variance: float
    excess_kurtosis: float
    samples: float

    @property
    def stands_out(self) -> bool:
        """Whether any objects stand out from noise or a crowd."""
        return self.excess_kurtosis > _SIGMAS * (24 / self.samples) ** 0.5


def scale_of(frames: np.ndarray, length: float = 0.0) -> Scale | None:
    """Return the best scale in half octaves, for cells of this `length` in pixels if it is given.

    Frames that are all the same have none.
    """
    octaves = np.log2(max(min(frames.shape[1:]) / _LEAST_ROOM / _FINEST, 1))
    scales = _FINEST * 2 ** np.arange(0, octaves + 0.01, 0.5)
    if length:
        low, high = np.clip(np.multiply(_SCALE_PER_LENGTH, length), scales[0], scales[-1])
        scales = scales[(scales >= low) & (scales <= high)]
    found = [*filter(None, (_under(BandPass(float(scale)), frames) for scale in scales))]
    plain = [each for each in found if each.stands_out] or found[:1]
    return max(plain, key=lambda each: abs(each.contrast) * each.band.scale**_WHOLE, default=None)


def central(shape: tuple[int, ...], band: BandPass, pixels: float) -> tuple[slice, slice]:
    """Return the squarest middle part of a frame that has at most so many merged `pixels`."""
    area = pixels * band.binning**2
    height = min(shape[-2], int(max(area**0.5, area / shape[-1])))
    width = min(shape[-1], int(area / height))
    top, left = (shape[-2] - height) // 2, (shape[-1] - width) // 2
    return slice(top, top + height), slice(left, left + width)


def middle(frames: np.ndarray, band: BandPass) -> np.ndarray:
    """Return as much of the frames as it takes to judge them, with pixels merged for `band`."""
    return binned(frames[..., *central(frames.shape, band, _PIXELS_FOR_SCALE)], band.binning)


def deviation(differences: np.ndarray) -> float:
    """Return the standard deviation in each of two images, apart from a few objects in them."""
    # An odd stride meets all columns.
    some = differences.ravel()[:: differences.size // _PIXELS_FOR_NOISE | 1]
    return float(np.median(np.abs(some))) * 1.4826 / 2**0.5


def _under(band: BandPass, frames: np.ndarray) -> Scale | None:
    images = middle(frames, band)
    moving = np.array([band.of_binned(each) for each in images - images.mean(axis=0)]).ravel()
    if not (size := float(np.abs(moving).max(initial=0))) > _ROUNDING * np.abs(images[0]).max():
        return None
    moving /= size  # or the fourth powers could overflow
    squares, freedom = moving * moving, moving.size * (1 - 1 / len(images))
    second = float(squares.sum())
    third, fourth = float(np.sum(squares * moving)), float(np.sum(squares * squares))
    # Taking the mean of n frames away spreads each object over all of them.
    n = len(images)
    kurtosis = (moving.size * fourth / second**2 - 3) * n * (n - 1) / (n**2 - 3 * n + 3)
    samples = freedom * band.noise_gain**2
    return Scale(band, size * third / second, size**2 * second / freedom, kurtosis, samples)
