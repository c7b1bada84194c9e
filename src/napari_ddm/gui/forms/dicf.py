"""Step 2: compute a DICF, and keep several."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from qtpy.QtWidgets import QWidget

from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.dicf.windows import WINDOWS
from napari_ddm.errors import DDMError
from napari_ddm.gui import work
from napari_ddm.gui.context import Context
from napari_ddm.gui.forms.datasets import DatasetTable
from napari_ddm.gui.forms.movie import MovieForm
from napari_ddm.gui.session import Dataset
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.parsing import read_indices, read_number, read_range
from napari_ddm.gui.workers.runner import Task


class DICFForm(QWidget):
    """Gives the `DICFSettings`, and starts the computation."""

    def __init__(self, context: Context, movie: MovieForm) -> None:
        super().__init__()
        self._context, self._session, self._movie = context, context.session, movie
        self.run = fields.button(
            "Compute DICF",
            "Compute the differential intensity correlation function g(k, τ) of the movie: how "
            "much each length scale has changed after each lag.",
            self._compute,
            main=True,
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
            self.brightness,
        )
        self.fold = fields.Fold("DICF settings", "The defaults suit most movies.", self._form)
        self.table, self.outdated = DatasetTable(context), fields.Note(role="warning")
        self.setLayout(fields.column(self.run, self.table, self.outdated, self.fold))
        movie.changed.connect(self._compare)
        for field in (self.window_shape, self.lags, self.k_low, self.k_high, self.brightness):
            field.changed.connect(self._compare)
        self._session.datasets_changed.connect(self._compare)

    def settings(self) -> DICFSettings:
        """Return what is chosen."""
        return DICFSettings(
            lags=tuple(read_indices("Lags", self.lags.value)) or None,
            window=self.window_shape.value,
            k_range=read_range("the k range", self.k_low.value, self.k_high.value),
            correct_brightness=self.brightness.value,
            memory_gb=read_number("The memory (GB)", self.memory.value),
            scratch=self.scratch.value.strip() or None,
        )

    def _compute(self) -> None:
        session = self._session
        with session.reporting():
            request, settings = self._movie.request(), self.settings()
            session.expected.emit()

            def compute(task: Task) -> Dataset:
                return work.compute_dataset(
                    request,
                    settings,
                    task.job,
                    lambda early: task.post(partial(session.show_preview, early)),
                )

            self._context.jobs.start(
                Task("Computing the DICF", compute, lambda new: session.add_datasets([new]))
            )

    def _compare(self, *_: object) -> None:
        sentence = self._difference()
        self.outdated.say(sentence)
        self._session.set_outdated(sentence)

    def _difference(self) -> str:
        """Say if a fit now would be of something other than what the forms show."""
        layer = self._movie.layer
        computed = [(x.request, x.dicf.settings) for x in self._session.ticked if x.request]
        if layer is None or not computed:
            return ""
        own = [(r, s) for r, s in computed if s and r.layer_id == str(layer.unique_id)]
        if not own:
            return f"The ticked DICFs are not of {layer.name}. Press Compute DICF to analyse it."
        plain = partial(replace, memory_gb=None, scratch=None)
        with suppress(DDMError):
            request, settings = self._movie.request(), plain(self.settings())
            if any(request.same_as(r) and plain(s) == settings for r, s in own):
                return ""
        return "The ticked DICF was computed with other settings. Press Compute DICF to update."
