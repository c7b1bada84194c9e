"""Cells and numbers from a text table in any common encoding, separator and decimal mark."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from napari_ddm.errors import DDMError

MAX_TABLE_BYTES = 100_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENTS = ("#", "%")
_MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"))
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eEdD][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {
    mark: str.maketrans({**dict.fromkeys(f"{other} '’"), mark: ".", "d": "e", "D": "e"})
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Row:
    """The cells of one line, trimmed, without the empty ones at its end."""

    line: int
    cells: list[str]
    commented: bool = False


def is_number(cell: str) -> bool:
    """Return whether the cell is a number with either decimal mark."""
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Return whether the cell stands for no value."""
    return cell.lower() in _MISSING


def read_rows(path: Path) -> list[Row]:
    """Return the rows that are not blank, without any empty columns on the left."""
    lines = re.split(r"\r\n|\r|\n", _text(path))
    filled = [line for line in lines if line.strip(' \t;|,"')]
    sample = filled[:: max(1, len(filled) // 20)]
    separator = max(_SEPARATORS, key=lambda separator: _fit(sample, separator))
    rows = [
        Row(number, _cells(line, separator), line.startswith(_COMMENTS))
        for number, line in enumerate(lines, 1)
    ]
    rows = [row for row in rows if row.cells]
    wide = [row.cells for row in rows if sum(map(bool, row.cells[:50])) > 2]
    margin = min((next(i for i, cell in enumerate(cells) if cell) for cells in wide), default=0)
    return [
        row if any(row.cells[:margin]) else replace(row, cells=row.cells[margin:]) for row in rows
    ]


def _text(path: Path) -> str:
    try:
        if (size := path.stat().st_size) > MAX_TABLE_BYTES:
            raise DDMError(
                f"{path.name} has {size / 1e6:,.0f} MB, and the limit for a table is "
                f"{MAX_TABLE_BYTES / 1e6:.0f} MB. Export fewer lags, spaced logarithmically."
            )
        data = path.read_bytes()
    except OSError as error:
        raise DDMError(
            f"{path} cannot be read ({error.strerror}). Check the name, and close any program "
            "that has it open."
        ) from error
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)][:1]
    if not encodings and data[:400].count(0) > len(data[:400]) / 3:
        encodings = ["utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"]
    # Only the signs in units depend on the code page, and a unit that is not known is refused.
    for encoding in encodings or ("utf-8", "latin-1"):
        try:
            text = data.decode(encoding).rstrip("\0\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            text = re.sub("[\ufeff\u200b\u200e\u200f]", "", unicodedata.normalize("NFKC", text))
            return re.sub("[−–]", "-", text)
    raise DDMError(f"{path.name} is not a text table, or is damaged. Save it as CSV or TSV.")


def _cells(line: str, separator: str) -> list[str]:
    # NumPy and MATLAB write the header as a comment.
    line = line.lstrip("".join(_COMMENTS))
    if separator == " ":
        line = line.replace("\t", " ").strip()
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if separator == " " else separator)
    cells = [cell.strip().removeprefix("=").strip("\"' ") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fit(lines: Sequence[str], separator: str) -> tuple[int, int]:
    """Rank a separator by the lines it splits into numbers, then by how little else is left."""
    rows = [_cells(line, separator) for line in lines]
    rows = [row for row in rows if sum(map(is_number, row)) > 1]
    return len(rows), -sum(not (is_number(c) or is_missing(c)) for row in rows for c in row)


def _readings(cell: str) -> dict[str, float]:
    """Return the cell's value under each decimal mark that makes it a number."""
    return {
        mark: float(cell.translate(_PLAIN[mark]))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(cell)
    }


def numbers(name: str, rows: Sequence[Row], context: Sequence[Row] = ()) -> np.ndarray:
    """Return rows of equal length as float64, with NaN for missing values.

    A number such as 1.234 is read with the decimal mark that the others show, or failing that
    those in the rows `context`.
    """
    values = np.full((len(rows), len(rows[0].cells)), np.nan)
    marks: set[str] = set()
    doubtful = []
    for i, row in enumerate(rows):
        for j, cell in enumerate(row.cells):
            readings = _readings(cell)
            if len(readings) == 1:
                marks.update(readings)
            if len(set(readings.values())) > 1:
                doubtful.append((i, j))
            elif readings:
                values[i, j] = readings.popitem()[1]
            elif not is_missing(cell):
                raise DDMError(
                    f"{cell[:40]!r} in line {row.line} of {name} is not a number. Correct the "
                    "cell, or remove the line."
                )
    if doubtful and not marks:
        shown = (_readings(cell) for row in context for cell in row.cells)
        marks = {mark for readings in shown if len(readings) == 1 for mark in readings}
    for i, j in doubtful:
        if len(marks) != 1:
            raise DDMError(
                f"{rows[i].cells[j]} in line {rows[i].line} of {name} may have a decimal mark or a "
                "thousands separator. Save all numbers with decimal points, in scientific notation."
            )
        values[i, j] = _readings(rows[i].cells[j])[min(marks)]
    return values
