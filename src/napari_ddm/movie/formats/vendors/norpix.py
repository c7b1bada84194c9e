"""Norpix StreamPix sequences, uncompressed."""

from contextlib import closing
from pathlib import Path

import numpy as np
from pims import NorpixSeq

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats.video.raw_avi import truncation_warning
from napari_ddm.movie.handle import Handle
from napari_ddm.movie.stack import Calibration, Images, Stack, check_limits
from napari_ddm.text.dates import believable
from napari_ddm.text.units import positive

# The samples per pixel of each image format: grey, raw Bayer, BGR, RGB and BGRx.
_SAMPLES = {100: 1, 101: 1, 200: 3, 400: 3, 500: 4}


def read(path: Path) -> Images:
    """Return the file's one recording. Its header's rate is only a suggestion for playing it."""
    try:
        with closing(NorpixSeq(str(path), as_raw=True)) as file:
            header, count = file.header_dict, len(file)
    except OSError as error:
        if "uncompressed" not in str(error):
            raise
        header, count = {}, 0
    samples = _SAMPLES.get(header.get("image_format", 0))
    if samples is None or header["bit_depth"] not in (8 * samples, 16 * samples):
        raise DDMError(f"{path.name} is compressed or packed. Export it from StreamPix as TIFF.")
    height, width = header["height"], header["width"]
    check_limits(path.name, count, (height, width))
    dtype = np.dtype("u1" if header["bit_depth"] == 8 * samples else "<u2")
    shape = (height, width, samples) if samples > 1 else (height, width)
    handle = Handle(lambda: NorpixSeq(str(path), as_raw=True), NorpixSeq.close)

    def take(planes: np.ndarray) -> np.ndarray:
        with handle.use() as file:
            rows = np.stack([np.asarray(file.get_frame(plane)) for plane in planes.tolist()])
        # Rows may be padded.
        used = rows.reshape(len(planes), height, -1)[..., : width * samples * dtype.itemsize]
        return np.ascontiguousarray(used).view(dtype).reshape(-1, *shape)

    with handle.use() as file:
        zero = file.get_time_float(0)

    def timestamps(planes: np.ndarray) -> np.ndarray:
        with handle.use() as file:
            return np.array([file.get_time_float(plane) for plane in planes.tolist()]) - zero

    rate, bits = positive(header["suggested_frame_rate"]), header["bit_depth_real"] or None
    calibration = Calibration(
        "the SEQ header",
        None,
        None,
        rate and 1 / rate,
        timestamps,
        bits=bits,
        started=believable(zero),
    )
    stated = header["allocated_frames"]
    warnings = (truncation_warning(path.name, stated, count),) if stated > count else ()
    # StreamPix may reserve room for more frames than it goes on to record.
    sizes = {"time": min(count, stated or count)}
    stack = Stack(sizes, shape, dtype, take, calibration, warnings)
    return {"": lambda: stack}
