"""Results as tables: rounded for people, and in full as CSV for spreadsheets."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product, repeat
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.estimate import DDM, METHOD_LABELS, TRACKS, Estimate
from napari_ddm.export.atomic import FilePath, write_bytes
from napari_ddm.export.results import Result, Subject, as_shown, encoded, subject_of, title
from napari_ddm.fitting.result import FitResult
from napari_ddm.measurement import Measurement
from napari_ddm.scans.scan import AXIS_UNITS, Scan
from napari_ddm.text.phrases import with_error, with_unit
from napari_ddm.tracking.tracks import TRACK_UNITS, Tracks

if TYPE_CHECKING:
    from napari_ddm.fitting.comparison import Comparison

NOT_DETERMINED = "not determined"
IN_VIEW = "Cells in view"
IN_VIEW_MEANS = (
    "The error is for the culture. The cells in view are measured better than that, where shown: "
    "the rest comes from their being so few."
)
MODEL_RANGE, METHOD = "Model range", "Measured by"
MODEL_RANGE_MEANS = (
    "The model range spans the values under other assumptions that the data allow. It is shown "
    "where it reaches further than the error."
)
BRACKETS_MEAN = "In brackets: where a value lies under other assumptions that the data allow."
# Where a spreadsheet would start a formula; with a decimal comma, it splits lines at semicolons.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")


def legend(header: Sequence[str]) -> list[str]:
    """Return what the optional columns in the `header` of an `estimate_table` mean."""
    meanings = {IN_VIEW: IN_VIEW_MEANS, MODEL_RANGE: MODEL_RANGE_MEANS}
    return [text for column, text in meanings.items() if column in header]


def parameter_table(fit: FitResult) -> list[list[str]]:
    """Return the `estimate_table` of a fit's parameters and derived quantities."""
    return estimate_table(Measurement.of(fit).numbers, fit.truth)


def with_range(estimate: Estimate) -> str:
    """Return value ± error, with any model range as `BRACKETS_MEAN` explains."""
    return f"{estimate} [{estimate.shown_range}]" if estimate.shown_range else str(estimate)


def estimate_table(
    estimates: Mapping[str, Estimate], truth: Mapping[str, float] | None = None
) -> list[list[str]]:
    """Return a header, then label, value ± error, unit and note, and what more any row has."""
    listed = estimates.values()
    tracked = any(p.method != DDM for p in listed)
    columns = {
        "Parameter": [p.label or name for name, p in estimates.items()],
        "Value ± error": [str(p) for p in listed],
        IN_VIEW: [p.shown_in_view for p in listed],
        MODEL_RANGE: [p.shown_range for p in listed],
        "Unit": [p.unit for p in listed],
        METHOD: [_witnesses(p) if tracked else "" for p in listed],
        "Truth": [f"{truth[name]:.4g}" if truth and name in truth else "" for name in estimates],
        "Note": [p.note for p in listed],
    }
    for optional in (IN_VIEW, MODEL_RANGE, METHOD, "Truth"):
        if not any(columns[optional]):
            del columns[optional]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _witnesses(p: Estimate) -> str:
    """Return such as "tracks (DDM: 25.8 ± 2.0)"."""
    other = f" ({METHOD_LABELS[p.other.method]}: {p.other})" if p.other else ""
    return f"{METHOD_LABELS[p.method]}{other}" if p.determined else ""


def with_witness(p: Estimate) -> str:
    """Return it `with_range`, and marked if the tracks gave it."""
    return with_range(p) + (" (tracks)" if p.method == TRACKS and p.determined else "")


def track_rows(tracks: Tracks, subject: Subject) -> Iterator[Sequence[Any]]:
    """Yield a header, and then a row for each cell in each frame."""
    columns = tracks.columns()
    yield [*(with_unit(name, TRACK_UNITS.get(name, "")) for name in columns), "sample"]
    rounded = (each.round(4) if each.dtype.kind == "f" else each for each in columns.values())
    yield from zip(*(each.tolist() for each in rounded), repeat(subject.name))


def readable_rows(result: Result, subject: Subject | None = None) -> list[Sequence[Any]]:
    """Return the title, the table for people, the assumptions and the warnings, line by line."""
    if isinstance(result, DICF):
        return [[title(result, subject)], *_dicf_rows(result)]
    if isinstance(result, Scan):
        table = [*(estimate_table(result.derived) if result.derived else ()), *scan_table(result)]
    else:
        table = parameter_table(result)
    shown: Any = as_shown(result)
    notes = [shown.assumptions, *(f"Warning: {each}" for each in shown.warnings)]
    verdict = [[Measurement.of(result).answer.headline]] if isinstance(result, FitResult) else []
    return [[title(result, subject)], *verdict, *table, *([note] for note in notes if note)]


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


def comparison_table(comparison: "Comparison", subject: Subject | None = None) -> list[list[str]]:
    """Return a header, then each model with its residuals and standing, the closest fit first."""
    rows = [["Model", "Residuals of the ISF", "Standing"]]
    for name in comparison.results:
        alike = "fits as well" if name in comparison.indistinguishable else "fits worse"
        standing = "best" if name == comparison.best else alike
        judged = comparison.best is not None
        misfit = f"{comparison.misfit(name):.2%}"
        rows.append([name, misfit, standing] if judged else [name, "", NOT_DETERMINED])
    for line, row in enumerate(rows) if subject else ():
        row.insert(1, subject.label if subject and line else "Sample")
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
    span = estimate.model_range
    return span if span and estimate.determined else (math.nan, math.nan)


def named(rows: Sequence[Sequence[Any]], subject: Subject, **more: Any) -> list[Sequence[Any]]:
    """Return a header and rows with columns at their end for `more`, the sample and any group."""
    cells = more | {"sample": subject.name} | ({"group": subject.group} if subject.group else {})
    return [[*rows[0], *cells], *([*row, *cells.values()] for row in rows[1:])]


def csv_rows(result: Result, subject: Subject | None = None) -> list[Sequence[Any]]:
    """Return a fit's parameters, a scan's points or a DICF, each row with its sample's name."""
    subject = subject or subject_of(result)
    if isinstance(result, DICF):
        return named(_dicf_rows(result), subject)
    if isinstance(result, FitResult):
        found = Measurement.of(result)
        rows = named(_fit_rows(found), subject, model=result.model, assumptions=found.assumptions)
        if result.tracks is None:
            return rows
        methods = [
            "method",
            *(p.method for p in found.numbers.values()),
            *[""] * len(found.warnings),
        ]
        return [[*row, method] for row, method in zip(rows, methods, strict=True)]
    overall: dict[str, Any] = {}
    for name, p in result.derived.items():
        headings = (with_unit(f"overall_{name}{end}", p.unit) for end in ("", "_error"))
        overall |= dict(zip(headings, quotable(p), strict=True))
    if result.assumptions:
        overall["assumptions"] = result.assumptions
    return named(_scan_rows(result), subject, **overall)


def write_csv(
    result: Result, path: FilePath, *, overwrite: bool = False, subject: Subject | None = None
) -> None:
    """Write `csv_rows`; those of a DICF are in a form that `load` reads."""
    write_rows(csv_rows(result, subject), path, overwrite=overwrite)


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


def _fit_rows(found: Measurement) -> list[Sequence[Any]]:
    truth = found.record.truth
    header = ["parameter", "value", "error", "unit", "status", "jackknife_error"]
    if truth:
        header.append("truth")
    rows: list[Sequence[Any]] = [[*header, "note", "model_low", "model_high"]]
    for name, p in found.numbers.items():
        jackknife = p.jackknife_error if p.determined else ""
        true = [truth.get(name, "")] if truth else []
        rest = [jackknife, *true, p.reason, *quotable_range(p)]
        rows.append([name, *quotable(p), p.unit, status(p), *rest])
    return rows + [["warning", *[""] * (len(rows[0]) - 4), text, "", ""] for text in found.warnings]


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
