"""Everything a source holds, described before the user has chosen anything."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_ddm.messages.of_files import AXES_OPEN, LOSSY_COMPRESSION, PIXELS_NOT_SQUARE
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.axes import PLACES, AxisChoiceError, Cut, checked_choices, question
from napari_ddm.movie.contents import open_contents
from napari_ddm.movie.grey import GreyPlanes, PickedFrames
from napari_ddm.movie.movie import Movie
from napari_ddm.movie.stack import Stack, reading
from napari_ddm.movie.timing import Timing, timings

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
        image: The place of that one among them.
        several: Whether the source holds several positions, images or bursts of its own.
        choice: What `open_movie` raises to ask for the open choices, or None.
    """

    movie: Movie
    sizes: dict[str, int]
    time_axis: str | None
    images: tuple[str, ...]
    image: int
    several: bool
    choice: AxisChoiceError | None
    _planes: GreyPlanes
    _numbers: np.ndarray | None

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
        number = int if self._numbers is None else self._numbers.item
        return lazy_planes(lambda i: planes.take(np.array([number(i)])), shape, planes.dtype)


def describe(
    source: Any,
    *,
    axes: Mapping[str, int | str] | None = None,
    time_axis: str | None = None,
    timestamps: bool = True,
) -> Description:
    """Describe a path, a list of frame files, an array or a layer; see `open_movie`."""
    choices, contents = checked_choices(axes), open_contents(source, timestamps)
    found = contents.locate(choices, time_axis, timestamps)
    name, record, stack, cut = contents.name, contents.record, found.stack, found.cut
    with reading(name):
        bursts = [] if "burst" in choices else found.bursts
        unstamped, stamped = timings(name, stack, cut, bursts, timestamps)
    planes, options = GreyPlanes(name, stack), _options(cut.fixed, choices, time_axis)

    def timed(timing: Timing, **option: bool) -> Movie:
        return _movie(name, stack, cut, planes, timing, {**record, "options": options | option})

    if stamped is not None:
        movie = replace(timed(stamped), unstamped=timed(unstamped, timestamps=False))
    else:
        movie = timed(unstamped) if timestamps else timed(unstamped, timestamps=False)

    sizes, numbers = _covered(stack, cut)
    names = found.images if len(found.images) > 1 else ()
    time = cut.along if cut.is_time and found.doubt is None else None
    choice, chosen = found.doubt, options.get("axes", {})
    # A file whose metadata list the other positions too needs no choice among them.
    asked = names if len(contents.own) > 1 else ()
    if message := question(name, stack, cut, asked, chosen):
        offered = {"image": len(names), **sizes} if names else sizes
        needed = ("image", *cut.needed) if asked and "image" not in choices else cut.needed
        choice = AxisChoiceError(message, offered, needed, time, names)
    sizes = {**sizes, "y": planes.frame_shape[0], "x": planes.frame_shape[1]}
    several = bool(asked or found.bursts or any(axis in PLACES for axis in sizes if axis != time))
    return Description(movie, sizes, time, names, found.image, several, choice, planes, numbers)


def _covered(stack: Stack, cut: Cut) -> tuple[dict[str, int], np.ndarray | None]:
    """Return the long axes within the cut's frames, and their planes unless that is all."""
    sizes = {axis: size for axis, size in stack.sizes.items() if size > 1}
    if cut.along is None or cut.frames == slice(None):
        return sizes, None
    ranges = {
        a: np.arange(n)[cut.frames if a == cut.along else slice(None)] for a, n in sizes.items()
    }
    numbers = np.ravel_multi_index(np.ix_(*ranges.values()), tuple(sizes.values()))
    return {axis: len(each) for axis, each in ranges.items()}, np.ravel(numbers)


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


def _options(
    fixed: dict[str, int], choices: dict[str, Any], time_axis: str | None
) -> dict[str, Any]:
    """Return the keywords of `open_movie` that repeat these choices."""
    axes: dict[str, int | str] = dict(fixed)
    for key in ("image", "burst"):
        if (chosen := choices.get(key)) is not None:
            axes[key] = chosen if isinstance(chosen, str) else int(chosen)
    return {key: value for key, value in (("axes", axes), ("time_axis", time_axis)) if value}
