"""Nikon's ND2 files."""

import math
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import nd2
import numpy as np

from napari_ddm.movie.handle import Handle
from napari_ddm.movie.stack import Calibration, Images, Stack, axis_name
from napari_ddm.text.dates import believable
from napari_ddm.text.units import positive, seconds

_MAPPED_BYTES = 2**27
_JULIAN_DAY_OF_1970, _DAY_S = 2_440_587.5, 86_400


class _Planes:
    """The planes of a file that stores all channels of a moment together as one frame."""

    def __init__(self, path: Path, channels: int, plane_shape: tuple[int, ...]) -> None:
        self._handle: Handle[Any] = Handle(lambda: nd2.ND2File(path), nd2.ND2File.close)
        self._channels, self._plane_shape = channels, plane_shape
        self._mapped = 0

    def take(self, planes: np.ndarray) -> np.ndarray:
        with self._handle.use() as file:
            block = np.empty((len(planes), *self._plane_shape), file.dtype)
            for row, plane in enumerate(planes.tolist()):
                index, channel = divmod(plane, self._channels)
                block[row] = file.read_frame(index).reshape(-1, *self._plane_shape)[channel]
            # The library maps the file, and every page it has touched counts as our memory.
            self._mapped += block.nbytes * self._channels
            if self._mapped > _MAPPED_BYTES:
                file.close()
                file.open()
                self._mapped = 0
        return block

    def timestamps(self, planes: np.ndarray) -> np.ndarray | None:
        with self._handle.use() as file:
            if file.is_legacy:
                return None
            frames = (file.frame_metadata(plane // self._channels) for plane in planes.tolist())
            with warnings.catch_warnings():
                # The library warns of a file without times, and then runs off its empty list.
                warnings.filterwarnings("ignore", "Failed to load frame times")
                times = np.full(len(planes), np.nan)
                with suppress(IndexError):
                    for row, frame in enumerate(frames):
                        times[row] = frame.channels[0].time.relativeTimeMs / 1000
            return times


def read(path: Path) -> Images:
    """Return the file's one experiment."""
    with nd2.ND2File(path) as file:
        stated, dtype, attributes = dict(file.sizes), file.dtype, file.attributes
        loops = [loop for loop in file.experiment if loop.type == "TimeLoop"]
        width, height = _pixel_size(file)
        places = [loop for loop in file.experiment if loop.type == "XYPosLoop"]
        started = _start(file)
    plane_shape = tuple(stated.pop(axis) for axis in "YXS" if axis in stated)
    channels = stated.pop("C", 1)
    # Every loop that is time says so; the library calls others, such as a spectral one, U.
    sizes = {axis_name(key) or f"loop{i}": size for i, (key, size) in enumerate(stated.items())}
    # The library reads the frames of a stopped experiment as black.
    present = np.arange(math.prod(sizes.values())) < attributes.sequenceCount
    planes = _Planes(path, channels, plane_shape)
    calibration = Calibration(
        "the ND2 metadata",
        width,
        height,
        seconds(loops[0].parameters.periodMs, "ms") if loops else None,
        planes.timestamps,
        bits=attributes.bitsPerComponentSignificant,
        started=started,
    )
    stack = Stack(
        {**sizes, "channel": channels},
        plane_shape,
        dtype,
        planes.take,
        calibration,
        present=None if present.all() else np.repeat(present, channels),
        position_names=tuple(p.name or "" for loop in places[:1] for p in loop.parameters.points),
    )
    return {"": lambda: stack}


def _start(file: Any) -> float | None:
    """Return when the frames' times read 0, in s since 1970."""
    with warnings.catch_warnings(), suppress(IndexError, AttributeError, NotImplementedError):
        warnings.filterwarnings("ignore", "Failed to load frame times")
        time = file.frame_metadata(0).channels[0].time
        days = time.absoluteJulianDayNumber - _JULIAN_DAY_OF_1970
        return believable(days * _DAY_S - time.relativeTimeMs / 1000)
    return None


def _pixel_size(file: Any) -> tuple[float | None, float | None]:
    channels = getattr(file.metadata, "channels", None)
    # An uncalibrated file says 1 µm.
    if not channels or not channels[0].volume.axesCalibrated[0]:
        return None, None
    width, height, _ = channels[0].volume.axesCalibration
    return positive(width), positive(height)
