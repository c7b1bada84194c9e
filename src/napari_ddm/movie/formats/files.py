"""Which files of a folder hold images."""

import os
from pathlib import Path

TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk")
FRAME_SUFFIXES = (".tif", ".tiff", ".png", ".bmp", ".jpg", ".jpeg")

_ZARR_MARKERS = ("zarr.json", ".zarray", ".zgroup")
_CLUTTER = {"thumbs.db", "desktop.ini", "ehthumbs.db"}


def is_clutter(name: str) -> bool:
    """Return whether a file of this name was left by the operating system."""
    return name.startswith(("._", ".DS_Store")) or name.lower() in _CLUTTER


def is_zarr(folder: Path) -> bool:
    """Return whether the folder is a Zarr store."""
    return any((folder / marker).is_file() for marker in _ZARR_MARKERS)


def content_files(path: Path) -> list[Path]:
    """Return the files that hold the movie at `path`, sorted by name."""
    if not path.is_dir():
        return [path]
    if is_zarr(path):
        return sorted(f for f in path.rglob("*") if f.is_file() and not is_clutter(f.name))
    with os.scandir(path) as entries:
        names = [entry.name for entry in entries if entry.is_file()]
    wanted = (name for name in names if name.lower().endswith(FRAME_SUFFIXES))
    return [path / name for name in sorted(wanted) if not name.startswith(".")]
