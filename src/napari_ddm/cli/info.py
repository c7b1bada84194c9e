"""`napari-ddm info`: what a file holds, without analysing it."""

import argparse

from napari_ddm.cli import console
from napari_ddm.cli.options import add_axis_arguments, opening_from
from napari_ddm.cli.results import add_json_argument, show, warnings_json
from napari_ddm.cli.wording import CALIBRATION_FLAGS
from napari_ddm.errors import DDMError
from napari_ddm.experiment.sources.finding import expand
from napari_ddm.export.netcdf import is_result_file, load
from napari_ddm.messages.of_files import SINGLE_IMAGE
from napari_ddm.movie.description import Description, describe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "input", metavar="MOVIE", help="a movie, a folder of frames, a saved result or a DICF table"
    )
    add_json_argument(parser)
    add_axis_arguments(parser)


def run(args: argparse.Namespace) -> int:
    """Describe the file."""
    path, *others = expand([args.input])
    if others:
        raise DDMError(f"{args.input} matches {1 + len(others)} files. Name one of them.")
    if is_result_file(path):
        show(load(path, **dict(args.answers or ())), args.json)
        return 0
    description = describe(path, **opening_from(args, {}))
    movie, warnings = description.movie, list(description.warnings)
    if description.time_axis is None and description.choice is None:
        warnings.append(SINGLE_IMAGE(f"{movie.name} is a single image."))
    if args.json:
        console.print_json(
            {
                "shape": movie.shape,
                "pixel_size": movie.pixel_size,
                "frame_interval": movie.frame_interval,
                "dtype": movie.frames.dtype.name,
                "axes": description.sizes,
                "images": description.images,
                "calibration_from": movie.source["calibration"],
                **warnings_json(warnings),
            }
        )
    else:
        console.print_table(_rows(description))
        console.print_warnings(warnings)
    return 0


def _rows(description: Description) -> list[tuple[str, str]]:
    movie = description.movie
    frames, height, width = movie.shape
    size, interval = movie.pixel_size, movie.frame_interval
    scales = {
        "pixel_size": size and f"{size:.6g} µm",
        "frame_interval": interval and f"{interval:.6g} s ({1 / interval:.5g} frames per second)",
    }
    rows = [
        ("Movie", movie.name),
        ("Frames", f"{frames:,} of {width} × {height} pixels, {movie.frames.dtype.name}"),
        ("Axes", ", ".join(f"{axis} {length}" for axis, length in description.sizes.items())),
    ]
    for name, text in scales.items():
        origin = movie.source["calibration"].get(name)
        known = f"{text}, from {origin}" if text else f"unknown: give {CALIBRATION_FLAGS[name]}"
        rows.append((name.replace("_", " ").capitalize(), known))
    if interval:
        ticks = frames if movie.ticks is None else movie.ticks[-1] + 1
        rows.append(("Duration", f"{ticks * interval:.5g} s"))
    return rows
