"""Read g(k, τ) that another program saved as text, as a matrix or in long form."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.importing.matrix import FEWEST_RINGS, Matrix, are_whole, calibrated
from napari_ddm.importing.questions import K_UNIT, Answers
from napari_ddm.importing.table_labels import Label, check_title, parse_label
from napari_ddm.text.delimited import Row, read_delimited
from napari_ddm.text.numbers import (
    decimal_marks,
    in_plain_signs,
    is_missing,
    is_number,
    readings,
    to_number,
)
from napari_ddm.text.units import spelled

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
MAX_TABLE_BYTES = 100_000_000
MAX_TABLE_VALUES = 10_000_000

_FORMS = (
    'Give either three columns headed k, tau and g, or a matrix with "tau" in its corner, τ down '
    "the first column and k along the first row."
)
_HEADING = re.compile(r"([^\d=]*?|.*?=)[\s_=]*(\d[\d.,]*(?:[eE][-+]?\d+)?)(.*)")

Table = tuple[Matrix, list[Label]]
"""The numbers, in the units of the labels of their two axes."""


def read_table(path: Path, answers: Answers) -> Matrix:
    """Return g, with k and τ rising, less k = 0, τ = 0, and rows or columns without any value.

    Units in the header are converted. Without any they are rad/µm and s, unless the numbers seem
    to count rings, pixels or frames: then the calibration is asked for.
    """
    matrix, labels = _read_numbers(path)
    stated = {label.quantity for label in labels if spelled(label.unit)}
    in_frames = "tau" not in stated and are_whole(matrix.tau)
    # A table may hold only a few rings, or the lowest, whose size says nothing of their unit.
    plain = not in_frames and (len(matrix.k) < FEWEST_RINGS or matrix.k.max() < 1)
    known = "k" in stated or (plain and not answers.has(K_UNIT))
    return calibrated(matrix, answers, "1/um" if known else None, in_seconds=not in_frames)


def _read_numbers(path: Path) -> Table:
    name, rows = path.name, _read_rows(path)
    if not any(is_number(cell) or re.search(r"\d[.,]\d", cell) for r in rows for cell in r.cells):
        raise DDMError(f"{name} has no numbers. {_FORMS}")
    doubt = ""
    for position, row in enumerate(rows):
        if columns := _long_header(row):
            return _read_long(name, rows[:position], columns, rows[position:])
        below = next((row for row in rows[position + 1 : position + 20] if not row.commented), None)
        if below and len(below.cells) > 1 and is_number(below.cells[0]):
            if _matrix_header(row):
                return _read_matrix(name, rows[:position], rows[position:])
            if len(row.cells) > 2 and parse_label(row.cells[0]) and len(below.cells) > 2:
                odd = next(cell for cell in row.cells[1:] if not _heading(cell))
                doubt = doubt or f" (in line {row.line}, {odd[:40]!r} is no value of k or τ)"
                if sum(map(is_number, row.cells)) >= len(row.cells) // 2:
                    break
    raise DDMError(f"{name} has no header that gives k and τ above its numbers{doubt}. {_FORMS}")


def _read_rows(path: Path) -> list[Row]:
    """Return the rows, without any empty columns on the left."""
    if path.is_file() and (size := path.stat().st_size) > MAX_TABLE_BYTES:
        raise DDMError(
            f"{path.name} has {size / 1e6:,.0f} MB, and the limit for a table is "
            f"{MAX_TABLE_BYTES / 1e6:.0f} MB. Export fewer lags, spaced logarithmically."
        )
    # NumPy and MATLAB write the header as a comment.
    rows = list(map(_plain, read_delimited(path, "\t;|, ", _count_numbers, "#%").rows))
    wide = [row.cells for row in rows if sum(map(bool, row.cells[:50])) > 2]
    margin = min((next(i for i, cell in enumerate(cells) if cell) for cells in wide), default=0)
    return [
        row if any(row.cells[:margin]) else replace(row, cells=row.cells[margin:]) for row in rows
    ]


def _plain(row: Row) -> Row:
    """Return the row in plain signs, and with any number that was typed as a formula, as =0.5."""
    cells = (cell if cell.isascii() else in_plain_signs(cell) for cell in row.cells)
    return replace(row, cells=[cell.removeprefix("=") for cell in cells])


def _count_numbers(rows: list[Row]) -> tuple[int, int]:
    """Rank a separator by the rows that it splits into numbers, then by how little else is left."""
    numeric = [row.cells for row in map(_plain, rows) if sum(map(is_number, row.cells)) > 1]
    return len(numeric), -sum(not (is_number(c) or is_missing(c)) for row in numeric for c in row)


def _numbers(name: str, rows: Sequence[Row], context: Sequence[Row] = ()) -> np.ndarray:
    """Return rows of equal length as float64, with NaN for missing values.

    A number such as 1.234 is read with the decimal mark that the others show, or failing that
    those in the rows `context`.
    """
    values = np.full((len(rows), len(rows[0].cells)), np.nan)
    marks, doubtful = set[str](), []
    for i, row in enumerate(rows):
        for j, cell in enumerate(row.cells):
            found = readings(cell)
            if len(found) == 1:
                marks.update(found)
            if len({*found.values()}) > 1:
                doubtful.append((i, j))
            elif found:
                values[i, j] = found.popitem()[1]
            elif not is_missing(cell):
                raise DDMError(
                    f"{cell[:40]!r} in line {row.line} of {name} is not a number. Correct the "
                    "cell, or remove the line."
                )
    if doubtful and not marks:
        marks = decimal_marks(cell for row in context for cell in row.cells)
    for i, j in doubtful:
        cell = rows[i].cells[j]
        values[i, j] = to_number(cell, f"{cell} in line {rows[i].line} of {name}", marks)
    return values


def _long_header(row: Row) -> list[str] | None:
    """Return the headings of the columns, if the row heads a table in long form."""
    cells: list[str] = []
    for cell in row.cells:
        # A separator may have cut "g(k,tau)" or "tau (ms)" in two.
        if cells and (cells[-1].count("(") > cells[-1].count(")") or cell.startswith(("(", "["))):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    named = [label.quantity for cell in cells if (label := parse_label(cell))]
    if len(cells) < 3 or not {"k", "tau"} <= set(named) or any("=" in cell for cell in cells):
        return None
    return None if named.count("k") > 2 or named.count("tau") > 2 or _matrix_header(row) else cells


def _heading(cell: str) -> tuple[str, Label | None] | None:
    """Return the number in a matrix's heading such as "0.5" or "k = 0.5 1/µm", and its label."""
    if is_number(cell):
        return cell, None
    found = _HEADING.fullmatch(cell)
    if found and is_number(found[2]) and found[1] and not found[1].endswith(("(", "[", "-")):
        label = parse_label(found[1].rstrip("=") + found[3])
        if (
            label
            and label.quantity in ("k", "tau")
            and ("=" in cell or re.search("[.,]", found[2]))
        ):
            return found[2], label
    return None


def _matrix_header(row: Row) -> bool:
    return (
        len(row.cells) > 1
        and all(_heading(cell) for cell in row.cells[1:])
        and (len(row.cells) > 2 or parse_label(row.cells[0]) is not None)
    )


def _body(name: str, rows: list[Row], width: int) -> list[Row]:
    """Return the rows below the header, filled to `width`, without repeated headers and notes."""
    body = [row for row in rows[1:] if row.cells != rows[0].cells and not row.commented]
    while body and not any(is_number(cell) for cell in body[-1].cells):
        body.pop()
    if not body:
        raise DDMError(f"{name} has no numbers below its header. {_FORMS}")
    for row in body:
        if len(row.cells) > width:
            raise DDMError(
                f"Line {row.line} of {name} has {len(row.cells)} cells, but the header has "
                f"{width}. If commas are both separator and decimal mark, save it with tabs."
            )
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in body]


def _read_matrix(name: str, titles: list[Row], rows: list[Row]) -> Table:
    header = rows[0]
    headings = [heading for cell in header.cells[1:] if (heading := _heading(cell))]
    down, across = _matrix_labels(name, header, [label for _, label in headings if label])
    _check_titles(name, titles, [down, across])
    body = _body(name, rows, len(header.cells))
    top = [Row(header.line, [number for number, _ in headings])]
    # A spreadsheet leaves headings that it takes for text as they are, so their mark may differ.
    values = _numbers(name, body, top)
    columns = _scaled(name, across, _numbers(name, top, body)[0])
    columns, lines = np.meshgrid(columns, _scaled(name, down, values[:, 0]))
    k, tau = (columns, lines) if across.quantity == "k" else (lines, columns)
    line_numbers = np.repeat([row.line for row in body], len(headings))
    return _grid(name, k.ravel(), tau.ravel(), values[:, 1:].ravel(), line_numbers), [down, across]


def _matrix_labels(name: str, header: Row, headed: list[Label]) -> tuple[Label, Label]:
    """Return the labels of the first column and of the first row."""
    corner = [parse_label(part) for part in header.cells[0].split("\\")]
    labels = [label for label in corner if label and label.quantity in ("k", "tau")]
    down = labels[0] if labels and corner[0] is labels[0] else None
    across = [*labels[1:], *headed]
    if down is None and len({label.quantity for label in across}) == 1:
        other = "tau" if across[0].quantity == "k" else "k"
        down = None if header.cells[0] else Label(other, other, "")
    if down is None or any(label.quantity == down.quantity for label in across):
        raise DDMError(
            f"The corner of {name} (line {header.line}) is {header.cells[0]!r}, which does not say "
            f"whether the first column is τ or k. {_FORMS}"
        )
    stated = [label for label in across if label.unit]
    if len({label.checked_scale(name) for label in stated}) > 1:
        raise DDMError(f"The headings in line {header.line} of {name} differ in unit. Use one.")
    other = "tau" if down.quantity == "k" else "k"
    return down, stated[0] if stated else Label(other, other, "")


def _read_long(name: str, titles: list[Row], headings: list[str], rows: list[Row]) -> Table:
    # Origin puts the units in a row of their own.
    if len(rows) > 1 and not any(is_number(cell) for cell in rows[1].cells):
        if _long_header(rows[1]):
            return _read_long(name, [*titles, rows[0]], _long_header(rows[1]) or [], rows[1:])
        units = rows[1].cells + [""] * len(headings)
        headings = [_with_unit(text, unit) for text, unit in zip(headings, units, strict=False)]
        rows = [rows[0], *rows[2:]]
    labels = [parse_label(heading) for heading in headings]
    (k_column, k_label), (tau_column, tau_label) = (_column(name, labels, q) for q in ("k", "tau"))
    if len(labels) == 3 and None in labels:
        g_column = labels.index(None)
    else:
        g_column = _column(name, labels, "g")[0]
    _check_titles(name, titles, [k_label, tau_label])
    wanted = (k_column, tau_column, g_column)
    body = [Row(r.line, [r.cells[i] for i in wanted]) for r in _body(name, rows, len(headings))]
    k, tau, g = _numbers(name, body).T
    lines = np.array([row.line for row in body])
    k, tau = _scaled(name, k_label, k), _scaled(name, tau_label, tau)
    return _grid(name, k, tau, g, lines), [k_label, tau_label]


def _with_unit(heading: str, unit: str) -> str:
    """Return a heading with the unit from the row below it, unless it says the same already."""
    label = parse_label(heading)
    repeated = label and label.unit and label.scale() == replace(label, unit=unit.lower()).scale()
    return heading if is_missing(unit) or repeated else f"{heading} ({unit})"


def _column(name: str, labels: list[Label | None], quantity: str) -> tuple[int, Label]:
    """Return the one column that holds a quantity, passing over such as "g_error" or "k_index"."""
    found = [(i, label) for i, label in enumerate(labels) if label and label.quantity == quantity]
    if len(found) > 1 and quantity == "g":
        found = [(i, x) for i, x in found if not x.unit or x.unit[0] in "(["]
    elif len(found) > 1:
        found = [(i, x) for i, x in found if x.scale() and not _counts_frames(x)] or found
    if len(found) != 1:
        raise DDMError(
            f"{name} has {'several columns' if found else 'no column'} for {quantity}. Head "
            "exactly one column each with k, tau and g (the DICF itself, not the ISF)."
        )
    return found[0]


def _counts_frames(label: Label) -> bool:
    return label.text.strip().lower() in ("lag", "lags")


def _scaled(name: str, label: Label, values: np.ndarray) -> np.ndarray:
    if _counts_frames(label) and are_whole(values):
        raise DDMError(
            f'The column {label.text!r} of {name} may count frames. Give seconds, headed "tau (s)".'
        )
    return values * label.checked_scale(name)


def _check_titles(name: str, titles: list[Row], labels: list[Label]) -> None:
    for row in titles:
        check_title(name, " ".join(row.cells), labels)


def _grid(name: str, k: np.ndarray, tau: np.ndarray, g: np.ndarray, lines: np.ndarray) -> Matrix:
    """Return the values, each given with its k, τ and line, as a complete matrix."""
    bad = ~(np.isfinite(k) & np.isfinite(tau) & (k >= 0) & (tau >= 0))
    if bad.any():
        raise DDMError(
            f"Line {lines[bad][0]} of {name} has k = {k[bad][0]:g} and τ = {tau[bad][0]:g}. Each "
            "value needs a k and a τ, and neither may be negative."
        )
    used = (k > 0) & (tau > 0) & ~np.isnan(g)
    if not used.any():
        raise DDMError(f"{name} has no value of g with k and τ above 0. {_FORMS}")
    g, lines = g[used], lines[used]
    k, ring = np.unique(k[used], return_inverse=True)
    tau, lag = np.unique(tau[used], return_inverse=True)
    if len(k) * len(tau) > MAX_TABLE_VALUES:
        raise DDMError(
            f"{name} has {len(k):,} values of k and {len(tau):,} of τ; the limit is "
            f"{MAX_TABLE_VALUES:,} pairs. Give the same lags for each k, or fewer."
        )
    matrix = np.full((len(k), len(tau)), np.nan)
    matrix[ring, lag] = g
    if len(clashes := np.flatnonzero(matrix[ring, lag] != g)):
        first = clashes[0]
        raise DDMError(
            f"{name} gives more than one g for k = {k[ring[first]]:g}, τ = {tau[lag[first]]:g} "
            f"(line {lines[first]}). Keep one, or save k and τ with more digits."
        )
    if len(holes := np.argwhere(~np.isfinite(matrix))):
        row, column = holes[0]
        raise DDMError(
            f"{name} has no finite g for k = {k[row]:g}, τ = {tau[column]:g} ({len(holes):,} in "
            "all). If the file is truncated, export it again; else remove that k or τ entirely."
        )
    return Matrix(k, tau, matrix)
