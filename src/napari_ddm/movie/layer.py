"""Stacks from napari image layers and labelled arrays, known only by their attributes."""

from dataclasses import replace
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.movie.arrays import array_stack, name_axes
from napari_ddm.movie.movie import Movie
from napari_ddm.movie.stack import Calibration, Stack
from napari_ddm.text.units import micrometres, seconds


def is_layer(source: object) -> bool:
    """Return whether `source` looks like a napari layer."""
    return all(hasattr(source, name) for name in ("scale", "name", "data"))


def movie_of_layer(layer: Any) -> Movie | None:
    """Return the movie that the layer shows, if it was made from one and still has its data."""
    movie = _original(layer)
    # A duplicated layer has a copy of the dask array, under the same name.
    same = movie is not None and getattr(layer.data, "name", None) == movie.data.name
    return movie if same else None


def _original(layer: Any) -> Movie | None:
    movie = getattr(layer, "metadata", {}).get("ddm_movie")
    return movie if isinstance(movie, Movie) else None


def layer_stack(layer: Any, timestamps: bool = True) -> Stack:
    """Return the stack of an image layer, at full resolution."""
    data = layer.data[0] if getattr(layer, "multiscale", False) else layer.data
    if not (hasattr(layer, "rgb") and hasattr(data, "shape")):
        raise DDMError(f"The layer {layer.name} is not an image. Choose the layer with the movie.")
    count = len(layer.scale)
    units = list(getattr(layer, "units", None) or [None] * count)
    labels = list(getattr(layer, "axis_labels", None) or [""] * count)
    labels = ["time" if seconds(1, u) else label for label, u in zip(labels, units, strict=True)]
    if layer.rgb:
        labels.append("colour")
    names = name_axes(data.shape, labels)
    steps = dict(zip(names, zip(np.abs(layer.scale), units, strict=True), strict=False))
    calibration = scaled_axes("the layer's scale", steps)
    stack, original = array_stack(layer.name, data, labels, calibration), _original(layer)
    if original is None:
        return stack
    # Frames that were filtered or cropped were still taken at the original's times.
    source = original if timestamps else original.unstamped or original
    return replace(stack, ticks=source.ticks, lossy=original.lossy)


def scaled_axes(origin: str, steps: dict[str, tuple[Any, object]]) -> Calibration:
    """Return the calibration of axes that each have a (step, unit)."""
    unknown = (None, None)
    return Calibration(
        origin,
        micrometres(*steps.get("x", unknown)),
        micrometres(*steps.get("y", unknown)),
        seconds(*steps.get("time", unknown)),
    )
