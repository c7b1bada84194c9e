"""A table with named columns, below any title, in a file that a spreadsheet saved."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from napari_ddm.errors import DDMError
from napari_ddm.text.delimited import SAMPLED_LINES, Row, read_delimited
from napari_ddm.text.numbers import decimal_marks, split_unit, to_number

# A sheet of 10,000 samples is about a megabyte; anything far larger is another kind of file.
_MAX_BYTES = 20_000_000
_SEPARATORS = ",;\t|"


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

    def decimal_marks(self, columns: list[int]) -> set[str]:
        """Return the decimal marks that the numbers in these columns show beyond doubt."""
        cells = (cells[column] for _, cells in self.rows for column in columns)
        return decimal_marks(split[0] for cell in cells if (split := split_unit(cell)))

    def number(self, text: str, marks: set[str], row: int) -> float:
        """Return the value of `text`, reading one such as 1,234 by the sheet's other `marks`."""
        usual = "," if self.separator == ";" else "."
        return to_number(text, f"{text} in row {row} of {self.name}", marks, usual)


def read_spreadsheet(
    path: Path, is_header: Callable[[list[str]], int], *, comments: bool = True
) -> Spreadsheet | None:
    """Return the table below the first row to which `is_header` gives a score above 0, if any.

    With `comments`, a row that starts with "# " is left out.
    """
    if path.is_file() and path.stat().st_size > _MAX_BYTES:
        return None

    def from_header(rows: list[Row]) -> list[Row]:
        rows = [row for row in rows if not (comments and re.match(r"#(\s|$)", row.cells[0]))]
        places = (i for i, row in enumerate(rows[:SAMPLED_LINES]) if is_header(row.cells))
        return rows[next(places, len(rows)) :]

    def score(rows: list[Row]) -> tuple[int, int]:
        table = from_header(rows)
        return (is_header(table[0].cells), len(table[0].cells)) if table else (0, 0)

    found = read_delimited(path, _SEPARATORS, score)
    if not (table := from_header(found.rows)):
        return None
    header = table[0].cells
    rows = [(row.line, row.cells + [""] * (len(header) - len(row.cells))) for row in table[1:]]
    return Spreadsheet(path.name, header, rows, found.separator, found.legacy)
