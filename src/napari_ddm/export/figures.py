"""One page of plots per result, drawn without pyplot so that any thread may do it."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.export.atomic import FilePath, write_bytes
from napari_ddm.export.results import Result, Snapshot, Subject, as_shown, title
from napari_ddm.export.tables import NOT_DETERMINED, estimate_table, parameter_table
from napari_ddm.fitting.result import FitResult
from napari_ddm.measurement import Measurement
from napari_ddm.plots.dicf import dicf_curves, dicf_map
from napari_ddm.plots.fit import amplitudes, evidence, isfs_and_residuals, jackknife, speeds
from napari_ddm.plots.lettering import give_fonts
from napari_ddm.plots.palette import PAPER
from napari_ddm.plots.paper import GREY, paint, printable
from napari_ddm.plots.series import scan_series
from napari_ddm.plots.tracks import paths, tracked_speeds
from napari_ddm.scans.scan import Scan

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
Section = tuple[float, Callable[[SubFigure], None]]
"""A strip of the page: its height in inches, and what fills it."""
Item = TypeVar("Item")

_WIDTH = 10.0
_LINE, _LETTER = 0.21, 0.08
_COLUMNS = 3
_MOST_WARNINGS = 8
# Text stays text, which publishers ask for and a drawing program can edit.
_EDITABLE: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "savefig.bbox": "standard"}
_paint_without_legend = partial(paint, legend=False)
# matplotlib shares fonts and caches between figures.
RENDERING = threading.RLock()


def write_figure(
    result: Result, path: FilePath, *, overwrite: bool = False, subject: Subject | None = None
) -> None:
    """Write the plots of `result` with its table and warnings, as PNG, SVG or PDF by suffix."""
    save_figure(result_figure(result, subject), path, overwrite=overwrite)


def save_figure(figure: Figure, path: FilePath, *, overwrite: bool = False) -> None:
    """Write any matplotlib figure atomically, as PNG, SVG or PDF by suffix."""
    write_bytes(figure_bytes(figure, figure_kind(path)), path, overwrite=overwrite)


def figure_kind(path: FilePath) -> str:
    """Return "png", "svg" or "pdf", as the name of `path` says."""
    suffix = Path(path).suffix.lower()
    if suffix not in FIGURE_SUFFIXES:
        raise DDMError(
            f"{Path(path).name} names no kind of figure. End it in {', '.join(FIGURE_SUFFIXES)}."
        )
    return suffix[1:]


def figure_bytes(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    """Return `figure` as the content of a "png", "svg" or "pdf" file."""
    buffer = io.BytesIO()
    with RENDERING, rc_context(_EDITABLE), warnings.catch_warnings():
        if give_fonts(figure):  # whoever writes names asks `unprintable`, and says so once
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def result_figure(
    result: Result,
    subject: Subject | None = None,
    *,
    plots_only: bool = False,
) -> Figure:
    """Return the page for `result`; `plots_only` leaves out its title, table and warnings."""
    heading = title(result, subject)
    if isinstance(result, DICF):
        plots = [_dicf_section(result, "")]
    elif isinstance(result, Scan):
        sketches = [scan_series(result, name, PAPER) for name in result.parameters]
        plots = [grid_section(sketches, _paint_without_legend)]
    else:
        plots = _fit_sections(result)
    if plots_only:
        return page(plots)
    table = []
    if isinstance(result, FitResult):
        table += [
            text_section(Measurement.of(result).lines()),
            _table_section(parameter_table(result)),
        ]
    elif isinstance(result, Scan) and result.derived:
        table.append(_table_section(estimate_table(result.derived)))
    shown = as_shown(result)
    if not isinstance(shown, DICF) and shown.assumptions:
        table.append(text_section([shown.assumptions], colour=GREY))
    said = [f"Warning: {warning}" for warning in shown.warnings[:_MOST_WARNINGS]]
    if len(shown.warnings) > _MOST_WARNINGS:
        said.append(f"The report lists all {len(shown.warnings)} warnings.")
    notes = [text_section(said, colour=GREY)] if said else []
    return page([text_section([heading], size=12, weight="bold"), *table, *notes, *plots])


def outline_figure(fit: FitResult) -> Figure:
    """Return the histogram of speeds, if there is one, beside what its speed was read from."""

    def fill(strip: SubFigure) -> None:
        left, right = strip.subplots(1, 2)
        if histogram := speeds(fit, PAPER):
            paint(left, histogram)
        else:
            right.set_axis_off()
        paint(right if histogram else left, evidence(fit, PAPER))

    return page([(2.9, fill)])


def frames_figure(frames: Sequence[Snapshot]) -> Figure:
    """Return a frame of each movie, side by side."""

    def draw(axes: Axes, frame: Snapshot) -> None:
        _show_frame(axes, frame)
        axes.set_anchor("W" if len(frames) == 1 else "C")
        axes.set_title(printable(textwrap.fill(frame.name, 36)), fontsize="medium")

    return page([grid_section(frames, draw, 3.2)])


def _show_frame(axes: Axes, frame: Snapshot) -> None:
    """Show a frame in grey, between its 0.1% darkest and brightest pixels, with a scale bar."""
    pixels = frame.pixels.astype(np.float32)
    finite = pixels[np.isfinite(pixels)]
    low, high = np.quantile(finite, [0.001, 0.999]) if finite.size else (0, 1)
    height, width = frame.pixel_size * np.multiply(pixels.shape, (frame.pixel_aspect, 1))
    axes.imshow(pixels, "gray", vmin=low, vmax=high, extent=(0, width, height, 0))
    decade = 10 ** math.floor(math.log10(width / 3))
    bar = max(step * decade for step in (1, 2, 5) if step * decade <= width / 3)
    below = axes.get_xaxis_transform()
    axes.plot(
        [0, bar], [-0.04] * 2, "k", lw=3, solid_capstyle="butt", transform=below, clip_on=False
    )
    axes.text(bar + width / 40, -0.04, f"{bar:g} µm", va="center", transform=below)
    axes.set(xticks=[], yticks=[])


def page(sections: Sequence[Section]) -> Figure:
    """Return a figure with `sections` one below the other."""
    heights = [height for height, _ in sections]
    with RENDERING:
        figure = Figure((_WIDTH, sum(heights)), layout="constrained")
        strips = figure.subfigures(len(sections), squeeze=False, height_ratios=heights)
        for strip, (_, fill) in zip(strips.flat, sections, strict=True):
            fill(strip)
    return figure


def text_section(
    paragraphs: Sequence[str], size: float = 10, weight: str = "normal", colour: str = "black"
) -> Section:
    """Return a strip of wrapped text."""
    width = int((1250 if weight == "normal" else 1080) / size)
    lines = [line for paragraph in paragraphs for line in textwrap.wrap(paragraph, width)]

    def fill(strip: SubFigure) -> None:
        text = printable("\n".join(lines))
        strip.text(0.02, 0.5, text, va="center", size=size, weight=weight, color=colour)

    return len(lines) * size / 58 + 0.25, fill


def grid_section(
    items: Sequence[Item],
    draw: Callable[[Axes, Item], None],
    height: float = 2.7,
    heading: str = "",
) -> Section:
    """Return a strip with one small plot per item, and one legend for all."""
    columns = 2 if len(items) == 4 else max(1, min(_COLUMNS, len(items)))
    rows = max(1, math.ceil(len(items) / columns))

    def fill(strip: SubFigure) -> None:
        entries: dict[str, Artist] = {}
        for place, item in enumerate(items, 1):
            axes = strip.add_subplot(rows, columns, place)
            draw(axes, item)
            handles, labels = axes.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
        if entries:
            strip.legend(
                entries.values(), list(entries), loc="outside lower center", ncols=6, frameon=False
            )
        _head(strip, heading)

    return rows * height + 0.6, fill


def _head(strip: SubFigure, heading: str) -> None:
    if heading:
        short = heading if len(heading) <= 100 else f"{heading[:45]}…{heading[-50:]}"
        strip.suptitle(printable(short), x=0.02, ha="left", size=11, weight="bold")


def _dicf_section(dicf: DICF, heading: str) -> Section:
    def fill(strip: SubFigure) -> None:
        left, right = strip.subplots(1, 2)
        paint(left, dicf_curves(dicf, PAPER))
        paint(right, dicf_map(dicf))
        _head(strip, heading)

    return 3.8, fill


def _fit_sections(fit: FitResult) -> list[Section]:
    fitted = {curves.index: curves for curves in fit.curves}

    def movie_section(index: int, dicf: DICF) -> Section:
        heading = f"Movie {index + 1}: {dicf.name}"
        if index not in fitted:
            return _dicf_section(dicf, f"{heading} (not fitted)")

        def fill(strip: SubFigure) -> None:
            mosaic = strip.subplot_mosaic("fa;ra", height_ratios=[3, 1], width_ratios=[5, 3])
            isfs, residuals = isfs_and_residuals([fitted[index]], PAPER)
            paint(mosaic["f"], isfs)
            paint(mosaic["r"], residuals, legend=False)
            paint(mosaic["a"], amplitudes(fitted[index], PAPER))
            mosaic["r"].sharex(mosaic["f"])
            mosaic["f"].set_xlabel("")
            mosaic["f"].tick_params(labelbottom=False)
            _head(strip, f"{heading} (points: data, lines: fit)")

        return 3.9, fill

    sections = [movie_section(index, dicf) for index, dicf in enumerate(fit.dicfs)]
    if fit.tracks is not None:
        sketches = [paths(fit.tracks, PAPER), tracked_speeds(fit.tracks, PAPER)]
        sections.insert(0, grid_section([*filter(None, sketches)], _paint_without_legend, 3.2))
    if known := [jackknife(fit, name, PAPER) for name, p in fit.parameters.items() if p.determined]:
        heading = "Jackknife: each estimate with one band of k left out"
        sections.append(grid_section(known, _paint_without_legend, 1.9, heading))
    return sections


def _table_section(table: Sequence[Sequence[str]]) -> Section:
    # The notes repeat the warnings, which follow.
    rows = [row[:-1] for row in table]
    widths = [max(map(len, column)) + 5 for column in zip(*rows, strict=True)]
    lefts = [0.02 + _LETTER / _WIDTH * sum(widths[:column]) for column in range(len(widths))]

    def fill(strip: SubFigure) -> None:
        for line, row in enumerate(rows):
            y = 1 - (line + 0.7) / (len(rows) + 0.4)
            colour = GREY if row[1] == NOT_DETERMINED else "black"
            weight = "bold" if line == 0 else "normal"
            for x, cell in zip(lefts, row, strict=True):
                strip.text(x, y, printable(cell), va="center", color=colour, weight=weight)

    return (len(rows) + 0.4) * _LINE, fill
