"""What every source of live frames provides."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from napari_ddm.messages.of_live import FRAME_SIZE_CHANGED
from napari_ddm.messages.warning import NamedWarning


@dataclass(eq=False)
class Stream:
    """Frames on one clock, which belong in one DICF. A source may refine it as they arrive.

    Attributes:
        name: What messages call them.
        pixel_size: µm.
        frame_interval: Seconds per tick.
        saturation: The pixel value at which the camera clips, where known.
        warnings: Sentences that a user should read.
        cause: Why it replaces the stream before it, as in "The exposure changed".
        is_uneven: Whether the frame rate wanders.
    """

    name: str
    pixel_size: float
    frame_interval: float
    saturation: float | None = None
    warnings: tuple[NamedWarning, ...] = ()
    cause: str = ""
    is_uneven: bool = False


@dataclass(frozen=True, eq=False)
class Frame:
    """One grey image (y, x), and the tick at which it was taken. Lost frames leave out ticks."""

    pixels: np.ndarray
    tick: int
    stream: Stream


class Source(Protocol):
    """Is made on any thread, and then opened, read and closed on one other."""

    @property
    def advice(self) -> str:
        """What the user can do while no frames come."""
        ...

    def open(self) -> None:
        """Get ready, which may take long, or raise a `DDMError`."""
        ...

    def read(self, last: bool = False) -> Sequence[Frame | Path]:
        """Return at once the frames, and the paths of finished movies, that have come.

        On the `last` call, frames are no longer held back. A `DDMError` ends the measurement.
        """
        ...

    def close(self) -> None:
        """Undo whatever was done, even if `open` failed or was never called."""
        ...


def resizing_warning(name: str) -> NamedWarning:
    """Return the warning for frames of a new size, whose pixel size is still the one given."""
    return FRAME_SIZE_CHANGED.saying(
        f"The frame size of {name} has changed since its pixel size was given. If the binning "
        "changed, the results are wrong: start again with the new pixel size."
    )


def grey(pixels: np.ndarray) -> np.ndarray:
    """Return an image as (y, x): of one in colour, the mean of red, green and blue."""
    if pixels.ndim == 2:
        return pixels
    return pixels[..., 0] if pixels.shape[2] < 3 else pixels[..., :3].mean(axis=2, dtype=np.float32)
