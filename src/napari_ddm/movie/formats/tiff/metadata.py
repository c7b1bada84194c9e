"""The calibration of a TIFF, from OME, Micro-Manager, ImageJ, LSM or plain resolution tags."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import tifffile

from napari_ddm.messages.of_calibration import PIXEL_SIZE_DOUBTFUL
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.formats.tiff.ome import frame_times, ome_calibration
from napari_ddm.movie.stack import Calibration, no_timestamps
from napari_ddm.text.dates import moment_of
from napari_ddm.text.units import micrometres, positive, seconds

_INCH = 25_400.0
_PRINT_DPI = (
    *(72, 75, 90, 96, 100, 120, 144, 150, 180, 192),
    *(200, 240, 300, 350, 400, 600, 1200, 2400),
)
# In µm. No microscope has pixels this coarse, and no camera's sensor has them this fine.
_COARSEST_PIXEL = 50.0
_FINEST_SENSOR_PITCH = 2.0
_RESOLUTION_TAG = "the TIFF resolution tag"
_IMAGEJ = "ImageJ's metadata"
_ELAPSED = re.compile(rb'"ElapsedTime-ms"\s*:\s*"?(-?[\d.]+(?:[eE][-+]?\d+)?)')
_POSITION_NAME = re.compile(rb'"PositionName"\s*:\s*("(?:[^"\\]|\\.)*")')
_LOSSY = {
    **dict.fromkeys((tifffile.COMPRESSION.JPEG, tifffile.COMPRESSION.OJPEG), "JPEG"),
    tifffile.COMPRESSION.JPEG_LOSSY: "JPEG",
    tifffile.COMPRESSION.JPEG_2000_LOSSY: "JPEG 2000",
}


def tiff_calibration(
    name: str, tif: Any, page: Any, sizes: dict[str, int], image: int = 0
) -> tuple[Calibration, tuple[NamedWarning, ...]]:
    """Return the calibration of the OME `image` that starts at `page`, with any warnings."""
    imagej = tif.imagej_metadata or {}
    camera = _micromanager_tags(page)
    calibration = ome_calibration(tif, sizes, image) or Calibration()
    if camera:
        # Uncalibrated, Micro-Manager still writes 1 µm into the resolution tags.
        calibration = _filled(calibration, camera)
    elif tif.is_lsm:
        calibration = _from_lsm(tif.lsm_metadata)
    elif not tif.is_ome:
        calibration = _from_resolution(page, imagej)
        if camera := _micromanager_info(imagej):
            calibration = replace(_filled(calibration, camera), timestamps=no_timestamps)
        calibration = _with_labelled_times(calibration, imagej, sizes)
    stored = page.bitspersample if page.bitspersample < 8 * page.dtype.itemsize else None
    bits = positive(camera.get("BitDepth")) or calibration.bits or stored
    started = _micromanager_start(camera) or calibration.started or _dated(page, calibration)
    calibration = replace(calibration, bits=int(bits) if bits else None, started=started)

    width = calibration.pixel_width
    # What nobody typed in as µm is whatever some program put into the resolution tag.
    untyped = calibration.origin == _RESOLUTION_TAG or (
        calibration.origin == _IMAGEJ and not _is_microscopic(imagej.get("unit"))
    )
    if width and (untyped or width > _COARSEST_PIXEL) and _is_print_resolution(width):
        return replace(calibration, pixel_width=None, pixel_height=None), ()
    if width and untyped and width > _FINEST_SENSOR_PITCH:
        return calibration, (
            PIXEL_SIZE_DOUBTFUL(
                f"The pixel size of {name}, {width:.4g} µm, comes from {_RESOLUTION_TAG}, where "
                "some cameras put the size on the sensor."
            ),
        )
    return calibration, ()


def _micromanager_start(camera: dict[str, Any]) -> float | None:
    """Return when the times of an acquisition read 0, from the tags of one of its frames."""
    dates = (moment_of(camera.get(key)) for key in ("ReceivedTime", "receivedTime", "Time"))
    date = next(filter(None, dates), None)
    return date and date - (positive(camera.get("ElapsedTime-ms")) or 0) / 1000


def _dated(page: Any, calibration: Calibration) -> float | None:
    """Return the date in the page's own tag, unless timestamps count from some other moment."""
    stamped = calibration.timestamps not in (None, no_timestamps)
    return None if stamped else moment_of(page.tags.valueof("DateTime"))


def lossy_compression(page: Any) -> str | None:
    """Return the name of the page's compression if that changes the pixels."""
    return _LOSSY.get(page.compression)


def _is_microscopic(unit: object) -> bool:
    return (micrometres(1, unit) or np.inf) <= 1


def _is_print_resolution(pixel: float) -> bool:
    return any(abs(_INCH / pixel / dpi - 1) < 1e-3 for dpi in _PRINT_DPI)


def _filled(calibration: Calibration, camera: dict[str, Any]) -> Calibration:
    """Return the calibration, with Micro-Manager's pixel size if it has none."""
    size = positive(camera.get("PixelSizeUm", camera.get("PixelSize_um")))
    if calibration.pixel_width or not size:
        return calibration
    origin = "Micro-Manager's metadata"
    return replace(calibration, origin=origin, pixel_width=size, pixel_height=size)


def _micromanager_tags(page: Any) -> dict[str, Any]:
    value = page.tags.valueof("MicroManagerMetadata")
    return value if isinstance(value, dict) else {}


def _micromanager_info(imagej: dict[str, Any]) -> dict[str, Any]:
    """Return what Micro-Manager noted in ImageJ's "Info", as it does for separate image files."""
    try:
        info = json.loads(imagej.get("Info", ""))
    except (TypeError, ValueError):
        return {}
    known = isinstance(info, dict) and info.keys() & {"ElapsedTime-ms", "PixelSizeUm", "Camera"}
    return info if known else {}


def _with_labelled_times(
    calibration: Calibration, imagej: dict[str, Any], sizes: dict[str, int]
) -> Calibration:
    """Add Micro-Manager's times from the slices' labels, where ImageJ keeps each file's "Info"."""
    labels = imagej.get("Labels")
    if not isinstance(labels, list) or len(labels) != np.prod(list(sizes.values())):
        return calibration
    times = np.array([elapsed_time(str(label).encode()) for label in labels])
    return replace(calibration, timestamps=times.take) if np.isfinite(times).any() else calibration


def elapsed_time(metadata: bytes) -> float:
    """Return the time in s in a frame's JSON from Micro-Manager, or NaN."""
    # Each frame carries every setting of the microscope: too much JSON to parse for one number.
    found = _ELAPSED.search(metadata)
    return float(found[1]) / 1000 if found else np.nan


def position_name(metadata: bytes) -> str:
    """Return the name of the stage position in a frame's JSON from Micro-Manager, or ""."""
    found = _POSITION_NAME.search(metadata)
    return str(json.loads(found[1].decode("utf-8", "replace"), strict=False)) if found else ""


def page_metadata(tif: Any, offset: int) -> bytes:
    """Return Micro-Manager's JSON of the page at `offset`, if it has any."""
    tif.filehandle.seek(offset)
    tag = tifffile.TiffPage(tif, index=0).tags.get("MicroManagerMetadata")
    if tag is None:
        return b""
    tif.filehandle.seek(tag.valueoffset)
    return bytes(tif.filehandle.read(tag.count))


def frame_time(tif: Any) -> float:
    """Return the time in s that the file of a single frame gives for it, or NaN."""
    if tif.pages.first.is_micromanager:
        return elapsed_time(page_metadata(tif, tif.pages.first.offset))
    if tif.is_ome:
        return next(iter(frame_times(tif).values()), np.nan)
    return elapsed_time(str((tif.imagej_metadata or {}).get("Info", "")).encode())


def _from_resolution(page: Any, imagej: dict[str, Any]) -> Calibration:
    sizes = []
    tag_unit = page.tags.valueof("ResolutionUnit")
    own_unit = micrometres(1, imagej.get("unit")) and tag_unit != tifffile.RESUNIT.CENTIMETER
    for tag, unit in (("XResolution", "unit"), ("YResolution", "yunit")):
        pixels, length = page.tags.valueof(tag) or (0, 0)
        size = length / pixels if pixels else None
        if own_unit:
            sizes.append(micrometres(size, imagej.get(unit, imagej["unit"])))
            continue
        scales = {2: _INCH, 3: 1e4, 4: 1e3, 5: 1.0}
        size = positive(
            size and size * scales.get(2 if imagej.get("unit") == "inch" else tag_unit, 0)
        )
        sizes.append(size if size and size < _COARSEST_PIXEL else None)
    # ImageJ's "fps" is only the speed of its animation.
    interval = seconds(imagej.get("finterval"), imagej.get("tunit", "s"))
    return Calibration(_IMAGEJ if imagej else _RESOLUTION_TAG, sizes[0], sizes[1], interval)


def _from_lsm(lsm: dict[str, Any]) -> Calibration:
    width, height = (micrometres(lsm.get(key), "m") for key in ("VoxelSizeX", "VoxelSizeY"))
    return Calibration("the LSM metadata", width, height, positive(lsm.get("TimeIntervall")))
