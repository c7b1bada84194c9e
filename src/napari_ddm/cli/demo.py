"""`napari-ddm demo`: the main job on a built-in simulation."""

import argparse
from pathlib import Path

from napari_ddm.cli import console
from napari_ddm.cli.results import add_json_argument, show
from napari_ddm.cli.screen import why_no_window
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.measuring import SampleWork
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.storage.remembered import home
from napari_ddm.export.atomic import prepare_folder
from napari_ddm.export.figures import write_figure
from napari_ddm.fitting.result import FitResult
from napari_ddm.folders import is_writable
from napari_ddm.jobs import Job
from napari_ddm.simulation.demo import demo_movies

FIGURE = "napari-ddm-demo.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("--no-gui", action="store_true", help=f"print the table and write {FIGURE}; no window")
    add("--out", type=Path, metavar="DIR", help="folder for that figure; implies --no-gui")
    add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    """Run the demo in napari if a window can open, and otherwise here."""
    if not (args.no_gui or args.json or args.out):
        if not (reason := why_no_window()):
            from napari_ddm.gui.app import run_demo

            run_demo()
            return 0
        console.note(f"The demo runs without a window. To see it in napari: {reason}")
    figure = _folder(args.out) / FIGURE
    console.note("Simulating swimming cells at two magnifications, and analysing both movies.")
    result = console.with_progress(_analyse)
    show(result, args.json)
    # The demo is seeded, so the figure that this replaces is the same one.
    write_figure(result, figure, overwrite=True)
    console.note(f"Wrote {figure}")
    return 0


def _folder(out: Path | None) -> Path:
    folder = Path.cwd() if out is None else out.expanduser()
    # Not tempfile, which on Windows never returns from a folder that denies access.
    folder = folder if out is not None or is_writable(folder) else home()
    prepare_folder(folder)
    return folder


def _analyse(job: Job) -> FitResult:
    sample = SampleWork(Sample.of([Input.of(movie) for movie in demo_movies()])).measure(job)
    return sample.current(sample.fit)
