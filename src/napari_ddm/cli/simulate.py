"""`napari-ddm simulate`: a simulated movie as a calibrated TIFF."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from napari_ddm.cli import console
from napari_ddm.cli.flags import add_flag, given_flags, number
from napari_ddm.cli.options import models_help
from napari_ddm.cli.results import add_json_argument
from napari_ddm.errors import DDMError
from napari_ddm.export.atomic import prepare_folder
from napari_ddm.export.movie_file import write_tiff
from napari_ddm.models.catalogue import DEFAULT_MODEL, MODELS, find_model
from napari_ddm.models.model import Model
from napari_ddm.models.presets import find_preset
from napari_ddm.simulation.settings import (
    BRIGHT_FIELD_CAMERA,
    SIMULATION_SETTINGS,
)
from napari_ddm.simulation.simulate import simulate

_PARAMETERS = {p.name: p for model in reversed(MODELS.values()) for p in model.parameters}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the file, the camera and what is filmed."""
    parser.usage = "%(prog)s FILE.tif [options]"
    add = parser.add_argument
    add("file", type=Path, metavar="FILE.tif", help="the movie to write")
    add("--camera", action="store_true", help="blurred dark cells, seen by a noisy 12-bit camera")
    add("--overwrite", action="store_true", help="replace the file if it exists")
    add_json_argument(parser)
    add_sample_arguments(parser)


def add_sample_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare a flag for each model parameter and each field of `SimulationSettings`."""
    parser.epilog = models_help(MODELS.values())
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    add = parser.add_argument_group("cells").add_argument
    add("--model", metavar="NAME", help=f"default: the preset's, else {DEFAULT_MODEL}")
    for name in dict.fromkeys(p.name for model in MODELS.values() for p in model.parameters):
        p = _PARAMETERS[name]
        text = f"{p.description} Default: {f'{p.default:g} {p.unit}'.strip()}."
        add(
            _flag(name),
            type=partial(number, unit=p.unit),
            metavar="X",
            help=text.replace("%", "%%"),
        )

    microscope = parser.add_argument_group("microscope and movie")
    for name, setting in SIMULATION_SETTINGS.items():
        pair: dict[str, Any] = {"nargs": 2, "metavar": ("VY", "VX")} if name == "drift" else {}
        add_flag(microscope, setting, **pair)


def sample_options(args: argparse.Namespace) -> tuple[Model, dict[str, Any]]:
    """Return the model, and those of its parameters and of the settings that were given."""
    preset = None if args.preset is None else find_preset(args.preset)
    model = find_model(args.model or (preset.model if preset else DEFAULT_MODEL))
    given = given_flags(args, (*_PARAMETERS, *SIMULATION_SETTINGS))
    own = [p.name for p in model.parameters]
    for name in given:
        if name in _PARAMETERS and name not in own:
            raise DDMError(
                f"The {model.name} model has no {_flag(name)}. Choose another --model, or from: "
                f"{', '.join(map(_flag, own))}."
            )
    return model, given


def run(args: argparse.Namespace) -> int:
    """Write the movie, and print the truth about its cells."""
    path = args.file.expanduser()
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise DDMError(
            f"The movie is written as TIFF, but {path.name} does not end in .tif. Add it."
        )
    model, given = sample_options(args)
    movie = simulate(model.name, **(BRIGHT_FIELD_CAMERA if args.camera else {}) | given)
    prepare_folder(path.parent)
    console.with_progress(lambda job: write_tiff(movie, path, job, overwrite=args.overwrite))
    console.note(f"Wrote {path}")
    if args.json:
        keys = ("shape", "pixel_size", "frame_interval", "truth")
        console.print_json({"model": model.name} | {key: getattr(movie, key) for key in keys})
    else:
        used = [
            p
            for p in model.parameters
            if not p.optional or p.name in given or movie.truth[p.name] != p.default
        ]
        rows = [[p.label, f"{movie.truth[p.name]:g}", p.unit] for p in used]
        console.print_table([["Parameter", "Truth", "Unit"], *rows])
    return 0
