"""Writes that leave either the whole new file or whatever was there before."""

import errno
import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from typing import BinaryIO, TypeVar

from napari_ddm.errors import DDMError
from napari_ddm.messages.message import Mention, Message

FilePath = str | os.PathLike[str]
Value = TypeVar("Value")

# On Windows a virus scanner or sync client holds each new file for a moment. These add up to 1.6 s.
_PAUSES_S = (0.02, 0.04, 0.08, 0.16, 0.3, 0.5, 0.5)


class ExistsError(DDMError):
    """A file is in the way, and nobody asked to overwrite it."""

    def __init__(self, path: FilePath) -> None:
        finding = f"{path} already exists. Choose another name, or replace it with "
        super().__init__(Message(finding, Mention("overwrite=True", "overwrite", True), "."))


def patiently(attempt: Callable[[], Value]) -> Value:
    """Return what `attempt` gives, trying again for a moment while its file is in use."""
    for pause in _PAUSES_S:
        with suppress(PermissionError):
            return attempt()
        time.sleep(pause)
    return attempt()


def write_bytes(data: bytes, path: FilePath, *, overwrite: bool = False) -> None:
    """Write `data` to `path` atomically."""
    with atomic_file(path, overwrite=overwrite) as stream:
        stream.write(data)


@contextmanager
def atomic_file(path: FilePath, *, overwrite: bool = False) -> Iterator[BinaryIO]:
    """Yield a stream to a hidden file that takes the name `path` once it is whole and on disk."""
    path = Path(path).expanduser()
    partial = _partial_file(path.parent)
    with _explained(path):
        check_free(path, overwrite=overwrite)
        try:
            with partial.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if overwrite:
                patiently(lambda: partial.replace(path))
            else:
                _rename_if_free(partial, path)
        finally:
            with suppress(OSError):
                partial.unlink()


def check_free(path: Path, *, overwrite: bool) -> None:
    """Refuse a `path` that a write would have to refuse."""
    with _explained(path):
        if path.is_dir():
            raise DDMError(f"{path} is a folder. Give the name of a file.")
        if path.exists() and not overwrite:
            raise ExistsError(path)


def prepare_folder(folder: Path) -> None:
    """Create `folder` if need be, and prove that it takes files."""
    with _explained(folder):
        if folder.exists() and not folder.is_dir():
            raise DDMError(f"{folder} is a file. Give a folder for the results.")
        folder.mkdir(parents=True, exist_ok=True)
        probe = _partial_file(folder)
        try:
            probe.write_bytes(b"\0")
        finally:
            with suppress(OSError):
                probe.unlink()


def free_path(wanted: Path) -> Path:
    """Return `wanted`, with a number before its suffix if there is such a file."""
    numbered = (wanted.with_stem(f"{wanted.stem} ({number})") for number in count(2))
    return next(each for each in chain([wanted], numbered) if not each.exists())


def set_aside(file: Path, wanted: Path) -> Path:
    """Move `file` within its drive without replacing another, and return its new path."""
    prepare_folder(wanted.parent)
    with _explained(file):
        return patiently(lambda: file.rename(free_path(wanted)))


def _partial_file(folder: Path) -> Path:
    return folder / f".napari-ddm-{secrets.token_hex(6)}.part"


def _rename_if_free(partial: Path, path: Path) -> None:
    """Rename without replacing a file that appeared meanwhile, as a POSIX rename would."""
    try:
        os.link(partial, path)
    except OSError:  # the name is taken, or the drive has no hard links (FAT, some shares)
        check_free(path, overwrite=False)
        patiently(lambda: partial.rename(path))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause, remedy = "the disk is full", "Free some space, or choose another drive."
        elif isinstance(error, FileNotFoundError):
            cause, remedy = "its folder does not exist", "Create it, or choose another folder."
        else:
            cause = error.strerror or str(error)
            remedy = "Close any program that has it open, or choose another name or folder."
        raise DDMError(f"{path} cannot be written: {cause}. {remedy}") from error


def copy_file(source: Path, target: Path) -> None:
    """Make `target` a whole copy of `source`, unless it is one already."""
    with _explained(source):
        data = patiently(source.read_bytes)
        if target.is_file() and target.read_bytes() == data:
            return
    write_bytes(data, target, overwrite=True)
