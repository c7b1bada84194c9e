"""Runs functions in threads, one after another, so that Cancel is immediate.

The threads are Python's own and never touch Qt, whose global pool belongs to napari.
"""

import atexit
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from typing import Any

from qtpy.QtCore import QEvent, QObject, QTimer, Signal

from napari_ddm.errors import Cancelled, DDMError
from napari_ddm.gui.workers.interpreter import INTERPRETER
from napari_ddm.jobs import Job

_POLL_MS = 10
# Between two reports of progress, and between two steps of a result: enough to paint.
_PAUSE_S = 0.05
_EXIT_WAIT_S = 60


@dataclass(eq=False)
class Task:
    """A function for a worker, and what to do with its result on the GUI's thread.

    If `done` is a generator, the event loop gets a turn at each `yield`.
    """

    title: str
    work: Callable[["Task"], Any]
    done: Callable[[Any], object] | None = None
    cancel: threading.Event = field(default_factory=threading.Event)
    state: tuple[float, str] = (0.0, "")
    posted: deque[Callable[[], object]] = field(default_factory=deque)
    outcome: tuple[Any, Exception | None] | None = None
    steps: Iterator[None] | None = None

    @property
    def job(self) -> Job:
        """The link that core functions report to."""
        return Job(lambda *state: setattr(self, "state", state), self.cancel)

    def post(self, action: Callable[[], object]) -> None:
        """From the worker, have `action` run on the GUI's thread unless the task is abandoned."""
        self.posted.append(action)


RUNNING: dict[Task, threading.Thread] = {}
"""The tasks whose workers have not ended, abandoned ones included."""


def _work(task: Task) -> None:
    try:
        task.job.check()
        task.outcome = (task.work(task), None)
    except Exception as error:
        task.outcome = (None, error)
    finally:
        INTERPRETER.give_back(task)
        del RUNNING[task]


def _end_workers() -> None:
    """Python must not be torn down under a worker."""
    running, deadline = RUNNING.copy(), time.monotonic() + _EXIT_WAIT_S
    for task in running:
        task.cancel.set()
    for thread in running.values():
        thread.join(max(0.0, deadline - time.monotonic()))


# Before `atexit` starts, which skips what a worker registers meanwhile: h5py then crashes Python.
getattr(threading, "_register_atexit", atexit.register)(_end_workers)


def explain(title: str, error: Exception) -> tuple[str, str]:
    """Return a sentence about `error` for the user, and details for a bug report."""
    if isinstance(error, DDMError):
        return str(error), ""
    if isinstance(error, MemoryError):
        return f"{title} ran out of memory. Lower the memory budget, or close other programs.", ""
    return (
        f"{title} failed unexpectedly ({type(error).__name__}: {error}). Earlier results are kept.",
        "".join(traceback.format_exception(error)),
    )


class Runner(QObject):
    """One task at a time. A cancelled task is abandoned at once, even if numba is compiling."""

    changed = Signal()
    progressed = Signal()
    failed = Signal(str, str)

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.task: Task | None = None
        self._waiting: deque[Task] = deque()
        self._started: list[Task] = []
        self._paused_until = 0.0
        self._timer = QTimer(self)
        self._timer.setInterval(_POLL_MS)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        """Whether a task is running."""
        return self.task is not None

    def start(self, task: Task) -> None:
        """Run `task` unless another is running, as on the second half of a double click."""
        if not self.busy:
            self.enqueue(task)

    def enqueue(self, task: Task) -> None:
        """Run `task` after all earlier ones."""
        self._waiting.append(task)
        if not self.busy:
            self._next()

    def supersede(self, task: Task) -> None:
        """Run `task` next, in place of any that wait."""
        self._waiting.clear()
        self.enqueue(task)

    def cancel(self) -> None:
        """Take what the running task has posted, abandon all tasks, and tell the listeners."""
        self._deliver()
        self._abandon()
        self._next()

    def close(self) -> None:
        """Abandon all tasks in silence. Safe after Qt has deleted this object."""
        self._abandon()
        self.release()

    def release(self) -> None:
        """Give Python's settings back now, rather than after the workers have ended."""
        while self._started:
            INTERPRETER.give_back(self._started.pop())
        INTERPRETER.restore()

    def _abandon(self) -> None:
        self._waiting.clear()
        if self.task is not None:
            self.task.cancel.set()
        self.task = None

    def _next(self) -> None:
        self.task = task = self._waiting.popleft() if self._waiting else None
        self._started = [each for each in self._started if each in RUNNING]
        if task is None:
            self._timer.stop()
        else:
            self._started.append(task)
            INTERPRETER.borrow(task)
            RUNNING[task] = thread = threading.Thread(
                target=_work, args=(task,), name=f"ddm: {task.title}", daemon=True
            )
            thread.start()
            self._timer.start()
        self.changed.emit()

    def _poll(self) -> None:
        if (task := self.task) is None:
            self._timer.stop()
            return
        self._deliver()
        if task.outcome is not None and task is self.task:
            outcome, task.outcome = task.outcome, None
            self._step(task, self._conclude(task, *outcome))
        elif time.monotonic() >= self._paused_until:
            INTERPRETER.collect()
            if task.steps is not None and task is self.task:
                self._step(task, task.steps)
            self.progressed.emit()
        else:
            return
        self._paused_until = time.monotonic() + _PAUSE_S

    def _deliver(self) -> None:
        while self.task is not None and self.task.posted:
            self.task.posted.popleft()()

    def _conclude(self, task: Task, value: Any, error: Exception | None) -> Iterator[None]:
        self._deliver()
        if error is not None:
            raise error
        if task.done is not None and isinstance(steps := task.done(value), Generator):
            yield from steps

    def _step(self, task: Task, steps: Iterator[None]) -> None:
        try:
            task.steps = None  # in case this step runs the event loop
            next(steps)
            task.steps = steps
        except Exception as error:
            if task is self.task:
                self._next()
            if not isinstance(error, StopIteration | Cancelled):
                self.failed.emit(*explain(task.title, error))


def window_ends(window: Any, event: Any) -> bool:
    """Return whether `event` closes a window, rather than minimising it or asking whether to."""
    if event.type() == QEvent.Type.Hide:
        return not event.spontaneous()
    return event.type() == QEvent.Type.Close and not window.isVisible()
