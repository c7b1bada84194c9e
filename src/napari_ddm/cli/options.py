"""The flags that `analyze`, `scan` and `batch` share, and the `Recipe` that they make."""

import argparse
import re
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_ddm.dicf.windows import WINDOWS
from napari_ddm.errors import DDMError, check_number
from napari_ddm.experiment.recipe import AUTO, Recipe, read_recipe
from napari_ddm.fitting.settings import AMPLITUDES, METHODS, NOISE_LEVELS
from napari_ddm.models.model import GEOMETRIES, Model
from napari_ddm.models.particles.solvents import SOLVENTS
from napari_ddm.models.presets import PRESETS
from napari_ddm.movie.stack import MAX_FRAMES

_PER_INPUT = f"one value, or one per input ({AUTO} for none)"
_PLAIN_FIT_FLAGS = (
    *("tau_range", "method", "amplitudes", "geometry"),
    *("temperature", "solvent", "viscosity", "probe_radius", "exposure", "noise"),
)


def number(text: str) -> float:
    """Read a number, or say why it is none."""
    try:
        return float(text)
    except ValueError:
        comma = re.fullmatch(r"[\d,.]+", text)
        hint = "Use a decimal point" if comma else "Give no unit, and put files before the options"
        raise argparse.ArgumentTypeError(f"{text!r} is not a number. {hint}") from None


def _number_or_auto(text: str) -> float | None:
    return None if text == AUTO else number(text)


def _named(text: str, form: str, pattern: str = ".+") -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (name and re.fullmatch(pattern, value)):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form {form}")
    return name.strip(), value.strip()


def _parameter(text: str) -> str:
    return text.replace("-", "_")


def _assignment(text: str) -> tuple[str, float]:
    name, value = _named(text, "NAME=VALUE, such as tau_tumble=0")
    return _parameter(name), number(value)


def _bound(text: str) -> tuple[str, tuple[float, ...]]:
    name, value = _named(text, "NAME=MIN:MAX, such as speed=5:50", "[^:]+:[^:]+")
    return _parameter(name), tuple(map(number, value.split(":")))


def _axis(text: str) -> tuple[str, int | str]:
    name, value = _named(text, "NAME=INDEX, such as channel=0")
    return name, int(value) if value.isdecimal() else value


def _answer(text: str) -> tuple[str, str]:
    name, value = _named(text, "NAME=VALUE, such as k_unit=1/um")
    return _parameter(name), value


def _frames(text: str) -> range:
    found = re.fullmatch(r"(\d+)(?:-(\d+))?", text)
    if not found or not int(found[1]) <= int(found[2] or found[1]) < MAX_FRAMES:
        raise argparse.ArgumentTypeError(f"{text!r} is no frame, such as 7, or run, such as 20-25")
    return range(int(found[1]), int(found[2] or found[1]) + 1)


def models_help(models: Iterable[Model]) -> str:
    """Return the presets, and the models with their parameters, for the end of a command's help."""
    lines = ["presets:"]
    for preset in PRESETS.values():
        lines += [
            f"  {preset.name}",
            textwrap.indent(textwrap.fill(preset.description, 72), " " * 6),
        ]
    lines += ["", "models, with their parameters (optional ones in brackets):"]
    for model in models:
        names = (f"[{p.name}]" if p.optional else p.name for p in model.parameters)
        lines.append(f"  {model.name}")
        for text in (model.description, " ".join(names)):
            lines.append(textwrap.indent(textwrap.fill(text, 72), " " * 6))
    return "\n".join(lines)


def add_axis_arguments(group: Any) -> None:
    """Add the flags that pick one movie from a file with more axes."""
    add = group.add_argument
    add(
        "--axis",
        type=_axis,
        action="append",
        metavar="NAME=INDEX",
        help="the channel, position, z or image to take, from 0; may be repeated",
    )
    add(
        "--answer",
        type=_answer,
        action="append",
        metavar="NAME=VALUE",
        help="what another program's DICF file lacks; the error message names it",
    )
    add("--time-axis", metavar="NAME", help="the axis that is really time, such as z")
    add(
        "--no-timestamps",
        dest="timestamps",
        action="store_const",
        const=False,
        help="ignore the file's timestamps, and take the frames as evenly spaced",
    )


def add_recipe_arguments(
    parser: argparse.ArgumentParser, models: Mapping[str, Model], default_model: str
) -> None:
    """Add every setting of an analysis."""
    parser.epilog = models_help(models.values())
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.set_defaults(default_model=default_model)
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    per_input: dict[str, Any] = several | {"type": _number_or_auto}
    pair: dict[str, Any] = {"nargs": 2, "metavar": ("MIN", "MAX")}

    main = parser.add_argument_group("main settings")
    add = main.add_argument
    add("--preset", metavar="NAME", help=f"what is in the sample: {', '.join(PRESETS)}")
    add("--model", metavar="NAME", help=f"see below (default: the preset's, else {default_model})")
    add("--geometry", type=str.lower, choices=GEOMETRIES, help="2d for cells that swim in a plane")
    add("--pixel-size", **per_input, metavar="UM", help=f"µm per pixel: {_PER_INPUT}")
    timing = main.add_mutually_exclusive_group().add_argument
    timing("--fps", **per_input, metavar="HZ", help="frames per second, likewise")
    timing("--frame-interval", **per_input, metavar="S", help="seconds per frame, likewise")
    add(
        "--k-range",
        **pair,
        type=_number_or_auto,
        action="append",
        help="k to fit, in rad/µm: once, or once per input (default: auto auto, from the data)",
    )
    add("--settings", type=Path, metavar="FILE", help="a TOML settings file; flags overrule it")

    part = parser.add_argument_group("part of each movie (indices from 0, ends not included)")
    add = part.add_argument
    add("--region", type=int, nargs=4, metavar=("Y0", "Y1", "X0", "X1"), help="in pixels")
    add("--frames", type=int, nargs=2, metavar=("START", "STOP"), help="range of frames")
    add("--binning", type=int, metavar="N", help="average squares of N × N pixels")
    add(
        "--exclude",
        **several,
        type=_frames,
        metavar="FRAME",
        help="spoiled frames, such as 7 20-25 (25 too); lags still follow true time",
    )
    add_axis_arguments(part)

    add = parser.add_argument_group("DICF").add_argument
    add("--window", choices=WINDOWS, help=f"taper against edge leakage (default: {WINDOWS[0]})")
    add(
        "--correct-brightness",
        action=argparse.BooleanOptionalAction,
        help="scale all frames to one mean, against flicker and bleaching",
    )
    add(
        "--mask-axes",
        action=argparse.BooleanOptionalAction,
        help="leave out the modes with kx = 0 or ky = 0, against scan lines and row noise",
    )
    add("--lags", type=int, nargs="+", metavar="N", help="in frames (default: about 50)")
    add("--dicf-k-range", **pair, type=number, help="compute only these k, to save time and memory")
    add("--memory", type=number, metavar="GB", help="working memory (default: up to 2)")
    add("--scratch", metavar="DIR", help="folder for what exceeds that memory")
    add("--threads", type=int, metavar="N", help="default: one per core")

    add = parser.add_argument_group("fit (flags that name parameters may be repeated)").add_argument
    add("--tau-range", **pair, type=number, help="lags to fit, in s")
    for flag, kind, form, text in (
        ("--fix", _assignment, "NAME=VALUE", "hold a parameter at a value"),
        ("--free", _parameter, "NAME", "fit an optional parameter too"),
        ("--bound", _bound, "NAME=MIN:MAX", "search only within these bounds"),
        ("--start", _assignment, "NAME=VALUE", "also start from this value"),
    ):
        add(flag, **several, type=kind, metavar=form, help=text)
    add("--method", choices=METHODS, help=f"the paper's is {METHODS[1]} (default: {METHODS[0]})")
    add("--amplitudes", choices=AMPLITUDES, help=f"A(k) and B(k) (default: {AMPLITUDES[0]})")
    add("--depth-of-field", **per_input, metavar="UM", help=f"if known, in µm: {_PER_INPUT}")

    add = parser.add_argument_group("particles").add_argument
    add("--temperature", type=number, metavar="C", help="°C, for the hydrodynamic size")
    add("--solvent", metavar="NAME", help=f"{', '.join(SOLVENTS)} (default: water)")
    add("--viscosity", type=number, metavar="MPAS", help="mPa s, in place of the solvent's")
    add("--probe-radius", type=number, metavar="UM", help="µm, if known; gives the viscosity")
    add("--exposure", type=number, metavar="S", help="how long each frame was exposed, in s")
    add(
        "--noise",
        type=lambda text: text if text in NOISE_LEVELS else number(text),
        metavar="LEVEL",
        help=f"B(k): {', '.join(NOISE_LEVELS)} or a number (default: {NOISE_LEVELS[0]})",
    )


def opening_from(args: argparse.Namespace, base: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords of `open_movie` that choose axes, laid over `base`."""
    axes = dict(base.get("axes", {})) | dict(args.axis or ())
    flags = _given(axes=axes or None, time_axis=args.time_axis, timestamps=args.timestamps)
    return dict(base) | flags


def recipe_from(args: argparse.Namespace) -> Recipe:
    """Return the settings file, or the defaults, with the flags laid over it."""
    base = read_recipe(args.settings) if args.settings else Recipe(args.default_model)
    if args.preset is not None:  # as a flag, it overrules the file's model and geometry too
        base = replace(base, model=None, fit=replace(base.fit, preset=args.preset, geometry=None))
    intervals = args.frame_interval
    for flag in ("pixel_size", "fps", "frame_interval"):
        for value in getattr(args, flag) or ():
            if value is not None:
                check_number(f"--{flag.replace('_', '-')}", value, above=True)
    if args.fps:
        intervals = [fps and 1 / fps for fps in args.fps]
    exclude = args.exclude and sorted({frame for run in args.exclude for frame in run})
    selection = _given(region=args.region, frames=args.frames, binning=args.binning)
    dicf = _given(
        window=args.window,
        correct_brightness=args.correct_brightness,
        mask_axes=args.mask_axes,
        lags=args.lags,
        k_range=args.dicf_k_range,
        memory_gb=args.memory,
        scratch=args.scratch,
        threads=args.threads,
    )
    return replace(
        base,
        **_given(model=args.model),
        **_per_input(pixel_size=args.pixel_size, frame_interval=intervals),
        opening=opening_from(args, base.opening),
        selection=base.selection | selection | _given(exclude=exclude),
        answers=base.answers | dict(args.answer or ()),
        dicf=replace(base.dicf, **dicf),
        fit=replace(base.fit, **_fit_options(args, base)),
    )


def _fit_options(args: argparse.Namespace, base: Recipe) -> dict[str, Any]:
    fixed, free = dict(args.fix or ()), args.free or []
    ranges = args.k_range and [None if pair == [None, None] else pair for pair in args.k_range]
    if any(None in pair for pair in ranges or () if pair):
        raise DDMError(f"--k-range has only one limit. Give two numbers, or {AUTO} {AUTO}.")
    return {
        "fixed": {name: v for name, v in base.fit.fixed.items() if name not in free} | fixed,
        "free": [name for name in base.fit.free if name not in (*fixed, *free)] + free,
        "bounds": base.fit.bounds | dict(args.bound or ()),
        "start": base.fit.start | dict(args.start or ()),
        **_per_input(k_range=ranges, depth_of_field=args.depth_of_field),
        **_given(**{name: getattr(args, name) for name in _PLAIN_FIT_FLAGS}),
    }


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _per_input(**lists: list[Any] | None) -> dict[str, Any]:
    """Return the lists that were given, with a lone value standing for all inputs."""
    return {name: v[0] if len(v) == 1 else tuple(v) for name, v in lists.items() if v}
