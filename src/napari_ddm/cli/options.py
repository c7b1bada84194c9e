"""The flags that `analyze`, `scan` and `batch` share, and the `Recipe` that they make."""

import argparse
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_ddm.cli.flags import add_flag, given_flags, number
from napari_ddm.errors import DDMError, check_number
from napari_ddm.experiment.recipe import AUTO, DICF_KEYS, SETTINGS, Recipe, read_recipe
from napari_ddm.models.model import Model
from napari_ddm.models.presets import PRESETS
from napari_ddm.movie.stack import MAX_FRAMES

_PER_INPUT = f"Give one value, or one per input ({AUTO} for none)."
_OF_PARTICLES = ("temperature", "solvent", "viscosity", "probe_radius", "exposure", "noise")
_OF_THE_METHOD = ("tau_range", "method", "amplitudes")


def _or_auto(unit: str) -> Callable[[str], float | None]:
    return lambda text: None if text == AUTO else number(text, unit)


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


def _add(group: Any, key: str, more: str = "", **own: Any) -> None:
    add_flag(group, SETTINGS[key], more, dest=key, **own)


def _add_per_input(group: Any, key: str) -> None:
    _add(group, key, _PER_INPUT, nargs="+", action="extend", type=_or_auto(SETTINGS[key].full_unit))


def add_axis_arguments(group: Any) -> None:
    """Add the flags that pick one movie from a file with more axes."""
    _add(group, "axes", "May be repeated.", type=_axis, action="append", metavar="NAME=INDEX")
    _add(group, "answers", type=_answer, action="append", metavar="NAME=VALUE")
    _add(group, "time_axis")
    _add(group, "timestamps")


def add_recipe_arguments(
    parser: argparse.ArgumentParser, models: Mapping[str, Model], default_model: str
) -> None:
    """Add every setting of an analysis."""
    parser.epilog = models_help(models.values())
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.set_defaults(default_model=default_model)
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}

    main = parser.add_argument_group("main settings")
    _add(main, "preset", "See below.")
    _add(main, "model", f"See below. Without a preset, it is {default_model}.")
    _add(main, "geometry")
    _add(main, "motile_speed")
    _add(main, "cell_size")
    _add_per_input(main, "pixel_size")
    timing = main.add_mutually_exclusive_group()
    _add_per_input(timing, "frame_interval")
    timing.add_argument(
        "--fps",
        **several,
        type=_or_auto("fps"),
        metavar="HZ",
        help="The same as frames per second.",
    )
    once_or_each = f"Give it once, or once per input ({AUTO} {AUTO} for none)."
    _add(main, "k_range", once_or_each, type=_or_auto("rad/µm"), action="append")
    main.add_argument(
        "--settings", type=Path, metavar="FILE", help="A TOML settings file; flags overrule it."
    )

    part = parser.add_argument_group("part of each movie")
    open_ends = "The ends are not included."
    _add(part, "region", open_ends, nargs=4, metavar=("Y0", "Y1", "X0", "X1"))
    _add(part, "frames", open_ends, nargs=2, metavar=("START", "STOP"))
    _add(part, "binning")
    _add(part, "exclude", **several, type=_frames, metavar="FRAME")
    add_axis_arguments(part)

    dicf = parser.add_argument_group("DICF")
    for key in DICF_KEYS:
        _add(dicf, key, **({"metavar": "DIR"} if key == "scratch" else {}))

    fit = parser.add_argument_group("fit (flags that name parameters may be repeated)")
    for key, kind, form in (
        ("fixed", _assignment, "NAME=VALUE"),
        ("free", _parameter, "NAME"),
        ("bounds", _bound, "NAME=MIN:MAX"),
        ("start", _assignment, "NAME=VALUE"),
    ):
        _add(fit, key, **several, type=kind, metavar=form)
    for key in _OF_THE_METHOD:
        _add(fit, key)
    _add_per_input(fit, "depth_of_field")

    particles = parser.add_argument_group("particles")
    for key in _OF_PARTICLES:
        _add(particles, key)


def opening_from(args: argparse.Namespace, base: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords of `open_movie` that choose axes, laid over `base`."""
    axes = dict(base.get("axes", {})) | dict(args.axes or ())
    flags = _given(axes=axes or None, time_axis=args.time_axis, timestamps=args.timestamps)
    return dict(base) | flags


def recipe_from(args: argparse.Namespace, saved: Recipe | None = None) -> Recipe:
    """Return the settings file, a `saved` fit's or the defaults, with the flags laid over it."""
    base = read_recipe(args.settings) if args.settings else saved or Recipe(args.default_model)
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
    selection = given_flags(args, ("region", "frames", "binning"))
    dicf = {DICF_KEYS[key].name: value for key, value in given_flags(args, DICF_KEYS).items()}
    return replace(
        base,
        **_given(model=args.model),
        **_per_input(pixel_size=args.pixel_size, frame_interval=intervals),
        opening=opening_from(args, base.opening),
        selection=base.selection | selection | _given(exclude=exclude),
        answers=base.answers | dict(args.answers or ()),
        dicf=replace(base.dicf, **dicf),
        fit=replace(base.fit, **_fit_options(args, base)),
    )


def _fit_options(args: argparse.Namespace, base: Recipe) -> dict[str, Any]:
    fixed, free = dict(args.fixed or ()), args.free or []
    ranges = args.k_range and [None if pair == [None, None] else pair for pair in args.k_range]
    if any(None in pair for pair in ranges or () if pair):
        raise DDMError(f"--k-range has only one limit. Give two numbers, or {AUTO} {AUTO}.")
    return {
        "fixed": {name: v for name, v in base.fit.fixed.items() if name not in free} | fixed,
        "free": [name for name in base.fit.free if name not in (*fixed, *free)] + free,
        "bounds": base.fit.bounds | dict(args.bounds or ()),
        "start": base.fit.start | dict(args.start or ()),
        **_per_input(k_range=ranges, depth_of_field=args.depth_of_field),
        **given_flags(
            args, ("geometry", "motile_speed", "cell_size", *_OF_THE_METHOD, *_OF_PARTICLES)
        ),
    }


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _per_input(**lists: list[Any] | None) -> dict[str, Any]:
    """Return the lists that were given, with a lone value standing for all inputs."""
    return {name: v[0] if len(v) == 1 else tuple(v) for name, v in lists.items() if v}
