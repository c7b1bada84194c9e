import subprocess
import sys
from importlib.resources import files

import dask.array as da
import npe2
import numpy as np
import pytest
import tifffile

import napari_ddm as ddm
from napari_ddm.gui.reader import RESULT_SUFFIXES, get_reader
from napari_ddm.movie.formats import MOVIE_SUFFIXES


def write_tiff(path, data, axes="TYX"):
    metadata = {"axes": axes, "unit": "um", "finterval": 0.05}
    tifffile.imwrite(path, data, imagej=True, resolution=(2, 2), metadata=metadata)
    return path


def test_the_manifest_offers_every_format_that_can_be_read():
    from napari_ddm.experiment.storage import saving
    from napari_ddm.export import netcdf

    manifest = npe2.PluginManifest.from_file(str(files("napari_ddm") / "napari.yaml"))
    patterns = manifest.contributions.readers[0].filename_patterns
    assert set(patterns) == {f"*{suffix}" for suffix in (*MOVIE_SUFFIXES, *RESULT_SUFFIXES)}
    assert {netcdf.SUFFIX, saving.SUFFIX} <= {*RESULT_SUFFIXES}


def test_discovery_and_the_readers_first_step_import_nothing_heavy(tmp_path, noise):
    path = write_tiff(tmp_path / "cells.tif", noise(5, 16, 16))
    code = (
        "import sys, npe2\n"
        "npe2.PluginManifest.from_distribution('napari-ddm')\n"
        "from napari_ddm.gui.reader import get_reader\n"
        "assert get_reader(sys.argv[1]) and get_reader(sys.argv[2])\n"
        "print({'numba', 'scipy', 'qtpy', 'dask', 'napari'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, str(path), str(tmp_path)]
    assert subprocess.run(command, capture_output=True, text=True).stdout.strip() == "set()"


def test_what_is_no_movie_is_left_to_other_readers(tmp_path):
    (tmp_path / "notes.txt").write_text("cells")
    for path in (tmp_path, tmp_path / "notes.txt", tmp_path / "absent.tif"):
        assert get_reader(str(path)) is None


def test_a_tiff_opens_lazily_with_its_calibration(window, tmp_path, noise):
    data = noise(20, 32, 48)
    (layer,) = window.viewer.open(write_tiff(tmp_path / "cells.tif", data), plugin="napari-ddm")
    assert isinstance(layer.data, da.Array)
    assert np.array_equal(np.asarray(layer.data), data)
    assert tuple(layer.scale) == pytest.approx((0.05, 0.5, 0.5))
    assert [str(unit) for unit in layer.units] == ["second", "micrometer", "micrometer"]
    window.settle()
    assert (window.movie.pixel_size.value, window.movie.frame_interval.value) == ("0.5", "0.05")


def test_a_still_picture_opens_in_colour(window, tmp_path, noise):
    tifffile.imwrite(tmp_path / "still.tif", noise(40, 50, 3), photometric="rgb")
    (layer,) = window.viewer.open(tmp_path / "still.tif", plugin="napari-ddm")
    assert layer.rgb
    assert np.array_equal(layer.data, noise(40, 50, 3))


def test_a_file_with_channels_is_asked_about_and_keeps_its_source(window, tmp_path, noise):
    data = noise(20, 2, 32, 32)
    window.open(write_tiff(tmp_path / "two.tif", data, "TCYX"))
    assert "Choose above" in window.page.problem.text()
    window.movie.axes.indices["channel"].value = "1"
    assert window.viewer.dims.current_step[1] == 1
    dicf = window.computed()
    assert dicf.g == pytest.approx(ddm.compute_dicf(ddm.open_movie(data[:, 1], 0.5, 0.05)).g)
    assert dicf.source["path"].endswith("two.tif")


def test_each_recording_of_a_layers_file_is_a_sample_with_a_layer(window, tmp_path, noise):
    import h5py

    with h5py.File(tmp_path / "day.h5", "w") as file:
        file["first"], file["second"] = noise(20, 32, 32), noise(30, 24, 24)
    window.open(tmp_path / "day.h5")
    assert list(window.table("samples")) == ["day.h5: first", "day.h5: second"]
    window.select("day.h5: second")
    window.type(window.movie.pixel_size, "1")
    window.type(window.movie.frame_interval, "1")
    assert window.computed().recording.shape == (30, 24, 24)
    assert [x.name for x in window.viewer.layers if x.visible] == ["day.h5: second"]
    assert not window.movie.axes.image.visible  # it would put one recording under another's name


def test_a_folder_of_movies_opened_by_napari_becomes_samples(window, tmp_path, noise, monkeypatch):
    for name in ("wt_1", "wt_2"):
        write_tiff(tmp_path / f"{name}.tif", noise(20, 32, 32))
    monkeypatch.setattr("napari.current_viewer", lambda: window.viewer)
    window.viewer.open(tmp_path, plugin="napari-ddm")
    window.settle()
    assert list(window.table("samples")) == ["wt_1.tif", "wt_2.tif"]


def test_a_damaged_file_gives_a_sentence(window, tmp_path):
    (tmp_path / "bad.tif").write_bytes(b"not a tiff")
    window.open(tmp_path / "bad.tif")
    assert window.page.problem.text().startswith("bad.tif")
    assert "nexpected" not in window.page.problem.text() + window.message


@pytest.mark.parametrize(
    ("key", "size"), [("high", "1.4"), ("low", "6.5"), ("bright-field", "1.4")]
)
def test_sample_data_arrive_calibrated(window, key, size):
    (layer,) = window.viewer.open_sample("napari-ddm", key)
    assert isinstance(layer.data, da.Array)
    assert window.movie.pixel_size.value == size
    assert window.session.movie.open().truth["tau_run"] == 1.25
