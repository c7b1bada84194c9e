"""How one estimate moves when each k is left out in turn."""

import math
from typing import Any

from napari_ddm.export.tables import with_range
from napari_ddm.gui.results.fit import FitTab
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.plot import Plot, keys_of
from napari_ddm.plots.fit import jackknife
from napari_ddm.plots.sketch import Sketch
from napari_ddm.plots.wave_numbers import k_readout, nearest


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
        rows = result.estimates if result else {}
        return [(each.label or name, name) for name, each in rows.items() if not each.fixed]

    def _point(self, k: float, _: float) -> None:
        if (result := self.subject()) is not None and len(result.k):
            k = float(result.k[nearest(result.k, k)])
            if k != self.session.k:
                self.session.pick(k)

    def draw(self) -> None:
        result, theme = self.introduce().value, self.session.theme
        fields.refill(self.quantity, self.quantity.value)
        estimate = result.estimates.get(self.quantity.value)
        sketch = Sketch()
        if estimate is not None:
            sketch = jackknife(result, self.quantity.value, theme, with_names=True)
        if sketch.marks and self.session.k is not None:
            sketch.add("vertical", [result.k[nearest(result.k, self.session.k)]], (), theme.grey)
        self.plot.paint(sketch, theme, result)
        self.explain(*keys_of(sketch))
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
