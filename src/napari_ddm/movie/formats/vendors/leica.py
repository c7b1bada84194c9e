"""Leica's LIF files."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import liffile
import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.movie.handle import Handle
from napari_ddm.movie.stack import Calibration, Images, Stack, no_timestamps, unnamed_axis
from napari_ddm.text.dates import moment_of
from napari_ddm.text.units import micrometres, positive, seconds

_AXES = {
    **{"T": "time", "C": "channel", "Z": "z", "M": "position", "Y": "y_slice", "X": "x_slice"},
    **{"λ": "wavelength", "Λ": "excitation", "A": "angle"},
}
_DIMENSION_IDS = {"X": 1, "Y": 2, "Z": 3, "T": 4}


def read(path: Path) -> Images:
    """Return the file's images by their names."""
    with liffile.LifFile(path) as file:
        names = [image.path for image in file.images]
    return {
        name if names.count(name) == 1 else f"{name} {index}": partial(_stack, path, index)
        for index, name in enumerate(names)
    }


def _step(image: Any, letter: str) -> tuple[float | None, str | None]:
    """Return the distance between neighbours along an axis, and its unit."""
    found = image.xml_element.find(
        f"./Data/Image//DimensionDescription[@DimID='{_DIMENSION_IDS.get(letter)}']"
    )
    if found is None or (count := int(found.get("NumberOfElements"))) < 2:
        return None, None
    return abs(float(found.get("Length"))) / (count - 1), found.get("Unit")


def _stack(path: Path, index: int) -> Stack:
    with liffile.LifFile(path) as file:
        image = file.images[index]
        stated, dtype, stamps = dict(image.sizes), image.dtype, image.timestamps
        # A frame is the two innermost axes, which in an XZ scan are z and x.
        inner = list(stated)[-3 if list(stated)[-1] == "S" else -2 :]
        if len(inner) < 2 or not set(inner[:2]) <= set("XYZ"):
            raise DDMError(f"{image.name} in {path.name} is not made of 2D frames. Choose another.")
        height, width = (micrometres(*_step(image, letter)) for letter in inner[:2])
        interval = seconds(*_step(image, "T"))
        channel = image.xml_element.find("./Data/Image//ChannelDescription")
        bits = None if channel is None else positive(channel.get("Resolution"))
    plane_shape = tuple(stated.pop(letter) for letter in inner)
    handle: Handle[Any] = Handle(lambda: liffile.LifFile(path), liffile.LifFile.close)

    def take(planes: np.ndarray) -> np.ndarray:
        places = np.transpose(np.unravel_index(planes, (1, *stated.values()))).tolist()
        with handle.use() as file:
            image = file.images[index]
            frames = [image.frame(**dict(zip(stated, p[1:], strict=True))) for p in places]
        return np.stack(frames).reshape(-1, *plane_shape)

    times = None
    # liffile rounds the stamps to milliseconds, which is too coarse for the fastest scans.
    if stamps is not None and len(stamps) == math.prod(stated.values()) and (interval or 1) > 2e-3:
        times = ((stamps - stamps[0]) / np.timedelta64(1, "s")).take
    calibration = Calibration(
        "the LIF metadata",
        width,
        height,
        interval,
        times or no_timestamps,
        bits=int(bits) if bits else None,
        started=moment_of(f"{stamps[0]}Z") if stamps is not None and len(stamps) else None,
    )
    sizes = {_AXES.get(key, unnamed_axis(i)): size for i, (key, size) in enumerate(stated.items())}
    return Stack(sizes, plane_shape, dtype, take, calibration)
