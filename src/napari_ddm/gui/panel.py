"""The widget that napari docks. It appears at once, and fills when the science has loaded."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from qtpy.QtCore import QEvent, QSize, Qt
from qtpy.QtWidgets import QLabel, QSizePolicy, QVBoxLayout, QWidget

from napari_ddm.gui.workers.runner import Runner, Task, window_ends

if TYPE_CHECKING:
    from napari_ddm.gui.docks import Docks

_SCIENCE = (
    "experiment.experiment",
    "experiment.sources.opening",
    "experiment.statistics.table",
    "planning.twin",
    "export.netcdf",
    "simulation.demo",
)
_WIDTH = 334


class Panel(QWidget):
    """Measure motility: from movies to a table and a figure."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        # napari's proxy would wrap every layer, and a movie is recognised by identity.
        self._viewer = getattr(napari_viewer, "__wrapped__", napari_viewer)
        self.docks: Docks | None = None
        self.failure = ""
        self._waiting: list[Callable[[Docks], object]] = []
        self._label = QLabel("Loading…")
        self._label.setTextFormat(Qt.TextFormat.PlainText)
        self._label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._label.setWordWrap(True)
        self._label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.addWidget(self._label)
        self.setMinimumWidth(_WIDTH)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        # napari's units load on first use, which breaks if two threads get there together.
        import_module("pint").get_application_registry().Unit("um")
        self._loader = Runner(self)
        self._loader.failed.connect(self._fail)
        self._loader.start(Task("Loading", _import_science, self._fill))

    def sizeHint(self) -> QSize:
        return QSize(_WIDTH, 600)

    def when_ready(self, action: Callable[["Docks"], object]) -> None:
        """Call `action` with the docks, now or as soon as they are there."""
        if self.docks is None:
            self._waiting.append(action)
        else:
            action(self.docks)

    def _fail(self, text: str, details: str) -> None:
        self.failure = f"{text}\n\n{details}"
        self._label.setText(self.failure)

    def _fill(self, _: None) -> None:
        from napari_ddm.gui.docks import Docks

        self.docks = Docks.of(self._viewer, self)
        self._label.hide()
        self._layout.addWidget(self.docks.sidebar)
        self.docks.sidebar.show()
        while self._waiting:
            self._waiting.pop(0)(self.docks)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if (window := self.window()) is not None and self.docks is None:
            window.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if self.docks is None and window_ends(watched, event):
            self._loader.close()
        return False

    def event(self, event: Any) -> bool:
        # Closing a dock sends its widget no close event; napari only takes its parent away.
        if event.type() == QEvent.Type.ParentChange and self.parent() is None:
            self._loader.close()
            if self.docks is not None:
                self.docks.put_away(self)
                self.docks = None
        return super().event(event)


def _import_science(_: Task) -> None:
    for name in _SCIENCE:
        import_module(f"napari_ddm.{name}")
    import_module("napari_ddm.gui.viewer.layers").prepare_images()
