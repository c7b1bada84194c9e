"""Fits ring by ring, over time, over space and by direction; and what particles tell besides."""

from typing import Any

from napari_ddm.gui.sidebar.bindings import Bindings
from napari_ddm.gui.sidebar.choices import ModelList, alike
from napari_ddm.gui.state import measuring
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.settings import (
    is_particles,
)
from napari_ddm.gui.widgets import fields
from napari_ddm.models.catalogue import RING_MODELS
from napari_ddm.models.presets import PRESETS
from napari_ddm.scans.parts import SCAN_SETTINGS
from napari_ddm.scans.scan import KINDS


class ScanForm(fields.Fold):
    """Repeats the fit of the movie on show along one axis."""

    def __init__(self, session: Session) -> None:
        self._session, self._particles = session, False
        self.kind = fields.choice_field("Scan", "What to plot against.", self._kinds)
        self._models = ModelList("Small parts of a movie need a simple model.", self._model_choices)
        self.model = self._models.field
        self._bindings = Bindings(session)
        self.length = fields.setting_field(SCAN_SETTINGS["length"], default=500)
        self.tile = fields.setting_field(SCAN_SETTINGS["size"], default=128)
        self.overlap = fields.count_field(
            "Overlap (%)", "How much neighbours share; 0 keeps them independent.", 0, 0, 75
        )
        self.sectors = fields.setting_field(SCAN_SETTINGS["sectors"])
        self.radius = self._bindings.setting("fit", "probe_radius")
        self._rows: dict[str, list[Any]] = {
            "rings": [self.model],
            "windows": [self.model, self.length, self.overlap],
            "tiles": [self.model, self.tile, self.overlap],
            "sectors": [self.model, self.sectors],
            "msd": [self.radius],
            "moduli": [self.radius],
        }
        self._form = fields.form(
            self.kind, self.model, self.length, self.tile, self.overlap, self.sectors, self.radius
        )
        self.run = fields.button("Scan", "Run it on the movie named above.", self._run)
        self.subject, self._about = fields.Note(), fields.Note()
        tip = "Fit by size of detail, over time, over space or by direction."
        super().__init__("Scan", tip, self.subject, self._form, self.run, self._about)
        self.kind.changed.connect(self._fill)
        session.shown_changed.connect(self._fill)

    def _kinds(self, _: object) -> list[tuple[str, str]]:
        unsuited = "swimmers" if self._particles else "particles"
        return [(x.title, key) for key, x in KINDS.items() if x.only != unsuited]

    def _model_choices(self) -> list[tuple[str, str]]:
        """The first is the default: the sample's own model, wherever the scan can take it."""
        recipe, rings = self._session.settings, self.kind.value == "rings"
        own, offered = recipe.model_name, RING_MODELS if rings else alike(recipe)
        if rings and own not in offered:
            first = "diffusion" if self._particles else "swimmers"
            return [(name, name) for name in dict.fromkeys([first, *offered])]
        return [(f"the sample's: {own}", ""), *((name, name) for name in offered)]

    def _fill(self, _: object = None) -> None:
        session = self._session
        if self._particles != (particles := is_particles(session.settings)):
            self._particles = particles
            fields.refill(self.kind, self.kind.value)
        if self._models.update():
            self.model.native.setCurrentIndex(0)
        wanted = self._rows.get(self.kind.value, ())
        for field in list(self._form)[1:]:
            fields.show_row(field, any(field is each for each in wanted))
        self._about.say(KINDS[self.kind.value].about if self.kind.value else "")
        if session.movie is None:
            self.subject.say(measuring.NO_SAMPLE)
        else:
            preset = f" as {PRESETS[session.preset].label}" if session.preset else ""
            settings = "with its calibration, part and settings"
            self.subject.say(f"Scans {session.movie.name}{preset}, {settings}.")

    def _run(self) -> None:
        kind, options = self.kind.value, dict[str, object]()
        if kind == "sectors":
            options["sectors"] = self.sectors.value
        elif kind in ("windows", "tiles"):
            name, field = ("length", self.length) if kind == "windows" else ("size", self.tile)
            step = field.value - field.value * self.overlap.value // 100
            options = {name: field.value, "step": step}
        model = self.model.value if KINDS[kind].has_model else None
        with self._session.reporting():
            measuring.scan(self._session, kind, model or None, options)
