"""Zeiss' CZI files, through czifile: both its 2019 interface (Python 3.11) and its present one."""

import re
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import czifile
import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.movie.handle import Handle
from napari_ddm.movie.stack import Calibration, Images, Stack, check_limits
from napari_ddm.text.dates import moment_of
from napari_ddm.text.units import micrometres, positive

_AXES = {
    "S": "position",
    "M": "tile",
    "T": "time",
    "C": "channel",
    "Z": "z",
    "B": "block",
    "V": "view",
    "I": "illumination",
    "R": "rotation",
    "H": "phase",
}
_ACQUIRED = re.compile(r"<AcquisitionTime>([-\d]+T[\d:.]+)")


def _place(entry: Any) -> dict[str, int]:
    """Return a subblock's index along each axis."""
    letters = entry.dims if hasattr(entry, "dims") else entry.axes
    # The last axis is colour, which the present interface calls S, as the old one does scenes.
    place = dict(zip(letters[:-1], entry.start, strict=False))
    place.setdefault("S", getattr(entry, "scene_index", 0))
    place["M"] = entry.mosaic_index or 0
    return {name: int(place.get(letter, 0)) for letter, name in _AXES.items()}


def _subblock(file: Any, number: int) -> Any:
    entry = file.subblock_directory[number]
    return entry.read_segment_data(file) if hasattr(entry, "dims") else entry.data_segment()


def read(path: Path) -> Images:
    """Return the file's images at full resolution, one stack for each size of frame."""
    groups: dict[tuple[Any, ...], dict[int, dict[str, int]]] = defaultdict(dict)
    with czifile.CziFile(path) as file:
        root = ElementTree.fromstring(file.metadata())
        for number, entry in enumerate(file.subblock_directory):
            if tuple(entry.stored_shape) == tuple(entry.shape):
                if any(size > 1 for size in entry.shape[:-3]):
                    raise DDMError(f"{path.name} is not stored frame by frame. Export it as TIFF.")
                groups[(*map(int, entry.shape[-3:]), np.dtype(entry.dtype).base)][number] = _place(
                    entry
                )
    return {
        f"{key[0]} × {key[1]} {key[3]}": partial(_stack, path, key[:3], key[3], places, root)
        for key, places in groups.items()
    }


def _stack(
    path: Path,
    shape: tuple[int, ...],
    dtype: np.dtype,
    places: dict[int, dict[str, int]],
    root: ElementTree.Element,
) -> Stack:
    sizes, indices = {}, []
    for axis in _AXES.values():
        values, index = np.unique([place[axis] for place in places.values()], return_inverse=True)
        index = values[index] - values[0] if axis == "time" else index
        sizes[axis] = int(index.max()) + 1
        indices.append(index)
    shape = shape if shape[2] > 1 else shape[:2]
    check_limits(path.name, int(np.prod(list(sizes.values()), dtype=float)), shape)
    subblocks = np.full(tuple(sizes.values()), -1)
    subblocks[tuple(indices)] = list(places)
    handle = Handle(lambda: czifile.CziFile(path), czifile.CziFile.close)

    def take(planes: np.ndarray) -> np.ndarray:
        with handle.use() as file:
            found = [_subblock(file, number) for number in subblocks.take(planes).tolist()]
            try:
                return np.stack([subblock.data().reshape(shape) for subblock in found])
            except KeyError as error:
                raise DDMError(
                    f"{path.name} is compressed in a way that this version of czifile cannot "
                    "read. Use Python 3.12 or later, or save the file without compression."
                ) from error

    def acquired(numbers: list[int]) -> np.ndarray | None:
        stamps = []
        with handle.use() as file:
            for number in numbers:
                subblock = _subblock(file, number)
                text = subblock.metadata() if hasattr(file, "scenes") else subblock.metadata(True)
                if not (found := _ACQUIRED.search(text or "")):
                    return None
                stamps.append(np.datetime64(found[1], "ns"))
        return np.array(stamps)

    zero = acquired([min(places)])

    def timestamps(planes: np.ndarray) -> np.ndarray | None:
        stamps = None if zero is None else acquired(subblocks.take(planes).tolist())
        return None if stamps is None else (stamps - zero) / np.timedelta64(1, "s")

    started = None if zero is None else moment_of(f"{zero[0]}Z")
    stated = Calibration(
        "the CZI metadata", timestamps=timestamps, started=started, **_calibration(root)
    )
    present, scenes = subblocks.ravel() >= 0, _scene_names(root)
    names = tuple(scenes.get(n, "") for n in sorted({p["position"] for p in places.values()}))
    return Stack(
        sizes,
        shape,
        dtype,
        take,
        stated,
        present=None if present.all() else present,
        label=names[0] if len(names) == 1 < len(scenes) else "",
        position_names=names,
    )


def _scene_names(root: ElementTree.Element) -> dict[int, str]:
    """Return each scene's well, if it lies in one, and its own name."""
    names = {}
    for scene in root.iterfind(".//Information/Image/Dimensions/S/Scenes/Scene[@Index]"):
        parts = (*(shape.get("Name") for shape in scene.iterfind("Shape")), scene.get("Name"))
        names[int(scene.attrib["Index"])] = " ".join(dict.fromkeys(filter(None, parts)))
    return names


def _calibration(root: ElementTree.Element) -> dict[str, Any]:
    width, height = (
        micrometres(root.findtext(f".//Scaling/Items/Distance[@Id='{axis}']/Value"), "m")
        for axis in "XY"
    )
    times = ".//Information/Image/Dimensions/T/Positions"
    offsets = np.array((root.findtext(f"{times}/List/Offsets") or "").split(), float)
    listed = np.median(np.diff(offsets)) if len(offsets) > 1 else None
    bits = positive(root.findtext(".//Information/Image/ComponentBitCount"))
    return {
        "pixel_width": width,
        "pixel_height": height,
        "interval": positive(listed) or positive(root.findtext(f"{times}/Interval/Increment")),
        "bits": int(bits) if bits else None,
    }
