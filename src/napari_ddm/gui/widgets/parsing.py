"""Numbers and lists as people type them."""

import re

from napari_ddm.errors import DDMError, check_number
from napari_ddm.movie.stack import MAX_FRAMES


def read_number(name: str, text: str) -> float | None:
    """Return the positive number in `text`, with either decimal mark; None if it is blank."""
    if not text.strip():
        return None
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text.strip()):
        raise DDMError(
            f"{name} is {text!r}, where the comma may mark thousands or decimals. Leave it out, "
            "or use a point."
        )
    try:
        value: object = float(text.replace(",", "."))
    except ValueError:
        value = text
    return check_number(name, value, above=True)


def read_interval(text: str) -> float | None:
    """Return the seconds per frame in "0.01", "10 ms" or "100 fps"."""
    found = re.fullmatch(r"(.*\d.*?)\s*(ms|s|fps|hz)", text.strip().lower())
    number, unit = found.groups() if found else (text, "s")
    value = read_number("The frame interval", number)
    return value and {"s": value, "ms": value / 1000}.get(unit, 1 / value)


def read_pixel_size(text: str) -> float | None:
    """Return the µm per pixel in "0.35", "350 nm", "0.35 µm/px" or "2.85 px/µm"."""
    length, pixel, per = (
        r"(?P<unit>nm|[uµμ]m|microns?|mm)",
        r"(?:px|pix|pixels?)",
        r"\s*(?:/|per)\s*",
    )
    for units, power in ((f"{length}(?:{per}{pixel})?", 1), (f"{pixel}{per}{length}", -1)):
        if found := re.fullmatch(rf"(.*\d.*?)\s*{units}", text.strip().lower()):
            value = read_number("The pixel size", found[1])
            return value and value**power * {"nm": 1e-3, "mm": 1e3}.get(found["unit"], 1.0)
    return read_number("The pixel size", text)


def read_signed(name: str, text: str) -> float | None:
    """Return the number in `text`, which may be zero or negative; None if it is blank."""
    digits = text.strip().lstrip("-−")
    if re.fullmatch(r"0+([.,]0*)?", digits):
        return 0.0
    value = read_number(name, digits)
    return value and (value if digits == text.strip() else -value)


def read_range(name: str, low: str, high: str) -> tuple[float, float] | None:
    """Return (low, high), where a blank end is open; None if both are blank."""
    if not (low.strip() or high.strip()):
        return None
    start = None if low.strip() == "0" else read_number(f"The start of {name}", low)
    return start or 0.0, read_number(f"The end of {name}", high) or 1e9


def read_indices(name: str, text: str) -> list[int]:
    """Return the whole numbers in a list such as "3, 10-12"."""
    indices: list[int] = []
    for item in re.sub(r"\s*[-–]\s*", "-", text).replace(",", " ").replace(";", " ").split():
        found = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", item)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (1, 0)
        if not first <= last <= MAX_FRAMES:
            raise DDMError(f"{name} has the entry {item!r}. Give whole numbers, as in 3, 10-12.")
        indices += range(first, last + 1)
    return indices
