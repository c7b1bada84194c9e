"""The right to write, which one window or command has at a time, and which a crash gives back."""

import os
import weakref
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from napari_ddm.errors import DDMError

# Whoever only asks whether a lock is held takes it for an instant.
_WAIT_S = 0.2


class TakenError(DDMError):
    """Another window or program writes there, or has done so since it was read."""


class WriterLock:
    """The operating system's lock on a file, which is there only while the lock is held."""

    def __init__(self, file: Path) -> None:
        self._file = file
        self._release: weakref.finalize | None = None

    def take(self, wait: float = _WAIT_S) -> bool:
        """Return whether this one may write. On a drive that has no locks, all may."""
        if self._release is not None and os.path.lexists(self._file):
            return True
        self.release()
        if not os.path.lexists(self._file.parent):  # the library would make it
            return True
        lock = FileLock(self._file, thread_local=False)
        try:
            lock.acquire(timeout=wait)
        except Timeout:
            return False
        except (OSError, NotImplementedError):
            return True
        self._release = weakref.finalize(self, _give_back, lock, self._file)
        return True

    def release(self) -> None:
        """Let another write."""
        if (release := self._release) is not None:
            self._release = None
            release()

    def is_anothers(self) -> bool:
        """Return whether another holds it now."""
        if self._release is not None or not os.path.lexists(self._file):
            return False
        free = self.take(0)
        self.release()
        return not free


def _give_back(lock: BaseFileLock, file: Path) -> None:
    # Before the release, or it might be the next writer's file. On Windows the library does it.
    with suppress(OSError):
        file.unlink()
    with suppress(OSError):
        lock.release()
