"""Andor's SIF files, with the header read by sif_parser."""

import io
from pathlib import Path

import numpy as np
import sif_parser

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats.raw import RawFile
from napari_ddm.movie.stack import Calibration, Images, Stack, check_limits
from napari_ddm.text.dates import believable
from napari_ddm.text.units import positive


class _EndsLoudly(io.BufferedReader):
    """A file that raises at its end, where sif_parser would wait for the next word forever."""

    def read(self, size: int | None = -1, /) -> bytes:
        if not (data := super().read(size)) and size:
            raise EOFError("the file ends within its header")
        return data


def read(path: Path) -> Images:
    """Return the file's kinetic series. Its pixel size is that of the sensor, so goes unused."""
    with _EndsLoudly(io.FileIO(path)) as stream:
        info = sif_parser.np_open(stream, lazy="memmap")[1]
    (width, height), count = info["size"], info["NumberOfFrames"]
    if height == 1 or info["NumberOfSubImages"] > 1:
        raise DDMError(f"{path.name} holds spectra or separate tracks. Record in image mode.")
    check_limits(path.name, count, (height, width))
    file, dtype = RawFile(path), np.dtype("<f4")
    offsets = info["offset"] + np.arange(count) * height * width * dtype.itemsize
    # The stamps count microseconds in 32 bits.
    stamps = np.array([info[f"timestamp_of_{frame}"] for frame in range(count)], np.int64)
    times = np.r_[0, np.cumsum(np.diff(stamps) % 2**32)] / 1e6
    calibration = Calibration(
        "the SIF header",
        interval=positive(info["StackCycleTime"]) or positive(info["CycleTime"]),
        timestamps=times.take,
        pixel_aspect=info["ybin"] / info["xbin"],
        started=believable(info.get("ExperimentTime")),
    )

    def take(planes: np.ndarray) -> np.ndarray:
        return file.frames(offsets[planes], (height, width), dtype)

    stack = Stack({"time": count}, (height, width), dtype, take, calibration)
    return {"": lambda: stack}
