"""Analyse many samples, doing only what is missing or has changed."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from napari_ddm.batch.cluster import run_on_cluster
from napari_ddm.batch.store import Slot
from napari_ddm.batch.summary import PLOT, SampleOutcome, write_summary
from napari_ddm.batch.task import SampleTask
from napari_ddm.errors import Cancelled, DDMError
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.publishing import subject
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.finding import Entry, check_apart, file_stem
from napari_ddm.experiment.sources.opening import recipe_of_entry, sample_of_entry, unreadable
from napari_ddm.experiment.storage.batch_folder import RESULTS_FOLDER, TABLE
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.export.atomic import check_free, prepare_folder
from napari_ddm.export.report import write_report
from napari_ddm.fitting.result import FitResult
from napari_ddm.jobs import Job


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
) -> list[SampleOutcome]:
    """Fit each sample, save each fit as it finishes, and write the summary into `out`.

    Args:
        scheduler: The address of a dask.distributed scheduler; None works on this computer.
        reports: Write an HTML report beside each result.
        overwrite: Replace a summary in `out` even if no batch wrote it.
        announce: Called with each outcome once it is known.
    """
    for entry in {str(entry.settings): entry for entry in entries}.values():
        recipe_of_entry(entry, recipe).check_model()
    check_apart(out, (path for entry in entries for path in entry.paths))
    folder = out / RESULTS_FOLDER
    prepare_folder(out)
    for name in (TABLE, PLOT):
        check_free(out / name, overwrite=overwrite or folder.is_dir())
    prepare_folder(folder)
    batch = _Batch(entries, recipe, folder, reports, announce)
    try:
        left = batch.take_stock(job.part(0, 0.01))
        if scheduler is None:
            batch.run_here(left, job.part(0.01, 1))
        elif left:
            tasks = [batch.task(place) for place in left]
            run_on_cluster(
                scheduler, tasks, job.part(0.01, 1), lambda i, end: batch.finish(left[i], end)
            )
    except (Cancelled, DDMError):
        if batch.has_new_results:
            with suppress(DDMError):
                write_summary(batch.outcomes, out)
        raise
    write_summary(batch.outcomes, out)
    return batch.outcomes


class _Batch:
    """Knows each entry by its place in `outcomes`."""

    def __init__(
        self,
        entries: Sequence[Entry],
        recipe: Recipe,
        folder: Path,
        reports: bool,
        announce: Callable[[SampleOutcome], None],
    ) -> None:
        self._recipe, self._folder = recipe, folder
        self._reports, self._announce = reports, announce
        self._slots: dict[int, Slot] = {}
        self.outcomes = [SampleOutcome(each, self._bare(each, ""), "not run") for each in entries]
        self.has_new_results = False

    def _bare(self, entry: Entry, problem: str) -> Sample:
        return replace(unreadable(entry, problem), recipe=recipe_of_entry(entry, self._recipe))

    def _sample(self, place: int) -> Sample:
        sample = sample_of_entry(self.outcomes[place].entry, self._recipe)
        return replace(sample, inputs=tuple(map(Input.stamped, sample.inputs)))

    def take_stock(self, job: Job) -> list[int]:
        """Collect the finished results, and return the places of the entries that are left."""
        left = []
        for place, outcome in enumerate(self.outcomes):
            job.report(place / len(self.outcomes), "Looking for finished results")
            try:
                sample = self._sample(place)
            except DDMError as error:
                self.finish(place, str(error))
                continue
            slot = self._slots[place] = Slot.of(
                sample, file_stem(outcome.entry.paths), self._folder
            )
            light = tuple(replace(each, kept=None) for each in sample.inputs)
            self.outcomes[place] = replace(outcome, sample=replace(sample, inputs=light))
            if gone := [each.gone for each in sample.inputs if each.missing]:
                self.finish(place, " ".join(gone))
            elif fit := slot.load():
                self.finish(place, fit, reused=True)
            else:
                left.append(place)
        # A movie that crashed the whole program must not keep a rerun from the others.
        return sorted(left, key=lambda place: self._slots[place].was_interrupted)

    def task(self, place: int) -> SampleTask:
        """Return the work that is left on an entry."""
        sample = self.outcomes[place].sample
        if any(each.finished for each in sample.inputs):
            sample = self._sample(place)
        return SampleTask(self._slots[place].with_earlier_dicfs(sample))

    def run_here(self, places: Sequence[int], job: Job) -> None:
        """Analyse the entries one by one, each on all cores."""
        for done, place in enumerate(places):
            self._slots[place].mark(running=True)
            try:
                end = self.task(place).run(job.part(done / len(places), (done + 1) / len(places)))
            finally:
                self._slots[place].mark(running=False)
            self.finish(place, end)

    def finish(self, place: int, end: FitResult | str, *, reused: bool = False) -> None:
        """Keep an entry's fit, or the reason why it has none."""
        entry, sample = self.outcomes[place].entry, self.outcomes[place].sample
        if isinstance(end, str):
            self.outcomes[place] = SampleOutcome(entry, self._bare(entry, end), "failed")
        else:
            slot = self._slots[place]
            if not reused:
                slot.save(end)
                self.has_new_results = True
            kept = StoredResult.of(end, sample.fit_basis, files=(slot.path(),))
            kept.release()
            sample = replace(sample, fit=kept)
            self.outcomes[place] = SampleOutcome(entry, sample, "done", slot.path(), reused)
            if self._reports and not slot.path(".html").exists():
                write_report(end, slot.path(".html"), subject=subject(sample, frames=True))
        self._announce(self.outcomes[place])
