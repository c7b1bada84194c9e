"""The parts that forms and views are made of. Text from users and files stays plain in all."""

import html
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from magicgui import widgets as mg
from qtpy.QtCore import QEvent, QObject, Qt, QTimer
from qtpy.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMenu,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from napari_ddm.models.model import Parameter
from napari_ddm.settings import Setting
from napari_ddm.text.phrases import with_unit

WIDEST_LABEL = 138


def plain_tip(text: str) -> str:
    """Return a tooltip that wraps, and shows `text` as it is even if it looks like HTML."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>" if text else ""


class Note(QLabel):
    """Wrapped plain text that takes no room while empty. Role "warning" is coloured."""

    def __init__(self, text: str = "", role: str = "hint") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setMinimumWidth(40)  # a long file name must not widen the dock
        self.setText(text)
        self.setProperty("role", role)
        if not text:
            self.hide()

    def say(self, text: str, role: str | None = None) -> None:
        """Show `text`, or hide if it is empty."""
        self.setText(text)
        self.setVisible(bool(text))
        if role is not None:
            _give_role(self, role)


def _give_role(widget: QWidget, role: str) -> None:
    if role != (widget.property("role") or "") and (style := widget.style()) is not None:
        widget.setProperty("role", role)
        style.unpolish(widget)
        style.polish(widget)


def mark_rejected(field: QLineEdit, rejected: bool) -> None:
    """Show whether the text in a field has been turned down, and so is not in force."""
    _give_role(field, "rejected" if rejected else "")
    font = field.font()
    if font.strikeOut() != rejected:
        font.setStrikeOut(rejected)
        field.setFont(font)


class _WheelGuard(QObject):
    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()
            return True
        return False


class _LabelAligner(QObject):
    """Lines up a form's labels in napari's font; magicgui measures them in Qt's default."""

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Show:
            labels = [label for label in watched.findChildren(QLabel) if label.text()]
            widths = [label.fontMetrics().horizontalAdvance(label.text()) + 8 for label in labels]
            for label, width in zip(labels, widths, strict=True):
                label.setWordWrap(width > WIDEST_LABEL)
                label.setFixedWidth(min(max(widths), WIDEST_LABEL))
        return False


def _finished(widget: Any, tip: str) -> Any:
    widget.tooltip = plain_tip(tip)
    if isinstance(widget.native, QComboBox | QAbstractSpinBox):
        # Scrolling the panel must not change the settings that pass under the pointer.
        native: Any = widget.native
        native.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        native.installEventFilter(_WheelGuard(native))
        native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        native.setMinimumWidth(70 if isinstance(native, QComboBox) else 112)
    return widget


def text_field(label: str, tip: str, blank: str = "") -> mg.LineEdit:
    """Return a field for typing, which shows `blank` while it is empty."""
    widget = mg.LineEdit(label=label)
    widget.native.setPlaceholderText(blank)
    widget.native.setMinimumWidth(50)
    return _finished(widget, tip)


def choice_field(label: str, tip: str, choices: Any) -> mg.ComboBox:
    """Return a drop-down list. `choices` that change are given as a function."""
    widget = mg.ComboBox(label=label, choices=choices)
    policy = QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
    widget.native.setSizeAdjustPolicy(policy)
    return _finished(widget, tip)


def refill(widget: mg.ComboBox, value: object = None) -> None:
    """Ask a drop-down list for its choices again and select `value`, without signalling."""
    with widget.changed.blocked():
        widget.native.clear()  # or magicgui would keep the old order
        widget.reset_choices()
        if value in widget.choices:
            widget.value = value


def count_field(label: str, tip: str, value: int, low: int, high: int) -> mg.SpinBox:
    """Return a field for a whole number."""
    widget = mg.SpinBox(label=label, value=value, min=low, max=high)
    # Otherwise the first digit is raised to the minimum, and the others are typed behind that.
    widget.native.setKeyboardTracking(False)
    return _finished(widget, tip)


def number_field(
    label: str, tip: str, value: float, low: float, high: float, decimals: int = 3
) -> mg.FloatSpinBox:
    """Return a field for a number, whose steps suit its size."""
    widget = mg.FloatSpinBox(label=label, min=low, max=high, value=value)
    widget.native.setDecimals(decimals)
    widget.native.setRange(low, high)
    widget.native.setValue(value)
    return _finished(widget, tip)


def parameter_field(parameter: Parameter) -> mg.FloatSpinBox:
    """Return the field that a model's declaration asks for."""
    low, high = parameter.allowed
    return number_field(
        with_unit(parameter.label, parameter.unit),
        parameter.description,
        parameter.default,
        max(low, 1e-4) if parameter.positive else low,
        min(high, 1e5),
        decimals=4,
    )


def setting_field(setting: Setting, more: str = "", **own: Any) -> Any:
    """Return the field that a setting asks for, or for a range the row of two.

    `more` is added to its tooltip, and `own` replaces parts of its declaration.
    """
    setting = replace(setting, **own)
    label, tip = setting.heading, f"{setting.help} {more}".strip()
    if setting.form == "switch":
        return tick_field(label, tip)
    if setting.form == "count":
        low, high = (int(min(limit, 2**31 - 1)) for limit in setting.limits)
        return count_field(label, tip, setting.default or low, low, high)
    if setting.form == "choice":
        unset = [(setting.blank, "")] if setting.default is None else []
        named = [(setting.label_of(name), name) for name in setting.choices]
        field = choice_field(label, tip, [*unset, *named])
        field.value = setting.default or ""
        return field
    if setting.form == "range":
        blanks = ("min", "max") if setting.blank == "all" else (setting.blank,) * 2
        return side_by_side(label, *(text_field("", tip, blank) for blank in blanks))
    return text_field(label, tip, setting.usual)


def tick_field(text: str, tip: str, value: bool = False) -> mg.CheckBox:
    """Return a check box."""
    return _finished(mg.CheckBox(text=text, value=value), tip)


def button(text: str, tip: str, action: Callable[[], object], main: bool = False) -> mg.PushButton:
    """Return a button; the `main` ones mark the path from movie to result."""
    widget = mg.PushButton(text=text)
    widget.native.setProperty("main", main)
    widget.native.pressed.connect(finish_typing)
    widget.native.clicked.connect(lambda *_: action())
    return _finished(widget, tip)


def link(text: str, tip: str, action: Callable[[], object]) -> mg.PushButton:
    """Return a quiet button that leads elsewhere."""
    widget = button(text, tip, action)
    widget.native.setProperty("role", "link")
    widget.native.setCursor(Qt.CursorShape.PointingHandCursor)
    return widget


def finish_typing() -> None:
    """Have the field that is being typed in give its value; on macOS a click leaves it open."""
    if isinstance(typed := QApplication.focusWidget(), QLineEdit | QAbstractSpinBox):
        typed.clearFocus()


def side_by_side(label: str, *fields: Any) -> mg.Container:
    """Return `fields` as one row of a form."""
    row = mg.Container(widgets=fields, layout="horizontal", labels=False, label=label)
    row.margins = (0, 0, 0, 0)
    row.native.layout().setSpacing(4)
    row.tooltip = fields[0].tooltip
    return row


def form(*fields: Any) -> mg.Container:
    """Return `fields` one below the other, with their labels."""
    container = mg.Container(widgets=fields)
    container.native.installEventFilter(_LabelAligner(container.native))
    container.margins = (0, 0, 0, 0)
    container.native.layout().setSpacing(3)
    return container


def show_row(field: Any, shown: bool) -> None:
    """Show or hide a field of a form with its label."""
    if field.native.isHidden() == shown:
        field.visible = shown


def add_entry(menu: QMenu, text: str, action: Callable[[], object]) -> Any:
    """Add an entry with plain text to a menu, and return it."""
    entry: Any = menu.addAction(text.replace("&", "&&"))
    entry.triggered.connect(lambda *_: action())
    return entry


def _fill(layout: Any, parts: Sequence[Any], spacing: int) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for part in parts:
        part, stretch = part if isinstance(part, tuple) else (part, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, stretch)
        else:
            layout.addWidget(getattr(part, "native", part), stretch)


def column(*parts: Any) -> QVBoxLayout:
    """Stack widgets, layouts and (part, stretch) pairs; None is empty space."""
    layout = QVBoxLayout()
    _fill(layout, parts, 4)
    return layout


def row(*parts: Any) -> QHBoxLayout:
    """As `column`, from left to right."""
    layout = QHBoxLayout()
    _fill(layout, parts, 6)
    return layout


def boxed(layout: QLayout) -> QWidget:
    """Return a widget that holds `layout`."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(*parts: Any) -> QScrollArea:
    """Return a page that holds `parts` as `column` does, from its top."""
    layout, page = column(*parts, None), QScrollArea()
    layout.setContentsMargins(4, 4, 4, 4)
    page.setWidget(boxed(layout))
    page.setWidgetResizable(True)
    page.setFrameShape(QFrame.Shape.NoFrame)
    return page


class Fold(QWidget):
    """Settings that stay out of sight until their title is clicked."""

    def __init__(self, title: str, tip: str, *parts: Any) -> None:
        super().__init__()
        self._title, self._mark, self._body = title, "", boxed(column(*parts))
        self._body.setContentsMargins(6, 0, 0, 0)
        self.toggle = QToolButton()
        self.toggle.setCheckable(True)
        self.toggle.setProperty("role", "fold")
        self.toggle.setToolTip(plain_tip(tip))
        self.toggle.toggled.connect(self._open)
        self._revealing = QTimer(self)
        self._revealing.setSingleShot(True)
        self._revealing.timeout.connect(self._reveal)
        self.toggle.clicked.connect(lambda *_: self._revealing.start(50))
        self.setLayout(column(self.toggle, self._body))
        self._open(False)

    def unfold(self) -> None:
        """Open it, and any fold that it lies in, and scroll to it."""
        widget: QWidget | None = self
        while widget is not None:
            if isinstance(widget, Fold):
                widget.toggle.setChecked(True)
            widget = widget.parentWidget()
        self._revealing.start(50)

    def _reveal(self) -> None:
        """Scroll what has been opened into view, once it is laid out."""
        page = self.parentWidget()
        while page is not None and not isinstance(page, QScrollArea):
            page = page.parentWidget()
        if page is not None and self.toggle.isChecked():
            page.ensureWidgetVisible(self, 0, 0)
            page.ensureWidgetVisible(self.toggle, 0, 0)

    def mark(self, changed: bool) -> None:
        """Say in the title whether anything inside differs from its default."""
        self._mark = " (changed)" if changed else ""
        self._open(self.toggle.isChecked())

    def _open(self, opened: bool) -> None:
        self.toggle.setText(f"{'▾' if opened else '▸'} {self._title}{self._mark}")
        self._body.setVisible(opened)
