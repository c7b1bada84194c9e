"""TIFF stacks: plain, BigTIFF, compressed, ImageJ, OME, Micro-Manager and NDTiff."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.messages.of_files import PARTS_DIFFER
from napari_ddm.movie.formats.parts import file_parts, part_warnings
from napari_ddm.movie.formats.tiff.micromanager import micromanager_stack
from napari_ddm.movie.formats.tiff.ndtiff import read_ndtiff
from napari_ddm.movie.formats.tiff.ome import ome_images, open_with_ome, spans_files
from napari_ddm.movie.formats.tiff.ome_images import ome_metadata
from napari_ddm.movie.formats.tiff.ome_plate import is_spread, spread_images
from napari_ddm.movie.formats.tiff.series import appended_stack, series_stack
from napari_ddm.movie.formats.tiff.single_series import declared_layout, plain_stack
from napari_ddm.movie.formats.tiff.stack import VENDORS
from napari_ddm.movie.joining import can_join, join
from napari_ddm.movie.stack import Images, Stack, check_limits, reading


def read(path: Path, *, all_positions: bool = False) -> Images:
    """Return the stacks in a TIFF file and in any files that continue it.

    Micro-Manager's file of one position gives that alone, unless `all_positions` are wanted.
    """
    with open_with_ome(path) as tif:
        _check_first_page(tif, path)
        if tif.is_ndtiff:
            return read_ndtiff(path.parent)
        if tif.is_mmstack:
            stack = micromanager_stack(tif, path, all_positions)
            return {"": lambda: stack}
        if tif.is_ome and is_spread(metadata := ome_metadata(tif.ome_metadata)):
            return spread_images(path, path.with_name(tif.filename), metadata)
        images = _images(tif, path)
        if path.suffix.lower() == ".ome" or spans_files(tif) or len(images) > 1:
            return images
    parts, notes = file_parts(path), part_warnings(path)
    stacks = [_only_stack(images if part == path else _file_images(part)) for part in parts]
    if can_join(stacks):
        stack = join([part.name for part in parts], stacks)
    else:
        stack = stacks[parts.index(path)]
        notes.append(
            PARTS_DIFFER.saying(
                f"{path.name} is named like a part of one recording with "
                f"{', '.join(part.name for part in parts if part != path)}, but their frames "
                "differ in size or kind. It is opened alone."
            )
        )
    return {next(iter(images)): lambda: replace(stack, warnings=(*stack.warnings, *notes))}


def read_joined(files: list[Path]) -> Images:
    """Return the stacks of these files as one, in the order given."""
    stacks = [_only_stack(_file_images(file)) for file in files]
    if not can_join(stacks):
        raise DDMError(
            f"{files[0].name} and the other stacks differ in the size or kind of their frames, so "
            "they cannot be one movie. Open them one at a time."
        )
    return {"": lambda: join([file.name for file in files], stacks)}


def _only_stack(images: Images) -> Stack:
    if len(images) > 1:
        raise DDMError(
            "A part of this recording holds several movies. Rename it, and open it alone."
        )
    return next(iter(images.values()))()


def _file_images(path: Path) -> Images:
    with reading(path.name), open_with_ome(path) as tif:
        _check_first_page(tif, path)
        return _images(tif, path)


def _check_first_page(tif: Any, path: Path) -> None:
    if not tif.pages:
        raise DDMError(f"{path.name} is truncated and has no complete frame. Copy it again.")
    first = tif.pages.first
    if first.dtype is None or first.imagedepth > 1:
        raise DDMError(f"{path.name} has a rare kind of pixel. Save it again from ImageJ.")
    check_limits(path.name, 1, (first.imagelength, first.imagewidth))


def _images(tif: Any, path: Path) -> Images:
    """Return the stacks of one open file."""
    layout = None if tif.flags & VENDORS else declared_layout(tif)
    several = tif.is_shaped and layout and len(tif.pages) > math.prod(layout[1])
    if not (tif.flags & VENDORS or several):
        stack = plain_stack(tif, layout)
        return {"": lambda: stack}
    # Thumbnails and overview pictures come as series of one image.
    found = [(i, s) for i, s in enumerate(tif.series) if s.size > s.keyframe.size]
    names = [series.name or "series" for _, series in found]
    keys = [
        n if names.count(n) == 1 else f"{n} {i}" for n, (i, _) in zip(names, found, strict=True)
    ]
    indices = [index for index, _ in found]
    if joined := appended_stack(tif):
        pieces = _separately(keys, cache(partial(_reopen, path, indices)))
        stack = replace(joined, pieces=pieces if len(pieces) > 1 else None)
    elif len(found) > 1:
        stacks = _series_stacks(tif, indices)
        return _separately(keys, lambda: stacks)
    else:
        stack = series_stack(tif, found[0][0] if found else 0)
    return {"": lambda: stack}


def _reopen(path: Path, indices: list[int]) -> list[Stack | DDMError]:
    with open_with_ome(path) as tif:
        return _series_stacks(tif, indices)


def _series_stacks(tif: Any, indices: list[int]) -> list[Stack | DDMError]:
    """Return all at once, since placing the pages of one series costs as much as of all."""
    stacks: list[Stack | DDMError] = []
    images = ome_images(tif)
    for index in indices:
        try:
            with reading(tif.filename):
                label = images[index].label if len(images) == len(tif.series) else ""
                stacks.append(replace(series_stack(tif, index), label=label))
        except DDMError as error:
            stacks.append(error)
    return stacks


def _separately(keys: list[str], stacks: Callable[[], list[Stack | DDMError]]) -> Images:
    def one(place: int) -> Stack:
        if isinstance(stack := stacks()[place], DDMError):
            raise stack
        return stack

    return {key: partial(one, place) for place, key in enumerate(keys)}
