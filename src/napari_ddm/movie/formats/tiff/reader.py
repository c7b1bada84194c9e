"""TIFF stacks: plain, BigTIFF, compressed, ImageJ, OME, Micro-Manager and NDTiff."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.messages.of_files import PARTS_DIFFER
from napari_ddm.movie.formats.parts import file_parts, part_warnings
from napari_ddm.movie.formats.tiff.micromanager import micromanager_stack
from napari_ddm.movie.formats.tiff.ndtiff import read_ndtiff
from napari_ddm.movie.formats.tiff.ome import open_with_ome, spans_files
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
        images = _images(tif, path)
        if spans_files(tif) or len(images) > 1:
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
    separate = {
        name if names.count(name) == 1 else f"{name} {index}": partial(_reopen, path, index)
        for name, (index, _) in zip(names, found, strict=True)
    }
    if joined := appended_stack(tif):
        stack = replace(joined, pieces=separate if len(separate) > 1 else None)
    elif len(separate) > 1:
        return separate
    else:
        stack = series_stack(tif, found[0][0] if found else 0)
    return {"": lambda: stack}


def _reopen(path: Path, index: int) -> Stack:
    with open_with_ome(path) as tif:
        return series_stack(tif, index)
