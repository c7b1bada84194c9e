"""What is new in a folder, and whether it is still being written."""

import os
import time
from collections.abc import Callable
from pathlib import Path

from napari_ddm.errors import DDMError

Clock = Callable[[], float]
Mark = tuple[int, ...] | None
"""What changes when a file does; None where it can't be seen."""

_LIST_EVERY_S, _CHECK_ALL_EVERY_S = 0.05, 1.0
# Looking at many files takes about this share of the time, but new frames are not kept waiting.
_SHARE_OF_TIME, _LONGEST_REST_S = 0.05, 1.0
# A network drive often comes back, and so does a folder that a program clears by making it anew.
_PATIENCE_S = 10.0


def mark_of(path: Path | os.DirEntry[str]) -> Mark:
    """Return the size and time of a file."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns


class Arrival:
    """Something that may still be growing. Only our own clock is used, as a server's may differ."""

    def __init__(self, mark: Callable[[], Mark], clock: Clock) -> None:
        self._look, self._clock = mark, clock
        self.mark = mark()
        self._came = self._changed = clock()

    @property
    def age(self) -> float:
        """The seconds since it was first seen."""
        return self._clock() - self._came

    def look(self) -> None:
        """Notice any change."""
        if (mark := self._look()) != self.mark:
            self.mark, self._changed = mark, self._clock()

    def has_rested(self, seconds: float) -> bool:
        """Return whether it is the same as it was so long ago."""
        if self._clock() - self._changed >= seconds:
            self.look()
        return self._clock() - self._changed >= seconds


class Listing:
    """Reports the entries of a folder that come or change from now on.

    Attributes:
        seen: When it last looked.
    """

    def __init__(self, folder: Path, clock: Clock) -> None:
        self._folder, self._clock = folder, clock
        self._marks: dict[str, Mark] = {}
        self.seen = self._next_listing = self._next_check = clock()
        try:
            self._scan(thoroughly=True)
        except OSError as error:
            raise DDMError(
                f"The folder {folder} can't be read ({error.strerror}). Choose the folder that "
                "the camera's program writes to."
            ) from error
        self.earlier_folders = {
            path.name for path in map(folder.joinpath, self._marks) if path.is_dir()
        }

    def news(self, idle: bool) -> list[Path]:
        """Return the new entries, and while the caller is `idle` the changed ones too."""
        now, started = self._clock(), time.perf_counter()
        if now < self._next_listing:
            return []
        thoroughly = idle and now >= self._next_check
        try:
            names, self.seen = self._scan(thoroughly), now
        except OSError as error:
            names = []
            if now - self.seen > _PATIENCE_S:
                raise DDMError(
                    f"The folder {self._folder} has gone ({error.strerror}). Check the drive, and "
                    "start again."
                ) from error
        rest = (time.perf_counter() - started) / _SHARE_OF_TIME
        if thoroughly:
            self._next_check = now + max(_CHECK_ALL_EVERY_S, rest)
        else:
            self._next_listing = now + min(max(_LIST_EVERY_S, rest), _LONGEST_REST_S)
        return [self._folder / name for name in names]

    def note(self, path: Path, mark: Mark) -> None:
        """Remember the final state of a file, so that its growth is not reported later."""
        self._marks[path.name] = mark

    def _scan(self, thoroughly: bool) -> list[str]:
        before, marks = self._marks, {}
        with os.scandir(self._folder) as entries:
            for entry in entries:
                known = entry.name in before and not thoroughly
                marks[entry.name] = before[entry.name] if known else mark_of(entry)
        self._marks = marks
        changed = (name for name, mark in marks.items() if before.get(name, ()) != mark)
        return [name for name in changed if not name.startswith(".")]
