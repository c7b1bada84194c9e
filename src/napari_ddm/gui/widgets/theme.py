"""Colours that follow napari's theme and suit colour-blind readers."""

from dataclasses import dataclass

from napari.utils.theme import get_theme
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QWidget

from napari_ddm.fitting.grade import Grade
from napari_ddm.plots.palette import Palette

_WARNING = {True: "#F5B942", False: "#9A4200"}  # on a dark background, and on a light one
_GOOD, _UNUSABLE = {True: "#6FD49A", False: "#17703F"}, {True: "#FF8A80", False: "#B3261E"}


def warning_colour(widget: QWidget) -> str:
    """Return the colour of a warning on `widget`, for text that no style sheet reaches."""
    return _WARNING[widget.palette().windowText().color().lightness() > 128]


@dataclass(frozen=True)
class Theme(Palette):
    """The colours of the panels."""

    frame: str
    accent: str

    @classmethod
    def named(cls, name: str) -> "Theme":
        """Return the colours that go with one of napari's themes."""
        colours = get_theme(name).to_rgb_dict()
        return cls(*(_hex(colours[key]) for key in ("background", "text", "foreground", "current")))

    @property
    def warning(self) -> str:
        """The colour of a warning."""
        return _WARNING[self.is_dark]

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
