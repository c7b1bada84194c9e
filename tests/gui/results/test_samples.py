"""The table of samples, and the plot that compares them."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt, QTimer
from qtpy.QtGui import QColor, QPainter, QPicture
from qtpy.QtWidgets import QApplication, QColorDialog, QLineEdit

from napari_ddm.experiment.arranging import copied
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.gui.widgets.table import Table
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
            (movie,) = (sample := copied(cells)).inputs
            movie = replace(movie, stamp=replace(movie.stamp, fingerprint=str(number)))
            samples.append(
                replace(sample, inputs=(movie,), name=f"s{number}", group=group, fit=fit)
            )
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
    assert [row["n"] for row in table.values()] == ["2, 3", "3", "2"]
    assert "Left out: 1 not determined (s2)" in view.caption.text()
    low, high = stats.ttest_ind(mutant, wild, equal_var=False).confidence_interval()
    assert table["mutant − wt"]["95% interval"] == f"{low:.1f} to {high:.1f}".replace("-", "−")
    dots = [y.tolist() for _, y in window.drawn(view.plot, "points") if len(y)]
    assert dots == [wild, mutant]
    view.reference.value = "mutant"
    assert window.table("groups")["wt − mutant"]["Mean"] == "8.8"


def test_typed_and_pasted_numbers_become_the_axis_of_the_plot(window, with_speeds, answer):
    with_speeds(("", 20.0), ("", 15.0), ("", 9.0))
    answer("ask_text", "Time (min)")
    window.edit("Add a column")
    table = window.view("samples").table
    column = list(table.headings).index("Time (min)")
    click_cell(window, table, 0, column)
    window.qtbot.keyClick(table, "0")
    window.qtbot.keyClick(table.findChild(QLineEdit), Qt.Key.Key_Return)
    window.until(lambda: window.samples[0].variables == {"Time (min)": 0})
    click_cell(window, table, 1, column)
    QApplication.clipboard().setText("7,5\r\n30\r\n")
    window.qtbot.keyClick(table, "v", Qt.KeyboardModifier.ControlModifier)
    view = window.view("groups")
    assert view.against.value == "Time (min)"
    assert np.array(window.drawn(view.plot, "points")[0]).tolist() == [[0, 7.5, 30], [20, 15, 9]]


def test_it_asks_which_are_of_one_culture_and_then_counts_those(window, with_speeds):
    speeds = {"wt": (20, 23, 21.2), "mut": (17, 21.1, 18.9)}
    with_speeds(*((g, v + d) for g, own in speeds.items() for v in own for d in (-0.2, 0.2)))
    for n, sample in enumerate(window.samples):
        window.session.experiment.edit(sample.id, name=f"{sample.group}_c{n // 2}_m{n % 2}")
    view = window.view("groups")
    assert view.question.isVisible() and "wt_c0" in view.question.text()
    window.press(view.as_named)
    row = window.table("groups")["mut − wt"]
    assert (row["n"], row["p"], view.question.isVisible()) == ("3", "0.18", False)
    assert "Welch's t-test" in view.caption.text()
    window.press(window.toolbar.undo)
    window.press(view.separate)
    assert (window.table("groups")["wt"]["n"], view.question.isVisible()) == ("6", False)


def test_cultures_that_were_taken_for_groups_are_put_right_in_one_click(window, with_speeds):
    speeds = {"wt": (20, 23, 21.2), "mut": (17, 21.1, 18.9)}
    cultures = {f"{g}_c{n}_m": v for g, own in speeds.items() for n, v in enumerate(own, 1)}
    with_speeds(*((name, v + d) for name, v in cultures.items() for d in (-0.2, 0.2)))
    view = window.view("groups")
    assert "look like cultures of wt" in view.question.text()
    window.press(view.as_named)
    row = window.table("groups")["mut − wt"]
    assert (row["n"], row["p"], view.question.isVisible()) == ("3", "0.18", False)


def test_enter_goes_on_to_the_next_row(window, with_speeds):
    with_speeds(("", 20.0), ("", 15.0))
    table = window.view("samples").table
    click_cell(window, table, 0, 0)
    for row, key in enumerate("ab"):
        window.until(lambda row=row: table.currentRow() == row)
        window.qtbot.keyClick(table, key)
        window.qtbot.keyClick(table.findChildren(QLineEdit)[-1], Qt.Key.Key_Return)
        window.until(lambda row=row, key=key: window.samples[row].group == key)
    assert [each.group for each in window.samples] == ["a", "b"]


def test_a_sample_is_left_out_without_being_deleted_and_that_is_said(window, with_speeds):
    with_speeds(("wt", 20.0), ("wt", 22.0), ("wt", 90.0))
    window.select("s2")
    window.edit("Leave out")
    assert window.table("samples")["s2"]["State"] == "left out"
    assert window.table("groups")["wt"]["Mean"] == "21"
    assert "(s2)" in window.view("groups").caption.text()
    assert "left out" in window.view("result").notice.text()
    window.edit("Take back")
    assert window.table("groups")["wt"]["n"] == "3"


def test_the_user_sets_order_colours_and_limits_for_screen_and_figure(
    window, with_speeds, monkeypatch, tmp_path, save_as
):
    with_speeds(("wt", 20.0), ("wt", 22.0), ("mut", 9.0), ("mut", 12.0))
    monkeypatch.setattr(QColorDialog, "getColor", lambda *_: QColor("#abcdef"))

    def fill_in():
        dialog = QApplication.activeModalWidget()
        for button in (dialog.colour, dialog.down):
            window.click(button)
        dialog.limits["speed"][0].value, dialog.limits["speed"][1].value = "0", "40"
        window.qtbot.keyClick(dialog, Qt.Key.Key_Return)

    view = window.view("groups")
    QTimer.singleShot(0, fill_in)
    window.press(view.styling)
    assert "wt − mut" in window.table("groups") and view.plot.box.viewRange()[1] == [0, 40]
    save_as(tmp_path / "figure")
    window.press(view.export)
    assert "#abcdef" in (tmp_path / "figure.svg").read_text("utf-8")
    window.press(window.toolbar.undo)
    assert "mut − wt" in window.table("groups")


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
    control = window.preset.geometry_choice
    assert control.label == "Swimming" and control.native.findText("in 3D") > 0
    assert "25 µm/s" in warnings.note.text()
    assert "choose “in 3D” under “Swimming”." in warnings.note.text()
    warnings.list([])


def test_columns_are_measured_once_however_many_cells_are_written(qtbot):
    measured = []

    class CountingTable(Table):
        def sizeHintForColumn(self, column):
            measured.append(column)
            return super().sizeHintForColumn(column)

    qtbot.addWidget(table := CountingTable())
    table.set_headings({"Mean": "", "n": ""})
    table.setRowCount(30)
    table.show()
    widths = []
    for text in ("short", "a text that is far longer than the first"):
        measured.clear()
        with table.writing():
            for row in range(30):
                table.put(row, 0, text)
        assert measured == [0, 1]
        widths.append(table.columnWidth(0))
    assert widths[1] > widths[0]


def test_the_table_shows_a_selection_of_neighbours_and_of_rows_apart(window, with_speeds):
    with_speeds(*(("wt", 20.0 + number) for number in range(7)))
    window.table("samples")
    chosen = [window.samples[row].id for row in (4, 0, 1, 3, 6)]
    window.session.select(chosen)
    window.table("samples")
    table = window.view("samples").table
    rows = sorted((part.topRow(), part.bottomRow()) for part in table.selectedRanges())
    assert rows == [(0, 1), (3, 4), (6, 6)]
    assert table.currentRow() == 4
    assert list(window.session.ids) == chosen


@pytest.mark.parametrize(("groups", "fewest_named"), [(5, 5), (24, 2)])
def test_long_names_neither_overlap_nor_cut_off_a_p(window, with_speeds, groups, fewest_named):
    names = [f"complemented strain {number}" for number in range(groups)]
    with_speeds(*((name, 20.0 + number) for number, name in enumerate(names * 2)))
    window.table("groups")
    table = window.view("groups").table
    window.qtbot.wait(50)
    assert table.columnViewportPosition(3) <= table.viewport().width()
    axis, picture = window.view("groups").plot.item.getAxis("bottom"), QPicture()
    painter = QPainter(picture)
    boxes = [box for box, *_ in axis.generateDrawSpecs(painter)[-1]]
    painter.end()
    assert len(boxes) >= fewest_named
    assert not any(one.intersects(other) for one, other in combinations(boxes, 2))


def test_selecting_another_dot_changes_only_the_legend(window, with_speeds, monkeypatch):
    with_speeds(("wt", 20.0), ("wt", 22.0), ("mutant", 12.0))
    window.table("groups")
    view, drawings = window.view("groups"), []
    monkeypatch.setattr(view.plot, "paint", lambda *_: drawings.append(1))
    for sample in window.samples[1:]:
        window.session.select([sample.id])
        assert f"Selected:&nbsp;{sample.name}" in view.key.text()
    assert "one&nbsp;movie" in view.key.text() and not drawings
    window.session.experiment.edit([sample.id], group="other")
    assert drawings
