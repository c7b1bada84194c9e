"""Axis names and calibration from the attributes of HDF5 and Zarr arrays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from napari_ddm.movie.stack import Calibration
from napari_ddm.text.units import micrometres, positive, seconds


def _text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def stated_axes(attributes: Mapping[str, Any], count: int) -> list[str] | None:
    """Return the axis labels in xarray's attribute, or in one such as axes="TYX"."""
    for key in ("_ARRAY_DIMENSIONS", "DIMENSION_LABELS", "axes", "dims"):
        value = attributes.get(key, ())
        labels = _text(value) if isinstance(value, str | bytes) else np.ravel(value).tolist()
        if len(labels) == count:
            return [_text(label) for label in labels]
    return None


def stated_calibration(attributes: Mapping[str, Any]) -> Calibration:
    """Return the calibration in attributes that state their unit; a bare number is not used."""
    width = height = interval = None
    for key, value in attributes.items():
        quantity, _, unit = key.lower().rpartition("_")
        if f"{key}_unit" in attributes:
            quantity, unit = key.lower(), attributes[f"{key}_unit"]
        if quantity == "pixel_size":
            width = height = micrometres(value, unit)
        elif quantity == "frame_interval":
            interval = seconds(value, unit)
    if interval is None and (rate := positive(attributes.get("fps"))):
        interval = 1 / rate
    calibration = Calibration("the array's attributes", width, height, interval)
    # The convention of Fiji's HDF5 plugin and ilastik: (z, y, x).
    if width is None and len(element := np.ravel(attributes.get("element_size_um", ()))) > 1:
        return replace(
            calibration, pixel_width=positive(element[-1]), pixel_height=positive(element[-2])
        )
    return calibration
