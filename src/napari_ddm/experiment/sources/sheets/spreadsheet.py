"""A table with named columns, below any title, in a file that a spreadsheet saved."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from napari_ddm.errors import DDMError
from napari_ddm.experiment.sources.sheets.workbook import WORKBOOK_SUFFIXES, read_workbook
from napari_ddm.text.delimited import SAMPLED_LINES, Row, read_delimited
from napari_ddm.text.numbers import decimal_marks, split_unit, to_number

# Fifty plates of 384 wells, with ten times the columns and bytes that they need.
MOST_ROWS, MOST_COLUMNS, MOST_BYTES = 20_000, 500, 50_000_000
_TOP_BYTES = 200_000
_SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class Spreadsheet:
    """A header and the rows below it, each at least as long as the header and with its row number.

    Attributes:
        code_page: The 8-bit encoding that the file was taken to be in, if any.
        tab: Its name within a workbook that has several such tables.
    """

    name: str
    header: list[str]
    rows: list[tuple[int, list[str]]]
    separator: str = ","
    code_page: str = ""
    tab: str = ""

    def column(self, index: int) -> list[str]:
        """Return the cells below one heading."""
        return [cells[index] for _, cells in self.rows]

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
        cells = (cell for column in columns for cell in self.column(column))
        return decimal_marks(split[0] for cell in cells if (split := split_unit(cell)))

    def number(self, text: str, marks: set[str], row: int) -> float:
        """Return the value of `text`, reading one such as 1,234 by the sheet's other `marks`."""
        usual = "," if self.separator == ";" else "."
        return to_number(text, f"{text} in row {row} of {self.name}", marks, usual)


def read_spreadsheets(
    path: Path, is_header: Callable[[list[str]], int], *, comments: bool = True, top: bool = False
) -> list[Spreadsheet]:
    """Return each sheet's table below the first row to which `is_header` gives a score above 0.

    With `comments`, a row that starts with "# " is left out. The `top` of a text file, however
    large, is enough to tell what it is.
    """
    if not top and path.is_file() and path.stat().st_size > MOST_BYTES:
        raise _too_large(path.name, f"{MOST_BYTES // 10**6} MB")

    def from_header(rows: list[Row]) -> list[Row]:
        places = (
            place
            for place, row in enumerate(rows[:SAMPLED_LINES])
            if is_header(row.cells) and not (is_comment(row) and len(row.cells[0]) > 1)
        )
        table = rows[next(places, len(rows)) :]
        if table and not top and len(table) > MOST_ROWS + 1:
            raise _too_large(path.name, f"{MOST_ROWS:,} rows")
        if table and not top and len(table[0].cells) > MOST_COLUMNS:
            raise _too_large(path.name, f"{MOST_COLUMNS:,} columns")
        return table[:1] + [row for row in table[1:] if not is_comment(row)]

    def is_comment(row: Row) -> bool:
        return comments and bool(re.match(r"#(\s|$)", row.cells[0]))

    def score(rows: list[Row]) -> tuple[int, int]:
        table = from_header(rows)
        return (is_header(table[0].cells), len(table[0].cells)) if table else (0, 0)

    enough = SAMPLED_LINES + MOST_ROWS + 1
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        tabs = read_workbook(path, enough)
        tables = {name: table for name, rows in tabs.items() if (table := from_header(rows))}
        if len(tables) == 1:
            return [_padded(path.name, table) for table in tables.values()]
        return [
            replace(_padded(f"{tab} in {path.name}", table), tab=tab)
            for tab, table in tables.items()
        ]
    limit = _TOP_BYTES if top else -1
    found = read_delimited(path, _SEPARATORS, score, most_rows=enough, most_bytes=limit)
    table = from_header(found.rows)
    return [_padded(path.name, table, found.separator, found.code_page)] if table else []


def _too_large(name: str, limit: str) -> DDMError:
    return DDMError(
        f"{name} has more than {limit}, which is the limit for a sample sheet. Delete any cells "
        "that were filled beyond the last sample, or divide it into several sheets."
    )


def _padded(name: str, table: list[Row], *dialect: str) -> Spreadsheet:
    header = table[0].cells
    rows = [(row.line, row.cells + [""] * (len(header) - len(row.cells))) for row in table[1:]]
    return Spreadsheet(name, header, rows, *dialect)
