"""Zarr arrays and groups, and OME-Zarr images at full resolution."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from napari_ddm.messages.of_files import CHUNKS_MISSING
from napari_ddm.movie.arrays import array_stack, name_axes
from napari_ddm.movie.formats.attributes import stated_axes, stated_calibration
from napari_ddm.movie.layer import scaled_axes
from napari_ddm.movie.stack import Images, Stack


def read(path: Path) -> Images:
    """Return the image stacks in the store, by their paths within it."""
    return dict(_find(path.name, zarr.open(path, mode="r"), {}))


def _find(name: str, node: Any, inherited: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    own = dict(node.attrs)
    attributes = {**inherited, **own}
    if isinstance(node, zarr.Array):
        if node.ndim > 2:
            yield node.path, partial(_plain, name, node, attributes)
    elif multiscales := own.get("ome", own).get("multiscales"):
        yield node.path, partial(_ome, name, node, multiscales[0])
    else:
        for _, child in sorted(node.members(), key=lambda member: (len(member[0]), member[0])):
            yield from _find(name, child, attributes)


def _plain(name: str, array: Any, attributes: dict[str, Any]) -> Stack:
    labels = getattr(array.metadata, "dimension_names", None) or stated_axes(attributes, array.ndim)
    return _checked(name, array, array_stack(name, array, labels, stated_calibration(attributes)))


def _ome(name: str, group: Any, multiscale: dict[str, Any]) -> Stack:
    finest = multiscale["datasets"][0]
    array = group[finest["path"]]
    # Versions before 0.3 always have five axes, and those before 0.4 give bare names.
    axes = [a if isinstance(a, dict) else {"name": a} for a in multiscale.get("axes", "tczyx")]
    labels = [a["type"] if a.get("type") in ("time", "channel") else a["name"] for a in axes]
    scale = np.ones(array.ndim)
    for holder in (finest, multiscale):
        for transformation in holder.get("coordinateTransformations", ()):
            scale *= transformation.get("scale", 1)
    units = [axis.get("unit") for axis in axes]
    steps = dict(zip(name_axes(array.shape, labels), zip(scale, units, strict=True), strict=True))
    stack = array_stack(name, array, labels, scaled_axes("the OME-Zarr metadata", steps))
    return _checked(name, array, stack)


def _checked(name: str, array: Any, stack: Stack) -> Stack:
    """Warn of absent chunks, which Zarr reads as blank without a word."""
    blocks = array.shards or array.chunks
    expected = int(np.prod(np.ceil(np.divide(array.shape, blocks))))
    files = (Path(array.store.root) / array.path).rglob("*")
    found = sum(
        file.name[-1].isdigit() and file.name[0] != "." and file.is_file() for file in files
    )
    if found >= expected:
        return stack
    warning = CHUNKS_MISSING(
        f"{name} lacks {expected - found:,} of its {expected:,} chunks, which are read as blank."
    )
    return replace(stack, warnings=(*stack.warnings, warning))
