"""g(k, τ) as a map and as curves."""

from typing import Any

import numpy as np

from napari_ddm.export.plot_data import K_LABEL, TAU_LABEL, dicf_map, dicf_values, few_rows, nearest
from napari_ddm.fitting.settings import Range
from napari_ddm.gui.results.exporting import Shown
from napari_ddm.gui.results.view import ResultView, k_readout
from napari_ddm.gui.state.datasets import Dataset
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields, glossary
from napari_ddm.gui.widgets.plot import Plot
from napari_ddm.gui.widgets.warnings import WarningList


class DatasetView(ResultView):
    """A tab about the DICF of the movie on show, or the preview of one."""

    empty = f"press Measure to compute its DICF.\n{glossary.DICF}"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.readout = fields.Note()
        self.readout.setWordWrap(False)
        self.readout.setMinimumWidth(0)
        session.picked.connect(self.refresh)

    def preview(self) -> Dataset | None:
        """Return the preview, while the sample on show is waiting for its DICF."""
        sample, preview = self.session.sample, self.session.preview
        waiting = sample and preview and preview[0] == sample.id and "dicf" in sample.lacks
        return preview[1] if preview and waiting else None

    def dataset(self) -> Dataset | None:
        """Return the DICF to plot."""
        movie = self.session.movie
        return self.preview() or (self.session.datasets.get(movie) if movie else None)

    def shown(self) -> Shown | None:
        sample, movie, dataset = self.session.sample, self.session.movie, self.dataset()
        if not (sample and movie and dataset):
            return None
        return Shown(sample, None if self.preview() else movie.kept, dataset.dicf)

    def k_range(self) -> Range | None:
        """Return the range of k that the user has chosen."""
        return self.session.movie.k_range if self.session.movie else None

    def introduce(self) -> tuple[Dataset, int]:
        """Name the DICF and the picked k; return the dataset and the index of that ring."""
        dataset, sample = self.dataset(), self.session.sample
        assert dataset is not None and sample is not None
        self.announce(dataset.dicf.name if len(sample.inputs) > 1 else "")
        if self.preview():
            self.notice.say(dataset.dicf.name)
        k = dataset.dicf.k
        low, high = np.clip(
            self.k_range() or dataset.suggested or k[[len(k) // 8, -1]], *k[[0, -1]]
        )
        ring = nearest(k, self.session.k or float(np.sqrt(low * high)))
        self.readout.say(k_readout(k[ring]))
        return dataset, ring

    def others(self) -> list[tuple[Dataset, str]]:
        """Return the current DICFs of the sample's other movies, each with its colour."""
        session, sample = self.session, self.session.sample
        return [
            (dataset, session.theme.colour(index))
            for index, movie in enumerate(sample.inputs if sample and not self.preview() else ())
            if index != session.index
            and sample
            and sample.has_dicf(movie)
            and (dataset := session.datasets.get(movie))
        ]

    def pick(self, k: float) -> None:
        """Pick the ring nearest to `k` in all plots."""
        if (dicf := self.subject()) is not None:
            k = float(dicf.k[nearest(dicf.k, k)])
            if k != self.session.k and k > 0:
                self.session.pick(k)


class DICFView(DatasetView):
    """Pointing at the map, or clicking a curve, picks a k."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.map, self.curves = Plot(self.canvas, 0, 0, True), Plot(self.canvas, 0, 1, True)
        self.canvas.ci.layout.setHorizontalSpacing(8)
        self.scaled = fields.tick_field(
            "Scale",
            "Divide each k by its largest g, which shows the time of the decay and hides its size.",
            True,
        )
        self.warnings = WarningList()
        self.warnings.setFixedHeight(38)
        top = fields.row((self.title, 1), self.readout, self.scaled)
        self.arrange(top, self.notice, (self.canvas, 1), self.key, self.warnings)
        self.scaled.changed.connect(self.refresh)
        self.map.on_pointer(lambda k, _: self.pick(k))
        self.curves.on_pointer(self._pick_curve, hover=False)

    def plot_options(self) -> dict[str, Any]:
        return {"which": "dicf"}

    def _pick_curve(self, tau: float, g: float) -> None:
        if (dicf := self.subject()) is not None:
            rings = few_rows(dicf.k)
            values = dicf_values(dicf, self.scaled.value)[0][rings, nearest(dicf.tau, tau)]
            closest = np.argmin(abs(values - g)) if self.scaled.value else nearest(values, g)
            self.pick(dicf.k[rings[closest]])

    def draw(self) -> None:
        dataset, ring = self.introduce()
        dicf, theme, scaled = dataset.dicf, self.session.theme, self.scaled.value
        g, label = dicf_values(dicf, scaled)
        self.warnings.list(dicf.warnings, glossary.DICF)

        shown = dicf_map(dicf, scaled)
        k_edges = shown.x.edges[[0, -1]]
        self.map.colour_map(theme, shown, dataset)
        self.map.marker(max(dicf.k[ring], k_edges[0]), "#D55E00")
        self.map.end()

        plot = self.curves
        plot.begin(theme, TAU_LABEL, label, (True, not scaled), dataset)
        low, high = np.log10(k_edges)
        for each in few_rows(dicf.k):
            colour = theme.scale.map((np.log10(dicf.k[each]) - low) / (high - low), "qcolor")
            plot.line(dicf.tau, g[each], colour)
        plot.colour_bar(K_LABEL, (low, high), True, theme.scale)
        compared = [
            (x.dicf, c) for x, c in self.others() if x.dicf.k[0] <= dicf.k[ring] <= x.dicf.k[-1]
        ]
        for other, colour in compared:
            values = dicf_values(other, scaled)[0][nearest(other.k, dicf.k[ring])]
            plot.points(other.tau, values, colour, 1, 6, name=f"the same k in {other.name}")
        plot.points(dicf.tau, g[ring], theme.text, name="the picked k")
        plot.end()
        self.explain(*plot.keys)
