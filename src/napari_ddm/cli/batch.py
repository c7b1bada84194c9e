"""`napari-ddm batch`: many movies, one summary."""

import argparse
from pathlib import Path
from typing import Any

from napari_ddm.batch.run import run_batch
from napari_ddm.batch.summary import PLOT, Outcome
from napari_ddm.cli import console
from napari_ddm.cli.options import add_recipe_arguments, recipe_from
from napari_ddm.cli.results import add_json_argument, estimates_json
from napari_ddm.errors import DDMError
from napari_ddm.experiment.batch_folder import TABLE
from napari_ddm.experiment.finding import expand, find_entries
from napari_ddm.export.tables import with_unit
from napari_ddm.models.catalogue import DEFAULT_MODEL, MODELS

_SOME_FAILED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.usage = "%(prog)s INPUT... --out DIR [--settings FILE] [options]"
    add = parser.add_argument
    add(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help="movies, saved DICFs or tables, each fitted alone, or folders to search for movies",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="for the summary and the results")
    add(
        "--group",
        nargs="+",
        action="append",
        default=[],
        metavar="INPUT",
        help="inputs of one sample, to fit jointly; may be repeated",
    )
    add("--group-by-folder", action="store_true", help="fit the movies of each folder jointly")
    add("--reports", action="store_true", help="write an HTML report beside each result")
    add("--scheduler", metavar="ADDRESS", help="run on this dask cluster, not on this computer")
    add("--overwrite", action="store_true", help="replace a summary that no batch wrote")
    add_json_argument(parser)
    add_recipe_arguments(parser, MODELS, DEFAULT_MODEL)


def run(args: argparse.Namespace) -> int:
    """Run the batch and print its table. The exit code is 1 if any sample failed."""
    recipe, out = recipe_from(args), args.out.expanduser()
    inputs = expand(args.inputs)
    for path in inputs:
        if path.suffix.lower() == ".toml":
            raise DDMError(f"{path} is a settings file, not a movie. Give it after --settings.")
    groups = [expand(group) for group in args.group]
    samples = find_entries(inputs, groups, by_folder=args.group_by_folder, skip=out)
    options = {name: getattr(args, name) for name in ("scheduler", "reports", "overwrite")}
    outcomes = console.with_progress(
        lambda job: run_batch(samples, recipe, out, job, announce=_announce, **options)
    )
    console.note(f"Wrote {out / TABLE} and {out / PLOT}")
    if args.json:
        names = [p.name for p in MODELS[recipe.model_name].parameters]
        rows = [_outcome_json(outcome, names) for outcome in outcomes]
        console.print_json({"model": recipe.model_name, "samples": rows})
    else:
        _print_summary(outcomes, recipe.model_name)
    return _SOME_FAILED if any(outcome.status == "failed" for outcome in outcomes) else 0


def _announce(outcome: Outcome) -> None:
    if outcome.status == "failed":
        console.note(f"{outcome.sample.name} failed: {outcome.messages[0]}")
    else:
        console.note(f"{outcome.sample.name}: {'unchanged' if outcome.reused else 'done'}")


def _outcome_json(outcome: Outcome, parameters: list[str]) -> dict[str, Any]:
    estimates, failed = estimates_json(outcome.estimates), outcome.status == "failed"
    return {
        "name": outcome.sample.name,
        "status": outcome.status,
        "reused": outcome.reused,
        "result": outcome.file and str(outcome.file),
        "parameters": {name: p for name, p in estimates.items() if name in parameters},
        "derived": {name: p for name, p in estimates.items() if name not in parameters},
        "warnings": [] if failed else outcome.messages,
        "error": outcome.messages[0] if failed else None,
    }


def _print_summary(outcomes: list[Outcome], model: str) -> None:
    done = [outcome for outcome in outcomes if outcome.status == "done"]
    columns = [p for p in MODELS[model].parameters if done and p.name in done[0].estimates]
    rows = [["Sample", *(with_unit(p.label, p.unit) for p in columns), "Warnings"]]
    for outcome in done:
        values = (str(outcome.estimates[p.name]) for p in columns)
        rows.append([outcome.sample.name, *values, str(len(outcome.messages))])
    if done:
        console.print_table(rows)
        print()
    reused, failed = sum(outcome.reused for outcome in done), len(outcomes) - len(done)
    print(f"{len(done) - reused} analysed, {reused} unchanged, {failed} failed.")
    if any(outcome.messages for outcome in outcomes):
        print(f"{TABLE} has each warning and failure in full.")
