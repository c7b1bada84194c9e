"""Slips that a new user makes, and the way back from each."""

import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication

from napari_ddm.experiment.arranging import copied
from napari_ddm.experiment.workspace import Workspace

KEY, CTRL = Qt.Key, Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def table(window, cells):
    """Three measured samples in the groups a, b and c, with the first one's group clicked."""
    window.add(cells, copied(cells), copied(cells))
    for sample, group in zip(window.samples, "abc", strict=True):
        window.session.experiment.edit(sample.id, group=group)
    table = window.view("samples").table
    click(window, table, 0)
    return table


def click(window, table, column):
    at = table.visualItemRect(table.item(0, column)).center()
    window.qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=at)


def groups(window):
    return "".join(each.group or "-" for each in window.samples)


def test_a_key_in_all_selected_cells_is_announced_and_undone_with_the_usual_keys(window, table):
    window.qtbot.keyClick(table, KEY.Key_A, CTRL)
    table.item(0, 0).setText("x")
    assert groups(window) == "xxx" and "set the group of 3 samples" in window.message
    assert "Undo: set the group of 3 samples" in window.toolbar.undo.tooltip
    for redo in ((KEY.Key_Y, CTRL), (KEY.Key_Z, CTRL | Qt.KeyboardModifier.ShiftModifier)):
        window.qtbot.keyClick(table, KEY.Key_Z, CTRL)
        assert [row["Group"] for row in window.table("samples").values()] == ["a", "b", "c"]
        window.qtbot.keyClick(table, *redo)
        assert groups(window) == "xxx" and window.viewer.dims.ndisplay == 2
    window.press(window.toolbar.undo)
    assert groups(window) == "abc"


def test_delete_clears_a_cell_and_a_deleted_sample_comes_back(window, table, answer):
    answer("confirm", True)
    window.qtbot.keyClick(table, KEY.Key_Delete)
    assert groups(window) == "-bc"
    click(window, table, 1)
    window.qtbot.keyClick(table, KEY.Key_Delete)
    assert groups(window) == "bc"
    window.press(window.toolbar.undo)
    assert groups(window) == "-bc" and window.value("Speed") == pytest.approx(20, rel=0.1)


def test_text_being_typed_has_its_own_undo_and_once_entered_the_experiments(window, cells):
    window.add(cells)
    field = window.movie.pixel_size
    before = field.value
    window.type(field, "0.7")
    window.qtbot.keyClicks(field.native, "5")
    window.qtbot.keyClick(field.native, KEY.Key_Z, CTRL)
    assert window.session.movie.pixel_size == 0.7
    window.type(field, "0.7")
    window.qtbot.keyClick(field.native, KEY.Key_Z, CTRL)
    assert field.value == before and window.view("fit").notice.text() == ""


def test_on_the_canvas_a_labels_layer_keeps_its_undo(window, table, noise):
    from napari.utils.key_bindings import coerce_keybinding

    def press():
        handler = window.viewer.window._qt_viewer._key_map_handler
        handler.press_key(coerce_keybinding("Control-Z"))

    labels = window.viewer.add_labels(0 * noise(8, 8))
    labels.paint((4, 4), 1)
    press()
    assert not labels.data.any() and groups(window) == "abc"
    window.viewer.layers.remove(labels)
    press()
    assert groups(window) == "ab-"


def test_a_wrong_preset_costs_neither_the_model_nor_the_fit(window, cells):
    window.add(cells)
    good, preset = window.session.sample.fit, window.page.preset.preset
    preset.value = "beads"
    window.measure()
    assert window.session.sample.fit is not good
    preset.value = ""
    assert window.fit.model.value == "swimmers" and window.session.sample.fit is good
    preset.value = "beads"
    window.press(window.toolbar.undo)
    assert window.session.sample.fit is good and window.session.recipe.fit.preset is None


def test_closing_asks_first_if_saving_has_failed(window, cells, tmp_path, monkeypatch):
    from qtpy.QtGui import QCloseEvent

    asked, experiment = [], window.session.experiment
    monkeypatch.setattr(
        "napari_ddm.gui.widgets.dialogs.confirm", lambda _, text: asked.append(text)
    )
    window.add(cells)
    (tmp_path / "share").mkdir()
    experiment.save(tmp_path / "share" / "a")
    experiment.close()
    (tmp_path / "share").rename(tmp_path / "away")
    window.type(window.movie.group, "wt")
    window.until(lambda: "not saved" in window.status.unsaved.text())
    QApplication.sendEvent(window.session.window, event := QCloseEvent())
    window.start_anew()
    assert not event.isAccepted() and len(asked) == 2 and window.session.experiment is experiment
    (tmp_path / "away").rename(tmp_path / "share")
    window.until(lambda: not window.status.unsaved.text())
    assert Workspace.open(experiment.path).samples[0].group == "wt"


def test_an_experiment_that_was_put_aside_is_in_a_menu(window, cells):
    for name in ("put aside", "present"):
        window.start_anew()
        window.add(cells)
        window.type(window.movie.name, name)
    menu = window.toolbar.menu
    menu.aboutToShow.emit()
    (line,) = [each.text() for each in menu.actions() if "put aside" in each.text()]
    window.choose(menu, line)
    assert list(window.table("samples")) == ["put aside"]
