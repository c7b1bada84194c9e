"""TIFF stacks: plain, BigTIFF, compressed, ImageJ, OME, Micro-Manager and NDTiff."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats.micromanager import micromanager_stack
from napari_ddm.movie.formats.ndtiff import read_ndtiff
from napari_ddm.movie.formats.ome import joined_timestamps, open_with_ome, spans_files
from napari_ddm.movie.formats.parts import file_parts, part_warnings
from napari_ddm.movie.formats.tiff_pages import PageTable
from napari_ddm.movie.formats.tiff_plain import declared_layout, plain_stack
from napari_ddm.movie.formats.tiff_stack import (
    VENDORS,
    Layout,
    check_alike,
    leading_axes,
    page_stack,
)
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
            f"{path.name} is named like a part of one recording with "
            f"{', '.join(part.name for part in parts if part != path)}, but their frames differ "
            "in size or kind. It is opened alone."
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
    if joined := _appended_stack(tif):
        stack = replace(joined, pieces=separate if len(separate) > 1 else None)
    elif len(separate) > 1:
        return separate
    else:
        stack = _series_stack(tif, found[0][0] if found else 0)
    return {"": lambda: stack}


def _reopen(path: Path, index: int) -> Stack:
    with open_with_ome(path) as tif:
        return _series_stack(tif, index)


def _layout(series: Any) -> Layout:
    return leading_axes(series.axes, tuple(series.shape), series.keyframe)


def _series_stack(tif: Any, index: int) -> Stack:
    """Return the stack of a series whose pages tifffile has placed, perhaps in several files."""
    series = tif.series[index]
    first = series.keyframe
    if tif.is_ome and series.kind in ("generic", "uniform"):
        raise DDMError(f"The OME metadata of {tif.filename} does not fit its pages. Save it again.")
    layout = _layout(series)
    count = math.prod(layout[1])
    check_limits(tif.filename, count, (first.imagelength, first.imagewidth))
    if (
        series.kind == "ome"
        and len(tif.series) == 1
        and len(tif.pages) > count
        and not spans_files(tif)
    ):
        return plain_stack(tif, layout if layout[0] else ("T", (1,)))
    table = PageTable(first, count)
    _enter(table, series, 0, count)
    return page_stack(tif, first, layout, table, index)


def _enter(table: PageTable, series: Any, start: int, count: int) -> None:
    """Enter the `count` pages of a series from `start` on."""
    if series.kind != "ome" and series.dataoffset is not None:
        table.add_contiguous(series.keyframe, start, count)
        return
    for number, page in enumerate(series.pages):
        if page is not None and number < count:
            check_alike(series.parent.filename, number, page.keyframe, series.keyframe)
            table.add(start + number, page)


def _appended_stack(tif: Any) -> Stack | None:
    """Return the file's series as one movie, if they are chunks or frames written one by one."""
    largest = max(tif.series, key=lambda series: series.size).keyframe
    alike = [
        (index, series)
        for index, series in enumerate(tif.series)
        if (series.keyframe.shaped, series.dtype) == (largest.shaped, largest.dtype)
    ]
    chunks = [series for _, series in alike]
    others = [each for each in tif.series if each.size > each.keyframe.size and each not in chunks]
    if len(chunks) < 2 or others or not _are_chunks(chunks):
        return None
    inner = _per_time_point(_layout(chunks[0]))
    counts = [series.size // largest.size for series in chunks]
    check_limits(tif.filename, sum(counts), (largest.imagelength, largest.imagewidth))
    table, start = PageTable(largest, sum(counts)), 0
    for series, count in zip(chunks, counts, strict=True):
        _enter(table, series, start, count)
        start += count
    frames = start // math.prod(inner[1])
    stack = page_stack(
        tif, chunks[0].keyframe, ("T" + inner[0], (frames, *inner[1])), table, alike[0][0]
    )
    calibration = stack.calibration
    if tif.is_ome:
        timestamps = joined_timestamps(tif, [index for index, _ in alike], counts)
        calibration = replace(calibration, timestamps=timestamps)
    note = (
        f"{tif.filename} was written in {len(chunks):,} pieces, which are joined as one movie of "
        f"{frames:,} frames. If they are separate recordings, select the frames of one."
    )
    return replace(stack, calibration=calibration, warnings=(*stack.warnings, note))


def _per_time_point(layout: Layout) -> Layout:
    """Return the axes of a chunk but for the one along which it goes on."""
    axes, shape = layout
    return (axes[1:], shape[1:]) if axes[:1] in ("T", "Q", "I") else layout


def _are_chunks(chunks: list[Any]) -> bool:
    """Return whether series of like frames continue each other, rather than show other things."""
    layouts = [_layout(series) for series in chunks]
    inner = {_per_time_point(layout) for layout in layouts}
    if len(inner) > 1 or chunks[0].kind not in ("shaped", "ome"):
        return False
    instants = [layout in inner for layout in layouts]
    # Writers number what the user left unnamed.
    named = len({(series.name or "").rstrip("0123456789 _#-") for series in chunks}) > 1
    if chunks[0].kind == "shaped":
        return len({series.name for series in chunks}) == 1 or (all(instants) and not named)
    # OME keeps each stage position as an image, so whole movies or z stacks stay apart.
    return any(instants) and not named and set(inner.pop()[0]) <= {"C"}
