"""A comparison as a figure for a journal, with a key to every mark and its statistics below."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from napari_ddm.errors import DDMError
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.statistics.plate import plate_sketch
from napari_ddm.experiment.statistics.plot import DotPlot
from napari_ddm.experiment.statistics.sketch import sketch
from napari_ddm.experiment.statistics.table import plot_rows
from napari_ddm.experiment.style import Style
from napari_ddm.export.atomic import FilePath
from napari_ddm.export.journal import journal_figure, write_with_numbers
from napari_ddm.plots.palette import PAPER
from napari_ddm.plots.paper import paint, printable
from napari_ddm.plots.sketch import Sketch

_MOST_UPRIGHT_NAMES, _MOST_IN_A_COLUMN = 4, 8
# In inches: a line of the key, a line of the statistics, and the mean width of their letters.
_KEY_LINE, _TEXT_LINE, _LETTER = 0.15, 0.105, 0.046
_PLOT_HEIGHT = 2.3


def dot_figure(plot: DotPlot, style: Style | None = None, *, captioned: bool = True) -> Figure:
    """Return the figure of a comparison."""
    if not plot.points:
        raise DDMError(f"No sample has a determined value of {plot.label}. Plot another quantity.")
    wide = len(plot.groups if plot.categories else plot.series) > _MOST_IN_A_COLUMN
    drawn = sketch(plot, style or Style(), PAPER.series, PAPER.text)
    return _figure(drawn, plot.caption if captioned else "", wide)


def plate_figure(samples: Sequence[Sample], plot: DotPlot) -> Figure:
    """Return the figure of the plates, for the quantity of `plot`."""
    return _figure(plate_sketch(samples, plot.quantity, plot.label, PAPER.text), "", False)


def write_dot_plot(
    plot: DotPlot, path: FilePath, style: Style | None = None, *, overwrite: bool = False
) -> list[Path]:
    """Write the figure as PNG, SVG or PDF, and beside it its numbers and caption as CSV."""
    return write_with_numbers(dot_figure(plot, style), plot_rows([plot]), path, overwrite=overwrite)


def write_plate(
    samples: Sequence[Sample], plot: DotPlot, path: FilePath, *, overwrite: bool = False
) -> list[Path]:
    """Write the plates likewise."""
    figure = plate_figure(samples, plot)
    return write_with_numbers(figure, plot_rows([plot]), path, overwrite=overwrite)


def _figure(drawn: Sketch, caption: str, wide: bool) -> Figure:
    def fill(figure: Figure) -> None:
        width = figure.get_figwidth()
        drawn.keys = {textwrap.fill(text, 40): mark for text, mark in drawn.keys.items()}
        labels = list(drawn.keys)
        widest = max((len(line) for text in labels for line in text.split("\n")), default=1)
        columns = max(1, min(len(labels), int(width / (1.15 * _LETTER * widest + 0.35))))
        lines = textwrap.wrap(caption, int(width / _LETTER))
        key_lines = -(-sum(text.count("\n") + 1 for text in labels) // columns)
        below = _KEY_LINE * key_lines + _TEXT_LINE * len(lines) + 0.12
        height = _PLOT_HEIGHT
        if drawn.is_plate:
            (left, right), (bottom, top) = drawn.x_limits, drawn.y_limits
            height = 0.45 + (width - 0.3) * (top - bottom) / (right - left)  # type: ignore[operator]
        slanted = len(drawn.x_ticks or ()) > _MOST_UPRIGHT_NAMES and not drawn.x_label
        if slanted:
            height += 0.6
        figure.set_figheight(total := height + below)
        figure.set_layout_engine("constrained", rect=(0, below / total, 1, height / total))
        paint(axes := figure.add_subplot(), drawn, legend=False)
        if slanted:
            _slant_names(axes, drawn.x_ticks or {})
        handles, names = axes.get_legend_handles_labels()
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, below / total)}
        spacing: dict[str, Any] = {"handlelength": 1.2, "handletextpad": 0.4, "columnspacing": 1}
        figure.legend(handles, names, ncols=columns, frameon=False, borderpad=0, **place, **spacing)
        figure.text(0.02, 0.04 / total, printable("\n".join(lines)), size=6, va="bottom")

    return journal_figure(fill, wide=wide)


def _slant_names(axes: Axes, ticks: dict[float, str]) -> None:
    """Write each name on one line, with its n in brackets."""
    labels = [" (".join(text.rsplit("\n", 1)).replace("\n", " ") + ")" for text in ticks.values()]
    axes.set_xticks(
        [*ticks], [*map(printable, labels)], rotation=40, ha="right", rotation_mode="anchor"
    )
