"""The sample sheet: one row per movie, with its sample, group, calibration and any numbers."""

import os
import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.experiment.sources.finding import Entry, short_names
from napari_ddm.experiment.sources.spreadsheet import Spreadsheet, read_spreadsheet
from napari_ddm.movie.formats import MOVIE_SUFFIXES
from napari_ddm.text.numbers import is_missing, is_number, split_unit
from napari_ddm.text.phrases import listing
from napari_ddm.text.units import convert, seconds, spelled

SHEET_SUFFIXES = (".csv", ".tsv", ".txt")
_WORKBOOKS = (".xlsx", ".xls", ".ods", ".numbers")
_HEADINGS = {
    "file": "file files filename filepath path movie movies moviefile video input inputs",
    "name": "sample samplename sampleid name",
    "group": "group groups",
    "condition": "condition strain genotype treatment",
    "pixel_size": "pixelsize pixel pixelwidth pxsize umperpixel umperpx umpx umpixel",
    "frame_interval": "frameinterval interval frametime dt",
    "fps": "fps framerate framespersecond",
    "k_min": "kmin",
    "k_max": "kmax",
    "depth_of_field": "depthoffield",
    "channel": "channel",
    "model": "model",
    "preset": "preset",
    # These differ between the movies of one sample, and are nothing to plot against.
    "ignored": "magnification objective",
}
_ROLES = {word: role for role, words in _HEADINGS.items() for word in words.split()}
# An interval such as 0.033 s is a rounded 30 frames per second.
_ROUNDING = 0.02
# Such a column must not pass for a variable while the movies keep a wrong calibration.
_LIKE_A_CALIBRATION = re.compile(r"pixel|px|fps|frame.?(rate|time|int)|calibr|^scale", re.I)


# For each column of numbers: the unit that it is read in, and an example for the message.
_NUMBERS = {
    "pixel_size": ("µm/pixel", "0.65 µm"),
    "frame_interval": ("s/frame", "0.01 s"),
    "fps": ("fps", "100"),
    "k_min": ("rad/µm", "0.2 rad/µm"),
    "k_max": ("rad/µm", "2 rad/µm"),
    "depth_of_field": ("µm", "80 µm"),
    "channel": ("", "0"),
}


def _is_blank(cell: str) -> bool:
    return is_missing(cell) or cell.lower() == "auto"


def _converted(role: str, value: float, unit: str) -> float | None:
    """Return a value in the unit of its column's role, if it is one that the role can have."""
    if role == "channel":
        return value if value >= 0 and value % 1 == 0 else None
    allowed = value >= 0 if role in ("k_min", "k_max") else value > 0
    return convert(value, unit, _NUMBERS[role][0]) if allowed else None


def _role(heading: str) -> tuple[str | None, str]:
    """Return what a column holds, if its heading is one of ours, and the unit in the heading."""
    heading = unicodedata.normalize("NFKC", heading)
    for pattern in (r"(.*)()", r"(.*?)\s*[(\[](.*)[)\]]", r"(.*?)(?:\sin\s|[\s_,/]+)([^\s_]+)"):
        if found := re.fullmatch(pattern, heading.lstrip("#"), re.DOTALL):
            role, unit = _ROLES.get(re.sub(r"[\W_]", "", spelled(found[1]))), spelled(found[2])
            bracketed = heading.endswith((")", "]"))
            if role and (not unit or bracketed or (role in _NUMBERS and _is_unit(role, unit))):
                return role, unit
    return None, ""


def _is_unit(role: str, unit: str) -> bool:
    return role != "channel" and _converted(role, 1.0, unit) is not None


def _score(cells: list[str]) -> int:
    roles = [role for role, _ in map(_role, cells) if role]
    return len(roles) if "file" in roles else 0


def is_sheet(path: Path) -> bool:
    """Return whether `path` lists movies, rather than being a table of g(k, τ) or a movie."""
    if path.suffix.lower() not in SHEET_SUFFIXES or not path.is_file():
        return path.suffix.lower() in _WORKBOOKS
    try:
        sheet = read_spreadsheet(path, _score)
    except DDMError:
        return False  # whoever reads it next will say what is wrong
    if sheet is None or not sheet.rows:
        return sheet is not None
    # The word "file" may be no more than a remark above a table of numbers.
    return not all(is_number(cell) or is_missing(cell) for cell in sheet.rows[-1][1])


def read_sheet(path: Path) -> list[Entry]:
    """Return the samples of a sheet. Rows with the same sample and group are fitted together."""
    if path.suffix.lower() in _WORKBOOKS:
        raise DDMError(f"{path.name} is a workbook. Save the sheet as CSV UTF-8, and give that.")
    sheet = read_spreadsheet(path, _score)
    if sheet is None or not sheet.rows:
        raise DDMError(
            f"{path.name} is no sample sheet. Give it a first row of headings, one of which is "
            '"file", and then a row for each movie.'
        )
    sheet.check_widths()
    reader = _Rows(sheet, path.resolve().parent)
    entries: dict[object, Entry] = {}
    first_row: dict[object, int] = {}
    for number, cells in sheet.rows:
        entry = reader.entry(number, cells)
        place = (entry.paths, entry.choices[0].get("opening", {}).get("axes", {}).get("channel"))
        if first_row.setdefault(place, number) != number:
            raise DDMError(
                f"Rows {first_row[place]} and {number} of {path.name} name the same movie, which "
                "would count it twice. Remove or correct one."
            )
        key = (entry.name, entry.group) if entry.name else number
        entries[key] = _joined(entries[key], entry, number, path) if key in entries else entry
    names = short_names([entry.paths[0] for entry in entries.values()])
    return [replace(e, name=e.name or names[e.paths[0]]) for e in entries.values()]


def _joined(first: Entry, second: Entry, number: int, path: Path) -> Entry:
    ours: dict[str, Any] = {**first.variables, **first.settings}
    for key, value in {**second.variables, **second.settings}.items():
        if ours.get(key, value) != value:
            raise DDMError(
                f"Row {number} of {path.name} adds a movie to the sample {first.name}, but with "
                f"another {key}. Give it a name of its own, or the same {key}."
            )
    return replace(
        first,
        paths=first.paths + second.paths,
        choices=first.choices + second.choices,
        variables=first.variables | second.variables,
        settings=first.settings | second.settings,
    )


class _Rows:
    """Reads rows by what the header says of each column."""

    def __init__(self, sheet: Spreadsheet, folder: Path) -> None:
        self._sheet, self._folder = sheet, folder
        self._columns: dict[str, tuple[int, str]] = {}
        self._conditions: list[int] = []
        self._variables: dict[int, str] = {}
        for column, heading in enumerate(sheet.header):
            role, unit = _role(heading)
            if role == "condition":
                self._conditions.append(column)
            elif role in self._columns or (role is None and heading in sheet.header[:column]):
                if heading:
                    raise DDMError(f"{sheet.name} has two columns for {heading}. Remove one.")
            elif role is None and heading and (name := self._variable_name(column)):
                if _LIKE_A_CALIBRATION.search(heading):
                    raise DDMError(
                        f"The heading {heading!r} in {sheet.name} is not understood. If it is a "
                        "calibration, call it pixel size (µm), frame interval (s) or fps; "
                        "otherwise give it another name."
                    )
                self._variables[column] = name
            elif role not in (None, "ignored"):
                self._columns[str(role)] = column, unit
        numeric = [self._columns[role][0] for role in _NUMBERS if role in self._columns]
        self._marks = sheet.decimal_marks([*numeric, *self._variables])
        self._groups: dict[str, str] = {}

    def _variable_name(self, column: int) -> str:
        """Return the heading, with any unit from the cells, of a column that holds numbers."""
        cells = [cells[column] for _, cells in self._sheet.rows]
        parts = [split_unit(cell) for cell in cells if not _is_blank(cell)]
        units = {part[1] for part in parts if part}
        # Dates and times of day start like numbers.
        if not units or None in parts or any(re.search(r"\d", unit) for unit in units):
            return ""
        if len(units - {""}) > 1 and all(seconds(1, u) or u.endswith("M") for u in units - {""}):
            raise DDMError(
                f"The column {self._sheet.header[column]} of {self._sheet.name} mixes "
                f"{listing(sorted(units - {''}))}. Give all its numbers in one unit."
            )
        name, (unit, *others) = " ".join(self._sheet.header[column].split()), units - {""} or {""}
        return "" if others else f"{name} ({unit})" if unit and "(" not in name else name

    def _text(self, role: str, cells: list[str]) -> str:
        return cells[self._columns[role][0]] if role in self._columns else ""

    def _quantity(self, role: str, number: int, cells: list[str]) -> float | None:
        if _is_blank(cell := self._text(role, cells)):
            return None
        (column, unit), example = self._columns[role], _NUMBERS[role][1]
        value = None
        if parts := split_unit(cell):
            written = self._sheet.number(parts[0], self._marks, number)
            value = _converted(role, written, parts[1] or unit)
        if value is None:
            raise DDMError(
                f"{cell!r} under {self._sheet.header[column]!r} in row {number} of "
                f"{self._sheet.name} cannot be used. Give a number such as {example}."
            )
        return value

    def entry(self, number: int, cells: list[str]) -> Entry:
        """Return the movie of one row."""
        sheet, where = self._sheet, f"Row {number} of {self._sheet.name}"
        if not (file := self._text("file", cells)):
            raise DDMError(
                f"{where} names no file. Fill it in, or remove the row; units go in headings."
            )
        found = {role: self._quantity(role, number, cells) for role in _NUMBERS}
        choices: dict[str, Any] = {role: v for role, v in found.items() if v is not None}
        if (fps := choices.pop("fps", None)) is not None:
            interval = choices.setdefault("frame_interval", 1 / fps)
            if abs(interval * fps - 1) > _ROUNDING:
                raise DDMError(f"{where} has a frame rate and an interval that differ. Keep one.")
        if limits := [choices.pop(key) for key in ("k_min", "k_max") if key in choices]:
            if len(limits) == 1:
                raise DDMError(f"{where} has only one limit of k. Give both, or neither.")
            choices["k_range"] = tuple(limits)
        if "channel" in choices:
            choices["opening"] = {"axes": {"channel": int(choices.pop("channel"))}}
        variables = {}
        for column, name in self._variables.items():
            if parts := split_unit(cells[column]):
                variables[name] = sheet.number(parts[0], self._marks, number)
        settings = {key: text for key in ("model", "preset") if (text := self._text(key, cells))}
        name, path = self._text("name", cells), _locate(file, self._folder)
        if sheet.legacy and not file.isascii() and not os.path.lexists(path):
            raise DDMError(
                f"{where} names {file}, which is not there; its letters may have been lost in "
                "saving. Check the name, and save the sheet as CSV UTF-8."
            )
        return Entry(name, (path,), self._group(cells), variables, (choices,), settings)

    def _group(self, cells: list[str]) -> str:
        parts = [cells[column] for column in self._conditions]
        text = self._text("group", cells) if "group" in self._columns else " ".join(parts)
        text = " ".join(text.split())
        # Spreadsheets capitalise as one types, and WT and wt are one group.
        return self._groups.setdefault(text.casefold(), text)


def _locate(text: str, folder: Path) -> Path:
    """Return the file that a cell means, also if the sheet was written on another computer."""
    parts = [part for part in re.split(r"[\\/]", text) if part]
    given = folder / Path(text).expanduser()
    options = [given, folder / text.replace("\\", "/")]
    # Only the folder's own name vouches that a path from elsewhere leads into this folder.
    if folder.name in parts[:-1]:
        options.append(folder.joinpath(*parts[len(parts) - parts[::-1].index(folder.name) :]))
    options += [Path(unicodedata.normalize(f, str(p))) for p in options for f in ("NFC", "NFD")]
    if found := next((path for path in options if os.path.lexists(path)), None):
        return found.resolve()
    # Windows hides the ending of a name.
    endings = [
        p for end in (*MOVIE_SUFFIXES, ".ome.tif") if os.path.lexists(p := f"{options[1]}{end}")
    ]
    return Path(endings[0] if len(endings) == 1 else options[1]).resolve()
