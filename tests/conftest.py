import gc
import logging
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import napari_ddm as ddm


def pytest_collection_modifyitems(items):
    """The longest tests go first, or one worker would be left with them at the end."""
    items.sort(key=lambda item: item.path.parent.name != "validation")


def pytest_collection_finish():
    """Spares every later garbage collection a walk through the imported libraries."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def own_home(tmp_path_factory):
    """Keeps every test away from the user's calibrations and unsaved experiments."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NAPARI_DDM_HOME", str(tmp_path_factory.mktemp("home")))
        yield


@pytest.fixture(autouse=True)
def usual_logging():
    """Importing pymmcore-plus, as some tests do, turns on every package's debug messages."""
    logging.getLogger().setLevel(logging.WARNING)


@pytest.fixture(scope="session")
def shared_data():
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("NAPARI_DDM_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip("the test data folder is absent; point NAPARI_DDM_TEST_DATA at it")
    return folder


@pytest.fixture(scope="session")
def paper_set():
    """The paper's data set 8."""
    return {
        "speed": 17,
        "speed_sd": 4.3,
        "tau_run": 1.25,
        "tau_tumble": 0.2,
        "diffusivity": 0.3,
        "motile_fraction": 0.9,
    }


@pytest.fixture(scope="session")
def exact_dicf():
    """Builds a DICF straight from a model, with A and B that vary with k and optional noise."""

    def build(model, parameters, k=None, tau=None, noise=0.0):
        k = np.geomspace(0.05, 2, 20) if k is None else k
        tau = np.geomspace(0.01, 60, 45) if tau is None else tau
        f = ddm.isf(model, k, tau, **parameters)
        f += noise * np.random.default_rng(0).standard_normal(f.shape)
        return ddm.DICF(k=k, tau=tau, g=(1000 / (1 + k**2))[:, None] * (1 - f) + 20 + k[:, None])

    return build


@pytest.fixture(scope="session", params=["raw bacteria", "confocal beads", "beads in a thin focus"])
def job(request, tmp_path_factory):
    """A movie's file with its settings, and what Python finds, as every route must."""
    if request.param == "raw bacteria":
        path = request.getfixturevalue("shared_data") / "raw-swimmers" / "bacteria.tif"
        scales, model, options = (0.909, 1 / 26.87), "swimmers", {"geometry": "2d"}
    elif request.param == "confocal beads":
        path = request.getfixturevalue("shared_data") / "confocal-beads" / "frames"
        scales, model, options = (0.123, 0.043), "diffusion", {"preset": "beads"}
    else:
        scales, model, options = (0.3, 0.02), "diffusion", {"preset": "beads"}
        optics = {"pixel_size": 0.3, "frame_interval": 0.02, "depth_of_field": 3, "spot_sigma": 1.5}
        beads = ddm.simulate(preset="beads", size=128, frames=1500, cells=600, **optics)
        np.save(path := tmp_path_factory.mktemp("thin") / "beads.npy", np.asarray(beads.data))
    movie = ddm.open_movie(path, *scales)
    fit = ddm.fit(ddm.compute_dicf(movie), model, **options)
    assert next(iter(fit.parameters.values())).determined
    found = ddm.measure(movie, model, **options)

    def known(estimates):
        pairs = {name: (p.value, p.error) for name, p in estimates.items() if p.determined}
        return {name: pytest.approx(pair, rel=1e-6) for name, pair in pairs.items()}

    return SimpleNamespace(
        path=path,
        scales=scales,
        model=model,
        options=options,
        movie=movie,
        fit=fit,
        fitted=known(fit.estimates),
        found=found,
        numbers=known(found.numbers),
    )
