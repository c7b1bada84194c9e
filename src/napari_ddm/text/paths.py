"""Files named without the user's folders, for whatever is passed on. Paths may be of any system."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from typing import TypeVar

AnyPath = TypeVar("AnyPath", bound=PurePath)

_WINDOWS_ROOT = r"[A-Za-z]:[\\/]|\\\\"
# A folder's name may hold spaces, but not the end of a file's name or of a sentence.
_FOLDER = r"""(?!\s)(?:(?![.:;'] |\.\w+ )[^\\/"\n])+(?<!\s)[\\/]+"""
_FOLDERS = re.compile(rf"""(?<![^\s'"(\[=])(?:(?:{_WINDOWS_ROOT})\\*|/(?=[^\s/]))(?:{_FOLDER})*""")


def pure_path(path: str | PurePath) -> PurePath:
    """Return a path by the rules of the system that wrote it."""
    text = str(path)
    return PureWindowsPath(text) if re.match(_WINDOWS_ROOT, text) else PurePosixPath(Path(text))


def short_names(paths: Sequence[AnyPath]) -> dict[AnyPath, str]:
    """Name each path by its end, with as many folders as it takes to tell it from the others."""
    names: dict[AnyPath, str] = {}
    for depth in range(1, max((len(path.parts) for path in paths), default=0) + 1):
        ends = {path: type(path)(*path.parts[-depth:]).as_posix() for path in paths}
        counts = Counter(ends.values())
        names = {path: end for path, end in ends.items() if counts[end] == 1} | names
    return names


def without_folders(text: str, known: Iterable[str | PurePath] = ()) -> str:
    r"""Return a message in which each absolute path is cut down to its last name.

    Where a path ends is a guess in running text, so give any that are `known` to occur.

    Examples:
        >>> without_folders(r"C:\Users\Jo Doe\day 1\a.tif drifts at 2 µm/s.")
        'a.tif drifts at 2 µm/s.'
    """
    for path in sorted(map(str, known), key=len, reverse=True):
        if name := pure_path(path).name:
            # Libraries quote a path as Python does, with each backslash doubled.
            text = text.replace(repr(path)[1:-1], name).replace(path, name)
    return _FOLDERS.sub("", text)


def way_from(folder: Path, path: Path) -> str | None:
    """Return the relative path, or None if it would spell out a drive or a home folder."""
    try:
        shared = Path(os.path.commonpath([folder, path]))
    except ValueError:  # on another drive, or not absolute
        return None
    if shared == shared.parent or shared in Path.home().parents:
        return None
    return Path(os.path.relpath(path, folder)).as_posix()
