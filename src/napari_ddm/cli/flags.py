"""A flag for any declared setting."""

import argparse
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.settings import Setting
from napari_ddm.text.units import read_quantity

_METAVARS = {"count": "N", "counts": "N", "choice": "NAME", "text": "NAME"}


def number(text: str, unit: str = "") -> float:
    """Read a number, in `unit` whichever is given with it, or say why it is none."""
    with suppress(ValueError):
        return float(text)
    # Between flags a comma looks like a list, so it is not taken for a decimal mark.
    if re.match(r"[\d.]*,", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number. Use a decimal point")
    with suppress(DDMError):
        if (value := read_quantity("", text, unit, signed=True)) is not None:
            return value
    wanted = f"Give it in {unit}" if unit else "Give no unit"
    raise argparse.ArgumentTypeError(
        f"{text!r} is not a number. {wanted}, and put files before the options"
    )


def add_flag(group: Any, setting: Setting, more: str = "", **own: Any) -> None:
    """Add the flag of `setting`, whose value is None unless given. `own` overrules argparse's."""
    options: dict[str, Any] = {"dest": setting.name, "help": _help(setting, more)}
    if setting.form == "switch":
        on = {"action": argparse.BooleanOptionalAction}
        options |= {"action": "store_const", "const": False} if setting.default else on
    else:
        unit = re.sub(r"\W", "", setting.unit.replace("µ", "u")).upper()
        options |= {"type": _reader(setting), "metavar": _METAVARS.get(setting.form, unit or "X")}
    if setting.form == "range":
        options |= {"nargs": 2, "metavar": ("MIN", "MAX")}
    elif setting.form in ("counts", "numbers"):
        options["nargs"] = "+"
    group.add_argument(setting.flag, **options | own)


def _reader(setting: Setting) -> Callable[[str], Any]:
    if setting.form in ("count", "counts"):
        return int
    if setting.form in ("choice", "text", "named"):
        return str.lower if setting.form == "choice" else str
    read = partial(number, unit=setting.full_unit)
    return lambda text: text if text in setting.choices else read(text)


def _help(setting: Setting, more: str) -> str:
    sentences = [setting.help, more]
    if setting.form == "choice" and not more:
        sentences.append(f"One of: {', '.join(setting.choices)}.")
    if setting.unit:
        sentences.append(f"In {setting.unit}.")
    if setting.usual:
        sentences.append(f"Default: {setting.usual}.")
    return " ".join(filter(None, sentences)).replace("%", "%%")


def given_flags(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return those of the settings `names` that were given."""
    return {name: value for name in names if (value := getattr(args, name)) is not None}
