"""The results dock."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtWidgets import QTabWidget, QWidget

from napari_ddm.gui.results.dicf import DICFView
from napari_ddm.gui.results.exporting import ExportButton, Offer
from napari_ddm.gui.results.fit import FitView
from napari_ddm.gui.results.groups import GroupsView
from napari_ddm.gui.results.jackknife import JackknifeView
from napari_ddm.gui.results.models import ModelsView
from napari_ddm.gui.results.plane import PlaneView
from napari_ddm.gui.results.samples import SamplesView
from napari_ddm.gui.results.scan import ScanView
from napari_ddm.gui.results.signal import SignalView
from napari_ddm.gui.results.view import ZOOM_TIP, View
from napari_ddm.gui.state import undoing
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields, glossary

_NARROWEST = 360
_MAIN = {
    "samples": ("Samples", "Every sample with its state and results."),
    "groups": ("Compare groups", "One quantity for all samples, by group or against a number."),
    "fit": ("Result", f"The selected sample's values, curves and warnings.\n{ZOOM_TIP}"),
}
_DETAILS = {
    "dicf": ("DICF", f"{glossary.DICF}\n{ZOOM_TIP}"),
    "plane": ("2D DICF", f"The DICF before averaging over directions.\n{ZOOM_TIP}"),
    "signal": ("Signal", f"Signal, noise, and the range of k to fit.\n{ZOOM_TIP}"),
    "jackknife": ("Jackknife", f"Each value with one k left out.\n{ZOOM_TIP}"),
    "models": ("Models", "Compared models, side by side."),
}
_SCAN = {"scan": ("Scan", f"Fits ring by ring, over time, over space or by direction.\n{ZOOM_TIP}")}


class Results(QTabWidget):
    """From the whole experiment on the left to the details of one sample on the right."""

    def __init__(self, session: Session, layers: LayerList) -> None:
        super().__init__()
        self._session, self.details = session, QTabWidget()
        kinds: dict[str, Callable[[Session], View]] = {
            "samples": SamplesView,
            "groups": GroupsView,
            "fit": FitView,
            "dicf": DICFView,
            "plane": partial(PlaneView, layers=layers),
            "signal": SignalView,
            "jackknife": JackknifeView,
            "models": ModelsView,
            "scan": partial(ScanView, layers=layers),
        }
        self.views: dict[str, Any] = {key: kind(session) for key, kind in kinds.items()}
        self._add(self, _MAIN)
        self._add(self.details, _DETAILS)
        self.setTabToolTip(self.addTab(self.details, "Details"), "How the result came about.")
        self._add(self, _SCAN)
        self.export = ExportButton(session, self._offers)
        self.undo = fields.button("Undo", "", partial(undoing.move, session, False))
        self.redo = fields.button("Redo", "", partial(undoing.move, session, True))
        self._corner = fields.boxed(fields.row(self.undo, self.redo, self.export))
        self.setCornerWidget(self._corner)
        session.samples_changed.connect(self._name_steps)
        self.setMinimumWidth(_NARROWEST)  # or the window would grow when a result arrives
        self._previewing = False
        session.shown_changed.connect(self._follow_preview)

    def _name_steps(self) -> None:
        for redo, button in ((False, self.undo), (True, self.redo)):
            title = undoing.title(self._session, redo)
            if not title and button.native.hasFocus():
                self.setFocus()  # a disabled button would pass it to napari
            button.enabled = bool(title)
            button.tooltip = fields.plain_tip(title or f"Nothing to {button.text.lower()}.")

    def _add(self, tabs: QTabWidget, listed: dict[str, tuple[str, str]]) -> None:
        for key, (title, tip) in listed.items():
            tabs.setTabToolTip(tabs.addTab(self.views[key], title), fields.plain_tip(tip))

    def add_tab(self, key: str, title: str, view: QWidget) -> None:
        """Add a tab that is made only when it is needed."""
        self.views[key] = view
        self.addTab(view, title)

    def front(self) -> Any:
        """Return the tab in front."""
        page = self.currentWidget()
        return self.details.currentWidget() if page is self.details else page

    def _offers(self) -> list[Offer]:
        return front.offers() if isinstance(front := self.front(), View) else []

    def turn_to(self, key: str) -> None:
        """Bring a tab to the front."""
        if key in _DETAILS:
            self.details.setCurrentWidget(self.views[key])
        self.setCurrentWidget(self.details if key in _DETAILS else self.views[key])
        if key == "scan":
            self.views[key].show_newest()

    def _follow_preview(self) -> None:
        """While the Result tab has nothing to show, the preview of a long movie takes its place."""
        session, sample = self._session, self._session.sample
        if sample and "fit" in sample.lacks and session.preview:
            if self.front() is self.views["fit"] and not self._previewing:
                self._previewing = True
                self.turn_to("dicf")
        elif self._previewing:
            self._previewing = False
            if self.front() is self.views["dicf"]:
                self.turn_to("fit")
