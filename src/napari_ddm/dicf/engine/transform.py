"""From frames to spectra: the background, the brightness, the window and the FFT."""

import numpy as np

from napari_ddm.dicf.engine.fourier import Fourier, Tiles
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
        self._name, self._columns, self._correct = name, columns, settings.correct_brightness
        self._floats = np.result_type(first_frame, np.float32)
        self._level = float(first_frame.mean(dtype=np.float64))
        self._pixels = len(corners) * shape[0] * shape[1]
        self.batch = int(np.clip(_PIXELS_AT_ONCE // first_frame.size, 1, _MOST_AT_ONCE))
        windows = (window_profile(settings.window, size) for size in shape)
        tiles = Tiles(first_frame.astype(self._floats, order="C"), corners, *windows)
        self._fourier = Fourier(tiles, self.batch, columns)

    def locate(self, index: np.ndarray, tiles: int = 1) -> np.ndarray:
        """Return where the modes at a `Rings.index` lie in a frame's spectra, tile by tile."""
        row, column = np.divmod(index, self._columns)
        return (
            self._fourier.locate(np.arange(tiles)[:, None], row, column).astype(np.uint32).ravel()
        )

    def __call__(self, frames: np.ndarray, start: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the spectra (t, mode) and the mean pixel values of frames numbered from `start`.

        The spectra last until the next call. `locate` finds the modes in them.
        """
        if frames.dtype not in (np.uint8, np.uint16):
            frames = frames.astype(self._floats, copy=False)
        # One array type per dtype, so that numba compiles once.
        frames = np.ascontiguousarray(frames).view()
        frames.flags.writeable = False
        gains, excess = np.ones(len(frames), self._floats), np.empty(len(frames))
        if self._correct:
            gains[:] = self._level / self._means(frames, start)
        spectra = self._fourier(frames, gains, excess)
        if not np.isfinite(excess).all():
            bad = start + int(np.argmin(np.isfinite(excess))) if np.isfinite(self._level) else 0
            raise UnusableFrame(
                f"Frame {bad} of {self._name} has pixels that are NaN or infinite. "
                "Exclude that frame, or choose a region without them.",
                bad,
            )
        return spectra, self._level + excess / self._pixels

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
