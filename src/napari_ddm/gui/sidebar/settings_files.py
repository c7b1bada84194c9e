"""Saves the settings as the file that `batch` reads, and loads such a file."""

from functools import partial

from qtpy.QtWidgets import QWidget

from napari_ddm.errors import DDMError
from napari_ddm.experiment.recipe import read_recipe, write_recipe
from napari_ddm.gui.state.offers import Offer, take
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import dialogs, fields


class SettingsFiles(QWidget):
    """Two buttons."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.save = fields.button("Save settings…", "As a file for napari-ddm batch.", self._save)
        self.load = fields.button("Load settings…", "For the selected samples.", self._load)
        self.setLayout(fields.row(self.save, self.load))

    def _save(self) -> None:
        session = self._session
        write = partial(
            write_recipe, session.sample.full_recipe if session.sample else session.recipe
        )
        take(session, self, Offer("Save settings", write, {".toml": "Settings"}, "ddm-settings"))

    def _load(self) -> None:
        session = self._session
        with session.reporting():
            if not session.ids:
                raise DDMError("No sample is selected. Select those that should get the settings.")
            if paths := dialogs.ask_files(self, "Load settings", session.folder, "*.toml"):
                recipe = read_recipe(paths[0])
                session.experiment.update(session.ids, lambda each: each.with_recipe(recipe))
                session.inspect(session.ids)
