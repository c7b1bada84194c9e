"""What an MP4 or MOV file says of its recording, which OpenCV does not hand on."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from napari_ddm.text.dates import believable, moment_of
from napari_ddm.text.units import positive

Span = tuple[int, int]

_S_FROM_1904_TO_1970 = 2_082_844_800
_TEXT, _FLOAT = 1, 23
_LONGEST_VALUE = 256


@dataclass(frozen=True)
class Capture:
    """The camera's frames per second, and the date in s since 1970, where the file has them."""

    rate: float | None = None
    started: float | None = None


def read_capture(path: Path) -> Capture:
    """Return what the file's metadata say; nothing for another container, or a damaged one."""
    with path.open("rb") as stream, suppress(struct.error, KeyError):
        movie = _children(stream, _children(stream, (0, path.stat().st_size))[b"moov"])
        head = _content(stream, movie[b"mvhd"])
        created = struct.unpack_from(">Q" if head[:1] == b"\1" else ">I", head, 4)[0]
        # Phones put their keys into the movie, and FFmpeg into its user data.
        holders = (movie, _children(stream, movie.get(b"udta", (0, 0))))
        keys = {
            k: v for each in holders if b"meta" in each for k, v in _keys(stream, each[b"meta"])
        }
        started = moment_of(keys.get("com.apple.quicktime.creationdate"))
        rate = positive(keys.get("com.android.capture.fps"))
        return Capture(rate, started or believable(created - _S_FROM_1904_TO_1970))
    return Capture()


def _boxes(stream: BinaryIO, span: Span) -> Iterator[tuple[bytes, Span]]:
    """Yield the type and the content's place of each box within `span`."""
    at, end = span
    while at + 8 <= end:
        stream.seek(at)
        (size, kind), head = struct.unpack(">I4s", stream.read(8)), 8
        if size == 1:
            size, head = struct.unpack(">Q", stream.read(8))[0], 16
        size = size or end - at
        if not head <= size <= end - at:
            return
        yield kind, (at + head, at + size)
        at += size


def _children(stream: BinaryIO, span: Span) -> dict[bytes, Span]:
    return dict(_boxes(stream, span))


def _content(stream: BinaryIO, span: Span) -> bytes:
    stream.seek(span[0])
    return stream.read(min(span[1] - span[0], _LONGEST_VALUE))


def _keys(stream: BinaryIO, meta: Span) -> Iterator[tuple[str, str | float]]:
    """Yield the texts and numbers in a "meta" box, by their keys."""
    # In MP4, unlike QuickTime, a version of 0 comes first.
    start = meta[0] + 4 * _content(stream, meta).startswith(bytes(4))
    parts = _children(stream, (start, meta[1]))
    if not parts.keys() >= {b"keys", b"ilst"}:
        return
    entries = list(_boxes(stream, (parts[b"keys"][0] + 8, parts[b"keys"][1])))
    items = _children(stream, parts[b"ilst"])
    for number, (_, name) in enumerate(entries, 1):
        if data := _children(stream, items.get(struct.pack(">I", number), (0, 0))).get(b"data"):
            key, value = _content(stream, name).decode("latin-1"), _content(stream, data)
            if (kind := struct.unpack_from(">I", value)[0]) == _FLOAT:
                yield key, struct.unpack_from(">f", value, 8)[0]
            elif kind == _TEXT:
                yield key, value[8:].decode("utf-8", "replace")
