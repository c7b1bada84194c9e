"""Turns files, results and simulations into samples, and opens whole experiments."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.opening import open_samples, sample_of_result
from napari_ddm.experiment.sources.sheets.sheet import is_sheet
from napari_ddm.experiment.storage.batch_folder import is_batch_output
from napari_ddm.experiment.storage.saving import SUFFIX
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.export.netcdf import SUFFIX as RESULT_SUFFIX
from napari_ddm.export.netcdf import is_result_file, load
from napari_ddm.gui.state.measuring import measure, measure_quietly
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.settings import with_preset
from napari_ddm.gui.widgets import dialogs
from napari_ddm.gui.workers.runner import Task
from napari_ddm.importing.questions import IncompleteFileError
from napari_ddm.simulation.demo import demo_movies

OPENING = "Opening"


def open_paths(session: Session, paths: Sequence[Path], measure: bool = False) -> None:
    """Add the samples in files and folders. Select them, or `measure` them in the background."""
    paths = [Path(path) for path in paths]
    if paths and not measure:
        session.remembered.folder = paths[0].absolute().parent
    for path in [
        each for each in paths if each.name.lower().endswith(SUFFIX) or is_batch_output(each)
    ]:
        paths.remove(path)
        open_experiment(session, path)
    recipe = session.recipe
    # Of all finished DICFs, only PyDDM's keep the plane of k from which the axes can be cut.
    for path in [x for x in paths if x.suffix == ".nc" and not x.name.endswith(RESULT_SUFFIX)]:
        if recipe.dicf.mask_axes and not measure:
            paths.remove(path)
            _open_foreign(session, path, {"mask_axes": "true"})
    if not paths:
        return

    notes, sheets = list[str](), list[Path]()
    here = [x.paths[0] for s in session.experiment.samples for x in s.inputs if len(x.paths) == 1]

    def read(task: Task) -> list[Sample]:
        samples = []
        sheets.extend(filter(is_sheet, paths))
        for sample in open_samples(paths, recipe, task.job, notes.append, [*dict.fromkeys(here)]):
            if not measure and (path := _incomplete(sample)):
                task.post(partial(_open_foreign, session, path, {}))
            else:
                samples.append(sample)
        return samples

    def add(samples: list[Sample]) -> Iterator[None]:
        if sheets:
            session.select(ids := session.experiment.describe(samples, recipe))
            session.inspect(ids)
        else:
            ids = session.add(samples, select=not measure)
        if notes:
            session.say(" ".join(notes), True)
        if measure:
            measure_quietly(session, ids)
        elif samples:
            yield
            session.show_tab(_first_tab(samples[0]) if len(samples) == 1 else "samples")

    session.files.enqueue(Task(OPENING, read, add))


def _incomplete(sample: Sample) -> Path | None:
    """Return the file of a sample, if it is another program's and lacks what the user can say."""
    for movie in sample.inputs[:1]:
        if movie.problem and len(movie.paths) == 1 and is_result_file(movie.paths[0]):
            with suppress(DDMError):
                return movie.paths[0] if isinstance(_load(movie.paths[0], {}), Exception) else None
    return None


def _load(path: Path, answers: dict[str, str]) -> Any:
    try:
        return load(path, **answers)
    except IncompleteFileError as error:
        return error


def _open_foreign(session: Session, path: Path, answers: dict[str, str]) -> None:
    """Ask for what the file lacks, until it opens or the user gives up."""

    def take(found: Any) -> None:
        if not isinstance(found, IncompleteFileError):
            sample = sample_of_result(found)
            if isinstance(found, DICF):
                sample = replace(sample, recipe=replace(session.recipe, dicf=sample.recipe.dicf))
            session.add([sample])
            session.show_tab("dicf")
            return
        if (
            given := dialogs.ask_questions(session.window, found.lack, found.questions)
        ) is not None:
            _open_foreign(session, path, answers | given)

    session.files.enqueue(Task(f"Opening {path.name}", lambda _: _load(path, answers), take))


def _first_tab(sample: Sample) -> str:
    if sample.fit or sample.scans:
        return "result" if sample.fit else "scan"
    return "dicf" if sample.inputs[0].stored else "samples"


def may_leave(session: Session) -> bool:
    """Return whether the experiment is safe to put aside, or the user does not mind."""
    experiment = session.experiment
    experiment.flush()
    if not experiment.is_at_risk:
        return True
    question = f"{experiment.save_error}\n\nLeave it anyway, and lose what is not saved?"
    return dialogs.confirm(session.window, question)


def switch(session: Session, experiment: Workspace) -> None:
    """Put the present experiment aside for another."""
    session.jobs.cancel()
    (left := session.experiment).close()
    for first in experiment.samples[:1]:  # movies that are added to it are of the same organism
        session.recipe = with_preset(session.recipe, first.recipe.fit.preset)
    session.use(experiment)
    session.show_tab("samples")
    if experiment.path is not None and experiment.path.exists():
        session.remembered.note_experiment(experiment.path)
    if experiment.is_in_use():
        session.say("Another window or a command is writing to this. An edit makes a copy.", True)
    elif left.is_untitled and left.path is not None and left.path.exists():
        session.say("The samples that were here are kept, and listed under Open.")


def open_experiment(session: Session, path: Path) -> None:
    """Work on a saved experiment in place of the present one."""
    if may_leave(session):
        task = Task(
            f"Opening {path.name}",
            lambda task: Workspace.open(path, task.job),
            partial(switch, session),
        )
        session.files.enqueue(task)


def run_demo(session: Session) -> None:
    """Simulate one sample at two magnifications, and measure it."""

    def simulate(_: Task) -> Sample:
        inputs = [Input.of(movie).inspected() for movie in demo_movies()]
        return Sample.of(inputs, name="simulated cells")

    session.jobs.enqueue(
        Task("Simulating", simulate, lambda sample: measure(session, session.add([sample])))
    )
