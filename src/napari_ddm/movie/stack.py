"""What a reader returns: all the images of a recording, before one movie is picked from them."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from napari_ddm.errors import Cancelled, DDMError
from napari_ddm.messages.warning import NamedWarning

MAX_SIDE = 16_384
MAX_FRAMES = 10_000_000
MIN_SIDE = 2

_AXIS_NAMES = {
    **dict.fromkeys(("t", "time", "frame", "frames"), "time"),
    **dict.fromkeys(("c", "ch", "channel", "channels"), "channel"),
    **dict.fromkeys(("p", "pos", "position", "positions", "scene"), "position"),
    **dict.fromkeys(("z", "slice", "slices", "depth"), "z"),
    **dict.fromkeys(("y", "row", "height"), "y"),
    **dict.fromkeys(("x", "col", "column", "width"), "x"),
    **dict.fromkeys(("rgb", "rgba", "color", "colour"), "colour"),
    **dict.fromkeys(("wavelength", "wavelengths", "lambda", "λ", "wl", "nm"), "wavelength"),
    **dict.fromkeys(("emission", "spectral", "spectrum", "band", "bands"), "wavelength"),
    **{name: name for name in ("excitation", "angle", "phase", "lifetime", "energy", "tile")},
    # A space would not survive the command line.
    **{f"{axis} slice": f"{axis}_slice" for axis in "xy"},
}


def axis_name(label: object) -> str | None:
    """Return our name for an axis that a file or a user calls `label`, if we know it."""
    word = str(label).strip().lower()
    # A unit may follow, as in "wavelength (nm)" or "lambda_nm".
    return _AXIS_NAMES.get(word) or _AXIS_NAMES.get(re.sub(r"[ _]?[(\[_]nm[)\]]?$", "", word))


def unnamed_axis(position: int) -> str:
    """Return the name of an axis about which the file says nothing."""
    return f"axis{position}"


def no_timestamps(planes: np.ndarray) -> None:
    """Stand in for the timestamps of a file that lacks them although its format has them."""


@dataclass(frozen=True)
class Calibration:
    """What a file says about its scales, in µm and s, and where it says so.

    Attributes:
        interval: The nominal time between frames, which timestamps overrule.
        timestamps: Returns the times of the planes with the given numbers: NaN or None where they
            are missing. It is itself None for a format that keeps no times.
        playback: The times are those of playing a video, which need not be the camera's.
        bits: How many bits of a pixel the camera fills.
        pixel_aspect: A pixel's height divided by its width, for a file that gives neither.
        started: When the timestamps read 0, or else when it began, in s since 1970.
    """

    origin: str = "the file"
    pixel_width: float | None = None
    pixel_height: float | None = None
    interval: float | None = None
    timestamps: Callable[[np.ndarray], np.ndarray | None] | None = None
    playback: bool = False
    bits: int | None = None
    pixel_aspect: float = 1.0
    started: float | None = None


@dataclass(frozen=True)
class Stack:
    """Images ("planes") of one size along any number of axes, numbered in C order.

    Attributes:
        sizes: The axes other than y, x and colour, slowest first.
        plane_shape: (y, x), or (y, x, samples) for colour.
        take: Returns the planes with the given numbers, in any byte order, from any thread.
        present: For each plane whether the file has it; None if it has all.
        ticks: The frame numbers along the time axis, where the frames are numbered.
        z_may_be_time: The format calls the frames of any plain stack z slices.
        time_last: For an array without axis names, returns it read as (y, x, t), without a copy.
        lossy: The name of the lossy compression that the planes went through, if any.
        time_alias: Another name under which the user may ask for the time axis.
        position: Which stage position of a larger acquisition this is, if only one.
        pieces: The movies that were joined into this one, which `axes={"image": …}` still picks.
        label: What people call this well, position or image, if it is one of several.
        position_names: The same along the axis "position", where the file has names.
    """

    sizes: dict[str, int]
    plane_shape: tuple[int, ...]
    dtype: np.dtype
    take: Callable[[np.ndarray], np.ndarray]
    calibration: Calibration = field(default_factory=Calibration)
    warnings: tuple[NamedWarning, ...] = ()
    present: np.ndarray | None = None
    ticks: np.ndarray | None = None
    z_may_be_time: bool = False
    time_last: Callable[[], "Stack"] | None = None
    lossy: str | None = None
    time_alias: str | None = None
    position: int | None = None
    pieces: "Images | None" = None
    label: str = ""
    position_names: tuple[str, ...] = ()


Images = Mapping[str, Callable[[], Stack]]
"""The separate recordings in one file, by name, each opened only when called."""


class SpreadImages(dict[str, Callable[[], Stack]]):
    """The recordings that a file's metadata list, although some lie in other files.

    Attributes:
        homes: The file in which each begins.
        own: The places of those that lie in this one, wholly or in part.
    """

    homes: list[Path]
    own: list[int]


def check_limits(name: str, planes: int, plane_shape: tuple[int, ...]) -> None:
    """Refuse a size that no real movie has, before anything is allocated for it."""
    height, width = plane_shape[:2]
    if not MIN_SIDE <= min(height, width) <= max(height, width) <= MAX_SIDE:
        raise DDMError(
            f"{name} has frames of {height:,} × {width:,} pixels. Each side must have "
            f"{MIN_SIDE} to {MAX_SIDE:,} pixels; crop the movie, or check the order of its axes."
        )
    if planes > MAX_FRAMES:
        raise DDMError(
            f"{name} has {planes:,} images, and the limit is {MAX_FRAMES:,}. Save a part of it."
        )
    if planes < 1:
        raise DDMError(f"{name} has no frames. Check that it was saved completely.")


def check_stack(name: str, stack: Stack) -> None:
    """Refuse a stack that is beyond the limits or does not hold intensities."""
    check_limits(name, math.prod(stack.sizes.values()), stack.plane_shape)
    if stack.dtype.kind not in "buif":
        raise DDMError(f"{name} holds values of type {stack.dtype}. Give real pixel intensities.")


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever a library raises about a bad file into a message that names the file."""
    try:
        yield
    except (DDMError, Cancelled, MemoryError):
        raise
    except FileNotFoundError as error:
        raise DDMError(
            f"{error.filename or name} is missing. If it was moved, open it from its new place."
        ) from error
    except PermissionError as error:
        raise DDMError(
            f"{name} may not be read. Close the program that is using it, or check its permissions."
        ) from error
    except Exception as error:
        raise DDMError(
            f"{name} cannot be read ({str(error) or type(error).__name__}). It may be truncated "
            "or damaged: copy it again, or export it as TIFF from the program that made it."
        ) from error
