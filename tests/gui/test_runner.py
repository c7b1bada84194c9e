"""Whatever happens during a job leaves a working window and all earlier results."""

import threading
from dataclasses import replace

import pytest

import napari_ddm as ddm
from napari_ddm.gui.workers.runner import RUNNING


def start_gated(window, gated, button=None):
    movie, gate = gated
    layer = window.show(movie)
    window.click(button or window.page.run)
    window.until(gate.reached.is_set)
    return layer, window.session.jobs.task


def let_end(window, task, opened):
    opened.set()
    window.until(lambda: task not in RUNNING)
    window.qtbot.wait(120)


def states(window):
    return [row["State"] for row in window.table("samples").values()]


def test_cancel_frees_the_panel_while_the_worker_is_stuck(window, cells, gated):
    window.add(replace(cells, fit=None))
    _, task = start_gated(window, gated, window.page.run_all)
    table = window.results.views["samples"].table
    window.until(lambda: [table.text(row, 1) for row in (0, 1)] == ["good", "measuring…"])
    assert not window.page.run.enabled
    window.click(window.status.cancel)
    assert window.page.run.enabled
    assert task in RUNNING
    assert window.message == "Measuring was cancelled."
    assert states(window) == ["good", "not measured"]
    let_end(window, task, gated[1].opened)
    assert states(window) == ["good", "not measured"]


def test_the_fit_is_shown_before_its_ranges(window, cells, monkeypatch):
    from napari_ddm.experiment import measuring

    opened = threading.Event()

    def with_ranges(result, *_):
        assert opened.wait(60)
        speed = replace(result.parameters["speed"], model_range=(11.0, 33.0))
        return replace(result, parameters=result.parameters | {"speed": speed})

    monkeypatch.setattr(measuring, "with_ranges", with_ranges)
    window.add(replace(cells, fit=None))
    window.click(window.page.run)
    window.until(window.results.views["result"].verdict.isVisible)
    assert "still to be tried" in window.results.front().verdict.text()
    window.results.turn_to("fit")
    view = window.results.views["fit"]
    assert view.table.text(0, 0) == str(cells.estimates["speed"])
    assert "still to come" in view.warnings.note.text()
    opened.set()
    window.settle()
    shown = f"{cells.estimates['speed']} [{window.session.sample.estimates['speed'].shown_range}]"
    assert "33" in shown
    assert window.text("Speed") == window.table("samples")["cells"]["Speed (µm/s)"] == shown
    assert "still to come" not in view.warnings.note.text()


def test_a_long_dicf_shows_a_preview_that_cancel_takes_away(window, gated, monkeypatch):
    monkeypatch.setattr("napari_ddm.experiment.measuring.PREVIEW_ABOVE_PIXELS", 0)
    start_gated(window, gated)
    view = window.results.views["dicf"]
    window.until(view.notice.isVisible)
    assert view.notice.text() == "Preview: the first 128 of 600 frames of slow"
    assert view.subject().recording.shape[0] == 128
    assert all("only a preview" in offer.refusal for offer in view.offers())
    window.click(window.status.cancel)
    assert view.subject() is None
    assert window.results.front() is window.results.views["result"]


def test_an_edit_during_a_job_is_kept_and_marks_what_arrives(window, gated):
    start_gated(window, gated)
    window.part.binning.value = 2
    gated[1].opened.set()
    window.settle()
    assert window.view("dicf").notice.text().startswith("Out of date")
    assert window.session.sample.estimates == {}


def test_a_result_that_arrives_does_not_take_away_what_is_being_typed(window, gated):
    start_gated(window, gated)
    field = window.movie.group.native
    field.setFocus()
    window.qtbot.keyClicks(field, "mut")
    gated[1].opened.set()
    window.settle()
    assert field.text() == "mut"


@pytest.mark.parametrize("act", ["delete", "rename"])
def test_a_job_outlives_changes_to_its_layer(window, cells, gated, act):
    layer, _ = start_gated(window, gated, window.dicf.run)
    if act == "delete":
        window.viewer.layers.remove(layer)
    else:
        layer.name = "renamed"
        assert window.movie.name.value == "renamed"
    gated[1].opened.set()
    window.settle()
    assert window.view("dicf").subject().g == pytest.approx(cells.dicfs[0].g)


@pytest.mark.parametrize(
    ("error", "sentence"),
    [
        (RuntimeError("<b>odd</b>"), "RuntimeError: <b>odd</b>"),
        (MemoryError(), "ran out of memory"),
        (ddm.DDMError("The disk is gone."), "The disk is gone."),
    ],
)
def test_one_failure_becomes_a_sentence_and_stops_no_other_sample(
    window, cells, gated, error, sentence
):
    gated[1].error = error
    gated[1].opened.set()
    window.show(gated[0])
    window.add(replace(cells, fit=None))
    window.press(window.page.run_all)
    assert window.message.startswith("Measured 1 of 2 samples. slow: ")
    assert sentence in window.message
    assert states(window) == ["failed", "good"]
    assert "<b>" not in window.view("samples").table.item(0, 2).toolTip()

    window.select("slow")
    window.scan.kind.value = "sectors"
    window.press(window.scan.run)
    assert sentence in window.message
    assert window.scan.run.enabled
