"""The public `Experiment`: a workspace, as a script or a notebook uses it."""

import os
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_ddm.errors import DDMError, check_choice
from napari_ddm.experiment.keywords import in_keywords, recipe_of
from napari_ddm.experiment.sample import Sample, stamped
from napari_ddm.experiment.sources.finding import expand
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.statistics.comparison import GroupComparison
from napari_ddm.experiment.statistics.conditions import Conditions
from napari_ddm.experiment.statistics.frames import sample_frame
from napari_ddm.experiment.statistics.groups import Choices, dot_plot
from napari_ddm.experiment.statistics.table import main_of, standings
from napari_ddm.experiment.stored_result import NO_RANGES
from napari_ddm.experiment.workspace import Hooks, Workspace
from napari_ddm.export.atomic import FilePath
from napari_ddm.export.netcdf import SUFFIX as RESULT_SUFFIX
from napari_ddm.export.netcdf import refuse_experiment
from napari_ddm.jobs import Job, Progress
from napari_ddm.measurement import Measurement
from napari_ddm.messages.of_fits import PROVISIONAL
from napari_ddm.text.phrases import and_more

if TYPE_CHECKING:
    from pandas import DataFrame


class Experiment:
    """Many samples, with their groups, settings and results. It is the panel's experiment.

    Make one with `from_files` or `open`. Iterating gives the samples' names, and
    `experiment[name]` a sample's `Measurement`.

    Examples:
        >>> import numpy as np
        >>> import napari_ddm as ddm
        >>> for name, seed in (("a.npy", 1), ("b.npy", 2)):
        ...     movie = ddm.simulate("diffusion", size=32, frames=200, seed=seed)
        ...     np.save(name, np.asarray(movie.data))
        >>> scales = {"pixel_size": 1.4, "frame_interval": 0.01}
        >>> experiment = ddm.Experiment.from_files("*.npy", model="diffusion", **scales)
        >>> experiment.measure().table()["sample"].tolist()
        ['a.npy', 'b.npy']
    """

    def __init__(self, workspace: Workspace | None = None) -> None:
        if not isinstance(workspace, Workspace):
            raise DDMError("Make an experiment with Experiment.from_files or Experiment.open.")
        self._workspace = workspace
        self._let_go()

    @classmethod
    def from_files(
        cls, *files: FilePath | Iterable[FilePath], settings: Any = None, **options: Any
    ) -> "Experiment":
        """Return a sample for each movie, well and burst. Only the files' headers are read.

        Whatever had to be assumed, or can't be read, is told as a Python warning.

        Args:
            files: Movies, folders, patterns with *, saved results and sample sheets, or lists of
                them. Without a sheet, samples get the groups that their names plainly show.
            settings: As for `measure`.
            options: `model` and the other keywords of `measure`. A sheet's cells overrule them,
                and a saved fit keeps its own.
        """
        recipe, paths, notes = recipe_of(settings, options), _paths(files), list[str]()
        if not isinstance(recipe.model, str | None):
            raise DDMError("An experiment takes a model by its name. Give your own to ddm.measure.")
        recipe.check_model()
        workspace = Workspace()
        samples = workspace.add(open_samples(paths, recipe, note=notes.append))
        _report_failures(samples, {s.name: s.problem for s in samples if s.lacks})
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return cls(workspace)

    @classmethod
    def open(cls, path: FilePath) -> "Experiment":
        """Return a saved experiment (.ddm.json), or the one in a batch's output folder."""
        path = _path(path)
        if path.name.endswith(RESULT_SUFFIX):
            raise DDMError(f"{path.name} is one result, and no experiment. Open it with ddm.load.")
        return cls(Workspace.open(path))

    def measure(
        self, *, progress: Progress | None = None, cancel: threading.Event | None = None
    ) -> "Experiment":
        """Measure the samples that have no current result, and return the experiment.

        One that fails stops no other: it gives a Python warning, and its row says why. Only if
        all fail is that an error. What is finished stays, also after an interruption.
        """
        workspace, failures = self._workspace, dict[str, str]()

        def after(sample: Sample, failure: str) -> None:
            failures[sample.name] = failure
            workspace.release(sample.id)

        try:
            workspace.measure(job=Job(progress, cancel), hooks=Hooks(after=after))
        finally:
            self._let_go()
        if trouble := workspace.save_error or workspace.save_notice:
            warnings.warn(trouble, stacklevel=2)
        _report_failures(workspace.samples, failures)
        return self

    def table(self) -> "DataFrame":
        """Return a row per sample: its design, verdict, numbers and warnings.

        Each quantity has the columns NAME, NAME_error, NAME_model_low and NAME_model_high, with
        NaN where it is not determined. `attrs["units"]` has their units.
        """
        return sample_frame(self._samples())

    def compare(
        self,
        quantity: str | None = None,
        *,
        by: str | Sequence[str] = (),
        control: str | None = None,
        paired: bool = True,
        method: str | None = None,
    ) -> GroupComparison:
        """Compare one quantity between conditions, as the panel's Compare tab does.

        Args:
            quantity: A key of `Measurement.numbers`; by default the main one, such as "speed".
            by: The column along x, such as "group" or a dose, or that and a second one for the
                colours. Units may be left out. By default it follows from the design.
            control: What the others are tested against; by default one that is named like it.
            paired: Whether to pair by day or culture, where both sides have the same.
            method: "ddm" or "tracks" for all samples. By default each has its better witness, and
                a warning says if those differ.
        """
        samples = self._samples()
        known, wanted = Conditions(samples), _listed(by or ())
        if len(wanted) > 2:
            raise DDMError("by names more than two columns. Leave some out.")
        first, second, *_ = (*map(known.column, wanted), None, None)
        choices = Choices(first, second, control, paired, self._workspace.style, method)
        quantity = quantity or next(iter(main_of(samples)), "")
        return GroupComparison(dot_plot(samples, quantity, choices), choices)

    def report(
        self, path: FilePath, comparison: GroupComparison | None = None, *, overwrite: bool = False
    ) -> None:
        """Write one HTML file with the figures, the tests, every sample's verdict, and methods.

        It opens with `comparison`, if given, and compares the main quantities in the same way.
        """
        # Not at the top, since matplotlib is slow to load.
        from napari_ddm.experiment.report import write_experiment_report

        path = _path(path)
        if path.suffix.lower() not in (".html", ".htm"):
            raise DDMError(f"A report is a web page. Give a name such as {path.stem}.html.")
        if comparison is None:
            choices, first = Choices(style=self._workspace.style), []
        elif isinstance(comparison, GroupComparison):
            choices, first = comparison._choices, [comparison.quantity]
        else:
            raise DDMError(f"comparison is {comparison!r:.60}. Give what `compare` returns.")
        samples = self._workspace.samples
        write_experiment_report(samples, path, choices, first, name=path.stem, overwrite=overwrite)

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Save it as NAME.ddm.json, with its results in NAME-results. The movies are not copied.

        From then on, as after `open`, each sample is saved there as soon as it is measured.
        """
        try:
            self._workspace.save(_path(path), overwrite=overwrite)
        finally:
            self._let_go()

    def _let_go(self) -> None:
        """Hold its file only while writing, so that an idle notebook keeps no window from it."""
        self._workspace.close()

    def _samples(self) -> list[Sample]:
        return stamped(self._workspace.samples)

    def __len__(self) -> int:
        return len(self._workspace.samples)

    def __iter__(self) -> Iterator[str]:
        return (sample.name for sample in self._workspace.samples)

    def __getitem__(self, name: str) -> Measurement:
        by_name = {sample.name: sample for sample in self._workspace.samples}
        sample = by_name[check_choice("sample", name, by_name)].stamped()
        if sample.measurement is None:
            why = in_keywords(sample.problem) or "Call measure() first."
            raise DDMError(f"{name} has no current result. {why}")
        said = [PROVISIONAL.saying(NO_RANGES)] if sample.is_provisional else []
        # Copies, which the caller may change.
        numbers, said = dict(sample.estimates), [*said, *sample.warnings]
        return replace(sample.measurement, numbers=numbers, warnings=said)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        return f"<Experiment of {standings(self._workspace.samples)}>"

    def _repr_html_(self) -> str:
        samples = self._samples()
        main = [column for name in main_of(samples) for column in (name, f"{name}_error")]
        table = sample_frame(samples)
        shown = table[
            [each for each in ("sample", "status", "group", "verdict", *main) if each in table]
        ]
        return f"<p><b>{escape(standings(samples))}</b></p>{shown.to_html(max_rows=20, na_rep='')}"


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise DDMError(f"{path!r:.60} is no path. Give the name of a file.")
    return Path(path).expanduser()


def _paths(files: Iterable[Any]) -> list[Path]:
    """Return the files that were named, having refused any that can't be meant."""
    listed = [file for each in files for file in _listed(each)]
    if not listed:
        raise DDMError("No file was named. Give movies, folders or sample sheets.")
    if not all(isinstance(each, str | os.PathLike) for each in listed):
        raise DDMError(
            "An experiment is made of files. Give their paths, or give a movie that is in memory "
            "to ddm.measure."
        )
    paths = expand(map(os.fspath, listed))
    for path in paths:
        refuse_experiment(path)
        if not path.exists():
            raise DDMError(f"{path} does not exist. Check the name and the folder.")
        if path.suffix.lower() == ".toml":
            raise DDMError(f"{path.name} is a settings file, not a movie. Give it as settings=.")
    return paths


def _report_failures(samples: Sequence[Sample], problems: dict[str, str]) -> None:
    """Warn of the samples that have a problem, or raise if there are no others."""
    failed = {name: in_keywords(problem) for name, problem in problems.items() if problem}
    if not failed:
        return
    first = next(iter(failed.values()))
    if len(failed) == len(samples):
        raise DDMError(f"No sample can be measured. {first}")
    warnings.warn(
        f"{len(failed)} of {len(samples)} samples cannot be measured: {and_more([*failed])}. "
        f"{first} The column messages of table() has every reason.",
        stacklevel=3,
    )
