"""Opens what other DDM programs saved, by its content. Nothing is ever unpickled."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.importing import ddmsoft, fastddm, matlab, pyddm
from napari_ddm.importing.matrix import Matrix, tidied
from napari_ddm.importing.questions import Answers
from napari_ddm.importing.table import TABLE_SUFFIXES, read_table
from napari_ddm.importing.variables import find_matrix
from napari_ddm.messages.of_files import ANSWERS_UNUSED
from napari_ddm.movie.identity import files_identity, path_identity
from napari_ddm.text.phrases import listing

FOREIGN_SUFFIXES = (".nc", ".ddm", ".mat", ".npz", ".npy")
_NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02")
_PICKLES = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
# Lags that were written with three digits are multiples of the first to within this share.
_ROUNDED = 0.01


def holds_dicf(path: Path) -> bool:
    """Return whether `path` is named like a DICF. A .npy file is one unless it has frames."""
    suffix = path.suffix.lower()
    if suffix != ".npy" or ddmsoft.file_set(path):
        return suffix in (*FOREIGN_SUFFIXES, *TABLE_SUFFIXES)
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except (OSError, ValueError):
        return False
    return array.ndim == 2 and array.dtype.kind == "f"


def read_foreign(path: Path, given: Mapping[str, Any]) -> DICF | None:
    """Return the DICF in another program's file, or None if it is of no kind that is known."""
    answers = Answers(path.name, given)
    matrix = _read(path, answers)
    if matrix is None:
        return None
    frames = answers.frames()
    if "mask_axes" in (unused := answers.unused()):
        raise DDMError(
            f"{path.name} holds ring averages alone, so the k axes can't be left out of them. "
            "Compute the DICF from the movie with mask_axes."
        )
    warnings = matrix.warnings
    if unused:
        warnings += (
            ANSWERS_UNUSED.saying(
                f"{path.name} has its own axes, so {listing(unused)} had no effect."
            ),
        )
    source = {"kind": "table", **path_identity(path)}
    if _in_set(path):
        source |= files_identity(ddmsoft.file_set(path), named=False)
    if answers.used:
        source["options"] = answers.used
    dicf = DICF(
        matrix.k,
        matrix.tau,
        matrix.g,
        name=path.name,
        modes=matrix.modes,
        power=matrix.power,
        source=source,
        warnings=warnings,
    )
    return dicf if frames is None else _of_frames(dicf, frames)


def _of_frames(dicf: DICF, frames: int) -> DICF:
    """Return `dicf` as the mean over all pairs of so many frames, and over whole rings."""
    lags = dicf.tau / dicf.tau[0]
    whole = np.rint(lags)
    if len(dicf.k) < 2 or (np.abs(lags - whole) > _ROUNDED * lags).any():
        raise DDMError(
            f"{dicf.name} has one k only, or lags that are no multiples of the first, so its "
            "noise does not follow from a number of frames. Open it without that."
        )
    if whole[-1] >= frames:
        raise DDMError(
            f"{dicf.name} has lags of up to {whole[-1]:.0f} frames, which {frames} frames can't "
            "give. Check that number, or leave it out if the file joins several movies."
        )
    modes = 2 * np.pi * dicf.k / np.median(np.diff(dicf.k)) if dicf.modes is None else dicf.modes
    return replace(dicf, modes=modes, block_g=dicf.g[None], block_pairs=(frames - whole)[None])


def _in_set(path: Path) -> bool:
    """A table that merely has such a name is no part of a set of ddmsoft's."""
    files = ddmsoft.file_set(path)
    return bool(files) and (path.suffix == ".npy" or sum(file.is_file() for file in files) > 1)


def _read(path: Path, answers: Answers) -> Matrix | None:
    with path.open("rb") as stream:
        start = stream.read(6)
    suffix = path.suffix.lower()
    if start.startswith(_PICKLES):
        raise DDMError(
            f"{path.name} is a Python pickle, which could run any code and is never opened. Load "
            "it in the program that made it, and save q, tau and the matrix with numpy.savez."
        )
    if suffix in TABLE_SUFFIXES and not _in_set(path) and not start.startswith(_NETCDF):
        return read_table(path, answers)
    matrix = _read_binary(path, start, answers)
    return matrix and tidied(matrix, path.name)


def _read_binary(path: Path, start: bytes, answers: Answers) -> Matrix | None:
    suffix = path.suffix.lower()
    if _in_set(path):
        return ddmsoft.read(path, answers)
    if suffix == ".mat":
        return find_matrix(matlab.read_variables(path), answers)
    if start.startswith(_NETCDF):
        return pyddm.read(path, answers)
    if start[:2] in fastddm.BYTE_ORDERS:
        return fastddm.read(path, answers)
    if suffix in (".npy", ".npz"):
        return find_matrix(_numpy_arrays(path), answers)
    return None


def _numpy_arrays(path: Path) -> dict[str, np.ndarray]:
    """Return the plain arrays. A pickled one beside them, such as a header, is left unread."""
    arrays: dict[str, np.ndarray] = {}
    try:
        if path.suffix.lower() == ".npy":
            return {"g": np.load(path, allow_pickle=False)}
        with np.load(path, allow_pickle=False) as archive:
            pickled = None
            for name in archive:
                try:
                    arrays[name] = archive[name]
                except ValueError as error:
                    pickled = error
        if pickled and ("pickle" not in str(pickled) or all(a.ndim < 2 for a in arrays.values())):
            raise pickled
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        raise DDMError(
            f"{path.name} is damaged, or holds pickled objects, which could run any code and are "
            "never opened. Save q, tau and the matrix as plain arrays with numpy.savez."
        ) from error
    return arrays
