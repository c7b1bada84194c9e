"""The NetCDF files in which PyDDM saves a DDM matrix, with k in rad/µm and lags in s.

The ring averages are "ddm_matrix" and the whole plane "ddm_matrix_full"; in early versions they
were "ravs" and "ddm_matrix". A saved fit holds the former as "ddm_matrix_data".
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.importing.matrix import Matrix
from napari_ddm.importing.questions import Answers

_RINGS = ("ravs", "ddm_matrix", "ddm_matrix_data")
_PLANES = ("ddm_matrix_full", "ddm_matrix")


@contextmanager
def _variables(path: Path) -> Iterator[Mapping[str, Any]]:
    with path.open("rb") as stream:
        classic = stream.read(3) == b"CDF"
        stream.seek(0)
        # xarray writes the classic format where no NetCDF4 library is installed.
        if classic:
            from scipy.io import netcdf_file

        with netcdf_file(stream, mmap=False) if classic else h5netcdf.File(stream, "r") as root:
            yield root.variables


def _find(variables: Mapping[str, Any], names: tuple[str, ...], *dims: str) -> np.ndarray | None:
    """Return the first of `names` that has these dimensions, in their order."""
    for name in names:
        if name in variables and sorted(own := variables[name].dimensions) == sorted(dims):
            return np.asarray(variables[name][:], float).transpose([own.index(d) for d in dims])
    return None


def read(path: Path, answers: Answers) -> Matrix | None:
    """Return the ring averages, or None if the file is not PyDDM's."""
    with _variables(path) as variables:
        g = _find(variables, _RINGS, "q", "lagtime")
        k, tau = _find(variables, ("q",), "q"), _find(variables, ("lagtime",), "lagtime")
        if g is None or k is None or tau is None:
            return None
        if not answers.mask_axes():
            power = _find(variables, ("avg_image_ft", "av_fft_offrame"), "q")
            return Matrix(k, tau, g, power=None if power is None else 2 * power)
        plane = _find(variables, _PLANES, "lagtime", "q_y", "q_x")
    if plane is None:
        raise DDMError(
            f"{path.name} holds ring averages alone, so the k axes can't be left out of them. "
            "Open the _ddmmatrix.nc file, or the movie."
        )
    return _without_axes(plane, k, tau)


def _without_axes(plane: np.ndarray, k: np.ndarray, tau: np.ndarray) -> Matrix:
    """Average the centred `plane` over PyDDM's own rings, less the modes with kx or ky = 0."""
    height, width = plane.shape[1:]
    row, column = np.ogrid[-(height // 2) : (height + 1) // 2, -(width // 2) : (width + 1) // 2]
    # Its k counts in steps of 2π / height, whatever the width.
    ring = np.rint(np.hypot(row, column * height / width)).astype(int)
    kept = (row != 0) & (column != 0) & (ring < len(k))
    modes = np.bincount(ring[kept], minlength=len(k))
    sums = np.array([np.bincount(ring[kept], each[kept], len(k)) for each in plane])
    return Matrix(k, tau, (sums / np.maximum(modes, 1)).T, modes)
