"""A compact table of plain text."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from napari_ddm.gui.widgets.fields import plain_tip

ROW_HEIGHT = 20
_NARROWEST_LABEL, _WIDEST_LABEL = 100, 190
_READ_ONLY = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _READ_ONLY | Qt.ItemFlag.ItemIsEditable


class Table(QTableWidget):
    """Rows whose columns fit their content. `row_labels` stay in view when the table scrolls.

    The labels give way to the first `uncut` columns, in which half a number would mislead.
    """

    def __init__(self, row_labels: bool = False, uncut: int = 0) -> None:
        super().__init__()
        self._uncut = uncut
        self.header = cast(Any, self.horizontalHeader())
        self._has_new_cells = False
        self.header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.header.setHighlightSections(False)
        self.side = side = cast(Any, self.verticalHeader())
        side.setVisible(row_labels)
        side.setMaximumWidth(_WIDEST_LABEL)
        side.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        side.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        side.setMinimumSectionSize(ROW_HEIGHT)
        side.setDefaultSectionSize(ROW_HEIGHT)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Fill the table within this, so that no change is taken for the user's.

        The columns are fitted once, at the end. Qt's own mode for that measures all rows again for
        each cell that is written.
        """
        with QSignalBlocker(self):
            yield
        if self._has_new_cells:
            self._has_new_cells = False
            self.resizeColumnsToContents()
            self._limit_labels()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._limit_labels()

    def _limit_labels(self) -> None:
        if self._uncut:
            room = self.contentsRect().width() - sum(map(self.columnWidth, range(self._uncut)))
            self.side.setMaximumWidth(min(max(room, _NARROWEST_LABEL), _WIDEST_LABEL))
            self.updateGeometries()

    def set_headings(self, tips: Mapping[str, str]) -> None:
        """Make one column for each heading, with its tooltip."""
        self.setColumnCount(len(tips))
        for column, (heading, tip) in enumerate(tips.items()):
            item = QTableWidgetItem(heading)
            item.setToolTip(plain_tip(tip))
            self.setHorizontalHeaderItem(column, item)

    def full_height(self) -> int:
        """Return the height at which the headings and all rows show."""
        return int(self.header.sizeHint().height()) + self.rowCount() * ROW_HEIGHT + 4

    def scroll_height(self) -> int:
        """Return the height of the bar that appears below a table that is too wide."""
        bar = self.horizontalScrollBar()
        return bar.sizeHint().height() if bar else 0

    def label(self, row: int, text: str, tip: str = "") -> None:
        """Write the label of a row."""
        if (item := self.verticalHeaderItem(row)) is None:
            self.setVerticalHeaderItem(row, item := QTableWidgetItem())
        item.setText(text)
        item.setToolTip(plain_tip(tip))

    def put(
        self,
        row: int,
        column: int,
        text: str,
        tip: str = "",
        colour: str = "",
        editable: bool = False,
    ) -> QTableWidgetItem:
        """Write a cell and return it."""
        self._has_new_cells = True
        if (item := self.item(row, column)) is None:
            self.setItem(row, column, item := QTableWidgetItem())
        item.setText(text)
        item.setToolTip(plain_tip(tip))
        item.setData(Qt.ItemDataRole.ForegroundRole, QColor(colour) if colour else None)
        item.setFlags(_EDITABLE if editable else _READ_ONLY)
        return item

    def text(self, row: int, column: int) -> str:
        """Return what a cell shows."""
        item = self.item(row, column)
        return "" if item is None else item.text()
