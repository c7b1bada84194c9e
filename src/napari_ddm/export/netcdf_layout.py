"""Where each field of a result stands in a NetCDF4 file: arrays as variables, all else beside.

The layout follows the dataclasses, so renaming or removing a field makes a new format version.
"""

import json
from collections.abc import Collection
from dataclasses import fields
from typing import Any, TypeVar

import h5py
import numpy as np
from h5netcdf import Group

from napari_ddm.dicf.dicf import DICF
from napari_ddm.estimate import Estimate
from napari_ddm.export.json_data import json_data, restored
from napari_ddm.export.results import Result, encoded
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.messages.warning import restored_warnings, warning_details
from napari_ddm.scans.scan import AXIS_UNITS, Scan, Series
from napari_ddm.tracking.tracks import Tracks

Record = TypeVar("Record")

# The dimensions, unit and long name of the arrays of `DICF`, `Curves` and `Tracks`.
_ARRAYS = {
    "k": (("k",), "rad/µm", "wave number"),
    "tau": (("tau",), "s", "lag"),
    "g": (("k", "tau"), "counts²", "differential image correlation function"),
    "modes": (("k",), "1", "Fourier modes in the ring"),
    "power": (("k",), "counts²", "g of frames that have nothing in common"),
    "frame_times": (("frame",), "frame intervals", "time of each frame; NaN if spoiled"),
    "block_g": (("block", "k", "tau"), "counts²", "g of each stretch of the movie"),
    "block_pairs": (("block", "tau"), "1", "frame pairs behind block_g"),
    "model": (("k", "tau"), "1", "fitted intermediate scattering function"),
    "amplitude": (("k",), "counts²", "amplitude A"),
    "noise": (("k",), "counts²", "noise B"),
    "nodes": (("k", "node"), "rad/µm", "wave numbers at which the model is evaluated"),
    "weights": (("k", "tau"), "1/counts²", "weight of each residual of g"),
    "data": (("row", "column"), "pixel", "cell, frame, y and x"),
    "in_focus": (("row",), "1", "whether the cell is measured"),
    "in_census": (("row",), "1", "whether the cell is counted"),
    "speeds": (("row",), "µm/s", "speed of the cell; NaN while it does not swim"),
    "times": (("frame",), "frame intervals", "time of each frame; NaN if not looked at"),
    "ignored": (("object", "axis"), "pixel", "y and x of what is no cell"),
}
_NATIVE = (str, int, float)
_DETAILS, _TRACKS = "warning_details", "tracks"
VERSION = "software_version"


def write_result(root: Group, result: Result) -> None:
    """Put the main content of `result` in `root`, and a fit's data in groups below it."""
    if isinstance(result, DICF):
        _write_fields(root, result)
    elif isinstance(result, Scan):
        _write_fields(root, result, ("axes", "parameters"))
        _write_series(root, result)
    else:
        _write_fields(root, result, ("parameters", "derived", "dicfs", "curves", "tracks"))
        _write_estimates(root, result.estimates, result.derived, result.k)
        if result.tracks is not None:
            _write_fields(group := root.create_group(_TRACKS), result.tracks, ("numbers",))
            _write_estimates(group, result.tracks.numbers, (), np.empty(0))
        for index, dicf in enumerate(result.dicfs):
            _write_fields(root.create_group(f"dicf_{index}"), dicf)
        for curves in result.curves:
            _write_fields(root.create_group(f"curves_{curves.index}"), curves)


def read_result(root: Group, kind: str) -> Result:
    """Return the result whose class is called `kind`."""
    if kind == DICF.__name__:
        return _read_fields(root, DICF)
    if kind == Scan.__name__:
        return _read_fields(root, Scan, **_read_series(root))
    indices = range(sum(name.startswith("dicf_") for name in root.groups))
    fitted = [name for index in indices if (name := f"curves_{index}") in root.groups]
    return _read_fields(
        root,
        FitResult,
        **_read_estimates(root),
        dicfs=tuple(_read_fields(root[f"dicf_{index}"], DICF) for index in indices),
        curves=tuple(_read_fields(root[name], Curves) for name in fitted),
        tracks=_read_tracks(root[_TRACKS]) if _TRACKS in root.groups else None,
    )


def _read_tracks(group: Group) -> Tracks:
    return _read_fields(group, Tracks, numbers=_read_estimates(group)["parameters"])


def _text(text: str) -> str:
    return encoded(text).decode().replace("\0", "\\u0000")


def _write_array(group: Group, name: str, dims: tuple[str, ...], values: Any, **attrs: str) -> None:
    values = np.asarray(values)
    for dim, size in zip(dims, values.shape, strict=True):
        if dim not in group.dimensions:
            group.dimensions[dim] = size
    if values.dtype.kind == "U":
        variable = group.create_variable(name, dims, h5py.string_dtype())
        variable[...] = np.array([_text(text) for text in values.tolist()], object)
    else:
        if values.dtype == bool:
            values, attrs["dtype"] = values.astype(np.int8), "bool"  # xarray's convention
        # The checksum turns a damaged file into an error rather than into other numbers.
        packed = (
            {"compression": "gzip", "compression_opts": 1, "shuffle": True} if "row" in dims else {}
        )
        variable = group.create_variable(name, dims, values.dtype, fletcher32=True, **packed)
        variable[...] = values
    for key, text in attrs.items():
        variable.attrs[key] = _text(text)


def _read_array(group: Group, name: str) -> np.ndarray:
    variable = group.variables[name]
    values = variable[...]
    if values.dtype == object:
        return np.array([v.decode() if isinstance(v, bytes) else v for v in values], object)
    return values.astype(bool) if variable.attrs.get("dtype") == "bool" else values


def _read_text(value: Any) -> str:
    # An empty attribute comes back as bytes or as an empty array, depending on the library.
    return value if isinstance(value, str) else ""


def _write_fields(group: Group, record: Any, elsewhere: Collection[str] = ()) -> None:
    for field in fields(record):
        name, value = field.name, getattr(record, field.name)
        if name in elsewhere or (value is None and field.default is None):
            continue
        if name == "version":
            group.attrs[VERSION] = value
        elif isinstance(value, np.ndarray) or (name in _ARRAYS and field.type not in _NATIVE):
            own = tuple(f"{name}_{axis}" for axis in range(np.ndim(value)))
            dims, unit, label = _ARRAYS.get(name, (own, "", name))
            _write_array(group, name, dims, value, units=unit, long_name=label)
        elif field.type in _NATIVE:
            group.attrs[name] = _text(value) if field.type is str else value
        else:
            group.attrs[name] = _text(json.dumps(json_data(value), ensure_ascii=False))
        if name == "warnings":
            group.attrs[_DETAILS] = _text(json.dumps(warning_details(value), ensure_ascii=False))


def _read_fields(group: Group, kind: type[Record], **values: Any) -> Record:
    for field in fields(kind):  # type: ignore[arg-type]
        name, hint = field.name, field.type
        if name in values:
            continue
        if name == "version":  # up to 0.2, a fit's DICFs had none of their own
            holder = group if VERSION in group.attrs else group.parent
            values[name] = _read_text(holder.attrs[VERSION])
        elif name in group.attrs:
            stored = group.attrs[name]
            if hint in (int, float):
                values[name] = np.asarray(stored).item()
            else:
                text = _read_text(stored)
                values[name] = text if hint is str else restored(hint, json.loads(text))
        elif name in group.variables:
            values[name] = _read_array(group, name)
    if _DETAILS in group.attrs:
        details = json.loads(group.attrs[_DETAILS])
        values["warnings"] = restored_warnings(values["warnings"], details)
    return kind(**values)


def _write_estimates(
    root: Group, rows: dict[str, Estimate], derived: Collection[str], k: np.ndarray
) -> None:
    """Write a table with one row per quantity and one variable per field of `Estimate`."""
    _write_array(root, "parameter", ("parameter",), list(rows))
    for field in fields(Estimate):
        column = [getattr(estimate, field.name) for estimate in rows.values()]
        if field.name not in ("jackknife", "model_range", "other"):
            _write_array(root, field.name, ("parameter",), column)
    ranges = [estimate.model_range or (np.nan, np.nan) for estimate in rows.values()]
    about = {"comment": "low and high; NaN where no variant applies"}
    _write_array(root, "model_range", ("parameter", "end"), ranges, **about)
    _write_array(root, "derived", ("parameter",), [name in derived for name in rows])
    if len(k):
        samples = [p.jackknife if len(p.jackknife) else k * np.nan for p in rows.values()]
        _write_array(root, "left_out_k", ("band",), k, units="rad/µm")
        about = {"long_name": "estimate with one band of k left out", "coordinates": "left_out_k"}
        _write_array(root, "jackknife", ("parameter", "band"), samples, **about)


def _read_estimates(root: Group) -> dict[str, dict[str, Estimate]]:
    names = [field.name for field in fields(Estimate) if field.name in root.variables]
    columns = {name: _read_array(root, name).tolist() for name in names}
    tables: dict[str, dict[str, Estimate]] = {"parameters": {}, "derived": {}}
    derived = _read_array(root, "derived")
    for row, name in enumerate(_read_array(root, "parameter")):
        values = {field: column[row] for field, column in columns.items()}
        samples = np.array(values.pop("jackknife", []))
        ends = tuple(values.pop("model_range", [np.nan]))
        values["model_range"] = None if np.isnan(ends[0]) else ends
        tables["derived" if derived[row] else "parameters"][name] = Estimate(
            **values, jackknife=np.empty(0) if np.isnan(samples).all() else samples
        )
    return tables


def _write_series(root: Group, scan: Scan) -> None:
    dims = tuple(scan.axes)
    root.attrs["axes"] = json.dumps(dims)
    root.attrs["parameters"] = json.dumps(list(scan.parameters))
    for name, axis in scan.axes.items():
        _write_array(root, name, (name,), axis, units=AXIS_UNITS[name])
    for name, series in scan.parameters.items():
        about = {"units": series.unit or "1", "comment": "NaN where not determined"}
        _write_array(root, name, dims, series.value, long_name=series.label, **about)
        _write_array(root, f"{name}_error", dims, series.error, **about)


def _read_series(root: Group) -> dict[str, Any]:
    def series(name: str) -> Series:
        attrs = root.variables[name].attrs
        unit = "" if attrs["units"] == "1" else attrs["units"]
        value, error = _read_array(root, name), _read_array(root, f"{name}_error")
        return Series(value, error, unit, _read_text(attrs["long_name"]))

    return {
        "axes": {name: _read_array(root, name) for name in json.loads(root.attrs["axes"])},
        "parameters": {name: series(name) for name in json.loads(root.attrs["parameters"])},
    }
