"""One viewer's session, workers and panels. It outlives the docks, so closing loses nothing."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QMainWindow, QOpenGLWidget, QWidget

from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.fitting.fit import fit
from napari_ddm.fitting.result import FitResult
from napari_ddm.gui import work
from napari_ddm.gui.context import Context
from napari_ddm.gui.forms.controls import Controls
from napari_ddm.gui.session import Dataset
from napari_ddm.gui.viewer.layers import LayerData, movie_layer
from napari_ddm.gui.viewer.source import Choice, Request, Source
from napari_ddm.gui.views.results import Results
from napari_ddm.gui.widgets.theme import Theme
from napari_ddm.gui.workers.runner import Task
from napari_ddm.scans.scan import Scan
from napari_ddm.simulation.demo import demo_movies

_RESULTS_SHARE = 0.52
_WARM_UP_PAUSE = 0.25
_CORNERS = {
    Qt.Corner.BottomLeftCorner: Qt.DockWidgetArea.LeftDockWidgetArea,
    Qt.Corner.BottomRightCorner: Qt.DockWidgetArea.RightDockWidgetArea,
}


class Workbench(QObject):
    """Puts the side panel and the results dock together around one `Context`."""

    _by_viewer: ClassVar[dict[int, "Workbench"]] = {}

    @classmethod
    def of(cls, viewer: Any, panel: QWidget) -> "Workbench":
        """Return the workbench of `viewer`, making it on first use."""
        if id(viewer) not in cls._by_viewer:
            window: Any = panel
            while window.parent() is not None:
                window = window.parent()
            cls._by_viewer[id(viewer)] = cls(viewer, window)
        bench = cls._by_viewer[id(viewer)]
        # Docking takes long enough to be felt, so it is done now rather than in the first job.
        bench._dock_results()
        if bench.session.datasets or bench.session.fits or bench.session.scans:
            bench._show_results()
        return bench

    def __init__(self, viewer: Any, window: Any) -> None:
        super().__init__(window)
        self._window: Any = window
        self._dock: Any = None
        self._corners: dict[Any, Any] = {}
        self.context = context = Context(viewer, self)
        self.viewer, self.session = viewer, context.session
        self.controls = Controls(context, self.open_files)
        self.results = Results(context)
        self.results.setParent(window)
        self.results.hide()
        self.session.arrived.connect(self._show_arrival)
        self.session.expected.connect(self._show_results)
        context.listen(viewer.events.theme, self._follow_theme)
        context.listen(viewer.layers.events.removing, self._make_canvas_current)
        self._follow_theme()
        window.installEventFilter(self)
        window.destroyed.connect(partial(self._forget, id(viewer)))
        context.warming.start(Task("Preparing", self._warm_up))

    def _warm_up(self, task: Task) -> None:
        for _ in work.warm_up():
            # Compiling holds the GIL, which would slow a job and the painting of its result.
            busy = True
            while busy:
                busy = self.context.jobs.busy
                task.cancel.wait(_WARM_UP_PAUSE)
                task.job.check()
                busy |= self.context.jobs.busy

    @classmethod
    def _forget(cls, key: int, *_: object) -> None:
        if (bench := cls._by_viewer.pop(key, None)) is not None:
            bench.context.close()

    def eventFilter(self, watched: Any, event: Any) -> bool:
        # A window that is closed, rather than minimised, takes its jobs with it.
        if event.type() == QEvent.Type.Hide and not event.spontaneous():
            self.context.stop()
        return False

    def _make_canvas_current(self, _: object) -> None:
        # napari 0.9 frees a layer's buffers in whichever OpenGL context Qt used last. In the wrong
        # one, the next drawing crashes the program, and with it go all unsaved results.
        if isinstance(self._window, QMainWindow) and (centre := self._window.centralWidget()):
            for canvas in centre.findChildren(QOpenGLWidget):
                canvas.makeCurrent()

    def _follow_theme(self, _: object = None) -> None:
        self.context.theme = theme = Theme.named(self.viewer.theme)
        self.controls.setStyleSheet(theme.style_sheet)
        self.results.restyle()
        self.controls.dicf.table.fill()

    def _dock_results(self) -> None:
        if self._dock is None or self.results.parent() is not self._dock:
            # Across the whole window, the dock would get only the height that the sides leave.
            for corner, area in _CORNERS.items() if isinstance(self._window, QMainWindow) else ():
                self._corners.setdefault(corner, self._window.corner(corner))
                self._window.setCorner(corner, area)
            self._dock = self.viewer.window.add_dock_widget(
                self.results, name="DDM results", area="bottom"
            )
            self.results.show()
            self._dock.show()
            self._dock.hide()

    def _show_results(self) -> None:
        """Show the results below the movie, docking them again if they were closed."""
        self._dock_results()
        if self._dock.isHidden():
            self._dock.show()
            if isinstance(self._window, QMainWindow):
                height = int(_RESULTS_SHARE * self._window.height())
                self._window.resizeDocks([self._dock], [height], Qt.Orientation.Vertical)
            self.context.frame_later()

    def _show_arrival(self, kind: str) -> None:
        self.results.turn_to(kind)
        self._show_results()

    def put_away(self) -> None:
        """Stop the running job and take both panels off the screen, keeping all results."""
        self.context.jobs.cancel()
        if self._dock is not None and self.results.parent() is self._dock:
            self.viewer.window.remove_dock_widget(self._dock)
        self._dock = None
        while self._corners:
            self._window.setCorner(*self._corners.popitem())
        for widget in (self.controls, self.results):
            widget.setParent(self._window)
            widget.hide()

    def open_files(self, paths: Sequence[Path]) -> None:
        """Open movies, saved results and DICF tables, each in its turn."""
        for path in map(Path, paths):
            self.context.folder = path.absolute().parent
            read = partial(lambda path, _: work.read_file(path), path)
            self.context.jobs.enqueue(Task(f"Opening {path.name}", read, self._take))

    def _take(self, opened: Any) -> Iterator[None]:
        if isinstance(opened, DICF):
            self.session.add_datasets([Dataset(opened)])
        elif isinstance(opened, FitResult):
            self.session.add_saved_fit(opened)
        elif isinstance(opened, Scan):
            self.session.add_scan(opened)
        else:
            yield from self.context.add_movie(opened)

    def run_demo(self) -> None:
        """Simulate the demo's movies, show them, and fit them together."""
        self.context.jobs.enqueue(
            Task("Simulating", lambda _: [movie_layer(m) for m in demo_movies()], self._analyse)
        )

    def _analyse(self, layers: list[LayerData]) -> Iterator[None]:
        requests = []
        for data in layers:
            layer = yield from self.context.add_movie(data)
            requests.append(Request.checked(layer, Source.of_layer(layer), Choice()))
        self._show_results()
        session, share = self.session, 0.85 / len(requests)

        def analyse(task: Task) -> tuple[list[Dataset], FitResult]:
            datasets = [
                work.compute_dataset(
                    request,
                    DICFSettings(),
                    task.job.part(i * share, (i + 1) * share),
                    lambda early: task.post(partial(session.show_preview, early)),
                )
                for i, request in enumerate(requests)
            ]
            task.post(partial(session.add_datasets, datasets))
            rest = work.reporting_to(task.job.part(0.85, 1))
            return datasets, fit([dataset.dicf for dataset in datasets], **rest)

        def show(outcome: tuple[list[Dataset], FitResult]) -> None:
            session.add_fits([outcome[1]], tuple((each, None, None) for each in outcome[0]))

        self.context.jobs.enqueue(Task("Analysing the demo", analyse, show))
