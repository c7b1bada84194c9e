"""The dialog for a figure's order, colours and limits."""

from dataclasses import replace
from functools import partial

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QIcon, QPixmap
from qtpy.QtWidgets import (
    QAbstractItemView,
    QColorDialog,
    QDialog,
    QDialogButtonBox,
    QListWidget,
    QListWidgetItem,
    QWidget,
)

from napari_ddm.errors import DDMError
from napari_ddm.experiment.statistics.plot import DotPlot
from napari_ddm.experiment.style import Style
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.theme import Theme
from napari_ddm.text.units import heading_unit, read_quantity

_COLOUR = Qt.ItemDataRole.UserRole


class StyleDialog(QDialog):
    """Once it is accepted, `chosen` holds the new style."""

    def __init__(self, parent: QWidget, plot: DotPlot, style: Style, theme: Theme) -> None:
        super().__init__(parent)
        self.setWindowTitle("Order, colours and limits")
        self.chosen, self._colours = style, dict(style.colours)
        self.names = QListWidget()
        self.names.setDragDropMode(QAbstractItemView.DragDropMode.InternalMove)
        self._before = list(dict.fromkeys(filter(None, (*plot.categories, *plot.series))))
        for name in self._before:
            self.names.addItem(item := QListWidgetItem(name))
            if name in plot.coloured:
                self._paint(item, style.colour(name, plot.coloured.index(name), theme.series))
        self.names.setCurrentRow(0)
        self.up = fields.button("Up", "Move it forward.", partial(self._move, -1))
        self.down = fields.button("Down", "Move it back.", partial(self._move, 1))
        self.colour = fields.button("Colour…", "Choose its colour.", self._pick)
        axes = {plot.quantity: plot.label} | ({plot.by: plot.by} if plot.against else {})
        self.limits, self._labels, rows = {}, axes, []
        for name, label in axes.items():
            ends = [fields.text_field("", "Empty follows the data.", x) for x in ("from", "to")]
            for field, end in zip(ends, style.limits.get(name, (None, None)), strict=True):
                field.value = "" if end is None else f"{end:g}"
            self.limits[name] = ends
            rows.append(fields.side_by_side(label, *ends))
        self.problem, self._form = fields.Note(role="warning"), fields.form(*rows)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self._take)
        buttons.rejected.connect(self.reject)
        for button in (self.up, self.down, self.colour):
            button.native.setAutoDefault(False)
        layout = fields.column(
            fields.Note("Drag to change the order. The first is the control."),
            (fields.row((self.names, 1), fields.column(self.up, self.down, self.colour, None)), 1),
            self._form,
            self.problem,
            buttons,
        )
        layout.setContentsMargins(8, 8, 8, 8)
        self.setLayout(layout)
        self.names.currentRowChanged.connect(self._enable)
        self.names.itemDoubleClicked.connect(lambda _: self._pick())
        self._enable()

    def _enable(self, _: object = None) -> None:
        item = self.names.currentItem()
        self.colour.enabled = bool(item and item.data(_COLOUR))

    def _paint(self, item: QListWidgetItem, colour: str) -> None:
        swatch = QPixmap(14, 14)
        swatch.fill(QColor(colour))
        item.setIcon(QIcon(swatch))
        item.setData(_COLOUR, colour)

    def _move(self, step: int) -> None:
        row = self.names.currentRow()
        if 0 <= row + step < self.names.count():
            self.names.insertItem(row + step, self.names.takeItem(row))
            self.names.setCurrentRow(row + step)

    def _pick(self) -> None:
        if (item := self.names.currentItem()) is not None and item.data(_COLOUR):
            colour = QColorDialog.getColor(QColor(item.data(_COLOUR)), self, item.text())
            if colour.isValid():
                self._colours[item.text()] = colour.name()
                self._paint(item, colour.name())

    def _take(self) -> None:
        order = [item.text() for row in range(self.names.count()) if (item := self.names.item(row))]
        style = self.chosen if order == self._before else self.chosen.led_by(order)
        limits = dict(style.limits)
        try:
            for name, ends in self.limits.items():
                label = self._labels[name]
                low, high = (
                    read_quantity(label, x.value, heading_unit(label), signed=True, variable=True)
                    for x in ends
                )
                limits[name] = (low, high)
            given = {name: ends for name, ends in limits.items() if ends != (None, None)}
            self.chosen = replace(style, colours=self._colours, limits=given)
        except DDMError as error:
            self.problem.say(str(error))
        else:
            self.accept()
