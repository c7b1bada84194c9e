"""From frames to spectra: the background, the brightness, the window and the FFT."""

import numpy as np

from napari_ddm.dicf import kernels
from napari_ddm.dicf.fourier import choose_fourier
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.dicf.windows import window_profile
from napari_ddm.errors import DDMError

# Small frames are transformed several at a time, so that Python's overhead stays negligible.
_PIXELS_AT_ONCE = 512 * 512
_MOST_AT_ONCE = 16


class UnusableFrame(DDMError):
    """A frame that has no spectrum; `frame` is its index."""

    def __init__(self, message: str, frame: int = 0) -> None:
        super().__init__(message)
        self.frame = frame


class Transform:
    """Turns frames into the spectra of their tiles, less the first frame's. One per thread.

    Attributes:
        batch: The most frames that one call takes.
    """

    def __init__(
        self,
        name: str,
        first_frame: np.ndarray,
        settings: DICFSettings,
        corners: np.ndarray,
        shape: tuple[int, int],
        columns: int,
    ) -> None:
        self._name, self._corners, self._shape, self._columns = name, corners, shape, columns
        self._window = [window_profile(settings.window, size) for size in shape]
        self._reference = first_frame.astype(np.result_type(first_frame, np.float32), order="C")
        self._level = float(first_frame.mean(dtype=np.float64))
        self._correct = settings.correct_brightness
        self.batch = int(np.clip(_PIXELS_AT_ONCE // first_frame.size, 1, _MOST_AT_ONCE))
        self._fourier = choose_fourier((self.batch, len(corners), *shape), columns)

    def locate(self, index: np.ndarray, tiles: int = 1) -> np.ndarray:
        """Return where the modes at a `Rings.index` lie in a frame's flat spectra, tile by tile."""
        row, column = np.divmod(index, self._columns)
        rows = np.arange(tiles)[:, None] * self._shape[0] + row
        return (rows * self._fourier.stride + column).astype(np.uint32).ravel()

    def __call__(self, frames: np.ndarray, start: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the spectra (t, tile, row, column) and mean pixel values of frames from `start`.

        The spectra last until the next call, and columns beyond the wanted ones hold anything.
        """
        if frames.dtype not in (np.uint8, np.uint16):
            frames = frames.astype(self._reference.dtype, copy=False)
        # One array type per dtype, so that numba compiles once.
        frames = np.ascontiguousarray(frames).view()
        frames.flags.writeable = False
        gains = np.ones(len(frames), self._reference.dtype)
        if self._correct:
            gains[:] = self._level / self._means(frames, start)
        fourier, excess = self._fourier, np.empty(len(frames))
        along_y, along_x = self._window
        kernels.taper(
            frames,
            self._reference,
            gains,
            self._corners,
            along_y,
            along_x,
            fourier.planes,
            fourier.indent,
            excess,
        )
        if not np.isfinite(excess).all():
            bad = start + int(np.argmin(np.isfinite(excess))) if np.isfinite(self._level) else 0
            raise UnusableFrame(
                f"Frame {bad} of {self._name} has pixels that are NaN or infinite. "
                "Exclude that frame, or choose a region without them.",
                bad,
            )
        pixels = len(self._corners) * len(along_y) * len(along_x)
        return fourier(len(frames)), self._level + excess / pixels

    def _means(self, frames: np.ndarray, start: int) -> np.ndarray:
        means = frames.mean(axis=(1, 2), dtype=np.float64)
        if (means <= 0).any() or self._level <= 0:
            dark = start + int(np.argmin(means)) if self._level > 0 else 0
            raise UnusableFrame(
                f"Frame {dark} of {self._name} has no positive mean brightness to correct. "
                "Exclude that frame, or turn the brightness correction off.",
                dark,
            )
        return means
