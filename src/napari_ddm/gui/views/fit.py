"""A fit: its ISFs with residuals, beside its parameters and warnings."""

import math
from typing import Any

import numpy as np
from qtpy.QtWidgets import QHeaderView, QSplitter

from napari_ddm.fitting.result import Estimate, FitResult
from napari_ddm.gui.context import Context
from napari_ddm.gui.views.view import Sentences, View, k_readout
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.plot import K_LABEL, TAU_LABEL, Plot, nearest, spread
from napari_ddm.gui.widgets.table import ROW_HEIGHT, Table
from napari_ddm.gui.widgets.theme import Theme
from napari_ddm.models.catalogue import MODELS

_ABSCISSAE = {"τ": (0, TAU_LABEL), "kτ": (1, "kτ (s/µm)"), "k²τ": (2, "k²τ (s/µm²)")}
_BANDS_SHOWN = 6
_HEADINGS = {
    "Parameter": "Point at a name for its meaning.",
    "Value ± error": "The error is one standard deviation from all sources, and the one to quote.",
    "Unit": "",
    "Truth": "What the simulated cells really did.",
    "Jackknife": "The paper's leave-one-k-out jackknife error. It misses noise that all k share.",
}


def estimates(result: FitResult) -> dict[str, Estimate]:
    """Return the fitted and then the derived quantities."""
    return result.parameters | result.derived


def put_estimate(table: Table, row: int, column: int, estimate: Estimate, theme: Theme) -> None:
    """Write value ± error, or mark it as not determined with the remedy as its tooltip."""
    doubtful = not (estimate.determined or estimate.fixed)
    reason = estimate.reason[:1].upper() + estimate.reason[1:]
    table.put(row, column, str(estimate), reason, theme.warning if doubtful else "")


class FitTab(View):
    """A tab about the fit on show, which says so when that is an earlier one."""

    empty = "Press Fit to see the result here."

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.picker = fields.choice_field(
            "",
            "All fits are kept. Choose the one to show.",
            lambda _: [(fit.name, index) for index, fit in enumerate(self.session.fits)],
        )
        self.notice = fields.Note(role="warning")
        self.picker.changed.connect(self._choose)
        self.session.fits_changed.connect(self._list_fits)
        for signal in (self.session.notice_changed, self.session.datasets_changed):
            signal.connect(self.update_notice)

    def subject(self) -> FitResult | None:
        return self.session.result

    def _choose(self, index: int) -> None:
        if index is not None and self.session.fits[index] is not self.session.fit:
            self.session.show_fit(self.session.fits[index])

    def _list_fits(self) -> None:
        if self.session.fit is not None:
            fields.refill(self.picker, self.session.fits.index(self.session.fit))
        self.update_notice()
        self.refresh()

    def update_notice(self) -> None:
        """Say if the fit is not that of the current settings."""
        self.notice.say(self.session.fit_notice)


class FitView(FitTab):
    """The main result."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.isf, self.residuals = Plot(self.canvas, 0, 0), Plot(self.canvas, 1, 0)
        self.residuals.box.setXLink(self.isf.box)
        self.isf.item.getAxis("bottom").setStyle(showValues=False)
        self.residuals.item.setMaximumHeight(130)
        self.canvas.ci.layout.setRowStretchFactor(0, 3)
        self.canvas.ci.layout.setRowStretchFactor(1, 2)
        self.against = fields.choice_field(
            "",
            "Curves of swimmers fall together against kτ, and those of diffusion against k²τ.",
            [(f"against {name}", name) for name in _ABSCISSAE],
        )
        self.against.native.setFixedWidth(112)
        self.every = fields.tick_field("All k", "Draw every fitted band of k, not only a few.")
        self.table, self.warnings = Table(), Sentences()
        self.table.set_headings(_HEADINGS)
        self.table.header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        splitter = QSplitter()
        splitter.addWidget(self.canvas)
        splitter.addWidget(fields.boxed(fields.column((self.table, 100), (self.warnings, 1))))
        splitter.setSizes([600, 400])
        splitter.setChildrenCollapsible(False)
        top = fields.row(self.against, self.every, (self.picker, 1))
        self.arrange(top, self.notice, (splitter, 1), self.key)
        self._tabled: object = None
        self._points: list[tuple[float, np.ndarray, np.ndarray]] = []
        for signal in (self.against.changed, self.every.changed, self.session.picked):
            signal.connect(self.refresh)
        self.session.trial_changed.connect(self.refresh)
        self.isf.on_pointer(self._point, hover=False)

    def _point(self, x: float, f: float) -> None:
        if self._points:
            distances = [abs(fs[nearest(xs, x)] - f) for _, xs, fs in self._points]
            self.session.pick(self._points[int(np.argmin(np.nan_to_num(distances, nan=9)))][0])

    def draw(self) -> None:
        result = self.subject()
        assert result is not None
        self._draw_curves(result)
        if self._tabled != (tabled := (result, self.context.theme.text)):
            self._tabled = tabled
            self._fill_table(result)

    def _draw_curves(self, result: FitResult) -> None:
        theme, trial = self.context.theme, self.session.trial
        power, label = _ABSCISSAE[self.against.value]
        self.isf.begin(theme, "", "ISF f(k, τ)", (True, False), (result, power))
        self.residuals.begin(theme, label, "residual", (True, False), result)
        bands = [(c, i) for c in trial or result.curves for i in range(len(c.k))]
        self._points = []
        if bands:
            ks = result.k
            picked = None if self.session.k is None else nearest(ks, self.session.k)
            few = spread(ks, _BANDS_SHOWN)
            shown = set(range(len(ks)) if self.every.value else few)
            low, high = np.log10([ks.min(), ks.max() * 1.001])
            colours = theme.scale.map((np.log10(ks) - low) / (high - low), "qcolor")
            order = sorted(shown - {picked}, key=lambda band: ks[band])
            order += [] if picked is None else [picked]
            for band in order:
                (curves, i), k, chosen = bands[band], float(ks[band]), band == picked
                x, measured = curves.tau * k**power, curves.measured[i]
                colour = theme.text if chosen else colours[band]
                name = k_readout(k) if chosen else f"{k:.2g}" if band in few else ""
                self.isf.points(x, measured, colour, curves.index, 5, name)
                self.isf.line(x, curves.model[i], colour, 1 + chosen, dashed=trial is not None)
                self.residuals.line(x, measured - curves.model[i], colour, 1 + chosen)
                self._points.append((k, x, measured))
            self.residuals.level(0, theme.text)
        lines = "Lines: the fit."
        if trial:
            lines = f'<font color="{theme.warning}">Dashed: your values, not the fit.</font>'
        self.explain(*([lines, f"{K_LABEL}:", *self.isf.keys] if bands else ["No k was fitted."]))
        self.isf.end()
        self.residuals.end()

    def _fill_table(self, result: FitResult) -> None:
        table, truth, rows = self.table, result.truth, estimates(result)
        model = MODELS.get(result.model)
        declared: tuple[Any, ...] = (*model.parameters, *model.derived) if model else ()
        meanings = {each.name: each.description for each in declared}
        table.setRowCount(len(rows))
        for row, (name, estimate) in enumerate(rows.items()):
            label = estimate.label or name
            table.put(row, 0, label, f"{label} ({name}). {meanings.get(name, '')}")
            put_estimate(table, row, 1, estimate, self.context.theme)
            table.put(row, 2, estimate.unit)
            table.put(row, 3, f"{truth[name]:.4g}" if name in truth else "")
            has_error = estimate.determined and math.isfinite(estimate.jackknife_error)
            table.put(row, 4, f"± {estimate.jackknife_error:.2g}" if has_error else "")
        table.setColumnHidden(3, not truth)
        columns = [c for c in range(len(_HEADINGS)) if not table.isColumnHidden(c)]
        widths = (max(table.sizeHintForColumn(c), table.header.sectionSizeHint(c)) for c in columns)
        table.setMinimumWidth(sum(widths) + 6)
        table.setMaximumHeight(table.header.sizeHint().height() + len(rows) * ROW_HEIGHT + 4)
        facts = ""
        if result.curves:
            facts = (
                f" RMS misfit {result.misfit:.2g} over {len(result.k)} bands of k; "
                f"{result.starts_agreed} of {result.starts} starts agreed."
            )
        self.warnings.list(result.warnings, "No warnings." + facts)
