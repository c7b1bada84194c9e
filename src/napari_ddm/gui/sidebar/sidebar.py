"""The side panel: the toolbar, the main path or a side path, and the running job below."""

from functools import partial

from qtpy.QtWidgets import QProgressBar, QPushButton, QStackedWidget, QWidget

from napari_ddm.gui.sidebar.adding import Drops
from napari_ddm.gui.sidebar.measure import MeasurePage
from napari_ddm.gui.sidebar.planner import PlanForm
from napari_ddm.gui.sidebar.simulation import SimulationForm
from napari_ddm.gui.sidebar.toolbar import Toolbar
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.opening import OPENING
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.workers.runner import Runner, Task


class Status(QWidget):
    """What is not saved, the last thing that went wrong or right, and the running job."""

    def __init__(self, session: Session, buttons: QWidget) -> None:
        super().__init__()
        self._session, self._runners = session, (session.jobs, session.files, session.writing)
        self._task: Task | None = None
        self.message, self.stage, self.bar = fields.Note(), fields.Note(" "), QProgressBar()
        self.stage.setWordWrap(False)
        self.cancel = fields.button("Cancel", "Stop. Finished results are kept.", self._cancel)
        self._progress = fields.boxed(
            fields.column(self.stage, fields.row((self.bar, 1), self.cancel))
        )
        policy = self._progress.sizePolicy()
        policy.setRetainSizeWhenHidden(True)  # or the buttons would move under the pointer
        self._progress.setSizePolicy(policy)
        self.unsaved = fields.Note(role="warning")
        layout = fields.column(self.unsaved, self.message, buttons, self._progress)
        layout.setContentsMargins(4, 0, 4, 0)
        self.setLayout(layout)
        for runner in self._runners:
            runner.changed.connect(self._follow)
            runner.progressed.connect(self._follow)
        session.said.connect(self._say)
        session.samples_changed.connect(self._warn_of_saving)
        self._follow()

    def _warn_of_saving(self) -> None:
        experiment = self._session.experiment
        self.unsaved.say(experiment.save_error or experiment.save_notice)

    def _running(self) -> Runner | None:
        return next((runner for runner in self._runners if runner.busy), None)

    def _follow(self) -> None:
        runner = self._running()
        task = runner.task if runner else None
        self._progress.setVisible(task is not None)
        self.cancel.enabled = runner is not self._session.writing
        if task is not None:
            if self._task is None:
                self._say("", False)
            fraction, stage = task.state
            experiment, stage = self._session.experiment, stage or task.title
            sample = (
                experiment.get(experiment.measuring) if task is self._session.jobs.task else None
            )
            if sample is not None and sample.name not in stage:
                stage = f"{stage}: {sample.name}"
            self.stage.setText(f"{stage}…")
            self.bar.setValue(round(100 * fraction))
        self._task = task

    def _cancel(self) -> None:
        if (runner := self._running()) and (task := runner.task):
            runner.cancel()
            self._say(f"{task.title} was cancelled.", False)

    def _say(self, text: str, problem: bool, details: str = "") -> None:
        self.message.say(text, "warning" if problem else "hint")
        self.message.setToolTip(fields.plain_tip(details))


class Sidebar(QWidget):
    """A source of movies, or the planner, takes the main path's place until the user goes back."""

    def __init__(self, session: Session, layers: LayerList) -> None:
        super().__init__()
        self._session, self._pages = session, QStackedWidget()
        self.toolbar, self.measure = Toolbar(session), MeasurePage(session, layers)
        self.simulation = SimulationForm(session, partial(self.turn_to, "measure"))
        self.planner = PlanForm(session)
        self._live_layout = fields.column()
        self.status = Status(session, self.measure.footer)
        self.back = fields.button("‹ Back", "To the movies.", partial(self.turn_to, "measure"))
        self._title = fields.Note(role="title")
        self._header = fields.boxed(fields.row(self.back, (self._title, 1)))
        self._header.setContentsMargins(4, 4, 4, 0)
        self._side_paths = {
            "simulate": ("Simulate a movie", fields.scrolling(self.simulation)),
            "live": ("Measure while the camera runs", fields.boxed(self._live_layout)),
            "plan": ("Find out what to record", fields.scrolling(self.planner)),
        }
        for page in (self.measure, *(page for _, page in self._side_paths.values())):
            self._pages.addWidget(page)
        self.setLayout(fields.column(self.toolbar, self._header, (self._pages, 1), self.status))
        self.setContentsMargins(0, 3, 2, 0)
        Drops(session, self)
        session.form_wanted.connect(self.turn_to)
        session.jobs.changed.connect(self._enable)
        session.files.changed.connect(self._enable)
        session.samples_changed.connect(self._enable)
        self.turn_to("measure")

    def turn_to(self, key: str) -> None:
        """Show "measure", "simulate", "live" or "plan", or for "scan" that fold."""
        title, page = self._side_paths.get(key, ("", self.measure))
        self._pages.setFocus()  # a button that is hidden would pass it to the sample's name
        self._pages.setCurrentWidget(page)
        self._title.say(title)
        self._header.setVisible(bool(title))
        if key == "scan":
            self.measure.scan.unfold()
        elif key == "plan":
            self.planner.start_from(self._session.sample)
        self._enable()

    def add_live(self, form: QWidget) -> None:
        """Fill the camera's page, which is done only when it is first opened."""
        self._live_layout.addWidget(fields.scrolling(form))

    def _enable(self) -> None:
        session, page = self._session, self.measure
        idle = not session.jobs.busy
        if (
            not idle
            and isinstance(pressed := self.focusWidget(), QPushButton)
            and pressed.hasFocus()
        ):
            self._pages.setFocus()  # a disabled button would pass it to napari's time slider
        page.footer.setVisible(self._pages.currentWidget() is page)
        for start in (page.run, page.dicf.run, page.comparison.run, page.scan.run):
            start.enabled = idle and bool(session.ids)
        page.run_all.enabled = idle and bool(session.experiment.samples)
        page.adding.demo.enabled = self.simulation.run.enabled = self.planner.run.enabled = idle
        # Until the new movies are there, a choice that is meant for them would go to the last ones.
        task = session.files.task
        page.preset.setEnabled(task is None or task.title != OPENING)
