"""Uncompressed AVI, as cameras and ImageJ write it.

OpenCV corrupts its memory on the usual bottom-up 24-bit kind, and would have to read every
gigabyte of such a file just to count the frames.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from napari_ddm.messages.of_files import TRUNCATED
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.stack import Calibration, Stack, check_limits

_BITMAP = (b"\0\0\0\0", b"DIB ", b"RGB ", b"RAW ")
_GREY = {b"Y800": 8, b"Y8  ": 8, b"GREY": 8, b"Y16 ": 16}


@dataclass(frozen=True)
class _Format:
    """How the bytes of a frame are laid out."""

    height: int
    width: int
    bits: int
    bottom_up: bool
    palette: np.ndarray | None

    @classmethod
    def parse(cls, header: bytes) -> "_Format | None":
        """Return the format that a bitmap header states, if it is an uncompressed one."""
        _, width, height, _, bits, code = struct.unpack_from("<IiiHH4s", header)
        if not (code in _BITMAP and bits in (8, 24, 32)) and _GREY.get(code) != bits:
            return None
        palette = None
        if code in _BITMAP and bits == 8 and (colours := min(256, (len(header) - 40) // 4)) > 0:
            palette = np.zeros((256, 3), np.uint8)
            palette[:colours] = np.frombuffer(header, np.uint8, 4 * colours, 40).reshape(-1, 4)[
                :, :3
            ]
            if (palette == np.arange(256)[:, None]).all():
                palette = None
        return cls(abs(height), width, bits, code in _BITMAP and height > 0, palette)

    def image(self, data: bytes) -> np.ndarray:
        """Return a frame as (y, x) or (y, x, colour)."""
        length = self.width * self.bits // 8
        padded = -(-length // 4) * 4
        stride = padded if len(data) >= padded * self.height else length
        rows = np.frombuffer(data, np.uint8, stride * self.height).reshape(-1, stride)[:, :length]
        rows = rows[::-1] if self.bottom_up else rows
        if self.bits > 16:
            return rows.reshape(self.height, self.width, -1)
        if self.bits == 16:
            return rows.view("<u2")
        return rows if self.palette is None else self.palette[rows]


def _chunks(stream: BinaryIO, size: int) -> Iterator[tuple[bytes, int, int]]:
    """Yield the tag, offset and length of each complete chunk, entering all lists."""
    offset = 0
    while offset + 8 <= size:
        stream.seek(offset)
        tag, length = struct.unpack("<4sI", stream.read(8))
        if tag in (b"RIFF", b"LIST"):
            offset += 12
        elif offset + 8 + length > size or not tag[:2].isalnum():
            return
        else:
            yield tag, offset + 8, length
            offset += 8 + length + length % 2


def read_uncompressed(path: Path) -> Stack | None:
    """Return the frames of an uncompressed AVI, or None for any other video."""
    with path.open("rb", buffering=0) as stream:
        if stream.read(12)[8:] != b"AVI ":
            return None
        chunks = _chunks(stream, path.stat().st_size)
        number, timing, found = -1, b"", None
        for tag, _, length in chunks:
            if tag == b"strh":
                number, timing = number + 1, stream.read(length)
            elif tag == b"strf" and timing.startswith(b"vids"):
                found = _Format.parse(stream.read(length))
                break
        if found is None:
            return None
        tags = (b"%02ddb" % number, b"%02ddc" % number)
        slots = [(offset, length) for tag, offset, length in chunks if tag in tags]
    # A dropped frame leaves an empty chunk.
    ticks = np.flatnonzero([length for _, length in slots])
    check_limits(path.name, len(ticks), (found.height, found.width))
    layout = found

    def take(planes: np.ndarray) -> np.ndarray:
        images = []
        with path.open("rb") as stream:
            for offset, length in (slots[tick] for tick in ticks[planes]):
                stream.seek(offset)
                images.append(layout.image(stream.read(length)))
        return np.stack(images)

    scale, rate, _, stated = struct.unpack_from("<4I", timing, 20)
    calibration = Calibration(playback=True)
    if scale and rate:
        step = scale / rate
        calibration = Calibration(interval=step, timestamps=(ticks * step).take, playback=True)
    warnings = (truncation_warning(path.name, stated, len(ticks)),) if stated > len(slots) else ()
    first = take(np.zeros(1, np.int64))[0]
    return Stack({"time": len(ticks)}, first.shape, first.dtype, take, calibration, warnings)


def truncation_warning(name: str, stated: float, found: int) -> NamedWarning:
    """Return the warning that a video has fewer frames than its header states."""
    return TRUNCATED.saying(
        f"{name} should have {stated:,.0f} frames, but only {found:,} are complete. "
        "It may be truncated; those frames are used."
    )
