"""ddmsoft's sets of three files: the matrix (lag, ring), its lags in s, and its k in 1/m."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.importing.matrix import Matrix, calibrated
from napari_ddm.importing.questions import Answers
from napari_ddm.messages.of_files import RINGS_BY_INNER_EDGE
from napari_ddm.text.phrases import listing

_ENDINGS = ("_DDM_matrix", "_deltaTs", "_QS")


def file_set(path: Path) -> list[Path]:
    """Return the three files of which `path` is named as one, or nothing if it is not."""
    for ending in _ENDINGS:
        if path.suffix in (".npy", ".csv") and path.stem.endswith(ending):
            stem = path.stem.removesuffix(ending)
            return [path.with_name(stem + each + path.suffix) for each in _ENDINGS]
    return []


def read(path: Path, answers: Answers) -> Matrix:
    """Return the matrix of the set that `path` belongs to."""
    files = file_set(path)
    if absent := [file.name for file in files if not file.is_file()]:
        raise DDMError(
            f"{path.name} is one of ddmsoft's three files, and {listing(absent)} must lie "
            "beside it. Copy the whole ddm_matrices folder."
        )
    g, tau, k = (
        np.load(file, allow_pickle=False) if file.suffix == ".npy" else np.loadtxt(file)
        for file in files
    )
    if g.shape != (tau.size, k.size):
        raise DDMError(
            f"{files[0].name} has shape {g.shape}, but its set has {tau.size} lags and {k.size} "
            "values of k. Copy all three files from the same analysis."
        )
    matrix = Matrix(k.ravel().astype(float), tau.ravel().astype(float), g.T)
    # ddmsoft asks for the pixel size in m, but computes with whatever it is given.
    in_metres = np.nanmax(k) > 1e4
    matrix = replace(matrix, k=matrix.k * 1e-6) if in_metres else calibrated(matrix, answers)
    if k.min() > 0:  # since 2021 it saves the rings' centres
        return matrix
    note = RINGS_BY_INNER_EDGE.saying(
        f"ddmsoft labels each ring of {files[0].name} with its inner edge, which raises D by "
        "1/n at ring n: 5% at ring 20. k is kept as saved; the movie itself gives a better value."
    )
    return replace(matrix, warnings=(*matrix.warnings, note))
