"""The settings of the first step of a measurement, and that step alone."""

from napari_ddm.dicf.windows import WINDOWS
from napari_ddm.gui.sidebar.bindings import Bindings
from napari_ddm.gui.state import measuring
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.glossary import DICF
from napari_ddm.gui.widgets.parsing import indices_text, read_indices
from napari_ddm.text.units import read_quantity


class DICFForm(fields.Fold):
    """Edits the `DICFSettings`."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.run = fields.button(
            "Compute DICF only", "Stop before the fit, to look at the DICF first.", self._compute
        )
        self.window_shape = fields.choice_field(
            "Window",
            "Fades the frame's edge. Without one, cells crossing it spoil high k.",
            WINDOWS,
        )
        self.lags = fields.text_field(
            "Lags (frames)",
            "A list such as 1-10, 20, 50. By default about 50, log-spaced up to half the movie.",
            "automatic",
        )
        self.k_low = fields.text_field("", "Compute only above this k, to save time.", "min")
        self.k_high = fields.text_field("", "Compute only below this k, to save time.", "max")
        self.brightness = fields.tick_field(
            "Correct flicker and bleaching", "Scale every frame to the same mean brightness."
        )
        self.mask_axes = fields.tick_field(
            "Leave out the k axes", "Against scan lines, and the noise of whole rows or columns."
        )
        self.memory = fields.text_field(
            "Memory (GB)",
            "Working memory; the rest goes to a scratch file. By default 2 GB, or less on a "
            "small or busy computer. The result is the same.",
            "automatic",
        )
        self.scratch = fields.text_field(
            "Scratch folder", "Where that file goes; choose a fast disk with room.", "temporary"
        )
        self._form = fields.form(
            self.window_shape,
            self.lags,
            fields.side_by_side("k (rad/µm)", self.k_low, self.k_high),
            self.memory,
            self.scratch,
        )
        parts = (fields.Note(DICF), self._form, self.brightness, self.mask_axes, self.run)
        super().__init__("DICF settings", f"{DICF} The defaults suit most movies.", *parts)
        self._bindings = bind = Bindings(session)
        bind.setting(self.window_shape, "dicf", "window")
        bind.setting(self.brightness, "dicf", "correct_brightness")
        bind.setting(self.mask_axes, "dicf", "mask_axes")
        bind.setting_range([self.k_low, self.k_high], "dicf", "k_range", "the k range")
        bind.setting_text(
            self.lags,
            "dicf",
            "lags",
            lambda x: tuple(read_indices("Lags", x)) or None,
            indices_text,
        )
        bind.setting_text(
            self.memory, "dicf", "memory_gb", lambda x: read_quantity("The memory", x)
        )
        bind.setting_text(
            self.scratch, "dicf", "scratch", lambda x: x.strip() or None, lambda x: str(x or "")
        )
        session.shown_changed.connect(self._enable)

    def _enable(self) -> None:
        """A DICF that came from a file has no movie that these settings could act on."""
        movies = self._session.movies
        for part in (self._form, self.brightness, self.mask_axes):
            part.enabled = not movies or not all(movie.finished for movie in movies)

    def _compute(self) -> None:
        with self._session.reporting():
            measuring.measure(self._session, self._session.ids, "dicf")
