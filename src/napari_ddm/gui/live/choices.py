"""The Live form's fields: where the frames come from, and what is known of them."""

from dataclasses import replace
from pathlib import Path

from qtpy.QtWidgets import QWidget

from napari_ddm.errors import DDMError
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.fitting.settings import FIT_SETTINGS
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.settings import with_preset
from napari_ddm.gui.widgets import dialogs, fields
from napari_ddm.gui.widgets.glossary import NO_PRESET
from napari_ddm.gui.widgets.parsing import REGION_FORM, read_region
from napari_ddm.live.sources.folder import WatchedFolder
from napari_ddm.live.sources.micromanager import MicroManager
from napari_ddm.live.sources.simulator import SimulatedCamera
from napari_ddm.live.sources.source import Source
from napari_ddm.movie.settings import MOVIE_SETTINGS

CAMERA, FOLDER, SIMULATOR = "Micro-Manager", "A folder", "The simulator"


class SourceChoices(QWidget):
    """What can't change while a measurement runs."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.preset = fields.setting_field(FIT_SETTINGS["preset"], label="Sample", blank=NO_PRESET)
        self.kind = fields.choice_field(
            "Frames from",
            "A camera under Micro-Manager, a folder that any program writes frames or movies to, "
            "or simulated cells to try it out.",
            [CAMERA, FOLDER, SIMULATOR],
        )
        self.folder = fields.text_field(
            "", "New numbered frames are measured live. Each new movie becomes a sample."
        )
        self.configuration = fields.text_field(
            "",
            "Micro-Manager's .cfg file. Leave it empty to look at the frames of "
            "napari-micromanager, which is never disturbed.",
            "the running one",
        )
        self.exposure = fields.setting_field(
            FIT_SETTINGS["exposure"],
            help="Sets the camera's, such as 5 ms. The frame rate is measured.",
            blank="as configured",
        )
        self.microscope = fields.choice_field(
            "Microscope",
            "A calibration that you have saved beside a movie.",
            lambda _: ["", *session.remembered.calibrations],
        )
        self.pixel_size = fields.setting_field(
            MOVIE_SETTINGS["pixel_size"], blank="from the source"
        )
        self.interval = fields.setting_field(
            MOVIE_SETTINGS["frame_interval"], blank="from the files"
        )
        self.region = fields.setting_field(MOVIE_SETTINGS["region"], REGION_FORM)
        self.binning = fields.setting_field(MOVIE_SETTINGS["binning"])
        self._folder_row = self._with_browsing("Folder", self.folder)
        self._configuration_row = self._with_browsing("Configuration", self.configuration)
        rows = (self._folder_row, self._configuration_row, self.exposure, self.microscope)
        form = fields.form(self.preset, self.kind, *rows, self.pixel_size, self.interval)
        part = fields.form(self.region, self.binning)
        fold = fields.Fold("Part of the frame", "For a camera that is too fast to follow.", part)
        self._forms = form, part
        self.setLayout(fields.column(form, fold))
        self.preset.changed.connect(self._choose_preset)
        self.microscope.changed.connect(self._calibrate)
        for field in (self.kind, self.configuration):
            field.changed.connect(self._lay_out)
        session.shown_changed.connect(self._follow)
        self._follow()

    def _with_browsing(self, label: str, field: object) -> object:
        browse = fields.button("…", "Browse.", lambda: self._browse(field is self.folder))
        browse.native.setFixedWidth(28)
        return fields.side_by_side(label, field, browse)

    def _browse(self, for_folder: bool) -> None:
        start = self._session.folder
        if for_folder:
            picked = dialogs.ask_folder(self, "The folder to watch", start)
        else:
            picked = dialogs.ask_files(self, "The configuration", start, "Micro-Manager (*.cfg)")
        for path in picked[:1]:
            (self.folder if for_folder else self.configuration).value = str(path)

    def showEvent(self, event: object) -> None:
        self._follow()

    def _follow(self) -> None:
        if self.isEnabled():
            with self.preset.changed.blocked():
                self.preset.value = self._session.recipe.fit.preset or ""
        fields.refill(self.microscope, self.microscope.value)
        self._lay_out()

    def _choose_preset(self, name: str) -> None:
        # Only the samples to come: those that are selected have their results.
        self._session.recipe = with_preset(self._session.recipe, name or None)
        self._session.shown_changed.emit()

    def _calibrate(self, name: str) -> None:
        if known := self._session.remembered.calibrations.get(name):
            for field, value in zip((self.pixel_size, self.interval), known, strict=True):
                field.value = "" if value is None else f"{value:.10g}"

    def _lay_out(self) -> None:
        kind = self.kind.value
        for field, shown in (
            (self._folder_row, kind == FOLDER),
            (self._configuration_row, kind == CAMERA),
            (self.exposure, kind == CAMERA and bool(self.configuration.value.strip())),
            (self.microscope, kind != SIMULATOR and len(self.microscope.choices) > 1),
            (self.pixel_size, kind != SIMULATOR),
            (self.interval, kind == FOLDER),
        ):
            fields.show_row(field, shown)

    def recipe(self) -> Recipe:
        """Return the settings of new samples, with this calibration and part of the frame."""
        kind, binning = self.kind.value, self.binning.value
        size, interval = MOVIE_SETTINGS["pixel_size"], MOVIE_SETTINGS["frame_interval"]
        return replace(
            self._session.recipe,
            pixel_size=None if kind == SIMULATOR else size.read(self.pixel_size.value),
            frame_interval=interval.read(self.interval.value) if kind == FOLDER else None,
            selection={"region": read_region(self.region.value), "binning": binning},
        )

    def source(self, recipe: Recipe) -> Source:
        """Return the chosen source, not yet opened."""
        given = recipe.calibrations(1)[0]
        if self.kind.value == SIMULATOR:
            return SimulatedCamera(recipe.model, preset=recipe.fit.preset)
        if self.kind.value == CAMERA:
            file = _path(self.configuration.value)
            exposure = FIT_SETTINGS["exposure"].read(self.exposure.value) if file else None
            return MicroManager(file, given["pixel_size"], exposure)
        if (folder := _path(self.folder.value)) is None:
            raise DDMError("No folder is chosen. Choose the one that the camera's program fills.")
        return WatchedFolder(folder, given["pixel_size"], given["frame_interval"])


def _path(text: str) -> Path | None:
    """Return the path in a field; Windows' "Copy as path" puts quotes around it."""
    name = text.strip().strip('"')
    return Path(name).expanduser() if name else None
