"""Say what to record, before anything is recorded."""

from dataclasses import replace
from typing import Any

from qtpy.QtWidgets import QWidget

from napari_ddm.experiment.sample import Sample
from napari_ddm.fitting.advice import WANTED_ERROR
from napari_ddm.fitting.verdicts.determination import LARGEST_RELATIVE_ERROR
from napari_ddm.gui.sidebar.choices import preset_field
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.table import Table
from napari_ddm.gui.widgets.warnings import in_labels
from napari_ddm.gui.workers.runner import Task
from napari_ddm.planning.optics import as_in_a_lab
from napari_ddm.planning.plan import PLAN_SETTINGS, RecordingPlan, plan
from napari_ddm.settings import Setting, by_name
from napari_ddm.simulation.settings import SIMULATION_SETTINGS

_TYPED = by_name(
    pixel_size=Setting(
        "Pixel size",
        "The camera's pixel divided by the magnification.",
        unit="µm",
        per="pixel",
        default=1.3,
    ),
    rate=Setting("Frame rate", "Frames per second.", unit="fps", default=50.0),
    seconds=Setting("Length", "Of the movie.", unit="s", default=10.0),
    density=PLAN_SETTINGS["density"],
    depth_of_field=replace(
        SIMULATION_SETTINGS["depth_of_field"], help="The depth within which cells can be seen."
    ),
)


class PlanForm(QWidget):
    """Shows the errors to expect of a recording, and how long a wanted error takes."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.preset = preset_field(SIMULATION_SETTINGS["preset"], "Sample")
        self.preset.value = "e-coli"
        self.typed = {name: fields.setting_field(each) for name, each in _TYPED.items()}
        self.side = fields.setting_field(SIMULATION_SETTINGS["size"], help="Side of a frame.")
        self.wanted = fields.count_field(
            "Wanted error (%)",
            "Of the run time, or else of the speed or the diffusivity.",
            round(100 * WANTED_ERROR),
            1,
            round(100 * LARGEST_RELATIVE_ERROR),
        )
        self.run = fields.button("Plan", "Foresee the errors, in a few seconds.", self._run, True)
        self.advice, self.remarks, self.table = fields.Note(role=""), fields.Note(), Table()
        self.table.set_headings({"As planned": "", "Error": "It holds to a factor of two."})
        self.table.header.setStretchLastSection(True)
        asked = (self.preset, *self.typed.values(), self.side, self.wanted)
        self._form = fields.form(*asked)
        self.setLayout(fields.column(self._form, self.run, self.advice, self.table, self.remarks))
        for field in asked:
            field.changed.connect(self._forget)
        self._edits = 0
        self._taken: object = None
        self._forget()

    def start_from(self, sample: Sample | None) -> None:
        """Take the organism and the recording of a sample, unless those were taken last time."""
        if sample is None or not sample.inputs:
            return
        movie = sample.inputs[0]
        if (taken := (sample.id, sample.recipe.fit.preset, movie.calibration)) == self._taken:
            return
        self._taken = taken
        self.preset.value = sample.recipe.fit.preset or self.preset.value
        (size, interval), shape = movie.calibration, movie.header and movie.header.shape
        if size and interval and shape and any(shape):
            own = {"pixel_size": size, "rate": 1 / interval, "seconds": shape[0] * interval}
            for name, value in own.items():
                self.typed[name].value = f"{value:.4g}"
            self.side.value = min(max(min(shape[1:]), self.side.min), self.side.max)

    def _forget(self, _: object = None) -> None:
        self._edits += 1
        for part in (self.advice, self.table, self.remarks):
            part.hide()

    def _run(self) -> None:
        with self._session.reporting():
            typed = {name: _TYPED[name].read(field.value) for name, field in self.typed.items()}
            rate, seconds, edits = typed.pop("rate"), typed.pop("seconds"), self._edits
            options: dict[str, Any] = {
                "preset": self.preset.value or None,
                "frame_interval": 1 / rate,
                "frames": max(1, round(rate * seconds)),
                "size": self.side.value,
                "wanted": self.wanted.value / 100,
                **typed,
            }

            def work(task: Task) -> RecordingPlan:
                return plan(progress=task.job.report, cancel=task.cancel, **as_in_a_lab(options))

            def done(found: RecordingPlan) -> None:
                if edits == self._edits:
                    self._show(found)

            self._session.jobs.start(Task("Planning", work, done))

    def _show(self, found: RecordingPlan) -> None:
        self.advice.say(found.advice)
        with self.table.writing():
            self.table.setRowCount(len(errors := found.errors))
            for row, cells in enumerate(errors.items()):
                for column, text in enumerate(cells):
                    self.table.put(row, column, text)
        self.table.setFixedHeight(self.table.full_height())
        self.table.show()
        self.remarks.say("\n\n".join([found.assumptions, *map(in_labels, found.cautions)]))
