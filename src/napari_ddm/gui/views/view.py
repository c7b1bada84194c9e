"""What all tabs of the results dock share."""

import math
from typing import Any

import pyqtgraph as pg
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFrame, QScrollArea, QStackedLayout, QWidget

from napari_ddm.gui.context import Context
from napari_ddm.gui.widgets import fields

ZOOM_TIP = "Scroll to zoom, drag to pan, and click the A in the corner to see everything again."


class View(QWidget):
    """A tab that redraws only while it can be seen, and says what to do while it is empty."""

    empty = ""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context, self.session = context, context.session
        self._stale = True
        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.ci.setContentsMargins(2, 4, 6, 5)
        self.canvas.ci.setSpacing(2)
        self.canvas.setMinimumSize(200, 120)
        self.key = fields.Note()
        self.key.setTextFormat(Qt.TextFormat.RichText)  # `Plot` escapes the names in it
        self._hint = fields.Note(self.empty)
        self._hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self._hint)

    def arrange(self, *parts: Any) -> None:
        """Lay out the tab's content, as `fields.column` does."""
        layout = fields.column(*parts)
        layout.setContentsMargins(4, 4, 4, 2)
        self._pages.addWidget(fields.boxed(layout))

    def subject(self) -> Any:
        """Return the DICF, fit or scan on show, or None."""
        raise NotImplementedError

    def draw(self) -> None:
        """Show the subject, which is not None."""
        raise NotImplementedError

    def explain(self, *keys: str) -> None:
        """Show the legend."""
        self.key.say("&nbsp;&nbsp; ".join(keys))

    def refresh(self, *_: object) -> None:
        """Redraw now, or when the tab is next shown."""
        self._stale = not self.isVisible()
        if not self._stale:
            filled = self.subject() is not None
            self._pages.setCurrentIndex(int(filled))
            if filled:
                self.draw()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self._stale:
            self.refresh()


class Sentences(QScrollArea):
    """Warnings as readable, selectable text."""

    def __init__(self) -> None:
        super().__init__()
        self.note = fields.Note()
        self.note.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setWidget(self.note)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumHeight(36)

    def list(self, warnings: Any, otherwise: str = "") -> None:
        """Show each warning as a paragraph, or `otherwise` if there is none."""
        # The count shows that there are more, when some are scrolled out of sight.
        mark = "⚠ {} of {}:" if len(warnings) > 1 else "⚠"
        text = "\n".join(f"{mark.format(i, len(warnings))} {w}" for i, w in enumerate(warnings, 1))
        self.note.say(text or otherwise, "warning" if text else "hint")
        self.setVisible(bool(text or otherwise))


def k_readout(k: float) -> str:
    """Return a wave number with the length that it probes."""
    return f"k = {k:.3g} rad/µm, length 2π/k = {2 * math.pi / k:.3g} µm" if k > 0 else "k = 0"
