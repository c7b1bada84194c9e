"""An experiment's tables: one row a sample, and the means and differences of its groups."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from napari_ddm.estimate import TRACKS, Estimate
from napari_ddm.experiment.sample import Sample, stamped
from napari_ddm.experiment.statistics.conditions import factors, variables
from napari_ddm.experiment.statistics.groups import Choices, dot_plot
from napari_ddm.experiment.statistics.plot import DotPlot, p_text
from napari_ddm.experiment.statistics.significance import CONFIDENCE
from napari_ddm.experiment.stored_result import NO_RANGES
from napari_ddm.export.atomic import FilePath, check_free
from napari_ddm.export.tables import (
    NOT_DETERMINED,
    as_text,
    quotable,
    quotable_range,
    status,
    write_rows,
)
from napari_ddm.fitting.grade import main_quantities
from napari_ddm.text.paths import short_names
from napari_ddm.text.phrases import listing, with_interval, with_unit
from napari_ddm.text.units import heading_unit

ENDINGS = ("", "_error", "_model_low", "_model_high")
"""Of the columns of each quantity."""
_OF_POINTS = ("sample", "error", "model_low", "model_high", "culture")
_INTERVAL = [f"ci{100 * CONFIDENCE:.0f}_{end}" for end in ("low", "high")]


def examples(samples: Sequence[Sample]) -> dict[str, Estimate]:
    """Return one estimate of each quantity of the current fits, a fitted one where there is one."""
    found: dict[str, Estimate] = {}
    for sample in samples:
        for name, estimate in sample.estimates.items():
            if name not in found or found[name].fixed:
                found[name] = estimate
    return found


def quantities(samples: Sequence[Sample]) -> dict[str, str]:
    """Return the heading, with its unit, of each quantity that a fit has, the main ones first."""
    found = examples(samples)
    names = dict.fromkeys([*main_of(samples), *found])
    return {name: with_unit(found[name].label or name, found[name].unit) for name in names}


def main_of(samples: Sequence[Sample]) -> list[str]:
    """Return the quantities that these samples are measured for."""
    own = (main_quantities(each.recipe.model_name, each.estimates) for each in samples)
    return list(dict.fromkeys(name for names in own for name in names))


def standings(samples: Sequence[Sample]) -> str:
    """Return such as "12 samples: 11 good and 1 failed"."""
    counts = Counter(each.standing for each in samples)
    said = listing(f"{count} {standing}" for standing, count in counts.most_common())
    counted = "1 sample" if len(samples) == 1 else f"{len(samples)} samples"
    return f"{counted}: {said}" if samples else counted


def sample_rows(
    samples: Sequence[Sample], own: Sequence[dict[Any, Any]] | None = None
) -> list[list[Any]]:
    """Return a header and a row of full numbers per sample; `own` adds or replaces its cells."""
    columns = examples(samples)
    design = (variables(samples), factors(samples))
    grouped = any(design) or any(sample.group for sample in samples)
    files = short_names([each.paths[0] for s in samples for each in s.inputs if each.paths])
    tracked = any(p.method == TRACKS for each in samples for p in each.estimates.values())
    rows = [
        _cells(sample, design if grouped else None, columns, files, tracked) | cells
        for sample, cells in zip(samples, own or [{}] * len(samples), strict=True)
    ]
    keys = list(rows[0]) if rows else ["sample"]

    def heading(key: Any) -> Any:
        if not isinstance(key, tuple):
            return key
        return f"{key[0]} (sheet)" if key[0] in keys else key[0]

    return [[*map(heading, keys)], *(list(row.values()) for row in rows)]


def _cells(
    sample: Sample,
    design: tuple[list[str], list[str]] | None,
    columns: dict[str, Estimate],
    files: dict[Path, str],
    tracked: bool,
) -> dict[Any, Any]:
    row: dict[Any, Any] = {"sample": sample.name, "status": sample.state.value}
    if design:
        row["group"] = sample.group
        # The user names these columns, so their keys must not meet ours.
        row |= {(name, "number"): sample.variables.get(name, "") for name in design[0]}
        row |= {(name, "text"): sample.factors.get(name, "") for name in design[1]}
    found, ranges = sample.estimates, {}
    unfinished = NO_RANGES if sample.is_provisional else ""
    problem = sample.without_folders(sample.problem)
    for name, example in columns.items():
        blank = (math.nan, math.nan)
        numbers = quotable(found[name]) if name in found else blank
        span = quotable_range(found[name]) if name in found else blank
        for end, number in zip(ENDINGS[:2], numbers, strict=True):
            row[with_unit(name + end, example.unit)] = number
        for end, number in zip(ENDINGS[2:], span, strict=True):
            ranges[with_unit(name + end, example.unit)] = number
    return row | {
        "not_determined": " ".join(n for n, p in found.items() if status(p) == NOT_DETERMINED),
        "messages": " ".join(filter(None, [unfinished, problem, *sample.warnings])),
        "model": sample.recipe.model_name if sample.inputs else "",
        **ranges,
        "assumptions": sample.fit.assumptions if sample.fit and found else "",
        "inputs": " + ".join(
            files[e.paths[0]] if len(e.paths) == 1 else e.name for e in sample.inputs
        ),
        "verdict": sample.answer.grade.value if sample.answer else "",
        "left_out": sample.left_out,
        **(
            {"by_tracks": " ".join(n for n, p in found.items() if p.method == TRACKS)}
            if tracked
            else {}
        ),
    }


def table_text(samples: Sequence[Sample]) -> str:
    """Return `sample_rows` for pasting into a spreadsheet."""
    return as_text(sample_rows(stamped(samples)))


def every_plot(samples: Sequence[Sample], choices: Choices | None = None) -> list[DotPlot]:
    """Return the dot plot of each quantity that was fitted."""
    fitted = [name for name, estimate in examples(samples).items() if not estimate.fixed]
    return [dot_plot(samples, name, choices) for name in fitted]


def statistics_tables(plot: DotPlot) -> list[list[list[str]]]:
    """Return for people the table of the means and, if there are any, that of the differences."""

    def numbers(value: float, low: float, high: float) -> Sequence[str]:
        texts = with_interval(value, low, high) if math.isfinite(value) else ("", "")
        return [text.replace("-", "−") for text in texts]

    interval = f"{CONFIDENCE:.0%} CI"
    means = [
        ["Group", f"Mean {plot.label}", interval, f"n ({plot.replicate}s)", "Movies", "Left out"]
    ]
    for g in plot.groups:
        counts = map(str, (g.count, g.movies, g.left_out))
        means.append([plot.title(g), *numbers(g.mean, g.low, g.high), *counts])
    tests = [
        [
            "Comparison",
            "Difference",
            interval,
            "n",
            "p (Holm)" if plot.is_corrected else "p",
            "Test",
        ]
    ]
    for d in plot.told:
        counts_text = ", ".join(map(str, dict.fromkeys(d.counts)))
        rest = [counts_text, p_text(d.p_adjusted), d.test or "none: n is too small"]
        tests.append([plot.title(d), *numbers(d.value, d.low, d.high), *rest])
    return [means, tests] if plot.told else [means]


def plot_rows(plots: Sequence[DotPlot], *, points: bool = True) -> list[list[Any]]:
    """Return a header, then the samples, means and differences of plots against one variable."""
    against = plots[0].against if plots else None
    keys = ["row", "quantity", "unit", "group", "sample", "x", "value", "error", "model_low"]
    keys += ["model_high", *_INTERVAL, "sd", "n", "left_out", "reference", "p_welch", "note"]
    keys += ["test", "p", "p_holm", "movies", "culture"]
    if not points:
        keys = [key for key in keys if key not in _OF_POINTS]
    if not against:
        keys.remove("x")
    rows: list[list[Any]] = [[against if key == "x" else key for key in keys]]
    for plot in plots:
        for cells in _plot_cells(plot):
            if points or cells["row"] not in ("sample", "left out", "culture"):
                cells = {"quantity": plot.quantity, "unit": plot.unit} | cells
                rows.append([cells.get(key, "") for key in keys])
    return rows


def _plot_cells(plot: DotPlot) -> list[dict[str, Any]]:
    def interval(of: Any) -> dict[str, float]:
        return dict(zip(_INTERVAL, (of.low, of.high), strict=True))

    rows: list[dict[str, Any]] = []
    for p in plot.points:
        span = dict(zip(("model_low", "model_high"), p.model_range or (), strict=False))
        note = "has warnings" if p.warned else ""
        rows.append(vars(p) | span | {"row": "sample", "sample": p.name, "note": note})
    for name, group, reason in plot.left_out:
        rows.append({"row": "left out", "group": group, "sample": name, "note": reason})
    for g in (each for each in plot.groups if each.movies > each.count):
        about: dict[str, Any] = {"row": "culture", "group": g.name, "x": g.x}
        for c in g.cultures:
            own = {"culture": c.points[0].culture, "value": c.value, "movies": len(c.points)}
            rows.append(about | own)
    for g in plot.groups:
        about = {"row": "mean", "group": g.name, "value": g.mean, "n": g.count, "movies": g.movies}
        rows.append(vars(g) | interval(g) | about)
    for d in plot.differences:
        about = {"row": "difference", "n": d.counts[0], "p_holm": d.p_adjusted}
        if plot.against and d.reference_x != d.x:
            about["reference"] = plot.at(d.reference_x)
        rows.append(vars(d) | interval(d) | about)
    for name, curve in plot.curves.items():
        about = {"row": "ec50", "group": name, "unit": heading_unit(plot.by), "value": curve.ec50}
        rows.append(interval(curve) | about | {"note": curve.why_not or curve.method})
    for effect in plot.effects:
        about = {"row": "anova", "group": effect.name, "unit": "", "value": effect.f, "p": effect.p}
        rows.append(about | {"test": f"F{effect.freedom}"})
    return [*rows, {"row": "caption", "note": plot.caption}]


def groups_beside(path: Path) -> Path:
    """Return where the groups of the table `path` go."""
    return path.with_name(f"{path.stem}-groups.csv")


def write_table(
    samples: Sequence[Sample],
    path: FilePath,
    *,
    overwrite: bool = False,
    choices: Choices | None = None,
) -> list[Path]:
    """Write the samples as CSV, with NAME-groups.csv beside it if they have groups."""
    path, samples = Path(path).expanduser(), stamped(samples)
    tables = {path: sample_rows(samples)}
    if any(sample.group for sample in samples) and (plots := every_plot(samples, choices)):
        tables[groups_beside(path)] = plot_rows(plots, points=False)
    for each in tables:
        check_free(each, overwrite=overwrite)
    for each, rows in tables.items():
        write_rows(rows, each, overwrite=overwrite)
    return list(tables)
