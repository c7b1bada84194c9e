"""Choosing and calibrating the data."""

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.experiment.storage.remembered import Remembered


def calibrate(window, size="0.5", interval="0.1"):
    window.type(window.movie.pixel_size, size)
    window.type(window.movie.frame_interval, interval)


def problem(window):
    window.settle()
    return window.page.problem.text()


@pytest.mark.parametrize("shape", [(40, 40), (40, 40, 3)])
def test_a_single_picture_is_no_sample(window, noise, shape):
    window.viewer.add_image(noise(*shape), name="still", rgb=len(shape) == 3)
    assert window.samples == ()
    assert not window.page.run.enabled
    assert window.message.startswith("still is a single image")


def test_a_missing_calibration_is_asked_for_and_never_guessed(window, noise):
    window.viewer.add_image(noise(20, 32, 32), name="raw")
    assert problem(window).startswith("Type the pixel size and frame interval")
    window.measure()
    assert "raw has no pixel size" in window.message
    window.type(window.movie.pixel_size, "0,5")
    assert problem(window).startswith("Type the frame interval")
    window.type(window.movie.frame_interval, "20 fps")
    recording = window.computed().recording
    assert (recording.pixel_size, recording.frame_interval) == (0.5, 0.05)


def test_each_layer_keeps_its_own_calibration(window, noise):
    first = window.viewer.add_image(noise(20, 32, 32))
    calibrate(window, "0.7")
    second = window.viewer.add_image(noise(20, 32, 32))
    assert window.movie.pixel_size.value == ""
    second.scale, second.units = (20, 300, 300), ("ms", "nm", "nm")
    window.settle()
    assert (window.movie.pixel_size.value, window.movie.frame_interval.value) == ("0.3", "0.02")
    window.viewer.layers.selection.active = first
    assert window.movie.pixel_size.value == "0.7"
    assert tuple(first.scale) == (1, 1, 1)


def test_one_calibration_completes_the_others_and_overrules_none(window, noise):
    window.show(ddm.open_movie(noise(20, 32, 32), frame_interval=0.25))
    window.show(ddm.open_movie(noise(20, 32, 32), 3, 0.5))
    window.show(ddm.open_movie(noise(20, 32, 32)))
    calibrate(window)
    assert window.page.share_calibration.text == "Use this calibration for 1 more"
    window.press(window.page.share_calibration)
    calibrations = [each.inputs[0].calibration for each in window.samples]
    assert calibrations == [(0.5, 0.25), (3, 0.5), (0.5, 0.1)]


def test_a_named_calibration_is_remembered_for_another_day(window, noise, answer):
    window.viewer.add_image(noise(20, 32, 32))
    calibrate(window)
    answer("ask_text", "Nikon 10× & 1.5")
    window.choose(window.movie.menu, "Save this calibration")
    assert Remembered().calibrations == {"Nikon 10× & 1.5": (0.5, 0.1)}
    window.viewer.add_image(noise(20, 32, 32))
    window.choose(window.movie.menu, "Nikon 10× && 1.5 (0.5 µm, 10 fps)")
    assert window.session.movie.calibration == (0.5, 0.1)
    window.choose(window.movie.menu, "Forget Nikon")
    assert Remembered().calibrations == {}


def test_whole_numbers_arrive_as_they_were_typed(window):
    from qtpy.QtCore import Qt

    scan = window.scan
    for field, text in ((scan.length, "250"), (scan.tile, "64"), (scan.sectors, "12")):
        field.native.selectAll()
        window.qtbot.keyClicks(field.native, text)
        window.qtbot.keyClick(field.native, Qt.Key.Key_Return)
        assert field.value == int(text)


def test_a_grey_movie_stored_as_rgb_gives_the_grey_dicf(window, noise):
    grey = noise(20, 40, 40)
    window.viewer.add_image(np.stack([grey] * 3, axis=-1), rgb=True)
    calibrate(window)
    assert window.computed().g == pytest.approx(ddm.compute_dicf(ddm.open_movie(grey, 1, 1)).g)


def test_unnamed_axes_are_asked_about(window, noise):
    data = noise(3, 20, 32, 32)
    window.viewer.add_image(data)
    calibrate(window)
    assert "Choose above" in problem(window)
    window.movie.axes.time_axis.value = "axis1"
    assert "Choose above" in problem(window)
    window.movie.axes.indices["axis0"].value = "2"
    assert problem(window) == ""
    assert window.computed().g == pytest.approx(ddm.compute_dicf(ddm.open_movie(data[2], 1, 1)).g)

    view = window.view("plane")
    view.lag.value = 0
    window.press(view.difference)
    layer = window.viewer.layers[-1]
    assert np.array_equal(np.asarray(layer.data[0, 4]), data[2, 5].astype(float) - data[2, 4])
    assert layer.data_to_world((0, 4, 0, 0)) == pytest.approx((2, 4, 0, 0))


def test_a_drawn_region_is_seen_on_bright_field_and_selects_those_pixels(window, noise):
    movie = ddm.open_movie(noise(300, 128, 128) // 8 + 200, 1.4, 0.01)
    layer = window.show(movie)
    layer.translate, layer.contrast_limits = (0, 50, -20), (0, 230)
    part = window.part
    window.press(part.draw)
    shapes = window.viewer.layers["DDM region"]
    assert (shapes.mode, shapes.units) == ("add_rectangle", layer.units[1:])
    shapes.add_rectangles([[200, 200], [260, 260]])
    assert "lies outside" in window.message
    shapes.add_rectangles([[9.5, 19.5], [73.5, 200]])
    assert part.region.value == "x 20-127, y 10-73"
    window.docks.layers.canvas.frame_later()
    window.qtbot.wait(150)
    picture = window.viewer.screenshot(flash=False)[..., :3].astype(int)
    coloured = np.ptp(picture, axis=-1) > 200
    assert coloured.any(axis=1).sum() > 0.4 * len(picture)
    assert coloured[np.flatnonzero(coloured.any(axis=1)).mean().astype(int)].sum() >= 5

    window.type(part.first, "100")
    window.type(part.last, "249")
    window.type(part.exclude, "110, 120-121")
    part.binning.value = 2
    assert window.movie.summary.text().startswith("147 frames, 54×32 px")
    wanted = movie.select(
        region=(10, 74, 20, 128), frames=(100, 250), binning=2, exclude=[110, 120, 121]
    )
    assert window.computed().g == pytest.approx(ddm.compute_dicf(wanted).g)
    window.type(part.region, "")
    window.until(lambda: shapes.nshapes == 0)


def test_frames_beyond_the_end_are_refused(window, swimmers):
    window.show(swimmers)
    window.type(window.part.last, "600")
    window.measure()
    assert "run from 0 to 599" in window.message
    assert window.session.sample.results == []


def test_ignoring_timestamps_closes_the_gaps_that_they_made(window, tmp_path, noise):
    import tifffile

    times = [0.1 * tick for tick in (*range(10), *range(15, 25))]
    planes = {"DeltaT": times, "DeltaTUnit": ["s"] * 20}
    metadata = {"axes": "TYX", "Plane": planes, "PhysicalSizeX": 1.0, "PhysicalSizeY": 1.0}
    tifffile.imwrite(tmp_path / "gap.ome.tif", noise(20, 32, 32), metadata=metadata)
    window.open(tmp_path / "gap.ome.tif")
    assert ", 2.5 s," in window.movie.summary.text()
    window.part.ignore_timestamps.value = True
    window.type(window.movie.frame_interval, "0.1")
    window.settle()
    assert ", 2 s," in window.movie.summary.text()


def test_dicf_settings_reach_the_computation(window, swimmers, tmp_path):
    window.show(swimmers)
    form = window.dicf
    form.window_shape.value, form.brightness.value = "hann", True
    texts = ("1-3, 10", "0.2", "1", "0.5", str(tmp_path))
    for name, text in zip(("lags", "k_low", "k_high", "memory", "scratch"), texts, strict=True):
        window.type(getattr(form, name), text)
    assert window.computed().settings == ddm.DICFSettings(
        (1, 2, 3, 10), "hann", (0.2, 1), True, 0.5, str(tmp_path)
    )
    assert "too few lags" in window.view("signal").about.text()
    window.measure()
    assert "only 4 lags" in window.message


def test_a_name_that_looks_like_html_stays_text(window, cells):
    from dataclasses import replace

    from qtpy.QtCore import Qt
    from qtpy.QtGui import QTextDocument

    name = "<h1>a&b</h1>"
    window.add(replace(cells, name=name))
    title = window.view("dicf").title
    assert (title.text(), title.textFormat()) == (name, Qt.TextFormat.PlainText)
    window.page.warnings.list([name])
    label = window.view("samples").table.verticalHeaderItem(0)
    legend = window.view("groups").key
    for markup in (label.toolTip(), legend.text(), window.page.warnings.note.text()):
        document = QTextDocument()
        document.setHtml(markup)
        assert name in document.toPlainText()
