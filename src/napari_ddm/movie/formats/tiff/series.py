"""TIFF series whose pages tifffile places: one by itself, or appended ones as one movie."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.messages.of_files import PIECES_JOINED
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.formats.tiff.ome import joined_timestamps, spans_files
from napari_ddm.movie.formats.tiff.pages import PageTable
from napari_ddm.movie.formats.tiff.single_series import plain_stack
from napari_ddm.movie.formats.tiff.stack import Layout, check_alike, leading_axes, page_stack
from napari_ddm.movie.joining import join
from napari_ddm.movie.stack import Stack, check_limits


def _layout(series: Any) -> Layout:
    return leading_axes(series.axes, tuple(series.shape), series.keyframe)


def series_stack(tif: Any, index: int) -> Stack:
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


def appended_stack(tif: Any) -> Stack | None:
    """Return the file's series as one movie, if they are chunks or frames written one by one."""
    if stack := _with_colour_chunks(tif):
        return stack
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
    note = _pieces_note(tif, len(chunks), frames)
    return replace(stack, calibration=calibration, warnings=(*stack.warnings, note))


def _with_colour_chunks(tif: Any) -> Stack | None:
    """Return appended chunks as one movie, if tifffile stored some of them as one colour page.

    It does that to any chunk of three or four frames, unless told not to.
    """
    as_colour = [series.axes == "SYX" for series in tif.series]
    kinds = {(series.shape[-2:], series.dtype, series.name) for series in tif.series}
    plain = all(series.kind == "shaped" and series.ndim <= 3 for series in tif.series)
    if not (plain and len(kinds) == 1 and any(as_colour)) or all(as_colour):
        return None
    stacks = [
        _samples_as_frames(series_stack(tif, index)) if colour else series_stack(tif, index)
        for index, colour in enumerate(as_colour)
    ]
    stack = join([tif.filename] * len(stacks), stacks)
    return replace(stack, warnings=(_pieces_note(tif, len(stacks), stack.sizes["time"]),))


def _samples_as_frames(page: Stack) -> Stack:
    def take(planes: np.ndarray) -> np.ndarray:
        return np.moveaxis(page.take(np.zeros(1, np.int64))[0], -1, 0)[planes]

    *shape, count = page.plane_shape
    present = None if page.present is None else np.repeat(page.present, count)
    return replace(
        page, sizes={"time": count}, plane_shape=tuple(shape), take=take, present=present
    )


def _pieces_note(tif: Any, pieces: int, frames: int) -> NamedWarning:
    return PIECES_JOINED(
        f"{tif.filename} was written in {pieces:,} pieces, which are joined as one movie of "
        f"{frames:,} frames."
    )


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
