"""Where the chosen part of a movie lies in napari's world."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.gui.viewer.source import LayerSource
from napari_ddm.movie.selection import MoviePart


def world_matrix(layer: Any) -> np.ndarray:
    """Return the homogeneous matrix from a layer's indices to world coordinates."""
    origin = np.array(layer.data_to_world(np.zeros(layer.ndim)))
    matrix = np.eye(layer.ndim + 1)
    matrix[:-1, :-1] = np.transpose([layer.data_to_world(e) - origin for e in np.eye(layer.ndim)])
    matrix[:-1, -1] = origin
    return matrix


def rectangle_region(shapes: Any, layer: Any, size: tuple[int, int]) -> tuple[int, int, int, int]:
    """Return the pixels (y0, y1, x0, x1) of `layer` under the newest rectangle of `shapes`."""
    kinds = zip(shapes.data, shapes.shape_type, strict=True)
    rectangles = [corners for corners, kind in kinds if kind == "rectangle"]
    if not rectangles:
        raise DDMError(f"{shapes.name} has no rectangle. Draw one, or choose the whole frame.")
    to_pixels = np.linalg.solve(world_matrix(layer)[-3:, -3:], world_matrix(shapes)[-3:, -3:])
    pixels = rectangles[-1][:, -2:] @ to_pixels[:2, :2].T + to_pixels[:2, 2]
    # Pixel n covers n − ½ to n + ½.
    edges = np.clip(np.floor([pixels.min(axis=0) + 1, pixels.max(axis=0) + 1]), 0, size)
    (y0, x0), (y1, x1) = edges.astype(int).tolist()
    if y0 == y1 or x0 == x1:
        raise DDMError(
            f"The rectangle in {shapes.name} lies outside {layer.name}. Move it onto the movie."
        )
    return y0, y1, x0, x1


@dataclass(frozen=True, eq=False)
class Placement:
    """The link between a selected movie and the layer that it was cut from.

    Attributes:
        matrix: From the layer's indices to world coordinates.
        units: The layer's.
        time_axis: Which of the layer's axes is time.
        corner: The layer's indices at the centre of the movie's first pixel.
        frames: The layer's index of each of the movie's frames.
        binning: The layer's pixels per pixel of the movie.
    """

    matrix: np.ndarray
    units: tuple[Any, ...]
    time_axis: int
    corner: np.ndarray
    frames: np.ndarray
    binning: int

    @classmethod
    def of(
        cls,
        layer: Any,
        source: LayerSource,
        opening: Mapping[str, Any],
        selection: Mapping[str, Any],
    ) -> "Placement":
        """Return the place of what the keywords of `open_movie` and `Movie.select` choose."""
        time_axis, position = opening.get("time_axis", source.time_axis), source.positions(layer)
        if time_axis not in position:
            raise DDMError(f"Time runs along no slider of {layer.name}, so nothing can lie on it.")
        count = source.movie.shape[0] if time_axis == source.time_axis else source.sizes[time_axis]
        whole: dict[str, Any] = {"region": None, "frames": None, "binning": 1, "exclude": ()}
        part = MoviePart.checked(
            layer.name, (count, *source.movie.shape[1:]), **{**whole, **selection}
        )
        corner, frames = np.zeros(layer.ndim), part.kept_frames()
        for axis, index in {**opening.get("axes", {}), time_axis: frames[0]}.items():
            if axis in position:
                corner[position[axis]] = index
        corner[-2:] = np.array(part.region[::2]) + (part.binning - 1) / 2
        matrix, units = world_matrix(layer), tuple(layer.units)
        return cls(matrix, units, position[time_axis], corner, frames, part.binning)

    def stack_geometry(self) -> dict[str, Any]:
        """Return the keywords that lay a stack with the movie's pixels over the layer."""
        scale = [1] * (len(self.corner) - 2) + [self.binning] * 2
        return {
            "scale": scale,
            "translate": self.corner,
            "affine": self.matrix,
            "units": self.units,
        }

    def plane_geometry(self, first: np.ndarray, step: int) -> dict[str, Any]:
        """Return those for an image with pixels `step` apart, from `first`, in movie pixels."""
        return {
            "scale": [step * self.binning] * 2,
            "translate": self.corner[-2:] + first * self.binning,
            "affine": self.matrix[-3:, -3:],
            "units": self.units[-2:],
        }

    @property
    def slider_axis(self) -> int:
        """The viewer's time axis, counted from the end, as napari aligns layers."""
        return self.time_axis - len(self.corner)

    @property
    def slider_positions(self) -> np.ndarray:
        """The world coordinate of each of the movie's frames."""
        row = self.matrix[self.time_axis]
        return row[self.time_axis] * self.frames + row[-1]
