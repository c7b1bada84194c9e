"""Whatever happens during a job leaves a working window and all earlier results."""

import gc
import sys
import threading

import pytest

import napari_ddm as ddm
from napari_ddm.gui import work
from napari_ddm.gui.workers.runner import RUNNING


def start_gated(window, gated):
    movie, gate = gated
    layer = window.show(movie)
    window.click(window.dicf.run)
    window.until(gate.reached.is_set)
    return layer, window.context.jobs.task


def let_end(window, task, opened):
    opened.set()
    window.until(lambda: task not in RUNNING)
    window.qtbot.wait(60)


def test_cancel_frees_the_panel_while_the_worker_is_stuck(window, swimmers, gated):
    window.analyse(swimmers)
    before = window.table()
    _, task = start_gated(window, gated)
    assert not window.dicf.run.enabled
    window.click(window.status.cancel)
    assert window.dicf.run.enabled
    assert task in RUNNING
    assert window.message == "Computing the DICF was cancelled."

    window.press(window.fit.run)
    let_end(window, task, gated[1].opened)
    assert [each.dicf.name for each in window.session.datasets] == ["cells"]
    assert window.table() == before


@pytest.mark.parametrize(
    ("function", "button"),
    [
        ("simulation.simulate", lambda window: window.controls.simulation.run),
        ("fit.fit", lambda window: window.fit.run),
        ("fit.compare", lambda window: window.fit.compare),
        ("scan.fit_rings", lambda window: window.scan.run),
    ],
)
def test_a_cancelled_stage_adds_nothing(window, swimmers, monkeypatch, function, button):
    window.analyse(swimmers)
    reached, opened, told = threading.Event(), threading.Event(), []

    def stuck(*_, cancel=None, **__):
        reached.set()
        opened.wait(60)
        told.append(cancel is None or cancel.is_set())
        return swimmers

    monkeypatch.setattr(f"napari_ddm.gui.forms.{function}", stuck)
    window.click(button(window))
    window.until(reached.is_set)
    task = window.context.jobs.task
    window.click(window.status.cancel)
    let_end(window, task, opened)
    assert told == [True]
    assert window.message.endswith("was cancelled.")
    session = window.session
    assert (len(window.viewer.layers), len(session.fits), len(session.scans)) == (1, 1, 0)


def test_a_long_dicf_shows_a_preview_that_cancel_takes_away(window, gated, monkeypatch):
    monkeypatch.setattr(work, "PREVIEW_ABOVE_PIXELS", 0)
    start_gated(window, gated)
    window.until(lambda: window.session.preview)
    view = window.bench.results.views["dicf"]
    window.bench.results.setCurrentWidget(view)
    window.until(view.isVisible)
    assert view.title.text() == "Preview: the first 128 of 600 frames of slow"
    assert view.subject().recording.shape[0] == 128
    window.bench.results.keep.entries["Save…"].trigger()
    assert "only a preview" in window.message
    window.click(window.status.cancel)
    assert view.subject() is None
    assert not view.title.isVisible()


def test_pythons_own_settings_are_put_back_after_the_last_job(window, swimmers):
    window.analyse(swimmers)
    window.until(lambda: sys.getswitchinterval() == pytest.approx(0.005))
    assert not RUNNING
    assert gc.isenabled()


def test_a_double_click_starts_one_job(window, swimmers):
    window.show(swimmers)
    window.click(window.dicf.run)
    window.click(window.dicf.run)
    window.settle()
    assert len(window.session.datasets) == 1


@pytest.mark.parametrize("act", ["delete", "rename"])
def test_a_job_outlives_changes_to_its_layer(window, swimmers, gated, act):
    layer, _ = start_gated(window, gated)
    if act == "delete":
        window.viewer.layers.remove(layer)
    else:
        layer.name = "renamed"
        assert window.movie.picker.current_choice == "renamed"
    gated[1].opened.set()
    window.settle()
    assert window.session.dataset.dicf.g == pytest.approx(ddm.compute_dicf(swimmers).g)
    window.press(window.view("plane").difference)
    assert window.viewer.layers[-1].name.startswith("I(t + ")


@pytest.mark.parametrize(
    ("error", "sentence"),
    [
        (RuntimeError("<b>odd</b>"), "failed unexpectedly (RuntimeError: <b>odd</b>)"),
        (MemoryError(), "ran out of memory"),
        (ddm.DDMError("The disk is gone."), "The disk is gone."),
    ],
)
def test_an_error_in_a_worker_becomes_a_sentence(window, swimmers, gated, error, sentence):
    window.analyse(swimmers)
    gated[1].error = error
    start_gated(window, gated)
    gated[1].opened.set()
    window.settle()
    assert sentence in window.message
    assert "<b>" not in window.status.message.toolTip()
    assert window.dicf.run.enabled
    assert len(window.session.datasets) == len(window.session.fits) == 1
    assert "not of slow" in window.view("fit").notice.text()


def test_closing_the_dock_stops_the_job_and_keeps_the_results(window, swimmers, gated, drive):
    window.analyse(swimmers)
    before = window.table()
    _, task = start_gated(window, gated)
    window.panel.parent().title.close_button.click()
    assert task.cancel.is_set()
    assert not window.bench.results.isVisible()
    let_end(window, task, gated[1].opened)

    again = drive(window.viewer)
    assert again.panel is not window.panel
    again.until(again.controls.isVisible)
    assert again.table() == before


def test_closed_results_come_back_with_the_next_one(window, swimmers):
    window.analyse(swimmers)
    window.bench.results.parent().title.close_button.click()
    window.qtbot.wait(20)
    assert not window.bench.results.isVisible()
    window.press(window.fit.run)
    window.until(window.view("fit").isVisible)
    assert window.view("fit").picker.current_choice.startswith("Fit 2")


def test_closing_napari_stops_the_job(new_viewer, drive, gated):
    window = drive(new_viewer())
    _, task = start_gated(window, gated)
    window.viewer.close()
    window.until(task.cancel.is_set)
    let_end(window, task, gated[1].opened)
    assert window.session.datasets == []
