"""The settings of the first step of a measurement, and that step alone."""

from functools import partial

from napari_ddm.gui.sidebar.bindings import Bindings
from napari_ddm.gui.state import measuring
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.glossary import DICF, DICF_FOLD


class DICFForm(fields.Fold):
    """Edits the `DICFSettings`."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.run = fields.button(
            "Compute DICF only", "Stop before the fit, to look at the DICF first.", self._compute
        )
        self._bindings = Bindings(session)
        field = partial(self._bindings.setting, "dicf")
        self.window_shape, self.lags = field("window"), field("lags")
        self.k_low, self.k_high = k_range = field("k_range")
        self.memory, self.scratch = field("memory_gb"), field("scratch")
        self.brightness, self.mask_axes = field("correct_brightness"), field("mask_axes")
        self._form = fields.form(self.window_shape, self.lags, k_range, self.memory, self.scratch)
        parts = (fields.Note(DICF), self._form, self.brightness, self.mask_axes, self.run)
        super().__init__(DICF_FOLD, f"{DICF} The defaults suit most movies.", *parts)
        session.shown_changed.connect(self._enable)

    def _enable(self) -> None:
        """A DICF that came from a file has no movie that these settings could act on."""
        movies = self._session.movies
        for part in (self._form, self.brightness, self.mask_axes):
            part.enabled = not movies or not all(movie.finished for movie in movies)

    def _compute(self) -> None:
        with self._session.reporting():
            measuring.measure(self._session, self._session.ids, "dicf")
