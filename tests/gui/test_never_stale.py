"""No number on the screen, on the clipboard or in a file belongs to something else."""

import random
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QApplication

import napari_ddm as ddm


def test_another_movie_chosen_beside_a_saved_fit_is_the_one_measured(window, saved_fit, slower):
    layer = window.show(slower)
    window.open(saved_fit)
    assert window.value("Speed") == pytest.approx(20, rel=0.1)
    assert not layer.visible
    window.viewer.layers.selection.active = layer
    assert window.view("fit").subject() is None
    window.measure()
    assert window.view("fit").title.text() == "slower"
    assert window.value("Speed") == pytest.approx(12, rel=0.1)


def test_another_pixel_size_for_a_saved_fit_marks_it_and_then_rescales_it(window, saved_fit):
    window.open(saved_fit)
    before = window.value("Speed")
    window.type(window.movie.pixel_size, "0.7")
    for key in ("fit", "jackknife"):
        assert window.view(key).notice.text().startswith("Out of date. The pixel size has changed")
    assert window.view("fit").table.item(0, 0).font().strikeOut()
    window.export("Copy table")
    assert "out of date" in window.message
    assert [row["State"] for row in window.table("samples").values()] == ["out of date"]
    assert "Speed (µm/s)" not in window.table("samples")["cells"]
    assert window.view("groups").subject() is None
    window.measure()
    assert window.value("Speed") == pytest.approx(before / 2, rel=0.02)
    assert window.view("fit").notice.text() == ""


def test_a_corrected_calibration_does_not_read_the_movie_again(window, gated):
    movie, gate = gated
    gate.opened.set()
    window.show(movie)
    window.measure()
    before, gate.error = window.value("Speed"), AssertionError("the movie was read")
    window.type(window.movie.frame_interval, "20 ms")
    window.measure()
    assert window.value("Speed") == pytest.approx(before / 2, rel=0.02)


def test_the_highlighted_model_is_the_one_exported_and_the_chosen_one_stays(
    window, cells, tmp_path, save_as
):
    window.add(cells)
    form = window.page.comparison
    for name, box in form.rivals.items():
        box.value = name == "diffusion"
    window.fit.model.value = "diffusion"
    form.rivals["swimmers"].value = True
    window.press(form.run)
    view = window.results.front()
    assert "swimmers fits these data clearly better than diffusion" in view.verdict.text()
    assert window.fit.model.value == window.session.sample.recipe.model == "diffusion"
    for column, model in ((1, "diffusion"), (0, "swimmers")):
        at = QPoint(view.table.header.sectionViewportPosition(column) + 15, 8)
        window.qtbot.mouseClick(view.table.header.viewport(), Qt.MouseButton.LeftButton, pos=at)
        assert view.table.horizontalHeaderItem(column).text() == model
        path = save_as(tmp_path / f"{column}.csv")
        window.export("Copy table")
        window.export("Export table")
        for text in (QApplication.clipboard().text(), path.read_text(encoding="utf-8-sig")):
            assert "cells" in text
            assert ("speed" in text.lower()) == (model == "swimmers")
    assert view.table.side.isVisible()  # the labels of the rows are no column that scrolls away

    window.press(view.look)
    assert window.results.front().title.text() == "cells: compared model swimmers"
    assert window.fit.model.value == "diffusion"
    window.press(window.view("models").use)
    assert window.fit.model.value == "swimmers"


def test_a_scan_is_of_the_movie_on_show_and_with_its_model(window, cells, beads):
    layer = window.show(beads)
    window.fit.model.value = "diffusion"
    window.add(cells)
    window.viewer.layers.selection.active = layer
    assert window.scan.subject.text().startswith("Scans beads")
    window.scan.sectors.value = 2
    for kind in ("rings", "sectors"):
        window.scan.kind.value = kind
        assert window.scan.model.current_choice == "the sample's: diffusion"
        window.press(window.scan.run)
        scan = window.view("scan").subject()
        assert (scan.kind, scan.name, scan.model) == (kind, "beads", "diffusion")
    window.type(window.movie.pixel_size, "2")
    assert window.view("scan").notice.text().startswith("Out of date")
    window.select("cells")
    assert window.view("scan").subject() is None


def test_a_value_fixed_in_an_opened_fit_stays_with_that_fit(window, cells, slower, tmp_path):
    fixed = ddm.fit(cells.dicfs, "swimmers", fixed={"diffusivity": 0.9}, ranges=False)
    ddm.save(fixed, tmp_path / "fixed.ddm.nc")
    window.open(tmp_path / "fixed.ddm.nc")
    assert window.page.held.text() == "Diffusivity fixed at 0.9"
    window.show(slower)
    assert window.page.held.text() == ""
    window.measure()
    assert not window.session.sample.estimates["diffusivity"].fixed


def test_text_that_cannot_be_read_keeps_measure_from_using_the_old_value(window, cells):
    window.add(replace(cells, fit=None))
    window.type(window.movie.pixel_size, "0.7 furlongs")
    window.measure()
    assert "furlongs" in window.message
    assert window.session.sample.fit is None
    window.type(window.movie.pixel_size, "1.4")
    assert window.message == ""


def test_rejected_text_is_marked_beside_the_old_result_and_stops_its_export(window, cells):
    window.add(cells)
    field = window.movie.pixel_size
    window.type(field, "0.2 um/pixle")
    assert field.native.property("role") == "rejected" and "pixle" in window.message
    assert "rejected" in window.view("fit").notice.text()
    QApplication.clipboard().setText("before")
    window.export("Copy table")
    assert QApplication.clipboard().text() == "before" and "pixle" in window.message
    window.type(field, "1.4")
    assert field.native.property("role") == "" and window.view("fit").notice.text() == ""


@pytest.mark.parametrize("change", ["recalibrate", "delete the scan", "delete the sample"])
def test_a_maps_layer_goes_when_its_scan_no_longer_holds(window, swimmers, answer, change):
    layer = window.show(swimmers)
    window.scan.kind.value, window.scan.tile.value = "tiles", 64
    window.press(window.scan.run)
    window.type(window.movie.group, "wt")
    assert len(window.viewer.layers) == 2
    answer("confirm", True)
    if change == "recalibrate":
        window.type(window.movie.pixel_size, "14")
    elif change == "delete the scan":
        window.press(window.view("scan").delete)
    else:
        window.edit("Delete samples")
    assert list(window.viewer.layers) == [layer]


def test_a_movie_that_is_overwritten_goes_out_of_date_by_itself(window, slower, tmp_path, answer):
    answer("confirm", True)
    frames, path = slower.frames.read(0, 600)[:, :64, :64], tmp_path / "a.npy"
    np.save(path, frames[:300])
    window.open(path)
    window.type(window.movie.pixel_size, "1.4")
    window.type(window.movie.frame_interval, "0.01")
    window.measure()
    assert window.table("samples")["a.npy"]["State"] == "good"
    path.write_bytes(path.read_bytes()[: -frames[300:].nbytes] + frames[300:].tobytes())
    window.until(lambda: window.table("samples")["a.npy"]["State"] == "out of date")
    assert "movie has changed" in window.view("fit").notice.text()
    assert (np.asarray(window.viewer.layers[0].data[0]) == frames[300]).all()
    window.measure()
    window.edit("Delete samples")
    path.write_bytes(path.read_bytes()[: -frames[300:].nbytes] + frames[:300].tobytes())
    window.press(window.toolbar.undo)
    assert window.table("samples")["a.npy"]["State"] == "out of date"


def test_the_table_tells_provisional_older_and_lost_results(window, cells, tmp_path, answer):
    answer("confirm", True)
    window.add(replace(cells, fit=replace(cells.fit, complete=False)))
    assert window.table("samples")["cells"]["State"] == "provisional"
    folder = Path(__file__).parents[1] / "experiment/formats/experiment-1"
    window.open(shutil.copytree(folder, tmp_path / "old") / "beads.ddm.json")
    assert window.table("samples")["first"]["State"].startswith("by version 0.")
    assert "older" in window.view("fit").notice.text() and "older" in window.page.problem.text()
    assert not window.view("fit").table.item(0, 0).font().strikeOut()
    window.session.sample.fit.files[0].write_bytes(b"damaged")
    window.open(tmp_path / "old" / "beads.ddm.json")
    assert window.table("samples")["first"]["State"] == "file lost"
    assert "missing or damaged" in window.view("fit").hint.text()
    window.press(window.page.run_all)
    assert window.table("samples")["first"]["State"] == "good"
    assert window.status.unsaved.text() == ""


def test_after_random_actions_the_screen_shows_a_fresh_result_or_says_not(
    window, slower, tmp_path, save_as, answer
):
    frames = slower.frames.read(0, 600)
    paths = [tmp_path / "a.tif", tmp_path / "b.tif"]
    for path, part in zip(paths, (frames[:300, :64, :64], frames[300:, 32:, 32:]), strict=True):
        tifffile.imwrite(path, part)
    chance, session, saved = random.Random(5), window.session, tmp_path / "day.ddm.json"
    answer("confirm", True)
    save_as(saved)
    # What has been entered for each sample, kept apart from the program's own record.
    entered, fresh, checked = {}, {}, set()

    def add():
        window.open(path := chance.choice(paths))
        entered[session.sample.name] = {"path": path, "size": 1.4, "window": "tukey"}
        window.type(window.movie.pixel_size, "1.4")
        window.type(window.movie.frame_interval, "0.01")
        window.dicf.window_shape.value = "tukey"

    def recalibrate():
        entered[session.sample.name]["size"] = size = chance.choice([1.4, 2.8])
        window.type(window.movie.pixel_size, str(size))

    def change_window():
        shape = entered[session.sample.name]["window"] = chance.choice(["tukey", "hann"])
        window.dicf.window_shape.value = shape

    def cancel():
        window.click(window.page.run_all)
        window.press(window.status.cancel)

    def reopen():
        window.press(window.toolbar.save)
        window.open(saved)

    def select():
        window.select(chance.choice(window.samples).name)

    def delete():
        window.edit("Delete results" if session.sample.results else "Delete samples")

    actions = [add, select, select, recalibrate, change_window, cancel, reopen, delete]
    actions += [window.measure] * 3
    for _ in range(30):
        (chance.choice(actions) if session.sample else select if window.samples else add)()
        view = window.view("fit")
        if view.subject() is None or view.notice.text():
            continue
        key = path, size, shape = tuple(entered[view.title.text()].values())
        if key not in fresh:
            dicf = ddm.compute_dicf(ddm.open_movie(path, size, 0.01), window=shape)
            fresh[key] = ddm.fit(dicf, "swimmers", ranges=False).parameters["speed"]
        text = str(fresh[key])
        assert window.text("Speed").startswith(text)
        assert window.table("samples")[view.title.text()]["Speed (µm/s)"].startswith(text)
        checked.add(key)
    assert len(checked) >= 3
