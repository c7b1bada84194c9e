"""The 2D DICF at one lag, and the difference movie behind it."""

from dataclasses import replace
from typing import Any

import numpy as np
from magicgui.widgets import Slider
from qtpy.QtWidgets import QLabel

from napari_ddm.dicf.plane import Plane, compute_plane
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.experiment.inputs import Input
from napari_ddm.gui.results.dicf import DatasetView
from napari_ddm.gui.state.datasets import Dataset
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.viewer.layers import difference_layer
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.plot import Plot
from napari_ddm.gui.workers.runner import Task
from napari_ddm.plots.dicf import plane_map
from napari_ddm.plots.palette import ON_A_MAP
from napari_ddm.plots.sketch import THICK, Sketch

_ABOUT = (
    "Rings should be round. Stripes or an ellipse mean drift or flow; a cross means that the "
    "frame's edges leak; single spots are the camera's pattern."
)


class PlaneView(DatasetView):
    """Computed in a worker when it is looked at."""

    def __init__(self, session: Session, layers: LayerList) -> None:
        super().__init__(session)
        self._layers, self._looking = layers, session.new_runner()
        self.plot = Plot(self.canvas, 0, 0, True)
        self.plot.on_pointer(lambda kx, ky: self.pick(float(np.hypot(kx, ky))))
        self.lag = Slider(value=8, min=0, max=50, readout=False)
        self.lag.tooltip = "The lag τ between the frames that are compared."
        self._lag_label, self.about = QLabel(), fields.Note(_ABOUT)
        self.difference = fields.button(
            "Add difference movie",
            "Add I(t + τ) − I(t) at this lag as a layer. Only what moves is left in it.",
            self._add_difference,
        )
        self.plane: Plane | None = None
        self._asked: tuple[Dataset, int, bool] | None = None
        self._map = Sketch()
        side = fields.column(self._lag_label, self.lag, self.difference, self.about, None)
        self.arrange(
            fields.row((self.title, 1), self.readout),
            self.notice,
            (fields.row((self.canvas, 2), (side, 1)), 1),
        )
        self.lag.changed.connect(self.refresh)
        self._looking.failed.connect(self._fail)

    def _fail(self, text: str, _: str) -> None:
        self.about.say(text, "warning")

    def _frames_apart(self, dataset: Dataset) -> int:
        assert dataset.dicf.recording is not None
        return round(dataset.dicf.tau[self.lag.value] / dataset.dicf.recording.frame_interval)

    def plot_options(self) -> dict[str, Any] | None:
        return None if self.plane is None else {"which": "plane", "plane": self.plane}

    def _movie(self) -> Input | None:
        """Return the movie on show, if it is at hand and is what the DICF was made from."""
        sample, movie = self.session.sample, self.session.movie
        usable = sample and movie and movie.has_movie and sample.has_dicf(movie)
        return movie if usable and not self.preview() else None

    def _ask(self, dataset: Dataset) -> None:
        movie, settings = self._movie(), dataset.dicf.settings or DICFSettings()
        asked = (dataset, self.lag.value, movie is None)
        if asked == self._asked:
            return
        self._asked, self.plane = asked, None
        self._looking.cancel()
        if movie is None:
            self.about.say("The 2D DICF needs the movie, and its DICF up to date.", "hint")
            return
        lag = self._frames_apart(dataset)

        def compute(task: Task) -> tuple[Plane, Sketch]:
            plane = compute_plane(movie.open(), lag, settings, task.job)
            return plane, plane_map(plane)

        self.about.say("Computing…", "hint")
        self._looking.start(Task("The 2D DICF", compute, self._arrive))

    def _arrive(self, found: tuple[Plane, Sketch]) -> None:
        self.plane, self._map = found
        self.about.say(f"Mean of {found[0].pairs} frame pairs. {_ABOUT}", "hint")
        self.refresh()

    def draw(self) -> None:
        dataset, ring = self.introduce()
        with self.lag.changed.blocked():
            self.lag.max = len(dataset.dicf.tau) - 1
        self._lag_label.setText(f"Lag τ = {dataset.dicf.tau[self.lag.value]:.3g} s")
        self.lag.enabled = self.difference.enabled = self._movie() is not None
        self._ask(dataset)
        sketch = Sketch() if self.plane is None else replace(self._map, marks=[])
        if sketch.colour_map:
            angle, k = np.linspace(0, 2 * np.pi, 121), dataset.dicf.k[ring]
            sketch.add("line", k * np.cos(angle), k * np.sin(angle), ON_A_MAP, size=THICK)
        self.plot.paint(sketch, self.session.theme, dataset)

    def _add_difference(self) -> None:
        dataset, movie = self.dataset(), self._movie()
        with self.session.reporting():
            if dataset is not None and movie is not None:
                parts = (self._layers.place(movie), self._frames_apart(dataset))
                self.session.files.enqueue(
                    Task(
                        "Subtracting",
                        lambda _: difference_layer(movie.open(), *parts),
                        lambda data: self._layers.add_overlay(movie, data),
                    )
                )
