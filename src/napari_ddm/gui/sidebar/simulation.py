"""Simulate a movie whose truth is known."""

from collections.abc import Callable
from typing import Any

from qtpy.QtWidgets import QWidget

from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.sample import Sample
from napari_ddm.gui.sidebar.choices import ModelList, preset_field
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.settings import with_preset
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.parameter_rows import ParameterRows
from napari_ddm.gui.workers.runner import Task
from napari_ddm.models.catalogue import DEFAULT_MODEL, MODELS
from napari_ddm.models.model import Parameter
from napari_ddm.models.presets import PRESETS
from napari_ddm.simulation.settings import (
    BRIGHT_FIELD_CAMERA,
    SIMULATION_SETTINGS,
    SimulationSettings,
)
from napari_ddm.simulation.simulate import simulate

_TYPED = ("pixel_size", "frame_interval", "depth_of_field", "exposure", "flicker", "bleaching")
_CAMERAS = {"ideal": {}, "bright field, noisy": BRIGHT_FIELD_CAMERA}


class SimulationForm(QWidget):
    """Adds a lazy simulated movie as a sample."""

    def __init__(self, session: Session, added: Callable[[], object]) -> None:
        super().__init__()
        self._session, self._added = session, added
        self._edited: dict[str, float] = {}
        declared = SIMULATION_SETTINGS
        self.preset = preset_field(declared["preset"], declared["preset"].label)
        self._models = ModelList(
            "How the simulated cells move.",
            lambda: [(n, n) for n, m in MODELS.items() if m.gait or m.particles],
        )
        self.model = self._models.field
        self.magnification = fields.setting_field(declared["magnification"])
        self.camera = fields.choice_field(
            "Camera",
            "Bright spots without noise, or blurred dark cells with shot and read noise.",
            list(_CAMERAS),
        )
        self.frames, self.side, self.seed = (
            fields.setting_field(declared[name]) for name in ("frames", "size", "seed")
        )
        self.typed = {name: fields.setting_field(declared[name]) for name in _TYPED}
        self.drift = fields.setting_field(declared["drift"], "Here it is along x.")
        self.run = fields.button(
            "Simulate", "Add the movie as a sample. Frames are drawn as needed.", self._run, True
        )
        self.rows = ParameterRows(self._edit)
        self._forms = (
            fields.form(
                self.preset,
                self.model,
                self.magnification,
                self.camera,
                self.frames,
                self.side,
                self.seed,
            ),
            fields.form(*self.typed.values(), self.drift),
        )
        self.cells = fields.Fold("Cells", "The true parameters.", self.rows)
        self.cells.toggle.setChecked(True)
        self.fold = fields.Fold(
            "Microscope and faults", "Rehearse your own recording.", self._forms[1]
        )
        self.setLayout(fields.column(self._forms[0], self.run, self.cells, self.fold))
        self.preset.changed.connect(self._choose_preset)
        self.model.changed.connect(self._fill)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._fill()

    def _choose_preset(self, name: str) -> None:
        self._edited = {}
        self.model.value = PRESETS[name].model if name else DEFAULT_MODEL
        self._fill()

    def _edit(self, parameter: Parameter, value: float) -> None:
        self._edited[parameter.name] = value

    def _fill(self, _: object = None) -> None:
        settings = SimulationSettings(self.model.value, preset=self.preset.value or None)
        values, parameters = settings.truth() | self._edited, MODELS[self.model.value].parameters
        usual = [p.name for p in parameters if not p.optional or values[p.name] != p.default]
        self.rows.fill(parameters, usual, values)

    def _run(self) -> None:
        session, preset = self._session, self.preset.value or None
        names = {p.name for p in MODELS[self.model.value].parameters}
        with session.reporting():
            options: dict[str, Any] = {
                "model": self.model.value,
                "preset": preset,
                "parameters": {name: v for name, v in self._edited.items() if name in names},
                "magnification": self.magnification.value,
                "frames": self.frames.value,
                "size": self.side.value,
                "seed": self.seed.value,
                **{name: SIMULATION_SETTINGS[name].read(x.value) for name, x in self.typed.items()},
                "drift": (0.0, SIMULATION_SETTINGS["drift"].read(self.drift.value.strip() or "0")),
                **_CAMERAS[self.camera.value],
            }
            recipe = session.recipe
            if preset != recipe.fit.preset:
                recipe = with_preset(recipe, preset)

            def make(_: Task) -> Sample:
                return Sample.of([Input.of(simulate(**options))], recipe)

            session.jobs.start(Task("Simulating", make, self._add))

    def _add(self, sample: Sample) -> None:
        self._session.add([sample])
        self._added()
