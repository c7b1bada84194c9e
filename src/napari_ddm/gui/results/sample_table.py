"""One row per sample: group, verdict, main results, what describes it, and all the rest."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qtpy.QtCore import QItemSelection, QItemSelectionModel, QPoint, Qt, Signal
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import (
    QAbstractItemDelegate,
    QAbstractItemView,
    QApplication,
    QTableWidgetItem,
)

from napari_ddm.experiment.arranging import free_name, with_factor
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample, State
from napari_ddm.experiment.statistics.conditions import factors, variables
from napari_ddm.experiment.statistics.table import main_of, quantities
from napari_ddm.experiment.stored_result import NO_RANGES
from napari_ddm.fitting.grade import Grade
from napari_ddm.gui.results.estimates import estimate_cell
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import glossary
from napari_ddm.gui.widgets.table import Table
from napari_ddm.gui.widgets.warnings import in_labels
from napari_ddm.text.units import heading_unit, read_quantity

Cell = tuple[str, str, str]
"""Its text, its tooltip, and any colour."""

_TYPE_TIP = "Click a cell and type, or paste a column from a spreadsheet."
_STATE_TIP = "The verdict, or why there is none. Point at it for the reason, or double-click it."
_OWN = ("Group", "State", "Calibration", "Settings")
# These results come before the columns that describe a sample, which would push them out of view.
_MOST_LEADING = 3
_ROWS_MEASURED = 20  # for the width of the columns
_ROOM_TO_TYPE = 70  # pixels, for a column of groups that is still empty


def _calibration(movie: Input) -> str:
    size, interval = movie.calibration
    if movie.header is None and not (size or interval):
        return "in the file" if movie.finished else "…"
    return f"{f'{size:.4g}' if size else '?'} µm, {f'{1 / interval:.4g}' if interval else '?'} fps"


def _settings(samples: Sequence[Sample]) -> dict[str, str]:
    """Return by id a name for each sample's settings; nothing if all have the same."""
    recipes: list[Recipe] = []
    for sample in samples:
        if sample.recipe not in recipes:
            recipes.append(sample.recipe)
    names = [", ".join(filter(None, (x.fit.preset, x.model))) or x.model_name for x in recipes]
    names = [
        f"{name} ({names[: i + 1].count(name)})" if names.count(name) > 1 else name
        for i, name in enumerate(names)
    ]
    return {x.id: names[recipes.index(x.recipe)] for x in samples} if len(recipes) > 1 else {}


def _heading(factor: str) -> str:
    """Return a factor's heading, which must not be one of the table's own."""
    return f"{factor} (sheet)" if factor in _OWN else factor


def _order(text: str) -> tuple[Any, ...]:
    """Sort numbers by size, then words as people do, then blanks."""
    if number := re.match(r"-?\d+\.?\d*(e[-+]?\d+)?", text):
        return (0, float(number[0]), "")
    return (1 if text else 2, 0.0, re.sub(r"\d+", lambda n: n[0].zfill(12), text.lower()))


class SampleTable(Table):
    """Only rows that have changed are written again, and Qt paints them without asking Python."""

    menu_wanted = Signal(QPoint)
    delete_wanted = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(row_labels=True)
        self._session = session
        self.headings: dict[str, str] = {}
        self._ids: list[str] = []
        self._rank: dict[str, int] = {}
        self._sorted_by: tuple[int, bool] | None = None
        self._written: list[object] = []
        self._blank_columns: dict[str, bool] = {}
        self._factors: list[str] = []
        self._variables: list[str] = []
        self._quantities: dict[str, str] = {}
        self._settings: dict[str, str] = {}
        # The columns that are the user's to fill in: the group, as "", the factors and variables.
        self._typed, self._leading = {0: ""}, 0
        self._by_name = False
        self.header.setResizeContentsPrecision(_ROWS_MEASURED)
        self.header.sectionPressed.disconnect()  # it would select a column, and so every sample
        self.header.sectionClicked.connect(self._sort)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        triggers = QAbstractItemView.EditTrigger
        self.setEditTriggers(
            triggers.DoubleClicked | triggers.AnyKeyPressed | triggers.EditKeyPressed
        )
        self.itemSelectionChanged.connect(self._select)
        self.cellClicked.connect(self._select)
        self.itemChanged.connect(self._edited)
        self.cellDoubleClicked.connect(self._open)
        # A click on a row's name means the sample, though it makes the first cell the current one.
        self.side.sectionClicked.connect(lambda _: setattr(self, "_by_name", True))
        for signal in (self.cellPressed, self.currentCellChanged):
            signal.connect(lambda *_: setattr(self, "_by_name", False))
        self.side.sectionDoubleClicked.connect(lambda _: session.show_tab("result"))
        session.restyled.connect(self._written.clear)
        session.switched.connect(self._drop_blank_columns)

    def _drop_blank_columns(self) -> None:
        self._blank_columns.clear()

    def listed(self) -> list[Sample]:
        """Return the samples in the order of the rows."""
        samples = self._session.experiment.samples
        return sorted(samples, key=lambda each: self._rank.get(each.id, math.inf))

    def add_column(self, name: str, numbers: bool = True) -> None:
        """Offer a column, of `numbers` or else of words, and scroll to it."""
        self._blank_columns[name] = numbers
        self.fill()
        column = next(index for index, own in self._typed.items() if own == name)
        if (item := self.item(0, column)) is not None:
            self.scrollToItem(item)

    def _state(self, sample: Sample, activity: str) -> Cell:
        theme, answer, standing = self._session.theme, sample.answer, sample.standing
        reasons = [sample.problem, NO_RANGES if sample.is_provisional else ""]
        if sample.left_out:
            reasons.append(f"Left out: {sample.left_out}.")
        reasons += map(in_labels, answer.reasons if answer else ())
        colour = "" if activity or sample.left_out or sample.state is State.READY else theme.warning
        if colour and answer and standing in (answer.grade.value, "provisional"):
            colour = "" if answer.grade is Grade.GOOD else theme.of_grade(answer.grade)
        text = activity or ("caution" if standing == Grade.CAUTION.value else standing)
        return text, "\n\n".join(filter(None, reasons)), colour

    def _cells(self, sample: Sample, activity: str) -> list[Cell]:
        numbers = (sample.variables.get(name) for name in self._variables)
        theme, estimates = self._session.theme, sample.estimates
        values = [
            estimate_cell(n, estimates.get(n), sample.warnings, theme) for n in self._quantities
        ]
        return [
            (sample.group, "", ""),
            self._state(sample, activity),
            *values[: self._leading],
            *((sample.factors.get(name, ""), "", "") for name in self._factors),
            *(("" if number is None else f"{number:g}", "", "") for number in numbers),
            (
                " + ".join(map(_calibration, sample.inputs)),
                "\n".join(each.name for each in sample.inputs),
                "",
            ),
            *([(self._settings[sample.id], "", "")] if self._settings else []),
            *values[self._leading :],
        ]

    def fill(self) -> None:
        """Show the experiment as it is now."""
        samples = self.listed()
        with self.writing():
            widened = self._set_columns(samples)
            self._set_rows(samples)
            self._show_selection(widened)
        self.setColumnWidth(0, max(self.columnWidth(0), _ROOM_TO_TYPE))

    def _set_rows(self, samples: Sequence[Sample]) -> None:
        experiment = self._session.experiment
        self._ids = [each.id for each in samples]
        self.setRowCount(len(samples))
        self._written[:] = (self._written + [None] * len(samples))[: len(samples)]
        activities = {}
        if self._session.jobs.busy:  # a cancelled worker may take a moment to say that it stopped
            activities = dict.fromkeys(experiment.waiting, "waiting")
            activities[experiment.measuring or ""] = "measuring…"
        for row, sample in enumerate(samples):
            activity, settings = activities.get(sample.id, ""), self._settings.get(sample.id)
            if self._written[row] != (wanted := (sample, activity, settings, sample.problem)):
                self._written[row] = wanted
                self._write(row, *wanted[:2])

    def _set_columns(self, samples: Sequence[Sample]) -> bool:
        """Return whether they are new."""
        blank = self._blank_columns
        self._variables = list(dict.fromkeys([*variables(samples), *filter(blank.get, blank)]))
        words = [*factors(samples), *(name for name in blank if not blank[name])]
        self._factors = [name for name in dict.fromkeys(words) if name not in self._variables]
        self._quantities = quantities(samples)
        self._settings = _settings(samples)
        self._leading = min(len(main_of(samples)), _MOST_LEADING)
        values = [(heading, glossary.ERRORS) for heading in self._quantities.values()]
        columns = [
            ("Group", f"The strain or condition. {_TYPE_TIP}"),
            ("State", _STATE_TIP),
            *values[: self._leading],
            *(
                (_heading(n), f"A word that describes the sample. {_TYPE_TIP}")
                for n in self._factors
            ),
            *((name, f"A number to plot against. {_TYPE_TIP}") for name in self._variables),
            ("Calibration", "Pixel size and frame rate. Select rows, and type them on the right."),
            *([("Settings", "The samples differ in these.")] if self._settings else []),
            *values[self._leading :],
        ]
        headings: dict[str, str] = {}
        for heading, tip in columns:
            headings[free_name(heading, headings)] = tip
        own = enumerate([*self._factors, *self._variables], 2 + self._leading)
        self._typed = {0: "", **dict(own)}
        if new := list(headings) != list(self.headings):
            self.headings = headings
            self.set_headings(headings)
            self._written.clear()
        return new

    def _write(self, row: int, sample: Sample, activity: str) -> None:
        assumed = sample.fit.assumptions if sample.fit and sample.estimates else ""
        self.label(row, sample.name, f"{sample.name}\n{assumed}".strip())
        for column, cell in enumerate(self._cells(sample, activity)):
            self.put(row, column, *cell, editable=column in self._typed)

    def _selected(self) -> list[str]:
        rows = {
            row
            for part in self.selectedRanges()
            for row in range(part.topRow(), part.bottomRow() + 1)
        }
        first = self.currentRow()
        return [self._ids[row] for row in sorted(rows, key=lambda row: (row != first, row))]

    def _show_selection(self, anew: bool) -> None:
        ids, shown = self._session.ids, self._selected()
        if shown[:1] == list(ids[:1]) and {*shown} == {*ids} and not anew:
            return
        model: Any = self.model()
        chooser: Any = self.selectionModel()
        rows, selection = {each: row for row, each in enumerate(self._ids)}, QItemSelection()
        # Qt searches all ranges for each cell that it paints, so neighbours share one.
        chosen = {rows[each] for each in ids if each in rows}
        tops, bottoms = (sorted(r for r in chosen if r + step not in chosen) for step in (-1, 1))
        for top, bottom in zip(tops, bottoms, strict=True):
            selection.select(model.index(top, 0), model.index(bottom, self.columnCount() - 1))
        flags = QItemSelectionModel.SelectionFlag
        if ids and ids[0] in rows:
            chooser.setCurrentIndex(
                model.index(rows[ids[0]], max(0, self.currentColumn())), flags.NoUpdate
            )
        chooser.select(selection, flags.ClearAndSelect)

    def _select(self, *_: object) -> None:
        self._session.select(self._selected())

    def _sort(self, column: int) -> None:
        backwards = self._sorted_by == (column, False)
        self._sorted_by = (column, backwards)
        texts = {each: self.text(row, column) for row, each in enumerate(self._ids)}
        ranked = sorted(texts, key=lambda each: _order(texts[each]), reverse=backwards)
        self._rank = {each: rank for rank, each in enumerate(ranked)}
        self.fill()

    def _open(self, _: int, column: int) -> None:
        if column not in self._typed:
            self._session.show_tab("result")

    def _edited(self, item: QTableWidgetItem) -> None:
        row, selected = self._ids[item.row()], self._session.ids
        self._written[item.row()] = None
        ids = selected if row in selected else [row]
        self._enter(item.column(), dict.fromkeys(ids, item.text()))

    def _enter(self, column: int, texts: dict[str, str]) -> None:
        """Give each sample its text as its group, or as one of its words or numbers."""

        def enter(sample: Sample) -> Sample:
            text = texts[sample.id].strip()
            if not (name := self._typed[column]):
                return replace(sample, group=text)
            if name in self._factors:
                return with_factor(sample, name, text)
            numbers: dict[str, Any] = sample.variables | {
                name: read_quantity(name, text, heading_unit(name), signed=True, variable=True)
            }
            return replace(sample, variables={k: v for k, v in numbers.items() if v is not None})

        session, step = self._session, self._session.experiment.history.present
        with session.reporting():
            session.experiment.update(list(texts), enter)
            if (new := session.experiment.history.present) is not step:
                session.say(f"You have {new.name}. Undo takes that back." if len(texts) > 1 else "")
        self.fill()

    def closeEditor(self, editor: Any, hint: Any) -> None:
        """After Enter in a single row, go on to the next, as a spreadsheet does."""
        super().closeEditor(editor, hint)
        entered = hint == QAbstractItemDelegate.EndEditHint.SubmitModelCache
        if entered and len(self._session.ids) == 1 and self.currentRow() + 1 < self.rowCount():
            self.setCurrentCell(self.currentRow() + 1, self.currentColumn())

    def keyPressEvent(self, event: Any) -> None:
        clipboard, column = QApplication.clipboard(), self.currentColumn()
        in_typed_cell = column in self._typed and not self._by_name
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and in_typed_cell:
            self._enter(column, dict.fromkeys(self._session.ids, ""))
        elif event.key() == Qt.Key.Key_Delete and self._session.ids:
            self.delete_wanted.emit()
        elif event.matches(QKeySequence.StandardKey.Paste) and column in self._typed:
            lines = clipboard.text().splitlines() if clipboard else []
            first = min((self._ids.index(each) for each in self._session.ids), default=0)
            cells = (line.split("\t")[0] for line in lines)
            self._enter(column, dict(zip(self._ids[first:], cells, strict=False)))
        else:
            super().keyPressEvent(event)
        event.accept()  # napari would take Delete and the arrows for its layers

    def contextMenuEvent(self, event: Any) -> None:
        self.menu_wanted.emit(event.globalPos())
