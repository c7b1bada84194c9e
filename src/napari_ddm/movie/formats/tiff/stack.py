"""From the pages of a TIFF and the axes along which they lie to a stack."""

import json
import math
from functools import partial
from typing import Any

import numpy as np
import tifffile

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats.tiff.metadata import lossy_compression, tiff_calibration
from napari_ddm.movie.formats.tiff.pages import PageTable
from napari_ddm.movie.stack import Stack, unnamed_axis

VENDORS = {"ome", "lsm", "stk", "fluoview", "scanimage", "sis", "nih"}
"""tifffile's flags of the files whose pages it must place."""

_AXES = {
    **{"T": "time", "C": "channel", "Z": "z", "R": "position", "M": "position", "E": "channel"},
    **{"A": "angle", "P": "phase", "H": "lifetime", "L": "exposure"},
}
_COLOUR = (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.YCBCR)

Layout = tuple[str, tuple[int, ...]]
"""The axes along which pages follow each other: tifffile's letters, and their lengths."""


def leading_axes(axes: str, shape: tuple[int, ...], page: Any) -> Layout:
    """Return the axes of an array that do not lie within one page."""
    pages = math.prod(shape) // page.size
    count = next((i for i in range(len(shape)) if math.prod(shape[:i]) == pages), None)
    if count is None:
        raise ValueError(f"its pages of {page.shape} do not make up the stated shape {shape}")
    return axes[:count], shape[:count]


def shaped_metadata(page: Any) -> dict[str, Any]:
    """Return what tifffile noted about an array that it wrote."""
    description = page.shaped_description or ""
    return json.loads(description) if description.startswith("{") else {}


def check_alike(name: str, index: int, page: Any, first: Any) -> None:
    if page is not first and (page.shaped, page.dtype) != (first.shaped, first.dtype):
        raise DDMError(
            f"Frame {index} of {name} has the size {page.shape} ({page.dtype}), but the first has "
            f"{first.shape} ({first.dtype}). Save the movie with frames of one size and type."
        )


def page_stack(tif: Any, first: Any, layout: Layout, table: PageTable, image: int = 0) -> Stack:
    sizes: dict[str, int] = {}
    for position, (letter, size) in enumerate(zip(*layout, strict=True)):
        axis = _AXES.get(letter)
        if axis in sizes:
            # A second axis of a kind, such as wavelengths beside channels, is no time either.
            axis = {"E": "wavelength", "M": "tile"}.get(letter, f"second_{axis}")
        sizes[axis if axis and axis not in sizes else unnamed_axis(position)] = int(size)
    plane_shape: tuple[int, ...] = (first.imagelength, first.imagewidth)
    samples, present = first.samplesperpixel, table.present
    # Given three or four channels, tifffile stores them as if they were colours.
    stated_channels = "S" not in shaped_metadata(first).get("axes", "S")
    has_alpha = samples == 2 and any(first.extrasamples)
    if (first.photometric in _COLOUR and not stated_channels) or has_alpha:
        plane_shape, take = (*plane_shape, samples), table.take
    else:
        take = partial(_take_samples, table, samples)
        if samples > 1:
            axis = "sample" if sizes.get("channel", 1) > 1 else "channel"
            sizes = {**{key: size for key, size in sizes.items() if key != axis}, axis: samples}
            present = np.repeat(present, samples)
    calibration, warnings = tiff_calibration(tif.filename, tif, first, sizes, image)
    return Stack(
        sizes,
        plane_shape,
        np.dtype(first.dtype),
        take,
        calibration,
        warnings,
        present=None if present.all() else present,
        z_may_be_time=tif.is_imagej and not (tif.flags & VENDORS or tif.is_mmstack),
        lossy=lossy_compression(first),
    )


def _take_samples(table: PageTable, samples: int, planes: np.ndarray) -> np.ndarray:
    """Return planes that are each one sample of a page."""
    pages = table.take(planes // samples)
    return pages[..., 0] if samples == 1 else pages[np.arange(len(planes)), ..., planes % samples]
