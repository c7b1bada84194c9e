"""The cells of a CSV or other text table, as any program in any language saves one."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.text.encodings import decoded

# A separator is judged on this many lines from the top, and as many from all over the file.
SAMPLED_LINES = 20
# A quote that stays open for longer is a stray one, and must not swallow the table.
_MOST_LINES_IN_A_ROW = 20
_INVISIBLE = re.compile("[\x1a\ufeff\u200b\u200e\u200f\u202a\u202c]")
# What keeps a spreadsheet from calculating, and the quotes of Windows' "Copy as path".
_QUOTED = re.compile(r"""=?["“”](.*)["“”]|'(.*)'""", re.DOTALL)
_ESCAPED = re.compile(r"(^|[;\t\n])'(?=[\s\"]*[=+\-@\d])")


@dataclass(frozen=True)
class Row:
    """The cells of one row, trimmed, without the empty ones at its end. Rows count from 1."""

    line: int
    cells: list[str]
    commented: bool = False


@dataclass(frozen=True)
class Delimited:
    """The rows of a file that are not blank.

    Attributes:
        code_page: The 8-bit encoding that the file was taken to be in, if any.
    """

    rows: list[Row]
    separator: str
    code_page: str


def read_delimited(
    path: Path,
    separators: str,
    score: Callable[[list[Row]], Any],
    comments: str = "",
    *,
    most_rows: int | None = None,
    most_bytes: int = -1,
) -> Delimited:
    """Split a file by the first of the `separators` under which a sample gets the best `score`.

    The signs among `comments` are taken off the start of a line, which is then `commented`. What
    comes after `most_rows` rows or `most_bytes` bytes is left unread.
    """
    text, code_page = _decoded(path, most_bytes)
    lines = text.split("\n")
    filled = [line for line in lines if line.strip(f'{separators} "')]
    step = max(1, len(filled) // SAMPLED_LINES)
    sample = filled[:SAMPLED_LINES] + filled[SAMPLED_LINES::step]
    separator = max(separators, key=lambda each: score(list(_rows(sample, each, comments))))
    while lines and not lines[-1].strip(separator):  # Excel may save a million of these
        lines.pop()
    rows = islice(_rows(lines, separator, comments), most_rows)
    return Delimited(list(rows), separator, code_page)


def _decoded(path: Path, most_bytes: int) -> tuple[str, str]:
    try:
        with path.open("rb") as stream:
            data = stream.read(most_bytes)
    except OSError as error:
        raise DDMError(
            f"{path} cannot be read ({error.strerror}). Check the name, and close any program "
            "that has it open."
        ) from error
    if len(data) == most_bytes:  # end with a line, and so with a character, in UTF-16 too
        end = max(data.rfind(b"\n"), data.rfind(b"\r"), 0)
        data = data[: end - end % 2 * (b"\0" in data)]
    text, code_page = decoded(data)
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise DDMError(f"{path.name} is not a text table, or is damaged. Save it as CSV or TSV.")
    text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return re.sub(r"\r+\n?", "\n", text), code_page


def _rows(lines: Sequence[str], separator: str, comments: str) -> Iterator[Row]:
    at = number = 0
    while at < len(lines):
        line = lines[at].lstrip(comments) if comments else lines[at]
        commented = line != lines[at]
        if separator == " ":
            line = line.replace("\t", " ").strip()
        # A quote that is a whole cell is a ditto mark, and opens nothing.
        if any('"' in cell and cell.strip() != '"' for cell in line.split(separator)):
            cells, used = _quoted_cells(
                [line, *lines[at + 1 : at + _MOST_LINES_IN_A_ROW]], separator
            )
        else:
            cells, used = line.split(None if separator == " " else separator), 1
        at, number = at + used, number + 1
        cells = [tidy_cell(cell) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells, commented)


def _quoted_cells(lines: list[str], separator: str) -> tuple[list[str], int]:
    """Return the first row's cells, and how many lines it takes, since a cell may hold several."""
    for count, strict in ((len(lines), True), (1, False)):
        ended = (f"{line}\n" for line in islice(lines, count))
        reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)
        try:
            return next(reader), reader.line_num
        except csv.Error:
            continue
    return lines[:1], 1


def tidy_cell(cell: str) -> str:
    """Return a cell without the spaces and quotes around it."""
    cell = cell.strip()
    if cell[-1:] in "\"“”'" and (found := _QUOTED.fullmatch(cell)):
        cell = found[1] or found[2] or ""
    return (_ESCAPED.sub(r"\1", cell) if "'" in cell else cell).strip()
