"""`napari-ddm batch`: many movies, one summary."""

import argparse
from pathlib import Path
from typing import Any

from napari_ddm.batch.run import Further, run_batch
from napari_ddm.batch.summary import PLOT, SampleOutcome
from napari_ddm.cli import console, groups
from napari_ddm.cli.options import add_recipe_arguments, recipe_from
from napari_ddm.cli.results import add_json_argument, estimates_json, warnings_json
from napari_ddm.cli.wording import in_flags
from napari_ddm.errors import DDMError
from napari_ddm.experiment.sources.finding import expand
from napari_ddm.experiment.sources.gathering import gather
from napari_ddm.experiment.sources.sheets.sheet import is_sheet
from napari_ddm.experiment.statistics.plot import DotPlot
from napari_ddm.experiment.statistics.table import examples
from napari_ddm.experiment.storage.batch_folder import EXPERIMENT, TABLE
from napari_ddm.experiment.storage.output_folder import OutputFolder
from napari_ddm.export.tables import BRACKETS_MEAN, with_witness
from napari_ddm.models.catalogue import DEFAULT_MODEL, MODELS
from napari_ddm.text.paths import without_folders
from napari_ddm.text.phrases import listing, with_unit

_SOME_FAILED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.usage = "%(prog)s INPUT... --out DIR [--settings FILE] [options]"
    add = parser.add_argument
    add(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help="movies, saved DICFs or tables, each fitted alone; folders of movies; sample sheets",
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
    add("--overwrite", action="store_true", help="move aside a summary that no batch wrote")
    add_json_argument(parser)
    groups.add_arguments(parser)
    add_recipe_arguments(parser, MODELS, DEFAULT_MODEL)


def run(args: argparse.Namespace) -> int:
    """Run the batch and print its table. The exit code is 1 if any sample failed."""
    recipe, out = recipe_from(args), args.out.expanduser()
    inputs = expand(args.inputs)
    for path in inputs:
        if path.suffix.lower() == ".toml":
            raise DDMError(f"{path} is a settings file, not a movie. Give it after --settings.")
    notes, joint = list[str](), [expand(each) for each in args.group]
    entries = console.with_progress(
        lambda job: gather(
            inputs, recipe, job, notes.append, joint=joint, by_folder=args.group_by_folder, skip=out
        )
    )
    for note in notes:
        console.note(f"Note: {note}")
    for sheet in filter(is_sheet, inputs):
        if sheet.resolve().parent == out.resolve() and sheet.name.startswith((TABLE, "groups")):
            raise DDMError(f"{sheet} is an input, and could be replaced. Choose another --out.")
    plots, drawn = list[DotPlot](), list[DotPlot]()
    choices = groups.choices_of(args, entries, recipe)

    def compare(outcomes: list[SampleOutcome], folder: OutputFolder) -> None:
        console.note(f"Wrote {listing(str(out / name) for name in (TABLE, PLOT, EXPERIMENT))}")
        samples = [outcome.sample for outcome in outcomes]
        plots[:], drawn[:] = groups.compare(args, samples, choices)
        groups.write(plots, drawn, folder, args.figure_format, choices.style)
        groups.write_report(samples, drawn, choices, folder)

    options = {name: getattr(args, name) for name in ("scheduler", "reports", "overwrite")}
    options |= {"announce": _announce, "wording": in_flags, "note": console.note}
    further = Further(groups.planned(args, entries, recipe, choices, out), compare)
    outcomes = console.with_progress(
        lambda job: run_batch(entries, recipe, out, job, further=further, **options)
    )
    if args.json:
        samples = list(map(_outcome_json, outcomes))
        content = {
            "model": recipe.model_name,
            "notes": [*map(without_folders, notes)],
            "samples": samples,
        }
        console.print_json(content | ({"groups": groups.as_json(plots)} if plots else {}))
    else:
        _print_summary(outcomes)
        for plot in drawn:
            groups.show(plot)
    return _SOME_FAILED if any(outcome.status == "failed" for outcome in outcomes) else 0


def _announce(outcome: SampleOutcome) -> None:
    if outcome.status == "failed":
        console.note(f"{outcome.sample.name} failed: {in_flags(outcome.messages[0])}")
    else:
        state = "unchanged" if outcome.reused else "done"
        console.note(": ".join(filter(None, (outcome.sample.name, state, outcome.away))))


def _parameters(outcome: SampleOutcome) -> list[str]:
    declared = MODELS[outcome.sample.recipe.model_name].parameters
    return [p.name for p in declared if p.name in outcome.estimates]


def _outcome_json(outcome: SampleOutcome) -> dict[str, Any]:
    estimates, failed = estimates_json(outcome.estimates), outcome.status == "failed"
    sample, parameters = outcome.sample, _parameters(outcome)
    return {
        "name": sample.name,
        "group": sample.group,
        "variables": sample.variables,
        "factors": sample.factors,
        "culture": sample.culture,
        "status": outcome.status,
        "verdict": sample.answer and sample.answer.grade.value,
        "left_out": sample.left_out,
        "reused": outcome.reused,
        "result": outcome.file and str(outcome.file),
        "model": sample.recipe.model_name,
        "parameters": {name: p for name, p in estimates.items() if name in parameters},
        "derived": {name: p for name, p in estimates.items() if name not in parameters},
        "assumptions": sample.fit.assumptions if sample.fit else "",
        **warnings_json(sample.warnings),
        "error": outcome.passed_on(in_flags)[0] if failed else None,
    }


def _print_summary(outcomes: list[SampleOutcome]) -> None:
    done = [outcome for outcome in outcomes if outcome.status == "done"]
    samples = [outcome.sample for outcome in done]
    shown = {"diameter", "viscosity", *(name for outcome in done for name in _parameters(outcome))}
    columns = {name: p for name, p in examples(samples).items() if name in shown and not p.fixed}
    headings = (with_unit(p.label, p.unit) for p in columns.values())
    rows = [["Sample", "Group", *headings, "Warnings", "Verdict"]]
    for sample in samples:
        values = (with_witness(p) if (p := sample.estimates.get(name)) else "" for name in columns)
        rows.append(
            [sample.name, sample.group, *values, str(len(sample.warnings)), sample.standing]
        )
    key = [BRACKETS_MEAN] if any("[" in cell for row in rows[1:] for cell in row[2:]) else []
    if not any(sample.group for sample in samples):
        rows = [[name, *rest] for name, _, *rest in rows]
    if done:
        console.print_table(rows)
        assumed = dict.fromkeys(sample.fit.assumptions for sample in samples if sample.fit)
        print("", *key, *assumed, "", sep="\n")
    reused, failed = sum(outcome.reused for outcome in done), len(outcomes) - len(done)
    print(f"{len(done) - reused} analysed, {reused} unchanged, {failed} failed.")
    if any(outcome.messages for outcome in outcomes):
        print(f"{TABLE} has each warning and failure in full.")
