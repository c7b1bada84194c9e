"""Long work as one step of a history, whatever is edited or undone while it runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from napari_ddm.errors import Cancelled
from napari_ddm.experiment.history import History, named
from napari_ddm.experiment.sample import Sample
from napari_ddm.jobs import Job


class Run:
    """Gathers findings into a step, at the place where it began. The caller guards the history.

    If samples are `due` to change, the step is there from the start, so that Undo stops the work
    rather than take back the edit before it.

    Attributes:
        job: The caller's, which is also cancelled once the step is undone.
    """

    def __init__(self, history: History, verb: str, due: Sequence[Sample], job: Job) -> None:
        self._history, self._verb, self._progress = history, verb, job.progress
        self._step, self._has_step = history.present, False
        self._changed: dict[str, Sample] = {}
        self.job = replace(job, progress=self._report)
        if due:
            self._name_step(due)

    def check(self) -> None:
        """Raise `Cancelled` if it has been undone."""
        if self._step.is_undone:
            raise Cancelled

    def _report(self, fraction: float, stage: str) -> None:
        self.check()
        if self._progress is not None:
            self._progress(fraction, stage)

    def _name_step(self, samples: Sequence[Sample]) -> None:
        if not self._has_step:
            self._step = self._history.insert("", dict(self._step.samples), self._step)
        self._has_step, self._step.name = True, f"{self._verb} {named(samples)}"

    def record(self, sample: Sample, change: Callable[[Sample], Sample]) -> None:
        """Give a sample a finding, in this step and in all that have come since."""
        self.check()
        self._changed[sample.id] = sample
        self._name_step([*self._changed.values()])
        self._history.amend(sample.id, partial(_unless_late, change), self._step)

    def end(self) -> None:
        """Leave no step if nothing was found."""
        if self._has_step and not self._changed:
            self._history.drop(self._step)


def _unless_late(change: Callable[[Sample], Sample], sample: Sample) -> Sample:
    """Give a sample a finding, unless that is out of date there and would oust a current one."""
    new = change(sample)

    def is_loss(old: Any, found: Any) -> bool:
        return bool(old and old is not found and new.outdated(found) and not sample.outdated(old))

    pairs: list[Any] = [(sample.fit, new.fit), (sample.comparison, new.comparison)]
    pairs += [(a.stored, b.stored) for a, b in zip(sample.inputs, new.inputs, strict=True)]
    pairs += [(a, b) for a in sample.scans for b in new.scans if a.plan and a.plan == b.plan]
    return sample if any(is_loss(*pair) for pair in pairs) else new
