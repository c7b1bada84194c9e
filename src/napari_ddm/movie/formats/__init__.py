"""One reader per file format. Each imports its library only when a file needs it."""

import importlib
from pathlib import Path

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats.files import FRAME_SUFFIXES, TIFF_SUFFIXES, content_files, is_zarr
from napari_ddm.movie.formats.parts import file_parts
from napari_ddm.movie.formats.video.codecs import BARE_SUFFIXES
from napari_ddm.movie.formats.video.raw_avi import read_uncompressed
from napari_ddm.movie.stack import Images

__all__ = [
    "FRAME_SUFFIXES",
    "MOVIE_SUFFIXES",
    "content_files",
    "file_parts",
    "is_zarr",
    "open_files",
    "open_path",
]

_VIDEO = "video.reader"
_READERS = {
    **dict.fromkeys(FRAME_SUFFIXES, "picture"),
    **dict.fromkeys(TIFF_SUFFIXES, "tiff.reader"),
    **dict.fromkeys((".avi", ".mp4", ".mov", ".m4v", ".mkv", ".webm", ".wmv"), _VIDEO),
    **dict.fromkeys(BARE_SUFFIXES, _VIDEO),
    ".gif": "gif",
    **dict.fromkeys((".h5", ".hdf5", ".hdf"), "hdf5"),
    ".npy": "npy",
    ".zarr": "zarr_store",
    ".nd2": "vendors.nikon",
    ".czi": "vendors.zeiss",
    ".lif": "vendors.leica",
    ".cine": "vendors.phantom",
    **dict.fromkeys((".cihx", ".cih", ".mraw"), "vendors.photron"),
    ".seq": "vendors.norpix",
    ".dcimg": "vendors.hamamatsu",
    ".sif": "vendors.andor",
    ".ser": "vendors.ser",
    ".ome": "tiff.reader",
}
_EXTRAS = {"zeiss": "czi", "leica": "lif", "phantom": "cine", "norpix": "seq", "andor": "sif"}

MOVIE_SUFFIXES = tuple(suffix for suffix, reader in _READERS.items() if reader != "picture")
"""The lower-case suffixes of what holds a whole movie. A folder of frames needs none."""


def open_files(name: str, files: list[Path], *, listed: bool = False) -> Images:
    """Return the recordings that a folder's files make up, or files that the user `listed`."""
    from napari_ddm.movie.formats.frame_folders.reader import read_files

    return read_files(name, files, listed)


def open_path(path: Path) -> Images:
    """Return the recordings in a file or folder."""
    path = path.absolute()
    if path.is_dir():
        if not is_zarr(path):
            return open_files(path.resolve().name, content_files(path))
        reader = "zarr_store"
    elif path.suffix.lower() not in _READERS:
        raise DDMError(
            f"{path.name} is not a type of movie that can be read. Export it as TIFF from the "
            "program that made it, or use a folder of frames or one of: "
            f"{', '.join(MOVIE_SUFFIXES)}."
        )
    elif not path.stat().st_size:
        raise DDMError(f"{path.name} is empty (0 bytes). Copy or save it again.")
    else:
        reader = _READERS[path.suffix.lower()]
    if reader == _VIDEO and (stack := read_uncompressed(path)):
        return {"": lambda: stack}
    try:
        module = importlib.import_module(f"{__name__}.{reader}")
    except Exception as error:
        # Two copies of OpenCV that overwrite each other fail in more ways than ImportError.
        maker = reader.removeprefix("vendors.")
        target = f"napari-ddm[{_EXTRAS[maker]}]" if maker in _EXTRAS else "napari-ddm"
        target = "opencv-python-headless" if reader == _VIDEO else target
        raise DDMError(
            f"Reading {path.name} needs a package that is missing or broken ({error}). "
            f'Export the movie as TIFF, or install it with: pip install "{target}"'
        ) from error
    images: Images = module.read(path)
    if not images:
        raise DDMError(f"{path.name} holds no stack of images. Check that it is the right file.")
    return images
