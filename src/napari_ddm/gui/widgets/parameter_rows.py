"""A field for each parameter of a model, with the rarely used ones folded away."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any

from qtpy.QtWidgets import QWidget

from napari_ddm.gui.widgets import fields
from napari_ddm.models.model import Parameter


class ParameterRows(QWidget):
    """Calls `edited` with a new value, and `fixed` with the value to hold or None to let go."""

    def __init__(
        self,
        edited: Callable[[Parameter, float], object],
        fixed: Callable[[Parameter, float | None], object] | None = None,
    ) -> None:
        super().__init__()
        self._edited, self._fixed = edited, fixed
        self._made: dict[Parameter, tuple[Any, Any, Any]] = {}
        self.values: dict[str, Any] = {}
        self.fixes: dict[str, Any] = {}
        self._stack = fields.column()
        self.more = fields.tick_field(
            "Show more properties", "Turns, cell shape, circling, beat and other optional ones."
        )
        self.setLayout(fields.column(self._stack, self.more))
        self._state: tuple[Any, ...] = ((), (), {}, ())
        self.more.changed.connect(lambda _: self.fill(*self._state))

    def _row(self, parameter: Parameter) -> tuple[Any, Any, Any]:
        if parameter not in self._made:
            value, fix = fields.parameter_field(parameter), None
            value.native.setKeyboardTracking(False)
            value.changed.connect(partial(self._edited, parameter))
            if (fixed := self._fixed) is not None:
                fix = fields.tick_field("fix", "Hold it at this value in the fit.")
                fix.changed.connect(lambda held: fixed(parameter, value.value if held else None))
            label = fields.Note(value.label.replace("/", "/\u2060"))  # keeps a unit on one line
            label.setFixedWidth(fields.WIDEST_LABEL)
            row = fields.boxed(fields.row(label, (value, 1), *([] if fix is None else [fix])))
            self._made[parameter] = (row, value, fix)
        return self._made[parameter]

    def fill(
        self,
        parameters: Sequence[Parameter],
        usual: Collection[str],
        values: Mapping[str, float],
        held: Collection[str] = (),
    ) -> None:
        """Show the `usual` parameters, or on request all, at `values` or else their defaults."""
        self._state = (parameters, usual, values, held)
        shown = [p for p in parameters if self.more.value or p.name in usual]
        self.more.native.setVisible(len(usual) < len(parameters))
        for parameter, (row, _, _) in self._made.items():
            if parameter not in shown:
                row.hide()
        self.values, self.fixes = {}, {}
        for index, parameter in enumerate(shown):
            row, field, fix = self._row(parameter)
            if self._stack.indexOf(row) != index:
                self._stack.removeWidget(row)
                self._stack.insertWidget(index, row)
            row.show()
            self.values[parameter.name], self.fixes[parameter.name] = field, fix
            value = values.get(parameter.name, parameter.default)
            if not field.native.hasFocus():
                with field.changed.blocked():
                    field.native.setDecimals(4 if value == 0 or abs(value) >= 0.01 else 7)
                    field.native.setValue(value)
            if fix is not None:
                with fix.changed.blocked():
                    fix.value = parameter.name in held
