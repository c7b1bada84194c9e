"""SER files, as SharpCap, FireCapture and the programs of many USB cameras save them."""

import math
import struct
from pathlib import Path

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats.raw import RawFile
from napari_ddm.movie.stack import Calibration, Images, Stack, check_limits
from napari_ddm.text.dates import believable

_HEADER = struct.Struct("<14s7i120x2q")
_FIRST_COLOUR_ID = 100
# Times count steps of 100 ns from the year 1.
_STEPS_PER_S, _S_TO_1970 = 10**7, 62_135_596_800


def read(path: Path) -> Images:
    """Return the file's one recording, with the timestamps that may follow its frames."""
    file = RawFile(path)
    header = file.read(np.zeros(1, np.int64), _HEADER.size).tobytes()
    _, _, colour, _, width, height, bits, count, _, utc = _HEADER.unpack(header)
    if not (1 <= bits <= 16 and 0 <= colour <= _FIRST_COLOUR_ID + 1):
        raise DDMError(f"{path.name} is no SER file, or is damaged. Export it as TIFF.")
    shape = (height, width, 3) if colour >= _FIRST_COLOUR_ID else (height, width)
    check_limits(path.name, 1, shape)
    length = math.prod(shape) * (1 if bits <= 8 else 2)
    # The count is written last, so a recording that was broken off has none.
    count = count or (file.size - _HEADER.size) // length
    check_limits(path.name, count, shape)
    offsets, end = _HEADER.size + length * np.arange(count), _HEADER.size + length * count
    dtype = np.dtype("u1") if bits <= 8 else _byte_order(file, offsets, shape)
    timestamps = None
    if file.size >= end + 8 * count:
        stamps = file.read(np.array([end]), 8 * count).view("<i8")[0]
        utc = int(stamps[0])
        timestamps = np.where(stamps > 0, (stamps - utc) / _STEPS_PER_S, np.nan).take
    started = believable(utc / _STEPS_PER_S - _S_TO_1970)
    stack = Stack(
        {"time": count},
        shape,
        dtype,
        lambda planes: file.frames(offsets[planes], shape, dtype),
        Calibration("the SER file", timestamps=timestamps, bits=bits, started=started),
        present=file.holds(offsets, length),
    )
    return {"": lambda: stack}


def _byte_order(file: RawFile, offsets: np.ndarray, shape: tuple[int, ...]) -> np.dtype:
    """Return the order in which a frame is smoother, as writers disagree on the header's flag."""
    whole = offsets[offsets + 2 * math.prod(shape) <= file.size]
    frame = file.frames(whole[len(whole) // 2 :][:1], shape, np.dtype("<u2"))
    orders = (np.dtype("<u2"), np.dtype(">u2"))
    return min(orders, key=lambda order: np.abs(np.diff(frame.view(order) / 1, axis=1)).mean())
