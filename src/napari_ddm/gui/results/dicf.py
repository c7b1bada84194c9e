"""g(k, τ) as a map and as curves."""

from typing import Any

import numpy as np

from napari_ddm.fitting.settings import Range
from napari_ddm.gui.results.exporting import Shown
from napari_ddm.gui.results.view import ResultView
from napari_ddm.gui.state.datasets import Dataset
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields, glossary
from napari_ddm.gui.widgets.plot import Plot, keys_of
from napari_ddm.gui.widgets.warnings import WarningList
from napari_ddm.plots.dicf import dicf_curves, dicf_map
from napari_ddm.plots.palette import ON_A_MAP
from napari_ddm.plots.wave_numbers import k_near, k_readout, nearest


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
        return Shown(sample, None if self.preview() else movie.stored, dataset.dicf)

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
        self.map, self.curves = Plot(self.canvas, 0, 0, True), Plot(self.canvas, 0, 1)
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
        if k := k_near(self.curves.sketch, tau, g):
            self.pick(k)

    def draw(self) -> None:
        dataset, ring = self.introduce()
        dicf, theme, scaled = dataset.dicf, self.session.theme, self.scaled.value
        self.warnings.list(dicf.warnings, glossary.DICF)
        coloured = dicf_map(dicf, scaled)
        if cells := coloured.colour_map:
            coloured.add("vertical", [max(dicf.k[ring], cells.x[0])], (), ON_A_MAP)
        self.map.paint(coloured, theme, dataset)
        others = [(other.dicf, colour) for other, colour in self.others()]
        curves = dicf_curves(dicf, theme, scaled, ring, others)
        self.curves.paint(curves, theme, dataset)
        self.explain(*keys_of(curves))
