"""Save the panel's settings for `napari-ddm batch`."""

from dataclasses import replace
from pathlib import Path

from qtpy.QtWidgets import QWidget

from napari_ddm.gui.context import Context
from napari_ddm.gui.forms.dicf import DICFForm
from napari_ddm.gui.forms.fit import FitForm
from napari_ddm.gui.forms.movie import MovieForm
from napari_ddm.gui.viewer.source import Choice
from napari_ddm.gui.widgets import dialogs, fields
from napari_ddm.gui.workers.runner import Task

_ABOUT = (
    "Once the Analyse tab gives a good result for one movie, save its settings and apply them to "
    "a whole folder with the command napari-ddm batch.\n\n"
    "The file holds the model, all DICF and fit settings, the part of the movie, and any "
    "calibration that you typed. Otherwise each movie keeps its own calibration."
)


class BatchForm(QWidget):
    """Writes the settings file."""

    def __init__(self, context: Context, movie: MovieForm, dicf: DICFForm, fit: FitForm) -> None:
        super().__init__()
        self._context, self._movie, self._dicf, self._fit = context, movie, dicf, fit
        self.save = fields.button(
            "Save settings…", "Write the settings as a TOML file.", self._save, main=True
        )
        self.setLayout(fields.column(fields.Note(_ABOUT), self.save))

    def _save(self) -> None:
        context, session = self._context, self._context.session
        with session.reporting():
            choice = Choice() if self._movie.layer is None else self._movie.request().choice
            model, dicf, fit = session.model, self._dicf.settings(), self._fit.settings()
            if len(session.ticked) == 1:  # then it holds for each movie, however they are grouped
                fit = replace(fit, k_range=fit.k_ranges(1)[0], depth_of_field=fit.depths(1)[0])
            stem, kinds = context.folder / "ddm-settings", {".toml": "Settings"}
            if (target := dialogs.ask_target(self, "Save settings", stem, kinds)) is None:
                return
            path, overwrite = target

            def write(_: Task) -> Path:
                from napari_ddm.export.recipe import Recipe, write_recipe

                recipe = Recipe(model=model, dicf=dicf, fit=fit, **vars(choice))
                write_recipe(recipe, path, overwrite=overwrite)
                return path

            context.writing.enqueue(Task("Saving the settings", write, context.saved))
