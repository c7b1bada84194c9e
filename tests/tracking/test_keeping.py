"""Tracks are saved with their result, follow its calibration, and are handed on."""

import json
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest

import napari_ddm as ddm
from napari_ddm.cli import main
from napari_ddm.export.script import python_script


@pytest.fixture
def never_again(monkeypatch):
    return lambda: monkeypatch.setattr("napari_ddm.tracking.following.follow", pytest.fail)


def known(found):
    return {n: (p.value, p.error, p.method) for n, p in found.numbers.items() if p.determined}


def test_a_saved_result_has_its_tracks_and_both_witnesses(tracked, tmp_path):
    ddm.save(tracked, tmp_path / "a.ddm.nc")
    again = ddm.Measurement.of(ddm.load(tmp_path / "a.ddm.nc"))
    pd.testing.assert_frame_equal(again.tracks.table(), tracked.tracks.table())
    assert known(again) == known(tracked) and str(again) == str(tracked)


def test_another_calibration_rescales_them_without_the_movie(tracked, tmp_path, never_again):
    ddm.save(tracked, tmp_path / "a.ddm.nc")
    never_again()
    again = ddm.measure(tmp_path / "a.ddm.nc", pixel_size=0.78, ranges=False)
    np.testing.assert_allclose(again.tracks.table().x, 1.2 * tracked.tracks.table().x, rtol=1e-5)
    before, after = (each.tracks.numbers["speed"].value for each in (tracked, again))
    assert after == pytest.approx(1.2 * before, rel=0.01)


def test_the_command_line_refits_a_saved_result_with_its_own_settings(tracked, tmp_path, capsys):
    ddm.save(tracked, path := tmp_path / "a.ddm.nc")
    assert main(["analyze", str(path), "--pixel-size=0.78", "--no-ranges", "--json"]) == 0
    speed = json.loads(capsys.readouterr().out)["parameters"]["speed"]["value"]
    expected = ddm.measure(path, preset="bacteria-2d", pixel_size=0.78, ranges=False)
    assert speed == pytest.approx(expected.numbers["speed"].value)


def test_an_experiment_keeps_them_when_its_movie_is_gone(tracked, sparse_file, tmp_path):
    movie = shutil.copy(sparse_file, tmp_path / "cells.tif")
    experiment = ddm.Experiment.from_files(movie, preset="bacteria-2d").measure()
    experiment.save(tmp_path / "a.ddm.json")
    assert "motile_fraction" in experiment.table().by_tracks[0]
    movie.unlink()
    found = ddm.Experiment.open(tmp_path / "a.ddm.json")["cells.tif"]
    np.testing.assert_array_equal(found.tracks.data, tracked.tracks.data)
    assert found.numbers["speed"].other.value == tracked.numbers["speed"].other.value


def test_the_command_line_writes_them_as_a_table(tracked, sparse_file, tmp_path, capsys):
    words = ["analyze", str(sparse_file), "--preset=bacteria-2d", "--no-ranges", "--json"]
    assert main([*words, f"--out={tmp_path}"]) == 0
    content = json.loads(capsys.readouterr().out)
    assert content["tracking"] == tracked.tracking
    assert content["derived"]["velocity_x"]["method"] == "tracks"
    table = pd.read_csv(*tmp_path.glob("sparse-*-tracks.csv"))
    np.testing.assert_allclose(table["x (µm)"], tracked.tracks.table().x, atol=1e-4)
    np.testing.assert_allclose(table["speed (µm/s)"], tracked.tracks.speeds, atol=1e-4)
    assert "belief propagation" in next(tmp_path.glob("*.html")).read_text("utf-8")


def test_the_script_gives_the_numbers_of_both_witnesses(
    tracked, sparse_file, tmp_path, monkeypatch
):
    monkeypatch.chdir(sparse_file.parent)
    (tmp_path / "a.py").write_text(python_script(tracked.record), "utf-8")
    assert known(runpy.run_path(str(tmp_path / "a.py"))["result"]) == known(tracked)
