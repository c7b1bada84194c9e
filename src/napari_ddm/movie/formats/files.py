"""Which files of a folder hold images."""

import os
import re
from pathlib import Path

TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk")
FRAME_SUFFIXES = (".tif", ".tiff", ".png", ".bmp", ".jpg", ".jpeg")
NDTIFF_INDEX = "NDTiff.index"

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
    # Version 2 of NDTiff keeps its files one level down.
    if (path / "Full resolution" / NDTIFF_INDEX).is_file():
        path = path / "Full resolution"
    with os.scandir(path) as entries:
        names = [entry.name for entry in entries if entry.is_file()]
    wanted = (name for name in names if name.lower().endswith(FRAME_SUFFIXES))
    return [path / name for name in sorted(wanted) if not name.startswith(".")]


def natural_order(path: Path) -> list[str | int]:
    """Return a key that sorts names with 2 before 10, and a name before those that extend it."""
    parts = re.split(r"(\d+)", path.stem.removesuffix(".ome"))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
