"""Zarr arrays and groups, and OME-Zarr images at full resolution."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from napari_ddm.messages.of_calibration import PIXEL_SIZE_DOUBTFUL
from napari_ddm.messages.of_files import CHUNKS_MISSING
from napari_ddm.movie.arrays import array_stack, name_axes
from napari_ddm.movie.formats.attributes import stated_axes, stated_calibration
from napari_ddm.movie.layer import scaled_axes
from napari_ddm.movie.stack import Images, Stack, no_timestamps
from napari_ddm.text.dates import moment_of

# OME-Zarr demands a scale for every axis, so writers that know none put this.
_PLACEHOLDER = 1.0


def read(path: Path) -> Images:
    """Return the image stacks in the store, by their paths within it."""
    return dict(_find(path.name, zarr.open(path, mode="r"), {}, ""))


def _find(name: str, node: Any, inherited: dict[str, Any], label: str) -> Iterator[tuple[str, Any]]:
    own = dict(node.attrs)
    attributes, ome = {**inherited, **own}, own.get("ome", own)
    if isinstance(node, zarr.Array):
        if node.ndim > 2:
            yield node.path, partial(_plain, name, node, attributes)
    elif multiscales := ome.get("multiscales"):
        yield node.path, partial(_ome, name, node, multiscales[0], label)
    else:
        members = sorted(node.members(), key=lambda member: (len(member[0]), member[0]))
        for index, (key, child) in enumerate(members):
            if "well" in ome:
                well = "".join(node.path.split("/")[-2:])
                inner = (well + f" field {index}" * (len(members) > 1)).strip()
            else:
                inner = f"position {key}" if key.isdigit() and not node.path else ""
            yield from _find(name, child, attributes, inner)


def _plain(name: str, array: Any, attributes: dict[str, Any]) -> Stack:
    labels = getattr(array.metadata, "dimension_names", None) or stated_axes(attributes, array.ndim)
    return _checked(name, array, array_stack(name, array, labels, stated_calibration(attributes)))


def _ome(name: str, group: Any, multiscale: dict[str, Any], label: str) -> Stack:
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
    if steps.get("time", (None,))[0] == _PLACEHOLDER:
        del steps["time"]
    stack = array_stack(name, array, labels, scaled_axes("the OME-Zarr metadata", steps))
    # The scale of time is the interval that was planned, which only the frames' times confirm.
    summary = group.attrs.get("pymmcore_plus", {}).get("summary_metadata", {})
    calibration = replace(
        stack.calibration,
        timestamps=_timestamps(group, stack) or no_timestamps,
        started=moment_of(summary.get("datetime")),
    )
    if label.startswith("position "):  # bioformats2raw numbers its groups, and names the images
        label = multiscale.get("name") or label
    stack = replace(stack, calibration=calibration, label=label)
    if calibration.pixel_width and steps["x"][0] == _PLACEHOLDER:
        doubt = PIXEL_SIZE_DOUBTFUL(
            f"The pixel size of {name} is exactly 1, which programs write when they know none."
        )
        stack = replace(stack, warnings=(doubt,))
    return _checked(name, array, stack)


def _timestamps(group: Any, stack: Stack) -> Callable[[np.ndarray], np.ndarray] | None:
    """Return the frames' times that ome-writers, and so pymmcore-plus, keeps beside an image."""
    times = np.full(tuple(stack.sizes.values()), np.nan)
    for frame in group.attrs.get("ome_writers", {}).get("frame_metadata", ()):
        with suppress(KeyError, IndexError, TypeError):
            times[tuple(frame["storage_index"])] = frame["delta_t"]
    return times.take if np.isfinite(times).any() else None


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
