"""Hamamatsu's DCIMG files.

Hamamatsu publishes no layout. This one is what the readers of dcimg, PYME and Bio-Formats agree on;
the dcimg library itself does not run on NumPy 2.4.
"""

import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.messages.of_files import IMAGES_UNUSED
from napari_ddm.movie.formats.raw import RawFile
from napari_ddm.movie.stack import Calibration, Images, Stack, check_limits
from napari_ddm.text.dates import believable

_OLD, _NEW = 7, (0x1000000, 0x2000000)
# The camera overwrites the first four pixels of one row with this, and keeps the true ones apart.
_MARKER = (0, 65535, 0, 65535)
_FOOTER_WITH_PIXELS = 32


@dataclass(frozen=True)
class _Layout:
    """The shape of the frames, and where each one's pixels, number, time and four pixels lie."""

    shape: tuple[int, int]
    depth: int
    row_bytes: int
    pixels: np.ndarray
    numbers: np.ndarray
    times: np.ndarray
    moved: np.ndarray | None


def read(path: Path) -> Images:
    """Return the file's first session."""
    file = RawFile(path)
    header = _bytes(file, 0, 48)
    version, sessions, _, start = struct.unpack_from("<I20x3I", header, 8)
    if not header.startswith(b"DCIMG") or version not in (_OLD, *_NEW):
        raise DDMError(f"{path.name} is no DCIMG file of a known version. Export it as TIFF.")
    layout = (_old_layout if version == _OLD else _new_layout)(path.name, file, start)
    if layout.depth not in (1, 2) or layout.row_bytes < layout.shape[1] * layout.depth:
        raise DDMError(f"{path.name} has packed or colour pixels. Export it as TIFF.")
    dtype = np.dtype(f"<u{layout.depth}")
    ends = layout.pixels + layout.shape[0] * layout.row_bytes
    present = file.holds(ends if version == _OLD else layout.times + 8, 0)
    first = file.frames(layout.pixels[:1], layout.shape, dtype, layout.row_bytes)[0]
    marked = np.flatnonzero((first[:, :4] == _MARKER[: layout.shape[1]]).all(axis=1))

    def take(planes: np.ndarray) -> np.ndarray:
        block = file.frames(layout.pixels[planes], layout.shape, dtype, layout.row_bytes)
        if len(marked) and layout.moved is not None and layout.moved[planes].max() + 8 <= file.size:
            block[:, marked[0], :4] = file.read(layout.moved[planes], 8).view(dtype)
        return block

    def stamps(planes: np.ndarray) -> np.ndarray | None:
        if layout.times[planes].max() + 8 > file.size:
            return None
        return file.read(layout.times[planes], 8).view("<u4").astype(np.int64)

    opening = stamps(np.zeros(1, np.int64))
    zero = 0 if opening is None else int(opening[0, 0])

    def timestamps(planes: np.ndarray) -> np.ndarray | None:
        found = stamps(planes)
        return None if found is None else found[:, 0] - zero + found[:, 1] / 1e6

    warnings = (
        IMAGES_UNUSED.saying(f"{path.name} holds {sessions} sessions. Only the first is read."),
    )
    stack = Stack(
        {"time": len(layout.pixels)},
        layout.shape,
        dtype,
        take,
        Calibration("the DCIMG file", timestamps=timestamps, started=believable(zero)),
        warnings if sessions > 1 else (),
        present,
        _ticks(file, layout.numbers),
    )
    return {"": lambda: stack}


def _bytes(file: RawFile, offset: int, length: int) -> bytes:
    return file.read(np.array([offset]), length).tobytes()


def _old_layout(name: str, file: RawFile, start: int) -> _Layout:
    """Frames end to end, then a footer with all their numbers, times and moved pixels."""
    count, depth, width, row, height, length, data, footer = struct.unpack(
        "<32x2I4x4I8xIQ", _bytes(file, start, 80)
    )
    check_limits(name, count, (height, width))
    frames, numbers = np.arange(count), start + footer + 272
    times, moved = numbers + 4 * count, numbers + 12 * count
    places = (start + data + length * frames, numbers + 4 * frames, times + 8 * frames)
    return _Layout((height, width), depth, row, *places, moved + 4 * depth * frames)


def _new_layout(name: str, file: RawFile, start: int) -> _Layout:
    """Each frame with a footer of its own: number, time and, over Camera Link, moved pixels."""
    count, depth, width, height, row, length, data, footer = struct.unpack(
        "<60x2I4x4I8xQ20xI", _bytes(file, start, 128)
    )
    check_limits(name, count, (height, width))
    footer = footer or _FOOTER_WITH_PIXELS
    pixels = start + data + (length + footer) * np.arange(count)
    ends = pixels + length
    moved = ends + 12 if footer >= _FOOTER_WITH_PIXELS else None
    return _Layout((height, width), depth, row, pixels, ends, ends + 4, moved)


def _ticks(file: RawFile, offsets: np.ndarray) -> np.ndarray | None:
    """Return the camera's own count of its frames, if all are there and it rises."""
    if offsets[-1] + 4 > file.size:
        return None
    # Some cameras count in 16 bits.
    steps = np.diff(file.read(offsets, 2).view("<u2")[:, 0]).astype(np.int64)
    counts = len(steps) and steps.min() == 1 and steps.max() < 2**15
    return np.r_[0, np.cumsum(steps)] if counts else None
