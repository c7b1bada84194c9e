"""The side panel's page for a camera."""

from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QWidget

from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.gui.live.choices import SourceChoices
from napari_ddm.gui.live.view import LiveView
from napari_ddm.gui.state.measuring import measure_quietly
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.workers.runner import Task
from napari_ddm.live.measurement import DEFAULT_LAST_S, LiveMeasurement
from napari_ddm.live.reading import DEFAULT_WANTED_ERROR
from napari_ddm.live.sources.simulator import SimulatedCamera
from napari_ddm.text.units import read_quantity


class LiveForm(QWidget):
    """Starts and stops a measurement, whose result becomes a sample."""

    def __init__(self, session: Session, view: LiveView) -> None:
        super().__init__()
        self._session, self._view = session, view
        self.runner = session.new_runner(reported=True)
        self.live: LiveMeasurement | None = None
        self.choices = SourceChoices(session)
        self.speed = fields.number_field(
            "Speed (µm/s)", "Of the simulated cells. Change it while they run.", 20, 0.5, 500, 1
        )
        self.last = fields.text_field(
            "Average over (s)",
            "A shorter time follows changes sooner, and a longer one has smaller errors. Leave it "
            "empty to use all frames. A change starts the average again.",
            "all frames",
        )
        self.last.value = f"{DEFAULT_LAST_S:g}"
        self.wanted = fields.number_field(
            "Wanted error (%)",
            "The results say how much longer to record for it.",
            100 * DEFAULT_WANTED_ERROR,
            0.1,
            50,
            1,
        )
        self.start = fields.button("Start", "Measure as the frames arrive.", self._start, main=True)
        self.stop = fields.button("Stop", "Stop, and keep the result as a sample.", self._stop)
        self.again = fields.button(
            "Average anew", "Forget the frames so far, such as after focusing.", self._restart
        )
        self._form = fields.form(self.speed, self.last, self.wanted)
        buttons = fields.row((self.start, 1), (self.stop, 1), self.again)
        self.setLayout(fields.column(self.choices, self._form, buttons))
        self.speed.native.setKeyboardTracking(False)
        self.speed.changed.connect(self._change_speed)
        self.last.native.editingFinished.connect(partial(self._restart, if_changed=True))
        self.wanted.changed.connect(self._pass_wanted)
        self.runner.changed.connect(self._enable)
        self._enable()

    def _enable(self) -> None:
        busy = self.runner.busy
        if self.focusWidget() in (self.start.native, self.stop.native):
            self.setFocus()  # a disabled button would pass it to napari
        self.choices.setEnabled(not busy)
        self.start.enabled, self.stop.enabled, self.again.enabled = not busy, busy, busy
        fields.show_row(self.speed, busy and self._camera() is not None)
        if not busy:
            self._view.finish()

    def _camera(self) -> SimulatedCamera | None:
        """Return the simulator, if it is the source and its cells swim."""
        source = self.live and self.live.source
        return source if isinstance(source, SimulatedCamera) and source.speed else None

    def _last(self) -> float | None:
        fields.mark_rejected(self.last.native, True)
        last = read_quantity("The time to average over", self.last.value, "s")
        fields.mark_rejected(self.last.native, False)
        return last

    def _start(self) -> None:
        session = self._session
        if self.runner.busy:
            return
        with session.reporting():
            recipe = self.choices.recipe()
            last = self._last()
            self.live = live = LiveMeasurement(self.choices.source(recipe), recipe, last)
            if (camera := self._camera()) and camera.speed:
                self.speed.value = camera.speed
            session.say("")
            self._view.follow(live)
            session.show_tab("live")
            self.runner.start(Task("The live measurement", partial(self._measure, live)))

    def _measure(self, live: LiveMeasurement, task: Task) -> None:
        """On the worker, so that the result is kept even if napari closes meanwhile."""
        outcome = live.run(
            task.job, lambda path: task.post(partial(self._add_movie, path, live.recipe))
        )
        experiment, sample = self._session.experiment, outcome.sample(live.recipe)
        if sample is not None:
            task.post(partial(self._kept, experiment.add([sample])[0], outcome.problem is None))
            experiment.flush()
        if outcome.problem is not None:
            raise outcome.problem

    def _kept(self, sample: Sample, say: bool) -> None:
        self._session.select([sample.id])
        measure_quietly(self._session, [sample.id])
        if say:
            self._session.say(f"The result is kept as the sample {sample.name}.")

    def _add_movie(self, path: Path, recipe: Recipe) -> None:
        session = self._session
        session.files.enqueue(
            Task(
                f"Opening {path.name}",
                lambda task: open_samples([path], recipe, task.job),
                lambda samples: measure_quietly(session, session.renew(samples)),
            )
        )

    def _stop(self) -> None:
        if self.live is not None:
            self.stop.enabled = False
            self.live.stop()

    def _restart(self, if_changed: bool = False) -> None:
        with self._session.reporting():
            last = self._last()
            if self.live and self.runner.busy and not (if_changed and last == self.live.last):
                self.live.restart(last)

    def _change_speed(self, speed: float) -> None:
        if camera := self._camera():
            camera.speed = speed

    def _pass_wanted(self, percent: float) -> None:
        self._view.wanted = percent / 100
        self._view.redraw()
