"""Numbers and lists as people type them."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

from napari_ddm.errors import DDMError
from napari_ddm.movie.stack import MAX_FRAMES
from napari_ddm.text.units import read_quantity

REGION_FORM = "Give the first and last pixel along each side, as x 0-255, y 100-299."


def read_range(name: str, low: str, high: str, unit: str = "") -> tuple[float, float] | None:
    """Return (low, high), where a blank end is open; None if both are blank."""
    if not (low.strip() or high.strip()):
        return None
    start = None if low.strip() == "0" else read_quantity(f"The start of {name}", low, unit)
    return start or 0.0, read_quantity(f"The end of {name}", high, unit) or 1e9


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


def indices_text(indices: Iterable[int] | None) -> str:
    """Return whole numbers as `read_indices` reads them."""
    numbered = enumerate(sorted({*(indices or ())}))
    runs = ([index for _, index in run] for _, run in groupby(numbered, lambda x: x[1] - x[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def read_region(text: str) -> tuple[int, int, int, int] | None:
    """Return (y0, y1, x0, x1), less the ends, for the pixels in "x 0-255, y 100-299"."""
    if not text.strip():
        return None
    spans = {
        side: (int(first), int(last) + 1)
        for side, first, last in re.findall(r"([xy])\W*(\d{1,9})\s*[-–]\s*(\d{1,9})", text.lower())
    }
    if len(spans) != 2 or any(start >= stop for start, stop in spans.values()):
        raise DDMError(f"The region is {text!r}. Give it as x 0-255, y 100-299, or press Draw.")
    return (*spans["y"], *spans["x"])


def region_text(region: Sequence[int] | None) -> str:
    """Return a region as `read_region` reads it."""
    return f"x {region[2]}-{region[3] - 1}, y {region[0]}-{region[1] - 1}" if region else ""
