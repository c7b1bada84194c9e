"""Read TIFF pages from known positions, with no parsing, shared handle or memory map."""

import io
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.movie.selection import runs


@dataclass(frozen=True)
class _Encoded:
    """The strips or tiles of one page, and tifffile's decoder for them."""

    decode: Callable[..., Any]
    offsets: Sequence[int]
    lengths: Sequence[int]
    jpeg: dict[str, Any]


class PageTable:
    """Where the pixels of each page lie, in one file or several.

    A file is open only during a read, and each read has its own handle, so threads never wait.
    """

    def __init__(self, first: Any, count: int) -> None:
        """Make room for `count` pages like the tifffile page `first`, all absent as yet."""
        self.present = np.zeros(count, bool)
        self._shaped = tuple(first.shaped)
        self._byte_order = first.parent.byteorder
        self._dtype = np.dtype(first.dtype).newbyteorder(self._byte_order)
        self._bytes = int(first.nbytes)
        self._files: list[tuple[Path, int, int]] = []
        self._file_numbers: dict[str, int] = {}
        self._file = np.zeros(count, np.int64)
        self._offset = np.zeros(count, np.int64)
        self._encoded: dict[int, _Encoded] = {}

    def add_contiguous(self, first: Any, start: int, count: int) -> None:
        """Enter pages as lying end to end from `first` on, as far as the file reaches."""
        offsets = first.dataoffsets[0] + self._bytes * np.arange(count)
        size = self._files[self._number(first)][1]
        self._offset[start : start + count] = offsets
        self.present[start : start + count] = offsets + self._bytes <= size

    def add(self, index: int, page: Any) -> None:
        """Enter a tifffile page or frame, unless the file ends before its pixels do."""
        key, file = page.keyframe, self._number(page)
        offsets, lengths = page.dataoffsets, page.databytecounts
        if not len(offsets) or not any(offsets):
            return
        self._file[index], self._offset[index] = file, offsets[0]
        packed = len(offsets) == 1 or offsets[-1] + lengths[-1] - offsets[0] == self._bytes
        if key.is_final and packed and key.parent.byteorder == self._byte_order:
            end = offsets[0] + self._bytes
        else:
            end = max(offset + length for offset, length in zip(offsets, lengths, strict=True))
            jpeg = {"jpegtables": page.jpegtables, "jpegheader": key.jpegheader}
            self._encoded[index] = _Encoded(key.decode, offsets, lengths, jpeg)
        self.present[index] = end <= self._files[file][1]

    def _number(self, page: Any) -> int:
        path = page.parent.filehandle.path
        if path not in self._file_numbers:
            stat = Path(path).stat()
            self._file_numbers[path] = len(self._files)
            self._files.append((Path(path), stat.st_size, stat.st_mtime_ns))
        return self._file_numbers[path]

    def take(self, pages: np.ndarray) -> np.ndarray:
        """Return these pages as (n, y, x, samples)."""
        block = np.empty((len(pages), *self._shaped), self._dtype)
        for start, stop in runs(self._file[pages], 0):
            path, size, changed = self._files[self._file[pages[start]]]
            with path.open("rb", buffering=0) as stream:
                stat = os.fstat(stream.fileno())
                if (stat.st_size, stat.st_mtime_ns) != (size, changed):
                    raise DDMError(f"{path.name} has changed since it was opened. Open it again.")
                self._fill(stream, pages[start:stop], block[start:stop])
        planar, _, height, width, interleaved = self._shaped
        if planar > 1:
            return np.moveaxis(block.reshape(-1, planar, height, width), 1, -1)
        return block.reshape(-1, height, width, interleaved)

    def _fill(self, stream: io.FileIO, pages: np.ndarray, block: np.ndarray) -> None:
        offsets = self._offset[pages]
        stretches = [(i, i + 1) for i in range(len(pages))] if self._encoded else None
        for start, stop in stretches or runs(offsets, self._bytes):
            if (encoded := self._encoded.get(int(pages[start]))) is not None:
                _decode(stream, encoded, block[start])
                continue
            stream.seek(int(offsets[start]))
            rest = block[start:stop].reshape(-1).view(np.uint8).data
            while len(rest):
                if not (count := stream.readinto(rest)):
                    raise EOFError("the file ends within a frame")
                rest = rest[count:]


def _decode(stream: io.FileIO, page: _Encoded, out: np.ndarray) -> None:
    for index, (offset, length) in enumerate(zip(page.offsets, page.lengths, strict=True)):
        stream.seek(offset)
        data = stream.read(length) if offset and length else None
        segment, (sample, _, y, x, _), shape = page.decode(data, index, **page.jpeg)
        # Tiles at the edges reach beyond the image.
        target = out[sample, :, y : y + shape[1], x : x + shape[2]]
        target[...] = 0 if segment is None else segment[:, : target.shape[1], : target.shape[2]]
