"""A scan's quantities against k, time or direction, or as a map of tiles."""

from typing import Any

import numpy as np

from napari_ddm.dicf.compute import frame_ticks
from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.export.tables import with_range
from napari_ddm.gui.results.exporting import Shown
from napari_ddm.gui.results.view import ResultView
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.viewer.layers import map_layer, tile_geometry
from napari_ddm.gui.widgets import dialogs, fields
from napari_ddm.gui.widgets.plot import Plot, keys_of
from napari_ddm.gui.widgets.warnings import WarningList
from napari_ddm.plots.series import add_baseline, scan_series
from napari_ddm.plots.sketch import Sketch
from napari_ddm.plots.wave_numbers import k_readout, nearest
from napari_ddm.scans.scan import KINDS, Scan, Series
from napari_ddm.text.phrases import with_error


class ScanView(ResultView):
    """Windows follow napari's time slider, and tiles become layers over the movie."""

    empty = "start a scan under More settings ▸ Scan, on the right."

    def __init__(self, session: Session, layers: LayerList) -> None:
        super().__init__(session)
        self._layers, self.plot = layers, Plot(self.canvas, 0, 0, True)
        self._picked: StoredResult[Scan] | None = None
        self._listed: object = None
        self.picker = fields.choice_field("", "Choose among this sample's scans.", self._titles)
        self.quantity = fields.choice_field("", "The quantity to plot.", self._quantities)
        self.add_map = fields.button("Add as layer", "Lay this map over the movie.", self._add_map)
        self.delete = fields.button("Delete", "Delete this scan.", self._delete)
        self.readout, self.warnings = fields.Note(), WarningList()
        self.arrange(
            fields.row((self.title, 2), (self.picker, 3), (self.quantity, 2), self.delete),
            self.notice,
            (fields.row((self.canvas, 2), (self.warnings, 1)), 1),
            self.key,
            fields.row((self.readout, 1), self.add_map),
        )
        self.picker.changed.connect(self._choose)
        self.quantity.changed.connect(self.refresh)
        session.picked.connect(self.refresh)
        session.scanned.connect(self.show_newest)
        self.plot.on_pointer(self._click, hover=False)
        layers.canvas.listen(session.viewer.dims.events.point, self._follow_slider)

    def _scans(self) -> list[StoredResult[Scan]]:
        sample = self.session.sample
        return [stored for stored in sample.scans if stored.loaded] if sample else []

    def shown(self) -> Shown | None:
        sample, scans = self.session.sample, self._scans()
        if sample is None or not scans:
            return None
        stored = self._picked if self._picked and self._picked in scans else scans[-1]
        return Shown(sample, stored, stored.value)

    def plot_options(self) -> dict[str, Any]:
        return {"which": "series", "quantity": self.quantity.value}

    def _titles(self, _: object) -> list[tuple[str, int]]:
        named = ((KINDS[x.value.kind].title, x.value.model, x.value.name) for x in self._scans())
        return [(f"{i + 1}: {', '.join(filter(None, parts))}", i) for i, parts in enumerate(named)]

    def _quantities(self, _: object) -> list[tuple[str, str]]:
        scan = self.subject()
        return [(each.label, name) for name, each in scan.parameters.items()] if scan else []

    def _choose(self, index: int) -> None:
        self._picked = self._scans()[index]
        self.refresh()

    def _list(self) -> None:
        scans, shown = self._scans(), self.shown()
        if shown and shown.stored and self._listed != (listed := (scans, shown.stored)):
            self._listed = listed
            fields.refill(self.picker, scans.index(shown.stored))
            fields.refill(self.quantity, self.quantity.value)

    def show_newest(self) -> None:
        """Turn to the scan that has just arrived, and lay it over the movie if it is a map."""
        self._picked = None
        self._list()
        self.refresh()
        self._add_map()

    def _delete(self) -> None:
        shown = self.shown()
        if (
            shown
            and shown.stored
            and dialogs.confirm(self, f"Delete this scan of {shown.sample.name}?")
        ):
            self.session.experiment.delete_result(shown.sample.id, shown.stored)

    def _movie(self, kind: str) -> Input | None:
        """Return the movie of a current scan of this kind, if it is open and among the layers."""
        shown = self.shown()
        if not (shown and shown.stored and shown.stored.plan) or shown.value.kind != kind:
            return None
        movie = shown.sample.input(shown.stored.plan.input_id)
        at_hand = movie and movie.header and movie.header.movie and self._layers.linked(movie)
        return movie if at_hand and not shown.sample.outdated(shown.stored) else None

    def _add_map(self) -> None:
        shown, movie, name = self.shown(), self._movie("tiles"), self.quantity.value
        with self.session.reporting():
            if shown and movie and name:
                geometry = tile_geometry(shown.value, movie.open(), self._layers.place(movie))
                data = map_layer(shown.value, name, geometry)
                self._layers.add_overlay(movie, data, shown.stored).colorbar.visible = True

    def _clock(self) -> tuple[int, np.ndarray, np.ndarray] | None:
        """Return the slider's axis, and each frame's position on it and time in the scan."""
        if (chosen := self._movie("windows")) is None:
            return None
        try:
            place, movie = self._layers.place(chosen), chosen.open()
        except DDMError:
            return None
        times = frame_ticks(movie) * (movie.frame_interval or 1.0)
        return place.slider_axis, place.slider_positions, times

    def _follow_slider(self, _: object) -> None:
        if self.isVisible() and self._clock() is not None:
            self.refresh()

    def _click(self, x: float, _: float) -> None:
        scan = self.subject()
        if (clock := self._clock()) is not None:
            axis, positions, times = clock
            self.session.viewer.dims.set_point(axis, positions[np.argmin(abs(times - x))])
        elif scan is not None and scan.kind == "rings":
            self.session.pick(float(scan.axes["k"][nearest(scan.axes["k"], x)]))

    def draw(self) -> None:
        scan = self.announce().value
        self._list()
        self.add_map.native.setVisible(self._movie("tiles") is not None)
        derived = [
            f"{each.label or name}: {with_range(each)} {each.unit}".strip() + "."
            for name, each in scan.derived.items()
        ]
        self.warnings.list(scan.warnings, "No warnings.", " ".join([*derived, scan.assumptions]))
        sketch, text = Sketch(), "Every parameter was fixed."
        if (series := scan.parameters.get(self.quantity.value)) is not None:
            sketch = scan_series(scan, self.quantity.value, self.session.theme)
            found = series.determined
            parts = scan.kind if KINDS[scan.kind].has_model else "points"
            text = f"Determined in {found.sum()} of {found.size} {parts}. "
            if sketch.colour_map:
                text += f"Typical error ± {np.nanmedian(series.error):.2g} {series.unit}".strip()
                text += "."
            elif len(scan.axes) == 1:
                text += self._mark_picked(sketch, scan, series)
        self.plot.paint(sketch, self.session.theme, scan)
        self.explain(*keys_of(sketch))
        self.readout.say(text)

    def _mark_picked(self, sketch: Sketch, scan: Scan, series: Series) -> str:
        """Mark zero and the slider's time or the picked k, and return the value there in words."""
        theme, ((axis, x),) = self.session.theme, scan.axes.items()
        clock = self._clock()
        if not sketch.log[1]:
            add_baseline(sketch, x if clock is None else clock[2], theme)
        if clock is not None:
            time = float(np.interp(self.session.viewer.dims.point[clock[0]], *clock[1:]))
            sketch.add("vertical", [time], (), theme.text)
            index = int(np.argmin(abs(x - time)))
            where = f"Click to move the slider. At {time:.3g} s"
        elif axis == "k" and self.session.k is not None:
            index = nearest(x, self.session.k)
            sketch.add("vertical", [x[index]], (), theme.text)
            where = f"At {k_readout(x[index])}"
        else:
            return ""
        if not series.determined[index]:
            return f"{where}: not determined."
        return f"{where}: {with_error(series.value[index], series.error[index])} {series.unit}"
