"""The results dock."""

from typing import Any

from qtpy.QtWidgets import QTabWidget

from napari_ddm.gui.context import Context
from napari_ddm.gui.views.comparison import ComparisonView
from napari_ddm.gui.views.dicf import DICFView
from napari_ddm.gui.views.fit import FitView
from napari_ddm.gui.views.jackknife import JackknifeView
from napari_ddm.gui.views.keeping import KeepButton
from napari_ddm.gui.views.plane import PlaneView
from napari_ddm.gui.views.scan import ScanView
from napari_ddm.gui.views.signal import SignalView
from napari_ddm.gui.views.view import ZOOM_TIP
from napari_ddm.gui.widgets.fields import plain_tip

_TABS = {
    "dicf": (DICFView, "g(k, τ)", "The DICF as a map and as curves. Point at the map to pick a k."),
    "plane": (PlaneView, "2D DICF", "The DICF before averaging over directions."),
    "signal": (SignalView, "Signal", "Signal A(k), noise B(k), and the range of k to fit."),
    "fit": (FitView, "Result", "ISFs with the model, parameters and warnings. Click to pick a k."),
    "jackknife": (JackknifeView, "Jackknife", "Each estimate with one k left out."),
    "comparison": (
        ComparisonView,
        "All fits",
        "Every fit so far, side by side. Click one to show it.",
    ),
    "scan": (ScanView, "Scan", "Fits ring by ring, over time, over space or by direction."),
}


class Results(QTabWidget):
    """One tab per view, in the order of the analysis."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.views: dict[str, Any] = {}
        for key, (kind, title, tip) in _TABS.items():
            self.views[key] = view = kind(context)
            tip = tip if key == "comparison" else f"{tip}\n{ZOOM_TIP}"
            self.setTabToolTip(self.addTab(view, title), plain_tip(tip))
        self.keep = KeepButton(context, self._subject)
        self.setCornerWidget(self.keep)

    def _subject(self) -> Any:
        return list(self.views.values())[self.currentIndex()].subject()

    def turn_to(self, key: str) -> None:
        """Bring a tab to the front; a new DICF leaves any tab about DICFs there."""
        about_dicfs = [self.views[each] for each in ("dicf", "plane", "signal")]
        if not (key == "dicf" and self.currentWidget() in about_dicfs):
            self.setCurrentWidget(self.views[key])

    def restyle(self) -> None:
        """Take on the context's theme."""
        self.setStyleSheet(self._context.theme.style_sheet)
        for view in self.views.values():
            view.canvas.setBackground(self._context.theme.background)
            view.refresh()
