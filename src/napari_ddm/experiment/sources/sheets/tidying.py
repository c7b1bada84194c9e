"""Writes out what people leave out of a table: merged cells and ditto marks; and drops totals."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from napari_ddm.experiment.sources.entry import Note
from napari_ddm.experiment.sources.sheets.headings import INDICES, NUMBERS, PLACES, Heading
from napari_ddm.experiment.sources.sheets.spreadsheet import Spreadsheet
from napari_ddm.text.numbers import is_number
from napari_ddm.text.units import seconds
from napari_ddm.text.wells import well_in

_DITTO = re.compile(
    r"""-*["“”„″〃↑^]+-*|'{1,2}|’’|,,|-//-|dit+o\.?|do\.|idem|id\.|(same )?(as )?above|same|同上""",
    re.I,
)
_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|mittelwert|moyenne|median|sd|sem|count"
    r"|合計|总计)\s*(:.*|\(.*\))?",
    re.I,
)
_NONE = re.compile(
    r"none|no\b.*|control|ctrl|untreated|mock|vehicle|dmso|-|0([.,]0*)?(\s*\D+)?", re.I
)
# An empty cell of these can't stand for "none".
_NEVER_NONE = ("file", "group", "organism", "culture", "repeat", "temperature", "viscosity", "well")
# Of these it is usual.
_OFTEN_EMPTY = (
    "left_out",
    *INDICES,
    "k_min",
    "k_max",
    "depth_of_field",
    "model",
    "preset",
    "remark",
    "optics",
)
_DURATION = re.compile(r"(\d+):([0-5]\d):([0-5]\d)")


def tidied(sheet: Spreadsheet, headings: Sequence[Heading], note: Note) -> Spreadsheet:
    """Return the rows that describe movies, each complete."""
    rows = [(n, list(cells)) for n, cells in sheet.rows if _is_data(cells, sheet, headings)]
    for (_, above), (_, cells) in pairwise(rows):
        for column, (cell, heading) in enumerate(zip(cells, headings, strict=False)):
            if _DITTO.fullmatch(cell) and heading.role != "remark":
                cells[column] = above[column]
    for column in (c for c, heading in enumerate(headings) if seconds(1, heading.unit)):
        for _, cells in rows:
            if found := _DURATION.fullmatch(cells[column]):
                cells[column] = f"{3600 * int(found[1]) + 60 * int(found[2]) + int(found[3])} s"
    tidy = replace(sheet, rows=rows)
    placed = any(heading.role in (*PLACES, "burst", "channel") for heading in headings)
    for column, heading in enumerate(headings):
        cells = tidy.column(column)
        role, merged = heading.role, _looks_merged(cells)
        where = f"The column {heading.text} of {sheet.name} has empty cells"
        # Without a place, a row with no file will be refused, for it would name a movie twice.
        if role in _OFTEN_EMPTY or (role == "file" and not placed) or all(cells) or not any(cells):
            continue
        spells_none = role not in (*NUMBERS, "name") and any(map(_NONE.fullmatch, cells))
        if merged and (role in _NEVER_NONE or spells_none):
            note(f"{where}, which are taken as merged with the cell above.")
            for (_, above), (_, own) in pairwise(rows):
                own[column] = own[column] or above[column]
        elif merged or role in ("group", "organism"):
            note(f"{where}, which stay empty. If they were merged, fill them in.")
    return tidy


def with_wells(sheet: Spreadsheet) -> Spreadsheet:
    """Return the sheet with a column of wells, if it gives them by row and column."""
    header = [heading.lower() for heading in sheet.header]
    parts = [header.index(name) for name in ("row", "col", "column") if name in header]
    wells = ["".join(cells[part] for part in parts) for _, cells in sheet.rows]
    if len(parts) != 2 or "well" in header or not any(map(well_in, wells)):
        return sheet
    rows = [(n, [well, *cells]) for (n, cells), well in zip(sheet.rows, wells, strict=True)]
    return replace(sheet, header=["well", *sheet.header], rows=rows)


def _is_data(cells: list[str], sheet: Spreadsheet, headings: Sequence[Heading]) -> bool:
    """Return False for a rule or fence, a header that is repeated on a new page, and a total."""
    if cells == sheet.header or not any(re.search(r"\w", cell) for cell in cells):
        return False
    roles = {heading.role: cell for heading, cell in zip(headings, cells, strict=False)}
    named = roles["file"] if "file" in roles else next(roles[r] for r in PLACES if r in roles)
    placed = any(well_in(roles.get(role, "")) for role in PLACES)
    summed = _TOTAL.fullmatch(
        named if named and not is_number(named) else next(filter(None, cells))
    )
    return placed or not summed


def _looks_merged(cells: list[str]) -> bool:
    """Return whether values stand above empty cells, in a column whose writer repeats none."""
    filled = list(filter(None, cells))
    if not any(cells[:1]):
        return False
    repeats = any(one and one == other for one, other in pairwise(cells))
    return not (repeats or len({*filled}) == 1 < len(filled))
