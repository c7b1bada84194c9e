"""A comparison as a figure for a journal, with a key to every mark and its statistics below."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from napari_ddm.errors import DDMError
from napari_ddm.experiment.design import Style
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.statistics.plate import plate_sketch
from napari_ddm.experiment.statistics.plot import DotPlot
from napari_ddm.experiment.statistics.sketch import CROSS, Mark, Sketch, sketch
from napari_ddm.experiment.statistics.table import plot_rows
from napari_ddm.export.atomic import FilePath
from napari_ddm.export.drawing import COLOURS
from napari_ddm.export.figures import printable
from napari_ddm.export.journal import journal_figure, write_with_numbers

_MARKERS = "o^sDv"
_INK, _FAINT = "#222222", 0.5
_MOST_UPRIGHT_NAMES, _MOST_IN_A_COLUMN = 4, 8
# In inches: a line of the key, a line of the statistics, and the mean width of their letters.
_KEY_LINE, _TEXT_LINE, _LETTER = 0.15, 0.105, 0.046
_PLOT_HEIGHT = 2.3


def dot_figure(plot: DotPlot, style: Style | None = None, *, captioned: bool = True) -> Figure:
    """Return the figure of a comparison."""
    if not plot.points:
        raise DDMError(f"No sample has a determined value of {plot.label}. Plot another quantity.")
    wide = len(plot.groups if plot.categories else plot.series) > _MOST_IN_A_COLUMN
    return _figure(sketch(plot, style or Style(), COLOURS, _INK), plot.caption * captioned, wide)


def plate_figure(samples: Sequence[Sample], plot: DotPlot) -> Figure:
    """Return the figure of the plates, for the quantity of `plot`."""
    return _figure(plate_sketch(samples, plot.quantity, plot.label, _INK), "", False)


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
        labels = [textwrap.fill(text, 40) for text in drawn.keys]
        widest = max((len(line) for text in labels for line in text.split("\n")), default=1)
        columns = max(1, min(len(labels), int(width / (1.15 * _LETTER * widest + 0.35))))
        lines = textwrap.wrap(caption, int(width / _LETTER))
        key_lines = -(-sum(text.count("\n") + 1 for text in labels) // columns)
        below = _KEY_LINE * key_lines + _TEXT_LINE * len(lines) + 0.12
        height = _PLOT_HEIGHT
        if drawn.is_map:
            (left, right), (bottom, top) = drawn.x_limits, drawn.y_limits
            height = 0.45 + (width - 0.3) * (top - bottom) / (right - left)  # type: ignore[operator]
        slanted = len(drawn.x_ticks or ()) > _MOST_UPRIGHT_NAMES and not drawn.x_label
        height += 0.6 * slanted
        figure.set_figheight(total := height + below)
        figure.set_layout_engine("constrained", rect=(0, below / total, 1, height / total))
        _draw(figure.add_subplot(), drawn, slanted)
        handles = [_key(mark) for mark in drawn.keys.values()]
        # matplotlib leaves a label that starts with _ out of the legend, hence the space.
        names = [printable(f" {text}" if text[:1] == "_" else text) for text in labels]
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, below / total)}
        spacing: dict[str, Any] = {"handlelength": 1.2, "handletextpad": 0.4, "columnspacing": 1}
        figure.legend(handles, names, ncols=columns, frameon=False, borderpad=0, **place, **spacing)
        figure.text(0.02, 0.04 / total, printable("\n".join(lines)), size=6, va="bottom")

    return journal_figure(fill, wide=wide)


def _looks(mark: Mark) -> dict[str, Any]:
    common = {"color": mark.colour, "alpha": _FAINT if mark.faint else 1.0}
    if mark.kind != "dots":
        return common | {"lw": mark.size}
    marker = "X" if mark.shape == CROSS else _MARKERS[mark.shape % len(_MARKERS)]
    face = "white" if mark.hollow else mark.colour
    edge = {"mew": 0.8} if mark.hollow or mark.faint else {"mew": 0.4, "mec": "white"}
    return common | edge | {"ls": "none", "marker": marker, "ms": mark.size, "mfc": face}


def _key(mark: Mark) -> Line2D:
    if mark.kind == "text":
        sign = r"$\times$" if mark.texts[0] == "×" else f"${mark.texts[0]}$"
        return Line2D([], [], color=mark.colour, ls="none", marker=sign, ms=5, mew=0)
    if mark.kind == "bars":
        return Line2D([], [], color=mark.colour, ls="none", marker="+", ms=8, mew=1)
    return Line2D([], [], **_looks(mark))


def _draw(axes: Axes, drawn: Sketch, slanted: bool) -> None:
    for mark in drawn.marks:
        if mark.kind == "bars":
            axes.errorbar(mark.x, mark.y, mark.reach, fmt="none", capsize=0, **_looks(mark))
        elif mark.kind == "text":
            for x, y, text in zip(mark.x, mark.y, mark.texts, strict=True):
                axes.text(
                    x, y, printable(text), color=mark.colour, size=6.5, ha="center", va="center"
                )
            axes.update_datalim(list(zip(mark.x, mark.y, strict=True)))
        elif mark.kind == "wells":
            for at in zip(mark.x, mark.y, strict=True):
                axes.add_patch(Circle(at, 0.45, fill=not mark.hollow, **_looks(mark) | {"lw": 0.5}))
        else:
            order = 2 if mark.kind == "line" else 4 if mark.faint else 3
            axes.plot(mark.x, mark.y, zorder=order, **_looks(mark))
    axes.autoscale_view()
    axes.ticklabel_format(useOffset=False)
    axes.set(xlabel=printable(drawn.x_label), ylabel=printable(drawn.y_label))
    if drawn.x_ticks is not None:
        labels = [printable(text) for text in drawn.x_ticks.values()]
        slant: dict[str, Any] = {}
        if slanted:
            labels = [" (".join(text.rsplit("\n", 1)).replace("\n", " ") + ")" for text in labels]
            slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks([*drawn.x_ticks], labels, **slant)
    if drawn.y_ticks is not None:
        axes.set_yticks([*drawn.y_ticks], [*drawn.y_ticks.values()])
    axes.set_xlim(*drawn.x_limits)
    axes.set_ylim(*drawn.y_limits)
    if drawn.is_map:
        axes.set(aspect="equal", frame_on=False)
        axes.tick_params(length=0, labeltop=True, labelbottom=False, labelsize=6)
