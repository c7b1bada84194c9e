"""Saving, reopening, exporting and copying."""

import shutil
from pathlib import Path

import pytest
import tifffile
from qtpy.QtWidgets import QApplication

import napari_ddm as ddm
from napari_ddm.experiment.storage.remembered import Remembered


def test_a_saved_fit_dropped_on_napari_comes_back_with_its_dicf(
    window, cells, tmp_path, save_as, monkeypatch
):
    window.add(cells)
    table = window.table()
    save_as(tmp_path / "cells")
    window.export("Save this result")
    window.fit.model.value = "diffusion"
    monkeypatch.setattr("napari.current_viewer", lambda: window.viewer)
    assert window.viewer.open(tmp_path / "cells.ddm.nc", plugin=None) == []
    window.settle()
    assert len(window.samples) == 2
    assert window.table() == table
    assert window.view("fit").notice.text() == ""
    assert window.view("dicf").subject().g == pytest.approx(cells.dicfs[0].g)


@pytest.mark.parametrize("tab", ["dicf", "scan"])
def test_the_tab_in_front_is_saved_and_reopened(window, cells, tmp_path, save_as, answer, tab):
    window.add(cells)
    if tab == "scan":
        window.scan.model.value = "diffusion"
        window.press(window.scan.run)
    saved, path = window.view(tab).subject(), save_as(tmp_path / "kept.ddm.nc")
    window.export("Save this result")
    answer("ask_files", [path])
    window.press(window.page.adding.files)
    assert window.results.front() is window.results.views[tab]
    reopened = window.view(tab).subject()
    assert reopened is not saved
    assert repr(reopened) == repr(saved)
    assert Remembered().folder == tmp_path


def test_an_experiment_reopens_after_its_folder_has_moved_and_its_movie_is_gone(
    window, swimmers, tmp_path, save_as
):
    (tmp_path / "old").mkdir()
    tifffile.imwrite(tmp_path / "old" / "wt.tif", swimmers.frames.read(0, 400)[:, :80, :80])
    window.open(tmp_path / "old" / "wt.tif")
    window.type(window.movie.pixel_size, "1.4")
    window.type(window.movie.frame_interval, "0.01")
    save_as(tmp_path / "old" / "monday")
    window.press(window.toolbar.save)
    window.measure()
    window.type(window.movie.group, "wild type")
    samples, fit = window.table("samples"), window.table()
    window.start_anew()
    assert (window.samples, len(window.viewer.layers)) == ((), 0)
    shutil.copytree(tmp_path / "old", tmp_path / "new", ignore=shutil.ignore_patterns("wt.tif"))
    (tmp_path / "old").rename(tmp_path / "elsewhere")
    window.open(tmp_path / "new" / "monday.ddm.json")
    assert (window.table("samples"), window.table()) == (samples, fit)
    assert window.view("fit").notice.text() == ""
    assert "not the movie" in window.movie.summary.text()


def test_an_unsaved_experiment_is_offered_again(window, cells):
    window.start_anew()
    window.add(cells)
    table = window.table()
    window.start_anew()
    assert not window.samples and "listed under Open" in window.message
    assert window.page.adding.reopen.native.isVisible()
    folder = window.session.folder
    window.press(window.page.adding.reopen)
    assert window.session.folder == folder
    assert window.table() == table


def test_another_programs_file_opens_after_a_question_for_what_it_lacks(window, monkeypatch):
    from qtpy.QtCore import Qt, QTimer
    from qtpy.QtWidgets import QLineEdit

    def reply():
        if (dialog := QApplication.activeModalWidget()) is None:
            QTimer.singleShot(20, reply)
            return
        for field, text in zip(dialog.findChildren(QLineEdit), ("0.5", "50 fps"), strict=True):
            window.qtbot.keyClicks(field, text)
        window.qtbot.keyClick(dialog, Qt.Key.Key_Return)

    path = Path(__file__).parents[2] / "importing" / "files" / "raw.aa.ddm"
    QTimer.singleShot(20, reply)
    window.open(path)
    expected = ddm.load(path, pixel_size=0.5, frame_interval=0.02)
    shown = window.view("dicf").subject()
    assert (shown.k, shown.tau) == (pytest.approx(expected.k), pytest.approx(expected.tau))
    assert len(window.samples) == 1


def test_a_file_is_replaced_only_if_the_user_agrees(window, cells, tmp_path, save_as, answer):
    window.add(cells)
    window.view("fit")
    path = tmp_path / "cells.ddm.nc"
    path.write_bytes(b"precious")
    save_as(tmp_path / "cells")
    answer("confirm", False)
    window.export("Save this result")
    assert path.read_bytes() == b"precious"
    answer("confirm", True)
    window.export("Save this result")
    assert ddm.load(path).model == "swimmers"


def test_replacing_a_figure_does_not_replace_a_table_of_that_name_unasked(
    window, cells, tmp_path, save_as, monkeypatch
):
    window.add(cells)
    window.view("groups")
    for name in ("day.png", "day-numbers.csv"):
        (tmp_path / name).write_text("precious")
    questions = []
    monkeypatch.setattr(
        "napari_ddm.gui.widgets.dialogs.confirm", lambda _, text: questions.append(text)
    )
    save_as(tmp_path / "day.png")
    window.export("Export this plot")
    assert "day.png and day-numbers.csv exist" in questions[0]
    assert (tmp_path / "day-numbers.csv").read_text() == "precious"


def test_each_export_writes_its_kind_of_file_and_names_the_sample(window, cells, tmp_path, save_as):
    window.add(cells)
    window.type(window.movie.name, "culture7")
    for index, (tab, entry, kind, suffix, mark) in enumerate(
        (
            ("samples", "Export table", "", ".csv", b"culture7"),
            ("fit", "Export table", "", ".csv", b"culture7"),
            ("fit", "Export all its plots", "PDF (*.pdf)", ".pdf", b"%PDF"),
            ("fit", "Write report", "", ".html", b"culture7"),
            ("fit", "Export this plot", "SVG (*.svg)", ".svg", b"<svg"),
            ("jackknife", "Export this plot", "", "-numbers.csv", b"culture7"),
            ("signal", "Export this plot", "", "-numbers.csv", b"culture7"),
            ("dicf", "Export this plot", "", "-numbers.csv", b"culture7"),
            ("plane", "Export this plot", "", ".png", b"\x89PNG"),
        )
    ):
        window.view(tab)
        save_as(tmp_path / f"out{index}", kind)
        window.export(entry)
        assert window.message.startswith(f"Saved out{index}")
        assert mark in (tmp_path / f"out{index}{suffix}").read_bytes()


def test_a_failed_export_gives_a_sentence(window, cells, tmp_path, save_as):
    window.add(cells)
    window.view("fit")
    (tmp_path / "file").write_text("in the way")
    save_as(tmp_path / "file" / "cells.csv")
    window.export("Export table")
    assert "cells.csv" in window.message
    assert not window.message.startswith("Saved")


def test_the_copied_table_and_script_give_the_numbers_on_screen(window, tmp_path, monkeypatch):
    window.show(ddm.simulate("swimmers", size=96, frames=400))
    window.type(window.part.first, "50")
    window.measure()
    speed = window.text("Speed").split(" [")[0]
    window.export("Copy table")
    assert f"Speed\t{speed}" in QApplication.clipboard().text()
    window.export("Copy methods")
    assert "differential dynamic microscopy" in QApplication.clipboard().text().lower()

    window.export("Copy Python script")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(QApplication.clipboard().text(), names)
    (result,) = [each for each in names.values() if isinstance(each, ddm.FitResult)]
    assert str(result.parameters["speed"]) == speed
