"""g(k, τ) as a map and as curves."""

from typing import Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.gui.context import Context
from napari_ddm.gui.session import Dataset
from napari_ddm.gui.views.view import Sentences, View, k_readout
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.plot import K_LABEL, TAU_LABEL, Plot, nearest, spread

_MAP_PIXELS = 300
_CURVES = 7


class DatasetView(View):
    """A tab about the highlighted DICF, or the preview of one."""

    empty = "The DICF appears here once it is computed."

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.title, self.readout = fields.Note(), fields.Note()
        self.readout.setWordWrap(False)
        self.readout.setMinimumWidth(0)
        self.session.datasets_changed.connect(self.refresh)
        self.session.picked.connect(self.refresh)

    def subject(self) -> DICF | None:
        return self.session.shown.dicf if self.session.shown else None

    def announce(self) -> tuple[Dataset, int]:
        """Name the DICF and the picked k; return the dataset and the index of that ring."""
        dataset = self.session.shown
        assert dataset is not None
        k = dataset.dicf.k
        low, high = dataset.k_range or dataset.suggested or (k[len(k) // 8], k[-1])
        ring = nearest(k, self.session.k or float(np.sqrt(low * high)))
        self.title.say(dataset.dicf.name, "warning" if dataset is self.session.preview else "hint")
        self.readout.say(k_readout(k[ring]))
        return dataset, ring

    def others(self) -> list[tuple[Dataset, str]]:
        """Return the other ticked datasets, each with its colour."""
        session = self.session
        return [
            (each, self.context.theme.colour(index))
            for index, each in enumerate(session.datasets)
            if each.ticked and each is not session.shown and session.preview is None
        ]

    def pick(self, k: float) -> None:
        """Pick the ring nearest to `k` in all plots."""
        if (dicf := self.subject()) is not None:
            k = float(dicf.k[nearest(dicf.k, k)])
            if k != self.session.k and k > 0:
                self.session.pick(k)


class DICFView(DatasetView):
    """Pointing at the map, or clicking a curve, picks a k."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.map, self.curves = Plot(self.canvas, 0, 0, True), Plot(self.canvas, 0, 1, True)
        self.canvas.ci.layout.setHorizontalSpacing(8)
        self.scaled = fields.tick_field(
            "Scale",
            "Divide each k by its largest g, which shows the time of the decay and hides its size.",
            True,
        )
        self.warnings = Sentences()
        self.warnings.setMaximumHeight(54)
        top = fields.row((self.title, 1), self.readout, self.scaled)
        self.arrange(top, (self.canvas, 1), self.key, self.warnings)
        self.scaled.changed.connect(self.refresh)
        self.map.on_pointer(lambda k, _: self.pick(k))
        self.curves.on_pointer(self._pick_curve, hover=False)

    def _values(self, dicf: DICF) -> np.ndarray:
        if not self.scaled.value:
            return dicf.g
        top = dicf.g.max(axis=1, keepdims=True)
        return dicf.g / np.where(top > 0, top, 1)

    def _pick_curve(self, tau: float, g: float) -> None:
        if (dicf := self.subject()) is not None:
            rings = spread(dicf.k, _CURVES)
            values = self._values(dicf)[rings, nearest(dicf.tau, tau)]
            closest = np.argmin(abs(values - g)) if self.scaled.value else nearest(values, g)
            self.pick(dicf.k[rings[closest]])

    def draw(self) -> None:
        dataset, ring = self.announce()
        dicf, theme, scaled = dataset.dicf, self.context.theme, self.scaled.value
        g, label = self._values(dicf), "g / max g" if scaled else "g (counts²)"
        self.warnings.list(dicf.warnings)

        self.map.begin(theme, K_LABEL, TAU_LABEL, (True, True), dataset)
        (k_edges, columns), (tau_edges, rows) = _log_grid(dicf.k), _log_grid(dicf.tau)
        shown = g[np.ix_(columns, rows)].T
        limits = (0.0, 1.0)
        if not scaled:
            shown = np.log10(np.maximum(shown, max(1e-12 * shown.max(), 1e-30)))
            limits = (float(shown.min()), float(shown.max()) + 1e-6)
        self.map.image(shown, k_edges, tau_edges, limits)
        self.map.colour_bar(label, limits, not scaled)
        self.map.marker(max(dicf.k[ring], k_edges[0]), "#D55E00")
        self.map.end()

        plot = self.curves
        plot.begin(theme, TAU_LABEL, label, (True, not scaled), dataset)
        low, high = np.log10(k_edges)
        for each in spread(dicf.k, _CURVES):
            colour = theme.scale.map((np.log10(dicf.k[each]) - low) / (high - low), "qcolor")
            plot.line(dicf.tau, g[each], colour)
        plot.colour_bar(K_LABEL, (low, high), True, theme.scale)
        compared = [
            (x.dicf, c) for x, c in self.others() if x.dicf.k[0] <= dicf.k[ring] <= x.dicf.k[-1]
        ]
        for other, colour in compared:
            values = self._values(other)[nearest(other.k, dicf.k[ring])]
            plot.points(other.tau, values, colour, 1, 6, name=f"the same k in {other.name}")
        plot.points(dicf.tau, g[ring], theme.text, name="the picked k")
        plot.end()
        self.explain(*plot.keys)


def _log_grid(values: np.ndarray) -> tuple[Any, np.ndarray]:
    """Return the edges of a logarithmic axis, and which of `values` each of its pixels shows."""
    kept = np.flatnonzero(values > 0)
    logs = np.log(values[kept])
    edges = (logs[0] - 0.05, logs[-1] + 0.05)
    pixels = np.linspace(*edges, _MAP_PIXELS)
    return np.exp(edges), kept[np.searchsorted((logs[1:] + logs[:-1]) / 2, pixels)]
