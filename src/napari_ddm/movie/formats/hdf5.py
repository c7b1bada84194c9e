"""HDF5 files: each dataset with three or more axes is one recording."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.movie.arrays import array_stack
from napari_ddm.movie.formats.attributes import stated_axes, stated_calibration
from napari_ddm.movie.handle import Handle
from napari_ddm.movie.stack import Images, Stack


def _open(path: Path) -> h5py.File:
    """Open the file for reading, whoever else has it open.

    Within one program, HDF5 insists that all open a file in the same way, so the usual way comes
    first. Network drives, read-only folders and files that are being written refuse its locks.
    """
    errors = []
    for options in ({}, {"locking": False}, {"swmr": True}, {"swmr": True, "locking": False}):
        try:
            return h5py.File(path, "r", **options)
        except OSError as error:
            errors.append(error)
    if any("already open" in str(error) for error in errors):
        raise DDMError(
            f"{path.name} is open for writing in another program, or was never closed by it. "
            "Close it there and try again."
        )
    raise errors[1]


class _Dataset:
    """A dataset whose file is open only while it is being read."""

    def __init__(self, path: Path, dataset: h5py.Dataset) -> None:
        name = dataset.name
        self._handle = Handle(lambda: _open(path)[name], lambda opened: opened.file.close())
        self.shape, self.dtype, self.chunks = dataset.shape, dataset.dtype, dataset.chunks

    def __getitem__(self, index: Any) -> np.ndarray:
        with self._handle.use() as dataset:
            return np.asarray(dataset[index])


def read(path: Path) -> Images:
    """Return the image stacks in the file, by their paths within it."""
    names = []

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.ndim > 2 and item.dtype.kind in "buif":
            names.append(name)

    with _open(path) as file:
        file.visititems(note)
    return {name: partial(_stack, path, name) for name in names}


def _stack(path: Path, name: str) -> Stack:
    with _open(path) as file:
        dataset = file[name]
        attributes = {**file.attrs, **dataset.parent.attrs, **dataset.attrs}
        # netCDF names an axis by the scale attached to it.
        scales = [axis[0].name.rpartition("/")[2] if len(axis) else "" for axis in dataset.dims]
        labels = stated_axes(attributes, dataset.ndim) or scales
        return array_stack(
            path.name, _Dataset(path, dataset), labels, stated_calibration(attributes)
        )
