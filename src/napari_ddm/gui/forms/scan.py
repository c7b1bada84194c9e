"""Fits ring by ring, over time, over space and by direction."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from qtpy.QtWidgets import QWidget

from napari_ddm.errors import DDMError
from napari_ddm.gui.context import Context
from napari_ddm.gui.forms.dicf import DICFForm
from napari_ddm.gui.forms.fit import FitForm, model_field
from napari_ddm.gui.forms.movie import MovieForm
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.parsing import read_number
from napari_ddm.gui.work import reporting_to
from napari_ddm.gui.workers.runner import Task
from napari_ddm.models.catalogue import MODELS, RING_MODELS
from napari_ddm.scans.parts import (
    FEWEST_WINDOW_FRAMES,
    SMALLEST_TILE,
    fit_sectors,
    fit_tiles,
    fit_windows,
)
from napari_ddm.scans.rings import fit_rings
from napari_ddm.scans.scan import Scan

_KINDS = {
    "rings": (
        "ring by ring",
        "Fits each k of the highlighted DICF alone. A parameter that changes with k shows that "
        "the model does not suit. Give a viscosity for the hydrodynamic radius.",
    ),
    "windows": (
        "over time",
        "Fits stretches of the movie, as when cells run out of oxygen. The plot follows napari's "
        "time slider.",
    ),
    "tiles": (
        "over space",
        "Fits square tiles and lays a map over the movie. Undetermined tiles stay blank.",
    ),
    "sectors": ("by direction", "Fits each direction of k, which reveals drift or flow."),
}


class ScanForm(QWidget):
    """Repeats a fit along one axis, with the movie and settings of the Analyse tab."""

    def __init__(self, context: Context, movie: MovieForm, dicf: DICFForm, fit: FitForm) -> None:
        super().__init__()
        self._context, self._session = context, context.session
        self._movie, self._dicf, self._fit = movie, dicf, fit
        self.kind = fields.choice_field(
            "Fit", "Along what to repeat the fit.", [(v[0], key) for key, v in _KINDS.items()]
        )
        self.ring_model = model_field(RING_MODELS, "The model fitted to each k.")
        self.model = model_field(MODELS, "Small parts of a movie need a simple model.")
        self.model.value = "swimmers"
        self.temperature = fields.number_field(
            "Temperature (°C)", "Of the sample, for the hydrodynamic radius.", 20, -50, 200, 1
        )
        self.viscosity = fields.text_field(
            "Viscosity (mPa s)", "Of the liquid; water at 20 °C has 1.0.", "no radius"
        )
        self.length = fields.count_field(
            "Window (frames)", "Frames in each fit.", 500, FEWEST_WINDOW_FRAMES, 10**7
        )
        self.tile = fields.count_field(
            "Tile (px)", "Side of a tile, after binning.", 128, SMALLEST_TILE, 16384
        )
        self.overlap = fields.count_field(
            "Overlap (%)", "How much neighbours share; 0 keeps them independent.", 0, 0, 75
        )
        self.sectors = fields.count_field("Sectors", "Directions within 180°.", 4, 2, 36)
        self._rows: dict[str, list[Any]] = {
            "rings": [self.ring_model, self.temperature, self.viscosity],
            "windows": [self.model, self.length, self.overlap],
            "tiles": [self.model, self.tile, self.overlap],
            "sectors": [self.model, self.sectors],
        }
        self._form = fields.form(
            self.kind,
            *self._rows["rings"],
            self.model,
            self.length,
            self.tile,
            self.overlap,
            self.sectors,
        )
        self.run = fields.button("Scan", "Run the fits.", self._run, main=True)
        self._about = fields.Note()
        shared = fields.Note("The movie, its part and all settings are those of the Analyse tab.")
        self.setLayout(fields.column(self._form, self.run, self._about, shared))
        self.kind.changed.connect(self._show_kind)
        self._show_kind(self.kind.value)

    def _show_kind(self, kind: str) -> None:
        for field in list(self._form)[1:]:
            field.visible = any(field is wanted for wanted in self._rows[kind])
        self._about.say(_KINDS[kind][1])

    def _run(self) -> None:
        with self._session.reporting():
            rings = self.kind.value == "rings"
            self._context.jobs.start(self._ring_task() if rings else self._part_task())

    def _ring_task(self) -> Task:
        if (dataset := self._session.dataset) is None:
            raise DDMError("There is no DICF yet. Press Compute DICF on the Analyse tab first.")
        viscosity = read_number("The viscosity", self.viscosity.value)
        scan = partial(
            fit_rings,
            dataset.dicf,
            self.ring_model.value,
            self._fit.shared_settings(),
            k_range=dataset.k_range,
            depth_of_field=dataset.depth_of_field,
            temperature=None if viscosity is None else self.temperature.value,
            viscosity=viscosity,
        )
        return Task("Scanning", lambda task: scan(**reporting_to(task.job)), self._session.add_scan)

    def _part_task(self) -> Task:
        request, model, settings = (
            self._movie.request(),
            self.model.value,
            self._fit.shared_settings(),
        )
        if model == self._session.model:
            settings = self._fit.parameters.applied_to(settings)
        dataset = self._session.dataset
        if dataset and dataset.request and dataset.request.layer_id == request.layer_id:
            settings = replace(
                settings, k_range=dataset.k_range, depth_of_field=dataset.depth_of_field
            )
        options: dict[str, Any] = {
            "model": model,
            "dicf_settings": self._dicf.settings(),
            "fit_settings": settings,
        }
        function: Callable[..., Scan] = fit_sectors
        size = self.sectors.value
        if self.kind.value != "sectors":
            windows = self.kind.value == "windows"
            function = fit_windows if windows else fit_tiles
            size = self.length.value if windows else self.tile.value
            options["step"] = size - size * self.overlap.value // 100

        def scan(task: Task) -> tuple[Scan, Any]:
            movie = request.open()
            return function(movie, size, **options, **reporting_to(task.job)), movie

        return Task(
            "Scanning", scan, lambda found: self._session.add_scan(found[0], found[1], request)
        )
