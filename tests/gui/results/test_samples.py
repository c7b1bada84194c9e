"""The table of samples, and the plot that compares them."""

from dataclasses import replace

import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtWidgets import QApplication, QLineEdit

from napari_ddm.experiment.arranging import copied
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.messages.of_fits import DEPTH_FITS_BETTER


@pytest.fixture
def with_speeds(window, cells):
    """Add measured samples with these (group, speed); None is not determined."""

    def add(*rows):
        samples = []
        for number, (group, value) in enumerate(rows):
            result = cells.fit.value
            speed = replace(result.parameters["speed"], value=value or 1.0, determined=bool(value))
            result = replace(result, parameters=result.parameters | {"speed": speed}, warnings=[])
            fit = StoredResult.of(result, cells.fit.basis)
            samples.append(replace(copied(cells), name=f"s{number}", group=group, fit=fit))
        window.add(*samples)

    return add


def click_cell(window, table, row, column):
    at = table.visualRect(table.model().index(row, column)).center()
    window.qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=at)


def test_groups_are_compared_without_the_undetermined_which_are_counted(window, with_speeds):
    from scipy import stats

    wild, mutant = [20.0, 22.0, 25.0], [12.0, 15.0]
    with_speeds(*(("mutant", v) for v in (*mutant, None)), *(("wt", v) for v in wild))
    table, view = window.table("groups"), window.view("groups")
    assert [row["Samples"] for row in table.values()] == ["3", "2, 1 left out", ""]
    low, high = stats.ttest_ind(mutant, wild, equal_var=False).confidence_interval()
    assert table["mutant − wt"]["95% interval"] == f"{low:.1f} to {high:.1f}"
    dots = [y.tolist() for _, y in window.drawn(view.plot, "points") if len(y)]
    assert dots == [wild, mutant]
    view.reference.value = "mutant"
    assert window.table("groups")["wt − mutant"]["Mean"] == "8.8"


def test_typed_and_pasted_numbers_become_the_axis_of_the_plot(window, with_speeds, answer):
    with_speeds(("", 20.0), ("", 15.0), ("", 9.0))
    answer("ask_text", "Time (min)")
    window.edit("Add a column")
    table = window.view("samples").table
    click_cell(window, table, 0, 1)
    window.qtbot.keyClick(table, "0")
    window.qtbot.keyClick(table.findChild(QLineEdit), Qt.Key.Key_Return)
    window.until(lambda: window.samples[0].variables == {"Time (min)": 0})
    click_cell(window, table, 1, 1)
    QApplication.clipboard().setText("7,5\r\n30\r\n")
    window.qtbot.keyClick(table, "v", Qt.KeyboardModifier.ControlModifier)
    view = window.view("groups")
    view.against.value = "Time (min)"
    assert np.array(window.drawn(view.plot, "points")[0]).tolist() == [[0, 7.5, 30], [20, 15, 9]]
    view.against.value = ""


def test_after_sorting_a_row_still_selects_and_copies_its_own_sample(window, with_speeds):
    with_speeds(("a", 20.0), ("a", 9.0), ("b", 100.0))
    window.select("s0")
    table = window.view("samples").table
    column = list(table.headings).index("Speed (µm/s)")
    at = QPoint(table.header.sectionViewportPosition(column) + 15, 8)
    window.qtbot.mouseClick(table.header.viewport(), Qt.MouseButton.LeftButton, pos=at)
    assert list(window.table("samples")) == ["s1", "s0", "s2"]
    assert [each.name for each in window.session.chosen] == ["s0"]
    click_cell(window, table, 0, 2)
    window.export("Copy table")
    lines = QApplication.clipboard().text().splitlines()
    assert [line.split("\t")[0] for line in lines[1:4]] == ["s1", "s0", "s2"]
    assert window.value("Speed") == pytest.approx(9)


def test_deleting_asks_first_and_the_delete_key_spares_other_layers(window, cells, slower, answer):
    layer = window.show(slower)
    window.add(cells)
    for agreed in (False, True):
        answer("confirm", agreed)
        window.edit("Delete results")
        assert bool(window.session.sample.results) != agreed
    window.qtbot.keyClick(window.view("samples").table, Qt.Key.Key_Delete)
    assert list(window.table("samples")) == ["slower"]
    assert list(window.viewer.layers) == [layer]


def test_a_warning_is_one_line_until_it_is_clicked(window):
    warnings = window.page.warnings
    warnings.list([DEPTH_FITS_BETTER("It gives 25 µm/s."), "An old one. It is shown whole."])
    assert "25 µm/s" not in warnings.note.text() and "shown whole" in warnings.note.text()
    assert DEPTH_FITS_BETTER.headline in warnings.note.text()
    window.qtbot.wait(20)
    window.qtbot.mouseClick(warnings.note, Qt.MouseButton.LeftButton, pos=QPoint(30, 8))
    control = window.fit.geometry_choice
    assert control.label == "Swimming" and control.native.findText("in 3D") > 0
    assert "25 µm/s" in warnings.note.text()
    assert "choose “in 3D” under “Swimming” in Fit settings." in warnings.note.text()
    warnings.list([])
