"""All kept fits side by side."""

import math

from qtpy.QtWidgets import QAbstractItemView

from napari_ddm.fitting.result import FitResult
from napari_ddm.gui.context import Context
from napari_ddm.gui.views.fit import estimates, put_estimate
from napari_ddm.gui.views.view import View
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.table import Table


class ComparisonView(View):
    """One column per fit, under the verdict of the last comparison of models."""

    empty = "Every fit is kept, and listed here beside the others."

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.verdict, self.table = fields.Note(), Table()
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectColumns)
        self.arrange(self.verdict, (self.table, 1))
        self.session.fits_changed.connect(self.refresh)
        self.table.cellClicked.connect(self._choose)

    def subject(self) -> FitResult | None:
        return self.session.result

    def _choose(self, _: int, column: int) -> None:
        if column:
            self.session.show_fit(self.session.fits[column - 1])

    def draw(self) -> None:
        fits, table = self.session.fits, self.table
        self.verdict.say(self.session.verdict)
        labels = {
            name: fields.with_unit(each.label or name, each.unit)
            for kind in ("parameters", "derived")
            for fit in fits
            for name, each in getattr(fit.result, kind).items()
        }
        headings = {
            f"{number}: {fit.result.model}".replace("tumble-", "tumble-\n"): fit.name
            for number, fit in enumerate(fits, 1)
        }
        table.set_headings({"Fit": "Its number and model.", **headings})
        table.setRowCount(len(labels) + 2)
        table.put(0, 0, "RMS misfit", "Of measured minus model ISF; smaller is closer.")
        table.put(1, 0, "k (rad/µm)", "Point at a range to see which DICFs were fitted.")
        for row, label in enumerate(labels.values(), 2):
            table.put(row, 0, label)
        for column, fit in enumerate(fits, 1):
            result, found = fit.result, estimates(fit.result)
            table.put(0, column, f"{result.misfit:.2g}" if math.isfinite(result.misfit) else "")
            ends = [k for each in result.k_ranges for k in each or ()]
            data = [
                dicf.name + (f": {k[0]:.3g} to {k[1]:.3g} rad/µm" if k else "")
                for dicf, k in zip(result.dicfs, result.k_ranges, strict=True)
            ]
            span = f"{min(ends):.2g} to {max(ends):.2g}" if ends else "none"
            table.put(1, column, span, "\n".join(data))
            for row, name in enumerate(labels, 2):
                if name in found:
                    put_estimate(table, row, column, found[name], self.context.theme)
                else:
                    table.put(row, column, "")
            if fit is self.session.fit:
                table.selectColumn(column)
