"""Saving, reopening, exporting and copying."""

import pytest
from qtpy.QtWidgets import QApplication

import napari_ddm as ddm


def choose(window, entry):
    window.bench.results.keep.entries[entry].trigger()
    window.settle()


def test_a_saved_fit_dropped_on_napari_comes_back_with_its_dicf(
    window, swimmers, tmp_path, save_as, monkeypatch
):
    window.analyse(swimmers)
    table = window.table()
    save_as(tmp_path / "cells")
    choose(window, "Save…")
    window.fit.model.value = "diffusion"
    monkeypatch.setattr("napari.current_viewer", lambda: window.viewer)
    assert window.viewer.open(tmp_path / "cells.ddm.nc", plugin=None) == []
    window.settle()
    assert len(window.session.fits) == len(window.session.datasets) == 2
    assert window.table() == table
    assert window.view("fit").notice.text() == ""


@pytest.mark.parametrize("tab", ["dicf", "scan"])
def test_the_tab_in_front_is_saved_and_reopened(
    window, swimmers, tmp_path, save_as, monkeypatch, tab
):
    from qtpy.QtWidgets import QFileDialog

    window.analyse(swimmers)
    window.scan.ring_model.value = "diffusion"
    window.press(window.scan.run)
    saved, path = window.view(tab).subject(), save_as(tmp_path / "kept.ddm.nc")
    choose(window, "Save…")
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))
    window.press(window.movie.open_file)
    reopened = window.view(tab).subject()
    assert reopened is not saved
    assert repr(reopened).replace(" (2)", "") == repr(saved)


def test_a_file_is_replaced_only_if_the_user_agrees(
    window, swimmers, tmp_path, save_as, monkeypatch
):
    window.analyse(swimmers)
    path = tmp_path / "cells.ddm.nc"
    path.write_bytes(b"precious")
    save_as(tmp_path / "cells")
    monkeypatch.setattr("napari_ddm.gui.widgets.dialogs.confirm", lambda *_: False)
    choose(window, "Save…")
    assert path.read_bytes() == b"precious"
    monkeypatch.setattr("napari_ddm.gui.widgets.dialogs.confirm", lambda *_: True)
    choose(window, "Save…")
    assert ddm.load(path).model == "swimmers"


def test_each_export_writes_its_kind_of_file(window, swimmers, tmp_path, save_as):
    window.analyse(swimmers)
    for entry, kind, suffix, mark in (
        ("Export CSV…", "", ".csv", b"speed"),
        ("Export figure…", "", ".png", b"\x89PNG"),
        ("Export figure…", "SVG (*.svg)", ".svg", b"<svg"),
        ("Export figure…", "PDF (*.pdf)", ".pdf", b"%PDF"),
        ("Write report…", "", ".html", b"<html"),
    ):
        save_as(tmp_path / "out", kind)
        choose(window, entry)
        assert mark in (tmp_path / f"out{suffix}").read_bytes()
        assert window.message.startswith(f"Saved out{suffix}")


def test_a_failed_export_gives_a_sentence(window, swimmers, tmp_path, save_as):
    window.analyse(swimmers)
    (tmp_path / "file").write_text("in the way")
    save_as(tmp_path / "file" / "cells.csv")
    choose(window, "Export CSV…")
    assert "cells.csv" in window.message
    assert not window.message.startswith(("Saved", "Writing"))


def test_the_copied_table_and_script_give_the_numbers_on_screen(window, tmp_path, monkeypatch):
    window.show(ddm.simulate("swimmers", size=96, frames=400))
    window.movie.part.first.value = "50"
    window.press(window.dicf.run)
    window.fit.model.value = "swimmers"
    window.press(window.fit.run)
    speed = window.table()["Speed"][0]
    choose(window, "Copy table")
    assert f"Speed\t{speed}\tµm/s" in QApplication.clipboard().text()

    choose(window, "Copy Python script")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(QApplication.clipboard().text(), names)
    (result,) = [each for each in names.values() if isinstance(each, ddm.FitResult)]
    assert str(result.parameters["speed"]) == speed
