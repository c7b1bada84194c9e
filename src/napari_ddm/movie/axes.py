"""Decide which axis of a stack is time, and where to cut the others."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError, check_count
from napari_ddm.messages.message import Mention, Message, sentences
from napari_ddm.messages.of_files import SLICES_AS_TIME
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.stack import Stack, axis_name, unnamed_axis

PLACES = ("position", "tile", "tile_row", "tile_column")
"""The axes along which the frames show other places, and so other samples."""


class AxisChoiceError(DDMError):
    """The source holds more than one movie, or does not say which axis is time.

    Attributes:
        sizes: The length of each axis other than y and x that is longer than 1. The separate
            recordings of one file count as the axis "image".
        needed: The axes among them for which an index is still wanted.
        time_axis: The axis that is time, or None if that must be chosen from `needed` too.
        images: The names of the recordings, if there are several.
    """

    def __init__(
        self,
        message: str,
        sizes: Mapping[str, int] | None = None,
        needed: tuple[str, ...] = (),
        time_axis: str | None = None,
        images: tuple[str, ...] = (),
    ) -> None:
        super().__init__(message)
        self.sizes, self.needed = dict(sizes or {}), needed
        self.time_axis, self.images = time_axis, images


@dataclass(frozen=True)
class Cut:
    """One movie within a stack. Whatever the user has not chosen yet stands at index 0.

    Attributes:
        along: The axis that the frames follow; None for a single image.
        is_time: Whether the file or the user says that `along` is time.
        needed: The axes about which the user must still be asked.
        frames: The stretch of `along` that it takes up.
    """

    along: str | None
    is_time: bool
    fixed: dict[str, int]
    needed: tuple[str, ...]
    warnings: tuple[NamedWarning, ...] = ()
    frames: slice = field(default_factory=lambda: slice(None))

    def planes(self, sizes: Mapping[str, int]) -> np.ndarray:
        """Return the numbers of the movie's planes."""
        numbers = np.zeros(1, np.int64)
        for axis, size in sizes.items():
            along = axis == self.along
            numbers = numbers * size + (
                np.arange(size)[self.frames] if along else self.fixed.get(axis, 0)
            )
        return numbers


def checked_choices(axes: object) -> dict[str, Any]:
    """Return the user's `axes` under our names for them."""
    if axes is not None and not isinstance(axes, Mapping):
        raise DDMError(f'axes is {axes!r}. Give it in the form {{"channel": 0, "position": 1}}.')
    return {axis_name(axis) or str(axis): index for axis, index in (axes or {}).items()}


def _listed(sizes: Mapping[str, int]) -> str:
    return ", ".join(f"{axis} ({size})" for axis, size in sizes.items()) or "none"


def _own_name(stack: Stack, axis: str) -> str:
    """Return the stack's name for an axis that the user calls by its place or by an alias."""
    places = {unnamed_axis(place): name for place, name in enumerate(stack.sizes)}
    aliases = places | ({stack.time_alias: "time"} if stack.time_alias else {})
    return axis if axis in stack.sizes else aliases.get(axis, axis)


def cut_stack(name: str, stack: Stack, axes: Mapping[str, Any], time_axis: str | None) -> Cut:
    """Return the movie that the user's choices pick, and the choices that are still open."""
    sizes = {axis: size for axis, size in stack.sizes.items() if size > 1}
    fixed = {}
    for given, index in axes.items():
        # One setting serves many files, so a place must not come to mean their time or z.
        axis = own if (own := _own_name(stack, given)) not in ("time", "z") else given
        if axis == "position" and stack.position is not None and index != 0:
            if index != stack.position:
                raise DDMError(
                    f"{name} holds only position {stack.position}. For position {index}, open its "
                    "own file or the whole folder."
                )
            continue
        # Index 0 of an axis that is not there is the whole file, so one setting suits many files.
        if axis not in sizes and index != 0:
            raise DDMError(
                f"{name} has no axis {axis!r}. Besides y and x it has: {_listed(sizes)}."
            )
        fixed[axis] = check_count(f"The {axis} chosen in {name}", index, 0, sizes.get(axis, 1) - 1)
    free = [axis for axis in sizes if axis not in fixed]
    warnings: tuple[NamedWarning, ...] = ()
    if time_axis is not None:
        along = _own_name(stack, axis_name(time_axis) or time_axis)
        if along not in free:
            raise DDMError(
                f"{name} has no axis {time_axis!r} left to be time. Choose from: "
                f"{_listed({axis: sizes[axis] for axis in free})}."
            )
    elif "time" in free:
        along = "time"
    elif "time" in sizes:
        raise DDMError(
            f"One time point of {name} is not a movie. Leave time out of the chosen axes, or name "
            "another axis as the time axis."
        )
    else:
        open_axes = [axis for axis in free if axis not in ("channel", "position")]
        along = max(open_axes or free, key=sizes.__getitem__, default="")
        if open_axes == ["z"] and stack.z_may_be_time:
            warnings = (
                SLICES_AS_TIME.saying(
                    f"{name} calls its {sizes['z']:,} images z slices, as ImageJ does with any "
                    "plain stack. They are taken as time; a real z stack gives meaningless results."
                ),
            )
        elif not (len(open_axes) == 1 and along.startswith("axis")):
            return Cut(along or None, False, fixed, tuple(free))
    return Cut(along, True, fixed, tuple(axis for axis in free if axis != along), warnings)


def as_time(axis: str | None) -> Mention:
    """Return how a message says to take `axis` as time."""
    return Mention(f"time_axis={axis!r}", "time_axis", axis)


def question(
    name: str, stack: Stack, cut: Cut, images: tuple[str, ...], chosen: Mapping[str, Any]
) -> str:
    """Return the sentences that ask for the open choices; empty if there are none.

    The examples repeat the axes that were `chosen` already, so that they can replace those.
    """
    said: list[str] = []
    example = {axis: 0 for axis in cut.needed if axis != cut.along}
    if images and "image" not in chosen:
        shown = ", ".join(f"{i}: {image}" for i, image in enumerate(images[:8]))
        more = ", …" if len(images) > 8 else ""
        said.append(f"{name} holds {len(images)} separate images ({shown}{more}).")
        example = {"image": 0, **example}
    if cut.needed:
        listed = _listed({axis: stack.sizes[axis] for axis in cut.needed})
        said.append(
            f"{name} has more axes than time, y and x: {listed}."
            if cut.is_time
            else f"{name} does not say that any of its axes is time: {listed}."
        )
    if example:
        axes = dict(chosen) | example
        mention = Mention(f"axes={axes}", "axes", axes)
        said.append(Message("Choose an index for each, counting from 0, such as ", mention, "."))
    if example.keys() & {"image", *PLACES}:
        said.append(
            "The panel, `batch` and ddm.Experiment measure them all, each as a sample of its own."
        )
    if cut.needed and not cut.is_time:
        also = "also " if example else ""
        said.append(
            Message(f"If time was saved as {cut.along}, {also}give ", as_time(cut.along), ".")
        )
    return sentences(said)
