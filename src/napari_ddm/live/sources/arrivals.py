"""What is new in a folder, and whether it is still being written."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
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
# Windows and Linux keep a network share's listings for up to this long.
_SHARE_LAG_S = 10.0
# Files' times have steps of up to two seconds.
_COARSEST_TIME_S = 2.0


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
    """Reports the files of a folder that come or change from now on.

    Args:
        deep: Report the files of all its subfolders too.

    Attributes:
        seen: When it last looked.
        lag: How many seconds late changes may show. It is 0 until some have.
    """

    def __init__(self, folder: Path, clock: Clock, *, deep: bool = False) -> None:
        self._folder, self._clock, self._deep, self.lag = folder, clock, deep, 0.0
        self._marks: dict[str, Mark] = {}
        self.seen = self._next_listing = self._next_check = clock()
        try:
            self._scan(thoroughly=True)
        except OSError as error:
            raise DDMError(
                f"The folder {folder} can't be read ({error.strerror}). Choose the folder that "
                "the camera's program writes to."
            ) from error

    def news(self, idle: bool) -> list[Path]:
        """Return the new files, and while the caller is `idle` the changed ones too."""
        now, started = self._clock(), time.perf_counter()
        if now < self._next_listing:
            return []
        thoroughly = idle and now >= self._next_check
        try:
            names = self._scan(thoroughly)
            self._notice_lag(names, now - self.seen)
            self.seen = now
        except OSError as error:
            names = []
            if now - self.seen > _PATIENCE_S:
                raise DDMError(
                    f"The folder {self._folder} has gone ({error.strerror}). Check the drive, and "
                    "start again."
                ) from error
        rest = (time.perf_counter() - started) / _SHARE_OF_TIME
        if self._deep:
            self._next_listing = now + rest
        elif thoroughly:
            self._next_check = now + max(_CHECK_ALL_EVERY_S, rest)
        else:
            self._next_listing = now + min(max(_LIST_EVERY_S, rest), _LONGEST_REST_S)
        return [self._folder / name for name in names]

    def note(self, path: Path, mark: Mark) -> None:
        """Remember the final state of a file, so that its growth is not reported later."""
        self._marks[path.name] = mark

    def _notice_lag(self, names: list[str], waited: float) -> None:
        """Files that show up together, though written over longer than we waited, were held up."""
        written = [mark[1] / 1e9 for name in names if (mark := self._marks[name])]
        if written and waited + _COARSEST_TIME_S < max(written) - min(written) < 2 * _SHARE_LAG_S:
            self.lag = _SHARE_LAG_S

    def _scan(self, thoroughly: bool) -> list[str]:
        before, marks = self._marks, {}
        for name, entry in self._entries(self._folder, ""):
            known = name in before and not thoroughly
            marks[name] = before[name] if known else mark_of(entry)
        self._marks = marks
        return [name for name, mark in marks.items() if before.get(name, ()) != mark]

    def _entries(self, folder: Path | str, prefix: str) -> Iterator[tuple[str, os.DirEntry[str]]]:
        with os.scandir(folder) as listed:
            entries = [entry for entry in listed if not entry.name.startswith(".")]
        for entry in entries:
            if not entry.is_dir(follow_symlinks=False):
                yield prefix + entry.name, entry
            elif self._deep:
                with suppress(OSError):  # it has just gone, or is not ours to read
                    yield from self._entries(entry.path, f"{prefix}{entry.name}/")
