import shutil

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.experiment import measuring
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.export.movie_file import write_tiff
from napari_ddm.jobs import Job


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("NAPARI_DDM_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    """Beads at 1.4 µm and 0.01 s: calibrated, calibrated and drifting, and with no calibration."""
    folder = tmp_path_factory.mktemp("originals")
    common = {"size": 48, "frames": 160}
    write_tiff(ddm.simulate("diffusion", diffusivity=4, **common), folder / "calm.tif", Job())
    flowing = ddm.simulate("diffusion", diffusivity=3, drift=(6, -14), seed=1, **common)
    write_tiff(flowing, folder / "flowing.tif", Job())
    bare = ddm.simulate("diffusion", diffusivity=6, seed=2, **common)
    np.save(folder / "bare.npy", bare.frames.read(0, 160))
    return folder


@pytest.fixture
def movies(originals, tmp_path):
    return shutil.copytree(originals, tmp_path / "day" / "movies")


@pytest.fixture
def experiment(movies):
    """The three movies, none measured yet."""
    experiment = Workspace()
    paths = [movies / name for name in ("calm.tif", "flowing.tif", "bare.npy")]
    experiment.add(open_samples(paths, Recipe("diffusion")))
    yield experiment
    experiment.flush()


@pytest.fixture
def passes(monkeypatch):
    """The name of the movie of each pass that has been made."""
    names = []

    def compute(movie, *arguments, **options):
        names.append(movie.name)
        return ddm.compute_dicf(movie, *arguments, **options)

    monkeypatch.setattr(measuring, "compute_dicf", compute)
    return names
