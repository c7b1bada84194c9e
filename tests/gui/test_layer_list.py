"""The table of samples and napari's layers follow each other."""

import numpy as np
import pytest
import tifffile

from napari_ddm.gui.state import layer_list
from napari_ddm.gui.state.opening import open_paths


def test_selecting_a_layer_selects_its_sample_and_the_other_way_round(window, swimmers, slower):
    first, second = window.show(swimmers), window.show(slower)
    assert window.session.sample.name == "slower"
    window.viewer.layers.selection.active = first
    assert (window.movie.name.value, first.visible, second.visible) == ("cells", True, False)
    window.view("samples").table.selectRow(1)
    assert window.viewer.layers.selection.active is second
    assert (window.movie.name.value, first.visible, second.visible) == ("slower", False, True)


def test_an_uncalibrated_movie_leaves_a_calibrated_one_its_slider_and_canvas(
    window, swimmers, noise
):
    calibrated = window.show(swimmers)
    raw = window.viewer.add_image(noise(1000, 24, 24) + 50)
    for layer in (raw, calibrated, raw):
        window.viewer.layers.selection.active = layer
        window.qtbot.wait(120)
        assert window.viewer.dims.nsteps[0] == len(layer.data)
        window.viewer.dims.set_current_step(0, len(layer.data) - 5)
        picture = window.viewer.screenshot(flash=False)[..., :3].any(axis=-1)
        assert picture.any(axis=1).mean() > 0.8


def test_an_uncalibrated_file_takes_no_units_from_a_calibrated_one(window, noise, tmp_path):
    calibrated = {"resolution": (2, 2), "metadata": {"unit": "um", "finterval": 0.1, "axes": "TYX"}}
    tifffile.imwrite(
        tmp_path / "known.tif", noise(20, 32, 32).astype("f4"), imagej=True, **calibrated
    )
    tifffile.imwrite(tmp_path / "raw.tif", noise(20, 24, 24))
    open_paths(window.session, [tmp_path / "known.tif", tmp_path / "raw.tif"])
    window.until(lambda: len(window.samples) == 2)
    for name in ("known", "raw", "known"):
        window.select(next(each.name for each in window.samples if name in each.name))
        window.until(lambda name=name: [name in x.name for x in window.viewer.layers] == [True])


def test_a_layer_that_was_only_looked_at_leaves_no_row_but_results_stay(window, swimmers, slower):
    measured = window.show(swimmers)
    window.computed()
    for layer in (window.show(slower), measured):
        window.viewer.layers.remove(layer)
    assert list(window.table("samples")) == ["cells"]
    window.select("cells")
    assert [layer.name for layer in window.viewer.layers] == ["cells"]


def test_a_dicf_is_marked_once_its_layer_has_other_pixels_or_another_scale(window, noise):
    layer = window.viewer.add_image(noise(20, 32, 32), units=("s", "um", "um"))
    for name, value in (("scale", (1, 2, 2)), ("data", noise(30, 32, 32))):
        window.computed()
        assert window.view("dicf").notice.text() == ""
        setattr(layer, name, value)
        assert window.view("dicf").notice.text().startswith("Out of date")
    recording = window.computed().recording
    assert (recording.shape[0], recording.pixel_size) == (30, 2)


def test_many_samples_share_a_few_layers_each_with_its_own_pixels(window, tmp_path, monkeypatch):
    monkeypatch.setattr(layer_list, "MOST_LAYERS", 2)
    for number in range(4):
        np.save(tmp_path / f"{number}.npy", np.full((10 + number, 16, 16), number, np.uint8))
    window.open(tmp_path)
    window.type(window.movie.pixel_size, "0.5")
    for number in (1, 2, 3, 0):
        window.select(f"{number}.npy")
        (layer,) = [each for each in window.viewer.layers if each.visible]
        assert (layer.name, np.asarray(layer.data[0]).max()) == (f"{number}.npy", number)
        assert layer.scale[-1] == pytest.approx(0.5)
    assert len(window.viewer.layers) == 2
    assert len(window.samples) == 4


def test_the_window_still_draws_after_one_of_two_movies_is_deleted(window, swimmers):
    first, _ = window.show(swimmers), window.show(swimmers)
    window.qtbot.wait(300)  # Qt now composes the window, in an OpenGL context of its own
    window.viewer.layers.remove(first)
    window.viewer.dims.set_point(0, 1)
    window.qtbot.wait(300)
    assert window.viewer.screenshot(flash=False)[..., :3].any()


def test_the_channels_of_one_picture_stay_visible_together(window, noise):
    red, green = window.viewer.add_image(noise(2, 20, 32, 32), channel_axis=0)
    window.viewer.layers.selection.active = red
    assert window.session.sample.name == red.name
    assert red.visible and green.visible
