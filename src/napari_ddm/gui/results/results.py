"""The results dock."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QStackedWidget, QTabWidget, QWidget

from napari_ddm.gui.results.answer import AnswerView
from napari_ddm.gui.results.dicf import DICFView
from napari_ddm.gui.results.exporting import ExportButton
from napari_ddm.gui.results.fit import FitView
from napari_ddm.gui.results.groups import GroupsView
from napari_ddm.gui.results.jackknife import JackknifeView
from napari_ddm.gui.results.models import ModelsView
from napari_ddm.gui.results.plane import PlaneView
from napari_ddm.gui.results.samples import SamplesView
from napari_ddm.gui.results.scan import ScanView
from napari_ddm.gui.results.signal import SignalView
from napari_ddm.gui.results.view import ZOOM_TIP, View
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.offers import Offer
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields, glossary

_NARROWEST = 360
_TABS = {
    "samples": ("Samples", "Every sample with its verdict and results."),
    "result": ("Result", "The verdict on the selected sample, and its main numbers."),
    "groups": ("Compare", "One quantity for all samples: by group, dose, time or well."),
}
_CHECKS = {
    "fit": ("All values and residuals", "Every value, assumption and warning, and the whole fit."),
    "dicf": ("Image change, g(k, τ)", glossary.DICF),
    "plane": ("Image change by direction", "The DICF before averaging over directions."),
    "signal": ("Signal and noise", "Signal, noise, and the range of detail to fit."),
    "jackknife": ("Jackknife", "Each value with one k left out."),
    "models": ("Compared models", "Compared models, side by side."),
    "scan": ("Scans", "Fits ring by ring, over time, over space or by direction."),
}


class Results(QTabWidget):
    """The samples, the answer for one, the comparison of all, and how an answer came about."""

    def __init__(self, session: Session, layers: LayerList) -> None:
        super().__init__()
        self._session, self.checks = session, QStackedWidget()
        kinds: dict[str, Callable[[Session], View]] = {
            "samples": SamplesView,
            "result": partial(AnswerView, layers=layers),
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
        for key, (title, tip) in _TABS.items():
            self.setTabToolTip(self.addTab(self.views[key], title), fields.plain_tip(tip))
        tip = fields.plain_tip(f"How the result came about.\n{ZOOM_TIP}")
        self.setTabToolTip(self.addTab(self.checks, "Checks"), tip)
        titles = [(title, key) for key, (title, _) in _CHECKS.items()]
        self.check = fields.choice_field("", "Choose what to check.", titles)
        self.check.native.setFixedWidth(235)
        for index, (key, (_, tip)) in enumerate(_CHECKS.items()):
            self.checks.addWidget(self.views[key])
            self.check.native.setItemData(index, fields.plain_tip(tip), Qt.ItemDataRole.ToolTipRole)
        self.check.changed.connect(lambda key: self.checks.setCurrentWidget(self.views[key]))
        self.export = ExportButton(session, self._offers)
        self._corner = fields.boxed(fields.row(self.check, self.export))
        self.setCornerWidget(self._corner)
        self.currentChanged.connect(self._offer_checks)
        self._offer_checks()
        self.setMinimumWidth(_NARROWEST)  # or the window would grow when a result arrives
        self._previewing = False
        session.shown_changed.connect(self._follow_preview)
        session.all_measured.connect(self._show_comparison)

    def _offer_checks(self, _: object = None) -> None:
        self.check.native.setVisible(self.currentWidget() is self.checks)

    def add_tab(self, key: str, title: str, view: QWidget) -> None:
        """Add a tab that is made only when it is needed."""
        self.views[key] = view
        self.addTab(view, title)

    def front(self) -> Any:
        """Return the view in front."""
        page = self.currentWidget()
        return self.checks.currentWidget() if page is self.checks else page

    def _offers(self) -> list[Offer]:
        return front.offers() if isinstance(front := self.front(), View) else []

    def turn_to(self, key: str) -> None:
        """Bring a view to the front."""
        if key in _CHECKS:
            self.check.value = key
        self.setCurrentWidget(self.checks if key in _CHECKS else self.views[key])

    def _show_comparison(self) -> None:
        """Whoever has waited at the table for several groups wants to see them compared."""
        groups = self.views["groups"]
        if self.front() is self.views["samples"] and groups.subject() and groups.dots().groups[1:]:
            self.turn_to("groups")

    def _follow_preview(self) -> None:
        """While the Result tab has nothing to show, the preview of a long movie takes its place."""
        session, sample = self._session, self._session.sample
        if sample and "fit" in sample.lacks and session.preview:
            if self.front() is self.views["result"] and not self._previewing:
                self._previewing = True
                self.turn_to("dicf")
        elif self._previewing:
            self._previewing = False
            if self.front() is self.views["dicf"]:
                self.turn_to("result")
