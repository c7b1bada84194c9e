"""One real napari window, shared by the tests and emptied between them."""

import gc
import os
import sys
import threading

import numpy as np
import pytest

import napari_ddm as ddm

MINUTE = 60_000


class Window:
    """Drives the panels as a user does."""

    def __init__(self, viewer, qtbot):
        from napari_ddm.gui.app import open_panel

        self.viewer, self.qtbot = viewer, qtbot
        self.panel = open_panel(viewer)
        qtbot.waitUntil(lambda: self.panel.bench is not None, timeout=2 * MINUTE)
        self.bench = bench = self.panel.bench
        self.context, self.session, self.controls = bench.context, bench.session, bench.controls
        self.movie, self.dicf, self.fit = (
            bench.controls.movie,
            bench.controls.dicf,
            bench.controls.fit,
        )
        self.scan, self.status = bench.controls.scan, bench.controls.status

    @property
    def message(self):
        return self.status.message.text()

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=3 * MINUTE)

    def settle(self):
        runners = [each for each in self.context.runners if each is not self.context.warming]
        self.until(lambda: not any(runner.busy for runner in runners))

    def click(self, button):
        from qtpy.QtCore import Qt

        self.qtbot.mouseClick(button.native, Qt.MouseButton.LeftButton)

    def press(self, button):
        self.click(button)
        self.settle()

    def show(self, movie):
        from napari_ddm.gui.viewer.layers import movie_layer

        return self.context.add_layer(movie_layer(movie))

    def open(self, *paths):
        self.bench.open_files(paths)
        self.settle()

    def analyse(self, movie, model="swimmers"):
        layer = self.show(movie)
        self.press(self.dicf.run)
        self.fit.model.value = model
        self.press(self.fit.run)
        return layer

    def view(self, key):
        results = self.bench.results
        results.setCurrentWidget(results.views[key])
        self.settle()
        return results.views[key]

    def table(self):
        """The Result tab's table as {label: [value ± error, unit, truth, jackknife]}."""
        table = self.view("fit").table
        rows = [[table.item(r, c).text() for c in range(5)] for r in range(table.rowCount())]
        return {label: cells for label, *cells in rows}

    def drawn(self, plot, kind):
        """The (x, y) of the "curves" or "points" on a plot, as its axes label them."""
        import pyqtgraph as pg

        kind = {"curves": pg.PlotCurveItem, "points": pg.ScatterPlotItem}[kind]
        logs = [plot.item.getAxis(side).logMode for side in ("bottom", "left")]
        return [
            [
                10**values if log else values
                for values, log in zip(item.getData(), logs, strict=True)
            ]
            for item in plot.box.addedItems
            if isinstance(item, kind) and item.isVisible()
        ]

    def value(self, label):
        return float(self.table()[label][0].split("±")[0])


class Gate:
    """Frames that hold a worker up at `frame`, so that a test can act in the middle of a job."""

    def __init__(self, frames, frame):
        self._frames, self._frame, self.shape, self.dtype = (
            frames,
            frame,
            frames.shape,
            frames.dtype,
        )
        self.reached, self.opened, self.error = threading.Event(), threading.Event(), None

    def read(self, start, stop):
        if start <= self._frame < stop and threading.current_thread() != threading.main_thread():
            self.reached.set()
            assert self.opened.wait(120)
            if self.error is not None:
                raise self.error
        return self._frames.read(start, stop)


@pytest.fixture(scope="session")
def new_viewer(request, tmp_path_factory):
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        pytest.skip("there is no screen; run the tests under xvfb-run")
    request.getfixturevalue("qapp")
    os.environ["NAPARI_CONFIG"] = str(tmp_path_factory.mktemp("napari") / "settings.yaml")
    import napari

    def make():
        viewer = napari.Viewer()
        viewer.window.resize(1366, 768)
        return viewer

    return make


@pytest.fixture(scope="session")
def shared_viewer(new_viewer):
    viewer = new_viewer()
    yield viewer
    viewer.close()


@pytest.fixture
def drive(new_viewer, qtbot):
    return lambda viewer: Window(viewer, qtbot)


@pytest.fixture
def window(shared_viewer, drive):
    window = drive(shared_viewer)
    fit = window.fit
    forms = (window.dicf, fit, window.scan, window.controls.simulation)
    fields = [x for form in forms for x in vars(form).values() if hasattr(x, "get_value")]
    before = [field.value for field in fields]
    yield window

    window.context.stop()
    gc.freeze()  # napari collects all garbage whenever a layer goes, which takes most of a second
    shared_viewer.layers.clear()
    session = window.session
    vars(session).update({k: v for k, v in vars(type(session)()).items() if k != "model"})
    for signal in (session.datasets_changed, session.fits_changed, session.scans_changed):
        signal.emit()
    for name, box in fit.parameters.fixes.items():
        box.value = ddm.models.catalogue.MODELS[session.model].parameter(name).optional
    for field, value in zip(fields, before, strict=True):
        if field.value != value:
            field.value = value
    session.said.emit("", False)
    gc.unfreeze()
    window.controls.tabs.setCurrentIndex(0)


@pytest.fixture(scope="session")
def swimmers():
    """Straight swimmers at 20 µm/s, in memory."""
    from dataclasses import replace

    movie = ddm.simulate("swimmers", speed=20, frames=600, size=128)
    held = ddm.open_movie(movie.frames.read(0, 600), movie.pixel_size, movie.frame_interval)
    return replace(movie, frames=held.frames, name="cells")


@pytest.fixture
def gated(swimmers):
    from dataclasses import replace

    gate = Gate(swimmers.frames, 400)
    yield replace(swimmers, frames=gate, name="slow"), gate
    gate.opened.set()


@pytest.fixture
def noise():
    return lambda *shape: np.random.default_rng(0).integers(0, 200, shape, np.uint8)


@pytest.fixture
def save_as(monkeypatch):
    """Answer the next file dialogs with a path."""
    from qtpy.QtWidgets import QFileDialog

    def answer(path, kind=""):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), kind))
        return path

    return answer
