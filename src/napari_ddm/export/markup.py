"""The parts of the reports and of a notebook's tables, as HTML."""

import base64
from collections.abc import Iterable, Sequence
from html import escape

from napari_ddm.answer import Answer
from napari_ddm.dicf.dicf import DICF
from napari_ddm.export.results import Result, as_shown, encoded
from napari_ddm.export.tables import (
    NOT_DETERMINED,
    estimate_table,
    legend,
    parameter_table,
    scan_table,
)
from napari_ddm.fitting.grade import Grade
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.scans.scan import Scan

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #111; background: #fff;
       max-width: 62em; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.4em; overflow-wrap: anywhere; } h2 { font-size: 1.15em; margin-top: 1.8em; }
table { border-collapse: collapse; margin: .5em 0; display: block; overflow-x: auto; }
th, td { text-align: left; vertical-align: top; padding: .2em 1.2em .2em 0;
         border-bottom: 1px solid #ddd; }
td { white-space: nowrap; }
td.long { white-space: normal; overflow-wrap: anywhere; min-width: 20em; }
.undetermined, .aside, small { color: #555; }
.caution, .numbers .caution strong { color: #8A4B00; }
.problem, .unusable, .numbers .unusable strong { color: #B3261E; }
p.verdict { color: #111; border-left: 5px solid #1B7F4B; background: #F1F8F3; padding: .6em 1em; }
p.verdict.caution { border-color: #D98200; background: #FFF6E8; }
p.verdict.unusable { border-color: #B3261E; background: #FDF0EF; }
.verdict strong { font-size: 1.2em; }
.numbers { display: flex; flex-wrap: wrap; gap: .5em 3em; }
.numbers strong { display: block; font-size: 1.8em; }
.numbers .unusable strong { text-decoration: line-through; }
img { max-width: 100%; } img.svg { width: 30em; vertical-align: top; }
pre { background: #F4F4F4; padding: 1em; overflow-x: auto; }
"""
_LONGEST_LINE = 45
_CLASSES = {NOT_DETERMINED: "undetermined"} | {each.value: each.name.lower() for each in Grade}


def table(rows: Iterable[Sequence[str]], header: bool = True) -> str:
    """Return text as a table, whose first row is its `header`."""

    def cell(text: str, tag: str) -> str:
        kind = "long" if len(text) > _LONGEST_LINE else _CLASSES.get(text)
        marked = f' class="{kind}"' if kind else ""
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
    items = [f'<li class="{escape(each.severity)}">{escape(each)}</li>' for each in warnings]
    return ['<ul class="warnings">', *items, "</ul>"] if items else []


def verdict(grade: Grade, headline: str, why: str = "") -> str:
    """Return a box in the colour of a grade."""
    lines = filter(None, [headline and f"<strong>{escape(headline)}</strong>", escape(why)])
    return f'<p class="verdict {grade.name.lower()}">{"<br>".join(lines)}</p>'


def opening(answer: Answer) -> list[str]:
    """Return the verdict, the main numbers, and what is not determined."""
    numbers = "".join(
        f'<div class="{each.grade.name.lower()}">{escape(each.estimate.label)} '
        f"<strong>{escape(each.with_unit)}</strong> "
        f"<small>{escape('; '.join(each.asides))}</small></div>"
        for each in answer.numbers
    )
    return [
        verdict(answer.grade, answer.headline, answer.why),
        f'<div class="numbers">{numbers}</div>',
        *aside(answer.lacking),
    ]


def picture(content: bytes, kind: str, about: str) -> str:
    """Return a "png" or "svg" file as an image within the page."""
    media = "image/svg+xml" if kind == "svg" else "image/png"
    data = base64.b64encode(content).decode()
    return f'<img alt="{escape(about)}" class="{kind}" src="data:{media};base64,{data}">'


def document(heading: str, parts: Iterable[str]) -> bytes:
    """Return a whole page. It loads nothing from elsewhere and runs no script."""
    head = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(heading)}</title><style>{_STYLE}</style></head>",
        f"<body><h1>{escape(heading)}</h1>",
    ]
    return encoded("\n".join([*head, *parts, "</body></html>\n"]))


def values(result: Result) -> list[str]:
    """Return the tables of `result` for people, with what it assumed."""
    if isinstance(result, DICF):
        axes = (("k", result.k, "rad/µm"), ("τ", result.tau, "s"))
        rows = [[n, str(len(a)), f"{a[0]:.3g}", f"{a[-1]:.3g}", unit] for n, a, unit in axes]
        return [table([["Axis", "Values", "From", "To", "Unit"], *rows])]
    assumed = aside(getattr(as_shown(result), "assumptions", ""))
    if isinstance(result, Scan):
        overall = _estimates(estimate_table(result.derived)) if result.derived else []
        return [*overall, *assumed, table(scan_table(result))]
    return [*_estimates(parameter_table(result)), *assumed]


def _estimates(rows: list[list[str]]) -> list[str]:
    noted = any(row[-1] for row in rows[1:])
    key = aside(" ".join(legend(rows[0])))
    return [table(row if noted else row[:-1] for row in rows), *key]
