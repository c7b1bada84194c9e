"""The filter under which a cell of a given size stands out: a difference of two Gaussians."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_ddm.compiled import kernel

# The surroundings of a cell are this many times as wide as the blur that smooths it.
_SURROUND = 4.0
# Pixels are merged while the blur still spans this many of them, which keeps positions exact.
_FINEST_BLUR = 1.0
_TRUNCATION = 2.5
# Under a Gaussian blur of 1, a point is measured as this wide.
_WIDTH_OF_BLUR = 2.6


@dataclass(frozen=True)
class BandPass:
    """Blurs by `scale` pixels and takes the surroundings away, on pixels that are merged to suit.

    Its peak on a blob of about that scale is in proportion to the blob's contrast, at any scale.
    """

    scale: float

    @property
    def binning(self) -> int:
        """How many of the frame's pixels make the side of one of the result."""
        return max(1, int(self.scale / _FINEST_BLUR))

    @cached_property
    def _taps(self) -> tuple[np.ndarray, np.ndarray]:
        blur = self.scale / self.binning
        return _gaussian(blur), _gaussian(_SURROUND * blur)

    @property
    def noise_gain(self) -> float:
        """The standard deviation that white noise of 1 in the merged pixels is left with."""
        narrow, wide = self._taps
        narrow = np.pad(narrow, (len(wide) - len(narrow)) // 2)
        return float(np.linalg.norm(np.outer(narrow, narrow) - np.outer(wide, wide)))

    def __call__(self, frame: np.ndarray) -> np.ndarray:
        """Return the filtered frame."""
        return self.of_binned(binned(frame, self.binning))

    def of_binned(self, image: np.ndarray) -> np.ndarray:
        """Return the same for a frame whose pixels are merged already."""
        filtered = _blurred(image, self._taps[0])
        filtered -= self.surroundings(image)
        return filtered

    def surroundings(self, image: np.ndarray) -> np.ndarray:
        """Return the smooth part of a frame whose pixels are merged."""
        return _blurred(image, self._taps[1])

    def blurred(self, size: float) -> float:
        """Return a size in the frame as it is in the filtered frame."""
        return float(np.hypot(size, _WIDTH_OF_BLUR * self.scale)) / self.binning

    def unblurred(self, size: float) -> float:
        """Return a size in the filtered frame as it is in the frame itself."""
        return max((size * self.binning) ** 2 - (_WIDTH_OF_BLUR * self.scale) ** 2, 1) ** 0.5


def binned(frames: np.ndarray, side: int) -> np.ndarray:
    """Return the means of squares of pixels in single precision, without any incomplete ones."""
    if side == 1:
        return np.ascontiguousarray(frames, np.float32)
    height, width = (size // side for size in frames.shape[-2:])
    whole = frames[..., : height * side, : width * side]
    rows = whole.reshape(*frames.shape[:-2], height, side, -1).sum(axis=-2, dtype=np.float32)
    # Adding strided slices is several times faster than a sum over a short last axis.
    squares = rows[..., ::side].copy()
    for offset in range(1, side):
        squares += rows[..., offset::side]
    squares *= 1 / side**2
    return squares


def _gaussian(sigma: float) -> np.ndarray:
    reach = int(np.ceil(_TRUNCATION * sigma))
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return (taps / taps.sum()).astype(np.float32)


@kernel
def _blurred(image: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Convolve along both axes with symmetric `taps`, and mirror the image at its edges."""
    height, width = image.shape
    reach = len(taps) // 2
    result, padded = np.empty_like(image), np.empty(width + 2 * reach, np.float32)
    row = padded[reach : reach + width]
    for y in range(height):
        middle, out = image[y], result[y]
        for x in range(width):
            row[x] = taps[reach] * middle[x]
        for n in range(1, reach + 1):
            above = image[min(abs(y - n), height - 1)]
            below = image[max(height - 1 - abs(height - 1 - y - n), 0)]
            tap = taps[reach + n]
            for x in range(width):
                row[x] += tap * (above[x] + below[x])
        for n in range(1, reach + 1):
            padded[reach - n] = row[min(n, width - 1)]
            padded[reach + width - 1 + n] = row[max(width - 1 - n, 0)]
        for x in range(width):
            out[x] = taps[reach] * row[x]
        for n in range(1, reach + 1):
            left, right, tap = padded[reach - n :], padded[reach + n :], taps[reach + n]
            for x in range(width):
                out[x] += tap * (left[x] + right[x])
    return result
