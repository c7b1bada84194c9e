"""Save and load results as versioned NetCDF4 files that plain xarray opens."""

import io
import re
from pathlib import Path
from typing import Any

import h5netcdf
import h5py

from napari_ddm import __version__
from napari_ddm.errors import DDMError
from napari_ddm.export.atomic import FilePath, patiently, write_bytes
from napari_ddm.export.netcdf_layout import VERSION, read_result, write_result
from napari_ddm.export.results import Result, check_result, stored_form
from napari_ddm.export.sources import with_file_names
from napari_ddm.importing.foreign import holds_dicf, read_foreign
from napari_ddm.importing.table import TABLE_SUFFIXES
from napari_ddm.measurement import Measurement
from napari_ddm.movie.stack import reading

SUFFIX, EXPERIMENT_SUFFIX = ".ddm.nc", ".ddm.json"
BATCH_TABLE, BATCH_RESULTS, BATCH_EXPERIMENT = "summary.csv", "results", f"batch{EXPERIMENT_SUFFIX}"
FORMAT_VERSION = 1
_SOFTWARE = "napari-ddm"


class NewerFileError(DDMError):
    """A later release has saved a file in a form that this one can't read."""

    def __init__(self, path: Path, version: object) -> None:
        super().__init__(
            f"{path.name} was saved by a newer napari-ddm ({version}), and holds what this one "
            f"({__version__}) does not know. Update it with: pip install --upgrade napari-ddm"
        )


def save(result: Result | Measurement, path: FilePath, *, overwrite: bool = False) -> None:
    """Save a DICF, a fit with its DICFs, or a scan, with its settings and source.

    Of a `Measurement` it saves the fit, from which `Measurement.of` makes it again.

    The file appears whole or not at all, and replaces an existing one only with `overwrite`.
    By convention its name ends in ".ddm.nc". It names the movies' files, but not their folders.

    Examples:
        >>> import napari_ddm as ddm
        >>> dicf = ddm.compute_dicf(ddm.simulate(size=32, frames=50))
        >>> ddm.save(dicf, "cells.ddm.nc")
        >>> bool((ddm.load("cells.ddm.nc").g == dicf.g).all())
        True
    """
    check_result(result := stored_form(result))
    # Built in memory, because HDF5 copes badly with full disks and with locks on network drives.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as root:
        root.attrs["software"] = _SOFTWARE
        root.attrs["format_version"] = FORMAT_VERSION
        root.attrs["content"] = type(result).__name__
        write_result(root, with_file_names(result))
    write_bytes(buffer.getvalue(), path, overwrite=overwrite)


def is_result_file(path: Path) -> bool:
    """Return whether `path` is something that `load` reads, rather than a movie."""
    return not path.is_dir() and holds_dicf(path)


def load(path: FilePath, **answers: Any) -> Result:
    """Load what `save` wrote, or a DICF from PyDDM, fastddm, ddmsoft, MATLAB, NumPy or a table.

    Where another program's file lacks something, such as `pixel_size` (µm) or `frame_interval` (s),
    the error names the keywords to give as `answers`. `mask_axes=True` leaves the cross on the k
    axes out of a PyDDM matrix.

    Examples:
        >>> import napari_ddm as ddm
        >>> _ = Path("g.csv").write_text("tau (ms),0.5,1\\n10,1.0,4.0\\n20,2.0,7.0\\n")
        >>> dicf = ddm.load("g.csv")
        >>> dicf.k.tolist(), dicf.tau.tolist()
        ([0.5, 1.0], [0.01, 0.02])
    """
    path = Path(path).expanduser()
    with reading(str(path)):
        refuse_experiment(path)
        if not path.is_file():
            raise DDMError(f"There is no file {path}. Check the name and the folder.")
        result = _read_own(path) or read_foreign(path, answers)
    if result is None:
        raise DDMError(
            f"{path.name} is not a result saved by napari-ddm, or is damaged. Give a {SUFFIX} "
            "file, a DICF from PyDDM, fastddm, ddmsoft or MATLAB, or a table of g(k, τ) ending in "
            f"{', '.join(TABLE_SUFFIXES)}."
        )
    return result


def refuse_experiment(path: Path) -> None:
    """Say how to open a saved experiment or a batch's output, where one result was wanted."""
    folder = path.parent if path.name == BATCH_TABLE else path
    is_batch = (folder / BATCH_EXPERIMENT).is_file() or (
        (folder / BATCH_TABLE).is_file() and (folder / BATCH_RESULTS).is_dir()
    )
    if is_batch or path.name.lower().endswith(EXPERIMENT_SUFFIX):
        raise DDMError(
            f"{path.name} is an experiment, of many samples. Open it in napari, or in Python with "
            f"ddm.Experiment.open({str(path)!r})."
        )


def is_whole(path: Path) -> bool:
    """Return whether a saved result is there at its full length, without reading its content."""
    try:
        with path.open("rb") as stream, h5py.File(stream, "r"):
            return True
    except OSError:
        return False


def _read_own(path: Path) -> Result | None:
    with patiently(lambda: path.open("rb")) as stream:
        if stream.read(4) != b"\x89HDF":
            return None
        version = None
        try:
            with h5netcdf.File(stream, "r") as root:
                if root.attrs.get("software") != _SOFTWARE:
                    return None
                version = root.attrs.get(VERSION)
                if int(root.attrs["format_version"]) > FORMAT_VERSION:
                    raise NewerFileError(path, version)
                return read_result(root, root.attrs["content"])
        except NewerFileError:
            raise
        except Exception as error:
            if is_newer(version):
                raise NewerFileError(path, version) from error
            if isinstance(error, DDMError):
                raise
            raise DDMError(
                f"{path.name} is damaged or truncated ({error}). Copy it again, or repeat "
                "the analysis."
            ) from error


def is_newer(version: object) -> bool:
    """Return whether a file's `version` is a later release than this one."""
    theirs, ours = (re.findall(r"\d{1,9}", str(each))[:3] for each in (version, __version__))
    return [*map(int, theirs)] > [*map(int, ours)]
