"""The cells of an Excel or OpenDocument workbook, as the text that a CSV file would hold."""

import datetime
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.text.delimited import Row, tidy_cell
from napari_ddm.text.numbers import readings

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def read_workbook(path: Path) -> dict[str, list[Row]]:
    """Return the rows that are not blank of each visible sheet. A merged cell fills its range."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        with path.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
        return {
            each.name: _rows(book.get_sheet_by_name(each.name))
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


def _rows(sheet: Any) -> list[Row]:
    grid = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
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
