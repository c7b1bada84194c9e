"""Holds every frame's spectrum between the two passes, within a memory budget."""

import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO

import numpy as np

from napari_ddm.dicf.engine.kernels import STRIP, sort_modes
from napari_ddm.dicf.engine.vectors import aligned_empty
from napari_ddm.errors import DDMError
from napari_ddm.folders import is_writable

MODE_BYTES = 8
CHUNK = 16
"""Frames per piece. A strip's part of a piece is then one page of memory."""
_NARROW_BAND = 32 * STRIP
_WIDE_BAND = 512 * STRIP
_SPARE_DISK = 2e8
_DELETER = "ddm-scratch"
_WAIT_FOR_DELETION_S = 0.3
_SCRATCH_REMEDY = (
    "Free some space, choose another scratch folder, raise the memory budget, "
    "or use a smaller region, binning or k range."
)


def empty_pieces(pieces: int, strips: int, chunk: int) -> np.ndarray:
    """Return memory for sorted spectra: (piece of time, strip, t within the piece, mode)."""
    try:
        return aligned_empty((pieces, strips, chunk, STRIP), np.uint64)
    except MemoryError:
        raise DDMError(
            "The computer has too little free memory. Lower the memory budget."
        ) from None


def _delete(file: IO[bytes]) -> None:
    with suppress(OSError):  # from flushing bytes that nobody will read
        file.close()


def _await_deletions() -> None:
    for thread in threading.enumerate():
        if thread.name == _DELETER and thread.is_alive():
            thread.join()


class SpectrumStore:
    """Spectra as (piece of time, strip, t, mode): written by frames, then read in bands of strips.

    Bands that the budget has no room for go to a scratch file, a piece of `chunk` frames at a time.
    The system deletes that file when it is closed, even if the process is killed.
    """

    def __init__(
        self, index: np.ndarray, frames: int, budget: int, threads: int, scratch: str | None
    ) -> None:
        self.frames, self.chunk, width = frames, min(frames, CHUNK), _NARROW_BAND
        frame_bytes = len(index) * MODE_BYTES
        fits = (frames + -frames % self.chunk) * frame_bytes <= budget
        if not fits:
            # Large pieces keep a hard disk from seeking all the time.
            share = budget // (16 * threads)
            self.chunk = int(np.clip(share // frame_bytes, 1, 64))
            width = int(np.clip(share // (frames * MODE_BYTES), STRIP, _WIDE_BAND))
            width -= width % STRIP
            budget -= threads * max(self.chunk * frame_bytes, frames * width * MODE_BYTES)
        self.pieces = np.arange(-(-frames // self.chunk))
        self.bands, self.strips = -(-len(index) // width), width // STRIP
        padding = -len(index) % (STRIP if fits else width)
        self._index = np.pad(index, (0, padding)).reshape(-1, STRIP)
        self._band_bytes = len(self.pieces) * self.chunk * width * MODE_BYTES
        self._held = self.bands if fits else int(np.clip(budget // self._band_bytes, 0, self.bands))
        held_strips = min(self._held * self.strips, len(self._index))
        self._memory = empty_pieces(len(self.pieces), held_strips, self.chunk)
        self._folder = scratch or tempfile.gettempdir()
        self._lock = threading.Lock()
        self._file = self._open_scratch() if self._held < self.bands else None

    def _open_scratch(self) -> IO[bytes]:
        needed = (self.bands - self._held) * self._band_bytes + _SPARE_DISK
        if not is_writable(self._folder):
            raise DDMError(
                f"The scratch folder {self._folder} is missing or takes no files. "
                "Choose another scratch folder, or raise the memory budget."
            )
        with self._disk_errors():
            free = shutil.disk_usage(self._folder).free
            if free < needed:
                _await_deletions()
                free = shutil.disk_usage(self._folder).free
            if free < needed:
                raise DDMError(
                    f"This movie needs {needed / 1e9:.1f} GB of scratch space, but "
                    f"{self._folder} has {free / 1e9:.1f} GB free. {_SCRATCH_REMEDY}"
                )
            return tempfile.TemporaryFile(prefix="napari-ddm-", dir=self._folder)

    @contextmanager
    def _disk_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise DDMError(
                f"The scratch folder {self._folder} can't be used: {error.strerror or error}. "
                + _SCRATCH_REMEDY
            ) from error

    def close(self) -> None:
        """Release the memory and delete the scratch file; a large one goes in the background."""
        del self._memory
        if self._file is not None:
            deleter = threading.Thread(target=_delete, args=(self._file,), name=_DELETER)
            deleter.start()
            deleter.join(_WAIT_FOR_DELETION_S)

    def write_buffer(self) -> np.ndarray:
        """Return one thread's space for the part of a piece that goes to disk."""
        strips = (self.bands - self._held) * self.strips
        return aligned_empty((strips, self.chunk, STRIP), np.uint64)

    def put(self, spectra: np.ndarray, first: int, buffer: np.ndarray) -> None:
        """Take the flat complex64 `spectra` of the frames from `first` on, all of one piece."""
        modes, held = spectra.view(np.uint64), self._held * self.strips
        piece, within = divmod(first, self.chunk)
        sort_modes(modes, self._index[:held], self._memory[piece], within)
        if self._file is None:
            return
        sort_modes(modes, self._index[held:], buffer, within)
        stop = first + len(spectra)
        if stop % self.chunk == 0 or stop == self.frames:
            with self._disk_errors(), self._lock:
                self._file.seek(piece * buffer.nbytes)
                self._file.write(buffer.data)

    def reader(self) -> Callable[[int], tuple[np.ndarray, int]]:
        """Return one thread's way from a band to an array that holds it, and its first strip."""
        on_disk = self.bands - self._held
        buffer = np.empty(
            (len(self.pieces) if on_disk else 0, self.strips, self.chunk, STRIP), np.uint64
        )

        def read(band: int) -> tuple[np.ndarray, int]:
            if self._file is None or band < self._held:
                return self._memory, band * self.strips
            with self._disk_errors(), self._lock:
                for number, piece in enumerate(buffer):
                    self._file.seek((number * on_disk + band - self._held) * piece.nbytes)
                    self._file.readinto(piece.data)  # type: ignore[attr-defined]
            return buffer, 0

        return read
