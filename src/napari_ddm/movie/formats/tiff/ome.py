"""The calibration and the times in OME metadata, wherever a file keeps those."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.sax.saxutils import unescape

import numpy as np
import tifffile

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats.tiff.ome_images import OmeImage, ome_metadata
from napari_ddm.movie.stack import Calibration, no_timestamps
from napari_ddm.text.units import micrometres, positive, seconds

Timestamps = Callable[[np.ndarray], np.ndarray | None]

# How the description of a movie that we simulated begins. Its interval is exact.
_SIMULATED = '{"source": {'


def open_with_ome(path: Path) -> Any:
    """Open a TIFF, with its OME metadata if another file holds that."""
    if path.suffix.lower() == ".ome":
        return _open_by_companion(path)
    tif = tifffile.TiffFile(path)
    description = tif.pages.first.description if tif.pages and not tif.is_mmstack else ""
    if not (link := re.search(r'BinaryOnly[^>]*MetadataFile="([^"]+)"', description)):
        return tif
    tif.close()
    master = path.with_name(Path(unescape(link[1])).name)
    if master.suffix.lower() in (".tif", ".tiff"):
        return tifffile.TiffFile(master)
    return tifffile.TiffFile(path, omexml=master.read_text(encoding="utf-8"))


def _open_by_companion(path: Path) -> Any:
    xml = path.read_text(encoding="utf-8")
    files = (path.with_name(name) for image in ome_metadata(xml).images for name in image.files)
    if (first := next(filter(Path.is_file, files), None)) is None:
        raise DDMError(f"{path.name} holds only metadata. Copy its TIFF files into its folder.")
    return tifffile.TiffFile(first, omexml=xml)


def spans_files(tif: Any) -> bool:
    """Return whether the OME metadata place planes in more than one file."""
    return bool(tif.is_ome) and ome_metadata(tif.ome_metadata).spans_files


def ome_images(tif: Any) -> list[OmeImage]:
    """Return the images in a TIFF's OME metadata, if it has any."""
    return ome_metadata(tif.ome_metadata).images if tif.is_ome else []


def ome_calibration(tif: Any, sizes: dict[str, int], index: int) -> Calibration | None:
    """Return the calibration of an OME image whose planes lie along `sizes`, if there is one."""
    images = ome_images(tif)
    if index >= len(images):
        return None
    pixels = images[index].element.findall("{*}Pixels")[0]
    bits = positive(pixels.get("SignificantBits"))
    # Micro-Manager makes one OME image of each position.
    positions = images if len(images) == sizes.get("position") else [images[index]]
    timestamps = (
        _timestamps(positions, sizes) if len(positions) == sizes.get("position", 1) else None
    )
    exact = (images[index].element.findtext("{*}Description") or "").startswith(_SIMULATED)
    return Calibration(
        "the OME metadata",
        micrometres(pixels.get("PhysicalSizeX"), pixels.get("PhysicalSizeXUnit", "µm")),
        micrometres(pixels.get("PhysicalSizeY"), pixels.get("PhysicalSizeYUnit", "µm")),
        seconds(pixels.get("TimeIncrement"), pixels.get("TimeIncrementUnit", "s")),
        timestamps or (None if exact else no_timestamps),
        bits=int(bits) if bits else None,
        started=images[index].started,
    )


def _timestamps(positions: list[OmeImage], sizes: dict[str, int]) -> Timestamps | None:
    times = np.full(tuple(sizes.values()), np.nan)
    for position, image in enumerate(positions):
        for (time, z, channel), value in image.times.items():
            where = {"position": position, "time": time, "z": z, "channel": channel}
            if all(index < sizes.get(axis, 1) for axis, index in where.items()):
                times[tuple(where.get(axis, 0) for axis in sizes)] = value
    return times.take if np.isfinite(times).any() else None


def joined_timestamps(tif: Any, indices: list[int], counts: list[int]) -> Timestamps:
    """Return the times of OME images that follow each other, with `counts` planes each."""
    images, times = ome_images(tif), []
    for index, count in zip(indices, counts, strict=True):
        own = images[index].times if index < len(images) else {}
        times += [own[place] for place in sorted(own)] if len(own) == count else [np.nan] * count
    return np.array(times).take


def frame_times(tif: Any) -> dict[str, float]:
    """Return the time of the first plane of each file in the metadata; "" is the file itself."""
    found: dict[str, float] = {}
    for image in ome_images(tif):
        times = image.times
        for data in image.element.iterfind("{*}Pixels/{*}TiffData"):
            place = tuple(int(data.get(key, 0)) for key in ("FirstT", "FirstZ", "FirstC"))
            file = data.find("{*}UUID")
            if place in times:
                found.setdefault("" if file is None else file.get("FileName", ""), times[place])
    return found
