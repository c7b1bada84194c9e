"""Everything a source holds, described before the user has chosen anything."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_ddm.errors import DDMError, check_count
from napari_ddm.messages.of_files import AXES_OPEN, LOSSY_COMPRESSION, PIXELS_NOT_SQUARE
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.arrays import array_stack, is_dask
from napari_ddm.movie.axes import AxisChoiceError, Cut, checked_choices, cut_stack, question
from napari_ddm.movie.formats import open_files, open_path
from napari_ddm.movie.grey import GreyPlanes, PickedFrames
from napari_ddm.movie.identity import files_identity, path_identity
from napari_ddm.movie.layer import is_layer, layer_stack
from napari_ddm.movie.movie import Movie
from napari_ddm.movie.orientation import FIRST, LAST, oriented
from napari_ddm.movie.stack import Images, Stack, check_stack, reading
from napari_ddm.movie.timing import Timing, counted_timing, stamped_timing

if TYPE_CHECKING:
    import dask.array as da


@dataclass(frozen=True)
class Description:
    """A source with all its axes.

    Attributes:
        movie: The movie for the choices made so far, with index 0 for those still open. Its
            `source["calibration"]` says where "pixel_size" and "frame_interval" came from.
        sizes: The length of each axis of `data`, in order: those longer than 1, then y and x.
        time_axis: The name of the axis that is time, or None if there is none or it is in doubt.
        images: The names of the separate recordings in the file; `sizes` and `data` cover one.
        choice: What `open_movie` raises to ask for the open choices, or None.
    """

    movie: Movie
    sizes: dict[str, int]
    time_axis: str | None
    images: tuple[str, ...]
    choice: AxisChoiceError | None
    _planes: GreyPlanes

    @property
    def warnings(self) -> tuple[NamedWarning, ...]:
        """The movie's warnings, after the question about any open choices."""
        return (
            *([AXES_OPEN.saying(self.choice.message)] if self.choice else []),
            *self.movie.warnings,
        )

    @cached_property
    def data(self) -> "da.Array":
        """All the images as a lazy dask array with the axes of `sizes`."""
        from napari_ddm.movie.lazy import lazy_planes

        planes, shape = self._planes, tuple(self.sizes.values())
        return lazy_planes(lambda plane: planes.take(np.array([plane])), shape, planes.dtype)


def describe(
    source: Any,
    *,
    axes: Mapping[str, int | str] | None = None,
    time_axis: str | None = None,
    timestamps: bool = True,
) -> Description:
    """Describe a path, a list of frame files, an array or a layer; see `open_movie`."""
    choices = checked_choices(axes)
    name, images, record = _open_source(source, timestamps)
    image = choices.pop("image", None)
    with reading(name):
        stack, images = _chosen_stack(name, images, image)
        check_stack(name, stack)
        stack, doubt = oriented(name, stack, time_axis)
        if time_axis in (LAST, FIRST) and len(stack.sizes) == 1:
            choices = {axis: index for axis, index in choices.items() if axis not in (LAST, FIRST)}
        cut = cut_stack(name, stack, choices, "time" if time_axis == LAST else time_axis)
        unstamped = counted_timing(name, stack, cut)
        if not len(unstamped.planes):
            raise DDMError(f"{name} is truncated and has no complete frame. Copy it again.")
        stamped = stamped_timing(name, stack, cut) if timestamps else None
    planes, options = GreyPlanes(name, stack), _options(cut.fixed, image, time_axis)

    def timed(timing: Timing, **option: bool) -> Movie:
        return _movie(name, stack, cut, planes, timing, {**record, "options": options | option})

    if stamped is not None:
        movie = replace(timed(stamped), unstamped=timed(unstamped, timestamps=False))
    else:
        movie = timed(unstamped) if timestamps else timed(unstamped, timestamps=False)

    sizes = {axis: size for axis, size in stack.sizes.items() if size > 1}
    names = tuple(images) if len(images) > 1 else ()
    time = cut.along if cut.is_time and doubt is None else None
    choice, chosen = doubt, options.get("axes", {})
    if message := question(name, stack, cut, names, chosen):
        offered = {"image": len(names), **sizes} if names else sizes
        needed = ("image", *cut.needed) if names and image is None else cut.needed
        choice = AxisChoiceError(message, offered, needed, time, names)
    sizes = {**sizes, "y": planes.frame_shape[0], "x": planes.frame_shape[1]}
    return Description(movie, sizes, time, names, choice, planes)


def _movie(
    name: str, stack: Stack, cut: Cut, planes: GreyPlanes, timing: Timing, record: dict[str, Any]
) -> Movie:
    """Return the movie of the planes that `timing` lists, with all that there is to say of it."""
    width, height = stack.calibration.pixel_width, stack.calibration.pixel_height
    aspect = height / width if width and height else stack.calibration.pixel_aspect
    # Files round the two sizes separately.
    aspect = aspect if abs(aspect - 1) > 1e-4 else 1.0
    warnings = [*stack.warnings, *cut.warnings, *planes.warnings, *timing.warnings]
    if aspect != 1:
        warnings.append(
            PIXELS_NOT_SQUARE.saying(
                f"The pixels of {name} are not square: they are {aspect:.4g} times as high as "
                "wide. The analysis allows for that; the pixel size is the width."
            )
        )
    if stack.lossy:
        warnings.append(
            LOSSY_COMPRESSION(
                f"{name} has lossy compression ({stack.lossy}), which changes fine detail from "
                "frame to frame. That looks like diffusion, and can raise the diffusivity by half "
                "or more."
            )
        )
    origins = {"pixel_size": width and stack.calibration.origin, "frame_interval": timing.origin}
    return Movie(
        PickedFrames(planes, timing.planes),
        pixel_size=width,
        frame_interval=timing.interval,
        name=name,
        ticks=timing.ticks,
        pixel_aspect=aspect,
        saturation=planes.saturation,
        warnings=tuple(warnings),
        source={**record, "calibration": origins},
        lossy=stack.lossy,
    )


def _options(fixed: dict[str, int], image: Any, time_axis: str | None) -> dict[str, Any]:
    """Return the keywords of `open_movie` that repeat these choices."""
    axes: dict[str, int | str] = dict(fixed)
    if image is not None:
        axes["image"] = image if isinstance(image, str) else int(image)
    return {key: value for key, value in (("axes", axes), ("time_axis", time_axis)) if value}


def _chosen_stack(name: str, images: Images, image: object) -> tuple[Stack, Images]:
    """Return the recording that the user chose, or else the first, and all that are on offer."""
    if image is not None and len(images) == 1:
        whole = next(iter(images.values()))()
        if whole.pieces is None:
            _image_name(name, list(images), image)
            return whole, images
        images = whole.pieces
    return images[_image_name(name, list(images), 0 if image is None else image)](), images


def _image_name(name: str, images: list[str], choice: object) -> str:
    if not isinstance(choice, str):
        return images[check_count(f"The image chosen in {name}", choice, 0, len(images) - 1)]
    if choice.strip("/") not in images:
        raise DDMError(f"{name} has no image {choice!r}. Choose from: {', '.join(images[:20])}.")
    return choice.strip("/")


def _open_source(source: Any, timestamps: bool) -> tuple[str, Images, dict[str, Any]]:
    """Return the name of a source, its recordings, and the record of what it is."""
    is_list = isinstance(source, list | tuple)
    if is_list and source and all(isinstance(item, str | os.PathLike) for item in source):
        if len(source) > 1:
            return _open_frame_files([Path(item).expanduser().absolute() for item in source])
        source = source[0]
    if isinstance(source, str | os.PathLike):
        if not os.fspath(source).strip():
            raise DDMError("No file was named. Choose a movie or a folder of frames.")
        path = Path(source).expanduser()
        name = path.resolve().name or str(path)
        with reading(name):
            return name, open_path(path), {"kind": "file", **path_identity(path)}
    if is_layer(source):
        return str(source.name), {"": lambda: layer_stack(source, timestamps)}, {"kind": "layer"}
    array = _as_array(source)
    labels = getattr(array, "dims", None)
    if isinstance(labels, tuple) and hasattr(array, "variable"):
        array = array.data if array.chunks else array.variable
    return "array", {"": lambda: array_stack("array", array, labels)}, {"kind": "array"}


def _open_frame_files(files: list[Path]) -> tuple[str, Images, dict[str, Any]]:
    name = files[0].parent.name or files[0].name
    with reading(name):
        record = {"kind": "files", "path": str(files[0].parent), "count": len(files)}
        return (
            name,
            open_files(name, files, listed=True),
            {**record, **files_identity(sorted(files))},
        )


def _as_array(source: Any) -> Any:
    if all(hasattr(source, name) for name in ("shape", "dtype", "__getitem__")):
        return source
    try:
        lazy = isinstance(source, list | tuple) and any(map(is_dask, source))
        # NumPy hands the stacking of dask arrays to dask.
        array = np.stack(source) if lazy else np.asarray(source)
    except ValueError as error:
        raise DDMError("The frames differ in size. Give frames of one size.") from error
    if array.ndim == 0 or not math.prod(array.shape):
        raise DDMError(
            f"{source!r:.60} is not a movie. Give a file, a folder of frames, an array with the "
            "axes (time, y, x), or an image layer."
        )
    return array
