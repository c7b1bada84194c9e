"""From an image layer and the user's choices to a `Movie`, with no knowledge of Qt."""

from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.gui.viewer.placement import Placement, world_matrix
from napari_ddm.movie.description import Description, describe
from napari_ddm.movie.layer import movie_of_layer
from napari_ddm.movie.movie import Movie
from napari_ddm.movie.opening import open_movie
from napari_ddm.movie.selection import Selection

FILE = "ddm_file"
"""The key in a layer's metadata for the `Source` and data of a file with open choices."""
DERIVED = "ddm_derived"
"""The key that marks a layer as a result, which is not offered for analysis."""

_LAYER_FACTS = ("data", "scale", "name", "rgb", "units", "axis_labels", "multiscale")


@dataclass(frozen=True)
class Source:
    """What a layer offers.

    Attributes:
        origin: What `open_movie` is given; it outlives the layer.
        movie: Index 0 of every extra axis, for its shape and calibration.
        sizes: The axes besides y and x that are longer than 1.
        time_axis: The one that is time, or None if the user must say.
        images: The names of the file's recordings, if it has several.
        image: The one that the layer shows.
    """

    origin: Any
    movie: Movie
    sizes: dict[str, int]
    time_axis: str | None
    images: tuple[str, ...] = ()
    image: int | None = None

    @classmethod
    def described(cls, origin: Any, found: Description, image: int | None = None) -> "Source":
        """Return the source of a description."""
        sizes = {axis: size for axis, size in found.sizes.items() if axis not in ("y", "x")}
        return cls(origin, found.movie, sizes, found.time_axis, found.images, image)

    @classmethod
    def of_layer(cls, layer: Any) -> "Source":
        """Return the source of an image layer."""
        if (movie := movie_of_layer(layer)) is not None:
            return cls(movie, movie, {"time": movie.shape[0]}, "time")
        source, data = layer.metadata.get(FILE, (None, None))
        if data is layer.data:
            return source
        snapshot = SimpleNamespace(**{name: getattr(layer, name) for name in _LAYER_FACTS})
        return cls.described(snapshot, describe(snapshot))


@dataclass(frozen=True)
class Choice:
    """The user's keywords for `open_movie` and `Movie.select`; what is left out is the file's."""

    pixel_size: float | None = None
    frame_interval: float | None = None
    opening: dict[str, Any] = field(default_factory=dict)
    selection: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Request:
    """All that a worker needs to open the chosen movie, whatever becomes of the layer."""

    layer_id: str
    name: str
    source: Source
    choice: Choice
    place: Placement

    @classmethod
    def checked(cls, layer: Any, source: Source, choice: Choice) -> "Request":
        """Return the request, or say in the panel's words what is missing."""
        name, axes = layer.name, choice.opening.get("axes", {})
        time_axis = choice.opening.get("time_axis", source.time_axis)
        if not source.sizes:
            raise DDMError(f"{name} is a single image. Choose a movie, or open the whole stack.")
        if time_axis is None:
            raise DDMError(f"{name} does not say which axis is time. Choose it under Time axis.")
        if missing := [axis for axis in source.sizes if axis != time_axis and axis not in axes]:
            raise DDMError(f"{name} holds several movies. Choose the {' and '.join(missing)}.")
        for value, known, what in (
            (choice.pixel_size, source.movie.pixel_size, "pixel size"),
            (choice.frame_interval, source.movie.frame_interval, "frame interval"),
        ):
            if value is None and known is None:
                raise DDMError(f"{name} has no {what}. Type it under {what.capitalize()}.")
        count = source.movie.shape[0] if time_axis == source.time_axis else source.sizes[time_axis]
        whole: dict[str, Any] = {"region": None, "frames": None, "binning": 1, "exclude": ()}
        shape = (count, *source.movie.shape[1:])
        part = Selection.checked(name, shape, **whole | choice.selection)

        leading = layer.data.shape[: layer.ndim - 2]
        long_axes = [i for i, size in enumerate(leading) if size > 1]
        position = dict(zip(source.sizes, long_axes, strict=False))
        corner = np.zeros(layer.ndim)
        for axis, index in {**axes, time_axis: part.kept_frames()[0]}.items():
            if axis in position:
                corner[position[axis]] = index
        corner[-2:] = np.array(part.region[::2]) + (part.binning - 1) / 2
        place = Placement(
            world_matrix(layer),
            tuple(layer.units),
            position.get(time_axis, 0),
            corner,
            part.kept_frames(),
            part.binning,
        )
        return cls(str(layer.unique_id), name, source, choice, place)

    def open(self) -> Movie:
        """Return the calibrated and selected movie, under the layer's name."""
        choice = self.choice
        movie = open_movie(
            self.source.origin, choice.pixel_size, choice.frame_interval, **choice.opening
        )
        return replace(movie.select(**choice.selection), name=self.name)

    def same_as(self, other: "Request") -> bool:
        """Return whether both give the same pixels with the same calibration."""
        ours, theirs = (getattr(x.source.origin, "data", x.source.origin) for x in (self, other))
        scales = {
            (movie.pixel_size, movie.pixel_aspect, movie.frame_interval)
            for movie in (self.source.movie, other.source.movie)
        }
        return ours is theirs and len(scales) == 1 and self.choice == other.choice

    def _calibrated(self) -> Movie:
        return open_movie(self.source.movie, self.choice.pixel_size, self.choice.frame_interval)

    def warnings(self) -> tuple[str, ...]:
        """Return what the user should know about the file and its calibration."""
        return self._calibrated().warnings

    def summary(self) -> str:
        """Return the size and duration of what is chosen, and where its calibration is from."""
        movie, binning, frames = self._calibrated(), self.place.binning, self.place.frames
        y0, y1, x0, x1 = self.choice.selection.get("region", (0, movie.shape[1], 0, movie.shape[2]))
        interval = movie.frame_interval or 0.0
        text = (
            f"{len(frames):,} frames, {(x1 - x0) // binning}×{(y1 - y0) // binning} px, "
            f"{(frames[-1] - frames[0] + 1) * interval:,.4g} s, {1 / interval:.4g} fps."
        )
        origins = dict.fromkeys(filter(None, movie.source.get("calibration", {}).values()))
        origins.pop("the user", None)
        return text + (f" Calibration from {' and '.join(origins)}." if origins else "")
