"""`napari-ddm analyze`: one joint fit, or a comparison of models."""

import argparse
from pathlib import Path
from typing import Any

from napari_ddm.cli import console
from napari_ddm.cli.options import add_recipe_arguments, recipe_from
from napari_ddm.cli.results import (
    Files,
    add_output_arguments,
    reserve,
    result_json,
    show,
    shown_first,
)
from napari_ddm.errors import DDMError, check_choice
from napari_ddm.experiment.measuring import SampleWork
from napari_ddm.experiment.one_sample import as_fitted
from napari_ddm.experiment.publishing import export
from napari_ddm.experiment.recipe import Recipe, write_recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.entry import Entry
from napari_ddm.experiment.sources.finding import expand, file_stem
from napari_ddm.experiment.sources.opening import sample_of_entry
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.experiment.warm_up import compiling_alongside
from napari_ddm.export.tables import comparison_table
from napari_ddm.fitting.comparison import Comparison, usual_models
from napari_ddm.fitting.result import FitResult
from napari_ddm.jobs import Job, default_threads
from napari_ddm.models.catalogue import DEFAULT_MODEL, MODELS, find_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.usage = "%(prog)s INPUT... [options]"
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="movies, folders of frames, saved DICFs or fits, or tables of g(k, τ), of one sample",
    )
    add_output_arguments(parser)
    add(
        "--compare",
        nargs="*",
        metavar="MODEL",
        help="fit several models and say which is best (default: the preset's and its rivals)",
    )
    add(
        "--no-ranges",
        dest="ranges",
        action="store_false",
        help="skip the refits under other assumptions, with their model ranges and warnings",
    )
    add("--save-settings", type=Path, metavar="FILE", help="write the settings, as for batch")
    add_recipe_arguments(parser, MODELS, DEFAULT_MODEL)


def run(args: argparse.Namespace) -> int:
    """Fit the inputs, print the result, and write any files."""
    paths, saved = expand(args.inputs), None
    if not (args.model or args.preset or args.settings or args.compare is not None):
        model, settings = as_fitted(paths)
        saved = Recipe(model, fit=settings) if settings else None
    recipe = recipe_from(args, saved)
    if len({path.resolve() for path in paths}) < len(paths):
        raise DDMError("An input is named twice, which would shrink the errors. Name each once.")
    models, stem = _models(args, recipe), file_stem(paths)
    sample_work = SampleWork(sample_of_entry(Entry("", tuple(paths)), recipe))
    sample_work.check()
    comparing = args.compare is not None
    files = {model: Files(args, f"{stem}-{model}") for model in models}
    ranking = [args.out.expanduser() / f"{stem}-comparison.csv"] if comparing and args.out else []
    kept = [args.save_settings.expanduser()] if args.save_settings else []
    planned = [path for each in files.values() for path in (*each.paths, *each.of_tracks)]
    reserve([*planned, *ranking, *kept], paths, overwrite=args.overwrite)
    for path in kept:
        write_recipe(recipe, path, overwrite=args.overwrite)

    def work(job: Job) -> Sample:
        if comparing:
            return sample_work.compare(models, job, args.ranges)
        return sample_work.measure(job, "ranges" if args.ranges else "fit")

    with compiling_alongside(_fits(recipe, models), recipe.dicf.threads or default_threads()):
        sample = console.with_progress(work)
    stored: StoredResult[Any] | None = sample.comparison if comparing else sample.fit
    with shown_first(lambda: _show(sample.current(stored), args.json)):
        for model, own in files.items():
            own.write(sample, stored, model)
        for path in ranking:
            export(sample, stored, path, overwrite=args.overwrite)
    return 0


def _fits(recipe: Recipe, models: list[str]) -> list[str]:
    """Return the presets and models whose solvers will be needed."""
    declared = [find_model(name) for name in models]
    preset = recipe.fit.chosen_preset()
    fits = [
        str(preset.name) if preset and preset.model == each.name else each.name for each in declared
    ]
    # The model ranges of any other swimmers try rods that turn as E. coli do.
    return fits + ["e-coli"] * any(each.gait and each.name in fits for each in declared)


def _models(args: argparse.Namespace, recipe: Recipe) -> list[str]:
    """Return the models to fit, having checked what can be checked before the long work."""
    if args.compare is None:
        recipe.check_model()
        return [recipe.model_name]
    named = [*([args.model] if args.model else []), *(args.compare or usual_models(recipe.fit))]
    models = [find_model(name) for name in dict.fromkeys(named)]
    if len(models) < 2:
        raise DDMError("--compare has only one model. Name two or more, or none for the usual.")
    known = {p.name for model in models for p in model.parameters}
    for name in (*recipe.fit.fixed, *recipe.fit.free, *recipe.fit.bounds, *recipe.fit.start):
        check_choice("parameter", name, sorted(known))
    return [model.name for model in models]


def _show(found: FitResult | Comparison, as_json: bool) -> None:
    if isinstance(found, FitResult):
        show(found, as_json)
        return
    best = found.results[found.best or next(iter(found.results))]
    if as_json:
        comparison = {
            "best": found.best,
            "indistinguishable": found.indistinguishable,
            "verdict": found.verdict,
            "results": {name: result_json(result) for name, result in found.results.items()},
        }
        console.print_json(result_json(best) | {"comparison": comparison})
    else:
        console.print_table(comparison_table(found))
        print(f"\n{found.verdict} Models are compared by DDM alone.\n")
        show(best)
