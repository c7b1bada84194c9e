"""One image file that may still be being written."""

from pathlib import Path

import numpy as np
import tifffile

from napari_ddm.live.sources.source import grey
from napari_ddm.movie.formats.picture import is_tiff, read_picture
from napari_ddm.movie.formats.tiff.metadata import frame_time
from napari_ddm.movie.formats.tiff.ome import frame_times

_MOST_METADATA_BYTES = 2**18


def read_frame(path: Path) -> np.ndarray | None:
    """Return the grey image, or None while the file is locked, cut short or otherwise broken."""
    try:
        return grey(read_picture(path))
    except Exception:  # each decoder has errors of its own
        return None


def is_stack(path: Path) -> bool | None:
    """Return whether a file holds several images, or None while that can't be told."""
    if not is_tiff(path):
        return False
    try:
        with tifffile.TiffFile(path) as tif:
            pages = sum(not page.aspage().is_reduced for page in tif.pages[:3])
            # Some writers list the further pages only when they close the file.
            room = tif.filehandle.size > 2 * tif.pages.first.nbytes + _MOST_METADATA_BYTES
            return pages > 1 or room or (tif.imagej_metadata or {}).get("images", 1) > 1
    except Exception:
        return None


def stamp_of(path: Path) -> float:
    """Return the time in s that a TIFF states for its frame, or NaN."""
    try:
        with tifffile.TiffFile(path) as tif:
            listed = frame_times(tif)
            return listed.get(path.name, np.nan) if len(listed) > 1 else frame_time(tif)
    except Exception:
        return np.nan
