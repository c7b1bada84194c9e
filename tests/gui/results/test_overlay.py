"""After Measure, the cells are shown on their movie."""

from dataclasses import replace

import numpy as np
import pytest
import tifffile
from qtpy.QtCore import QPointF, Qt

import napari_ddm as ddm
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.sample import Sample

from chambers import chamber


@pytest.fixture(scope="module")
def dirty():
    movie = chamber(30, stuck=10, dirt=15, motile_fraction=1, size=192, frames=90)
    return replace(movie, name="dirty")


def measure(window, movie):
    layer = window.show(movie)
    window.preset.preset.value = "bacteria-2d"
    window.measure()
    return layer, window.view("result")


def layers(window):
    return {each.name.partition(":")[0]: each for each in window.viewer.layers}


def test_tracks_lie_on_their_cells_also_in_a_binned_region(window, dirty):
    movie_layer = window.show(dirty)
    window.type(window.part.region, "x 40-189, y 20-179")
    window.part.binning.value = 2
    window.measure()
    assert "were tracked" in window.view("result").tracking.text()
    shown, frames = layers(window), np.asarray(dirty.data)
    assert {"motile cells", "still cells", "ignored"} < {*shown}
    assert window.viewer.layers.selection.active is movie_layer
    tracks = shown["motile cells"]
    world = [tracks.data_to_world(row) for row in tracks.data[::25, 1:]]
    time, y, x = np.rint([movie_layer.world_to_data(each) for each in world]).astype(int).T
    assert np.median(frames[time, y, x] / np.median(frames, axis=0)[y, x]) < 0.85
    assert tracks.color_by == "speed" and 15 < np.median(tracks.features["speed"]) < 25


def test_a_bar_shows_its_cells_alone_and_a_second_click_all(window, dirty):
    _, view = measure(window, dirty)
    everyone, histogram = len(layers(window)["motile cells"].data), view.speeds.sketch.marks[0]
    bar = int(np.argmax(histogram.y))
    low, high = histogram.x[bar : bar + 2]

    def click():
        window.qtbot.wait(50)
        place = view.speeds.box.mapViewToScene(QPointF((low + high) / 2, histogram.y[bar] / 2))
        where = view.canvas.mapFromScene(place)
        window.qtbot.mouseClick(view.canvas.viewport(), Qt.MouseButton.LeftButton, pos=where)
        window.settle()

    click()
    speeds = layers(window)["motile cells"].features["speed"]
    assert low <= speeds.min() and speeds.max() < high and "still cells" not in layers(window)
    click()
    assert len(layers(window)["motile cells"].data) == everyone


def test_they_can_be_hidden_and_follow_the_calibration(window, dirty, monkeypatch):
    _, view = measure(window, dirty)
    before = np.median(layers(window)["motile cells"].features["speed"])
    window.press(view.cells)
    assert [*layers(window)] == ["dirty"] and view.cells.text == "Show tracks"
    window.press(view.cells)
    monkeypatch.setattr("napari_ddm.tracking.following.follow", pytest.fail)
    window.type(window.movie.pixel_size, "1.3")
    window.settle()
    assert [*layers(window)] == ["dirty"]
    window.measure()
    after = np.median(layers(window)["motile cells"].features["speed"])
    assert after == pytest.approx(2 * before, rel=0.03)


def test_a_file_with_two_more_axes_gets_dots(window, dirty, tmp_path):
    frames = np.asarray(dirty.data)[:40, None, None]
    about = {"axes": "TZCYX", "unit": "um", "finterval": 1 / 30}
    stack, scale = np.tile(frames, (1, 2, 2, 1, 1)), [1 / 0.65] * 2
    tifffile.imwrite(tmp_path / "a.tif", stack, imagej=True, resolution=scale, metadata=about)
    opened = ddm.open_movie(tmp_path / "a.tif", axes={"z": 1, "channel": 1})
    window.add(Sample.of([Input.of(opened)], window.session.settings))
    window.measure()
    window.view("result")
    assert len(layers(window)["motile cells"].data) > 500


def test_a_crowd_gets_trails_and_the_reason(window):
    _, view = measure(window, replace(chamber(1500, size=128, frames=200), name="crowd"))
    assert [*layers(window)] == ["crowd", "trails"] and "too close" in view.tracking.text()
    assert 0 < np.mean(np.asarray(layers(window)["trails"].data[100]) > 0) < 0.2


def test_tracks_are_exported_from_the_menu(window, dirty, save_as, tmp_path):
    measure(window, dirty)
    path = save_as(tmp_path / "tracks.csv")
    window.export("Export tracks")
    rows = path.read_text("utf-8-sig").splitlines()
    assert len(rows) == 1 + len(window.session.sample.fit.value.tracks.data)
