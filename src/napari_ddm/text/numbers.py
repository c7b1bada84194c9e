"""Numbers as people and programs write them, with either decimal mark and any grouping."""

import re
import unicodedata
from collections.abc import Iterable

from napari_ddm.errors import DDMError

_MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "–", "—"))
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eEdD][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_AS_PYTHON = {
    mark: str.maketrans({**dict.fromkeys(f"{other} '’"), mark: ".", "d": "e", "D": "e"})
    for mark, other in (".,", ",.")
}
_QUANTITY = re.compile(r"([-+]?(?:\d[\d.,'’ ]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([^\d.,\s].*)?")


def in_plain_signs(text: str) -> str:
    """Return `text` without typographic forms, such as raised digits and the real minus sign."""
    return re.sub("[−–]", "-", unicodedata.normalize("NFKC", text))


def is_number(text: str) -> bool:
    """Return whether `text` is a number with either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def is_missing(text: str) -> bool:
    """Return whether `text` stands for no value."""
    return text.lower() in _MISSING


def readings(text: str) -> dict[str, float]:
    """Return the value of `text` under each decimal mark that makes it a number."""
    return {
        mark: float(text.translate(_AS_PYTHON[mark]))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks that the numbers among `texts` show beyond doubt."""
    return {mark for each in map(readings, texts) if len(each) == 1 for mark in each}


def to_number(text: str, subject: str, marks: set[str], usual: str = "") -> float:
    """Return the value of a number, and refuse one such as 1,234 that nothing explains.

    Args:
        subject: What the refusal calls it, as in "1,234 in row 3".
        marks: The `decimal_marks` of the numbers around it.
        usual: The mark to believe where those show none.
    """
    found = readings(text)
    if len({*found.values()}) == 1:
        return found.popitem()[1]
    if len(marks) == 1:
        return found[min(marks)]
    if not marks and usual and usual in text:
        return found[usual]
    raise DDMError(
        f"{subject} may have a decimal mark or a thousands separator. Write it without a "
        "thousands separator, or with one more decimal."
    )


def split_unit(text: str) -> tuple[str, str] | None:
    """Return the number at the start of `text` and any unit after it, or None for other text."""
    found = _QUANTITY.fullmatch(re.sub(r"(?<=\d)\s+1/", " /", in_plain_signs(text).strip()))
    return (found[1].strip(), found[2] or "") if found and is_number(found[1].strip()) else None
