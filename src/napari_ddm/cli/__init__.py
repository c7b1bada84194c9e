"""The `napari-ddm` command.

Each command is a module here with `add_arguments(parser)` and `run(args) -> int`. Only the one
that is asked for is imported, which keeps `--help` quick.
"""

import argparse
import difflib
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import NoReturn

from napari_ddm import __version__
from napari_ddm.cli import console
from napari_ddm.cli.wording import in_flags
from napari_ddm.errors import Cancelled, DDMError

COMMANDS = {
    "gui": "open napari with the panels docked (the default)",
    "demo": "simulate swimming cells, analyse them, and compare with the truth",
    "info": "show a movie's size and calibration, or a saved result",
    "analyze": "fit one model to one or several movies at once",
    "scan": "fit by k, time, place or direction; or get an MSD, moduli or sizes",
    "batch": "analyse many movies, and write one summary",
    "live": "measure from a camera or a watched folder while the frames arrive",
    "plan": "say what errors a recording will give, and how long it must be",
    "simulate": "write a simulated movie as a calibrated TIFF",
    "validate": "check the analysis against simulations of known cells",
}
_USERS_MISTAKE, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise DDMError(f"{message.rstrip('.')}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, by default the process's own, and return its exit code."""
    console.prepare_streams()
    try:
        code = _run(list(sys.argv[1:] if argv is None else argv), own_process=argv is None)
        print(end="", flush=True)
        return code
    except DDMError as error:
        console.note(f"Error: {in_flags(error.message)}")
        return _USERS_MISTAKE
    except MemoryError:
        console.note("Error: The memory ran out. Lower --memory, or close other programs.")
        return _USERS_MISTAKE
    except (KeyboardInterrupt, Cancelled):
        console.note("Cancelled.")
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does; Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE


def _load(command: str, own_process: bool) -> ModuleType:
    """Import a command's module; in our own process, spare the collector its many objects."""
    if not own_process:
        return import_module(f"{__name__}.{command}")
    # If dask were imported under gc.disable(), its first slice would stop the collector for good.
    thresholds = gc.get_threshold()
    gc.set_threshold(0)
    try:
        return import_module(f"{__name__}.{command}")
    finally:
        gc.freeze()
        gc.set_threshold(*thresholds)


def _run(argv: list[str], *, own_process: bool) -> int:
    argv = _with_command(argv)
    parser = _Parser(
        prog="napari-ddm",
        description="Measure how bacteria swim from a microscope movie.",
        epilog="`napari-ddm COMMAND --help` explains a command. Units: µm, s, k in rad/µm.",
    )
    parser.add_argument("--version", action="version", version=f"napari-ddm {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    chosen = parser
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        own = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
        if name == argv[0]:
            module, chosen = _load(name, own_process), own
            module.add_arguments(own)
            own.set_defaults(run=module.run)
    try:
        args, unknown = parser.parse_known_args(argv)
    except SystemExit:  # after --help or --version
        return 0
    if unknown:
        chosen.error(f"{' '.join(unknown)} is not understood here")
    return int(args.run(args))


def _with_command(argv: list[str]) -> list[str]:
    """Return `argv` starting with a command or an option: files alone mean `gui`."""
    if not argv:
        return ["gui"]
    first = argv[0]
    if first in COMMANDS or first.startswith("-"):
        return argv
    if first == "analyse":
        return ["analyze", *argv[1:]]
    if first.isalpha() and not os.path.lexists(first):
        close = difflib.get_close_matches(first, COMMANDS, 1)
        hint = f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(COMMANDS)}."
        raise DDMError(f"There is no command or file {first!r}. {hint}")
    return ["gui", *argv]
