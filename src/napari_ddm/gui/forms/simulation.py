"""Simulate a movie whose truth is known."""

from collections.abc import Callable, Iterator
from typing import Any

from qtpy.QtWidgets import QWidget

from napari_ddm.gui.context import Context
from napari_ddm.gui.forms.fit import model_field
from napari_ddm.gui.viewer.layers import LayerData, movie_layer
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.parsing import read_interval, read_number
from napari_ddm.gui.workers.runner import Task
from napari_ddm.models.catalogue import MODELS
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA, MAGNIFICATIONS, SimulationSettings
from napari_ddm.simulation.simulate import simulate

_CAMERAS = {"ideal": {}, "bright field, noisy": BRIGHT_FIELD_CAMERA}


class SimulationForm(QWidget):
    """Adds a lazy simulated movie as a layer."""

    def __init__(self, context: Context, added: Callable[[], object]) -> None:
        super().__init__()
        self._context, self._added = context, added
        usual = SimulationSettings()
        simulated = {name: model for name, model in MODELS.items() if model.gait}
        self.model = model_field(simulated, "How the simulated cells move.")
        self.magnification = fields.choice_field(
            "Magnification",
            "High shows the speed, low the runs and tumbles. Fit one of each together.",
            [
                (f"{name}: {m.pixel_size:g} µm, {1 / m.frame_interval:g} fps", name)
                for name, m in MAGNIFICATIONS.items()
            ],
        )
        self.magnification.value = usual.magnification
        self.camera = fields.choice_field(
            "Camera",
            "Bright spots without noise, or blurred dark cells with shot and read noise.",
            list(_CAMERAS),
        )
        self.frames = fields.count_field("Frames", "Length of the movie.", usual.frames, 2, 10**6)
        self.side = fields.count_field("Size (px)", "Side of a frame.", usual.size, 16, 8192)
        self.seed = fields.count_field("Seed", "The same seed gives the same movie.", 0, 0, 10**9)
        preset = "In place of the magnification's own."
        self.pixel_size = fields.text_field("Pixel size (µm)", preset, "preset")
        self.frame_interval = fields.text_field("Frame interval (s)", preset, "preset")
        self.depth_of_field = fields.text_field("Depth of field (µm)", preset, "preset")
        self.drift = fields.number_field(
            "Drift (µm/s)", "Velocity of the whole sample along x.", 0, -1000, 1000, 2
        )
        self.flicker = fields.number_field(
            "Flicker", "Relative standard deviation of the light between frames.", 0, 0, 0.3
        )
        self.bleaching = fields.number_field(
            "Bleaching (1/s)", "Rate at which the light fades.", 0, 0, 100
        )
        self.run = fields.button(
            "Simulate", "Add the movie as a layer. Frames are drawn as needed.", self._run, True
        )
        self._pages: dict[str, Any] = {}
        self._stack = fields.column()
        self._forms = (
            fields.form(
                self.model, self.magnification, self.camera, self.frames, self.side, self.seed
            ),
            fields.form(
                self.pixel_size,
                self.frame_interval,
                self.depth_of_field,
                self.drift,
                self.flicker,
                self.bleaching,
            ),
        )
        self.cells = fields.Fold("Cells", "The true parameters.", self._stack)
        self.cells.toggle.setChecked(True)
        self.fold = fields.Fold(
            "Microscope and faults", "Rehearse your own recording.", self._forms[1]
        )
        self.setLayout(fields.column(self._forms[0], self.run, self.cells, self.fold))
        self.model.changed.connect(self._show_model)
        self._show_model(self.model.value)

    def _show_model(self, name: str) -> None:
        if name not in self._pages:
            self._pages[name] = fields.form(*map(fields.parameter_field, MODELS[name].parameters))
            self._stack.addWidget(self._pages[name].native)
        for other, page in self._pages.items():
            page.native.setVisible(other == name)
        names = (p.name for p in MODELS[name].parameters)
        self.values = dict(zip(names, self._pages[name], strict=True))

    def _run(self) -> None:
        with self._context.session.reporting():
            options: dict[str, Any] = {
                "model": self.model.value,
                "parameters": {name: field.value for name, field in self.values.items()},
                "magnification": self.magnification.value,
                "frames": self.frames.value,
                "size": self.side.value,
                "seed": self.seed.value,
                "pixel_size": read_number("The pixel size", self.pixel_size.value),
                "frame_interval": read_interval(self.frame_interval.value),
                "depth_of_field": read_number("The depth of field", self.depth_of_field.value),
                "drift": (0.0, self.drift.value),
                "flicker": self.flicker.value,
                "bleaching": self.bleaching.value,
                **_CAMERAS[self.camera.value],
            }
            self._context.jobs.start(
                Task("Simulating", lambda _: movie_layer(simulate(**options)), self._show)
            )

    def _show(self, layer: LayerData) -> Iterator[None]:
        yield from self._context.add_movie(layer)
        self._added()
