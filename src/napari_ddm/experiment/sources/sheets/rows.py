"""Reads each row of a sample sheet by what the headings say of its cells."""

import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.experiment.design import BY_CHOICE, CULTURE
from napari_ddm.experiment.sources.entry import Entry, Note, Pick
from napari_ddm.experiment.sources.sheets.headings import (
    CONDITIONS,
    INDICES,
    NUMBERS,
    PLACES,
    Heading,
)
from napari_ddm.experiment.sources.sheets.spreadsheet import Spreadsheet
from napari_ddm.models.model import GEOMETRIES
from napari_ddm.models.particles.solvents import SOLVENTS
from napari_ddm.movie.formats import MOVIE_SUFFIXES
from napari_ddm.text.numbers import is_missing, split_unit
from napari_ddm.text.phrases import listing
from napari_ddm.text.units import convert, in_unit

# An interval such as 0.033 s is a rounded 30 frames per second.
_ROUNDING = 0.02
# Such columns must not pass for mere variables while the fit keeps a wrong number.
_LIKE_A_CALIBRATION = re.compile(r"pixel|px|fps|frame.?(rate|time|int)|calibr|^scale", re.I)
_LIKE_A_CONDITION = re.compile(r"temp(?!l)|viscos|^T$", re.I)
_NEVER_NUMBERS = ("file", "name", "group", "culture", "organism", "condition", "optics", "well")
_CHOICES = {"solvent": SOLVENTS, "geometry": GEOMETRIES}
# A longer exposure is to a drug or to light, and not the camera's.
_LONGEST_EXPOSURE_S = 1.0


@dataclass(frozen=True)
class SheetRow:
    """The movie of one row.

    Attributes:
        repeat: Its cells that tell repeats apart, such as the date and the culture, by heading.
        optics: What may differ between two magnifications of one sample.
    """

    number: int
    entry: Entry
    repeat: dict[str, str]
    optics: tuple[Any, ...]


def _is_blank(cell: str) -> bool:
    return is_missing(cell) or cell.lower() == "auto"


def _why_left_out(cell: str) -> str:
    if is_missing(cell) or re.fullmatch(r"no?|false|falsch|faux|nein|non|0|keep", cell, re.I):
        return ""
    return BY_CHOICE if re.fullmatch(r"y(es)?|true|wahr|vrai|ja|oui|1|x|✓", cell, re.I) else cell


class RowReader:
    """Sorts the columns into those of our own, variables and factors, and then reads the rows."""

    def __init__(
        self, sheet: Spreadsheet, headings: list[Heading], folder: Path, note: Note
    ) -> None:
        self._sheet, self._headings, self._folder, self._note = sheet, headings, folder, note
        self._own: dict[str, int] = {}
        self._variables: dict[int, tuple[str, str]] = {}
        self._factors: dict[int, str] = {}
        for column, heading in enumerate(headings):
            if heading.text:
                self._sort(column, heading)
        numeric = [self._own[role] for role in NUMBERS if role in self._own]
        self._marks = sheet.decimal_marks([*numeric, *self._variables])
        self._spellings: dict[tuple[int, str], str] = {}
        named = [c for c in self._factors if headings[c].role in ("organism", "condition")]
        self._grouping = [self._own["group"]] if "group" in self._own else named

    def _sort(self, column: int, heading: Heading) -> None:
        sheet, role = self._sheet, heading.role
        if role in self._own or heading in self._headings[:column]:
            raise DDMError(f"{sheet.name} has two columns for {heading.text}. Remove one.")
        if heading.is_sole:
            self._own[role] = column
        if (
            role in (*NUMBERS, "file", "name", "group", "model", "preset", "optics", "left_out")
            or heading.text == "#"
        ):
            return
        if role not in _NEVER_NUMBERS and (variable := self._variable(column, heading)):
            if not role and _LIKE_A_CALIBRATION.search(heading.text):
                raise DDMError(
                    f"The heading {heading.text!r} in {sheet.name} is not understood. If it is a "
                    "calibration, call it pixel size (µm), frame interval (s) or fps; otherwise "
                    "give it another name."
                )
            self._variables[column] = variable
        elif role not in PLACES and any(sheet.column(column)):
            self._factors[column] = CULTURE if role == "culture" else heading.text
            if role in ("", "factor") and (odd := self._odd_one_among_numbers(column)):
                self._note(
                    f"{odd!r} under {heading.text} in {sheet.name} is no number, so that column "
                    "is taken as words, and nothing can be plotted against it."
                )
        if why := self._why_unused(column, heading):
            self._note(f"The column {heading.text} of {sheet.name} is not used in the fit: {why}")

    def _odd_one_among_numbers(self, column: int) -> str:
        cells = [cell for cell in self._sheet.column(column) if not _is_blank(cell)]
        odd = [cell for cell in cells if not split_unit(cell)]
        return odd[0] if odd and 2 * len(odd) < len(cells) else ""

    def _why_unused(self, column: int, heading: Heading) -> str:
        """Return why a column that seems to bear on the result does not, if so."""
        cells, role = list(filter(None, self._sheet.column(column))), heading.role
        if role in CONDITIONS and column in self._factors:
            return "not all its cells are numbers."
        if role == "exposure" and cells and not self._variables[column][1]:
            return "it has no unit, such as (ms)."
        if role in _CHOICES and any(cell.lower() not in _CHOICES[role] for cell in cells):
            return f"the only ones known are {listing(_CHOICES[role])}."
        if not role and column in self._variables and _LIKE_A_CONDITION.search(heading.text):
            return "if it holds during the recording, call it temperature or viscosity."
        return ""

    def _variable(self, column: int, heading: Heading) -> tuple[str, str] | None:
        """Return the name and the unit of a column that holds numbers."""
        parts = [split_unit(cell) for cell in self._sheet.column(column) if not _is_blank(cell)]
        units = {part[1] for part in parts if part}
        # Dates and times of day start like numbers.
        if not units or None in parts or any(re.search(r"\d", unit) for unit in units):
            return None
        if heading.unit or not (named := sorted(units - {""})):
            return heading.text, heading.unit
        if all(in_unit(1, unit, named[0]) == 1 for unit in named):
            return heading.text + f" ({named[0]})" * ("(" not in heading.text), named[0]
        if all(in_unit(1, unit, named[0]) for unit in named):
            raise DDMError(
                f"The column {heading.text} of {self._sheet.name} mixes {listing(named)}. Give all "
                f"its numbers in one unit, or name one in its heading: {heading.text} ({named[0]})."
            )
        return None

    def _text(self, role: str, cells: list[str]) -> str:
        return cells[self._own[role]] if role in self._own else ""

    def _spelled(self, column: int, cells: list[str]) -> str:
        """Spreadsheets capitalise as one types, and WT and wt are one strain."""
        text = " ".join(cells[column].split())
        return self._spellings.setdefault((column, text.casefold()), text)

    def _refusal(self, column: int, number: int, cells: list[str], remedy: str) -> DDMError:
        return DDMError(
            f"{cells[column]!r} under {self._headings[column].text!r} in row {number} of "
            f"{self._sheet.name} cannot be used. {remedy}"
        )

    def _quantity(self, role: str, number: int, cells: list[str]) -> float | None:
        if _is_blank(cell := self._text(role, cells)):
            return None
        column, (unit, example) = self._own[role], NUMBERS[role]
        if parts := split_unit(cell):
            value = self._sheet.number(parts[0], self._marks, number)
            if role in INDICES and value >= 0 and value % 1 == 0:
                return value
            if role not in INDICES and (value > 0 or (value == 0 and role.startswith("k_"))):
                converted = convert(value, parts[1] or self._headings[column].unit, unit)
                if converted is not None:
                    return converted
        raise self._refusal(column, number, cells, f"Give a number such as {example}.")

    def _choices(self, number: int, cells: list[str]) -> dict[str, Any]:
        where = f"Row {number} of {self._sheet.name}"
        found = {role: self._quantity(role, number, cells) for role in NUMBERS}
        choices: dict[str, Any] = {role: v for role, v in found.items() if v is not None}
        if (fps := choices.pop("fps", None)) is not None:
            interval = choices.setdefault("frame_interval", 1 / fps)
            if abs(interval * fps - 1) > _ROUNDING:
                raise DDMError(f"{where} has a frame rate and an interval that differ. Keep one.")
        if limits := [choices.pop(key) for key in ("k_min", "k_max") if key in choices]:
            if len(limits) == 1:
                raise DDMError(f"{where} has only one limit of k. Give both, or neither.")
            choices["k_range"] = tuple(limits)
        if axes := {role: int(choices.pop(role)) for role in INDICES if role in choices}:
            choices["opening"] = {"axes": axes}
        return choices

    def _numbers(self, number: int, cells: list[str]) -> dict[int, float]:
        """Return the row's variables by column, each in the unit of its heading."""
        values = {}
        for column, (_, unit) in self._variables.items():
            if parts := split_unit(cells[column]):
                value = in_unit(self._sheet.number(parts[0], self._marks, number), parts[1], unit)
                if value is None:
                    remedy = f"Its unit cannot be converted: give it in {unit}."
                    raise self._refusal(column, number, cells, remedy)
                values[column] = value
        return values

    def _settings(self, number: int, cells: list[str], values: dict[int, float]) -> dict[str, Any]:
        settings: dict[str, Any] = {
            r: t for r in ("model", "preset") if (t := self._text(r, cells))
        }
        for role, known in _CHOICES.items():
            if (text := self._text(role, cells).lower()) in known:
                settings[role] = text
        for role, wanted in CONDITIONS.items():
            if (column := self._own.get(role, -1)) not in values:
                continue
            unit = self._variables[column][1]
            if (value := in_unit(values[column], unit, wanted)) is None:
                raise self._refusal(column, number, cells, f"Give it in the unit {wanted}.")
            if role != "exposure" or (unit and value <= _LONGEST_EXPOSURE_S):
                settings[role] = value
        return settings

    def _words(self, cells: list[str]) -> dict[str, str]:
        words = {name: self._spelled(column, cells) for column, name in self._factors.items()}
        return {name: word for name, word in ({"sheet": self._sheet.tab} | words).items() if word}

    def _picks(self, cells: list[str]) -> tuple[Pick, ...]:
        picks = []
        for column in (self._own[role] for role in PLACES if role in self._own):
            if cells[column]:
                from_0 = "0" in self._sheet.column(column)
                picks.append(Pick(self._headings[column].text, cells[column], from_0))
        return tuple(picks)

    def _paths(self, number: int, cells: list[str]) -> tuple[Path, ...]:
        where = f"Row {number} of {self._sheet.name}"
        if "file" not in self._own and self._picks(cells):
            return ()
        if not (file := self._text("file", cells)):
            what = "file" if "file" in self._own else "well or position"
            raise DDMError(
                f"{where} names no {what}. Fill it in, or remove the row; units go in headings."
            )
        path = _locate(file, self._folder)
        if self._sheet.code_page and not file.isascii() and not os.path.lexists(path):
            raise DDMError(
                f"{where} names {file}, which is not there; its letters may have been lost in "
                "saving. Check the name, and save the sheet as CSV UTF-8."
            )
        return (path,)

    def read(self, number: int, cells: list[str]) -> SheetRow:
        """Return what one row says."""
        paths, values = self._paths(number, cells), self._numbers(number, cells)
        choices = self._choices(number, cells)
        entry = Entry(
            self._text("name", cells),
            paths,
            " ".join(filter(None, (self._spelled(column, cells) for column in self._grouping))),
            {self._variables[column][0]: value for column, value in values.items()},
            (choices,),
            self._settings(number, cells, values),
            self._words(cells),
            left_out=_why_left_out(self._text("left_out", cells)),
            picks=(self._picks(cells),),
            origin=f"row {number} of {self._sheet.name}",
        )
        repeat = {
            heading.text: self._spelled(column, cells)
            for column, heading in enumerate(self._headings)
            if heading.role in ("repeat", "culture")
            or (heading.role != "remark" and column in self._factors)
        }
        optics = [cell for cell, h in zip(cells, self._headings, strict=True) if h.role == "optics"]
        return SheetRow(number, entry, repeat, (choices.get("pixel_size"), *optics))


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
