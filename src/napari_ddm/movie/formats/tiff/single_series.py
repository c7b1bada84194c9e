"""TIFF files of one series: plain, ImageJ's or tifffile's, whole or cut short."""

import math
import struct
from dataclasses import replace
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.messages.of_files import IMAGES_UNUSED, PIECES_JOINED, TRUNCATED
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.formats.tiff.pages import PageTable
from napari_ddm.movie.formats.tiff.stack import (
    Layout,
    check_alike,
    leading_axes,
    page_stack,
    shaped_metadata,
)
from napari_ddm.movie.stack import Stack, check_limits

_IMAGEJ_AXES = {"T": "frames", "Z": "slices", "C": "channels"}


def declared_layout(tif: Any) -> Layout | None:
    """Return the axes that ImageJ or tifffile wrote down, if they cover several pages."""
    first = tif.pages.first
    layout: Layout = ("", ())
    if (imagej := tif.imagej_metadata) is not None:
        sizes = {axis: int(imagej.get(key, 1)) for axis, key in _IMAGEJ_AXES.items()}
        images = int(imagej.get("images", 1))
        if first.samplesperpixel == sizes["C"] and images != math.prod(sizes.values()):
            sizes["C"] = 1
        order = str(imagej.get("order", "czt")).upper()[::-1]
        order = order if sorted(order) == sorted("TZC") else "TZC"
        layout = (order, tuple(sizes[axis] for axis in order))
        if math.prod(layout[1]) == 1:
            layout = ("I", (images,))
    elif stated := shaped_metadata(first):
        shape = tuple(stated["shape"])
        layout = leading_axes(stated.get("axes") or "Q" * len(shape), shape, first)
    return layout if math.prod(layout[1]) > 1 else None


def plain_stack(tif: Any, layout: Layout | None) -> Stack:
    """Return the stack of a file that holds one series, reading as few pages as it can."""
    first = tif.pages.first
    count = math.prod(layout[1]) if layout else len(tif.pages)
    check_limits(tif.filename, count, (first.imagelength, first.imagewidth))
    if layout and first.is_final and _is_contiguous(tif, count) and len(tif.pages) <= count:
        table = PageTable(first, count)
        table.add_contiguous(first, 0, count)
        return page_stack(tif, first, layout, table)

    pages, complete = _walk(tif)
    # OME-TIFF keeps its metadata at the very end, where a cut takes them first.
    lost = not (complete and first.description)
    if lost and ".ome." in tif.filename.lower() and not tif.is_mmstack:
        raise DDMError(f"{tif.filename} is truncated and has lost its axes. Copy it again.")
    layout, notes = _covering(tif.filename, layout, len(pages))
    table = PageTable(first, math.prod(layout[1]))
    for index, page in enumerate(pages[: len(table.present)]):
        table.add(index, page)
    stack = page_stack(tif, first, layout, table)
    stack = replace(stack, warnings=(*stack.warnings, *notes))
    if len(pages) > len(table.present):
        warning = IMAGES_UNUSED(
            f"{tif.filename} has {len(pages):,} images, but its metadata cover only the first "
            f"{len(table.present):,}, which are used."
        )
    elif not complete and table.present.all():
        warning = TRUNCATED.saying(
            f"{tif.filename} is truncated: only {len(pages):,} of its images can be found."
        )
    else:
        return stack
    return replace(stack, warnings=(*stack.warnings, warning))


def _covering(
    name: str, layout: Layout | None, pages: int
) -> tuple[Layout, tuple[NamedWarning, ...]]:
    """Return the layout, with its slowest axis lengthened to take in pages that were appended."""
    if layout is None:
        return ("I", (pages,)), ()
    (axes, shape), stated = layout, math.prod(layout[1])
    slowest = next((i for i, size in enumerate(shape) if size > 1), 0)
    more, rest = divmod(pages * shape[slowest], stated)
    if pages <= stated or rest or axes[slowest] not in "TZIQ":
        return layout, ()
    note = PIECES_JOINED.saying(
        f"{name} has {pages:,} images, but its metadata cover only the first {stated:,}. The rest "
        "were appended, and are joined to those as one movie."
    )
    return (axes, (*shape[:slowest], more, *shape[slowest + 1 :])), (note,)


def _is_contiguous(tif: Any, count: int) -> bool:
    """Return whether all pixels follow the first page's, as in ImageJ's files of any size."""
    first = tif.pages.first
    try:
        return bool(tif.pages[1].offset >= first.dataoffsets[0] + count * first.nbytes)
    except (IndexError, ValueError, struct.error):
        return True


def _walk(tif: Any) -> tuple[list[Any], bool]:
    """Return the pages, thumbnails aside, and whether their chain ends properly."""
    first, chain = tif.pages.first, tif.pages
    chain.cache = False
    pages = [first]
    try:
        for index in range(1, len(chain)):
            # A frame is a page of which only the width and the position of the pixels are read.
            chain.useframes = first.is_final
            try:
                pages.append(chain[index])
            except RuntimeError:
                chain.useframes = False
                pages.append(chain[index])
        tif.filehandle.seek(chain.next_page_offset)
        complete = tif.filehandle.read(tif.tiff.offsetsize) == bytes(tif.tiff.offsetsize)
    except (IndexError, ValueError, struct.error):
        complete = False
    while not complete and len(pages) > 1 and not len(pages[-1].dataoffsets):
        pages.pop()
    if len(pages) > 1:
        # A page of another height or type shows in the spacing of the pages around it.
        spacing = np.diff([page.dataoffsets[0] for page in pages])
        odd = np.flatnonzero(
            np.abs(spacing - np.median(spacing)) >= first.nbytes / first.imagelength
        )
        for index in {1, len(pages) - 1, *odd.tolist(), *(odd + 1).tolist()}:
            if complete or index < len(pages) - 1:
                pages[index] = pages[index].aspage()
    pages = [page for page in pages if page.keyframe is first or not page.keyframe.is_reduced]
    for index, page in enumerate(pages):
        check_alike(tif.filename, index, page.keyframe, first)
    return pages, complete
