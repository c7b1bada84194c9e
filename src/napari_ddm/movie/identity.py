"""What identifies a file or folder, cheaply enough to check before every rerun."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from napari_ddm.movie.formats import content_files, file_parts
from napari_ddm.movie.sharing import shared
from napari_ddm.movie.stack import reading

_SAMPLE_BYTES = 2**16
# Among the samples of one folder, looking at its files takes at most one part in so many.
_TIMES_ITS_COST = 20


def path_identity(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return a file's or folder's "path", "size", "mtime" and "fingerprint" as JSON data.

    The fingerprint covers the size and three samples of the content, so it survives copying but
    can miss a small edit, which "mtime" then shows. For a folder only its frames count, so that
    results saved beside them change nothing.
    """
    path = Path(path).expanduser().resolve()

    def look() -> dict[str, Any]:
        files = content_files(path) if path.is_dir() else file_parts(path)
        return {"path": str(path), **files_identity(files, named=path.is_dir())}

    with reading(str(path)):
        return dict(shared("folder", path, look, _TIMES_ITS_COST)) if path.is_dir() else look()


def files_identity(files: Sequence[Path], *, named: bool = True) -> dict[str, Any]:
    """Return the total "size", latest "mtime" and a "fingerprint" of some files."""
    digest = hashlib.blake2b(digest_size=16)
    stats = [file.stat() for file in files]
    for file, stat in zip(files, stats, strict=True):
        digest.update(os.fsencode(f"{file.name if named else ''}/{stat.st_size}/"))
    for index in sorted({0, len(files) // 2, len(files) - 1}) if files else ():
        size = stats[index].st_size
        with files[index].open("rb") as stream:
            for offset in (0, size // 2, max(0, size - _SAMPLE_BYTES)):
                stream.seek(offset)
                digest.update(stream.read(_SAMPLE_BYTES))
    return {
        "size": sum(stat.st_size for stat in stats),
        "mtime": max((stat.st_mtime for stat in stats), default=0.0),
        "fingerprint": digest.hexdigest(),
    }
