"""The cells of a CSV file with names in it, as any spreadsheet in any language saves one."""

import csv
import io
import json
import re
import sys
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from napari_ddm.errors import DDMError

# A sheet of 10,000 samples is about a megabyte; anything far larger is another kind of file.
_MAX_BYTES = 20_000_000
_SEPARATORS = ",;\t|"
_ROWS_ABOVE_HEADER = 20
_QUANTITY = re.compile(r"([-+]?(?:\d[\d.,'’ ]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([^\d.,\s].*)?")
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:[%s'’ ]\d{3})+"
_NUMBER = {
    mark: re.compile(
        rf"(?:(?:[-+]?\d+|{_GROUPED % other})(?:[{mark}]\d*)?|[-+]?[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Spreadsheet:
    """A header and the rows below it, each at least as long as the header and with its row number.

    Attributes:
        legacy: Whether the file is in an 8-bit code page, which it does not name.
    """

    name: str
    header: list[str]
    rows: list[tuple[int, list[str]]]
    separator: str
    legacy: bool

    def check_widths(self) -> None:
        """Refuse a row that is longer than the header, since its cells may have slipped."""
        for number, cells in self.rows:
            if len(cells) > len(self.header):
                raise DDMError(
                    f"Row {number} of {self.name} has more cells than there are headings. Give "
                    f"every column a heading, and quote a cell that holds {self.separator!r}."
                )

    def decimal_marks(self, columns: list[int]) -> str:
        """Return the decimal marks that the numbers in these columns show beyond doubt."""
        cells = (cells[column] for _, cells in self.rows for column in columns)
        readings = (_readings(split[0]) for cell in cells if (split := split_unit(cell)))
        return "".join({mark for each in readings if len(each) == 1 for mark in each})

    def number(self, text: str, marks: str, row: int) -> float:
        """Return the value of `text`, reading one such as 1,234 by the sheet's other `marks`."""
        readings = _readings(text)
        if len({*readings.values()}) == 1:
            return readings.popitem()[1]
        usual = "," if self.separator == ";" else "."
        if len(marks) == 1 or (not marks and usual in text):
            return readings[marks or usual]
        raise DDMError(
            f"{text} in row {row} of {self.name} may have a decimal mark or a thousands separator. "
            "Write it without a thousands separator, or with one more decimal."
        )


def split_unit(cell: str) -> tuple[str, str] | None:
    """Return the number at the start of `cell` and any unit after it, or None for other text."""
    found = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", cell).replace("−", "-"))
    return (found[1].strip(), found[2] or "") if found and _readings(found[1].strip()) else None


def _readings(text: str) -> dict[str, float]:
    return {
        mark: float(re.sub(f"[{other}'’ ]", "", text).replace(mark, "."))
        for mark, other in (".,", ",.")
        if _NUMBER[mark].fullmatch(text)
    }


def read_spreadsheet(path: Path, is_header: Callable[[list[str]], int]) -> Spreadsheet | None:
    """Return the table below the first row to which `is_header` gives a score above 0, if any."""
    text, legacy = _decoded(path)
    candidates = []
    for separator in _SEPARATORS:
        try:
            rows = _rows(text, separator)
        except csv.Error:
            continue
        for place, (_, cells) in enumerate(rows[:_ROWS_ABOVE_HEADER]):
            if score := is_header(cells):
                candidates.append((score, len(cells), separator, rows[place:]))
                break
    if not candidates:
        return None
    _, width, separator, ((_, header), *rows) = max(candidates, key=lambda each: each[:2])
    rows = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    return Spreadsheet(path.name, header, rows, separator, legacy)


def _decoded(path: Path) -> tuple[str, bool]:
    try:
        with path.open("rb") as stream:
            data = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise DDMError(
            f"{path} cannot be read ({error.strerror}). Check the name, and close any program "
            "that has it open."
        ) from error
    if len(data) > _MAX_BYTES:
        return "", False
    try:
        text, legacy = data.decode(json.detect_encoding(data)), False
    except UnicodeDecodeError:
        # Excel for Mac's plain CSV is the one with bare carriage returns.
        mac = b"\r" in data and b"\n" not in data and re.search(rb"[\x80-\x9f]", data)
        # On Windows it is in the computer's own code page.
        page = "mac-roman" if mac else "mbcs" if sys.platform == "win32" else "cp1252"
        text, legacy = data.decode(page, "replace"), True
    text = re.sub("[\0\x1a\ufeff\u200b\u200e\u200f\u202a\u202c]", "", text)
    text = unicodedata.normalize("NFC", text)
    return re.sub(r"\r+\n?", "\n", text), legacy


def _rows(text: str, separator: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = []
    for number, row in enumerate(reader, 1):
        cells = [_tidy(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not re.match(r"#(\s|$)", cells[0]):
            rows.append((number, cells))
    return rows


def _tidy(cell: str) -> str:
    """Undo the quotes of "Copy as path" and the marks that keep a spreadsheet from calculating."""
    cell = re.sub(r'^=?["“”](.*)["“”]$', r"\1", cell.strip(), flags=re.DOTALL)
    return re.sub(r"(^|[;\t\n])'(?=[\s\"]*[=+\-@\d])", r"\1", cell).strip()
