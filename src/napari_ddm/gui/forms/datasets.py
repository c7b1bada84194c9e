"""The list of kept DICFs: tick, name and k range of each."""

from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QAbstractItemView, QAction, QHeaderView, QTableWidgetItem

from napari_ddm.errors import check_range
from napari_ddm.gui.context import Context
from napari_ddm.gui.widgets import dialogs
from napari_ddm.gui.widgets.fields import plain_tip
from napari_ddm.gui.widgets.parsing import read_number
from napari_ddm.gui.widgets.table import ROW_HEIGHT, Table

_MOST_ROWS = 4
_RANGE_TIP = (
    "The range of k to fit, in rad/µm; in italics if chosen from the data. Double-click to type "
    "one, clear it to go back, or drag the band on the Signal tab."
)


class DatasetTable(Table):
    """Ticked rows are fitted together; the highlighted one is plotted."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._session = context.session
        self.set_headings(
            {
                "To fit (k in rad/µm)": "Tick several for a joint fit, as of two magnifications.",
                "k from": _RANGE_TIP,
                "k to": _RANGE_TIP,
            }
        )
        self.header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        triggers = QAbstractItemView.EditTrigger
        self.setEditTriggers(triggers.DoubleClicked | triggers.EditKeyPressed)
        self.remove = QAction("Remove from the list", self)
        self.remove.triggered.connect(self._remove)
        self.addAction(self.remove)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.itemChanged.connect(self._edited)
        self.currentCellChanged.connect(self._highlighted)
        self._session.datasets_changed.connect(self.fill)
        self._context = context
        self.fill()

    def fill(self) -> None:
        """Show the session's datasets."""
        datasets = self._session.datasets
        self.blockSignals(True)
        self.setRowCount(len(datasets))
        for row, dataset in enumerate(datasets):
            name = self.put(row, 0, dataset.dicf.name)
            name.setToolTip(
                plain_tip(f"{dataset.dicf.name}\nDouble-click to rename, right-click to remove.")
            )
            name.setCheckState(Qt.CheckState.Checked if dataset.ticked else Qt.CheckState.Unchecked)
            name.setData(Qt.ItemDataRole.DecorationRole, QColor(self._context.theme.colour(row)))
            for column, k in enumerate(dataset.k_range or dataset.suggested or (None, None), 1):
                cell = self.put(row, column, "none" if k is None else f"{k:.3g}", _RANGE_TIP)
                font = cell.font()
                font.setItalic(dataset.k_range is None)
                cell.setFont(font)
            if dataset is self._session.dataset and row != self.currentRow():
                self.setCurrentCell(row, 0)
        self.blockSignals(False)
        rows = min(len(datasets), _MOST_ROWS)
        self.setFixedHeight(self.header.sizeHint().height() + rows * ROW_HEIGHT + 4)
        self.setVisible(bool(datasets))

    def _highlighted(self, row: int, *_: Any) -> None:
        if row >= 0 and self._session.datasets[row] is not self._session.dataset:
            self._session.edit(self._session.datasets[row])

    def _edited(self, item: QTableWidgetItem) -> None:
        session = self._session
        dataset = session.datasets[item.row()]
        with session.reporting():
            if item.column() == 0:
                session.edit(
                    dataset, item.text(), ticked=item.checkState() == Qt.CheckState.Checked
                )
            elif (k := read_number("k", item.text())) is None:
                session.edit(dataset, k_range=None)
            else:
                ks = dataset.dicf.k
                low, high = dataset.k_range or dataset.suggested or (ks[0], ks[-1])
                # The other end gives way, so that the two can be typed in either order.
                wanted = (k, high if high > k else ks[-1])
                if item.column() == 2:
                    wanted = (low if low < k else ks[0], k)
                session.edit(dataset, k_range=check_range("k", wanted))
        self.fill()

    def _remove(self) -> None:
        dataset = self._session.dataset
        if dataset and dialogs.confirm(self, f"Remove {dataset.dicf.name}? Its fits are kept."):
            self._session.remove(dataset)
