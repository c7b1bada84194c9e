"""Where the pages of a Micro-Manager stack lie, from the index in each of its files."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats.parts import file_parts
from napari_ddm.movie.formats.tiff_metadata import page_time
from napari_ddm.movie.formats.tiff_pages import PageTable
from napari_ddm.movie.selection import runs
from napari_ddm.movie.stack import check_limits

# After a file's first page, each page has the same 13 tags, and then its pixels.
_TAG_BYTES = 162


@dataclass(frozen=True)
class Acquisition:
    """The pages of all parts along (time, position, z, channel), with their files and offsets."""

    shape: tuple[int, ...]
    table: PageTable
    parts: list[Path]
    places: np.ndarray
    warnings: tuple[str, ...]

    def timestamps(self, planes: np.ndarray) -> np.ndarray:
        """Return the times in s that these pages' own tags give."""
        parts, offsets = self.places[planes].T
        times = []
        for start, stop in runs(parts, 0):
            with tifffile.TiffFile(self.parts[parts[start]]) as tif:
                times += [page_time(tif, offset) for offset in offsets[start:stop].tolist()]
        return np.array(times)


def _index(tif: Any) -> np.ndarray:
    """Return a row of time, position, z, channel and offset for each page of one file."""
    index = np.asarray((tif.micromanager_metadata or {}).get("IndexMap", ()), np.int64)
    index = index.reshape(-1, 5)[:, [2, 3, 1, 0, 4]]
    return index[index[:, 4] > 0]


def read_acquisition(tif: Any, path: Path) -> Acquisition | None:
    """Return the acquisition that the open file is part of; None if it is best read as plain.

    tifffile's own search for the other parts fails in a folder with brackets in its name.
    """
    summary = (tif.micromanager_metadata or {}).get("Summary", {})
    if not len(_index(tif)):
        if any(int(summary.get(key, 1)) > 1 for key in ("Channels", "Slices", "Positions")):
            raise DDMError(
                f"{path.name} is truncated and has lost the index of its channels and positions. "
                "Copy it again, or open it in Micro-Manager, which can repair it."
            )
        return None
    parts = file_parts(path)
    rows, pages = [], []
    for number, part in enumerate(parts):
        with tifffile.TiffFile(part) as file:
            index, first = _index(file), file.pages.first
            rows.append(np.column_stack([index, np.full(len(index), number)]))
            pages += [_page(first, offset) for offset in index[:, 4].tolist()]
    table = np.concatenate(rows)
    # Only some of the positions may have been copied.
    table[:, 1] = np.unique(table[:, 1], return_inverse=True)[1]
    table[:, :4] -= table[:, :4].min(axis=0)
    shape = tuple((table[:, :4].max(axis=0) + 1).tolist())
    check_limits(path.name, math.prod(shape), tif.pages.first.shape)
    planes = np.ravel_multi_index(tuple(table[:, :4].T), shape)
    if len(np.unique(planes)) < len(planes):
        raise DDMError(
            f"Some frames occur twice among the parts of {path.name}. Move any copies elsewhere."
        )
    found = PageTable(tif.pages.first, math.prod(shape))
    for plane, page in zip(planes.tolist(), pages, strict=True):
        found.add(plane, page)
    places = np.zeros((math.prod(shape), 2), np.int64)
    places[planes] = table[:, [5, 4]]
    warnings: tuple[str, ...] = ()
    if shape[0] < (planned := int(summary.get("Frames", 1))):
        warnings = (
            f"{path.name} has {shape[0]:,} of the {planned:,} frames that were planned. If the "
            "recording went on in more files, keep them in one folder under their original names.",
        )
    return Acquisition(shape, found, parts, places, warnings)


def _page(first: Any, offset: int) -> Any:
    if offset == first.offset:
        return first
    where = {"dataoffsets": (offset + _TAG_BYTES,), "databytecounts": first.databytecounts}
    return tifffile.TiffFrame(first.parent, 0, offset=offset, keyframe=first, **where)
