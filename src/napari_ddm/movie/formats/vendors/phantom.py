"""Phantom cameras' cine files."""

from pathlib import Path

import numpy as np
from pims import Cine

from napari_ddm.messages.of_files import PACKED_BITS
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.handle import Handle
from napari_ddm.movie.stack import Calibration, Images, Stack, check_limits
from napari_ddm.text.dates import moment_of
from napari_ddm.text.units import positive

_PACKED_TO_10_BITS = 256


def read(path: Path) -> Images:
    """Return the file's one recording. Its "pixels per metre" describe the sensor, so go unused."""
    handle = Handle(lambda: Cine(str(path)), Cine.close)
    with handle.use() as cine:
        check_limits(path.name, len(cine), cine.frame_shape[::-1])
        first = np.asarray(cine[0])
        rate, bits = positive(cine.frame_rate), cine.setup_fields_dict.get("real_bpp")
        start = cine.frame_time_stamps[0][0]
        times = [(whole - start).total_seconds() + part for whole, part in cine.frame_time_stamps]
        ends = np.array(cine.image_locations) + cine.bitmapinfo_dict["bi_image_size"]
        packed = cine.bitmapinfo_dict["bi_compression"] == _PACKED_TO_10_BITS

    def take(planes: np.ndarray) -> np.ndarray:
        with handle.use() as cine:
            return np.stack([np.asarray(cine[plane]) for plane in planes.tolist()])

    warnings: tuple[NamedWarning, ...] = ()
    if packed:
        warnings = (
            PACKED_BITS.saying(
                f"{path.name} is packed to 10 bits, so its values are not proportional to "
                "intensity. That matters only at high contrast; to avoid it, save the file "
                "unpacked."
            ),
        )
    calibration = Calibration(
        "the cine header",
        interval=1 / rate if rate else None,
        timestamps=np.array(times).take,
        bits=10 if packed else bits,
        started=moment_of(start),
    )
    present = ends < path.stat().st_size
    stack = Stack(
        {"time": len(ends)},
        first.shape,
        first.dtype,
        take,
        calibration,
        warnings,
        present=None if present.all() else present,
    )
    return {"": lambda: stack}
