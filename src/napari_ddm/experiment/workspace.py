"""Long work on a list of samples. Every route to many samples goes through `Workspace.measure`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import Cancelled
from napari_ddm.experiment.measuring import Change, SampleWork, explain, steps_until
from napari_ddm.experiment.running import Run
from napari_ddm.experiment.sample import STEPS, Sample
from napari_ddm.experiment.sample_list import Ids, SampleList
from napari_ddm.experiment.stored_result import ScanPlan
from napari_ddm.jobs import Job
from napari_ddm.movie.sharing import sharing_files

# The progress bar is shared among the samples that have work to do; the others only get a look.
_WEIGHT_OF_A_LOOK = 0.01


@dataclass(frozen=True)
class Hooks:
    """What a client does around each sample. An error in either stops the whole run.

    Attributes:
        before: Is given the sample that is about to be measured.
        after: Is given it with its findings, and why it failed, or "" if it did not.
    """

    before: Callable[[Sample], None] = lambda sample: None
    after: Callable[[Sample, str], None] = lambda sample, failure: None


class Workspace(SampleList):
    """Samples that can be measured, while they are edited and saved.

    The panel, `batch`, the watcher and the public `Experiment` each work on one.

    Attributes:
        measuring: The id of the sample that `measure` is working on.
        waiting: The ids that it has yet to reach.
    """

    measuring: str | None = None
    waiting: tuple[str, ...] = ()

    @sharing_files()
    def inspect(self, ids: Ids | None = None, job: Job | None = None) -> None:
        """Read the headers of the samples' movies, and notice files that have changed or gone."""
        ids = self._ids(ids)
        for done, sample_id in enumerate(ids):
            if (sample := self.get(sample_id)) is not None:
                (job or Job()).report(done / len(ids), f"Opening {sample.name}")
                SampleWork(sample, observe=partial(self._observe, sample_id)).inspect()

    @sharing_files()
    def measure(
        self,
        ids: Ids | None = None,
        job: Job | None = None,
        until: str = STEPS[-1],
        preview: Callable[[str, DICF], None] | None = None,
        hooks: Hooks | None = None,
    ) -> None:
        """Do what the samples lack, by default all. One that fails says why, and stops nothing."""
        ids, wanted, hooks = self._ids(ids), set(steps_until(until)), hooks or Hooks()
        due = {s.id: s for s in map(self.get, ids) if s and (wanted & {*s.lacks} or s.obsolete)}
        with self._running("measure", [*due.values()], job) as run:
            weights = {key: 1.0 if key in due else _WEIGHT_OF_A_LOOK for key in ids}
            with self._queue(weights, run.job) as queue:
                for sample, part in queue:
                    hooks.before(sample)
                    work = self._work_on(sample, run, preview and partial(preview, sample.id))
                    failure = self._attempt(work, run, part, until)
                    if (measured := self.get(sample.id)) is not None:
                        hooks.after(measured, failure)

    def compare(
        self, sample_id: str, models: Sequence[str] | None = None, job: Job | None = None
    ) -> None:
        """Give a sample a comparison of models, by default the usual ones."""
        with self._running("compare models for", [sample := self[sample_id]], job) as run:
            self._work_on(sample, run).compare(models, run.job)

    def scan(self, sample_id: str, plan: ScanPlan, job: Job | None = None) -> None:
        """Give a sample a scan, which comes last in its `scans`."""
        with self._running("scan", [sample := self[sample_id]], job) as run:
            self._work_on(sample, run).scan(plan, run.job)

    def release(self, sample_id: str) -> None:
        """Close a sample's movies and free its saved results, so that any number fit in memory."""
        with self._lock:
            self.history.amend(sample_id, Sample.detached)
        for result in self[sample_id].results:
            result.release()

    @contextmanager
    def _queue(self, weights: dict[str, float], job: Job) -> Iterator[Iterator[tuple[Sample, Job]]]:
        """Give each sample in turn with its share of `job`, and keep `waiting` up to date."""

        def turns() -> Iterator[tuple[Sample, Job]]:
            start, total = 0.0, sum(weights.values())
            for sample_id, weight in weights.items():
                job.check()
                finished, self.measuring, self.waiting = self.measuring, sample_id, self.waiting[1:]
                self._tell(filter(None, [finished, sample_id]))
                if (sample := self.get(sample_id)) is not None:
                    yield sample, job.part(start / total, (start + weight) / total)
                start += weight

        self.waiting = tuple(weights)
        self._tell(weights)
        try:
            yield turns()
        finally:
            left, self.measuring, self.waiting = (self.measuring, *self.waiting), None, ()
            self._autosave.check()
            self._tell(filter(None, left))

    def _attempt(self, work: SampleWork, run: Run, job: Job, until: str) -> str:
        """Measure one sample, and return why that failed, or ""."""
        try:
            work.measure(job, until)
            if until == STEPS[-1]:
                work.restore(job.part(1, 1))
        except Cancelled:
            raise
        except Exception as error:  # whatever one movie does, the others must still be measured
            failure = explain(error), work.sample.fit_basis
            if (now := self.get(work.sample.id)) is not None and now.failure != failure:
                self._deliver(run, now.id, lambda sample: replace(sample, failure=failure))
            return failure[0]
        return ""

    def _observe(self, sample_id: str, change: Change) -> None:
        """Note what was seen of a sample's files, which holds whatever is undone."""
        with self._lock:
            self.history.amend(sample_id, change)
        if (store := self._autosave.store) is not None and store.is_writer:
            self._autosave.soon()
        self._tell([sample_id])

    def _deliver(self, run: Run, sample_id: str, change: Change) -> None:
        if (before := self.get(sample_id)) is None:
            return
        run.check()
        self._autosave.prepare(change(before))  # a result is on disk before anyone is told of it
        with self._lock:
            run.record(before, change)
        self._autosave.now()
        self._tell([sample_id])

    def _work_on(
        self, sample: Sample, run: Run, preview: Callable[[DICF], None] | None = None
    ) -> SampleWork:
        deliver, observe = partial(self._deliver, run, sample.id), partial(self._observe, sample.id)
        return SampleWork(sample, deliver, preview, observe)

    @contextmanager
    def _running(self, verb: str, due: Sequence[Sample], job: Job | None) -> Iterator[Run]:
        with self._lock:
            run = Run(self.history, verb, due, job or Job())
        self._tell([])
        try:
            yield run
        finally:
            with self._lock:
                run.end()
            self._tell([])
