"""How one estimate moves when each k is left out in turn."""

import math
from typing import Any

from napari_ddm.export.plot_data import LEFT_OUT_LABEL, jackknife_points, nearest
from napari_ddm.export.tables import with_range
from napari_ddm.gui.results.estimates import estimates
from napari_ddm.gui.results.fit import FitTab
from napari_ddm.gui.results.view import k_readout
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.plot import Plot
from napari_ddm.text.phrases import with_unit


class JackknifeView(FitTab):
    """A point far from the others is a k that pulls the fit."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.plot = Plot(self.canvas, 0, 0)
        self.plot.item.getAxis("left").setWidth(66)
        self.quantity = fields.choice_field("", "The quantity to plot.", self._quantities)
        self.about = fields.Note()
        self.arrange(
            fields.row((self.title, 2), (self.quantity, 1), (self.picker, 2)),
            self.notice,
            (self.canvas, 1),
            self.key,
            self.about,
        )
        self.quantity.changed.connect(self.refresh)
        self.session.picked.connect(self.refresh)
        self.plot.on_pointer(self._point)

    def plot_options(self) -> dict[str, Any]:
        return {"which": "jackknife", "quantity": self.quantity.value}

    def _quantities(self, _: object) -> list[tuple[str, str]]:
        result = self.subject()
        rows = estimates(result) if result else {}
        return [(each.label or name, name) for name, each in rows.items() if not each.fixed]

    def _point(self, k: float, _: float) -> None:
        if (result := self.subject()) is not None and len(result.k):
            k = float(result.k[nearest(result.k, k)])
            if k != self.session.k:
                self.session.pick(k)

    def draw(self) -> None:
        result, theme, plot = self.introduce().value, self.session.theme, self.plot
        fields.refill(self.quantity, self.quantity.value)
        estimate = estimates(result).get(self.quantity.value)
        label = with_unit(estimate.label, estimate.unit) if estimate else ""
        plot.begin(theme, LEFT_OUT_LABEL, label, (True, False), result)
        if estimate is not None and (points := jackknife_points(result, estimate)):
            ends = [result.k.min(), result.k.max()]
            for curves, values in points:
                name = result.dicfs[curves.index].name
                plot.points(curves.k, values, theme.colour(curves.index), curves.index, 8, name)
            plot.line(ends, [estimate.value] * 2, theme.text, name="all k")
            if estimate.determined:
                for sign, name in ((1, "± error"), (-1, "")):
                    level = estimate.value + sign * estimate.error
                    plot.line(ends, [level] * 2, theme.text, dashed=True, name=name)
            if self.session.k is not None:
                plot.marker(result.k[nearest(result.k, self.session.k)], theme.frame)
        plot.end()
        self.explain(*plot.keys)
        if estimate is None:
            self.about.say("Every parameter was fixed.", "hint")
        elif not estimate.determined:
            self.about.say(f"{estimate.label} is not determined: {estimate.reason}", "hint")
        else:
            parts = {
                "jackknife over k (the paper's)": estimate.jackknife_error,
                "noise over time": estimate.time_error,
                "finite number of cells": estimate.sampling_error,
            }
            listed = ", ".join(f"{name} {v:.2g}" for name, v in parts.items() if math.isfinite(v))
            text = (
                f"{with_range(estimate)} {estimate.unit}".strip()
                + f". The error combines: {listed}."
            )
            if self.session.k is not None and len(result.k):
                text += f" Picked: {k_readout(result.k[nearest(result.k, self.session.k)])}."
            self.about.say(text, "hint")
