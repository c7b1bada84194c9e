"""NDTiff, as Pycro-Manager and Micro-Manager write it: TIFF files and an index of their frames."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats.files import NDTIFF_INDEX
from napari_ddm.movie.formats.raw import RawFile
from napari_ddm.movie.formats.tiff.metadata import elapsed_time, position_name, tiff_calibration
from napari_ddm.movie.joining import joined_note
from napari_ddm.movie.selection import runs
from napari_ddm.movie.stack import Calibration, Images, Stack, axis_name, check_limits

# The bits that the camera fills, by the index's pixel type. Type 2 is colour.
_BITS = {0: 8, 1: 16, 2: 8, 3: 10, 4: 12, 5: 14, 6: 11}
_COLOUR = 2


def read_ndtiff(folder: Path) -> Images:
    """Return the data set in a folder, one stack for each size and type of frame."""
    groups = defaultdict(list)
    for entry in tifffile.read_ndtiff_index(folder / NDTIFF_INDEX):
        groups[entry[4], entry[3], entry[5]].append(entry)
    if not groups:
        raise DDMError(f"The {NDTIFF_INDEX} of {folder.name} is truncated or empty. Copy it again.")
    return {
        f"{height} × {width}, {_BITS[kind]} bit": partial(
            _stack, folder, (height, width), kind, entries
        )
        for (height, width, kind), entries in groups.items()
    }


def _grid(places: list[dict[str, Any]]) -> tuple[dict[str, int], np.ndarray]:
    """Return the axes of frames at these places, and the number of each one's plane."""
    sizes, planes = {}, np.zeros(len(places), np.int64)
    for key in sorted(
        dict.fromkeys(k for place in places for k in place), key=lambda k: k != "time"
    ):
        values = [place.get(key, 0) for place in places]
        if any(isinstance(value, str) for value in values):
            order = {value: index for index, value in enumerate(dict.fromkeys(values))}
            index = np.array([order[value] for value in values])
        elif key == "time":
            index = np.array(values) - min(values)
        else:
            index = np.unique(values, return_inverse=True)[1]
        # Rows and columns are those of a mosaic here.
        axis = key if key in ("row", "column") else axis_name(key) or key
        axis = {"row": "tile_row", "column": "tile_column"}.get(axis, axis.replace(" ", "_"))
        sizes[axis] = int(index.max()) + 1
        planes = planes * sizes[axis] + index
    return sizes, planes


def _stack(folder: Path, shape: tuple[int, ...], kind: int, entries: list[Any]) -> Stack:
    sizes, planes = _grid([entry[0] for entry in entries])
    check_limits(folder.name, math.prod(sizes.values()), shape)
    shape, dtype = (
        (*shape, 3) if kind == _COLOUR else shape,
        np.dtype("u1" if _BITS[kind] == 8 else "<u2"),
    )
    paths = [folder / Path(name).name for name in dict.fromkeys(entry[1] for entry in entries)]
    files = {path.name: RawFile(path) for path in paths if path.is_file()}
    names = [path.name for path in paths]
    # Each plane's file, the offset of its pixels, and the offset and length of its metadata.
    table = np.full((math.prod(sizes.values()), 4), -1, np.int64)
    table[planes] = [(names.index(Path(e[1]).name), e[2], e[7], e[8]) for e in entries]
    ends = np.array([*(files[name].size if name in files else -1 for name in names), -1])
    present = (table[:, 0] >= 0) & (table[:, 2] + table[:, 3] <= ends[table[:, 0]])

    def take(planes: np.ndarray) -> np.ndarray:
        rows = table[planes]
        parts = (rows[start:stop] for start, stop in runs(rows[:, 0], 0))
        return np.concatenate([files[names[p[0, 0]]].frames(p[:, 1], shape, dtype) for p in parts])

    def metadata(planes: np.ndarray) -> Iterator[bytes]:
        rows = table[planes]
        for start, stop in runs(rows[:, 0], 0):
            with paths[rows[start, 0]].open("rb") as stream:
                for offset, length in rows[start:stop, 2:].tolist():
                    stream.seek(offset)
                    yield stream.read(length)

    def timestamps(planes: np.ndarray) -> np.ndarray:
        return np.array(list(map(elapsed_time, metadata(planes))))

    # Scripts name positions in the index, and Micro-Manager's dialog in each frame.
    positions = [""] * sizes.get("position", 0)
    along = dict(zip(sizes, np.unravel_index(planes, (1, *sizes.values()))[1:], strict=True))
    for index, first in zip(*np.unique(along.get("position", []), return_index=True), strict=True):
        if isinstance(given := entries[first][0].get("position"), str):
            positions[index] = given
        elif present[planes[first]]:
            positions[index] = position_name(next(metadata(planes[first : first + 1])))

    with tifffile.TiffFile(folder / next(iter(files))) as tif:
        size = tiff_calibration(folder.name, tif, tif.pages.first, {})[0]
        stated = tif.pages.first.is_micromanager and size.origin != "the TIFF resolution tag"
    width = size.pixel_width if stated else None
    calibration = Calibration(
        "Micro-Manager's metadata",
        width,
        width,
        None,
        timestamps,
        bits=_BITS[kind],
        started=size.started,
    )
    notes = (joined_note(list(files), sizes.get("time", len(planes))),) if len(files) > 1 else ()
    known = None if present.all() else present
    names_there = tuple(positions) if len({*positions}) > 1 else ()
    return Stack(sizes, shape, dtype, take, calibration, notes, known, position_names=names_there)
