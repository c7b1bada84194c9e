"""A(k), B(k) and their ratio, with the k range of the fit as a band to drag."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtGui import QColor

from napari_ddm.gui.results.dicf import DatasetView
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.plot import Plot, keys_of
from napari_ddm.plots.dicf import signal_and_noise


class SignalView(DatasetView):
    """Shows where the cells stand out from the camera's noise."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.levels, self.ratio = Plot(self.canvas, 0, 0), Plot(self.canvas, 0, 1)
        self.bands = [pg.LinearRegionItem(), pg.LinearRegionItem()]
        self._placing = False
        for plot, band in zip((self.levels, self.ratio), self.bands, strict=True):
            plot.box.addItem(band, ignoreBounds=True)
            plot.on_pointer(lambda k, _: self._point(k))
            band.setZValue(-5)
            band.sigRegionChangeFinished.connect(self._dragged)
        self.automatic = fields.button(
            "Automatic range", "Let the fit choose the k range from the data.", self._reset
        )
        self.about = fields.Note()
        self.arrange(
            fields.row((self.title, 1), self.readout),
            self.notice,
            (self.canvas, 1),
            self.key,
            fields.row((self.about, 1), self.automatic),
        )

    def plot_options(self) -> dict[str, Any]:
        return {"which": "amplitudes"}

    def _dragging(self) -> bool:
        return any(part.moving for band in self.bands for part in (band, *band.lines))

    def _point(self, k: float) -> None:
        if not self._dragging():
            self.pick(k)

    def _dragged(self, band: pg.LinearRegionItem) -> None:
        low, high = (float(f"{10**edge:.3g}") for edge in band.getRegion())
        if not self._placing:
            self._set((low, high) if low < high else None)

    def _reset(self) -> None:
        self._set(None)

    def _set(self, k_range: tuple[float, float] | None) -> None:
        session = self.session
        session.experiment.edit_inputs(session.ids[:1], session.index, k_range=k_range)

    def _fitted(self) -> tuple[float, float] | None:
        """Return the range that the current fit took, which for particles is its own choice."""
        sample = self.session.sample
        if sample and sample.fit and sample.fit.loaded and sample.estimates and not self.preview():
            return sample.fit.value.k_ranges[self.session.index]
        return None

    def draw(self) -> None:
        dataset, ring = self.introduce()
        theme, k, chosen = self.session.theme, dataset.dicf.k, self.k_range()
        is_whole = self.preview() is None
        own = theme.colour(self.session.index) if is_whole else theme.text
        shown = [*self.others(), (dataset, own)] if dataset.decays else []
        movies = [(each.dicf, each.decays, colour) for each, colour in shown if each.decays]
        levels, ratio = signal_and_noise(movies, theme)
        for plot, sketch in ((self.levels, levels), (self.ratio, ratio)):
            sketch.add("vertical", [max(k[ring], 1e-9)], (), theme.text)
            plot.paint(sketch, theme, dataset)
        self.explain(*keys_of(levels), *keys_of(ratio))

        whole = k[k > 0][[0, -1]]
        automatic = self._fitted() or dataset.suggested
        low, high = np.clip(chosen or automatic or whole, *whole)
        shade = QColor(own)
        shade.setAlpha(40)
        self._placing = True
        for band in [] if self._dragging() else self.bands:
            band.setVisible(is_whole)
            band.setBounds(np.log10(whole))
            band.setRegion(np.log10([low, high]))
            band.setBrush(shade)
            band.setHoverBrush(shade)
            for line in band.lines:
                line.setPen(own, width=2)
                line.setHoverPen(theme.text, width=3)
        self._placing = False
        self.automatic.enabled = is_whole and chosen is not None
        if dataset.decays is None:
            self.about.say("There are too few lags to tell signal from noise.", "warning")
        elif chosen is None and automatic is None:
            self.about.say("No k shows a signal above the noise.", "warning")
        else:
            how = "chosen by you" if chosen else "read off the data"
            text = f"Fit k from {low:.3g} to {high:.3g} rad/µm, {how}. Drag to change."
            self.about.say(text if is_whole else "", "hint")
