"""Whether a folder takes new files, found out without `tempfile`."""

import os
import secrets
from pathlib import Path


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
