"""Results as tables: rounded for people, and in full as CSV for spreadsheets."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.export.atomic import FilePath, write_bytes
from napari_ddm.export.results import Result, check_result, encoded
from napari_ddm.fitting.result import Estimate, FitResult, with_error
from napari_ddm.scans.scan import AXIS_UNITS, Scan

if TYPE_CHECKING:
    from napari_ddm.fitting.comparison import Comparison

NOT_DETERMINED = "not determined"
# Where a spreadsheet would start a formula; with a decimal comma, it splits lines at semicolons.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")


def with_unit(label: str, unit: str) -> str:
    """Return a heading such as "Speed (µm/s)"."""
    return f"{label} ({unit})" if unit else label


def parameter_table(fit: FitResult) -> list[list[str]]:
    """Return a header, then label, value ± error, unit, any truth, and a note for each quantity."""
    truth = fit.truth
    rows = [["Parameter", "Value ± error", "Unit", *(["Truth"] if truth else []), "Note"]]
    for name, estimate in (fit.parameters | fit.derived).items():
        true = [f"{truth[name]:.4g}" if name in truth else ""] if truth else []
        note = estimate.reason[:1].upper() + estimate.reason[1:]
        rows.append([estimate.label or name, str(estimate), estimate.unit, *true, note])
    return rows


def scan_table(scan: Scan) -> list[list[str]]:
    """Return a header, then the position and each value ± error for every point of `scan`."""
    columns = scan.parameters.values()
    rows = [_axis_headings(scan) + [with_unit(series.label, series.unit) for series in columns]]
    for index, position in _points(scan):
        estimates = [
            with_error(s.value[index], s.error[index]) if s.determined[index] else NOT_DETERMINED
            for s in columns
        ]
        rows.append([f"{coordinate:.4g}" for coordinate in position] + estimates)
    return rows


def comparison_table(comparison: "Comparison") -> list[list[str]]:
    """Return a header, then each model with its residuals and standing, the closest fit first."""
    rows = [["Model", "Residuals of the ISF", "Standing"]]
    for name, fit in comparison.results.items():
        alike = "fits as well" if name in comparison.indistinguishable else "fits worse"
        standing = "best" if name == comparison.best else alike
        judged = comparison.best is not None
        rows.append([name, f"{fit.misfit:.2%}", standing] if judged else [name, "", NOT_DETERMINED])
    return rows


def status(estimate: Estimate) -> str:
    """Return "determined", "fixed" or "not determined"."""
    return "fixed" if estimate.fixed else "determined" if estimate.determined else NOT_DETERMINED


def quotable(estimate: Estimate) -> tuple[float, float]:
    """Return value and error, or NaN for what must not end up in a plot or an average."""
    if estimate.fixed:
        return estimate.value, math.nan
    return (estimate.value, estimate.error) if estimate.determined else (math.nan, math.nan)


def quotable_range(estimate: Estimate) -> tuple[float, float]:
    """Return the ends of the model range, or NaN where there is none to quote."""
    span = getattr(estimate, "model_range", None)
    return span if span and estimate.determined else (math.nan, math.nan)


def write_csv(result: Result, path: FilePath, *, overwrite: bool = False) -> None:
    """Write a fit's parameters, a scan's points, or a DICF in a form that `load` reads."""
    check_result(result)
    if isinstance(result, DICF):
        rows = _dicf_rows(result)
    else:
        rows = _scan_rows(result) if isinstance(result, Scan) else _fit_rows(result)
    write_rows(rows, path, overwrite=overwrite)


def write_rows(rows: Iterable[Sequence[Any]], path: FilePath, *, overwrite: bool = False) -> None:
    """Write CSV in which text stays text and NaN is an empty cell."""
    # Without the byte-order mark, Excel garbles µ.
    text = io.StringIO()
    text.write("\ufeff")
    csv.writer(text).writerows([_cell(value) for value in row] for row in rows)
    write_bytes(encoded(text.getvalue()), path, overwrite=overwrite)


def as_text(rows: Iterable[Sequence[Any]]) -> str:
    """Return `rows` with tabs between the cells, as spreadsheets paste them."""
    cells = ([re.sub(r"\s", " ", str(_cell(value))) for value in row] for row in rows)
    return "".join("\t".join(row) + "\n" for row in cells)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value)
    return "" if isinstance(value, float) and not math.isfinite(value) else value


def _dicf_rows(dicf: DICF) -> list[Sequence[Any]]:
    pairs = product(dicf.k.tolist(), dicf.tau.tolist())
    values = zip(pairs, dicf.g.ravel().tolist(), strict=True)
    return [("k (rad/µm)", "tau (s)", "g"), *((*pair, g) for pair, g in values)]


def _fit_rows(fit: FitResult) -> list[Sequence[Any]]:
    truth = fit.truth
    header = ["parameter", "value", "error", "unit", "status", "jackknife_error"]
    rows: list[Sequence[Any]] = [header + ["truth"] * bool(truth) + ["note"]]
    for name, p in (fit.parameters | fit.derived).items():
        jackknife = p.jackknife_error if p.determined else ""
        true = [truth.get(name, "")] if truth else []
        rows.append([name, *quotable(p), p.unit, status(p), jackknife, *true, p.reason])
    return rows + [["warning", *[""] * (len(rows[0]) - 2), text] for text in fit.warnings]


def _scan_rows(scan: Scan) -> list[Sequence[Any]]:
    header = _axis_headings(scan)
    for name, series in scan.parameters.items():
        header += [with_unit(name, series.unit), with_unit(f"{name}_error", series.unit)]
    rows: list[Sequence[Any]] = [[*header, "not_determined"]]
    columns = scan.parameters
    for index, position in _points(scan):
        numbers = [float(array[index]) for s in columns.values() for array in (s.value, s.error)]
        blank = [name for name, series in columns.items() if not series.determined[index]]
        rows.append([*position, *numbers, " ".join(blank)])
    return rows


def _axis_headings(scan: Scan) -> list[str]:
    return [with_unit(name, AXIS_UNITS[name]) for name in scan.axes]


def _points(scan: Scan) -> Iterable[tuple[tuple[int, ...], tuple[float, ...]]]:
    axes = [axis.tolist() for axis in scan.axes.values()]
    return zip(np.ndindex(*map(len, axes)), product(*axes), strict=True)
