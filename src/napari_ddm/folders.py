"""Whether a folder takes new files, and whether a path stays within it."""

import os
import secrets
from pathlib import Path, PureWindowsPath


def is_writable(folder: str | os.PathLike[str]) -> bool:
    """Return whether a file can be made in `folder`, which must exist.

    On Windows `os.access` ignores access lists, and `tempfile`, which trusts it, takes a denial
    for a name in use and tries two billion others (cpython#66305). So ask before using `tempfile`.
    """
    probe = Path(folder) / f".napari-ddm-{secrets.token_hex(8)}.part"
    try:
        probe.open("xb").close()
        probe.unlink()
    except OSError:
        return False
    return True


def stays_in(folder: Path, file: Path) -> bool:
    """Return whether `file` lies in `folder`, wherever its links lead."""
    return Path(os.path.realpath(file)).is_relative_to(os.path.realpath(folder))


def within(folder: Path, recorded: str) -> Path | None:
    """Return a path that any system has recorded from `folder`; None if it leads out of that."""
    path = PureWindowsPath(recorded)
    if path.anchor or ".." in path.parts:
        return None
    return folder.joinpath(*path.parts)
