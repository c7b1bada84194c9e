"""Step 3: fit a model, or several, to the ticked DICFs."""

from collections.abc import Mapping

from magicgui.widgets import ComboBox
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QWidget

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.comparison import USUAL_MODELS, Comparison, compare
from napari_ddm.fitting.fit import fit
from napari_ddm.fitting.settings import AMPLITUDES, METHODS, FitSettings
from napari_ddm.gui.context import Context
from napari_ddm.gui.forms.parameters import ParameterForm
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.parsing import read_number, read_range
from napari_ddm.gui.work import reporting_to
from napari_ddm.gui.workers.runner import Task
from napari_ddm.models.catalogue import MODELS
from napari_ddm.models.model import Model


def model_field(models: Mapping[str, Model], tip: str) -> ComboBox:
    """Return a list of `models` whose entries explain themselves."""
    field = fields.choice_field("Model", tip, list(models))
    for index, model in enumerate(models.values()):
        tooltip = fields.plain_tip(model.description)
        field.native.setItemData(index, tooltip, Qt.ItemDataRole.ToolTipRole)
    return field


class FitForm(QWidget):
    """Gives the `FitSettings`, and starts a fit or a comparison of models."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._jobs, self._session = context.jobs, context.session
        self.model = model_field(MODELS, "How the cells move. For beads, choose diffusion.")
        self.run = fields.button(
            "Fit", "Fit the model to all k of all ticked DICFs at once.", self._fit, main=True
        )
        self.compare = fields.button(
            "Compare models",
            "Fit the models ticked under Fit settings to the same data, and say which of them "
            "the data can tell apart.",
            self._compare,
        )
        self.parameters = ParameterForm(context)
        self.method = fields.choice_field(
            "Method",
            "Nelder-Mead with full refits for the jackknife is the paper's protocol. It reaches "
            "the same optimum, far more slowly.",
            METHODS,
        )
        self.amplitudes = fields.choice_field(
            "A(k), B(k)",
            "Fit the signal and noise of each k, or read them off the plateaus of g, which the "
            "movie must then reach.",
            AMPLITUDES,
        )
        self.tau_low = fields.text_field("", "Fit only lags above this, in s.", "min")
        self.tau_high = fields.text_field("", "Fit only lags below this, in s.", "max")
        self.depth_of_field = fields.text_field(
            "Depth of field (µm)",
            "The full depth that is in focus, for the highlighted DICF. It corrects for cells "
            "that swim out of focus. If blank, that is fitted.",
            "unknown",
        )
        self.rivals = {
            name: fields.tick_field(name, model.description, name in USUAL_MODELS)
            for name, model in MODELS.items()
        }
        self._forms = (
            fields.form(self.model),
            fields.form(
                self.method,
                self.amplitudes,
                fields.side_by_side("Lags (s)", self.tau_low, self.tau_high),
                self.depth_of_field,
            ),
        )
        self.fold = fields.Fold(
            "Fit settings",
            "The defaults suit most movies.",
            self._forms[1],
            fields.Note("Models to compare:"),
            *self.rivals.values(),
        )
        buttons = fields.row((self.run, 1), (self.compare, 1))
        self.setLayout(fields.column(self._forms[0], buttons, self.parameters, self.fold))
        self.model.changed.connect(self._choose_model)
        self.depth_of_field.native.editingFinished.connect(self._set_depth)
        self._session.datasets_changed.connect(self._show_depth)
        self._session.fits_changed.connect(self._show_fit)
        self.parameters.changed.connect(self._note_settings)
        for field in (self.method, self.amplitudes, self.tau_low, self.tau_high):
            field.changed.connect(self._note_settings)
        self._show_depth()

    def _note_settings(self, *_: object) -> None:
        try:
            self._session.set_settings(self.parameters.applied_to(self.shared_settings()))
        except DDMError:
            self._session.set_settings(None)

    def _choose_model(self, name: str) -> None:
        self._session.set_model(name)
        self.parameters.show_model()

    def _show_fit(self) -> None:
        if (shown := self._session.fit) is not None and shown.result.model in MODELS:
            self.model.value = shown.result.model
            self.parameters.show_fit()

    def _show_depth(self) -> None:
        dataset = self._session.dataset
        self.depth_of_field.enabled = dataset is not None
        depth = dataset and dataset.depth_of_field
        self.depth_of_field.value = f"{depth:g}" if depth else ""

    def _set_depth(self) -> None:
        with self._session.reporting():
            depth = read_number("The depth of field", self.depth_of_field.value)
            if (dataset := self._session.dataset) and depth != dataset.depth_of_field:
                self._session.edit(dataset, depth_of_field=depth)
        self._show_depth()

    def shared_settings(self) -> FitSettings:
        """Return the settings that hold for any model and DICF."""
        return FitSettings(
            tau_range=read_range("the lags", self.tau_low.value, self.tau_high.value),
            method=self.method.value,
            amplitudes=self.amplitudes.value,
        )

    def settings(self) -> FitSettings:
        """Return the settings for the chosen model and the ticked DICFs."""
        self._set_depth()
        return self._session.fit_settings(self.parameters.applied_to(self.shared_settings()))

    def _ticked(self) -> list[DICF]:
        if not self._session.ticked:
            raise DDMError("No DICF is ticked. Tick one in the list, or press Compute DICF.")
        return [dataset.dicf for dataset in self._session.ticked]

    def _fit(self) -> None:
        session = self._session
        with session.reporting():
            dicfs, settings, model = self._ticked(), self.settings(), session.model
            inputs = session.inputs
            self._jobs.start(
                Task(
                    "Fitting",
                    lambda task: fit(dicfs, model, settings, **reporting_to(task.job)),
                    lambda result: session.add_fits([result], inputs),
                )
            )

    def _compare(self) -> None:
        session = self._session
        with session.reporting():
            dicfs, settings, inputs = self._ticked(), self.settings(), session.inputs
            ticked = [name for name, box in self.rivals.items() if box.value]
            models = list(dict.fromkeys([session.model, *ticked]))

            def show(found: Comparison) -> None:
                ranked = sorted(found.results.values(), key=lambda each: each.model != found.best)
                session.add_fits(ranked, inputs, found.verdict)

            self._jobs.start(
                Task(
                    "Comparing models",
                    lambda task: compare(dicfs, models, settings, **reporting_to(task.job)),
                    show,
                )
            )
