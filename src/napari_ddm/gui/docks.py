"""Puts the side panel and the results into a window, and keeps them when their docks close."""

from functools import partial
from typing import Any, ClassVar

from napari.settings import get_settings
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QAction, QDockWidget, QMainWindow, QOpenGLWidget, QWidget

from napari_ddm.experiment.warm_up import compile_all
from napari_ddm.gui.results.results import Results
from napari_ddm.gui.sidebar.adding import Drops
from napari_ddm.gui.sidebar.sidebar import Sidebar
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.lookout import Lookout
from napari_ddm.gui.state.opening import may_leave
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.undoing import UndoKeys
from napari_ddm.gui.viewer.source import DERIVED, PASSING
from napari_ddm.gui.widgets.theme import Theme
from napari_ddm.gui.workers.runner import Task, window_ends

RESULTS = "DDM results"
_RESULTS_SHARE = 0.55
_WARM_UP_PAUSE = 0.25
_CORNERS = {
    Qt.Corner.BottomLeftCorner: Qt.DockWidgetArea.LeftDockWidgetArea,
    Qt.Corner.BottomRightCorner: Qt.DockWidgetArea.RightDockWidgetArea,
}


class Docks(QObject):
    """One viewer's session with its two panels."""

    _by_viewer: ClassVar[dict[int, "Docks"]] = {}

    @classmethod
    def of(cls, viewer: Any, panel: QWidget) -> "Docks":
        """Return those of `viewer`, making them on first use, with the side panel for `panel`."""
        if id(viewer) not in cls._by_viewer:
            window: Any = panel
            while window.parent() is not None:
                window = window.parent()
            cls._by_viewer[id(viewer)] = cls(viewer, window)
        docks = cls._by_viewer[id(viewer)]
        docks._move_to(panel)
        return docks

    def __init__(self, viewer: Any, window: Any) -> None:
        super().__init__(window)
        self.viewer, self._window = viewer, window
        self.panel: QWidget | None = None
        self._dock: Any = None
        self._folded: list[QDockWidget] = []
        self._corners: dict[Any, Any] = {}
        self.session = session = Session(viewer, self)
        self.layers, self.warming = LayerList(session), session.new_runner()
        self.sidebar, self.results = Sidebar(session, self.layers), Results(session, self.layers)
        self.results.setParent(window)
        self.results.hide()
        Drops(session, self.results)
        self.keys, self.lookout = UndoKeys(session, self.sidebar, self.results), Lookout(session)
        self.entry = QAction(RESULTS, self)
        self.entry.triggered.connect(lambda *_: self.show_results())
        session.tab_wanted.connect(self._turn_to)
        session.form_wanted.connect(self._open_live)
        self.layers.canvas.listen(viewer.events.theme, self._follow_theme)
        self.layers.canvas.listen(viewer.layers.events.removing, self._make_canvas_current)
        self._follow_theme()
        session.refresh(moved=True)
        window.installEventFilter(self)
        window.destroyed.connect(partial(self._forget, id(viewer)))

    def _move_to(self, panel: QWidget) -> None:
        """There is one side panel, so a dock that has it gives way to one that is opened later."""
        earlier, self.panel = self.panel, panel
        if earlier is not None and earlier.parent() is not None:
            self.sidebar.setParent(self._window)
            self.viewer.window.remove_dock_widget(earlier.parent())
        for menu in self._menus():
            menu.addAction(self.entry)
        # Docking takes long enough to be felt, so it is done now rather than in the first job.
        self._dock_results()
        self._take_part(True)
        if self.session.experiment.samples:
            self.show_results()
        self.warming.start(Task("Preparing", self._warm_up))

    def _take_part(self, taking: bool) -> None:
        self.layers.follow(taking)
        self.keys.use_canvas(taking)
        self.lookout.keep(taking)

    def _menus(self) -> list[Any]:
        return [self.viewer.window.window_menu, self.viewer.window.plugins_menu]

    def _warm_up(self, task: Task) -> None:
        for _ in compile_all():
            # Compiling holds the GIL, which would slow a job and the painting of its result.
            busy = True
            while busy:
                busy = self.session.jobs.busy
                task.cancel.wait(_WARM_UP_PAUSE)
                task.job.check()
                busy |= self.session.jobs.busy

    def _open_live(self, form: str) -> None:
        if form != "live":
            return
        if "live" not in self.results.views:
            from napari_ddm.gui.live.form import LiveForm
            from napari_ddm.gui.live.view import LiveView

            self.results.add_tab("live", "Live", view := LiveView(self.session))
            self.sidebar.add_live(LiveForm(self.session, view))
        self._turn_to("live")

    @classmethod
    def _forget(cls, key: int, *_: object) -> None:
        if (docks := cls._by_viewer.pop(key, None)) is not None:
            docks.layers.canvas.close()
            docks.session.close()

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.WindowActivate:
            self.lookout.look(closely=True)
        elif event.type() == QEvent.Type.Close and not self._may_close():
            event.ignore()
            return True
        elif event.type() == QEvent.Type.Close and watched.isVisible():
            if get_settings().application.save_window_state:
                self._unfold()  # or napari would start without its docks when it is used alone
        elif window_ends(watched, event):
            self.lookout.keep(False)
            self.session.stop()
        elif event.type() == QEvent.Type.Show:
            self.lookout.keep(self.panel is not None)
        return False

    def _may_close(self) -> bool:
        # A script's viewer.close() has taken the canvas down already, and waits for no answer.
        return not any(each.isVisible() for each in self._canvases()) or may_leave(self.session)

    def _canvases(self) -> list[Any]:
        centre = self._window.centralWidget() if isinstance(self._window, QMainWindow) else None
        return centre.findChildren(QOpenGLWidget) if centre else []

    def _make_canvas_current(self, _: object) -> None:
        # napari 0.9 frees a layer's buffers in whichever OpenGL context Qt used last. In the wrong
        # one, the next drawing crashes the program.
        for canvas in self._canvases():
            canvas.makeCurrent()

    def take_over(self) -> None:
        """In a window of our own, fold napari's docks, and take what is dropped on the canvas."""
        left = Qt.DockWidgetArea.LeftDockWidgetArea
        docks = self._window.findChildren(QDockWidget)
        self._folded = [
            x
            for x in docks
            if self._window.dockWidgetArea(x) == left and x.isVisibleTo(self._window)
        ]
        for dock in self._folded:
            dock.hide()
        self.layers.canvas.listen(self.viewer.layers.events.inserted, self._unfold_for)
        for widget in self._window.centralWidget().findChildren(QWidget):
            if widget.acceptDrops():
                Drops(self.session, widget)

    def _unfold_for(self, event: Any) -> None:
        """A map or a difference movie needs the layer list, to be hidden or removed again."""
        if DERIVED in (marks := event.value.metadata) and PASSING not in marks:
            self._unfold()

    def _unfold(self) -> None:
        while self._folded:
            self._folded.pop().show()

    def _follow_theme(self, _: object = None) -> None:
        self.session.theme = theme = Theme.named(self.viewer.theme)
        for panel in (self.sidebar, self.results):
            panel.setStyleSheet(theme.style_sheet)
        self.session.restyled.emit()

    def _dock_results(self) -> None:
        if self._dock is None or self.results.parent() is not self._dock:
            # Across the whole window, the dock would get only the height that the sides leave.
            for corner, area in _CORNERS.items() if isinstance(self._window, QMainWindow) else ():
                self._corners.setdefault(corner, self._window.corner(corner))
                self._window.setCorner(corner, area)
            self._dock = self.viewer.window.add_dock_widget(
                self.results, name=RESULTS, area="bottom"
            )
            self.results.show()
            self._dock.show()
            self._dock.hide()

    def show_results(self) -> None:
        """Show the results below the movie, docking them again if they were closed."""
        self._dock_results()
        if self._dock.isHidden():
            self._dock.show()
            if isinstance(self._window, QMainWindow):
                height = int(_RESULTS_SHARE * self._window.height())
                self._window.resizeDocks([self._dock], [height], Qt.Orientation.Vertical)
            self.layers.canvas.frame_later()

    def _turn_to(self, key: str) -> None:
        if self.panel is not None:
            self.results.turn_to(key)
            self.show_results()

    def put_away(self, panel: QWidget) -> None:
        """Stop all jobs and leave the window as it was, keeping all samples and results."""
        if panel is not self.panel:
            return
        self.panel = None
        self._unfold()
        self._take_part(False)
        self.session.stop()
        if self._dock is not None and self.results.parent() is self._dock:
            self.viewer.window.remove_dock_widget(self._dock)
        self._dock = None
        for menu in self._menus():
            menu.removeAction(self.entry)
        while self._corners:
            self._window.setCorner(*self._corners.popitem())
        for widget in (self.sidebar, self.results):
            widget.setParent(self._window)
            widget.hide()
