"""Does what a sample lacks. `measure`, the panels and every command measure through here."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from napari_ddm import __version__
from napari_ddm.dicf.compute import compute_dicf
from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError, check_choice
from napari_ddm.experiment import second_witness
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.sample import STEPS, Sample
from napari_ddm.experiment.scanning import run_scan, scan_model
from napari_ddm.experiment.stored_result import ScanPlan, StoredResult
from napari_ddm.fitting.assembly import without_lags
from napari_ddm.fitting.comparison import compare, usual_models
from napari_ddm.fitting.fit import fit, with_ranges
from napari_ddm.fitting.k_choice.decays import TooFewLagsError
from napari_ddm.fitting.result import FitResult
from napari_ddm.jobs import Job
from napari_ddm.messages.message import Mention, Message
from napari_ddm.models.model import Model
from napari_ddm.movie.movie import Movie
from napari_ddm.scans.scan import KINDS
from napari_ddm.tracking.tracks import Tracks

Change = Callable[[Sample], Sample]
"""Adds a finding to a sample, which the user may have edited since the work began."""

PREVIEW_FRAMES = 128
PREVIEW_ABOVE_PIXELS = 100_000_000
# Rough shares of the time, for a progress bar that moves evenly.
_EFFORT = {"dicf": 0.6, "fit": 0.15, "ranges": 0.25}


def explain(error: BaseException) -> str:
    """Return what the table says about a sample that failed with `error`."""
    if isinstance(error, DDMError):
        return error.message
    if isinstance(error, MemoryError):
        memory = Mention("the working memory", "memory_gb")
        return Message(
            "The computer ran out of memory. Lower ", memory, ", or close other programs."
        )
    return (
        f"Unexpected {type(error).__name__}: {error}. Run `napari-ddm analyze` on it for details."
    )


def steps_until(last: str) -> tuple[str, ...]:
    """Return the `STEPS` up to and with `last`."""
    return STEPS[: STEPS.index(check_choice("step", last, STEPS)) + 1]


def _reporting(job: Job) -> dict[str, Any]:
    return {"progress": job.report, "cancel": job.cancel}


def obsolete_results(sample: Sample) -> list[StoredResult[Any]]:
    """Return those of its DICFs and its fit that are damaged, or that another version made."""
    # Where the movie can't be read, a DICF of any version serves for a new fit.
    readable = (x for x in sample.inputs if x.has_movie and not (x.header and x.header.problem))
    results = filter(None, [*(each.stored for each in readable), sample.fit])
    return [x for x in results if x.version != __version__ or not (x.loaded or x.apart())]


class SampleWork:
    """Work on one sample. `sample` gains each finding as it is made, and so does `deliver`.

    `observe` is given what is seen of its movies' files, and `preview` the DICF of the start of a
    long movie, before the whole is read. `model` is the declaration of a user's own model.
    """

    def __init__(
        self,
        sample: Sample,
        deliver: Callable[[Change], None] | None = None,
        preview: Callable[[DICF], None] | None = None,
        observe: Callable[[Change], None] | None = None,
        model: Model | None = None,
    ) -> None:
        self.sample, self._deliver, self._preview = sample, deliver, preview
        self._observe, self._model = observe, model
        self._tracks: Tracks | None = None

    def _found(self, change: Change) -> None:
        self.sample = change(self.sample)
        if self._deliver is not None:
            self._deliver(change)

    def inspect(self) -> Sample:
        """Read the headers of its movies, and notice files that have changed or gone."""
        for each in self.sample.inputs:
            if (seen := each.inspected()) is not each:
                self._saw(seen)
        return self.sample

    def _saw(self, seen: Input) -> None:
        def change(sample: Sample) -> Sample:
            return sample.with_input(seen.id, lambda now: now.after(seen))

        self.sample = change(self.sample)
        if self._observe is not None:
            self._observe(change)

    def check(self) -> dict[Input, Movie]:
        """Refuse a movie that could not be used, and return those that must be read."""
        sample = self.inspect()
        return {each: each.open() for each in sample.inputs if not sample.has_dicf(each)}

    def measure(self, job: Job, until: str = STEPS[-1]) -> Sample:
        """Do the `STEPS` that it lacks or whose results are obsolete, up to and with `until`."""
        wanted = steps_until(until)
        if "fit" in wanted and "fit" in self.sample.lacks:
            self.sample.recipe.check_model(self._model)
        before = self.inspect()
        # Only here: the experiment keeps each until another has taken its place.
        if obsolete := obsolete_results(self.sample):
            self.sample = self.sample.without(obsolete)
        if "fit" in wanted and "fit" in self.sample.lacks:
            # Tracks of another version serve only where the movie can't be followed anew.
            is_lost = not all(each.has_movie for each in before.inputs)
            self._tracks = second_witness.earlier_tracks(before if is_lost else self.sample)
        steps = [step for step in self.sample.lacks if step in wanted]
        work = {"dicf": self._dicfs, "fit": self._fit, "ranges": self._ranges}
        total, done = sum(_EFFORT[step] for step in steps), 0.0
        for step in steps:
            job.check()
            work[step](job.part(done / total, (done + _EFFORT[step]) / total))
            done += _EFFORT[step]
        return self.sample

    def restore(self, job: Job) -> None:
        """Make its scans and its comparison again, where they are lost or of another version."""
        sample = self.sample
        for stored in filter(None, (sample.comparison, *sample.scans)):
            sound: Any = stored if stored.loaded else stored.apart()
            if sound and (stored.version == __version__ or sample.outdated(stored)):
                continue
            if stored.ranking is not None:
                self.compare(list(sound.value.results) if sound else None, job)
            elif stored.plan is not None:
                source = sample.input(stored.plan.input_id)
                if not sound or KINDS[stored.plan.kind].of_dicf or (source and source.has_movie):
                    self.scan(stored.plan, job)

    def _dicfs(self, job: Job) -> None:
        movies = self.check()
        for done, (source, movie) in enumerate(movies.items()):
            self._dicf(source, movie, job.part(done / len(movies), (done + 1) / len(movies)))

    def _dicf(self, source: Input, movie: Movie, job: Job) -> None:
        settings, (count, height, width) = self.sample.recipe.dicf, movie.shape
        named = Job(lambda part, stage: job.report(part, f"{stage}: {movie.name}"), job.cancel)
        share = 0.0
        long = count >= 4 * PREVIEW_FRAMES and count * height * width >= PREVIEW_ABOVE_PIXELS
        if self._preview is not None and long:
            share, start = PREVIEW_FRAMES / count, movie.select(frames=(0, PREVIEW_FRAMES))
            early = compute_dicf(start, settings, lags=None, **_reporting(named.part(0, share)))
            name = f"Preview: the first {PREVIEW_FRAMES} of {count:,} frames of {movie.name}"
            self._preview(replace(early, name=name))
        dicf = compute_dicf(movie, settings, **_reporting(named.part(share, 1)))
        stored = StoredResult.of(dicf, source.dicf_basis(settings))
        self._found(
            lambda sample: sample.with_input(source.id, lambda now: replace(now, stored=stored))
        )

    def _fit(self, job: Job) -> None:
        sample, model = self.sample, self._declared
        settings = sample.fit_settings()
        try:
            result = fit(
                sample.dicfs, model, settings, ranges=False, **_reporting(job.part(0, 0.6))
            )
        except TooFewLagsError:
            result = without_lags(sample.dicfs, model, settings)
            if not (self._tracks or second_witness.is_due(sample, result, model)):
                raise
        result = second_witness.at_once(sample, result, model, self._tracks)
        self._store_fit(StoredResult.of(result, sample.fit_basis, complete=False))
        self._follow(job.part(0.6, 1))
        job.report(1, "Fitting")

    def _follow(self, job: Job) -> None:
        """Give the fit its tracks. It is shown first, as they can take longer."""
        sample = self.sample
        if second_witness.is_due(sample, found := sample.current(sample.fit), self._declared):
            result = second_witness.followed(sample, found, self._declared, job)
            self._store_fit(StoredResult.of(result, sample.fit_basis, complete=False))

    def _ranges(self, job: Job) -> None:
        self._follow(job.part(0, 0))  # if that was interrupted
        result = with_ranges(self.sample.current(self.sample.fit), job, self._model)
        self._store_fit(StoredResult.of(result, self.sample.fit_basis))

    @property
    def _declared(self) -> Model:
        return self.sample.recipe.fit.choose_model(self._model or self.sample.recipe.model_name)

    def _store_fit(self, stored: StoredResult[FitResult]) -> None:
        self._found(lambda now: replace(now, fit=stored, failure=None))

    def compare(self, models: Sequence[str] | None, job: Job, ranges: bool = True) -> Sample:
        """Fit several models, with `ranges` for the best. The sample's own model stays chosen."""
        models = models or usual_models(self.sample.recipe.fit)
        share = _EFFORT["dicf"] / len(models)
        sample = self.measure(job.part(0, share), "dicf")
        fitting = _reporting(job.part(share, 1))
        found = compare(sample.dicfs, models, sample.fit_settings(), ranges=ranges, **fitting)
        stored = StoredResult.of(found, sample.comparison_basis)
        self._found(lambda now: replace(now, comparison=stored))
        return self.sample

    def scan(self, plan: ScanPlan, job: Job) -> Sample:
        """Scan one of its movies. The scan comes last in `scans`, in place of any of that plan."""
        model = scan_model(plan, self.sample.recipe)
        if (source := self.inspect().input(plan.input_id)) is None:
            raise DDMError(f"That movie is no longer part of {self.sample.name}. Choose another.")
        data: Movie | DICF
        if not KINDS[plan.kind].of_dicf:
            data = source.open()
        else:
            if not self.sample.has_dicf(source):
                self._dicf(source, source.open(), job.part(0, _EFFORT["dicf"]))
                job = job.part(_EFFORT["dicf"], 1)
            data = self.sample.current((self.sample.input(source.id) or source).stored)
        sample = self.sample
        scan = run_scan(plan, data, model, sample.recipe.dicf, sample.fit_settings(source), job)
        stored = StoredResult.of(scan, sample.scan_basis(plan), plan=plan)
        self._found(
            lambda now: replace(now, scans=(*(s for s in now.scans if s.plan != plan), stored))
        )
        return self.sample
