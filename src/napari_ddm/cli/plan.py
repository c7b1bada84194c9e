"""`napari-ddm plan`: the errors to expect of a recording, and what a wanted error needs."""

import argparse
from dataclasses import asdict

from napari_ddm.cli import console
from napari_ddm.cli.flags import add_flag, given_flags, number
from napari_ddm.cli.results import add_json_argument, estimates_json, warnings_json
from napari_ddm.cli.simulate import add_sample_arguments, sample_options
from napari_ddm.errors import DDMError, check_number
from napari_ddm.fitting.advice import WANTED_ERROR
from napari_ddm.planning.optics import as_in_a_lab
from napari_ddm.planning.plan import PLAN_SETTINGS, plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the planner's own flags, and those of a simulation."""
    parser.usage = "%(prog)s --preset NAME --pixel-size UM --fps X --frames N --size N [options]"
    parser.description = (
        "Say what errors a recording will give, and how long it must be. In place of the defaults\n"
        "below, it takes a noisy bright-field camera, the depth of field and the contrast that\n"
        "are usual at the pixel size, and the preset's usual density."
    )
    add = parser.add_argument
    add(
        "--wanted",
        type=number,
        default=100 * WANTED_ERROR,
        metavar="PERCENT",
        help="say what to record for this error (default: %(default)g)",
    )
    for setting in PLAN_SETTINGS.values():
        add_flag(parser, setting)
    add("--fps", type=number, metavar="X", help="frames per second, in place of --frame-interval")
    add_json_argument(parser)
    add_sample_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Print the errors, and the lengths that other rates and magnifications need."""
    model, given = sample_options(args)
    if args.fps is not None:
        if "frame_interval" in given:
            raise DDMError("--fps and --frame-interval say the same. Give only one of them.")
        given["frame_interval"] = 1 / check_number("--fps", args.fps, above=True)
    options = as_in_a_lab(given | given_flags(args, PLAN_SETTINGS))
    wanted = check_number("--wanted (%)", args.wanted, 0, 99, above=True) / 100
    found = console.with_progress(
        lambda job: plan(
            model.name, wanted=wanted, progress=job.report, cancel=job.cancel, **options
        )
    )
    if args.json:
        console.print_json(
            {
                "parameters": estimates_json(found.parameters),
                "derived": estimates_json(found.derived),
                "options": [asdict(each) for each in found.options],
                "advice": found.advice,
                "assumptions": found.assumptions,
                **warnings_json(found.warnings),
            }
        )
        return 0
    print(found.advice, end="\n\n")
    console.print_table([["As planned", "Error"], *found.errors.items()])
    print()
    console.print_table([["Recording", "Length"], *([str(o), o.length] for o in found.options)])
    print(f"\n{found.assumptions}")
    console.print_warnings(found.cautions)
    return 0
