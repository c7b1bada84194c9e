"""Warnings as a short list, each of which opens for its detail."""

import html
import re
from collections.abc import Sequence
from typing import Any

from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import QFrame, QScrollArea

from napari_ddm.gui.widgets.fields import Note
from napari_ddm.gui.widgets.theme import warning_colour

_LONGEST_HEADLINE = 70


def headline(warning: str) -> str:
    """Return the start of a warning: its first clause, cut to about a line."""
    first = re.split(r"(?<=[^\s.])[.:;] ", warning, maxsplit=1)[0].rstrip(".")
    if len(first) > _LONGEST_HEADLINE:
        first = first[:_LONGEST_HEADLINE].rsplit(" ", 1)[0].rstrip(",") + "…"
    return first


class WarningList(QScrollArea):
    """It scrolls rather than grows, so that nothing around it moves."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: tuple[str, ...] = ()
        self._opened: set[str] = set()
        self._otherwise = self._after = ""
        self.note = Note()
        self.note.setTextFormat(Qt.TextFormat.RichText)
        self.note.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.note.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.note.linkActivated.connect(self._toggle)
        self.setWidget(self.note)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumHeight(36)

    def list(self, warnings: Sequence[str], otherwise: str = "", after: str = "") -> None:
        """Show a line for each warning, or `otherwise` if there is none, and then `after`."""
        if (tuple(warnings), otherwise, after) == (self.warnings, self._otherwise, self._after):
            return
        self._after = after
        self.warnings, self._otherwise = tuple(dict.fromkeys(warnings)), otherwise
        self._opened &= set(self.warnings)
        self._write()

    def _toggle(self, link: str) -> None:
        self._opened ^= {self.warnings[int(link)]}
        self._write()

    def _write(self) -> None:
        style = f"color: {warning_colour(self)}; text-decoration: none"
        lines = []
        for index, warning in enumerate(self.warnings):
            short = headline(warning)
            if warning in self._opened:
                text = f"{html.escape(warning)} [less]"
            elif short == warning.rstrip("."):
                text = html.escape(warning)
            else:
                text = f"{html.escape(short)} [more]"
            lines.append(f'<div><a href="{index}" style="{style}">⚠ {text}</a></div>')
        plain = [self._after] if lines else [f"{self._otherwise} {self._after}".strip()]
        self.note.say(
            "".join(lines + [f"<div>{html.escape(each)}</div>" for each in plain if each])
        )

    def changeEvent(self, event: Any) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.warnings:
            self._write()  # links don't take their colour from the style sheet
