"""Paints a sketch with pyqtgraph."""

import html
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QFont, QFontMetrics

from napari_ddm.plots.palette import Palette
from napari_ddm.plots.sketch import CROSS, SMALL, ColourMap, Limits, Mark, Sketch

_MAP_PIXELS, _PIXELS_PER_POINT = 300, 1.6
_FAINT = 0.6
_VIRIDIS = pg.colormap.get("viridis")
_LABEL_GAP, _SHORTEST_NAME = 3, 40  # pixels; the latter holds about five letters
_SYMBOLS = (("o", "●"), ("t1", "▲"), ("s", "■"), ("d", "◆"), ("t", "▼"))
_STEPS = ((1, 2, 3, 4, 5, 6, 7, 8, 9), (1, 2, 5), (1, 3), (1,))


class _Axis(pg.AxisItem):
    """pyqtgraph's own labels run into each other on a small plot: logarithms, and many names.

    Names are shortened to their room. Numbers, and names with too little room, are thinned out.
    """

    names: Mapping[float, str] | None = None

    def tickValues(self, low: float, high: float, size: float) -> Any:
        if not self.names:
            return super().tickValues(low, high, size)
        return [(1, [place for place in self.names if low <= place <= high])]

    def tickStrings(self, values: Any, scale: float, spacing: float) -> Any:
        if not self.names:
            return super().tickStrings(values, scale, spacing)
        room = max(_SHORTEST_NAME, int(self.width() / np.ptp(self.range)) - 2 * _LABEL_GAP)
        shorten, middle = QFontMetrics(QFont()).elidedText, Qt.TextElideMode.ElideMiddle
        names = (self.names[place].split("\n") for place in values)
        return ["\n".join(shorten(line, middle, room) for line in lines) for lines in names]

    def generateDrawSpecs(self, painter: Any) -> Any:
        specs = super().generateDrawSpecs(painter)
        if specs is None or self.orientation != "bottom":
            return specs
        *lines, labels = specs
        apart: list[Any] = []
        for label in sorted(labels, key=lambda each: each[0].left()):
            if not apart or label[0].left() > apart[-1][0].right() + _LABEL_GAP:
                apart.append(label)
        return *lines, apart

    def logTickValues(self, low: float, high: float, size: float, usual: Any) -> Any:
        low, high = max(low, -30), min(high, 30)
        decades = np.arange(math.floor(low), math.ceil(high) + 1)
        room = 42 if self.orientation == "bottom" else 20
        per_decade = size / max(high - low, 1e-9)

        def ticks(steps: tuple[int, ...], every: int = 1) -> list[float]:
            values = np.add.outer(decades[decades % every == 0], np.log10(steps)).ravel()
            return values[(values >= low) & (values <= high)].tolist()

        if high - low < 0.5:
            spacing = self.tickSpacing(10**low, 10**high, size)[0][0]
            values = np.arange(math.ceil(10**low / spacing), 10**high / spacing) * spacing
            return [(1, np.log10(values).tolist())]
        fitting = (s for s in _STEPS if np.diff(np.log10([*s, 10])).min() * per_decade >= room)
        labelled = ticks(next(fitting, (1,)), math.ceil(room / per_decade))
        minor = ticks(_STEPS[0]) if per_decade > 40 else ticks((1,))
        return [(1, labelled), (None, [value for value in minor if value not in labelled])]

    def logTickStrings(self, values: Any, scale: float, spacing: float | None) -> list[str]:
        return [_short(10.0**value) if spacing else "" for value in values]


def _short(value: float) -> str:
    if 9e-4 < value < 9e3:
        return f"{value:.4g}"
    mantissa, power = f"{value:.1e}".split("e")
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"10{raised}" if mantissa == "1.0" else f"{float(mantissa):g}·10{raised}"


def _symbol(shape: int) -> tuple[str, str]:
    """Return pyqtgraph's name for a marker, and the letter that looks like it."""
    return ("x", "✖") if shape == CROSS else _SYMBOLS[shape % len(_SYMBOLS)]


def _sign(mark: Mark) -> str:
    match mark.kind:
        case "dots" if mark.hollow:
            return "○"
        case "dots" if mark.faint and mark.size <= SMALL:
            return "•"
        case "dots" | "rug":
            return _symbol(mark.shape)[1]
        case "text":
            return html.escape(mark.texts[0])
        case "bars":
            return "┼"
        case "columns":
            return "▮"
    return "- -" if mark.dashed else "<b>—</b>"


def key_text(text: str) -> str:
    """Return plain words as rich text that is not broken across lines."""
    return html.escape(text).replace(" ", "&nbsp;")


def keys_of(sketch: Sketch) -> list[str]:
    """Return the legend as rich text, for below the plot, where it hides no data."""
    keys = [
        f'<font color="{mark.colour}">{_sign(mark)}</font>&nbsp;{key_text(text)}'
        for text, mark in sketch.keys.items()
    ]
    return [key_text(f"{sketch.key_title}:"), *keys] if keys and sketch.key_title else keys


class _Columns(pg.BarGraphItem):
    def __init__(self) -> None:
        super().__init__(x0=[0], x1=[1], height=[0])
        self.setZValue(-1)


class _Words(pg.TextItem):
    def __init__(self) -> None:
        super().__init__(anchor=(0.5, 0.5))
        self.setZValue(5)


def new_canvas() -> Any:
    """Return the widget that plots are drawn on."""
    canvas = pg.GraphicsLayoutWidget()
    canvas.ci.setContentsMargins(2, 4, 6, 5)
    canvas.ci.setSpacing(2)
    canvas.setMinimumSize(200, 120)
    return canvas


class Plot:
    """Shows one sketch at a time. Items are reused: that is faster, and Qt objects left to the
    garbage collector could be destroyed on a worker's thread."""

    def __init__(self, canvas: Any, row: int, column: int, colour_bar: bool = False) -> None:
        axes = {side: _Axis(side) for side in ("left", "bottom")}
        self.item = canvas.addPlot(row, 2 * column, axisItems=axes, enableMenu=False)
        self.box = self.item.getViewBox()
        self._axes = list(axes.values())
        self._pools: dict[type, list[Any]] = {}
        self._used: dict[type, int] = {}
        self.sketch, self._canvas = Sketch(), canvas
        self._subject: object = None
        self._frame: object = None
        self.bar = None
        if colour_bar:
            self.bar = pg.ColorBarItem(interactive=False, width=10, colorMapMenu=False)
            self.bar.setColorMap(_VIRIDIS)
            # pyqtgraph 0.13 can replace an axis only once the bar is in a scene.
            self.item.layout.addItem(self.bar, 2, 5)
            self._bar_axis = _Axis("right")
            self.bar.setAxisItems({"right": self._bar_axis})
            self.bar.axis = self._bar_axis
            self._bar_axis.unlinkFromView()
            self._bar_axis.setWidth(52)
            self.bar.getAxis("left").setWidth(0)
            self.item.layout.setColumnFixedWidth(4, 4)
            self._axes.append(self._bar_axis)
        for axis in self._axes:
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTextLevel=0, tickLength=-4)
        axes["left"].setWidth(54)

    def paint(self, sketch: Sketch, palette: Palette, subject: object = None) -> None:
        """Show `sketch`. The user's zoom is kept while `subject` and the axes stay the same."""
        self.sketch, self._palette, self._used = sketch, palette, {}
        self._style(self._axes[0], sketch.y_label, sketch.log[1])
        self._style(self._axes[1], sketch.x_label, sketch.log[0])
        self._set_frame(sketch)
        if sketch.colour_map:
            self._paint_map(sketch.colour_map)
        for mark in sketch.marks:
            self._paint_mark(mark)
        for kind, items in self._pools.items():
            for item in items[self._used.get(kind, 0) :]:
                item.hide()
        limits = (sketch.x_limits, sketch.y_limits)
        subject = (subject, sketch.x_label, sketch.y_label, sketch.log, limits)
        if self._subject != subject:
            self._subject = subject
            self._reset_zoom(*limits)

    def _style(self, axis: Any, label: str, log: bool) -> None:
        colour = self._palette.text
        if getattr(axis, "wanted", None) != (colour, label, log):
            axis.wanted, axis.logMode = (colour, label, log), log
            axis.setPen(colour)
            axis.setTextPen(colour)
            axis.setLabel(html.escape(label), color=colour)

    def _set_frame(self, sketch: Sketch) -> None:
        """Set what makes pyqtgraph lay the plot out again, but only if it has changed."""
        has_map, palette = sketch.colour_map is not None, self._palette
        shape = (sketch.like_image, sketch.is_plate, has_map)
        if self._frame == (frame := (sketch.x_ticks, sketch.y_ticks, sketch.note, palette, shape)):
            return
        self._frame = frame
        self._canvas.setBackground(palette.background)
        self.item.setTitle(html.escape(sketch.note) or None, color=palette.text)
        self.box.invertY(sketch.like_image)
        self.box.setAspectLocked(sketch.like_image or sketch.is_plate)
        if self.bar is not None:
            self.bar.setVisible(has_map)
        left, bottom = self._axes[:2]
        lines = max((text.count("\n") for text in (sketch.x_ticks or {}).values()), default=0)
        bottom.names = sketch.x_ticks if lines else None  # groups lie 1 apart, with n below
        for axis, own in ((bottom, None if lines else sketch.x_ticks), (left, sketch.y_ticks)):
            axis.setTicks(None if own is None else [list(own.items())])
        bottom.setHeight(22 + 15 * lines if lines else None)

    def _reset_zoom(self, *limits: Limits) -> None:
        self.box.enableAutoRange()
        ranges = {}
        for axis, ends in enumerate(limits):
            if ends != (None, None):
                self.box.updateAutoRange()
                ranges[("xRange", "yRange")[axis]] = [
                    shown if end is None else float(self.placed(end, axis))
                    for end, shown in zip(ends, self.box.viewRange()[axis], strict=True)
                ]
        if ranges:  # at once, or with a locked aspect the second would crop the first
            self.box.setRange(**ranges, padding=0)

    def _take(self, kind: type) -> Any:
        pool, used = self._pools.setdefault(kind, []), self._used.get(kind, 0)
        if used == len(pool):
            pool.append(kind())
            self.box.addItem(pool[-1], ignoreBounds=kind is pg.InfiniteLine)
        self._used[kind] = used + 1
        pool[used].show()
        return pool[used]

    def placed(self, values: Any, axis: int) -> np.ndarray:
        """Return where `values` lie along x (0) or y (1); NaN if they can't be shown."""
        values = np.asarray(values, float)
        return np.log10(np.where(values > 0, values, np.nan)) if self.sketch.log[axis] else values

    def _paint_mark(self, mark: Mark) -> None:
        x, y = self.placed(mark.x, 0), self.placed(mark.y, 1)
        colour, pixels = QColor(mark.colour), max(1, round(_PIXELS_PER_POINT * mark.size))
        colour.setAlphaF(_FAINT if mark.faint else 1.0)
        match mark.kind:
            case "line":
                pen = _pen(colour, pixels, mark.dashed)
                self._take(pg.PlotCurveItem).setData(
                    x, y, pen=pen, antialias=True, connect="finite"
                )
            case "rug":  # at zero, or below all other marks on a logarithmic axis
                heights = [y for each in self.sketch.marks for y in each.y if y > 0]
                foot = min(heights, default=1) / 2 if self.sketch.log[1] else 0
                self._paint_mark(replace(mark, kind="dots", y=np.full(len(x), foot)))
            case "dots":
                pen, brush = (_pen(colour, 1.5), None) if mark.hollow else (None, colour)
                looks = {"symbol": _symbol(mark.shape)[0], "size": pixels, "pxMode": True}
                dots = self._take(pg.ScatterPlotItem)
                dots.setData(*_finite(x, y), pen=pen, brush=pg.mkBrush(brush), **looks)
            case "wells":
                pen = _pen(colour, 1) if mark.hollow else None
                fills = [pg.mkBrush(fill) for fill in mark.fills] or pg.mkBrush(None)
                looks = {"symbol": "o", "size": 0.9, "pxMode": False}
                self._take(pg.ScatterPlotItem).setData(x, y, pen=pen, brush=fills, **looks)
            case "bars":
                top = self.placed(np.add(mark.y, mark.reach), 1) - y
                bottom = np.nan_to_num(y - self.placed(np.subtract(mark.y, mark.reach), 1), nan=1.0)
                x, y, top, bottom = _finite(x, y, top, bottom)
                if len(x):
                    self._take(pg.ErrorBarItem).setData(
                        x=x, y=y, top=top, bottom=bottom, pen=colour
                    )
            case "columns":
                left, right, height = _finite(x[:-1], x[1:], y - mark.base)
                looks = {"brush": pg.mkBrush(colour), "pen": _pen(self._palette.background, 1)}
                self._take(_Columns).setOpts(
                    x0=left, x1=right, y0=mark.base, height=height, **looks
                )
            case "horizontal" | "vertical":
                line, is_vertical = self._take(pg.InfiniteLine), mark.kind == "vertical"
                line.setAngle(90 if is_vertical else 0)
                line.setPen(_pen(colour, pixels, mark.dashed))
                line.setValue(float(x[0] if is_vertical else y[0]))
                line.setZValue(5 if is_vertical else -1)
            case "text":
                for at_x, at_y, text in zip(x, y, mark.texts, strict=True):
                    words = self._take(_Words)
                    words.setText(text, colour)
                    words.setPos(at_x, at_y)

    def _paint_map(self, shown: ColourMap) -> None:
        assert self.bar is not None
        x, y = self.placed(shown.x, 0), self.placed(shown.y, 1)
        values, limits = shown.values[np.ix_(_cells(y), _cells(x))], np.array(shown.limits)
        if shown.log:
            values, limits = np.log10(values), np.log10(limits)
        item = self._take(pg.ImageItem)
        item.setImage(values, levels=limits, axisOrder="row-major", lut=_VIRIDIS.getLookupTable())
        item.setRect(x[0], y[0], x[-1] - x[0], y[-1] - y[0])
        item.setZValue(-10)
        self._style(self._bar_axis, shown.label, shown.log)
        self.bar.setLevels(tuple(limits))

    def on_pointer(self, action: Callable[[float, float], object], hover: bool = True) -> None:
        """Call `action` with the (x, y) that the user clicks on or, with `hover`, points at."""

        def point(position: Any) -> None:
            if self.box.sceneBoundingRect().contains(position):
                at = self.box.mapSceneToView(position)
                pairs = zip((at.x(), at.y()), self.sketch.log, strict=True)
                action(*(10 ** min(v, 300) if log else v for v, log in pairs))

        self.item.scene().sigMouseClicked.connect(lambda event: point(event.scenePos()))
        if hover:
            self.item.scene().sigMouseMoved.connect(point)


def _finite(*columns: np.ndarray) -> list[np.ndarray]:
    """Return the columns without the rows in which any is not finite."""
    finite = np.isfinite(columns).all(axis=0)
    return [column[finite] for column in columns]


def _cells(edges: np.ndarray) -> np.ndarray:
    """Return which cell each of an image's even pixels shows, where the cells may be uneven."""
    if np.allclose(np.diff(edges), edges[1] - edges[0]):
        return np.arange(len(edges) - 1)
    centres = np.linspace(edges[0], edges[-1], 2 * _MAP_PIXELS + 1)[1::2]
    return np.searchsorted(edges, centres) - 1


def _pen(colour: Any, width: float, dashed: bool = False) -> Any:
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    return pg.mkPen(colour, width=width, style=style)
