"""Writes out what people leave out of a table: merged cells and ditto marks; and drops totals."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from napari_ddm.experiment.sources.sheets.headings import NUMBERS, PLACES, Heading
from napari_ddm.experiment.sources.sheets.spreadsheet import Spreadsheet
from napari_ddm.text.wells import well_in

_DITTO = re.compile(
    r"""-*["“”„″〃↑^]+-*|'{1,2}|’’|,,|-//-|dit+o\.?|do\.|idem|id\.|(same )?(as )?above|same|同上""",
    re.I,
)
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|mittelwert|moyenne|median|sd|sem|count"
    r"|合計|总计)\s*:?",
    re.I,
)
_NONE = re.compile(
    r"none|no\b.*|control|ctrl|untreated|mock|vehicle|dmso|-|0([.,]0*)?(\s*\D+)?", re.I
)
# An empty cell of these can't stand for "none".
_NEVER_NONE = ("file", "group", "organism", "culture", "repeat", "temperature", "viscosity", "well")
# Of these it is usual, or leaves the matter to the settings.
_OFTEN_EMPTY = (*NUMBERS, "name", "model", "preset", "remark", "optics")


def tidied(
    sheet: Spreadsheet, headings: Sequence[Heading], note: Callable[[str], None]
) -> Spreadsheet:
    """Return the rows that describe movies, each complete."""
    rows = [(n, list(cells)) for n, cells in sheet.rows if _is_data(cells, sheet, headings)]
    for (_, above), (_, cells) in pairwise(rows):
        for column, (cell, heading) in enumerate(zip(cells, headings, strict=False)):
            if _DITTO.fullmatch(cell) and heading.role != "remark":
                cells[column] = above[column]
    tidy = replace(sheet, rows=rows)
    placed = any(heading.role in (*PLACES, "burst", "channel") for heading in headings)
    for column, heading in enumerate(headings):
        cells = tidy.column(column)
        if heading.role in _OFTEN_EMPTY or not _looks_merged(cells):
            continue
        where = f"The column {heading.text} of {sheet.name} has empty cells"
        if heading.role in _NEVER_NONE or any(map(_NONE.fullmatch, cells)):
            if heading.role == "file" and not placed:
                continue  # the row will be refused, for it would name a movie twice
            note(f"{where}, which are taken as merged with the cell above.")
            for (_, above), (_, own) in pairwise(rows):
                own[column] = own[column] or above[column]
        else:
            note(f"{where}, which are taken to mean none. If they were merged, fill them in.")
    return tidy


def _is_data(cells: list[str], sheet: Spreadsheet, headings: Sequence[Heading]) -> bool:
    """Return False for a rule or fence, a header that is repeated on a new page, and a total."""
    if cells == sheet.header or not any(re.search(r"\w", cell) for cell in cells):
        return False
    roles = {heading.role: cell for heading, cell in zip(headings, cells, strict=False)}
    named = roles["file"] if "file" in roles else next(roles[r] for r in PLACES if r in roles)
    placed = any(well_in(roles.get(role, "")) for role in PLACES)
    summed = _TOTAL.fullmatch(named or next(filter(None, cells)))
    return placed or not summed


def _looks_merged(cells: list[str]) -> bool:
    """Return whether values stand above empty cells, in a column whose writer repeats none."""
    filled = list(filter(None, cells))
    if not (cells and cells[0]) or len(filled) == len(cells):
        return False
    repeats = any(one and one == other for one, other in pairwise(cells))
    return not (repeats or len({*filled}) == 1 < len(filled))
