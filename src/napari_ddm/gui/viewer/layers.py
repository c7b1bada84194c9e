"""Layer data for napari: movies, and what is laid on or beside them. Safe to make in a worker."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Shapes

from napari_ddm.dicf.compute import frame_ticks
from napari_ddm.dicf.pairs import partners
from napari_ddm.errors import DDMError
from napari_ddm.gui.viewer.placement import Placement
from napari_ddm.gui.viewer.source import DERIVED, FILE, LAYER_FACTS, PASSING, LayerSource
from napari_ddm.movie.description import describe
from napari_ddm.movie.layer import movie_of_layer
from napari_ddm.movie.lazy import lazy_planes
from napari_ddm.movie.movie import Movie
from napari_ddm.planning.twin import moving_part
from napari_ddm.plots.series import tile_limits
from napari_ddm.scans.scan import Scan

LayerData = tuple[Any, dict[str, Any], str]


@cache
def prepare_images() -> None:
    """Have napari do the imports of its first image layer, a second's worth, on this thread."""
    data = lazy_planes(lambda _: np.zeros((1, 2, 2)), (2, 2, 2), np.dtype(float))
    _ = Image(data, units=("s", "um", "um"), contrast_limits=(0, 1), cache=False).extent


@cache
def prepare_shapes() -> None:
    """Have napari compile the code of its first rectangle, for many seconds, on this thread."""
    Shapes([np.array([[0.0, 0.0], [1.0, 1.0]])], shape_type="rectangle")


def _contrast(values: np.ndarray) -> tuple[float, float]:
    finite = values[np.isfinite(values)].astype(float)
    low, high = np.quantile(finite, [0.001, 0.999]) if finite.size else (0.0, 1.0)
    return float(low), float(high if high > low else low + 1)


def calibrated(
    axes: Sequence[str], time: str | None, size: float | None, aspect: float, interval: float | None
) -> dict[str, Any]:
    """Return the scale and units of a layer with these axes; what is unknown counts in pixels."""
    steps: dict[str | None, tuple[float, str]] = {}
    if size is not None:
        steps["y"], steps["x"] = (size * aspect, "um"), (size, "um")
    if interval is not None:
        steps[time] = (interval, "s")
    scale, units = zip(*(steps.get(axis, (1.0, "pixel")) for axis in axes), strict=True)
    return {"scale": scale, "units": units}


def recalibrate(
    layer: Any, source: LayerSource, time: str | None, size: float | None, interval: float | None
) -> bool:
    """Give the layer of a file or `Movie` this calibration, and return whether that changed it.

    The scale of any other layer is the user's own.
    """
    axes = [*source.sizes, "y", "x"]
    if len(axes) != layer.ndim or not (source.paths or movie_of_layer(layer)):
        return False
    wanted = calibrated(axes, time, size, source.movie.pixel_aspect, interval)
    unknown = [[str(unit) == "pixel" for unit in each] for each in (layer.units, wanted["units"])]
    if unknown[0] == unknown[1] and np.allclose(layer.scale, wanted["scale"], atol=0):
        return False
    layer.scale, layer.units = wanted["scale"], wanted["units"]
    return True


def alike_units(layer: Any, other: Any) -> bool:
    """Return whether napari can draw two layers in the same units."""
    pairs = zip(layer.units[::-1], other.units[::-1], strict=False)
    return all(ours.dimensionality == theirs.dimensionality for ours, theirs in pairs)


def refill(layer: Any, data: LayerData) -> None:
    """Put another movie with as many axes into a layer, and leave it hidden."""
    pixels, options, _ = data
    layer.visible, layer.data = False, pixels
    layer.contrast_limits_range = options["contrast_limits"]
    for name in ("name", "scale", "units", "axis_labels", "contrast_limits", "metadata"):
        setattr(layer, name, options[name])


def _image(movie: Movie, data: Any, axes: Sequence[str], time: str | None, **own: Any) -> LayerData:
    # napari shows the first and then the middle frame; a simulation prepares them here.
    shown = [movie.frames.read(t, t + 1)[0] for t in (0, (movie.shape[0] - 1) // 2)]
    stride = max(1, min(movie.shape[1:]) // 256)
    options = {
        "name": movie.name,
        **calibrated(axes, time, movie.pixel_size, movie.pixel_aspect, movie.frame_interval),
        "axis_labels": tuple(axes),
        "contrast_limits": _contrast(np.array(shown)[:, ::stride, ::stride]),
        "rgb": False,
        "cache": False,  # dask's cache would fill a quarter of the memory with frames
    }
    return data, options | own, "image"


def movie_layer(movie: Movie) -> LayerData:
    """Return the calibrated layer that shows `movie` and carries it along."""
    return _image(movie, movie.data, ("time", "y", "x"), "time", metadata={"ddm_movie": movie})


def file_layer(paths: Sequence[Path], opening: Mapping[str, Any] | None = None) -> LayerData:
    """Return the layer of a file, a folder or frame files, with all the axes of one recording.

    `opening` has the keywords of `open_movie` that choose it.
    """
    found = describe(list(paths), **opening or {})
    source = LayerSource.described(list(paths), found)
    if found.choice is None and found.time_axis is not None and not found.images:
        data, options, kind = movie_layer(found.movie)
        options["metadata"][FILE] = (
            replace(source, sizes={"time": len(data)}, time_axis="time"),
            data,
        )
        return data, options, kind
    name = found.movie.name + (f": {found.images[found.image]}" if found.images else "")
    metadata = {FILE: (source, found.data)}
    axes = list(found.sizes)
    return _image(found.movie, found.data, axes, found.time_axis, name=name, metadata=metadata)


def origin_layer(origin: Any) -> LayerData:
    """Return the layer of a movie in memory, or of a `LayerSource` whose layer is gone."""
    if isinstance(origin, Movie):
        return movie_layer(origin)
    return origin.data, {name: getattr(origin, name) for name in LAYER_FACTS[1:]}, "image"


def difference_layer(movie: Movie, place: Placement, lag: int) -> LayerData:
    """Return I(t + τ) − I(t), lazily, over the movie's layer; 0 where t has no partner."""
    earlier, later = partners(frame_ticks(movie), lag)
    if not len(earlier):
        raise DDMError(f"No two frames of {movie.name} are {lag} frames apart. Choose another lag.")
    first = int(place.frames[0])
    pair_at = {int(place.frames[a]) - first: (a, b) for a, b in zip(earlier, later, strict=True)}

    def read(index: int) -> np.ndarray:
        if index not in pair_at:
            return np.zeros((1, *movie.shape[1:]), np.float32)
        before, after = (movie.frames.read(int(t), int(t) + 1) for t in pair_at[index])
        return np.subtract(after, before, dtype=np.float32)

    shape = [1] * (len(place.corner) - 2) + list(movie.shape[1:])
    shape[place.time_axis] = max(pair_at) + 1
    limit = _contrast(np.abs(read(min(pair_at))))[1]
    options = {
        "name": f"I(t + {lag * (movie.frame_interval or 1):.3g} s) − I(t) of {movie.name}",
        "contrast_limits": (-limit, limit),
        "rgb": False,
        "cache": False,
        "metadata": {DERIVED: True},
    }
    data = lazy_planes(read, tuple(shape), np.dtype(np.float32))
    return data, options | place.stack_geometry(), "image"


def twin_layer(
    simulated: Movie, real: Movie, place: Placement, contrast: Sequence[float], width: int
) -> LayerData:
    """Return a simulation to the right of a layer `width` pixels wide, in the same greys."""
    (grey, moving), (own_grey, own_moving) = moving_part(real), moving_part(simulated)
    # By their extremes, as the camera's noise would dominate any mean.
    own, theirs = (np.quantile(np.abs(each), 0.999) or 1.0 for each in (own_moving, moving))
    shape = [1] * (len(place.corner) - 2) + list(simulated.shape[1:])
    # Frames that were left out of the real movie leave no hole in this one.
    index = np.searchsorted(place.frames, np.arange(place.frames[0], place.frames[-1] + 1))
    shape[place.time_axis] = len(index)
    data = lazy_planes(
        lambda t: simulated.frames.read(int(index[t]), int(index[t]) + 1),
        tuple(shape),
        simulated.frames.dtype,
    )
    geometry = place.stack_geometry()
    geometry["translate"] = np.r_[place.corner[:-1], 1.04 * width]
    options = {
        "name": simulated.name,
        "contrast_limits": tuple(own_grey + (end - grey) * own / theirs for end in contrast),
        "rgb": False,
        "cache": False,
        "metadata": {DERIVED: True, PASSING: True},
    }
    return data, options | geometry, "image"


def map_layer(scan: Scan, name: str, geometry: Mapping[str, Any]) -> LayerData:
    """Return one quantity of a scan over tiles; undetermined tiles are NaN, which shows blank."""
    series = scan.parameters[name]
    unit = f" ({series.unit})" if series.unit else ""
    options = {
        "name": f"{series.label}{unit} of {scan.name}",
        "colormap": "viridis",
        "opacity": 0.6,
        "contrast_limits": tile_limits(series),
        "metadata": {DERIVED: True, "error": series.error, "unit": series.unit},
    }
    return series.value, options | dict(geometry), "image"


def tile_geometry(scan: Scan, movie: Movie, place: Placement) -> dict[str, Any]:
    """Return the layer keywords that put each tile's value over that tile."""
    pixel = np.array([movie.pixel_aspect, 1.0]) * (movie.pixel_size or 1.0)
    centre = np.array([scan.axes["y"][0], scan.axes["x"][0]]) / pixel
    return place.plane_geometry(centre, scan.options["step"])
