"""A source that is open, and how one of its movies is found in it."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError, check_count
from napari_ddm.movie.arrays import array_stack, is_dask
from napari_ddm.movie.axes import AxisChoiceError, Cut, cut_stack
from napari_ddm.movie.clock.bursts import Burst
from napari_ddm.movie.formats import open_files, open_path
from napari_ddm.movie.identity import files_identity, path_identity
from napari_ddm.movie.layer import is_layer, layer_stack
from napari_ddm.movie.orientation import FIRST, LAST, oriented
from napari_ddm.movie.sharing import shared
from napari_ddm.movie.stack import Images, SpreadImages, Stack, check_stack, reading
from napari_ddm.movie.timing import bursts_of


@dataclass(frozen=True)
class Located:
    """One movie of a source, with index 0 for every choice that is still open.

    Attributes:
        stack: The image that it lies in.
        image: That image's place among `images`.
        images: The names of all that `axes={"image": …}` can pick.
        cut: Where it lies in the stack.
        bursts: Those of its position, if there are several; `cut` may pick one.
        doubt: The question of which end of an array is time, if that is open.
    """

    stack: Stack
    image: int
    images: tuple[str, ...]
    cut: Cut
    bursts: list[Burst]
    doubt: AxisChoiceError | None


class Contents:
    """The images of a source, each opened once.

    Attributes:
        name: What messages call it.
        record: What it is, as JSON data.
    """

    def __init__(self, name: str, images: Images, record: dict[str, Any]) -> None:
        self.name, self.images, self.record = name, images, record
        self._stacks: dict[Callable[[], Stack], Stack] = {}

    @property
    def own(self) -> list[int]:
        """The places of its own images, where its metadata list those of other files too."""
        images = self.images
        return images.own if isinstance(images, SpreadImages) else list(range(len(images)))

    def locate(
        self, choices: Mapping[str, Any], time_axis: str | None, timestamps: bool = True
    ) -> Located:
        """Return the movie that these checked choices of axes pick."""
        name, choices = self.name, dict(choices)
        image, burst = choices.pop("image", None), choices.pop("burst", None)
        with reading(name):
            images, index = self._chosen(image)
            stack = self._stack(list(images.values())[index])
            check_stack(name, stack)
            stack, doubt = oriented(name, stack, time_axis)
            if time_axis in (LAST, FIRST) and len(stack.sizes) == 1:
                choices = {axis: i for axis, i in choices.items() if axis not in (LAST, FIRST)}
            cut = cut_stack(name, stack, choices, "time" if time_axis == LAST else time_axis)
            # Only its timestamps tell where a burst lies, even if its clock is to ignore them.
            bursts = bursts_of(stack, cut, timestamps or burst is not None)
        if burst is not None:
            burst = check_count(f"The burst chosen in {name}", burst, 0, max(len(bursts) - 1, 0))
            cut = replace(cut, frames=bursts[burst].frames) if bursts else cut
        return Located(stack, index, tuple(images), cut, bursts, doubt)

    def _stack(self, make: Callable[[], Stack]) -> Stack:
        if make not in self._stacks:
            self._stacks[make] = _remembering_times(make())
        return self._stacks[make]

    def _chosen(self, image: object) -> tuple[Images, int]:
        """Return the images on offer, and which the user chose, or else the first of its own."""
        images = self.images
        if image is None:
            return images, self.own[0]
        if len(images) == 1:
            images = self._stack(next(iter(images.values()))).pieces or images
        if not isinstance(image, str):
            what = f"The image chosen in {self.name}"
            return images, check_count(what, image, 0, len(images) - 1)
        if image.strip("/") not in (names := list(images)):
            raise DDMError(
                f"{self.name} has no image {image!r}. Choose from: {', '.join(names[:20])}."
            )
        return images, names.index(image.strip("/"))


def _remembering_times(stack: Stack) -> Stack:
    """Return the stack with timestamps that are read only once, as each may cost a seek."""
    if (read := stack.calibration.timestamps) is None:
        return stack
    known: dict[int, float] = {}

    def timestamps(planes: np.ndarray) -> np.ndarray:
        if new := [plane for plane in planes.tolist() if plane not in known]:
            found = read(np.array(new))
            times = [np.nan] * len(new) if found is None else found.tolist()
            known.update(zip(new, times, strict=True))
        return np.array([known[plane] for plane in planes.tolist()], float)

    return replace(stack, calibration=replace(stack.calibration, timestamps=timestamps))


def open_contents(source: Any, timestamps: bool = True) -> Contents:
    """Open a path, a list of frame files, an array or a layer."""
    is_list = isinstance(source, list | tuple)
    if is_list and source and all(isinstance(item, str | os.PathLike) for item in source):
        if len(source) > 1:
            return _of_frame_files([Path(item).expanduser().absolute() for item in source])
        source = source[0]
    if isinstance(source, str | os.PathLike):
        if not os.fspath(source).strip():
            raise DDMError("No file was named. Choose a movie or a folder of frames.")
        return _of_path(Path(source).expanduser())
    if is_layer(source):
        images = {"": lambda: layer_stack(source, timestamps)}
        return Contents(str(source.name), images, {"kind": "layer"})
    array = _as_array(source)
    labels = getattr(array, "dims", None)
    if isinstance(labels, tuple) and hasattr(array, "variable"):
        array = array.data if array.chunks else array.variable
    return Contents("array", {"": lambda: array_stack("array", array, labels)}, {"kind": "array"})


def _of_path(path: Path) -> Contents:
    name = path.resolve().name or str(path)
    if not path.exists():
        raise DDMError(f"{path} does not exist. Check the name and the folder.")
    with reading(name):
        record = {"kind": "file", **path_identity(path)}
        return shared("contents", record, lambda: Contents(name, open_path(path), record))


def _of_frame_files(files: list[Path]) -> Contents:
    name = files[0].parent.name or files[0].name
    with reading(name):
        record = {"kind": "files", "path": str(files[0].parent), "count": len(files)}
        images = open_files(name, files, listed=True)
        return Contents(name, images, {**record, **files_identity(sorted(files))})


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
