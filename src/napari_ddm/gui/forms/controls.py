"""The side panel: three steps from movie to fit, with the running job's progress below them."""

from collections.abc import Callable, Sequence
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFrame, QProgressBar, QScrollArea, QTabWidget, QWidget

from napari_ddm.gui.context import Context
from napari_ddm.gui.forms.batch import BatchForm
from napari_ddm.gui.forms.dicf import DICFForm
from napari_ddm.gui.forms.fit import FitForm
from napari_ddm.gui.forms.movie import MovieForm
from napari_ddm.gui.forms.scan import ScanForm
from napari_ddm.gui.forms.simulation import SimulationForm
from napari_ddm.gui.widgets.fields import Note, boxed, button, column, plain_tip, row


class Status(QWidget):
    """The running job with its Cancel button, and the last thing that went wrong or right."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._jobs, self._title = context.jobs, ""
        self.message, self.stage, self.bar = Note(), Note(), QProgressBar()
        self.cancel = button("Cancel", "Stop the job. Earlier results are kept.", self._cancel)
        self._progress = boxed(row((self.bar, 1), self.cancel))
        self.setLayout(column(self.message, self.stage, self._progress))
        self._jobs.changed.connect(self._follow)
        self._jobs.progressed.connect(self._follow)
        for runner in (context.jobs, context.writing, context.trying):
            runner.failed.connect(self._fail)
        context.session.said.connect(self._say)
        self._follow()

    def _follow(self) -> None:
        task = self._jobs.task
        self._progress.setVisible(task is not None)
        if task is None:
            self.stage.say("")
        else:
            if not self._title:
                self._say("", False)
            fraction, stage = task.state
            self.stage.say(f"{task.title}: {stage.lower()}…" if stage else f"{task.title}…")
            self.bar.setValue(round(100 * fraction))
        self._title = "" if task is None else task.title

    def _cancel(self) -> None:
        if title := self._title:
            self._jobs.cancel()
            self._say(f"{title} was cancelled.", False)

    def _say(self, text: str, problem: bool) -> None:
        self.message.say(text, "warning" if problem else "hint")
        self.message.setToolTip("")

    def _fail(self, text: str, details: str) -> None:
        self._say(text, True)
        self.message.setToolTip(plain_tip(details))


class Controls(QWidget):
    """The main path on the first tab, and the side paths on others."""

    def __init__(self, context: Context, open_files: Callable[[Sequence[Path]], None]) -> None:
        super().__init__()
        self.status, self.tabs = Status(context), QTabWidget()
        self.movie = MovieForm(context, open_files)
        self.dicf = DICFForm(context, self.movie)
        self.fit = FitForm(context)
        self.simulation = SimulationForm(context, lambda: self.tabs.setCurrentIndex(0))
        self.scan = ScanForm(context, self.movie, self.dicf, self.fit)
        self.batch = BatchForm(context, self.movie, self.dicf, self.fit)
        steps = {"1  Movie": self.movie, "2  DICF": self.dicf, "3  Fit": self.fit}
        path = [part for title, step in steps.items() for part in (Note(title, "heading"), step)]
        for title, tip, parts in (
            ("Analyse", "From a movie to its parameters.", path),
            ("Simulate", "Make a movie whose truth is known.", [self.simulation]),
            ("Scan", "Fit by k, over time, over space or by direction.", [self.scan]),
            ("Batch", "Apply these settings to many movies.", [self.batch]),
        ):
            layout, page = column(*parts, None), QScrollArea()
            layout.setContentsMargins(4, 4, 4, 4)
            page.setWidget(boxed(layout))
            page.setWidgetResizable(True)
            page.setFrameShape(QFrame.Shape.NoFrame)
            page.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
            self.tabs.setTabToolTip(self.tabs.addTab(page, title), tip)
        self.setLayout(column((self.tabs, 1), self.status))
        self.setContentsMargins(0, 3, 2, 0)
        self._jobs = context.jobs
        self._jobs.changed.connect(self._enable)
        context.session.datasets_changed.connect(self._enable)
        self._session = context.session
        self._enable()

    def _enable(self) -> None:
        idle = not self._jobs.busy
        for start in (self.dicf.run, self.simulation.run, self.scan.run):
            start.enabled = idle
        for start in (self.fit.run, self.fit.compare):
            start.enabled = idle and bool(self._session.datasets)
