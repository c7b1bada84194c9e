"""The azimuthal averages that fastddm saves as .aa.ddm.

A header of 64 bytes holds the byte order ("LL" or "BB"), the kind of content, the format's version,
the float type, and the numbers of rings, lags and further columns (power spectrum and variance).
The file ends with the offsets of its arrays, that of g last. It records no units.
"""

import struct
from pathlib import Path

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.importing.matrix import Matrix, calibrated
from napari_ddm.importing.questions import Answers

BYTE_ORDERS = {b"LL": "<", b"BB": ">"}
_AZIMUTHAL_AVERAGE = 22
_NEWEST_VERSION = (0, 3)
_HEADER = "2xHBBcQQQ"


def read(path: Path, answers: Answers) -> Matrix:
    """Return the image structure function of a saved `AzimuthalAverage`."""
    with path.open("rb") as stream:
        head = stream.read(64)
        order = BYTE_ORDERS[head[:2]]
        content, major, minor, code, rings, lags, extra = struct.unpack_from(order + _HEADER, head)
        if content != _AZIMUTHAL_AVERAGE:
            raise DDMError(
                f"{path.name} is from fastddm, but is no azimuthal average of the structure "
                "function. Save fastddm.azimuthal_average(...) and open that .aa.ddm file."
            )
        if (major, minor) > _NEWEST_VERSION:
            raise DDMError(
                f"{path.name} has fastddm's format {major}.{minor}, which is newer than this "
                "napari-ddm knows. Update napari-ddm, or export k, tau and data as a table."
            )
        data = head + stream.read()
    # Version 0.1 had no errors, and so one offset less.
    count = 4 if (major, minor) == (0, 1) else 5
    _, at_tau, at_k, *_, at_g = struct.unpack(f"{order}{count}Q", data[-8 * count :])
    dtype = np.dtype(order + {b"d": "f8", b"f": "f4"}[code])
    if at_g != len(head) or at_tau != at_k + rings * dtype.itemsize:
        raise ValueError("its offsets do not match its header")

    def array(offset: int, size: int) -> np.ndarray:
        return np.frombuffer(data, dtype, size, offset).astype(float)

    table = array(at_g, rings * (lags + extra)).reshape(rings, -1)
    power = 2 * table[:, lags] if extra else None
    matrix = Matrix(array(at_k, rings), array(at_tau, lags), table[:, :lags], power=power)
    return calibrated(matrix, answers)
