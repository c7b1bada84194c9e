"""Colours that follow napari's theme and suit colour-blind readers."""

from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg
from napari.utils.theme import get_theme
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QWidget

from napari_ddm.fitting.answer import Grade

# Okabe and Ito's palette, in the order of contrast on each background.
_ON_DARK = ("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#F0E442", "#D55E00")
_ON_LIGHT = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_WARNING = {True: "#F5B942", False: "#9A4200"}  # on a dark background, and on a light one
_GOOD, _UNUSABLE = {True: "#6FD49A", False: "#17703F"}, {True: "#FF8A80", False: "#B3261E"}
# Cool colours only, as orange and red are kept for what is wrong.
_SHADES = {True: ("#7B8CFF", "#56B4E9", "#7FE0D0"), False: ("#3B3FA8", "#0072B2", "#00897B")}


def warning_colour(widget: QWidget) -> str:
    """Return the colour of a warning on `widget`, for text that no style sheet reaches."""
    return _WARNING[widget.palette().windowText().color().lightness() > 128]


@dataclass(frozen=True)
class Theme:
    """The colours of the panels, as "#rrggbb"; `scale` runs from low to high k."""

    background: str
    text: str
    frame: str
    accent: str
    warning: str
    series: tuple[str, ...]
    scale: pg.ColorMap

    @classmethod
    def named(cls, name: str) -> "Theme":
        """Return the colours that go with one of napari's themes."""
        colours = get_theme(name).to_rgb_dict()
        background, text, frame, accent = (
            _hex(colours[key]) for key in ("background", "text", "foreground", "current")
        )
        dark = QColor(background).lightness() < 128
        # Each end of viridis vanishes on one of the backgrounds.
        stops = np.linspace(0.3, 1, 16) if dark else np.linspace(0, 0.75, 16)
        scale = pg.ColorMap(np.linspace(0, 1, 16), pg.colormap.get("viridis").map(stops))
        warning, series = _WARNING[dark], _ON_DARK if dark else _ON_LIGHT
        return cls(background, text, frame, accent, warning, series, scale)

    def colour(self, index: int) -> str:
        """Return the colour of the `index`-th data set."""
        return self.series[index % len(self.series)]

    @property
    def is_dark(self) -> bool:
        """Whether the background is."""
        return QColor(self.background).lightness() < 128

    def shade(self, index: int) -> str:
        """Return the colour of the `index`-th of a few curves that belong together."""
        return _SHADES[self.is_dark][index % 3]

    def of_grade(self, grade: Grade) -> str:
        """Return the colour of a verdict."""
        colours = {Grade.GOOD: _GOOD, Grade.CAUTION: _WARNING, Grade.UNUSABLE: _UNUSABLE}
        return colours[grade][self.is_dark]

    @property
    def style_sheet(self) -> str:
        """What the panels add to napari's style sheet."""
        return f"""
            QLabel[role="warning"] {{ color: {self.warning}; }}
            QLineEdit[role="rejected"] {{
                color: {self.warning}; border: 1px solid {self.warning};
            }}
            QLabel[role="title"] {{ font-weight: bold; }}
            QLabel[role="verdict"] {{ font-weight: bold; font-size: 16px; }}
            QPushButton[role="link"] {{
                background: transparent; color: {self.colour(0)}; padding: 2px 4px;
            }}
            QPushButton[role="link"]:hover {{ text-decoration: underline; }}
            QLabel[role="heading"] {{
                font-weight: bold; padding: 4px 0 2px 0; border-bottom: 1px solid {self.frame};
            }}
            QPushButton[main="true"]:enabled {{ background: {self.accent}; font-weight: bold; }}
            QToolButton[role="fold"] {{ background: transparent; border: none; padding: 1px 0; }}
            QTableView, QHeaderView {{ font-size: 11px; }}
            QTableView {{ background: {self.background}; border: 1px solid {self.frame}; }}
            QTableView::item:selected {{ background: {self.accent}; color: {self.text}; }}
            QTableView QLineEdit {{ padding: 0; min-height: 0; }}
            QTableCornerButton::section {{ background: {self.frame}; border: none; }}
            QPushButton::menu-indicator {{ width: 0; image: none; }}
            QHeaderView::section {{ background: {self.frame}; padding: 1px 4px; border: none; }}
            QTabBar::tab {{ padding: 3px 10px; }}
        """


def _hex(colour: str) -> str:
    if colour.startswith("rgb"):
        return QColor(*map(int, colour[colour.index("(") + 1 : -1].split(",")[:3])).name()
    return QColor(colour).name()
