"""Uncompressed frames at known places in a file."""

from pathlib import Path

import numpy as np

from napari_ddm.errors import DDMError


class RawFile:
    """Reads blocks of bytes with a handle of its own each time, so that threads never wait."""

    def __init__(self, path: Path) -> None:
        stat = path.stat()
        self._path, self.size, self._changed = path, stat.st_size, stat.st_mtime_ns

    def read(self, offsets: np.ndarray, length: int) -> np.ndarray:
        """Return `length` bytes from each of the `offsets`, as (offset, byte)."""
        stat = self._path.stat()
        if (stat.st_size, stat.st_mtime_ns) != (self.size, self._changed):
            raise DDMError(f"{self._path.name} has changed since it was opened. Open it again.")
        block = np.empty((len(offsets), length), np.uint8)
        with self._path.open("rb") as stream:
            for offset, row in zip(offsets.tolist(), block, strict=True):
                stream.seek(offset)
                if stream.readinto(row.data) < length:
                    raise EOFError("the file ends within a frame")
        return block

    def frames(
        self, offsets: np.ndarray, shape: tuple[int, ...], dtype: np.dtype, row_bytes: int = 0
    ) -> np.ndarray:
        """Return the frames at `offsets`. Their rows may be padded to `row_bytes`."""
        used = int(np.prod(shape[1:])) * dtype.itemsize
        rows = self.read(offsets, shape[0] * (row_bytes or used)).reshape(
            len(offsets), shape[0], -1
        )
        return np.ascontiguousarray(rows[..., :used]).view(dtype).reshape(-1, *shape)

    def holds(self, offsets: np.ndarray, length: int) -> np.ndarray | None:
        """Return which blocks lie wholly within the file, or None if all do."""
        whole = offsets + length <= self.size
        return None if whole.all() else whole
