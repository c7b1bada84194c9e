"""Analyse many samples as one saved experiment, doing only what is missing or has changed."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from napari_ddm import __version__
from napari_ddm.batch.cluster import run_on_cluster
from napari_ddm.batch.resuming import EarlierRun
from napari_ddm.batch.summary import PLOT, SampleOutcome, write_summary
from napari_ddm.batch.task import SampleTask
from napari_ddm.errors import Cancelled, DDMError
from napari_ddm.experiment.measuring import obsolete_results
from napari_ddm.experiment.provenance import digest
from napari_ddm.experiment.publishing import export, subject
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.entry import Entry
from napari_ddm.experiment.sources.finding import check_apart, file_stem
from napari_ddm.experiment.sources.opening import recipe_of_entry, sample_of_entry, unreadable
from napari_ddm.experiment.storage.batch_folder import (
    EXPERIMENT,
    RESULTS_FOLDER,
    TABLE,
    is_batch_output,
)
from napari_ddm.experiment.storage.locking import TakenError
from napari_ddm.experiment.storage.output_folder import OutputFolder
from napari_ddm.experiment.storage.saving import Store, head_of
from napari_ddm.experiment.workspace import Hooks, Workspace
from napari_ddm.export.atomic import copy_file, prepare_folder
from napari_ddm.export.netcdf import SUFFIX
from napari_ddm.jobs import Job
from napari_ddm.messages.message import Mention, Message, sentences
from napari_ddm.movie.sharing import sharing_files

_INTERRUPTED = "The batch was killed, or crashed, while it measured this sample. Measure it again."
_WRITTEN = (TABLE, PLOT, "groups.csv", "groups-*", f"{RESULTS_FOLDER}/*.html")


@dataclass(frozen=True)
class Further:
    """More to `write` beside the summary, and those of its `files` that are known beforehand."""

    files: Sequence[Path] = ()
    write: Callable[[list[SampleOutcome], OutputFolder], None] = lambda outcomes, folder: None


_NOTHING = Further()


@sharing_files()
def run_batch(
    entries: Sequence[Entry],
    recipe: Recipe,
    out: Path,
    job: Job,
    *,
    scheduler: str | None = None,
    reports: bool = False,
    overwrite: bool = False,
    announce: Callable[[SampleOutcome], None] = lambda outcome: None,
    wording: Callable[[str], str] = str,
    note: Callable[[str], None] = lambda sentence: None,
    further: Further = _NOTHING,
) -> list[SampleOutcome]:
    """Fit each sample, save each fit as it finishes, and write the summary into `out`.

    Args:
        scheduler: The address of a dask.distributed scheduler; None works on this computer.
        reports: Write an HTML report beside each result.
        overwrite: Move aside a summary that no batch wrote, or an experiment that can't be read.
        announce: Called with each outcome once it is known.
        wording: Gives the summary's messages the caller's own names for settings.
        note: Is told of each file that is moved aside.
    """
    for entry in {str(entry.settings): entry for entry in entries}.values():
        recipe_of_entry(entry, recipe).check_model()
    check_apart(out, (path for entry in entries for path in entry.paths))
    with OutputFolder(out, "batch", overwrite, note) as folder, ExitStack() as held:
        if is_batch_output(out):
            folder.adopt(_WRITTEN)
        folder.check(out / TABLE, out / PLOT, *further.files)
        store = Store(out / EXPERIMENT, by="batch")
        held.callback(store.lock.release)
        earlier = _earlier(store, folder, overwrite)
        if store.revision and head_of(store.path, "by") != store.by:
            # Beside it, where it finds its results and movies.
            copy_file(store.path, copy := out / f"edited-{store.revision[:6]}-{EXPERIMENT}")
            note(f"{EXPERIMENT} was edited in a window. That state of it is kept as {copy}.")
        batch = _Batch(entries, recipe, folder, store, earlier, reports, announce)
        prepare_folder(out / RESULTS_FOLDER)
        held.callback(_clear_away, folder)
        try:
            batch.run(scheduler, job)
        except (Cancelled, DDMError):
            if batch.has_new_results:
                with suppress(DDMError):
                    write_summary(batch.outcomes, earlier.movies, folder, wording)
            raise
        write_summary(batch.outcomes, earlier.movies, folder, wording)
        further.write(batch.outcomes, folder)
    return batch.outcomes


def _clear_away(folder: OutputFolder) -> None:
    """However the run has ended, leave nothing old beside a new summary."""
    if folder.is_current(folder.path / TABLE):
        with suppress(DDMError):
            folder.clear_away()


class _Batch:
    """Knows each entry by its place in `outcomes`."""

    def __init__(
        self,
        entries: Sequence[Entry],
        recipe: Recipe,
        out: OutputFolder,
        store: Store,
        earlier: EarlierRun,
        reports: bool,
        announce: Callable[[SampleOutcome], None],
    ) -> None:
        self._recipe, self._out, self._reports, self._announce = recipe, out, reports, announce
        self._store, self._earlier = store, earlier
        self._samples: dict[int, Sample] = {}
        self.outcomes = [SampleOutcome(each, self._bare(each, ""), "not run") for each in entries]
        self.has_new_results = False

    def _bare(self, entry: Entry, problem: str) -> Sample:
        return replace(unreadable(entry, problem), recipe=recipe_of_entry(entry, self._recipe))

    def _save(self) -> None:
        """Write the experiment, and free the results, so that any number of them fit in memory."""
        samples = [*self._samples.values(), *self._earlier.others]
        self._store.write(samples)
        for stored in (stored for sample in samples for stored in sample.results):
            stored.release()

    def run(self, scheduler: str | None, job: Job) -> None:
        """Give each entry its outcome."""
        left, job = self.take_stock(job.part(0, 0.01)), job.part(0.01, 1)
        if scheduler is None:
            self.run_here(left, job)
        elif left:
            tasks = [self.portable_task(place) for place in left]
            run_on_cluster(scheduler, tasks, job, lambda i, end: self.finish(left[i], end))

    def take_stock(self, job: Job) -> list[int]:
        """Collect the finished results, and return the places of the entries that are left."""
        left = []
        for place, outcome in enumerate(self.outcomes):
            job.report(place / len(self.outcomes), "Looking for finished results")
            try:
                sample = self._earlier.resumed(sample_of_entry(outcome.entry, self._recipe))
            except DDMError as error:
                self._samples[place] = self._bare(outcome.entry, error.message)
                self._fail(place, error.message)
                continue
            self._samples[place] = sample
            if any(stored.loaded for stored in sample.results):
                self._save()
            if gone := [x.gone for x in sample.inputs if x.missing and not sample.has_dicf(x)]:
                self._fail(place, sentences(gone))
            elif sample.lacks or obsolete_results(sample):
                left.append(place)
            else:
                self._publish(place, reused=True)
        self._save()
        # A movie that crashed the whole program must not keep a rerun from the others.
        return sorted(left, key=lambda place: _INTERRUPTED in (self._samples[place].failure or ()))

    def portable_task(self, place: int) -> SampleTask:
        """Return the work on an entry for a computer that can't read this one's results."""
        sample = self._samples[place]
        inputs = tuple(
            replace(each, stored=each.stored and each.stored.apart()) for each in sample.inputs
        )
        return SampleTask(replace(sample, inputs=inputs, fit=None, comparison=None, scans=()))

    def run_here(self, places: Sequence[int], job: Job) -> None:
        """Analyse the entries one by one, each on all cores."""
        place_of = {self._samples[place].id: place for place in places}
        workspace = Workspace(self._samples[place] for place in places)

        def before(sample: Sample) -> None:
            place = place_of[sample.id]
            # Only a crash leaves this in the file.
            self._samples[place] = replace(sample, failure=(_INTERRUPTED, sample.fit_basis))
            self._save()
            self._samples[place] = sample

        def after(sample: Sample, failure: str) -> None:
            place = place_of[sample.id]
            self._samples[place] = sample.detached()
            self.finish(place, failure or self._samples[place])
            workspace.release(sample.id)

        try:
            workspace.measure(job=job, hooks=Hooks(before, after))
        except Cancelled:
            self._save()
            raise

    def finish(self, place: int, end: Sample | str) -> None:
        """Keep an entry's results, or the reason why it has none."""
        sample = self._samples[place]
        if isinstance(end, str):
            self._samples[place] = replace(sample, failure=(end, sample.fit_basis))
            self._save()
            self._fail(place, end)
        else:
            self._samples[place] = replace(sample, inputs=end.inputs, fit=end.fit, failure=None)
            self._save()
            self._publish(place, reused=False)
            self.has_new_results = True

    def _fail(self, place: int, why: str) -> None:
        entry = self.outcomes[place].entry
        self.outcomes[place] = SampleOutcome(entry, self._bare(entry, why), "failed")
        self._announce(self.outcomes[place])

    def _publish(self, place: int, *, reused: bool) -> None:
        """Copy a fit out of the experiment, to a name that only this very fit ever has.

        So the summary's files outlast later runs, and any editing of the experiment.
        """
        entry, sample = self.outcomes[place].entry, self._samples[place]
        assert sample.fit is not None
        name = file_stem(entry.paths, entry.clips[0].label if sample.inputs[0].place else "")
        stem = f"{name}-{digest(__version__, entry.paths, sample.fit_basis)}"
        folder, label = self._out.path / RESULTS_FOLDER, subject(sample).label
        file, report = (folder / f"{stem}{end}" for end in (SUFFIX, ".html"))
        copy_file(sample.fit.files[0], file)
        if not self._out.keep(report, label) and self._reports:
            with self._out.writing(report, about=label):
                export(sample, sample.fit, report, overwrite=True)
            sample.fit.release()
        self.outcomes[place] = SampleOutcome(entry, sample, "done", file, reused)
        self._announce(self.outcomes[place])


def _earlier(store: Store, out: OutputFolder, overwrite: bool) -> EarlierRun:
    """Return what an earlier run has left, and be the one writer of its experiment."""
    try:
        samples = store.read() if store.path.exists() else []
    except DDMError as error:
        if not overwrite:
            anew = Mention("overwrite=True", "overwrite", True)
            said = Message(error.message, " Or measure all again with ", anew, ".")
            raise DDMError(said) from error
        out.put_aside(out.path / EXPERIMENT, "cannot be read")
        samples = []
    try:
        store.claim()
    except TakenError as error:
        raise DDMError(f"{error} Close it there, or choose another folder.") from error
    return EarlierRun(samples)
