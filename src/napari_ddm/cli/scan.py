"""`napari-ddm scan`: separate fits along k, time, space or direction."""

import argparse
from dataclasses import replace

from napari_ddm.cli import console
from napari_ddm.cli.flags import add_flag
from napari_ddm.cli.options import add_recipe_arguments, recipe_from
from napari_ddm.cli.results import Files, add_output_arguments, reserve, show, shown_first
from napari_ddm.errors import DDMError
from napari_ddm.experiment.measuring import SampleWork
from napari_ddm.experiment.scanning import scan_model
from napari_ddm.experiment.sources.entry import Entry
from napari_ddm.experiment.sources.finding import expand, file_stem
from napari_ddm.experiment.sources.opening import sample_of_entry
from napari_ddm.experiment.stored_result import ScanPlan
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.models.catalogue import MODELS, RING_MODELS
from napari_ddm.scans.parts import SCAN_SETTINGS
from napari_ddm.scans.scan import KINDS

_OWN = {"windows": ("length", "step"), "tiles": ("size", "step"), "sectors": ("sectors",)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    kinds = parser.add_subparsers(title="kinds", dest="kind", required=True)
    for kind, about in ((name, each.about) for name, each in KINDS.items()):
        own = kinds.add_parser(kind, help=about, description=about, allow_abbrev=False)
        own.usage = "%(prog)s INPUT [options]"
        add = own.add_argument
        if KINDS[kind].of_dicf:
            add("input", metavar="INPUT", help="a movie, a saved DICF or a table of g(k, τ)")
        else:
            add("input", metavar="INPUT", help="a movie or a folder of frames")
        for setting in (SCAN_SETTINGS[name] for name in _OWN.get(kind, ())):
            needed = not setting.usual
            add_flag(
                own,
                setting,
                "Required." if needed else "",
                required=needed,
                default=setting.default,
            )
        add_output_arguments(own)
        add_recipe_arguments(own, RING_MODELS if kind == "rings" else MODELS, "swimmers")


def run(args: argparse.Namespace) -> int:
    """Scan the input, print the table, and write any files."""
    recipe, paths = recipe_from(args), expand([args.input])
    if args.kind == "rings" and recipe.model is None and recipe.fit.preset:
        # One k can't tell runs from tumbles, so a preset of swimmers has them swim straight.
        own = recipe.model_name
        recipe = replace(recipe, model=own if own in RING_MODELS else "swimmers")
    options = {name: getattr(args, name) for name in _OWN.get(args.kind, ())}
    if model := scan_model(ScanPlan(args.kind, ""), recipe):
        Coordinates(model, recipe.fit)
    if args.model and not model:
        raise DDMError(f"scan {args.kind} uses no model. Leave out --model.")
    if args.kind == "rings" and recipe.fit.viscosity and recipe.fit.temperature is None:
        raise DDMError("The hydrodynamic radius needs --temperature and --viscosity. Give both.")
    if args.kind == "moduli" and recipe.fit.probe_radius is None:
        raise DDMError("The moduli need the size of the probes. Give it with --probe-radius (µm).")
    work = SampleWork(sample_of_entry(Entry("", tuple(paths)), recipe))
    source, *others = work.sample.inputs
    if others:
        raise DDMError(f"{args.input} holds {1 + len(others)} recordings. Scan one at a time.")
    if source.finished and not KINDS[args.kind].of_dicf:
        raise DDMError(f"{args.input} is a finished DICF, but {args.kind} need the movie. Give it.")
    work.check()
    files = Files(args, "-".join([file_stem(paths), *([model.name] if model else []), args.kind]))
    reserve(files.paths, paths, overwrite=args.overwrite)
    plan = ScanPlan(args.kind, source.id, options=options)
    sample = console.with_progress(lambda job: work.scan(plan, job))
    with shown_first(lambda: show(sample.scans[-1].value, args.json)):
        files.write(sample, sample.scans[-1])
    return 0
