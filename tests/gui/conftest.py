"""One real napari window, shared by the tests and emptied between them."""

import gc
import os
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.workspace import Workspace

MINUTE = 60_000
QUICK = Recipe(model="swimmers")


class Window:
    """Drives the panels as a user does."""

    def __init__(self, viewer, qtbot):
        from napari_ddm.gui.app import open_panel

        self.viewer, self.qtbot = viewer, qtbot
        self.panel = open_panel(viewer)
        self.until(lambda: self.panel.docks or self.panel.failure)
        assert self.panel.docks, self.panel.failure
        self.docks = docks = self.panel.docks
        self.session, self.sidebar, self.results = docks.session, docks.sidebar, docks.results
        self.toolbar = docks.sidebar.toolbar
        self.page = page = docks.sidebar.measure
        self.movie, self.part, self.dicf, self.fit = page.movie, page.part, page.dicf, page.fit
        self.preset, self.scan, self.status = page.preset, page.scan, docks.sidebar.status

    @property
    def message(self):
        return self.status.message.text()

    @property
    def samples(self):
        return self.session.experiment.samples

    def until(self, condition, minutes=1):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=minutes * MINUTE)

    def settle(self, minutes=1):
        runners = [each for each in self.session.runners if each is not self.docks.warming]
        self.until(lambda: not any(runner.busy for runner in runners), minutes)

    def click(self, button):
        from qtpy.QtCore import Qt

        self.qtbot.mouseClick(button.native, Qt.MouseButton.LeftButton)

    def press(self, button):
        self.click(button)
        self.settle()

    def type(self, field, text):
        """Replace a field's text, and press Enter."""
        from qtpy.QtCore import Qt

        field.native.selectAll()
        self.qtbot.keyClick(field.native, Qt.Key.Key_Backspace)
        if text.isascii():
            self.qtbot.keyClicks(field.native, text)
        else:  # Qt's test keyboard has no µ
            field.native.insert(text)
        self.qtbot.keyClick(field.native, Qt.Key.Key_Return)

    def choose(self, menu, start):
        """Open a menu, and take the entry that starts with these words."""
        menu.aboutToShow.emit()
        (entry,) = [each for each in menu.actions() if each.text().startswith(start)]
        assert entry.isEnabled()
        entry.trigger()
        self.settle()

    def export(self, start):
        self.choose(self.results.export.entries, start)

    def start_anew(self):
        self.choose(self.toolbar.menu, "New experiment")

    def edit(self, start):
        self.choose(self.view("samples").menu, start)

    def show(self, movie):
        """Add a movie to napari, as a reader does."""
        from napari_ddm.gui.viewer.layers import movie_layer

        layer = self.docks.layers.canvas.add(movie_layer(movie))
        self.settle()
        return layer

    def open(self, *paths):
        from napari_ddm.gui.state.opening import open_paths

        open_paths(self.session, paths)
        self.settle()

    def add(self, *samples):
        self.session.add(samples)
        self.settle()

    def select(self, *names):
        by_name = {each.name: each.id for each in self.samples}
        self.session.select([by_name[name] for name in names])
        self.settle()

    def measure(self):
        self.press(self.page.run)

    def computed(self):
        """Compute the DICF of the sample on show, and return it."""
        self.press(self.dicf.run)
        assert self.message == "" or self.message.endswith("up to date.")
        return self.session.sample.dicfs[0]

    def view(self, key):
        self.docks.show_results()
        if self.results.front() is not self.results.views[key]:
            self.results.turn_to(key)
        self.settle()
        return self.results.views[key]

    def table(self, key="fit"):
        """A tab's table as {row label: {heading: text}}."""
        table = self.view(key).table
        assert table.isVisible()
        headings = [table.horizontalHeaderItem(c).text() for c in range(table.columnCount())]
        return {
            table.verticalHeaderItem(row).text(): {
                heading: table.text(row, column) for column, heading in enumerate(headings)
            }
            for row in range(table.rowCount())
        }

    def text(self, label):
        return self.table()[label]["Value ± error"]

    def value(self, label):
        return float(self.text(label).split("±")[0])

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


class Gate:
    """Frames that hold a worker up at `frame`, so that a test can act in the middle of a job."""

    def __init__(self, frames, frame):
        self._frames, self._frame = frames, frame
        self.shape, self.dtype = frames.shape, frames.dtype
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
    folder = tmp_path_factory.mktemp("napari")
    os.environ["NAPARI_CONFIG"] = str(folder / "settings.yaml")
    os.environ["NAPARI_DDM_HOME"] = str(folder / "home")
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
def window(shared_viewer, drive, monkeypatch):
    """An empty window, in which new samples get a model that is quick to fit, and no ranges."""
    monkeypatch.setattr("napari_ddm.experiment.measuring.with_ranges", lambda result, *_: result)
    window = drive(shared_viewer)
    session, forms = window.session, (window.scan, window.sidebar.simulation)
    window.docks.warming.cancel()
    session.edit_settings(lambda _: QUICK)
    fields = [x for form in forms for x in vars(form).values() if hasattr(x, "get_value")]
    before = [field.value for field in fields]
    gc.freeze()  # napari collects all garbage whenever a layer goes, which takes most of a second
    yield window

    session.stop()
    session.k = None
    session.use(Workspace())
    shared_viewer.layers.clear()
    for field, value in zip(fields, before, strict=True):
        if field.value != value and value in getattr(field, "choices", [value]):
            field.value = value
    session.say("")
    gc.unfreeze()
    window.sidebar.turn_to("measure")
    window.page.more.toggle.setChecked(False)
    window.scan.toggle.setChecked(False)
    window.results.turn_to("samples")


def in_memory(movie, name):
    frames = movie.frames.read(0, movie.shape[0])
    held = ddm.open_movie(frames, movie.pixel_size, movie.frame_interval)
    return replace(movie, frames=held.frames, name=name)


def measure(movie, recipe=QUICK):
    experiment = Workspace()
    experiment.add([Sample.of([Input.of(movie)], recipe)])
    experiment.measure(until="fit")
    (sample,) = experiment.samples
    return replace(sample, fit=replace(sample.fit, complete=True))


@pytest.fixture(scope="session")
def swimmers():
    """Straight swimmers at 20 µm/s, in memory."""
    return in_memory(ddm.simulate("swimmers", speed=20, frames=600, size=128), "cells")


@pytest.fixture(scope="session")
def slower():
    """The same at 12 µm/s."""
    movie = ddm.simulate("swimmers", speed=12, speed_sd=3, frames=600, size=96, seed=1)
    return in_memory(movie, "slower")


@pytest.fixture(scope="session")
def beads():
    """With a diffusivity of 2 µm²/s."""
    return in_memory(ddm.simulate("diffusion", diffusivity=2.0, size=96, frames=800), "beads")


@pytest.fixture(scope="session")
def cells(swimmers):
    """The swimmers as a sample that is already measured."""
    return measure(swimmers)


@pytest.fixture(scope="session")
def saved_fit(cells, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "cells.ddm.nc"
    ddm.save(cells.fit.value, path)
    return path


@pytest.fixture
def gated(swimmers):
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


@pytest.fixture
def answer(monkeypatch):
    """Answer the next dialogs of one kind."""
    return lambda dialog, value: monkeypatch.setattr(
        f"napari_ddm.gui.widgets.dialogs.{dialog}", lambda *_: value
    )
