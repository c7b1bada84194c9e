"""Photron's MRAW files: bare frames, described by a CIHX or CIH file of the same name.

The pyMRAW library reads a 12-bit file whole, with parallel numba code that can abort napari.
"""

import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.messages.of_calibration import INTERVAL_UNCONFIRMED
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.formats.parts import photron_files
from napari_ddm.movie.formats.raw import RawFile
from napari_ddm.movie.stack import Calibration, Images, Stack, check_limits
from napari_ddm.text.dates import moment_of
from napari_ddm.text.units import positive

# The keys of a CIH file, and where a CIHX file has the same.
_FIELDS = {
    "Record Rate(fps)": "recordInfo/recordRate",
    "Total Frame": "frameInfo/totalFrame",
    "Original Total Frame": "frameInfo/recordedFrame",
    "Save Step": "frameInfo/skipFrame",
    "Image Width": "imageDataInfo/resolution/width",
    "Image Height": "imageDataInfo/resolution/height",
    "Color Bit": "imageDataInfo/colorInfo/bit",
    "EffectiveBit Depth": "imageDataInfo/effectiveBit/depth",
    "File Format": "imageFileInfo/fileFormat",
    "Date": "fileInfo/date",
    "Time": "fileInfo/time",
}


def read(path: Path) -> Images:
    """Return the recording of which `path` is the header or the pixels."""
    files = photron_files(path)
    if files[0].suffix.lower() == ".mraw":
        raise DDMError(f"{path.name} needs its header, {path.stem}.cihx or .cih. Copy it along.")
    header = _header(files[0])
    if (kind := header.get("File Format", "MRaw")).lower() != "mraw":
        raise DDMError(
            f"{path.name} describes frames saved as {kind}. Open those, or their folder."
        )
    if len(files) < 2:
        raise DDMError(f"{path.name} is only a header. Copy {path.stem}.mraw into its folder.")
    count, height, width, bits = (
        int(header[key]) for key in ("Total Frame", "Image Height", "Image Width", "Color Bit")
    )
    check_limits(path.name, count, (height, width))
    shape, bits = ((height, width, 3), bits // 3) if bits > 16 else ((height, width), bits)
    if bits not in (8, 12, 16):
        raise DDMError(f"{path.name} is packed to {bits} bits. Save it again with 16 bits.")
    file, length = RawFile(files[1]), math.prod(shape) * bits // 8
    dtype, offsets = np.dtype("u1" if bits == 8 else "<u2"), np.arange(count) * length

    def take(planes: np.ndarray) -> np.ndarray:
        data = file.read(offsets[planes], length)
        return (_unpacked(data) if bits == 12 else data.view(dtype)).reshape(-1, *shape)

    interval, warnings = _interval(path.name, header)
    depth = min(int(header.get("EffectiveBit Depth", bits)), bits)
    started = moment_of(f"{header.get('Date')} {header.get('Time')}")
    calibration = Calibration("Photron's header", interval=interval, bits=depth, started=started)
    present = file.holds(offsets, length)
    stack = Stack({"time": count}, shape, dtype, take, calibration, warnings, present)
    return {"": lambda: stack}


def _header(path: Path) -> dict[str, str]:
    """Return the fields of a header under the keys of the older format."""
    text = path.read_bytes().decode("utf-8", "replace")
    if path.suffix.lower() == ".cih":
        pairs = (line.partition(" : ") for line in text.splitlines())
        # Settings of the viewer follow, and may use a key again.
        return {key.strip(): value.strip() for key, _, value in reversed(list(pairs))}
    # The XML lies between binary parts.
    if not (xml := re.search(r"<cih>.*</cih>", text, re.DOTALL)):
        raise ValueError("it has no description of the recording")
    root = ElementTree.fromstring(xml[0])
    return {key: value for key, place in _FIELDS.items() if (value := root.findtext(place))}


def _interval(name: str, header: dict[str, str]) -> tuple[float | None, tuple[NamedWarning, ...]]:
    """Return the time between the saved frames, which may be only every nth of those recorded."""
    rate, step = positive(header.get("Record Rate(fps)")), int(header.get("Save Step", 1))
    if rate is None or step <= 1:
        return rate and 1 / rate, ()
    recorded = positive(header.get("Original Total Frame")) or math.inf
    possible = (int(header["Total Frame"]) - 1) * step < recorded
    interval = (step if possible else 1) / rate
    verdict = "allows for it" if possible else "ignores it, as too few frames were recorded for it"
    warning = INTERVAL_UNCONFIRMED.saying(
        f"The frame interval of {name}, {interval:.4g} s, may be wrong. The header notes that only "
        f"one frame in {step:,} was saved, and this interval {verdict}. Check it."
    )
    return interval, (warning,)


def _unpacked(data: np.ndarray) -> np.ndarray:
    """Return the two 12-bit values in each three bytes, which have their high bits first."""
    first, middle, last = data.reshape(-1, 3).T.astype(np.uint16)
    return np.stack([first << 4 | middle >> 4, (middle & 15) << 8 | last], axis=-1)
