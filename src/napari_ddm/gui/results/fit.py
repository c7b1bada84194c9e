"""A fit: its ISFs with residuals, beside its parameters and warnings."""

import math
from typing import Any

from qtpy.QtWidgets import QSplitter

from napari_ddm.export.tables import BRACKETS_MEAN
from napari_ddm.fitting.result import FitResult
from napari_ddm.gui.results.estimates import estimate_cell, estimates
from napari_ddm.gui.results.exporting import Shown
from napari_ddm.gui.results.view import ResultView
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields, glossary
from napari_ddm.gui.widgets.plot import Plot, keys_of
from napari_ddm.gui.widgets.table import Table
from napari_ddm.gui.widgets.warnings import WarningList
from napari_ddm.measurement import Measurement
from napari_ddm.models.catalogue import MODELS
from napari_ddm.plots.fit import isfs_and_residuals
from napari_ddm.plots.wave_numbers import k_near
from napari_ddm.tracking.quantities import ONLY_OF_TRACKS

_POWERS = {"τ": 0, "kτ": 1, "k²τ": 2}
_WARNINGS_HEIGHT = 100
_HEADINGS = {
    "Value ± error": glossary.ERRORS,
    "Unit": "",
    "Truth": "What the simulated cells really did.",
}


class FitTab(ResultView):
    """A tab about the sample's fit, or on request that of a model that it was compared with."""

    empty = "press Measure to see its result here."

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._listed: list[tuple[str, str]] = []
        self.picker = fields.choice_field(
            "", "Look at another of the compared models.", lambda _: self._listed
        )
        self.picker.changed.connect(lambda model: session.show_rival(model or None))

    def shown(self) -> Shown | None:
        sample, rival = self.session.sample, self.session.rival
        stored = sample and (sample.comparison if rival else sample.fit)
        if sample is None or not (stored and stored.loaded):
            return None
        value: Any = stored.value
        return Shown(sample, stored, value.results[rival] if rival else value, rival)

    def introduce(self) -> Shown:
        """Name the fit, offer the others, and return it."""
        rival = self.session.rival
        shown = self.announce(f"compared model {rival}" if rival else "")
        compared = shown.sample.comparison
        rivals = compared.value.results if compared and compared.loaded else ()
        listed = [("its own model", ""), *((name, name) for name in rivals)]
        if (listed, rival or "") != (self._listed, self.picker.value):
            self._listed = listed
            fields.refill(self.picker, rival or "")
        self.picker.native.setVisible(bool(rivals))
        return shown


class FitView(FitTab):
    """Every value of a fit, and all its curves."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.isf, self.residuals = Plot(self.canvas, 0, 0), Plot(self.canvas, 1, 0)
        self.residuals.box.setXLink(self.isf.box)
        self.isf.item.getAxis("bottom").setStyle(showValues=False)
        self.residuals.item.setMaximumHeight(130)
        self.canvas.ci.layout.setRowStretchFactor(0, 3)
        self.canvas.ci.layout.setRowStretchFactor(1, 2)
        self.against = fields.choice_field(
            "",
            "Curves of swimmers fall together against kτ, and those of diffusion against k²τ.",
            [(f"against {name}", name) for name in _POWERS],
        )
        self.against.native.setFixedWidth(112)
        self.every = fields.tick_field("All k", "Draw every fitted band of k, not only a few.")
        self.table, self.warnings = Table(row_labels=True), WarningList()
        self.table.set_headings(_HEADINGS)
        self.warnings.setMinimumHeight(_WARNINGS_HEIGHT)
        self.canvas.setToolTip(fields.plain_tip(f"{glossary.ISF} Click to pick a k."))
        self._splitter = splitter = QSplitter()
        splitter.addWidget(self.canvas)
        splitter.addWidget(fields.boxed(fields.column((self.table, 100), (self.warnings, 1))))
        splitter.setSizes([600, 400])
        splitter.setChildrenCollapsible(False)
        top = fields.row((self.title, 1), (self.picker, 1), self.against, self.every)
        self.arrange(top, self.notice, (splitter, 1), self.key)
        self._tabled: object = None
        self._drawn: object = None
        for signal in (self.against.changed, self.every.changed, self.session.picked):
            signal.connect(self.refresh)
        self.session.trial_changed.connect(self.refresh)
        self.isf.on_pointer(self._point, hover=False)

    def _point(self, x: float, f: float) -> None:
        if k := k_near(self.isf.sketch, x, f):
            self.session.pick(k)

    def plot_options(self) -> dict[str, Any]:
        return {"which": "isf", "power": _POWERS[self.against.value]}

    def draw(self) -> None:
        shown = self.introduce()
        result, session = shown.value, self.session
        choices = (session.k, self.against.value, self.every.value, session.theme.text)
        if self._drawn != (drawn := (result, session.trial, choices)):
            self._drawn = drawn
            self._draw_curves(result)
        outdated = bool(shown.sample.outdated(shown.stored) or session.mistake)
        coming = not (outdated or shown.model or (shown.stored and shown.stored.complete))
        if self._tabled != (tabled := (result, outdated, coming, session.theme.text)):
            self._tabled = tabled
            self._fill_table(result, outdated)
            later = " The ranges for other assumptions are still to come." if coming else ""
            if any(each.shown_range for each in estimates(result).values()):
                later += f" {BRACKETS_MEAN}"
            labels = {name: p.label for name, p in result.parameters.items()}
            found = Measurement.of(result)
            self.warnings.list(found.warnings, "No warnings.", found.assumptions + later, labels)

    def _draw_curves(self, result: FitResult) -> None:
        theme, trial = self.session.theme, self.session.trial
        power = _POWERS[self.against.value]
        isfs, residuals = isfs_and_residuals(
            trial or result.curves,
            theme,
            power,
            every=self.every.value,
            picked=self.session.k,
            dashed=trial is not None,
            digits=2,  # so that the keys fit in one line
        )
        isfs.x_label = ""  # the residuals below have it
        self.isf.paint(isfs, theme, (result, power))
        self.residuals.paint(residuals, theme, result)
        lines = "Dots: measured. Lines: the model."
        if trial:
            lines = f'<font color="{theme.warning}">Dashed: your values, not the fit.</font>'
        self.explain(lines if result.curves else "No k was fitted.", *keys_of(isfs))

    def _fill_table(self, result: FitResult, outdated: bool) -> None:
        table, truth, rows, theme = self.table, result.truth, estimates(result), self.session.theme
        model, warnings = MODELS.get(result.model), Measurement.of(result).warnings
        declared: tuple[Any, ...] = (*model.parameters, *model.derived) if model else ()
        meanings = {each.name: each.description for each in (*declared, *ONLY_OF_TRACKS)}
        table.setRowCount(len(rows))
        preset = result.settings.chosen_preset()
        incidental = preset.unasked if preset else ()
        # What was asked for comes first, and what was only assumed last.
        unused = {name for name, each in rows.items() if math.isnan(each.value)} | {*incidental}
        ordered = sorted(rows.items(), key=lambda row: (row[1].fixed, row[0] in unused))
        with table.writing():
            for row, (name, estimate) in enumerate(ordered):
                label = estimate.label or name
                table.label(row, label, f"{meanings.get(name, label)} In Python: {name}.")
                cell = table.put(row, 0, *estimate_cell(name, estimate, warnings, theme))
                font = cell.font()
                font.setStrikeOut(outdated)
                cell.setFont(font)
                table.put(row, 1, estimate.unit)
                table.put(row, 2, f"{truth[name]:.4g}" if name in truth else "")
            table.setColumnHidden(2, not truth)
        columns = range(3 if truth else 2)
        widths = (max(table.sizeHintForColumn(c), table.header.sectionSizeHint(c)) for c in columns)
        wanted, (plot, own) = (
            table.side.sizeHint().width() + sum(widths) + 22,
            self._splitter.sizes(),
        )
        if wanted > own:
            self._splitter.setSizes([max(1, plot + own - wanted), wanted])
        table.setMaximumHeight(table.full_height())
