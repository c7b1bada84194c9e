"""The Live tab of the results: the newest numbers, their course in time, and what to do."""

import numpy as np
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QWidget

from napari_ddm.export.tables import quotable
from napari_ddm.gui.live.frame_layer import FrameLayer
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.plot import Plot, new_canvas
from napari_ddm.gui.widgets.table import Table
from napari_ddm.gui.widgets.warnings import WarningList
from napari_ddm.live.measurement import LiveMeasurement
from napari_ddm.live.reading import DEFAULT_WANTED_ERROR, Reading, advice
from napari_ddm.plots.series import time_course
from napari_ddm.plots.sketch import Sketch
from napari_ddm.scans.scan import Series
from napari_ddm.text.phrases import with_unit

_REFRESH_MS = 200
_MOST_POINTS = 600
_BEFORE = "Choose where the frames come from in the side panel, and press Start."


class LiveView(QWidget):
    """Looks at a measurement several times a second, which never waits for the window."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.wanted = session, DEFAULT_WANTED_ERROR
        self._live: LiveMeasurement | None = None
        self._drawn, self._second = 0, 1
        self.frame = FrameLayer(session.viewer)
        self.table, self.warnings = Table(row_labels=True), WarningList()
        self.table.set_headings({"Value ± error": "Click a row to plot it in the lower plot."})
        self.table.header.setStretchLastSection(True)
        self.counts, self.advice = fields.Note(_BEFORE), fields.Note(role="plain")
        canvas = new_canvas()
        self.plots = [Plot(canvas, row, 0) for row in range(2)]
        self.plots[1].box.setXLink(self.plots[0].box)
        numbers = fields.boxed(fields.column((self.table, 3), self.advice, (self.warnings, 2)))
        numbers.setFixedWidth(310)
        self.setLayout(fields.column((fields.row(numbers, (canvas, 1)), 1), self.counts))
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self.table.cellClicked.connect(self._plot_row)
        session.restyled.connect(self.redraw)
        session.selected.connect(self._uncover)
        self.redraw()

    def follow(self, live: LiveMeasurement) -> None:
        """Show this measurement from now on."""
        self._live, self._second = live, 1
        self.frame.begin()
        self._timer.start(_REFRESH_MS)
        self.redraw()
        self._refresh()

    def finish(self) -> None:
        """Stand still on the last state."""
        if self._timer.isActive() and (live := self._live) is not None:
            self._timer.stop()
            self.redraw()
            self.counts.say(f"Stopped. {live.counts}")
            self.warnings.list(live.readings[-1].warnings if live.readings else ())

    def _uncover(self) -> None:
        movie = self._session.movie
        if not self._timer.isActive() and movie is not None and movie.has_movie:
            self.frame.hide()

    def _refresh(self) -> None:
        if (live := self._live) is None:
            return
        if (feed := live.feed) is not None:
            self.frame.show(feed.pixels, feed.stream.pixel_size)
        self.counts.say(live.counts or ("Waiting for frames…" if live.elapsed else "Starting…"))
        self.warnings.list(live.warnings, "No warnings." if live.readings else "")
        if len(live.readings) != self._drawn:
            self.redraw()

    def _plot_row(self, row: int, _: int) -> None:
        self._second = row or 1
        self.redraw()

    def redraw(self) -> None:
        """Show the readings so far."""
        live, theme = self._live, self._session.theme
        readings = live.readings[:] if live else []
        self._drawn = len(readings)
        newest = readings[-1].estimates if readings else {}
        with self.table.writing():
            self.table.setRowCount(len(newest))
            for row, p in enumerate(newest.values()):
                self.table.label(row, with_unit(p.label, p.unit))
                self.table.put(row, 0, str(p), p.reason)
        self.advice.say(advice(readings, self.wanted, live.last) if live else "")
        names = list(newest)
        shown = readings[:: -(1 + len(readings) // _MOST_POINTS)][::-1]
        for index, (plot, row) in enumerate(zip(self.plots, (0, self._second), strict=True)):
            sketch = Sketch("time (s)")
            if row < len(names):
                time = np.array([reading.time for reading in shown])
                sketch = time_course(time, _series(shown, names[row]), theme.colour(index), theme)
            if plot is not self.plots[-1]:
                sketch.x_label = ""
            plot.paint(sketch, theme, id(live))


def _series(readings: list[Reading], name: str) -> Series:
    value, error = np.transpose([quotable(reading.estimates[name]) for reading in readings])
    newest = readings[-1].estimates[name]
    return Series(value, error, newest.unit, newest.label)
