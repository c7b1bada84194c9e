"""Edit or fix a model's parameters, and have the curves follow."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from qtpy.QtCore import Signal

from napari_ddm.fitting.fit import curves_for
from napari_ddm.fitting.result import Curves
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.gui.context import Context
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.workers.runner import Task
from napari_ddm.models.catalogue import MODELS


class ParameterForm(fields.Fold):
    """One row per parameter. Edited values are tried at once, and start the next fit."""

    changed = Signal()

    def __init__(self, context: Context) -> None:
        self._session, self._trying = context.session, context.trying
        self._pages: dict[str, tuple[Any, dict[str, Any], dict[str, Any]]] = {}
        self._edited: dict[str, float] = {}
        self._filling = False
        self._stack = fields.column()
        self.reset = fields.button(
            "Back to the fit", "Show the fitted values and curves again.", self.show_fit
        )
        super().__init__(
            "Try or fix parameters",
            "Edit a value to see the curves follow; fix it to hold it in the next fit.",
            self._stack,
            self.reset,
        )
        self.show_model()

    def _page(self, name: str) -> tuple[Any, dict[str, Any], dict[str, Any]]:
        if name not in self._pages:
            values, fixes, rows = {}, {}, []
            for p in MODELS[name].parameters:
                values[p.name] = value = fields.parameter_field(p)
                fixes[p.name] = fields.tick_field(
                    "fix", "Hold it at this value in the next fit.", p.optional
                )
                value.changed.connect(partial(self._edit, p.name))
                fixes[p.name].changed.connect(self._announce)
                rows.append(fields.side_by_side(value.label, value, fixes[p.name]))
            self._pages[name] = (fields.form(*rows), values, fixes)
            self._stack.addWidget(self._pages[name][0].native)
        return self._pages[name]

    def show_model(self) -> None:
        """Show the rows of the session's model, and drop any trial."""
        page, self.values, self.fixes = self._page(self._session.model)
        for other, _, _ in self._pages.values():
            other.native.setVisible(other is page)
        self._drop_trial()

    def _drop_trial(self) -> None:
        self._edited = {}
        self._trying.cancel()
        self.reset.enabled = False
        if self._session.trial is not None:
            self._session.show_trial(None)
        self._announce()

    def _announce(self, _: object = None) -> None:
        if not self._filling:
            self.changed.emit()

    def show_fit(self) -> None:
        """Fill in the values of the fit on show."""
        shown = self._session.fit
        if shown is not None and shown.result.model == self._session.model:
            self._filling = True
            for p in MODELS[self._session.model].parameters:
                estimate = shown.result.parameters.get(p.name)
                value = estimate.value if estimate and math.isfinite(estimate.value) else p.default
                box = self.values[p.name].native
                box.setDecimals(4 if value == 0 or abs(value) >= 0.01 else 7)
                box.setValue(value)
                self.fixes[p.name].value = estimate is None or estimate.fixed
            self._filling = False
        self._drop_trial()

    def _edit(self, name: str, value: float) -> None:
        if self._filling:
            return
        self._edited[name] = value
        self._announce()
        shown = self._session.fit
        if shown is not None and shown.result.model == self._session.model:
            self.reset.enabled = True
            changed = dict(self._edited)
            self._trying.supersede(
                Task("Trying the values", lambda _: curves_for(shown.result, changed), self._tried)
            )

    def _tried(self, curves: tuple[Curves, ...]) -> None:
        self._session.show_trial(curves)

    def applied_to(self, settings: FitSettings) -> FitSettings:
        """Return `settings` with the fixed, freed and edited parameters."""
        fixed, free = {}, []
        for p in MODELS[self._session.model].parameters:
            value, held = self.values[p.name].value, self.fixes[p.name].value
            if held and not (p.optional and value == p.default):
                fixed[p.name] = value
            elif p.optional and not held:
                free.append(p.name)
        start = {name: v for name, v in self._edited.items() if not self.fixes[name].value}
        return replace(settings, fixed=fixed, free=tuple(free), start=start)
