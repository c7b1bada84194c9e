"""The NetCDF files in which PyDDM saves a DDM matrix, with k in rad/µm and lags in s.

The ring averages are "ddm_matrix" and the whole plane "ddm_matrix_full"; in early versions they
were "ravs" and "ddm_matrix". A saved fit holds the former as "ddm_matrix_data". Without its
metadata, PyDDM takes the pixel size and the frame rate as 1.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.importing.matrix import Matrix, are_whole, calibrated
from napari_ddm.importing.questions import PER_PIXEL, Answers
from napari_ddm.messages.of_files import RINGS_BY_INNER_EDGE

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
        power = _find(variables, ("avg_image_ft", "av_fft_offrame"), "q")
        plane, early = _find(variables, _PLANES, "lagtime", "q_y", "q_x"), "ravs" in variables
    matrix = Matrix(k, tau, g, power=None if power is None else 2 * power)
    if answers.mask_axes():
        if plane is None:
            raise DDMError(
                f"{path.name} holds ring averages alone, so the k axes can't be left out of them. "
                "Open the _ddmmatrix.nc file, or the movie."
            )
        matrix = _without_axes(plane, k, tau)
    elif plane is not None:
        matrix = replace(matrix, k=_true_k(plane, matrix))
    elif not early:
        doubt = RINGS_BY_INNER_EDGE.saying(
            f"Since May 2023 PyDDM labels each ring with its inner edge, which raises D by 1/n at "
            f"ring n. {path.name} does not show whether it did: open the _ddmmatrix.nc file."
        )
        matrix = replace(matrix, warnings=(doubt,))
    # N pixels that are 1 wide give N/2 rings, 2π/N apart; binning makes them a whole number wide.
    width = np.pi / (k[1] * len(k)) if len(k) > 1 and k[1] > 0 else 0.5
    per_pixel = np.isclose(width, np.rint(width) if are_whole(tau) else 1)
    return calibrated(matrix, answers, PER_PIXEL if per_pixel else "1/um")


def _radii(plane: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the row, column and radius of each mode of the centred `plane`, in rings."""
    height, width = plane.shape[1:]
    row, column = np.mgrid[-(height // 2) : (height + 1) // 2, -(width // 2) : (width + 1) // 2]
    # Its k counts in steps of 2π / height, whatever the width.
    return row, column, np.hypot(row, column * height / width)


def _ring_means(values: np.ndarray, ring: np.ndarray, kept: np.ndarray, count: int) -> np.ndarray:
    """Return the means of `values` (n, y, x) over the `kept` modes of each ring, as (ring, n)."""
    kept = kept & (ring < count)
    sums = np.array([np.bincount(ring[kept], each[kept], count) for each in values])
    return np.asarray(sums / np.maximum(np.bincount(ring[kept], minlength=count), 1)).T


def _true_k(plane: np.ndarray, matrix: Matrix) -> np.ndarray:
    """Return the k of the rings, whether they lie around their labels or begin at them.

    Versions differ in that, and in the axes that they leave out, so each way is tried on the plane.
    """
    row, column, radius = _radii(plane)
    masks = (np.full(row.shape, True), column != 0, (row != 0) & (column != 0))

    def misfit(way: tuple[np.ndarray, np.ndarray]) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.log(_ring_means(plane, *way, len(matrix.k)) / matrix.g)[2:]
        # Modes that were set to 0 rather than left out scale a whole ring.
        return float(np.nan_to_num(np.median(ratio.std(axis=1)), nan=np.inf))

    around, from_edge = (
        min(((rule(radius).astype(int), kept) for kept in masks), key=misfit)
        for rule in (np.rint, np.floor)
    )
    if len(matrix.k) < 3 or misfit(around) <= misfit(from_edge):
        return matrix.k
    return matrix.k[1] * _ring_means(radius[None], *from_edge, len(matrix.k))[:, 0]


def _without_axes(plane: np.ndarray, k: np.ndarray, tau: np.ndarray) -> Matrix:
    """Average the centred `plane` over PyDDM's own rings, less the modes with kx or ky = 0."""
    row, column, radius = _radii(plane)
    ring, kept = np.rint(radius).astype(int), (row != 0) & (column != 0)
    modes = np.bincount(ring[kept], minlength=len(k))[: len(k)]
    return Matrix(k, tau, _ring_means(plane, ring, kept, len(k)), modes)
