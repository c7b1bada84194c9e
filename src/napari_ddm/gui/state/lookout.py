"""Notices what other programs do to the movies and the saved results while the window is open."""

from functools import partial
from pathlib import Path

from qtpy.QtCore import QTimer

from napari_ddm.experiment.workspace import Workspace
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.workers.runner import Task
from napari_ddm.live.sources.arrivals import Mark, mark_of

_EVERY_MS = 3000


class Lookout:
    """Looks often at the files' sizes and dates, and at their content when the user comes back."""

    def __init__(self, session: Session) -> None:
        self._session, self._runner = session, session.new_runner()
        self._marks: dict[Path, Mark] = {}
        self._timer = QTimer(session.owner)
        self._timer.timeout.connect(self.look)

    def keep(self, keeping: bool) -> None:
        """Start or stop."""
        self._timer.start(_EVERY_MS) if keeping else self._timer.stop()

    def look(self, closely: bool = False) -> None:
        """Look in a worker. Only `closely` shows a frame that was replaced within a folder."""
        experiment = self._session.experiment
        if self._timer.isActive() and (experiment.samples or experiment.save_error):
            start = self._runner.supersede if closely else self._runner.start
            look = partial(self._look, experiment, closely)
            # Or Python's settings, which linger after a task, would be borrowed nearly for good.
            start(Task("Looking", look, lambda _: self._runner.release()))

    def _look(self, experiment: Workspace, closely: bool, task: Task) -> None:
        files = {s.id: [x.paths[0] for x in s.inputs if x.paths] for s in experiment.samples}
        marks = {path: mark_of(path) for path in {path for own in files.values() for path in own}}
        changed = {path for path in marks if closely or marks[path] != self._marks.get(path, ())}
        experiment.inspect([key for key, own in files.items() if changed & {*own}], task.job)
        self._marks = marks
        experiment.check_saved()
