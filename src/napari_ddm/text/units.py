"""Units in the spellings of files, sheets, flags and fields, converted to µm, s and rad/µm."""

import math
import re
from functools import cache
from typing import Any

from napari_ddm.errors import DDMError, check_number
from napari_ddm.text.numbers import in_plain_signs, split_unit, to_number

_MICROMETRES = {
    **dict.fromkeys(("pm", "picometer", "picometre"), 1e-6),
    **dict.fromkeys(("å", "angstrom"), 1e-4),
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1e-3),
    **dict.fromkeys(("um", "micron", "micrometer", "micrometre"), 1.0),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1e3),
    **dict.fromkeys(("cm", "centimeter", "centimetre"), 1e4),
    **dict.fromkeys(("m", "meter", "metre"), 1e6),
}
_SECONDS = {
    **dict.fromkeys(("ns", "nsec", "nanosecond"), 1e-9),
    **dict.fromkeys(("us", "usec", "microsecond"), 1e-6),
    **dict.fromkeys(("ms", "msec", "millisecond"), 1e-3),
    **dict.fromkeys(("s", "sec", "second"), 1.0),
    **dict.fromkeys(("min", "minute"), 60.0),
    **dict.fromkeys(("h", "hr", "hour"), 3600.0),
}
_PIXEL, _FRAME, _PER = "(?:px|pix|pixels?)", "frames?", "(?:/|per)"
_RATES = ("fps", "hz")
_INVERSE = re.compile(r"(?:(1|rad|cycles?)?(?:/|per)|inv)(\w+)|(rad|cycles?)?(\w+?)(?:-1|inv)")
_SYNONYMS = {
    **dict.fromkeys(("c", "oc", "degc", "degreesc", "celsius", "°celsius"), "°c"),
    **dict.fromkeys(("cp", "mpa.s"), "mpas"),
}
_FOR_PINT = {"°c": "degC", "°f": "degF", "mpas": "mPa s", "pas": "Pa s", "pa.s": "Pa s", "k": "K"}
_BARE_UNIT = re.compile(r"[mμµunp]?M|[mμµun]?g/[mμµu]?[lL]|[mμµun]m|°?[CF]|degC|K|cP|mPas|%|days")


def spelled(unit: object) -> str:
    """Return a unit in one spelling: lower case, u for micro, and no spaces or brackets."""
    if isinstance(unit, bytes):
        unit = unit.decode("utf-8", "replace")
    # ImageJ writes the micro sign as an escape sequence.
    word = re.sub(r"μ|\\u00b5|\\u03bc", "u", in_plain_signs(str(unit)).lower())
    word = re.sub(r"[\s_()\[\]{}^*·,]", "", word)
    return _SYNONYMS.get(word, word)


def _scale(table: dict[str, float], unit: object) -> float | None:
    word = spelled(unit)
    return table.get(word) or (table.get(word.removesuffix("s")) if len(word) > 3 else None)


def positive(value: Any) -> float | None:
    """Return `value` as a float if it is a finite number above 0, else None."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) and number > 0 else None


def micrometres(value: Any, unit: object) -> float | None:
    """Return a positive length in µm, or None if the value or its unit is no such thing."""
    number, scale = positive(value), _scale(_MICROMETRES, unit)
    return number * scale if number and scale else None


def seconds(value: Any, unit: object) -> float | None:
    """Return a positive time in s, or None if the value or its unit is no such thing."""
    number, scale = positive(value), _scale(_SECONDS, unit)
    return number * scale if number and scale else None


def per_micrometre(unit: str) -> float | None:
    """Return a unit of k, such as "1/nm", "µm⁻¹" or "cycles/mm", in rad/µm; None if it is none."""
    word = spelled(unit)
    # In "k / µm⁻¹" the stroke only sets off the unit.
    found = _INVERSE.fullmatch(word) or _INVERSE.fullmatch(word.lstrip("/"))
    if not (found and (length := _scale(_MICROMETRES, found[2] or found[4]))):
        return None
    return (2 * math.pi if (found[1] or found[3] or "").startswith("cycle") else 1) / length


def convert(value: float, unit: str, to: str) -> float | None:
    """Return `value` in the unit `to`, or None if it can't be. No `unit` means `to` itself.

    "µm/pixel" also takes pixels per length, and "s/frame" a frame rate.

    Examples:
        >>> convert(500, "us", "s"), convert(50, "fps", "s/frame"), convert(2, "px/µm", "µm/pixel")
        (0.0005, 0.02, 0.5)
    """
    word = spelled(unit)
    if word in ("", spelled(to)):
        return value
    if to == "fps":
        interval = convert(value, unit, "s/frame")
        return 1 / interval if interval else None
    if to in ("µm/pixel", "s/frame"):
        to, each = ("µm", _PIXEL) if to == "µm/pixel" else ("s", _FRAME)
        rate = "/s" if to == "s" and word in _RATES else word
        if found := re.fullmatch(f"(?:{each}{'|1|' * (to == 's')}){_PER}(.+)", rate):
            return convert(1 / value, found[1], to) if value else None
        word = re.sub(f"(?<=.){_PER}{each}$", "", word)
    tables = {"µm": _MICROMETRES, "s": _SECONDS}
    if to in tables:
        scale = _scale(tables[to], word)
    else:
        scale = per_micrometre(word) if to == "rad/µm" else None
    return scale and value * scale


def heading_unit(heading: str) -> str:
    """Return the unit in a heading such as "dose (µM)", "time_min" or "T in °C", or ""."""
    if found := re.fullmatch(r".*[(\[](.*)[)\]]", heading, re.DOTALL):
        return found[1].strip()
    found = re.fullmatch(r".+?[\s_,/]+([^\s_]+)", heading, re.DOTALL)
    return found[1] if found and (seconds(1, found[1]) or _BARE_UNIT.fullmatch(found[1])) else ""


def in_unit(value: float, unit: str, to: str) -> float | None:
    """Return any quantity in the unit `to`, or None if it can't be. No `unit` means `to` itself.

    Examples:
        >>> in_unit(2, "h", "min"), in_unit(500, "nM", "µM"), in_unit(1, "mM", "mg/mL")
        (120.0, 0.5, None)
    """
    if spelled(unit) in ("", spelled(to)):
        return value
    registry = _registry()
    try:
        own, wanted = (_FOR_PINT.get(spelled(each), each) for each in (unit, to))
        return float(f"{registry.Quantity(value, own).to(wanted).magnitude:.12g}")
    except Exception:  # its parser raises whatever the text leads it to
        return None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def read_quantity(
    name: str, text: str, unit: str = "", *, signed: bool = False, variable: bool = False
) -> float | None:
    """Return what was typed for the quantity `name` in its `unit`; None if `text` is blank.

    It must be above 0, unless it is `signed`. A user's own `variable` may have any kind of unit.
    """
    if not text.strip():
        return None
    value = None
    if parts := split_unit(text):
        number = to_number(parts[0], f"{name}, {parts[0]},", set(), ".")
        value = (in_unit if variable else convert)(number, parts[1], unit)
    if value is None:
        wanted = f"in {unit}" if unit else "without a unit"
        raise DDMError(f"{name} is {text!r}. Give a number {wanted}.")
    return check_number(name, value, -math.inf) if signed else check_number(name, value, above=True)
