"""The finished movies of a watched folder: an experiment that grows, and its table."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from napari_ddm.errors import DDMError
from napari_ddm.experiment.history import named
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample, State
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.statistics.table import groups_beside, write_table
from napari_ddm.experiment.storage.output_folder import OutputFolder
from napari_ddm.experiment.storage.saving import SUFFIX
from napari_ddm.experiment.workspace import Hooks, Workspace
from napari_ddm.export.atomic import free_path
from napari_ddm.jobs import Job
from napari_ddm.movie.sharing import sharing_files

TABLE, EXPERIMENT = "movies.csv", f"movies{SUFFIX}"
_TRY_AGAIN_S = 3.0


class WatchedMovies:
    """Measures each movie that it is given. In `out`, it goes on from any earlier run.

    Args:
        announce: Is given each sample once it is measured, or has failed.
        note: Is told whatever keeps the files from being up to date.
    """

    def __init__(
        self,
        recipe: Recipe,
        out: OutputFolder | None,
        announce: Callable[[Sample], None],
        note: Callable[[str], None],
    ) -> None:
        self._recipe, self._out, self._announce, self._note = recipe, out, announce, note
        self._due, self._said = math.inf, {"table": "", "experiment": ""}
        self.experiment = Workspace()
        if out is None:
            return
        if (saved := out.path / EXPERIMENT).exists():
            out.adopt([TABLE])
        out.check(out.path / TABLE)
        if saved.exists():
            self.experiment = Workspace.open(saved)
            if self.experiment.is_in_use():
                raise DDMError(
                    f"{saved} is being edited in a window. Close it there, or choose another "
                    "folder for the results."
                )
            self.experiment.save(saved)

    def resume(self, job: Job) -> None:
        """Finish whatever an earlier run has left without a result."""
        if not (samples := self.experiment.samples):
            return
        self._note(f"Going on from the samples in {EXPERIMENT} ({len(samples):,}).")
        # The new settings may be for another objective, so no earlier result follows them.
        if other := [s for s in samples if s.fit and self._set(s).fit_basis != s.fit_basis]:
            self._note(
                f"Warning: the table keeps the earlier settings of {named(other)}, which differ "
                f"from today's. To correct them, open {EXPERIMENT} in the panel afterwards."
            )
        self.experiment.update([s.id for s in samples if s.problem and not s.fit], self._set)
        left = (s for s in self.experiment.samples if s.state is State.READY or s.is_provisional)
        self._measure([each.id for each in left], job)

    def _set(self, sample: Sample) -> Sample:
        """Return a sample with this run's settings, and none of an earlier one's."""
        bare = (each.changed(pixel_size=None, frame_interval=None) for each in sample.inputs)
        return replace(sample, inputs=tuple(bare)).with_recipe(self._recipe)

    @sharing_files()
    def add(self, path: Path, job: Job) -> None:
        """Measure the samples in a file that is new or has changed."""
        ids = self.experiment.renew(open_samples([path], self._recipe, job))
        self.experiment.update(ids, lambda each: self._set(each) if each.lacks else each)
        self._measure(ids, job)

    def _measure(self, ids: Iterable[str], job: Job) -> None:
        def after(sample: Sample, failure: str) -> None:
            self._announce(sample)
            self.experiment.release(sample.id)

        self._save()
        self._due = 0
        self.experiment.measure(ids, job, hooks=Hooks(after=after))
        self.write_table()

    def _save(self) -> None:
        experiment, trouble = self.experiment, ""
        if self._out is not None and experiment.path is None:
            try:
                experiment.save(self._out.path / EXPERIMENT)
            except DDMError as error:
                trouble = error.message
        experiment.flush()
        self._say("experiment", trouble or experiment.save_error or experiment.save_notice)

    @property
    def is_due(self) -> bool:
        """Whether it is time for another try at `write_table`."""
        return self._out is not None and time.monotonic() > self._due

    def write_table(self) -> None:
        """Bring the table up to date, or else note that it has yet to be."""
        if self._out is None:
            return
        self._save()
        samples, table = self.experiment.samples, self._out.path / TABLE
        files = [table, groups_beside(table)] if any(s.group for s in samples) else [table]
        try:
            with self._out.writing(*files):
                write_table(samples, table, overwrite=True)
        except DDMError as error:
            self._due = time.monotonic() + _TRY_AGAIN_S
            self._say("table", f"{error} It is brought up to date as soon as that is possible.")
        else:
            self._due = math.inf
            self._say("table", "")

    def _say(self, topic: str, trouble: str) -> None:
        if trouble and trouble != self._said[topic]:
            self._note(f"Warning: {trouble}")
        self._said[topic] = trouble

    def close(self) -> None:
        """Leave a table of all the samples, under another name if the usual one is still held."""
        try:
            if self._out is not None and self._due < math.inf:
                self.write_table()
                if self._due < math.inf:
                    write_table(self.experiment.samples, other := free_path(self._out.path / TABLE))
                    self._note(f"{TABLE} lacks the last movies. All of them are in {other}.")
        finally:
            self.experiment.close()
