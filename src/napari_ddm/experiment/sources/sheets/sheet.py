"""The sample sheet: one row per movie or well, with its sample, conditions and calibration."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.experiment.sources.entry import Entry, Note
from napari_ddm.experiment.sources.sheets.conditions import conditions, with_conditions
from napari_ddm.experiment.sources.sheets.headings import header_score, read_heading
from napari_ddm.experiment.sources.sheets.rows import RowReader, SheetRow
from napari_ddm.experiment.sources.sheets.spreadsheet import Spreadsheet, read_spreadsheets
from napari_ddm.experiment.sources.sheets.tidying import tidied, with_wells
from napari_ddm.experiment.sources.sheets.workbook import WORKBOOK_SUFFIXES
from napari_ddm.text.numbers import is_missing, is_number
from napari_ddm.text.paths import short_names
from napari_ddm.text.phrases import listing

SHEET_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
_APPLE_NUMBERS = ".numbers"


def is_sheet(path: Path) -> bool:
    """Return whether `path` lists movies, rather than being a table of g(k, τ) or a movie."""
    if (suffix := path.suffix.lower()) in (*WORKBOOK_SUFFIXES, _APPLE_NUMBERS):
        return True
    if suffix not in SHEET_SUFFIXES or not path.is_file():
        return False
    try:
        sheets = read_spreadsheets(path, header_score, top=True)
    except DDMError:
        return False  # whoever reads it next will say what is wrong
    if not sheets or not sheets[0].rows:
        return bool(sheets)
    # The word "file" may be no more than a remark above a table of numbers.
    numbers = all(is_number(cell) or is_missing(cell) for cell in sheets[0].rows[-1][1])
    return not (numbers or any(re.match(r"(tau|τ)\b", cell) for cell in sheets[0].header))


def read_sheet(path: Path, note: Note = lambda _: None) -> list[Entry]:
    """Return the samples of a sheet. Those of one that names only wells have no paths yet."""
    if path.suffix.lower() == _APPLE_NUMBERS:
        raise DDMError(f"{path.name} is from Numbers. Export it as Excel or CSV, and give that.")
    sheets = read_spreadsheets(path, header_score)
    found = [_samples(_rows(s, path.resolve().parent, note), s.name, note) for s in sheets]
    # A workbook's legend or settings may have a cell "file" too.
    listing_movies = [own for own in found if any(p.exists() for e in own for p in e.paths)]
    for sheet, own in zip(sheets, found, strict=True) if listing_movies else ():
        if own not in listing_movies:
            note(f"{sheet.name} is left out, as it names no movie that is there.")
    entries = [entry for own in listing_movies or found for entry in own]
    if not entries:
        raise DDMError(
            f"{path.name} is no sample sheet. Give it a first row of headings, one of which is "
            '"file" or "well", and then a row for each movie.'
        )
    return with_conditions(entries, note)


def _rows(sheet: Spreadsheet, folder: Path, note: Note) -> list[SheetRow]:
    sheet = with_wells(sheet)
    headings = list(map(read_heading, sheet.header))
    sheet = tidied(sheet, headings, note)
    sheet.check_widths()
    cells = (cell for row in (sheet.header, *(row for _, row in sheet.rows)) for cell in row)
    if sheet.code_page and (odd := next((c for c in cells if re.search("[^\0-\x7fµ°²³]", c)), "")):
        note(
            f"{sheet.name} is not in UTF-8, so its encoding is taken as {sheet.code_page}. If "
            f"“{odd}” is misspelt, save it as CSV UTF-8."
        )
    reader = RowReader(sheet, headings, folder, note)
    rows = [reader.read(number, cells) for number, cells in sheet.rows]
    first: dict[object, int] = {}
    for row in rows:
        place = (row.entry.paths, row.entry.picks, str(row.entry.choices[0].get("opening")))
        if first.setdefault(place, row.number) != row.number:
            raise DDMError(
                f"Rows {first[place]} and {row.number} of {sheet.name} name the same movie, which "
                "would count it twice. Remove or correct one."
            )
    return rows


def _samples(rows: Sequence[SheetRow], sheet: str, note: Note) -> list[Entry]:
    """Fit rows of one sample and group together, unless a date or the like tells them apart."""
    named: dict[object, list[SheetRow]] = {}
    for row in rows:
        entry = row.entry
        key = (entry.name, entry.group, *conditions(entry).items()) if entry.name else row.number
        named.setdefault(key, []).append(row)
    samples: dict[int, Entry] = {}
    for same in named.values():
        telling = [] if _are_magnifications(same) else _differing(same)
        apart: dict[tuple[str, ...], list[SheetRow]] = {}
        for row in same:
            apart.setdefault(tuple(row.repeat[key] for key in telling), []).append(row)
        for cells, own in apart.items():
            entry = _joined(own, sheet, note)
            name = f"{entry.name} ({', '.join(cells)})" if cells else entry.name
            samples[own[0].number] = replace(entry, name=name)
    entries = [samples[number] for number in sorted(samples)]
    names = short_names([entry.paths[0] for entry in entries if entry.paths])
    return [
        replace(entry, name=names[entry.paths[0]]) if entry.paths and not entry.name else entry
        for entry in entries
    ]


def _are_magnifications(rows: Sequence[SheetRow]) -> bool:
    return len({row.optics for row in rows}) == len(rows)


def _differing(rows: Sequence[SheetRow]) -> list[str]:
    return [key for key in rows[0].repeat if len({row.repeat[key] for row in rows} - {""}) > 1]


def _joined(rows: Sequence[SheetRow], sheet: str, note: Note) -> Entry:
    first, differing = rows[0].entry, _differing(rows)
    if differing or not _are_magnifications(rows):
        although = f", although they differ in {listing(differing)}" if differing else ""
        note(
            f"Rows {listing(str(row.number) for row in rows)} of {sheet} are all the sample "
            f"{first.name}, and are fitted together as one{although}. Name them apart otherwise."
        )
    for row in rows[1:]:
        second = row.entry
        ours: dict[str, Any] = {**first.variables, **first.settings}
        for key, value in {**second.variables, **second.settings}.items():
            if ours.get(key, value) != value:
                raise DDMError(
                    f"Row {row.number} of {sheet} adds a movie to the sample {first.name}, but "
                    f"with another {key}. Give it a name of its own, or the same {key}."
                )
        first = replace(
            first,
            paths=first.paths + second.paths,
            choices=first.choices + second.choices,
            picks=first.picks + second.picks,
            variables=first.variables | second.variables,
            settings=first.settings | second.settings,
            factors=second.factors | first.factors,
            left_out=first.left_out or second.left_out,
        )
    return first
