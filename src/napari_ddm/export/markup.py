"""A result's values and warnings as HTML, for the report and for notebooks."""

from collections.abc import Iterable, Sequence
from html import escape

from napari_ddm.dicf.dicf import DICF
from napari_ddm.export.results import Result
from napari_ddm.export.tables import (
    MODEL_RANGE,
    MODEL_RANGE_MEANS,
    NOT_DETERMINED,
    estimate_table,
    parameter_table,
    scan_table,
)
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.scans.scan import Scan


def table(rows: Iterable[Sequence[str]], header: bool = True) -> str:
    """Return text as a table, whose first row is its `header`."""

    def cell(text: str, tag: str) -> str:
        marked = ' class="undetermined"' if text == NOT_DETERMINED else ""
        return f"<{tag}{marked}>{escape(text)}</{tag}>"

    lines = [
        f"<tr>{''.join(cell(text, 'th' if header and not line else 'td') for text in row)}</tr>"
        for line, row in enumerate(rows)
    ]
    return "\n".join(["<table>", *lines, "</table>"])


def aside(text: str) -> list[str]:
    """Return a remark as a paragraph, or nothing if it is empty."""
    return [f'<p class="aside">{escape(text)}</p>'] if text else []


def warning_list(warnings: Sequence[NamedWarning]) -> list[str]:
    """Return the warnings as a list, or nothing if there are none."""
    items = [f"<li>{escape(warning)}</li>" for warning in warnings]
    return ['<ul class="warnings">', *items, "</ul>"] if items else []


def values(result: Result) -> list[str]:
    """Return the tables of `result` for people, with what it assumed."""
    if isinstance(result, DICF):
        axes = (("k", result.k, "rad/µm"), ("τ", result.tau, "s"))
        rows = [[n, str(len(a)), f"{a[0]:.3g}", f"{a[-1]:.3g}", unit] for n, a, unit in axes]
        return [table([["Axis", "Values", "From", "To", "Unit"], *rows])]
    assumed = aside(result.assumptions)
    if isinstance(result, Scan):
        overall = _estimates(estimate_table(result.derived)) if result.derived else []
        return [*overall, *assumed, table(scan_table(result))]
    return [*_estimates(parameter_table(result)), *assumed]


def _estimates(rows: list[list[str]]) -> list[str]:
    noted = any(row[-1] for row in rows[1:])
    key = aside(MODEL_RANGE_MEANS) if MODEL_RANGE in rows[0] else []
    return [table(row if noted else row[:-1] for row in rows), *key]
