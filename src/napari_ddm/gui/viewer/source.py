"""The movie that an image layer offers, with no knowledge of Qt."""

from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from napari_ddm.movie.description import Description, describe
from napari_ddm.movie.layer import movie_of_layer
from napari_ddm.movie.movie import Movie

FILE = "ddm_file"
"""The key in a layer's metadata for the `LayerSource` and data of a file."""
DERIVED = "ddm_derived"
"""The key that marks a layer as a result, which is no movie to measure."""
PASSING = "ddm_passing"
"""The key that marks a result's layer as one that the panel takes away again."""

LAYER_FACTS = ("data", "scale", "name", "rgb", "units", "axis_labels", "multiscale")


@dataclass(frozen=True)
class LayerSource:
    """What a layer offers.

    Attributes:
        origin: What `open_movie` is given; it outlives the layer.
        movie: Index 0 of every extra axis, for its shape and calibration.
        sizes: The axes besides y and x that are longer than 1.
        time_axis: The one that is time, or None if the user must say.
        images: The names of the file's recordings, if it has several.
        image: The one that the layer shows.
        rivals: If it is in doubt which end of the array is time, the names of both.
        several: Whether the file holds several samples.
    """

    origin: Any
    movie: Movie
    sizes: dict[str, int]
    time_axis: str | None
    images: tuple[str, ...] = ()
    image: int | None = None
    rivals: tuple[str, ...] = ()
    several: bool = False

    @classmethod
    def described(cls, origin: Any, found: Description) -> "LayerSource":
        """Return the source of a description."""
        sizes = {axis: size for axis, size in found.sizes.items() if axis not in ("y", "x")}
        needed = found.choice.needed if found.choice else ()
        rivals = tuple(needed) if "last" in needed else ()
        image = found.image if found.images else None
        return cls(
            origin, found.movie, sizes, found.time_axis, found.images, image, rivals, found.several
        )

    @classmethod
    def of_layer(cls, layer: Any) -> "LayerSource":
        """Return the source of an image layer."""
        source, data = layer.metadata.get(FILE, (None, None))
        if data is layer.data:
            return source
        if (movie := movie_of_layer(layer)) is not None:
            return cls(movie, movie, {"time": movie.shape[0]}, "time")
        snapshot = SimpleNamespace(**{name: getattr(layer, name) for name in LAYER_FACTS})
        return cls.described(snapshot, describe(snapshot))

    @property
    def paths(self) -> tuple[Path, ...]:
        """The file, folder or frame files; empty for pixels in memory."""
        return tuple(self.origin) if isinstance(self.origin, list) else ()

    def positions(self, layer: Any) -> dict[str, int]:
        """Return which of the layer's axes each of `sizes` is."""
        leading = layer.data.shape[: layer.ndim - 2]
        return dict(zip(self.sizes, (i for i, n in enumerate(leading) if n > 1), strict=False))
