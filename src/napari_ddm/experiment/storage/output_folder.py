"""The folder into which a command writes its tables and figures, run after run.

A hidden list says what the command has written there. Only such a file is ever replaced, and only
if nobody has changed it. Any other that is in the way, or out of date, is moved to a subfolder.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from napari_ddm.errors import DDMError
from napari_ddm.experiment.storage.locking import WriterLock
from napari_ddm.export.atomic import check_free, patiently, prepare_folder, set_aside, write_bytes
from napari_ddm.text.nesting import parse_json
from napari_ddm.text.phrases import and_more

EARLIER = "earlier"


class OutputFolder:
    """Is the one writer for its `command` while it is entered.

    Args:
        overwrite: Move a stranger's file out of the way, rather than refuse it.
        note: Is told of each file that is moved.
    """

    def __init__(
        self, path: Path, command: str, overwrite: bool, note: Callable[[str], None]
    ) -> None:
        self.path, self._command, self._overwrite, self._note = path, command, overwrite, note
        self._list = path / f".{command}-files.json"
        self._lock = WriterLock(path / f".{command}.lock")
        # By name: the digest of the content, and what the file is about.
        self._ours: dict[str, tuple[str, str]] = {}
        self._current: set[str] = set()

    def __enter__(self) -> Self:
        prepare_folder(self.path)
        if not self._lock.take():
            raise DDMError(
                f"Another `napari-ddm {self._command}` is writing to {self.path}. Wait until it "
                "has ended, or choose another folder for the results."
            )
        with suppress(OSError, ValueError, TypeError, AttributeError, DDMError):
            listed = parse_json(patiently(self._list.read_bytes), self._list.name)
            self._ours = {
                name: (digest, about)
                for name, (digest, about) in listed.items()
                if (self.path / name).resolve().is_relative_to(self.path.resolve())
            }
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def adopt(self, patterns: Iterable[str]) -> None:
        """Take such files for the command's own if there is no list, as up to version 0.2."""
        if not self._ours:
            files = (file for each in patterns for file in self.path.glob(each) if file.is_file())
            self._ours = {self._name(file): ("", "") for file in files}
            self._save()

    def is_ours(self, file: Path) -> bool:
        """Return whether the command has written a file of this name."""
        return self._name(file) in self._ours

    def is_current(self, file: Path) -> bool:
        """Return whether this run has written a file."""
        return self._name(file) in self._current

    def check(self, *files: Path) -> None:
        """Refuse, before the long work, to take the place of a stranger's files."""
        for file in files:
            check_free(file, overwrite=self._overwrite or self.is_ours(file))

    def keep(self, file: Path, about: str) -> bool:
        """Return whether a file is as it was written, and `about` the same. It is current then."""
        name = self._name(file)
        if is_current := name in self._ours and self._ours[name] == (_digest(file), about):
            self._current.add(name)
        return is_current

    @contextmanager
    def writing(self, *files: Path, about: str = "") -> Iterator[None]:
        """Let these files be overwritten within the block."""
        names = {self._name(file): file for file in files}
        for name, file in names.items():
            if file.is_file() and self._ours.get(name, ("",))[0] != _digest(file):
                self.put_aside(file, "may hold work of your own")
        if names.keys() - self._ours.keys():  # so that they are no strangers after a crash
            self._ours = dict.fromkeys(names, ("", "")) | self._ours
            self._save()
        written = False
        try:
            yield
            written = True
        finally:
            for name, file in names.items():
                if (digest := _digest(file)) and (written or digest != self._ours[name][0]):
                    self._ours[name] = (digest, about)
                    self._current.add(name)
            self._save()

    def put_aside(self, file: Path, why: str) -> None:
        """Move a file to the subfolder of earlier ones, and say that it `why`."""
        self._note(f"{file.name} {why}, so it is now {self._moved(file)}.")

    def clear_away(self) -> None:
        """Move what earlier runs wrote and this one has not, as it would pass for this one's."""
        stale = sorted(self._ours.keys() - self._current, key=lambda name: ("/" in name, name))
        moved = []
        for name in stale:
            try:
                moved += [self._moved(file) for file in [self.path / name] if file.is_file()]
                del self._ours[name]
            except DDMError:
                self._note(f"{name} is from an earlier run and out of date, but cannot be moved.")
        if stale:
            self._save()
        if moved:
            named = and_more([str(each) for each in moved])
            self._note(f"What is from an earlier run only has been moved: {named}.")

    def _moved(self, file: Path) -> Path:
        return set_aside(file, self.path / EARLIER / self._name(file))

    def _name(self, file: Path) -> str:
        return file.relative_to(self.path).as_posix()

    def _save(self) -> None:
        write_bytes(json.dumps(self._ours, indent=0).encode(), self._list, overwrite=True)


def _digest(file: Path) -> str | None:
    try:
        return hashlib.blake2b(patiently(file.read_bytes), digest_size=16).hexdigest()
    except OSError:
        return None
