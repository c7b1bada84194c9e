"""What `batch` writes and prints about the groups of a sample sheet."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.colors import is_color_like, to_hex

from napari_ddm.cli import console
from napari_ddm.errors import DDMError, check_choice
from napari_ddm.estimate import METHOD_LABELS
from napari_ddm.experiment.design import START
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.report import write_experiment_report
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.entry import Entry
from napari_ddm.experiment.sources.opening import recipe_of_entry, unreadable
from napari_ddm.experiment.statistics.conditions import Conditions
from napari_ddm.experiment.statistics.figure import write_dot_plot
from napari_ddm.experiment.statistics.groups import Choices, compared_names
from napari_ddm.experiment.statistics.plot import DotPlot
from napari_ddm.experiment.statistics.table import every_plot, main_of, plot_rows, statistics_tables
from napari_ddm.experiment.storage.output_folder import OutputFolder
from napari_ddm.experiment.style import Style
from napari_ddm.export.figures import FIGURE_SUFFIXES
from napari_ddm.export.journal import numbers_beside
from napari_ddm.export.tables import write_rows
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.plots.lettering import unprintable
from napari_ddm.tracking.quantities import ONLY_OF_TRACKS

TABLE, REPORT = "groups.csv", "batch-report.html"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of the comparison."""
    add = parser.add_argument_group("comparing the groups of a sample sheet").add_argument
    add(
        "--plot",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="quantities to draw, such as tau_run (default: speed, or diameter)",
    )
    add(
        "--against",
        metavar="COLUMN",
        help="a column of numbers along x (default: a dose or time that varies within a group)",
    )
    add(
        "--by",
        nargs="+",
        default=[],
        metavar="COLUMN",
        help="the column along x, such as group or strain, and a second one for the colours",
    )
    add(
        "--reference", metavar="GROUP", help="what differences are from (default: a control's name)"
    )
    add("--unpaired", action="store_true", help="do not pair by culture or day")
    add(
        "--measured-by",
        choices=METHOD_LABELS,
        help="compare all samples by this method (default: each by its better one)",
    )
    add("--order", nargs="+", default=[], metavar="GROUP", help="these first, in this order")
    add("--colour", action="append", default=[], metavar="GROUP=COLOUR", help="such as wt=#0072B2")
    add("--limits", nargs=2, type=float, metavar=("LOW", "HIGH"), help="of the first --plot's axis")
    add("--figure-format", choices=("png", "svg", "pdf"), default="png", help="default: png")


def _quantities(entries: Sequence[Entry], recipe: Recipe) -> list[str]:
    recipes = {str(entry.settings): recipe_of_entry(entry, recipe) for entry in entries}.values()
    models = (as_measured(each.fit.choose_model(each.model), each.fit, []) for each in recipes)
    names = ([p.name for p in m.parameters] + [d.name for d in m.derived] for m in models)
    of_tracks = (each.name for each in ONLY_OF_TRACKS)
    return list(dict.fromkeys([*(name for each in names for name in each), *of_tracks]))


def _colour(given: str, names: Sequence[str]) -> tuple[str, str]:
    name, _, colour = given.rpartition("=")
    if not (name and is_color_like(colour)):
        raise DDMError(f"--colour {given} is not understood. Give it as wt=#0072B2 or wt=grey.")
    return check_choice("group", name, names), to_hex(colour)


def choices_of(args: argparse.Namespace, entries: Sequence[Entry], recipe: Recipe) -> Choices:
    """Return how to compare. What the sheet does not allow is refused before the long work."""
    samples = [unreadable(entry, "") for entry in entries]
    known = Conditions(samples)
    if args.against is not None and not known.numbers:
        raise DDMError("--against needs a sample sheet with a column of numbers. Give one.")
    columns = [known.column(args.against, known.numbers)] if args.against is not None else []
    columns += map(known.column, args.by)
    if len(columns) > 2:
        raise DDMError("--against and --by name more than two columns. Leave some out.")
    for name in args.plot or ():
        check_choice("quantity", name.replace("-", "_"), _quantities(entries, recipe))
    by, second = [*columns, None, None][:2]
    choices = Choices(by, second, args.reference, not args.unpaired, method=args.measured_by)
    names = compared_names(samples, choices)
    order = tuple(check_choice("group", name, names) for name in args.order)
    first = (args.plot or ["speed", "diameter"])[: 1 if args.plot else 2]
    limits = {name.replace("-", "_"): tuple(args.limits) for name in first if args.limits}
    return replace(
        choices, style=Style(order, dict(_colour(x, names) for x in args.colour), limits)
    )


def _is_wanted(args: argparse.Namespace, samples: Sequence[Sample], choices: Choices) -> bool:
    # That the movies are dated is no reason to compare them, unless they are a time-lapse.
    designed = any(each.group for each in samples) or {*Conditions(samples).numbers} - {START}
    return bool(args.plot or choices.by or designed)


def planned(
    args: argparse.Namespace, entries: Sequence[Entry], recipe: Recipe, choices: Choices, out: Path
) -> list[Path]:
    """Return the files that the comparison may write."""
    if not _is_wanted(args, [unreadable(entry, "") for entry in entries], choices):
        return []
    figures = (out / f"groups-{x}.{args.figure_format}" for x in _quantities(entries, recipe))
    return [out / TABLE, *(file for each in figures for file in (each, numbers_beside(each)))]


def compare(
    args: argparse.Namespace, samples: Sequence[Sample], choices: Choices
) -> tuple[list[DotPlot], ...]:
    """Return the dot plots of all quantities, and those that are to be drawn."""
    if not _is_wanted(args, samples, choices):
        return [], []
    plots = every_plot(samples, choices)
    by_name = {plot.quantity: plot for plot in plots}
    if not (args.plot and plots):
        ranked = (by_name[name] for name in (*main_of(samples), *by_name) if name in by_name)
        return plots, [plot for plot in ranked if plot.points][:1]
    names = [name.replace("-", "_") for name in args.plot]
    for name in set(names) - set(by_name):
        console.note(f"{name} is not among the results of these settings, so it is not drawn.")
    return plots, [by_name[name] for name in names if name in by_name]


def write_report(
    samples: Sequence[Sample], drawn: Sequence[DotPlot], choices: Choices, out: OutputFolder
) -> None:
    """Write the report that the panel writes."""
    path, first = out.path / REPORT, [plot.quantity for plot in drawn]
    with out.writing(path):
        name = out.path.resolve().name
        write_experiment_report(samples, path, choices, first, name=name, overwrite=True)
    console.note(f"Wrote {path}")


def write(
    plots: Sequence[DotPlot], drawn: Sequence[DotPlot], out: OutputFolder, kind: str, style: Style
) -> None:
    """Write the means and differences of `plots`, and the figures `drawn` now or earlier."""
    if plots:
        with out.writing(table := out.path / TABLE):
            write_rows(plot_rows(plots, points=False), table, overwrite=True)
        console.note(f"Wrote {table}")
    figures = {out.path / f"groups-{plot.quantity}.{kind}": plot for plot in drawn}
    for plot, suffix in product(plots, FIGURE_SUFFIXES):
        path = out.path / f"groups-{plot.quantity}{suffix}"
        if plot.points and out.is_ours(path) and path.exists():
            figures[path] = plot
    for path, plot in figures.items():
        if plot.points:
            with out.writing(path, numbers_beside(path)):
                paths = write_dot_plot(plot, path, style, overwrite=True)
            console.note(f"Wrote {paths[0]} and {paths[1]}")
        else:
            console.note(f"No sample determines {plot.label}, so it is not drawn.")
    if lack := unprintable(
        name for plot in drawn for name in (plot.by, *plot.categories, *plot.series)
    ):
        console.note(lack)


def show(plot: DotPlot) -> None:
    """Print the means and differences of one quantity."""
    print()
    console.print_table(statistics_tables(plot)[0])
    said = (plot.method, *plot.findings, *map(plot.sentence, plot.told), plot.omissions)
    print(*filter(None, [*said, *plot.notes, *plot.cautions]), sep="\n")


def as_json(plots: Sequence[DotPlot]) -> dict[str, Any]:
    """Return each quantity's means and differences. `x` is null unless it is a variable's value."""

    def records(plot: DotPlot, items: Sequence[Any]) -> list[dict[str, Any]]:
        places = [] if plot.against else ["x", "reference_x"]
        return [
            {k: None if k in places else v for k, v in vars(each).items() if k != "cultures"}
            for each in items
        ]

    return {
        plot.quantity: {
            "unit": plot.unit,
            "against": plot.against,
            "replicate": plot.replicate,
            "means": records(plot, plot.groups),
            "differences": records(plot, plot.differences),
            "ec50": {name: vars(curve) for name, curve in plot.curves.items()},
            "anova": [vars(each) for each in plot.effects],
            "left_out": [{"name": name, "reason": why} for name, _, why in plot.left_out],
            "notes": plot.notes,
            "cautions": plot.cautions,
        }
        for plot in plots
    }
