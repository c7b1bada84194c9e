"""Paints a sketch with matplotlib."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from napari_ddm.plots.sketch import CROSS, MEDIUM, ColourMap, Mark, Sketch

GREY = "#666666"
_MARKERS = "o^sDv"
_FAINT = 0.5
_MOST_KEYS_INSIDE = 4


def printable(text: str) -> str:
    """Return a user's text such that matplotlib draws it as it is, not as mathematics."""
    return text.encode("utf-8", "backslashreplace").decode().replace("$", r"\$")


def paint(axes: Axes, sketch: Sketch, legend: bool = True) -> None:
    """Draw `sketch`. Without `legend`, its keys are left for a legend of the whole figure."""
    axes.set_title(printable(sketch.title), fontsize="medium")
    axes.set_xlabel(printable(sketch.x_label))
    if sketch.y_label != sketch.title:
        axes.set_ylabel(printable(sketch.y_label))
    if sketch.note:
        place: dict[str, Any] = {"ha": "center", "va": "center", "transform": axes.transAxes}
        axes.text(0.5, 0.5, printable(sketch.note), color=GREY, **place)
        axes.set(xticks=[], yticks=[])
        return
    if sketch.colour_map:
        _paint_map(axes, sketch.colour_map)
    for mark in sketch.marks:
        _paint_mark(axes, mark, sketch.log)
    _scale(axes, sketch)
    for text, mark in sketch.keys.items():
        # matplotlib leaves a label that starts with _ out of the legend, hence the space.
        label = printable(f" {text}" if text.startswith("_") else text)
        axes.add_line(Line2D([], [], label=label, in_layout=False, **_key_looks(mark)))
    if legend and sketch.keys:
        place = {"loc": "best"}
        if len(sketch.keys) > _MOST_KEYS_INSIDE:
            place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
        axes.legend(title=printable(sketch.key_title), handlelength=1.4, **place)


def _scale(axes: Axes, sketch: Sketch) -> None:
    axes.autoscale_view()
    ticks, largest = (sketch.x_ticks, sketch.y_ticks), axes.dataLim.max
    for which, is_log, own, top in zip("xy", sketch.log, ticks, largest, strict=True):
        if own is not None:
            getattr(axes, f"set_{which}ticks")(list(own), [*map(printable, own.values())])
        elif is_log and top > 0:
            log_axis(axes, which)
        else:
            getattr(axes, f"{which}axis").get_major_formatter().set_useOffset(False)
    axes.set(xlim=sketch.x_limits, ylim=sketch.y_limits)
    if sketch.like_image:
        axes.set(aspect="equal", anchor="C")
        axes.invert_yaxis()
    if sketch.is_plate:
        axes.set(aspect="equal", frame_on=False)
        axes.tick_params(length=0, labeltop=True, labelbottom=False, labelsize=6)


def log_axis(axes: Axes, which: str) -> None:
    """Make the "x" or "y" axis logarithmic, labelled 0.1, 1, 10. Call it after plotting."""
    axes.set(**{f"{which}scale": "log"})
    _plain_log_ticks(getattr(axes, f"{which}axis"))


def _plain_log_ticks(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    steps = (1,) if high > 200 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _paint_map(axes: Axes, shown: ColourMap) -> None:
    norm = (LogNorm if shown.log else Normalize)(*shown.limits)
    mesh = axes.pcolormesh(shown.x, shown.y, shown.values, norm=norm, rasterized=shown.log)
    axes.set_facecolor("0.9")
    bar = axes.figure.colorbar(mesh, ax=axes, label=printable(shown.label))
    if shown.log:
        _plain_log_ticks(bar.ax.yaxis)


def _paint_mark(axes: Axes, mark: Mark, log: tuple[bool, bool]) -> None:
    x, y = np.asarray(mark.x, float), np.asarray(mark.y, float)
    x, y = (np.where(v > 0, v, np.nan) if is_log else v for v, is_log in ((x, log[0]), (y, log[1])))
    looks = _looks(mark)
    match mark.kind:
        case "line":
            axes.plot(x, y, zorder=2, **looks)
        case "dots":
            axes.plot(x, y, zorder=4 if mark.faint else 3, **looks)  # a movie over its culture
        case "rug":
            axes.plot(x, 0 * x, transform=axes.get_xaxis_transform(), clip_on=False, **looks)
        case "bars":
            axes.errorbar(x, y, mark.reach, fmt="none", capsize=0, **looks)
        case "columns":
            looks |= {"align": "edge", "ec": "white"}
            axes.bar(x[:-1], y - mark.base, np.diff(x), mark.base, **looks)
            axes.use_sticky_edges = mark.base == 0
        case "horizontal":
            axes.axhline(y[0], zorder=1.5, **looks | {"lw": 0.5})
        case "vertical":
            axes.axvline(x[0], **looks)
        case "text":
            for at_x, at_y, text in zip(x, y, map(printable, mark.texts), strict=True):
                axes.text(at_x, at_y, text, color=mark.colour, size=6.5, ha="center", va="center")
            axes.update_datalim(np.c_[x, y])
        case "wells":
            fills = mark.fills or [mark.colour] * len(x)
            for at_x, at_y, fill in zip(x, y, fills, strict=True):
                looks |= {"color": fill, "lw": 0.5}
                axes.add_patch(Circle((at_x, at_y), 0.45, fill=not mark.hollow, **looks))


def _looks(mark: Mark) -> dict[str, Any]:
    common = {"color": mark.colour, "alpha": _FAINT if mark.faint else 1.0}
    if mark.kind not in ("dots", "rug"):
        return common | {"lw": mark.size, "ls": "--" if mark.dashed else "-"}
    marker = "X" if mark.shape == CROSS else _MARKERS[mark.shape % len(_MARKERS)]
    face = "white" if mark.hollow else mark.colour
    edge = {"mew": 0.4, "mec": "white"}
    if mark.hollow or mark.size <= MEDIUM:
        edge = {"mew": 0.8}
    return common | edge | {"ls": "none", "marker": marker, "ms": mark.size, "mfc": face}


def _key_looks(mark: Mark) -> dict[str, Any]:
    looks = _looks(mark)
    match mark.kind:
        case "text":
            sign = r"$\times$" if mark.texts[0] == "×" else f"${mark.texts[0]}$"
            return looks | {"ls": "none", "marker": sign, "ms": 5, "mew": 0}
        case "bars":
            return looks | {"ls": "none", "marker": "+", "ms": 8, "mew": 1}
        case "columns":
            return looks | {"ls": "none", "marker": "s", "ms": 8, "mew": 0}
    return looks
