"""One table and one plot for all the samples of a batch."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from napari_ddm.estimate import Estimate
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.entry import Entry
from napari_ddm.experiment.statistics.table import examples, sample_rows
from napari_ddm.experiment.storage.batch_folder import TABLE, finished_movies
from napari_ddm.experiment.storage.output_folder import OutputFolder
from napari_ddm.export import figures
from napari_ddm.export.tables import NOT_DETERMINED, quotable, status, write_rows
from napari_ddm.plots.palette import PAPER
from napari_ddm.plots.paper import printable
from napari_ddm.text.paths import short_names
from napari_ddm.text.phrases import and_more, with_unit

PLOT = "summary.png"
_MOST_NAMES = 40


@dataclass(frozen=True)
class SampleOutcome:
    """What became of an entry. It holds no DICF, so a batch of any length fits in memory.

    Attributes:
        entry: Its files.
        sample: With its fit, if it is done.
        status: "done", "failed" or "not run".
        file: The saved result.
        reused: Whether an earlier run had finished it.
    """

    entry: Entry
    sample: Sample
    status: str
    file: Path | None = None
    reused: bool = False

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Its parameters and derived quantities."""
        return self.sample.estimates

    @property
    def messages(self) -> list[str]:
        """The fit's warnings, or why it failed."""
        if self.status == "failed":
            return [self.sample.problem]
        return [*filter(None, [self.away]), *self.sample.warnings]

    def passed_on(self, wording: Callable[[str], str]) -> list[str]:
        """Return its `messages` in the caller's words, and without the user's folders."""
        return [self.sample.without_folders(wording(each)) for each in self.messages]

    @property
    def away(self) -> str:
        """The sentence that says that it is done without its movie, if it is."""
        if gone := [each.paths[0] for each in self.sample.inputs if each.missing]:
            return f"{gone[0]} is not there now, so this is what an earlier run read of it."
        return ""


def write_summary(
    outcomes: Sequence[SampleOutcome],
    earlier: Collection[Path],
    out: OutputFolder,
    wording: Callable[[str], str],
) -> None:
    """Write the table and the plot, in place of those of a run that knew the `earlier` movies."""
    listed = {path for each in outcomes if each.file for path in each.entry.paths}
    dropped = finished_movies(out.path, earlier) - listed
    if away := sorted(path for path in dropped if not path.exists()):
        why = f"lists results of movies that are not there now ({and_more([x.name for x in away])})"
        out.put_aside(out.path / TABLE, why)
    with out.writing(out.path / TABLE, out.path / PLOT):
        _write(outcomes, out.path, wording)


def _write(outcomes: Sequence[SampleOutcome], folder: Path, wording: Callable[[str], str]) -> None:
    samples = [outcome.sample for outcome in outcomes]
    files = short_names([path for outcome in outcomes for path in outcome.entry.paths])
    own = [
        {
            "status": outcome.status,
            "messages": " ".join(outcome.passed_on(wording)),
            "inputs": " + ".join(files[path] for path in outcome.entry.paths),
            "result": outcome.file.relative_to(folder).as_posix() if outcome.file else "",
        }
        for outcome in outcomes
    ]
    write_rows(sample_rows(samples, own), folder / TABLE, overwrite=True)
    columns, done = examples(samples), sum(outcome.status == "done" for outcome in outcomes)
    models = ", ".join(dict.fromkeys(sample.recipe.model_name for sample in samples))
    heading = f"{models} model: {done} of {len(outcomes)} samples analysed"
    sections = [figures.text_section([heading], size=12, weight="bold")]
    if free := [name for name, p in columns.items() if not p.fixed]:
        height = 1.0 + 0.22 * min(len(outcomes), _MOST_NAMES)
        sections.append(
            figures.grid_section(
                free, lambda axes, name: _draw(axes, outcomes, name, columns[name]), height
            )
        )
    figures.save_figure(figures.page(sections), folder / PLOT, overwrite=True)


def _numbers(outcome: SampleOutcome, name: str) -> tuple[float, float]:
    return quotable(outcome.estimates[name]) if name in outcome.estimates else (math.nan, math.nan)


def _is_undetermined(outcome: SampleOutcome, name: str) -> bool:
    return name in outcome.estimates and status(outcome.estimates[name]) == NOT_DETERMINED


def _draw(axes: Axes, outcomes: Sequence[SampleOutcome], name: str, example: Estimate) -> None:
    place = np.arange(1, len(outcomes) + 1)
    value, error = np.transpose([_numbers(outcome, name) for outcome in outcomes])
    warned = np.array([bool(outcome.messages) for outcome in outcomes])
    colour = PAPER.colour(0)
    for rows, face, label in (
        (~warned, colour, "value ± error"),
        (warned, "white", f"with warnings (see {TABLE})"),
    ):
        if (rows := rows & np.isfinite(value)).any():
            axes.errorbar(
                value[rows], place[rows], None, error[rows], "o", c=colour, mfc=face, label=label
            )
    blank = place[[_is_undetermined(outcome, name) for outcome in outcomes]]
    if len(blank):
        edge: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "clip_on": False}
        axes.plot(0 * blank, blank, "x", color=PAPER.colour(1), label=NOT_DETERMINED, **edge)
    axes.set(xlabel=with_unit(example.label, example.unit), ylim=(len(outcomes) + 0.6, 0.4))
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=4)
    axes.grid(axis="y", color="0.9")
    if not np.isfinite(value).any():
        axes.set_xticks([])
    spec = axes.get_subplotspec()
    first = spec is None or spec.is_first_col()
    if len(outcomes) <= _MOST_NAMES:
        axes.set_yticks(place, [_label(outcome) for outcome in outcomes])
    elif first:
        axes.set_ylabel(f"Sample, in the order of {TABLE}")
    axes.tick_params(labelleft=first)


def _label(outcome: SampleOutcome) -> str:
    name = outcome.sample.name
    name = printable(name if len(name) <= 32 else f"{name[:14]}…{name[-17:]}")
    return name if outcome.status == "done" else f"{name} ({outcome.status})"
