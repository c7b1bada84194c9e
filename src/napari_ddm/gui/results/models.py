"""The models that were compared on one sample, side by side."""

import math
from functools import partial

from qtpy.QtWidgets import QAbstractItemView

from napari_ddm.export.tables import BRACKETS_MEAN
from napari_ddm.fitting.comparison import Comparison
from napari_ddm.gui.results.estimates import estimate_cell, estimates
from napari_ddm.gui.results.exporting import Shown
from napari_ddm.gui.results.view import ResultView
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.settings import with_model
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.table import Table
from napari_ddm.text.phrases import with_unit


class ModelsView(ResultView):
    """The highlighted column, however it was reached, is the fit that is exported."""

    empty = "open More settings ▸ Compare models, on the right, to fit several models to it."

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.verdict, self.table = fields.Note(), Table(row_labels=True)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectColumns)
        self.look = fields.button(
            "Show its curves", "Plot the highlighted model with its values.", self._look
        )
        self.use = fields.button(
            "Use this model", "Make the highlighted model this sample's own.", self._use
        )
        top = fields.row((self.title, 1), self.look, self.use)
        self.arrange(top, self.notice, self.verdict, (self.table, 1))
        self._model: str | None = None
        self.table.itemSelectionChanged.connect(self._choose)

    def _comparison(self) -> Comparison | None:
        stored = self.session.sample and self.session.sample.comparison
        return stored.value if stored and stored.loaded else None

    def shown(self) -> Shown | None:
        sample, found = self.session.sample, self._comparison()
        if sample is None or found is None:
            return None
        model = self._model if self._model in found.results else next(iter(found.results))
        return Shown(sample, sample.comparison, found.results[model], model)

    def _choose(self) -> None:
        if found := self._comparison():
            for part in self.table.selectedRanges():
                self._model = list(found.results)[part.leftColumn()]
            self.draw()

    def _look(self) -> None:
        if shown := self.shown():
            self.session.show_rival(shown.model)
            self.session.show_tab("fit")

    def _use(self) -> None:
        if (shown := self.shown()) and shown.model:
            self.session.select([shown.sample.id])
            self.session.edit_settings(partial(with_model, name=shown.model), lasting=False)
            self.session.say(f"{shown.sample.name} now has the model {shown.model}. Press Measure.")

    def draw(self) -> None:
        found, table, current = self._comparison(), self.table, self.shown()
        assert found is not None and current is not None
        self.announce(current.model or "")
        ranged = any(p.shown_range for x in found.results.values() for p in estimates(x).values())
        self.verdict.say(f"{found.verdict} {BRACKETS_MEAN}".strip() if ranged else found.verdict)
        fits = list(found.results.values())
        labels = {
            name: with_unit(each.label or name, each.unit)
            for kind in ("parameters", "derived")
            for fit in fits
            for name, each in getattr(fit, kind).items()
        }
        with table.writing():
            table.set_headings(
                {x.model.replace("tumble-", "tumble-\n"): x.assumptions for x in fits}
            )
            table.setRowCount(len(labels) + 1)
            table.label(0, "Typical misfit", "Of measured minus model ISF; smaller is closer.")
            for row, label in enumerate(labels.values(), 1):
                table.label(row, label)
            for column, fit in enumerate(fits):
                misfit = found.misfit(fit.model)
                table.put(0, column, f"{misfit:.2g}" if math.isfinite(misfit) else "")
                for row, name in enumerate(labels, 1):
                    found_here, theme = estimates(fit).get(name), self.session.theme
                    table.put(row, column, *estimate_cell(name, found_here, fit.warnings, theme))
            column = list(found.results).index(current.model or "")
            if [part.leftColumn() for part in table.selectedRanges()] != [column]:
                table.setCurrentCell(0, column)
                table.selectColumn(column)
