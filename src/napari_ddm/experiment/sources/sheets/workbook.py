"""The cells of an Excel or OpenDocument workbook, as the text that a CSV file would hold."""

import datetime
import re
import zipfile
import zlib
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.text.delimited import Row, tidy_cell
from napari_ddm.text.numbers import readings

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# The reader holds all of a tab in memory, with every empty cell up to the farthest filled one.
_MOST_CELLS, _MOST_UNPACKED_BYTES = 20_000_000, 300_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^>]* )?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def read_workbook(path: Path, most_rows: int) -> dict[str, list[Row]]:
    """Return the first filled rows of each visible tab. A merged cell fills its range."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _check_size(path)
        with path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        return {
            each.name: _rows(book.get_sheet_by_name(each.name), most_rows)
            for each in book.sheets_metadata
            if each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet
        }
    except OSError as error:
        raise DDMError(
            f"{path} cannot be read ({error.strerror}). Check the name, and close any program "
            "that has it open."
        ) from error
    except CalamineError as error:
        raise DDMError(
            f"{path.name} is damaged, or has a password ({error}). Save it again without one, or "
            "as CSV UTF-8."
        ) from error


def _check_size(path: Path) -> None:
    """Refuse a workbook that would fill the memory. The reader says what else is wrong with one."""
    with suppress(zipfile.BadZipFile, zlib.error, RuntimeError), zipfile.ZipFile(path) as book:
        parts = [each for each in book.infolist() if each.filename.endswith((".xml", ".bin"))]
        if sum(each.file_size for each in parts) > _MOST_UNPACKED_BYTES:
            raise DDMError(
                f"{path.name} holds more than {_MOST_UNPACKED_BYTES // 10**6} MB of cells, the "
                "limit for a sample sheet. Copy the samples' rows into a workbook of their own."
            )
        for tab in (each for each in parts if "worksheets/" in each.filename):
            row, column = 0, b""
            for cell in _FILLED_CELL.finditer(book.read(tab)):
                row, column = int(cell[2]), max(column, cell[1].rjust(3))
            width = sum((letter & 31) * 26**place for place, letter in enumerate(column[::-1]))
            if row * width > _MOST_CELLS:
                raise DDMError(
                    f"{path.name} has cells as far as row {row:,} and column "
                    f"{column.decode().strip()}, which is beyond the limit for a sample sheet. "
                    "Delete them, or copy the samples' rows into a workbook of their own."
                )


def _rows(sheet: Any, most_rows: int) -> list[Row]:
    values = sheet.to_python(skip_empty_area=False)
    filled = (place for place, row in enumerate(values) if row.count("") < len(row))
    places = list(islice(filled, most_rows))
    grid = values[: max(places, default=-1) + 1]
    for place in places:
        grid[place] = list(map(_text, grid[place]))
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        # Across a row, only neighbours in the table share a value; a title is one cell.
        for row in grid[top : bottom + 1] if top < len(grid) and left < len(grid[top]) else ():
            alone = sum(map(bool, grid[top])) == 1
            for column in range(left, left + 1 if alone else min(right + 1, len(row))):
                row[column] = grid[top][left]
    for cells in grid:
        while cells and not cells[-1]:
            cells.pop()
    return [Row(number, cells) for number, cells in enumerate(grid, 1) if cells]


def _text(value: Any) -> str:
    if isinstance(value, float):
        text = f"{value:.15g}"
        # One more decimal keeps 1.234 from being read as 1,234.
        return text + "0" * (len({*readings(text).values()}) > 1)
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds() / 60:.15g} min"
    return tidy_cell(str(value))
