"""`napari-ddm [gui]`: napari with the panels docked."""

import argparse

from napari_ddm.cli.screen import why_no_window
from napari_ddm.errors import DDMError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("files", nargs="*", metavar="FILE", help="movies or saved results to open")


def run(args: argparse.Namespace) -> int:
    """Open the window, and return once it is closed."""
    from napari_ddm.experiment.sources.finding import expand

    files = expand(args.files)
    for path in files:
        if not path.exists():
            raise DDMError(f"{path} does not exist. Check the name and the folder.")
    if reason := why_no_window():
        raise DDMError(f"{reason}\n`napari-ddm analyze` and `napari-ddm demo` need no window.")
    from napari_ddm.gui.app import run_viewer

    run_viewer(files)
    return 0
