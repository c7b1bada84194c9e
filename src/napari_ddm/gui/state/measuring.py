"""Starts the experiment's long jobs in a worker, and turns to their results as they come."""

from collections.abc import Sequence
from functools import partial

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.experiment.sample import Sample, State
from napari_ddm.experiment.stored_result import ScanPlan
from napari_ddm.gui.state.datasets import Dataset
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.workers.runner import Task

NO_SAMPLE = "No movie is chosen. Add one, or click one in the layer list or the table of samples."


def _chosen(session: Session) -> Sample:
    if session.mistake:
        raise DDMError(session.mistake)
    if session.sample is None:
        raise DDMError(NO_SAMPLE)
    return session.sample


def measure(session: Session, ids: Sequence[str], until: str = "ranges") -> None:
    """Compute what these samples lack, as the user has asked."""
    if session.mistake:
        raise DDMError(session.mistake)
    if not ids:
        raise DDMError(NO_SAMPLE)
    if len(ids) == 1:
        session.select(ids)
    session.show_tab("samples" if len(ids) > 1 else "dicf" if until == "dicf" else "result")
    measure_quietly(session, ids, until)


def measure_quietly(session: Session, ids: Sequence[str], until: str = "ranges") -> None:
    """Compute what these samples lack, after the running job and without turning to a tab."""
    experiment = session.experiment
    before = [each.results for each in filter(None, map(experiment.get, ids))]

    def work(task: Task) -> None:
        def preview(sample_id: str, dicf: DICF) -> None:
            task.post(partial(session.show_preview, (sample_id, Dataset.of(dicf))))

        experiment.measure(ids, task.job, until=until, preview=preview if len(ids) == 1 else None)

    def report(_: None) -> None:
        samples = list(filter(None, map(experiment.get, ids)))
        left = [
            each
            for each in samples
            if each.state in (State.NEEDS_INPUT, State.FAILED)
            or (until != "dicf" and each.obsolete)
        ]
        if len(samples) == 1 and left:
            session.say(left[0].problem, True)
        elif left:
            done = f"Measured {len(samples) - len(left)} of {len(samples)} samples."
            name, problem = left[0].name, left[0].problem
            session.say(f"{done} {problem if name in problem else f'{name}: {problem}'}", True)
        elif len(samples) > 1:
            session.say(f"All {len(samples)} samples are measured.")
            session.all_measured.emit()
        elif samples and [samples[0].results] == before:
            session.say(f"{samples[0].name} is up to date.")

    session.jobs.enqueue(Task("Measuring", work, report))


def compare(session: Session, models: Sequence[str]) -> None:
    """Fit `models` to the sample on show."""
    experiment, sample = session.experiment, _chosen(session)
    session.jobs.start(
        Task(
            "Comparing models",
            lambda task: experiment.compare(sample.id, models, task.job),
            lambda _: _turn(session, sample, "models"),
        )
    )


def scan(session: Session, kind: str, model: str | None, options: dict[str, object]) -> None:
    """Scan the movie on show, with its sample's settings."""
    experiment, sample = session.experiment, _chosen(session)
    if session.movie is None:
        raise DDMError(f"{sample.name} is a saved scan, without its movie. Add the movie.")
    plan = ScanPlan(kind, session.movie.id, model, options)
    session.jobs.start(
        Task(
            "Scanning",
            lambda task: experiment.scan(sample.id, plan, task.job),
            lambda _: _turn(session, sample, "scan"),
        )
    )


def _turn(session: Session, sample: Sample, tab: str) -> None:
    """Show a result that has arrived, unless the user has gone on to another sample."""
    session.catch_up()
    if session.ids[:1] == (sample.id,):
        session.show_tab(tab)
        if tab == "scan":
            session.scanned.emit()
    else:
        session.say(f"The result for {sample.name} is ready. Select that sample to see it.")
