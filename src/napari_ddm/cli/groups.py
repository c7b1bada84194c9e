"""What `batch` writes and prints about the groups of a sample sheet."""

import argparse
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

from napari_ddm.cli import console
from napari_ddm.errors import DDMError, check_choice
from napari_ddm.experiment.design import START
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.entry import Entry
from napari_ddm.experiment.sources.opening import recipe_of_entry
from napari_ddm.experiment.statistics.figure import write_dot_plot
from napari_ddm.experiment.statistics.groups import CONFIDENCE, NO_GROUP, DotPlot
from napari_ddm.experiment.statistics.table import every_plot, plot_rows
from napari_ddm.experiment.storage.output_folder import OutputFolder
from napari_ddm.export.figures import FIGURE_SUFFIXES
from napari_ddm.export.journal import numbers_beside
from napari_ddm.export.tables import write_rows
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.text.phrases import with_interval

TABLE = "groups.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of the comparison."""
    add = parser.add_argument_group("comparing the groups of a sample sheet").add_argument
    add(
        "--plot",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="quantities to draw as dot plots, such as tau_run (default: speed, or diameter)",
    )
    add(
        "--against",
        metavar="COLUMN",
        help="a column of numbers to plot against, not the groups (for bursts: start time)",
    )
    add(
        "--reference", metavar="GROUP", help="what differences are from (default: a control's name)"
    )
    add("--figure-format", choices=("png", "svg", "pdf"), default="png", help="default: png")


def _quantities(entries: Sequence[Entry], recipe: Recipe) -> list[str]:
    recipes = {str(entry.settings): recipe_of_entry(entry, recipe) for entry in entries}.values()
    models = (as_measured(each.fit.choose_model(each.model), each.fit, []) for each in recipes)
    names = ([p.name for p in m.parameters] + [d.name for d in m.derived] for m in models)
    return list(dict.fromkeys(name for each in names for name in each))


def _is_burst(entry: Entry) -> bool:
    return any(clip.burst is not None for clip in entry.clips)


def check(
    args: argparse.Namespace, entries: Sequence[Entry], recipe: Recipe, out: Path
) -> list[Path]:
    """Refuse a comparison that the sheet does not allow, and return the files that it may write."""
    numbers = dict.fromkeys(name for entry in entries for name in entry.variables)
    groups = dict.fromkeys(entry.group or NO_GROUP for entry in entries)
    if args.against is None and START in numbers and any(map(_is_burst, entries)):
        args.against = START
    if args.against is not None:
        if not numbers:
            raise DDMError("--against needs a sample sheet with a column of numbers. Give one.")
        # The unit may be left out, which saves quotes.
        short = [name for name in numbers if name.split("(")[0].strip() == args.against]
        args.against = check_choice(
            "column", short[0] if len(short) == 1 else args.against, numbers
        )
    for name in args.plot or ():
        check_choice("quantity", name.replace("-", "_"), _quantities(entries, recipe))
    if args.reference is not None:
        check_choice("group", args.reference, groups)
    if args.plot or args.against or numbers.keys() - {START} or [*groups] != [NO_GROUP]:
        figures = (out / f"groups-{x}.{args.figure_format}" for x in _quantities(entries, recipe))
        return [out / TABLE, *(file for each in figures for file in (each, numbers_beside(each)))]
    return []


def compare(args: argparse.Namespace, samples: Sequence[Sample]) -> tuple[list[DotPlot], ...]:
    """Return the dot plots of all quantities, and those that are to be drawn."""
    # That the movies are dated is no reason to compare them.
    designed = any(each.group or each.variables.keys() - {START} for each in samples)
    if not (args.plot or args.against or designed):
        return [], []
    plots = every_plot(samples, args.against, args.reference)
    if not (args.plot and plots):
        ranked = sorted(plots, key=lambda plot: plot.quantity not in ("speed", "diameter"))
        return plots, [plot for plot in ranked if plot.points][:1]
    names = [name.replace("-", "_") for name in args.plot]
    by_name = {plot.quantity: plot for plot in plots}
    for name in set(names) - set(by_name):
        console.note(f"{name} was not fitted, so it is not drawn.")
    return plots, [by_name[name] for name in names if name in by_name]


def write(plots: Sequence[DotPlot], drawn: Sequence[DotPlot], out: OutputFolder, kind: str) -> None:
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
                paths = write_dot_plot(plot, path, overwrite=True)
            console.note(f"Wrote {paths[0]} and {paths[1]}")
        else:
            console.note(f"No sample determines {plot.label}, so it is not drawn.")


def show(plot: DotPlot) -> None:
    """Print the means and differences of one quantity."""
    at = [plot.against] if plot.against else []
    rows = [["Group", *at, "Samples", "Left out", f"Mean {plot.label}", f"{CONFIDENCE:.0%} CI"]]
    for g in plot.groups:
        mean, interval = with_interval(g.mean, g.low, g.high) if g.count else ("", "")
        rows.append(
            [g.name, *[f"{g.x:g}"] * len(at), str(g.count), str(g.left_out), mean, interval]
        )
    print()
    console.print_table(rows)
    for sentence in (*map(plot.sentence, plot.differences), *plot.cautions):
        print(sentence)


def as_json(plots: Sequence[DotPlot]) -> dict[str, Any]:
    """Return each quantity's means and differences. `x` is null unless it is a variable's value."""

    def records(plot: DotPlot, items: Sequence[Any]) -> list[dict[str, Any]]:
        return [vars(each) | ({} if plot.against else {"x": None}) for each in items]

    return {
        plot.quantity: {
            "unit": plot.unit,
            "against": plot.against,
            "means": records(plot, plot.groups),
            "differences": records(plot, plot.differences),
            "cautions": plot.cautions,
        }
        for plot in plots
    }
