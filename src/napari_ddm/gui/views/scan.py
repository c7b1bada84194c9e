"""A scan's quantities against k, time or direction, or as a map of tiles."""

from typing import Any

import numpy as np

from napari_ddm.dicf.compute import frame_ticks
from napari_ddm.fitting.result import with_error
from napari_ddm.gui.context import Context
from napari_ddm.gui.session import KeptScan
from napari_ddm.gui.viewer.layers import map_layer, map_limits, tile_geometry
from napari_ddm.gui.views.view import Sentences, View, k_readout
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.plot import Plot, nearest
from napari_ddm.scans.scan import AXIS_UNITS, Scan, Series

_AXIS_LABELS = {"angle": "direction of k, from x towards y"}


class ScanView(View):
    """Windows follow napari's time slider, and tiles become layers over the movie."""

    empty = "Fits ring by ring, over time or over space appear here. Start one on the Scan tab."

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.plot = Plot(self.canvas, 0, 0, True)
        self.picker = fields.choice_field(
            "",
            "All scans are kept. Choose the one to show.",
            lambda _: [(kept.name, index) for index, kept in enumerate(self.session.scans)],
        )
        self.quantity = fields.choice_field("", "The quantity to plot.", self._quantities)
        self.add_map = fields.button("Add as layer", "Lay this map over the movie.", self._add_map)
        self.readout, self.warnings = fields.Note(), Sentences()
        self.arrange(
            fields.row((self.quantity, 1), self.add_map, (self.picker, 3)),
            (fields.row((self.canvas, 2), (self.warnings, 1)), 1),
            self.readout,
        )
        self.picker.changed.connect(self._choose)
        self.quantity.changed.connect(self.refresh)
        self.session.scans_changed.connect(self._list_scans)
        self.session.arrived.connect(self._arrive)
        self.session.picked.connect(self.refresh)
        self.plot.on_pointer(self._click, hover=False)
        context.listen(context.viewer.dims.events.point, self._follow_slider)

    def subject(self) -> Scan | None:
        return self.session.scan.scan if self.session.scan else None

    def _quantities(self, _: object) -> list[tuple[str, str]]:
        scan = self.subject()
        return [(each.label, name) for name, each in scan.parameters.items()] if scan else []

    def _choose(self, index: int) -> None:
        if index is not None and self.session.scans[index] is not self.session.scan:
            self.session.show_scan(self.session.scans[index])

    def _list_scans(self) -> None:
        if self.session.scan is not None:
            fields.refill(self.picker, self.session.scans.index(self.session.scan))
        fields.refill(self.quantity, self.quantity.value)
        self.refresh()

    def _arrive(self, kind: str) -> None:
        if kind == "scan":
            self._add_map()

    def _add_map(self) -> None:
        kept, name = self.session.scan, self.quantity.value
        if kept and kept.scan.kind == "tiles" and kept.movie and kept.request and name:
            geometry = tile_geometry(kept.scan, kept.movie, kept.request.place)
            self.context.add_layer(map_layer(kept.scan, name, geometry)).colorbar.visible = True

    def _clock(self) -> tuple[int, np.ndarray, np.ndarray] | None:
        """Return the slider's axis, and each frame's position on it and time in the scan."""
        kept: KeptScan | None = self.session.scan
        if not (kept and kept.scan.kind == "windows" and kept.movie and kept.request):
            return None
        place = kept.request.place
        if -place.slider_axis > self.context.viewer.dims.ndim:
            return None
        times = frame_ticks(kept.movie) * (kept.movie.frame_interval or 1.0)
        return place.slider_axis, place.slider_positions, times

    def _follow_slider(self, _: object) -> None:
        if self.isVisible() and self._clock() is not None:
            self.refresh()

    def _click(self, x: float, _: float) -> None:
        scan = self.subject()
        if (clock := self._clock()) is not None:
            axis, positions, times = clock
            self.context.viewer.dims.set_point(axis, positions[np.argmin(abs(times - x))])
        elif scan is not None and scan.kind == "rings":
            self.session.pick(float(scan.axes["k"][nearest(scan.axes["k"], x)]))

    def draw(self) -> None:
        scan, kept = self.subject(), self.session.scan
        assert scan is not None and kept is not None and self.plot.bar is not None
        tiles = scan.kind == "tiles"
        self.add_map.visible = tiles and kept.request is not None
        self.warnings.list(scan.warnings)
        self.plot.bar.setVisible(tiles)
        self.plot.box.invertY(tiles)
        self.plot.box.setAspectLocked(tiles)
        if (series := scan.parameters.get(self.quantity.value)) is None:
            self.plot.begin(self.context.theme, "", "", (False, False))
            text = "Every parameter was fixed."
        else:
            text = (self._draw_map if tiles else self._draw_series)(scan, series)
            found = series.determined
            text = f"Determined in {found.sum()} of {found.size} {scan.kind}. {text}"
        self.plot.end()
        self.readout.say(text)

    def _draw_map(self, scan: Scan, series: Series) -> str:
        plot, values = self.plot, series.value[series.determined]
        plot.begin(self.context.theme, "x (µm)", "y (µm)", (False, False), scan)
        limits = map_limits(series)
        edges: dict[str, Any] = {}
        for name, centres in scan.axes.items():
            half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else centres[0]
            edges[name] = (centres[0] - half, centres[-1] + half)
        if values.size:
            plot.image(series.value, edges["x"], edges["y"], limits)
        plot.colour_bar(fields.with_unit(series.label, series.unit), limits, False)
        if not values.size:
            return ""
        return f"Typical error ± {np.nanmedian(series.error):.2g} {series.unit}".strip() + "."

    def _draw_series(self, scan: Scan, series: Series) -> str:
        plot, theme, ((axis, x),) = self.plot, self.context.theme, scan.axes.items()
        x_label = fields.with_unit(_AXIS_LABELS.get(axis, axis), AXIS_UNITS[axis])
        log = (axis == "k", axis == "k" and self.quantity.value == "decay_rate")
        plot.begin(theme, x_label, fields.with_unit(series.label, series.unit), log, scan)
        plot.error_bars(x, series.value, series.error, theme.colour(0))
        plot.points(x, series.value, theme.colour(0), size=7)
        clock = self._clock()
        if not log[1]:
            # From zero, so that scatter within the errors does not look like a trend.
            plot.line((x if clock is None else clock[2])[[0, -1]], [0, 0], theme.frame)
        if clock is not None:
            time = np.interp(self.context.viewer.dims.point[clock[0]], *clock[1:])
            plot.marker(time, theme.text)
            index, where = (
                int(np.argmin(abs(x - time))),
                f"Click to move the slider. At {time:.3g} s",
            )
        elif axis == "k" and self.session.k is not None:
            index = nearest(x, self.session.k)
            plot.marker(x[index], theme.text)
            where = f"At {k_readout(x[index])}"
        else:
            return ""
        if not series.determined[index]:
            return f"{where}: not determined."
        return f"{where}: {with_error(series.value[index], series.error[index])} {series.unit}"
