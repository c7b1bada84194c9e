"""A themed pyqtgraph plot that takes plain values on linear or logarithmic axes."""

import html
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from qtpy.QtCore import Qt
from qtpy.QtGui import QFont, QFontMetrics

from napari_ddm.export.plot_data import ColourMap
from napari_ddm.gui.widgets.theme import Theme

_MAP_PIXELS = 300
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


def _symbol(index: int) -> tuple[str, str]:
    return ("x", "✖") if index < 0 else _SYMBOLS[index % len(_SYMBOLS)]


def sign_of(symbol: int) -> str:
    """Return the letter that looks like a marker."""
    return _symbol(symbol)[1]


class _Bars(pg.BarGraphItem):
    def __init__(self) -> None:
        super().__init__(x0=[0], x1=[1], height=[0])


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
    """Draw between `begin` and `end`. Items are reused: that is faster, and Qt objects left to the
    garbage collector could be destroyed on a worker's thread."""

    def __init__(self, canvas: Any, row: int, column: int, colour_bar: bool = False) -> None:
        axes = {side: _Axis(side) for side in ("left", "bottom")}
        self.item = canvas.addPlot(row, 2 * column, axisItems=axes, enableMenu=False)
        self.box = self.item.getViewBox()
        self._axes = list(axes.values())
        self._pools: dict[type, list[Any]] = {}
        self._used: dict[type, int] = {}
        self._log = (False, False)
        self._subject: object = None
        self.keys: list[str] = []
        self.bar = None
        if colour_bar:
            self.bar = pg.ColorBarItem(interactive=False, width=10, colorMapMenu=False)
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

    def begin(
        self, theme: Theme, x: str, y: str, log: tuple[bool, bool], subject: object = None
    ) -> bool:
        """Start a drawing, and return whether `subject` or axes are new, which resets the zoom."""
        self.theme, self._log, self._used, self.keys = theme, log, {}, []
        for axis, label, is_log in zip(self._axes, (y, x), log[::-1], strict=False):
            self._style(axis, label, is_log)
        if is_new := self._subject != (subject := (subject, x, y, log)):
            self._subject = subject
            self.box.enableAutoRange()
        return is_new

    def _style(self, axis: Any, label: str, log: bool) -> None:
        wanted = (self.theme.text, label, log)
        if getattr(axis, "wanted", None) != wanted:
            axis.wanted, axis.logMode = wanted, log
            axis.setPen(self.theme.text)
            axis.setTextPen(self.theme.text)
            axis.setLabel(html.escape(label), color=self.theme.text)

    def end(self) -> None:
        """Hide what this drawing did not use."""
        for kind, items in self._pools.items():
            for item in items[self._used.get(kind, 0) :]:
                item.hide()

    def _take(self, kind: type, bounded: bool = True) -> Any:
        pool, used = self._pools.setdefault(kind, []), self._used.get(kind, 0)
        if used == len(pool):
            pool.append(kind())
            self.box.addItem(pool[-1], ignoreBounds=not bounded)
        self._used[kind] = used + 1
        pool[used].show()
        return pool[used]

    def explain(self, sign: str, colour: Any, name: str) -> None:
        """Add to `keys`, which views show below the plots, where they hide no data."""
        if name:
            text = html.escape(name).replace(" ", "&nbsp;")
            self.keys.append(f'<font color="{pg.mkColor(colour).name()}">{sign}</font>&nbsp;{text}')

    def placed(self, values: Any, axis: int) -> np.ndarray:
        """Return where `values` lie along x (0) or y (1); NaN if they can't be shown."""
        values = np.asarray(values, float)
        return np.log10(np.where(values > 0, values, np.nan)) if self._log[axis] else values

    def _finite(self, x: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        x, y = self.placed(x, 0), self.placed(y, 1)
        finite = np.isfinite(x) & np.isfinite(y)
        return x[finite], y[finite]

    def line(
        self, x: Any, y: Any, colour: Any, width: float = 1, dashed: bool = False, name: str = ""
    ) -> None:
        """Draw a curve."""
        self.explain("- -" if dashed else "—", colour, name)
        item = self._take(pg.PlotCurveItem)
        item.setData(*self._finite(x, y), pen=_pen(colour, width, dashed), antialias=True)

    def points(
        self,
        x: Any,
        y: Any,
        colour: Any,
        symbol: int = 0,
        size: int = 5,
        name: str = "",
        hollow: bool = False,
    ) -> None:
        """Draw markers. A negative `symbol` is a cross."""
        shape, sign = _symbol(symbol)
        self.explain(sign, colour, name)
        pen, brush = (_pen(colour, 1.5, False), None) if hollow else (None, colour)
        item, looks = self._take(pg.ScatterPlotItem), {"symbol": shape, "size": size}
        item.setData(*self._finite(x, y), pen=pen, brush=pg.mkBrush(brush), pxMode=True, **looks)

    def discs(self, x: Any, y: Any, colours: Sequence[Any], edge: Any = None) -> None:
        """Draw discs that are nearly one unit wide."""
        pen, brushes = edge and _pen(edge, 1, False), [pg.mkBrush(each) for each in colours]
        looks = {"symbol": "o", "size": 0.9, "pxMode": False}
        self._take(pg.ScatterPlotItem).setData(*self._finite(x, y), pen=pen, brush=brushes, **looks)

    def histogram(self, edges: np.ndarray, heights: np.ndarray, colour: Any, name: str) -> None:
        """Draw a bar between each two edges."""
        self.explain("▮", colour, name)
        looks = {"brush": pg.mkBrush(colour), "pen": _pen(self.theme.background, 1, False)}
        self._take(_Bars).setOpts(x0=edges[:-1], x1=edges[1:], height=heights, **looks)

    def words(self, x: Any, y: Any, texts: Sequence[str], colour: Any) -> None:
        """Write plain text, centred on its places."""
        for at, text in zip(zip(x, y, strict=True), texts, strict=True):
            item = self._take(_Words)
            item.setText(text, colour)
            item.setPos(*at)

    def label_ticks(self, *ticks: Mapping[float, str] | None) -> None:
        """Give x and y labels by their place, or for None their own numbers again."""
        left, bottom = self._axes[:2]
        lines = max((text.count("\n") for text in (ticks[0] or {}).values()), default=0)
        bottom.names = ticks[0] if lines else None  # groups lie 1 apart, with n below the name
        for axis, own in ((bottom, None if lines else ticks[0]), (left, ticks[1])):
            axis.setTicks(None if own is None else [list(own.items())])
        bottom.setHeight(22 + 15 * lines if lines else None)

    def limit(self, *limits: tuple[float | None, float | None]) -> None:
        """Set the ends of x and y. One that is None follows the data."""
        self.box.updateAutoRange()
        for axis, ends, shown in zip("XY", limits, self.box.viewRange(), strict=True):
            if ends != (None, None):
                low, high = (
                    own if end is None else end for end, own in zip(ends, shown, strict=True)
                )
                getattr(self.box, f"set{axis}Range")(low, high, padding=0)

    def error_bars(self, x: np.ndarray, y: np.ndarray, error: np.ndarray, colour: Any) -> None:
        """Draw y ± error."""
        x, middle = self.placed(x, 0), self.placed(y, 1)
        top = self.placed(y + error, 1) - middle
        bottom = np.nan_to_num(middle - self.placed(y - error, 1), nan=1.0)
        shown = np.isfinite(x + top)
        if shown.any():
            self._take(pg.ErrorBarItem).setData(
                x=x[shown], y=middle[shown], top=top[shown], bottom=bottom[shown], pen=colour
            )

    def level(self, y: float, colour: Any) -> None:
        """Draw a dashed horizontal line."""
        item = self._take(pg.InfiniteLine, bounded=False)
        item.setAngle(0)
        item.setPen(_pen(colour, 1, True))
        item.setValue(float(self.placed(y, 1)))

    def marker(self, x: float, colour: Any) -> None:
        """Draw a vertical line."""
        item = self._take(pg.InfiniteLine, bounded=False)
        item.setAngle(90)
        item.setPen(_pen(colour, 1, False))
        item.setValue(float(self.placed(x, 0)))
        item.setZValue(5)

    def colour_map(self, theme: Theme, shown: ColourMap, subject: object) -> None:
        """Begin a drawing with a map and its colour bar."""
        self.begin(theme, shown.x.label, shown.y.label, (shown.x.log, shown.y.log), subject)
        self.box.invertY(shown.like_image)
        self.box.setAspectLocked(shown.like_image)
        x, y = self.placed(shown.x.edges, 0), self.placed(shown.y.edges, 1)
        values, limits = shown.values[np.ix_(_cells(y), _cells(x))], np.array(shown.limits)
        if shown.log:
            values, limits = np.log10(values), np.log10(limits)
        if np.isfinite(values).any():
            item = self._take(pg.ImageItem)
            item.setImage(
                values, levels=limits, axisOrder="row-major", lut=VIRIDIS.getLookupTable()
            )
            item.setRect(x[0], y[0], x[-1] - x[0], y[-1] - y[0])
            item.setZValue(-10)
        self.colour_bar(shown.label, limits, shown.log)

    def colour_bar(self, label: str, limits: Any, log: bool, scale: Any = None) -> None:
        """Label the colours between `limits`, which are logarithms if `log`."""
        assert self.bar is not None
        self._style(self._bar_axis, label, log)
        if self.bar.colorMap() is not (scale := scale or VIRIDIS):
            self.bar.setColorMap(scale)
        self.bar.setLevels(tuple(limits))

    def on_pointer(self, action: Callable[[float, float], object], hover: bool = True) -> None:
        """Call `action` with the (x, y) that the user clicks on or, with `hover`, points at."""

        def point(position: Any) -> None:
            if self.box.sceneBoundingRect().contains(position):
                at = self.box.mapSceneToView(position)
                pairs = zip((at.x(), at.y()), self._log, strict=True)
                action(*(10 ** min(v, 300) if log else v for v, log in pairs))

        self.item.scene().sigMouseClicked.connect(lambda event: point(event.scenePos()))
        if hover:
            self.item.scene().sigMouseMoved.connect(point)


VIRIDIS = pg.colormap.get("viridis")


def _cells(edges: np.ndarray) -> np.ndarray:
    """Return which cell each of an image's even pixels shows, where the cells may be uneven."""
    if np.allclose(np.diff(edges), edges[1] - edges[0]):
        return np.arange(len(edges) - 1)
    centres = np.linspace(edges[0], edges[-1], 2 * _MAP_PIXELS + 1)[1::2]
    return np.searchsorted(edges, centres) - 1


def _pen(colour: Any, width: float, dashed: bool) -> Any:
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    return pg.mkPen(colour, width=width, style=style)
