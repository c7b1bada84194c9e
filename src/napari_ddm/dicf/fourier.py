"""The real 2D FFT of a few planes at a time, by whichever library is the faster for their size."""

from functools import cache
from math import prod
from typing import Any, Protocol

import numpy as np
import scipy.fft

from napari_ddm.dicf import kernels
from napari_ddm.dicf.vectors import LINE_BYTES, aligned_empty

# Below this, a call to OpenCV for each plane costs more than scipy's one call for all of them.
_FEWEST_PIXELS_FOR_OPENCV = 64 * 64
# Above this, Intel's code in OpenCV misses the cache in its column pass; OpenCV's own does not.
_MOST_PIXELS_FOR_INTEL = 1024 * 1024
# OpenCV's own code takes time in proportion to a side's largest prime factor.
_SMALL_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29)


class Fourier(Protocol):
    """Owns the memory of some planes. One per thread.

    Attributes:
        planes: (t, tile, row, floats), to be filled with pixels.
        indent: The floats before the first pixel of a row.
        stride: The modes in a row of the result, some of which may be padding.
    """

    planes: np.ndarray
    indent: int
    stride: int

    def __call__(self, count: int) -> np.ndarray:
        """Return the spectra (t, tile, row, column) of the first `count` t, until the next call."""
        ...


class _ScipyFourier:
    """Skips the columns that hold no wanted mode."""

    indent = 0

    def __init__(self, shape: tuple[int, ...], columns: int) -> None:
        self.planes, self.stride = np.empty(shape, np.float32), columns

    def __call__(self, count: int) -> np.ndarray:
        rows = scipy.fft.rfft(self.planes[:count])[..., : self.stride]
        return np.ascontiguousarray(scipy.fft.fft(rows, axis=-2, overwrite_x=True))


class _OpenCVFourier:
    """Works in place, in OpenCV's packed form: each row runs Re₀, Re₁, Im₁, Re₂, …

    With rows indented by one float, all but the first and last column already lie where a complex
    array has them.
    """

    indent = 1

    def __init__(self, cv2: Any, shape: tuple[int, ...], intel: bool) -> None:
        self._cv2, self._intel, self._width = cv2, intel, shape[-1]
        # An odd number of lines per row keeps a column from crowding into one set of the cache.
        per_line = LINE_BYTES // 8
        self.stride = (-(-(self._width // 2 + 1) // per_line) | 1) * per_line
        self.planes = aligned_empty((*shape[:-1], 2 * self.stride), np.float32)
        self.planes[:] = 0

    def __call__(self, count: int) -> np.ndarray:
        planes, ipp = self.planes[:count].reshape(-1, *self.planes.shape[2:]), self._cv2.ipp
        before = ipp.useIPP()
        ipp.setUseIPP(self._intel)  # for this thread only
        try:
            for plane in planes[..., 1 : 1 + self._width]:
                self._cv2.dft(plane, plane)
        finally:
            ipp.setUseIPP(before)
        kernels.unpack_column(planes, 1, 0)
        if self._width % 2 == 0:
            kernels.unpack_column(planes, self._width, self._width // 2)
        return self.planes[:count].view(np.complex64)


def choose_fourier(shape: tuple[int, int, int, int], columns: int) -> Fourier:
    """Return the transform of planes (t, tile, y, x), right in at least the first `columns`.

    The choice is by rule and never by timing, so that a result repeats to the last digit.
    """
    pixels = prod(shape[2:])
    if pixels >= _FEWEST_PIXELS_FOR_OPENCV and (cv2 := _opencv()) is not None:
        if pixels > _MOST_PIXELS_FOR_INTEL and all(map(_has_small_factors, shape[2:])):
            return _OpenCVFourier(cv2, shape, intel=False)
        if cv2.ipp.useIPP():
            return _OpenCVFourier(cv2, shape, intel=True)
    return _ScipyFourier(shape, columns)


def _has_small_factors(side: int) -> bool:
    for prime in _SMALL_PRIMES:
        while side % prime == 0:
            side //= prime
    return side == 1


@cache
def _opencv() -> Any:
    """Return cv2 if it loads and transforms a trial plane as numpy does, or else None."""
    trial = np.sin(np.arange(48.0) ** 2).reshape(1, 1, 6, 8)
    try:
        import cv2

        fourier = _OpenCVFourier(cv2, trial.shape, cv2.ipp.useIPP())
        fourier.planes[..., 1:9] = trial
        return cv2 if np.allclose(fourier(1)[..., :5], np.fft.rfft2(trial), atol=1e-4) else None
    except Exception:  # a missing DLL, a build for another numpy, half of two installations
        return None
