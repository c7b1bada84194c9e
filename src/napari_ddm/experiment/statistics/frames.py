"""An experiment's tables for pandas, which is imported only once one is asked for."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.statistics.conditions import variables
from napari_ddm.experiment.statistics.plot import DotPlot
from napari_ddm.experiment.statistics.table import ENDINGS, examples, sample_rows
from napari_ddm.text.phrases import with_unit
from napari_ddm.text.units import heading_unit

if TYPE_CHECKING:
    from pandas import DataFrame


def _frame(rows: Sequence[Any], columns: Sequence[str], units: dict[str, str]) -> "DataFrame":
    import pandas

    frame = pandas.DataFrame(rows, columns=columns)
    frame.attrs["units"] = units
    return frame


def sample_frame(samples: Sequence[Sample]) -> "DataFrame":
    """Return `sample_rows`, with quantities and verdicts named as a `Measurement` names them."""
    units = {name + end: p.unit for name, p in examples(samples).items() for end in ENDINGS}
    numbers = variables(samples)
    own = [
        {"verdict": each.measurement.verdict if each.measurement else ""}
        | {(name, "number"): each.variables.get(name, math.nan) for name in numbers}
        for each in samples
    ]
    header, *rows = sample_rows(samples, own)
    # A column of the sheet gives way to a quantity of its name.
    names = {name: f"{name} (sheet)" for name in units}
    names |= {with_unit(name, unit): name for name, unit in units.items()}
    frame = _frame(rows, [names.get(each, each) for each in header], units)
    if rows:
        frame.insert(2, "verdict", frame.pop("verdict"))
    return frame


def condition_frame(plot: DotPlot) -> "DataFrame":
    """Return a row per condition: its mean, and its difference from its control."""
    differences = {(each.group, each.x): each for each in plot.differences}
    rows = []
    for group in plot.groups:
        row: dict[str, Any] = {"condition": plot.title(group)}
        if plot.against:
            row |= {"series": group.series, plot.against: group.x}
        row |= {"n": group.count, "mean": group.mean, "sd": group.sd}
        row |= {"ci_low": group.low, "ci_high": group.high}
        row |= {"movies": group.movies, "left_out": group.left_out, "control": "", "test": ""}
        if (found := differences.get((group.name, group.x))) is not None:
            control = next(
                g for g in plot.groups if (g.name, g.x) == (found.reference, found.reference_x)
            )
            row |= {"control": plot.title(control), "test": found.test, "difference": found.value}
            row |= {"difference_low": found.low, "difference_high": found.high}
            row |= {"p": found.p_adjusted, "p_uncorrected": found.p}
        rows.append(row)
    of_means = ("mean", "sd", "ci_low", "ci_high")
    of_differences = ("difference", "difference_low", "difference_high")
    columns = ["condition", "series", plot.against] if plot.against else ["condition"]
    columns += ["n", *of_means, "movies", "left_out", "control", *of_differences]
    columns += ["p", "p_uncorrected", "test"]
    return _frame(rows, columns, dict.fromkeys((*of_means, *of_differences), plot.unit))


def ec50_frame(plot: DotPlot) -> "DataFrame":
    """Return a row per Hill curve."""
    rows = [
        [name, c.ec50, c.low, c.high, c.slope, c.start, c.end, c.why_not or c.method]
        for name, c in plot.curves.items()
    ]
    of_doses, of_values = ("ec50", "ci_low", "ci_high"), ("start", "end")
    units = dict.fromkeys(of_doses, heading_unit(plot.by)) | dict.fromkeys(of_values, plot.unit)
    return _frame(rows, ["series", *of_doses, "slope", *of_values, "note"], units)
