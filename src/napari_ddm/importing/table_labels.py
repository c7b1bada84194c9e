"""What the labels of a DICF table name, and in which unit."""

import re
from dataclasses import dataclass

from napari_ddm.errors import DDMError
from napari_ddm.text.units import micrometres, per_micrometre, seconds, spelled

_END = r"(?![^\W\d_])"
_QUANTITIES = {
    "k": rf"(?:wave[ _-]?(?:number|vector)s?(?:[ _][kq]{_END})?|\|?[kq]\|?)",
    "tau": rf"(?:(?:lag|delay)[ _-]?times?|time[ _-]?(?:lag|delay)s?|lags?|delay|time|tau|τ"
    rf"|(?:d|δ|delta[ _]?)?t)(?:[ _](?:tau|τ){_END})?",
    "g": r"(?:dicf|ddm(?:[ _]?matrix)?|(?:image[ _])?structure[ _]function|g|d)",
    "isf": r"(?:isf|f)",
}
_IN_TITLE = re.compile(
    r"(?<!\w)(k|q|tau|τ|lags?(?: times?)?)"
    r"(?:\s+(?:is |are )?in\s+([^\s,;]+)|\s*[(\[]([^)\]]+)[)\]])"
)


@dataclass(frozen=True)
class Label:
    """A label that names "k", "tau", "g" or "isf"; `unit` is whatever follows the name."""

    text: str
    quantity: str
    unit: str

    def scale(self) -> float | None:
        """Return the factor to rad/µm or s, or None if the unit is not one of this quantity."""
        unit = re.sub(
            r"^[\s_,/]*(?:in[\s_])?" if self.quantity == "tau" else r"^\s*in\s", "", self.unit
        )
        if not spelled(unit):
            return 1.0
        if self.quantity == "tau":
            return seconds(1, unit)
        # A bare µm has lost its raised −1.
        return 1.0 if micrometres(1, unit) == 1 else per_micrometre(unit)

    def checked_scale(self, name: str) -> float:
        """Return `scale`, or refuse the table `name`."""
        if (scale := self.scale()) is None:
            wanted = "s, ms or µs" if self.quantity == "tau" else "1/µm, 1/nm or 1/m"
            raise DDMError(
                f"The unit in {self.text!r} in {name} is not one that can be converted. Give "
                f"{self.quantity} in {wanted}, and save the file as UTF-8."
            )
        return scale


def parse_label(text: str) -> Label | None:
    """Return what a cell such as "tau_ms" or "q (1/µm)" names, if anything."""
    lowered = text.strip().lower()
    for quantity, pattern in _QUANTITIES.items():
        if found := re.match(pattern + _END, lowered):
            return Label(text, quantity, lowered[found.end() :].strip())
    return None


def check_title(name: str, title: str, labels: list[Label]) -> None:
    """Refuse a table whose title names another unit than the labels without one are read in."""
    for found in _IN_TITLE.finditer(title.lower()):
        stated = parse_label(f"{found[1]} {(found[2] or found[3]).rstrip('.')}")
        if stated is None or any(x.quantity == stated.quantity and x.unit for x in labels):
            continue
        if stated.scale() not in (1.0, None) or re.search("frame|pixel|px", stated.unit):
            raise DDMError(
                f"The title of {name} says {found[0]!r}, but the header names no unit. Name it "
                'there, as in "tau (ms) \\ k (1/nm)", or convert to s and 1/µm.'
            )
