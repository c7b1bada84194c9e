"""Files that look like movies although no reader knows them, which a search must not pass over."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

_MOVIES = [
    ".oir",
    ".oib",
    ".oif",
    ".vsi",
    ".ims",
    ".lof",
    ".zvi",
    ".dv",
    ".r3d",
    ".mrc",
    ".spe",
    ".sifx",
    ".cxd",
    ".his",
    ".ics",
    ".sld",
    ".sldy",
    ".mvd2",
    ".fmf",
    ".ufmf",
    ".pcoraw",
    ".adv",
    ".mcf",
    ".xiseq",
    ".stream",
    ".mj2",
    ".mjpg",
    ".mjpeg",
    ".mpg",
    ".mpeg",
    ".mts",
    ".m2ts",
    ".flv",
    ".ogv",
    ".3gp",
    ".asf",
    ".mxf",
    ".vob",
    ".y4m",
    ".yuv",
]
_FRAMES = [
    ".fits",
    ".fit",
    ".fts",
    ".b16",
    ".pgm",
    ".ppm",
    ".dng",
    ".jp2",
    ".dcm",
    ".raw",
    ".bin",
    ".webp",
    ".heic",
    ".cr2",
    ".nef",
]
_NO_MOVIES = [
    ".zip",
    ".gz",
    ".tgz",
    ".tar",
    ".bz2",
    ".xz",
    ".7z",
    ".rar",
    ".pdf",
    ".ppt",
    ".pptx",
    ".doc",
    ".docx",
    ".xls",
    ".xlsx",
    ".ods",
    ".key",
    ".csv",
    ".tsv",
    ".txt",
    ".log",
    ".json",
    ".xml",
    ".html",
    ".svg",
    ".nc",
    ".mat",
    ".npz",
    ".pkl",
    ".ddm",
    ".ipynb",
    ".exe",
    ".msi",
    ".dll",
    ".iso",
    ".dmg",
    ".db",
    ".psd",
    ".ai",
    ".eps",
    ".png",
    ".jpg",
    ".jpeg",
    ".bmp",
    ".part",
    ".tmp",
    ".index",
    ".bak",
]
# A thousand frames of 100 × 100 pixels: no note or setting is as large.
_SMALLEST_MOVIE_BYTES = 10_000_000
_FEWEST_FRAMES = 8


def looks_like_a_movie(file: Path) -> bool:
    """Return whether a file has the ending of a movie, or the size of one and an unknown ending."""
    if (suffix := file.suffix.lower()) in (*_MOVIES, *_NO_MOVIES):
        return suffix in _MOVIES
    try:
        return file.stat().st_size >= _SMALLEST_MOVIE_BYTES
    except OSError:
        return False


def unread_frames(files: Sequence[Path]) -> list[Path]:
    """Return those of a folder's files that are a series of frames of a kind that can't be read."""
    counts = Counter(file.suffix.lower() for file in files)
    kinds = [suffix for suffix in _FRAMES if counts[suffix] >= _FEWEST_FRAMES]
    return [file for file in files if file.suffix.lower() in kinds]
