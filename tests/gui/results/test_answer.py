"""The answer comes first, and can be read at 1366×768 without scrolling."""

import re
from dataclasses import replace

import numpy as np
import pytest
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QTabBar

import napari_ddm as ddm
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.fitting.grade import Grade
from napari_ddm.messages.of_calibration import INTERVAL_UNCONFIRMED
from napari_ddm.messages.of_estimates import ERROR_TOO_LARGE
from napari_ddm.messages.of_fits import FRAME_RATE_TOO_SLOW

LONG = "This finding takes more than a line. " * 6


def warned(cells, *warnings):
    result = replace(cells.fit.value, warnings=list(warnings))
    return replace(cells, fit=StoredResult.of(result, cells.fit.basis))


def words(label):
    return " ".join(re.sub(r"<[^>]+>", " ", label.text()).split())


def shows(widget, colour):
    image = widget.grab().toImage()
    bits = image.constBits()
    content = bits.asstring(image.sizeInBytes()) if hasattr(bits, "asstring") else bits  # PyQt's
    pixels = np.frombuffer(content, np.uint32)
    return bool(np.any(pixels & 0xFFFFFF == QColor(colour).rgb() & 0xFFFFFF))


@pytest.mark.parametrize(
    ("warning", "grade"),
    [
        (ERROR_TOO_LARGE(LONG, affects=("diffusivity",)), Grade.GOOD),
        (INTERVAL_UNCONFIRMED(LONG), Grade.CAUTION),
        (FRAME_RATE_TOO_SLOW(LONG), Grade.UNUSABLE),
    ],
)
def test_the_verdict_and_the_numbers_are_whole_and_only_a_doubt_has_its_colour(
    window, cells, warning, grade
):
    window.add(warned(cells, warning))
    view, theme = window.view("result"), window.session.theme
    window.qtbot.wait(50)
    assert grade.value in view.verdict.text().lower()
    assert f"{cells.estimates['speed']} µm/s" in words(view.numbers)
    assert window.panel.window().height() <= 768
    for label in filter(lambda x: x.text(), (view.verdict, view.why, view.numbers, view.lacking)):
        assert label.visibleRegion().boundingRect() == label.rect()
        assert label.heightForWidth(label.width()) <= label.height()
    for each in Grade:
        assert shows(window.results, theme.of_grade(each)) == (each is grade)
    assert not shows(window.sidebar, theme.warning)
    assert ("Not determined: diffusivity" in view.lacking.text()) == (grade is Grade.GOOD)


def test_a_result_that_is_out_of_date_has_no_verdict(window, cells):
    window.add(cells)
    window.type(window.movie.pixel_size, "2")
    view = window.view("result")
    assert "Good" not in view.verdict.text() and "line-through" in view.numbers.text()


def test_there_are_few_tabs_and_the_details_are_one_click_from_the_result(window, cells):
    window.add(cells)
    assert not window.sidebar.findChildren(QTabBar)
    assert sum(bar.count() for bar in window.results.findChildren(QTabBar)) <= 5
    for key in ("fit", "dicf", "jackknife", "scan"):
        window.press(window.view("result").links[key])
        assert window.results.front() is window.results.views[key]
    window.until(lambda: not window.scan.run.native.visibleRegion().isEmpty())


def test_the_fitted_cells_play_beside_the_movie_at_its_scale_until_the_fit_is_stale(
    window, swimmers
):
    real = window.show(swimmers)
    window.measure()
    view, viewer = window.view("result"), window.viewer
    assert getattr(getattr(viewer, "canvas", None), "overlays", viewer).scale_bar.visible
    window.press(view.play)
    twin = viewer.layers[-1]
    assert twin.extent.step == pytest.approx(real.extent.step) and real.visible and twin.visible
    assert twin.extent.world[0, -1] > real.extent.world[1, -1]
    assert twin.extent.world[:, :2] == pytest.approx(real.extent.world[:, :2])
    simulated = ddm.open_movie(np.asarray(twin.data), 1.4, 0.01)
    speed = ddm.fit(ddm.compute_dicf(simulated), "swimmers", ranges=False).parameters["speed"]
    assert speed.value == pytest.approx(window.session.sample.estimates["speed"].value, rel=0.1)
    before = viewer.dims.current_step
    window.until(lambda: viewer.dims.current_step != before)
    window.type(window.movie.pixel_size, "2")
    window.until(lambda: not view.twin.is_on)
    assert list(viewer.layers) == [real] and len(window.samples) == 1


def test_following_the_steps_for_the_next_movie_leaves_the_last_sample_alone(
    window, cells, tmp_path, noise, answer
):
    window.add(cells)
    np.save(tmp_path / "beads.npy", noise(20, 32, 32))
    steps = (window.page.adding.files.native, window.page.preset, window.movie)
    heights = [each.mapTo(window.sidebar, each.rect().topLeft()).y() for each in steps]
    assert heights == sorted(heights)
    answer("ask_files", [tmp_path / "beads.npy"])
    window.click(window.page.adding.files)
    assert not window.page.preset.isEnabled()
    window.settle()
    assert "beads.npy" in window.page.preset.heading.text()
    window.page.preset.preset.value = "beads"
    assert [(x.recipe.fit.preset, x.standing) for x in window.samples] == [
        (None, cells.standing),
        ("beads", "needs input"),
    ]
