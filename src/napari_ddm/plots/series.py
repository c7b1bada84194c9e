"""One quantity along an axis or over tiles: of a scan, or of a live measurement."""

import numpy as np

from napari_ddm.plots.palette import Palette
from napari_ddm.plots.sketch import (
    CROSS,
    LARGE,
    MEDIUM,
    SMALL,
    ColourMap,
    Kind,
    Numbers,
    Sketch,
    cell_edges,
)
from napari_ddm.scans.scan import AXES, KINDS, LOG_SERIES, Scan, Series
from napari_ddm.text.phrases import with_unit

_NOT_DETERMINED = "not determined"
# Over a smaller factor, a logarithmic axis would have hardly a number on it.
_LOG_SPAN = 3
# A colour scale reaches this many errors to either side, so that noise looks like no pattern.
_ERRORS_IN_SCALE = 5
_MOST_LABELLED_SECTORS = 8


def scan_series(scan: Scan, name: str, palette: Palette) -> Sketch:
    """Return a quantity against the scan's axis, or as a map. Crosses mark the undetermined."""
    series = scan.parameters[name]
    label = with_unit(series.label, series.unit)
    sketch = Sketch(y_label=label, title=label)
    if not series.determined.any():
        sketch.note = _NOT_DETERMINED
    if len(scan.axes) == 2:
        _add_tiles(sketch, scan, series, palette)
    else:
        values = series.value[series.determined]
        is_wide = bool(values.size and values.max() > _LOG_SPAN * values.min() > 0)
        _add_points(sketch, scan, series, name in LOG_SERIES and is_wide, palette)
    return sketch


def _axis_label(axis: str) -> str:
    return with_unit(AXES[axis].label, AXES[axis].unit)


def _add_points(sketch: Sketch, scan: Scan, series: Series, is_log: bool, palette: Palette) -> None:
    ((axis, x),), colour = scan.axes.items(), palette.colour(0)
    sketch.x_label, sketch.log = _axis_label(axis), (AXES[axis].log, is_log)
    if KINDS[scan.kind].histogram:
        sketch.add("columns", np.append(x - x[0], x[-1] + x[0]), series.value, colour, faint=True)
    else:
        sketch.add("dots", x, series.value, colour, size=MEDIUM)
    sketch.add("bars", x, series.value, colour, reach=series.error)
    if scan.kind == "sizes":
        sketch.add("line", x, series.value, colour)
    if scan.kind == "sectors" and len(x) <= _MOST_LABELLED_SECTORS:
        sketch.x_ticks = {angle: f"{angle:.4g}" for angle in x.tolist()}
    _add_crosses(sketch, "rug", x[~series.determined], (), palette)


def _add_tiles(sketch: Sketch, scan: Scan, series: Series, palette: Palette) -> None:
    x, y = scan.axes["x"], scan.axes["y"]
    sketch.x_label, sketch.y_label, sketch.like_image = _axis_label("x"), _axis_label("y"), True
    if series.determined.any():
        edges = cell_edges(x), cell_edges(y)
        sketch.colour_map = ColourMap(*edges, series.value, sketch.title, tile_limits(series))
        sketch.title = f"{series.label}\ntypical error ± {np.nanmedian(series.error):.2g}"
    rows, columns = np.nonzero(~series.determined)
    _add_crosses(sketch, "dots", x[columns], y[rows], palette)


def _add_crosses(sketch: Sketch, kind: Kind, x: Numbers, y: Numbers, palette: Palette) -> None:
    if len(x):
        sketch.add(kind, x, y, palette.colour(1), _NOT_DETERMINED, size=LARGE, shape=CROSS)


def tile_limits(series: Series) -> tuple[float, float]:
    """Return the ends of the colour scale for a quantity over tiles."""
    if not (values := series.value[series.determined]).size:
        return 0.0, 1.0
    reach = max(_ERRORS_IN_SCALE * np.median(series.error[series.determined]), 1e-9)
    middle = np.median(values)
    low, high = min(values.min(), max(0, middle - reach)), max(values.max(), middle + reach)
    is_fraction = not series.unit and values.max() <= 1 and low < 1
    return float(low), float(min(high, 1) if is_fraction else high)


def add_baseline(sketch: Sketch, x: np.ndarray, palette: Palette) -> None:
    """Draw zero along `x`, lest scatter within the errors fill the plot and look like a trend."""
    sketch.add("line", x[[0, -1]], [0, 0], palette.grey)


def time_course(time: np.ndarray, series: Series, colour: str, palette: Palette) -> Sketch:
    """Return the readings of a live measurement since it began."""
    sketch = Sketch("time (s)", with_unit(series.label, series.unit))
    sketch.add("dots", time, series.value, colour, size=SMALL)
    sketch.add("bars", time, series.value, colour, reach=series.error)
    add_baseline(sketch, np.append(0, time), palette)
    return sketch
