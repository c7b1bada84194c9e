"""Save and load results as versioned NetCDF4 files that plain xarray opens."""

import io
from pathlib import Path
from typing import Any

import h5netcdf

from napari_ddm import __version__
from napari_ddm.errors import DDMError
from napari_ddm.export.atomic import FilePath, write_bytes
from napari_ddm.export.netcdf_layout import read_result, write_result
from napari_ddm.export.results import Result, check_result
from napari_ddm.importing.foreign import holds_dicf, read_foreign
from napari_ddm.importing.table import TABLE_SUFFIXES
from napari_ddm.movie.stack import reading

SUFFIX = ".ddm.nc"
FORMAT_VERSION = 1
_SOFTWARE = "napari-ddm"


def save(result: Result, path: FilePath, *, overwrite: bool = False) -> None:
    """Save a DICF, a fit with its DICFs, or a scan, with its settings and source.

    The file appears whole or not at all, and replaces an existing one only with `overwrite`.
    By convention its name ends in ".ddm.nc".

    Examples:
        >>> import napari_ddm as ddm
        >>> dicf = ddm.compute_dicf(ddm.simulate(size=32, frames=50))
        >>> ddm.save(dicf, "cells.ddm.nc")
        >>> bool((ddm.load("cells.ddm.nc").g == dicf.g).all())
        True
    """
    check_result(result)
    # Built in memory, because HDF5 copes badly with full disks and with locks on network drives.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as root:
        root.attrs["software"] = _SOFTWARE
        root.attrs["software_version"] = __version__
        root.attrs["format_version"] = FORMAT_VERSION
        root.attrs["content"] = type(result).__name__
        write_result(root, result)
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


def _read_own(path: Path) -> Result | None:
    with path.open("rb") as stream:
        if stream.read(4) != b"\x89HDF":
            return None
        try:
            with h5netcdf.File(stream, "r") as root:
                if root.attrs.get("software") != _SOFTWARE:
                    return None
                _check_version(path, root)
                return read_result(root, root.attrs["content"])
        except DDMError:
            raise
        except Exception as error:
            raise DDMError(
                f"{path.name} is damaged or truncated ({error}). Copy it again, or repeat "
                "the analysis."
            ) from error


def _check_version(path: Path, root: h5netcdf.File) -> None:
    if (version := int(root.attrs["format_version"])) > FORMAT_VERSION:
        raise DDMError(
            f"{path.name} was saved by a newer napari-ddm ({root.attrs.get('software_version')}, "
            f"format {version}); this one ({__version__}) reads formats up to {FORMAT_VERSION}. "
            "Update it with: pip install --upgrade napari-ddm"
        )
