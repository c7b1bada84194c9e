"""Layer data that show the cells on their movie: tracks, or trails. Safe to make in a worker."""

from typing import Any

import numpy as np
from napari.utils import Colormap

from napari_ddm.cells.trails import trails
from napari_ddm.gui.viewer.layers import LayerData
from napari_ddm.gui.viewer.placement import Placement
from napari_ddm.gui.viewer.source import DERIVED, PASSING
from napari_ddm.movie.lazy import lazy_planes
from napari_ddm.movie.movie import Movie
from napari_ddm.tracking.tracks import Tracks

STILL, IGNORED, SPEEDS = "#00C8FF", "#FF3B30", "plasma"
"""The colours of cells at rest and of what is no cell, and the map for those that swim."""
_CHOSEN = "#FF8C00"
_TAIL_S, _TRAIL_S, _LONGEST_TRAIL = 1.5, 0.5, 30
# napari takes about a second for ten times as many.
_MOST_ROWS = 40_000
# Its Tracks layer has time, and at most three axes more. With more, dots mark the swimmers.
_MOST_AXES = 4
# A ring is seen at a glance if no more than this many fit across the view.
_MARKERS_ACROSS = 45


def tail_frames(movie_frames: int, interval: float, seconds: float = _TAIL_S) -> int:
    """Return over how many frames a path is drawn behind its cell."""
    return int(np.clip(seconds / interval, 2, max(movie_frames - 1, 2)))


def track_layers(
    tracks: Tracks, place: Placement, name: str, chosen: np.ndarray | None = None
) -> list[LayerData]:
    """Return the tracks by speed, the cells at rest, and what was ignored; or the `chosen` rows."""
    axes = -place.slider_axis
    at = np.tile(place.corner[-axes:], (len(tracks.data), 1))
    at[:, 0] = place.frames[tracks.frames]
    at[:, -2:] += tracks.data[:, 2:] * place.binning
    is_still = np.isnan(tracks.speeds)
    # A cell that stops and swims on has a track for each stretch.
    stretch = np.cumsum(np.diff(2 * tracks.cells + is_still, prepend=-1) != 0)
    rows = np.flatnonzero(~is_still if chosen is None else chosen)
    rows = rows[tracks.frames[rows] % (1 + len(rows) // _MOST_ROWS) == 0] if len(rows) else rows

    def options(title: str, count: int, **own: Any) -> dict[str, Any]:
        placed = {"affine": place.matrix[-count - 1 :, -count - 1 :], "units": place.units[-count:]}
        return (
            {"name": f"{title}: {name}", "metadata": {DERIVED: True, PASSING: True}} | placed | own
        )

    # napari does not scale a marker by its layer's affine.
    pixel = np.linalg.norm(place.matrix[-3:-1, -2]) * place.binning
    plain = pixel * max(tracks.shape) / _MARKERS_ACROSS
    size = max(1.5 * pixel * tracks.length, plain)
    layers: list[LayerData] = []
    if chosen is None and len(tracks.ignored):
        looks: dict[str, Any] = {
            "symbol": "x",
            "face_color": IGNORED,
            "border_width": 0,
            "size": plain / 2,
        }
        places = place.corner[-2:] + tracks.ignored * place.binning
        layers.append((places, options("ignored", 2, **looks), "points"))
    if chosen is None and is_still.any():
        looks = {"face_color": "transparent", "border_color": STILL, "border_width": 0.1}
        still = _held(at[is_still], stretch[is_still])
        layers.append((still, options("still cells", axes, size=size, **looks), "points"))
    if not len(rows):
        return layers
    # One cell that is far off must not take all the colours.
    features = {"speed": np.clip(tracks.speeds[rows], *np.nanquantile(tracks.speeds, [0.02, 0.98]))}
    if axes > _MOST_AXES:
        looks = {"features": features, "face_color": "speed", "face_colormap": SPEEDS}
        dots = options("motile cells", axes, size=plain / 2, border_width=0, **looks)
        layers.append((at[rows], dots, "points"))
    else:
        looks = {
            "features": features,
            "color_by": "speed",
            "colormap": SPEEDS,
            "tail_length": tail_frames(len(place.frames), tracks.frame_interval),
            "colormaps_dict": {} if chosen is None else {"speed": Colormap([_CHOSEN] * 2)},
            "tail_width": 3,
            "blending": "translucent",
        }
        data = np.c_[stretch[rows], at[rows]]
        layers.append((data, options("motile cells", axes, **looks), "tracks"))
    return layers


def _held(at: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """Return the places again for each frame in which their cell was not found, lest they blink."""
    frames = np.r_[np.where(np.diff(stretch) == 0, np.diff(at[:, 0]), 1), 1].astype(int)
    held = np.repeat(at, frames, axis=0)
    held[:, 0] += np.arange(len(held)) - np.repeat(np.cumsum(frames) - frames, frames)
    return held


def trail_layer(movie: Movie, place: Placement) -> LayerData:
    """Return fading trails of what moves, lazily, over the movie's layer."""
    length = min(tail_frames(movie.shape[0], movie.frame_interval or 1, _TRAIL_S), _LONGEST_TRAIL)
    at, side = trails(lambda t: movie.frames.read(t, t + 1)[0], movie.shape[0], length)
    index = np.searchsorted(place.frames, np.arange(place.frames[0], place.frames[-1] + 1))
    shape = [1] * (len(place.corner) - 2) + [size // side for size in movie.shape[1:]]
    shape[place.time_axis] = len(index)
    geometry = place.stack_geometry()
    geometry["scale"][-2:] = [side * place.binning] * 2
    geometry["translate"] = np.r_[
        place.corner[:-2], place.corner[-2:] + (side - 1) / 2 * place.binning
    ]
    options = {
        "name": f"trails: {movie.name}",
        "colormap": Colormap([[1, 0.3, 0, 0], [1, 0.45, 0, 0.7], [1, 0.85, 0, 1]], name="trails"),
        "contrast_limits": (0, 1),
        "rgb": False,
        "cache": False,
        "metadata": {DERIVED: True, PASSING: True},
    }
    data = lazy_planes(lambda t: at(int(index[t])), tuple(shape), np.dtype(np.float32))
    return data, options | geometry, "image"
