"""The dot plot as a figure for a journal."""

import textwrap
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from napari_ddm.errors import DDMError
from napari_ddm.experiment.statistics.groups import CONFIDENCE, NO_GROUP, DotPlot, Group, Point
from napari_ddm.experiment.statistics.table import plot_rows
from napari_ddm.export import drawing
from napari_ddm.export.atomic import FilePath
from napari_ddm.export.figures import printable
from napari_ddm.export.journal import write_with_numbers

_MARKERS = "os^Dv<>"
# From the centre of a group's place to its mean, which stands beside the dots.
_MEAN_SHIFT = 0.14
_MOST_UPRIGHT_NAMES, _MOST_IN_A_COLUMN = 4, 8
# Inches of height for each letter of a slanted name.
_SLANT = 0.035
# A variable that spans more than this factor, such as a dilution series, gets a log axis.
_LOG_SPAN = 50


def write_dot_plot(plot: DotPlot, path: FilePath, *, overwrite: bool = False) -> list[Path]:
    """Write the figure as PNG, SVG or PDF, and beside it its numbers and caption as CSV."""
    if not plot.points:
        raise DDMError(f"No sample has a determined value of {plot.label}. Plot another quantity.")
    wide = plot.against is None and len(plot.groups) > _MOST_IN_A_COLUMN
    rows = plot_rows([plot])
    return write_with_numbers(
        lambda axes: draw_dot_plot(axes, plot), rows, path, wide=wide, overwrite=overwrite
    )


def draw_dot_plot(axes: Axes, plot: DotPlot) -> None:
    """Draw each sample, and each group's mean with its confidence interval."""
    names = list(dict.fromkeys(group.name for group in plot.groups))
    for name, colour, marker in zip(names, cycle(drawing.COLOURS), cycle(_MARKERS)):
        points = [point for point in plot.points if point.group == name]
        groups = [group for group in plot.groups if group.name == name and group.count]
        _draw_points(axes, points, colour, marker if plot.against else "o")
        if plot.against is None:
            _draw_means(axes, groups, _MEAN_SHIFT, "black")
        elif groups:
            line = ([group.x for group in groups], [group.mean for group in groups])
            axes.plot(*line, color=colour, lw=1)
            # matplotlib leaves a label that starts with _ out of the legend, hence the space.
            axes.plot([], [], marker=marker, color=colour, ms=4, lw=1, label=f" {printable(name)}")
            _draw_means(axes, groups, 0, colour)
            if plot.shows_errors:
                x, y, errors = zip(*((p.x, p.value, p.error) for p in points), strict=True)
                axes.errorbar(x, y, errors, fmt="none", lw=0.6, color=colour)
    axes.set_ylabel(printable(plot.label))
    axes.ticklabel_format(axis="y", useOffset=False)
    if plot.against is None:
        _label_groups(axes, plot)
        return
    axes.set_xlabel(printable(plot.against))
    places = [point.x for point in plot.points]
    if max(places) > _LOG_SPAN * min(places) > 0:
        drawing.log_axis(axes, "x")
    if names != [NO_GROUP]:
        axes.legend(frameon=False)


def _draw_points(axes: Axes, points: Sequence[Point], colour: str, marker: str) -> None:
    for warned in (False, True):
        x, y = ([getattr(p, key) for p in points if p.warned == warned] for key in ("x", "value"))
        face = "white" if warned else colour
        axes.plot(x, y, marker, ms=4, mew=0.8, color=colour, mfc=face, zorder=3)


def _draw_means(axes: Axes, groups: Sequence[Group], shift: float, colour: str) -> None:
    for group in groups:
        if group.count > 1:
            half = None if np.isnan(group.low) else group.high - group.mean
            axes.errorbar(
                group.x + shift, group.mean, half, fmt="_", ms=10, lw=0.9, capsize=2, color=colour
            )


def _label_groups(axes: Axes, plot: DotPlot) -> None:
    upright = len(plot.groups) <= _MOST_UPRIGHT_NAMES
    labels = []
    for group in plot.groups:
        count = f"n = {group.count}" + f" of {group.count + group.left_out}" * bool(group.left_out)
        name = textwrap.fill(group.name, 48 // len(plot.groups) if upright else 24, max_lines=3)
        labels.append(printable(f"{name}\n{count}" if upright else f"{name} ({count})"))
    if not upright:  # the slanted names get room of their own
        figure: Any = axes.figure
        figure.set_figheight(figure.get_figheight() + _SLANT * min(36, max(map(len, labels))))
    style: dict[str, Any] = (
        {} if upright else {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    )
    axes.set_xticks([group.x for group in plot.groups], labels, **style)
    axes.set_xlim(-0.6, len(plot.groups) - 0.4)
    if len(plot.differences) == 1 and np.isfinite(plot.differences[0].low):
        note = plot.sentence(plot.differences[0]).removesuffix(".")
    else:
        note = f"Mean and {CONFIDENCE:.0%} CI between samples"
    axes.set_title(printable(textwrap.fill(note, 52)), fontsize=7)
