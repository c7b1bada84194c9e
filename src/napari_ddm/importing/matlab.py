"""The numeric variables of a MATLAB file of any version, those within structs included."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np


def read_variables(path: Path) -> dict[str, np.ndarray]:
    """Return the real arrays of up to two dimensions by name, as MATLAB shows them."""
    if h5py.is_hdf5(path):
        with path.open("rb") as stream, h5py.File(stream, "r") as root:
            return dict(_from_hdf5(root, ""))
    from scipy.io import loadmat

    with path.open("rb") as stream:
        return dict(_from_structs(loadmat(stream, simplify_cells=True), ""))


def _from_structs(struct: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _from_structs(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and not name.startswith("__"):
            yield prefix + name, value


def _from_hdf5(group: h5py.Group, prefix: str) -> Iterator[tuple[str, np.ndarray]]:
    """Version 7.3 is HDF5, with a struct as a group and each array's axes reversed."""
    for name in group:
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        if isinstance(item, h5py.Group):
            yield from _from_hdf5(item, f"{prefix}{name}.")
        elif item.attrs.get("MATLAB_class") != b"char" and sum(n > 1 for n in item.shape) <= 2:
            yield prefix + name, np.squeeze(item[()]).T
