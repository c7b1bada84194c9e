"""Stacks from anything that is sliced like a NumPy array."""

import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.movie.handle import Handle
from napari_ddm.movie.stack import Calibration, Stack, axis_name, unnamed_axis

_SLAB_BYTES = 2**27


def is_dask(array: object) -> bool:
    """Return whether this is a dask array, without importing dask for the answer."""
    dask = sys.modules.get("dask.array")
    return isinstance(array, getattr(dask, "Array", ()))


def name_axes(shape: Sequence[int], labels: Sequence[object] | None = None) -> list[str]:
    """Return a name for each axis: from `labels` where known, else (..., y, x[, colour])."""
    labels = labels if labels is not None and len(labels) == len(shape) else [""] * len(shape)
    names = [axis_name(label) for label in labels]
    names = [name if names.count(name) == 1 else None for name in names]
    if len(shape) > 2 and names[-1] is None and shape[-1] <= 4:
        names[-1] = "colour" if shape[-1] > 2 else "channel"
    if "y" not in names or "x" not in names:
        names = [None if name in ("y", "x") else name for name in names]
        # An XZ scan has z where others have y.
        free = [i for i, name in enumerate(names) if name is None]
        free = free if len(free) > 1 else [i for i, n in enumerate(names) if n in (None, "z")]
        rows, columns = free[-2:] if len(free) > 1 else (len(shape) - 2, len(shape) - 1)
        names[rows], names[columns] = "y", "x"
    return [name or unnamed_axis(position) for position, name in enumerate(names)]


def array_stack(
    name: str,
    array: Any,
    labels: Sequence[object] | None = None,
    calibration: Calibration | None = None,
) -> Stack:
    """Return the stack of an array whose axes have these `labels`, where any are known."""
    shape = tuple(array.shape)
    if any(size is None or math.isnan(size) for size in shape):
        raise DDMError(f"The size of {name} is unknown. Call its compute_chunk_sizes() first.")
    if len(shape) < 2:
        raise DDMError(f"{name} has the shape {shape}. A movie needs the axes (time, y, x).")
    names = name_axes(shape, labels)
    planes = _ArrayPlanes(array, names)
    stack = Stack(
        planes.sizes, planes.plane_shape, planes.dtype, planes.take, calibration or Calibration()
    )
    if names != [unnamed_axis(0), "y", "x"] or any(axis_name(label) for label in labels or ()):
        return stack
    return replace(
        stack, time_last=lambda: array_stack(name, array, ("y", "x", "time"), calibration)
    )


class _ArrayPlanes:
    """Reads planes with as few slices of the array as it can."""

    def __init__(self, array: Any, names: list[str]) -> None:
        self._array, self._names = array, names
        self._inner = [name for name in ("y", "x", "colour") if name in names]
        shape = {name: int(size) for name, size in zip(names, array.shape, strict=True)}
        self.sizes = {name: size for name, size in shape.items() if name not in self._inner}
        self.plane_shape = tuple(shape[name] for name in self._inner)
        self.dtype = np.dtype(getattr(array.dtype, "numpy_dtype", array.dtype))
        chunks = getattr(array, "chunksize" if is_dask(array) else "chunks", None)
        self._chunks = dict(zip(names, chunks, strict=False)) if isinstance(chunks, tuple) else {}
        self._slabs: Handle[dict[Any, np.ndarray]] = Handle(dict)

    def take(self, planes: np.ndarray) -> np.ndarray:
        if not self.sizes:
            return self._slice({})[np.newaxis]
        indices = np.unravel_index(planes, tuple(self.sizes.values()))
        where = dict(zip(self.sizes, indices, strict=True))
        moving = [axis for axis, index in where.items() if (index != index[0]).any()]
        along = moving[0] if moving else max(self.sizes, key=self.sizes.__getitem__)
        if len(moving) > 1 or (np.diff(where[along]) != 1).any():
            return np.concatenate([self.take(planes[i : i + 1]) for i in range(len(planes))])
        fixed = {axis: int(index[0]) for axis, index in where.items() if axis != along}
        start = int(where[along][0])
        return self._run(fixed, along, start, start + len(planes))

    def _run(self, fixed: dict[str, int], along: str, start: int, stop: int) -> np.ndarray:
        depth = self._chunks.get(along, 1)
        plane_bytes = math.prod(self.plane_shape) * self.dtype.itemsize
        depth = min(depth, _SLAB_BYTES // plane_bytes) if isinstance(depth, int) else 1
        if depth <= 1 or start % depth == stop % depth == 0:
            return self._slice({**fixed, along: slice(start, stop)})
        # A chunk that spans many frames is decoded whole, so keep it for the blocks that follow.
        parts = []
        for first in range(start - start % depth, stop, depth):
            key = (along, first, *fixed.values())
            with self._slabs.use() as slabs:
                if key not in slabs:
                    if len(slabs) > 1:
                        del slabs[next(iter(slabs))]
                    end = min(first + depth, self.sizes[along])
                    slabs[key] = self._slice({**fixed, along: slice(first, end)})
                parts.append(slabs[key][max(start - first, 0) : stop - first])
        return np.concatenate(parts)

    def _slice(self, where: dict[str, Any]) -> np.ndarray:
        block = self._array[tuple(where.get(name, slice(None)) for name in self._names)]
        if is_dask(block):
            # The callers are threads already, and a cluster's client may be the default scheduler.
            block = block.compute(scheduler="synchronous")
        if np.ma.is_masked(block):
            block = block.filled(np.nan if self.dtype.kind == "f" else 0)
        left = [name for name in self._names if not isinstance(where.get(name), int)]
        order = [name for name in left if name not in self._inner] + self._inner
        return np.asarray(block).transpose([left.index(name) for name in order])
