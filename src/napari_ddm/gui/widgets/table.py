"""A compact table of plain text."""

from collections.abc import Mapping
from typing import Any, cast

from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from napari_ddm.gui.widgets.fields import plain_tip

ROW_HEIGHT = 20


class Table(QTableWidget):
    """Read-only rows whose columns fit their content."""

    def __init__(self) -> None:
        super().__init__()
        self.header = cast(Any, self.horizontalHeader())
        self.header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.header.setHighlightSections(False)
        side = cast(Any, self.verticalHeader())
        side.hide()
        side.setMinimumSectionSize(ROW_HEIGHT)
        side.setDefaultSectionSize(ROW_HEIGHT)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setIconSize(QSize(9, 9))
        self.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)

    def set_headings(self, tips: Mapping[str, str]) -> None:
        """Make one column for each heading, with its tooltip."""
        self.setColumnCount(len(tips))
        for column, (heading, tip) in enumerate(tips.items()):
            item = QTableWidgetItem(heading)
            item.setToolTip(plain_tip(tip))
            self.setHorizontalHeaderItem(column, item)

    def put(
        self, row: int, column: int, text: str, tip: str = "", colour: str = ""
    ) -> QTableWidgetItem:
        """Write a cell and return it."""
        item = self.item(row, column)
        if item is None:
            item = QTableWidgetItem()
            self.setItem(row, column, item)
        item.setText(text)
        item.setToolTip(plain_tip(tip))
        item.setData(Qt.ItemDataRole.ForegroundRole, QColor(colour) if colour else None)
        return item
