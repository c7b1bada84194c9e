"""Try or fix a model's parameters, and have the curves follow."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from napari_ddm.experiment.recipe import Recipe
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.gui.state import measuring
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.settings import (
    held_at,
    holding,
    model_of,
)
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.parameter_rows import ParameterRows
from napari_ddm.gui.workers.runner import Task
from napari_ddm.models.model import Parameter
from napari_ddm.plots.preview import curves_for


class ParameterForm(fields.Fold):
    """A fixed value is a setting of the selected samples. Any other is only tried on the plot."""

    def __init__(self, session: Session) -> None:
        self._session, self._trying = session, session.new_runner(reported=True)
        self._tried: dict[str, float] = {}
        self._subject: object = None
        self.rows = ParameterRows(self._edit, self._fix)
        self.reset = fields.button(
            "Back to the fit", "Show the fitted values and curves again.", self._reset
        )
        self.restart = fields.button(
            "Fit from here", "Measure again, starting from these values too.", self._restart
        )
        self.notice = fields.Note(role="warning")
        super().__init__(
            "Try or fix parameters",
            "Edit a value to see the curves follow; fix it to hold it in the next fit.",
            self.notice,
            self.rows,
            fields.row(self.reset, self.restart),
        )
        self.toggle.toggled.connect(lambda _: self._fill())
        session.shown_changed.connect(self._fill)

    def _fill(self) -> None:
        session, sample = self._session, self._session.sample
        recipe, stored = session.settings, sample.fit if sample else None
        if self._subject != (subject := (session.ids, stored, recipe.model_name, session.rival)):
            self._subject, self._tried = subject, {}
            self._trying.cancel()
            if session.trial is not None:
                session.show_trial(None)
        self.reset.enabled = self.restart.enabled = bool(self._tried)
        outdated = bool(sample and sample.outdated(stored))
        self.notice.say("The values that are not fixed are out of date." if outdated else "")
        if not self.toggle.isChecked():
            return
        model, fitted = model_of(recipe), stored.estimates if stored else {}
        parameters = model.parameters if model else ()
        held = {p.name: self._held_at(p) for p in parameters}
        values = {name: each.value for name, each in fitted.items() if math.isfinite(each.value)}
        values |= self._tried | {name: v for name, v in held.items() if v is not None}
        usual = [p.name for p in parameters if not p.optional or held[p.name] != p.default]
        self.rows.fill(parameters, usual, values, {n for n, v in held.items() if v is not None})

    def _held_at(self, parameter: Parameter) -> float | None:
        model = model_of(recipe := self._session.settings)
        return held_at(recipe.fit, model, parameter) if model else None

    def _change(self, change: Callable[[FitSettings], FitSettings]) -> None:
        model = model_of(self._session.settings)

        def changed(recipe: Recipe) -> Recipe:
            return replace(recipe, fit=change(recipe.fit)) if model_of(recipe) is model else recipe

        with self._session.reporting():
            # A value that suits one culture must not pass to the next unasked.
            self._session.edit_settings(changed, lasting=False)

    def _fix(self, parameter: Parameter, value: float | None) -> None:
        if (model := model_of(self._session.settings)) is not None:
            self._change(lambda settings: holding(settings, model, parameter, value))

    def _edit(self, parameter: Parameter, value: float) -> None:
        session, sample = self._session, self._session.sample
        self._tried[parameter.name] = value
        self.reset.enabled = self.restart.enabled = True
        if self._held_at(parameter) is not None:
            self._fix(parameter, value)
        if sample and sample.fit and sample.fit.loaded and session.rival is None:
            result, tried = sample.fit.value, dict(self._tried)
            if result.model == session.settings.model_name:
                task = Task("Trying the values", lambda _: curves_for(result, tried), self._show)
                self._trying.supersede(task)

    def _show(self, curves: Any) -> None:
        self._session.show_trial(curves)
        self._session.show_tab("fit")

    def _reset(self) -> None:
        self._subject = None
        self._fill()

    def _restart(self) -> None:
        session, model = self._session, model_of(self._session.settings)
        start = {
            p.name: self._tried[p.name]
            for p in (model.parameters if model else ())
            if p.name in self._tried and self._held_at(p) is None
        }
        self._change(lambda settings: replace(settings, start=start))
        with session.reporting():
            measuring.measure(session, session.ids)
