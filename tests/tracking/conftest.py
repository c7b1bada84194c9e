import numpy as np
import pytest
import tifffile

import napari_ddm as ddm

from chambers import chamber


@pytest.fixture(scope="session")
def sparse():
    """40 bacteria on glass, of which 80% swim at 20 µm/s."""
    return chamber(40, motile_fraction=0.8, size=192, frames=200)


@pytest.fixture(scope="session")
def sparse_file(sparse, tmp_path_factory):
    path = tmp_path_factory.mktemp("sparse") / "sparse.tif"
    about = {"axes": "TYX", "unit": "um", "finterval": sparse.frame_interval}
    per_um = [1 / sparse.pixel_size] * 2
    tifffile.imwrite(path, np.asarray(sparse.data), imagej=True, resolution=per_um, metadata=about)
    return path


@pytest.fixture(scope="session")
def tracked(sparse_file):
    return ddm.measure(sparse_file, preset="bacteria-2d", ranges=False)
