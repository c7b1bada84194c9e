"""Warnings as a short list, each of which opens for its detail."""

import html
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import QFrame, QScrollArea

from napari_ddm.experiment.recipe import SETTINGS
from napari_ddm.gui.widgets.fields import Note
from napari_ddm.gui.widgets.glossary import DICF_FOLD, FIT_FOLD, MORE_FOLD, PART_FOLD
from napari_ddm.gui.widgets.theme import warning_colour
from napari_ddm.messages.catalogue import NOT_DETERMINED_KINDS
from napari_ddm.messages.message import Mention, worded
from napari_ddm.messages.warning import GENERAL, NamedWarning, as_named
from napari_ddm.text.phrases import listing

# The folds of the side panel, by the settings in them. The others are in plain sight.
_FOLDS = {
    PART_FOLD: ("region", "frames", "binning", "exclude", "timestamps"),
    DICF_FOLD: ("correct_brightness", "memory_gb"),
    FIT_FOLD: (
        "model",
        "cell_size",
        "motile_speed",
        "k_range",
        "tau_range",
        "depth_of_field",
        "noise",
    ),
}
# More names than this would make a headline longer than a line.
_MOST_NAMED = 3


def in_labels(text: str) -> str:
    """Return a warning with each setting as the side panel labels it."""
    return worded(text, _labelled)


def _labelled(mention: Mention) -> str | None:
    setting, value = SETTINGS.get(mention.setting), mention.value
    if setting is None or setting.form == "named":
        return None
    name = f"“{setting.label.partition(',')[0]}”"
    if isinstance(value, str):
        name = f"“{setting.label_of(value)}” under {name}"
    fold = next((title for title, names in _FOLDS.items() if mention.setting in names), None)
    return f"{name} in {MORE_FOLD} ▸ {fold}" if fold else name


class WarningList(QScrollArea):
    """It scrolls rather than grows, so that nothing around it moves."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: tuple[NamedWarning, ...] = ()
        self._opened: set[Hashable] = set()
        self._otherwise = self._after = ""
        self._labels: Mapping[str, str] = {}
        self.note = Note()
        self.note.setTextFormat(Qt.TextFormat.RichText)
        self.note.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.note.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.note.linkActivated.connect(self._toggle)
        self.setWidget(self.note)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumHeight(36)

    def list(
        self,
        warnings: Sequence[NamedWarning],
        otherwise: str = "",
        after: str = "",
        labels: Mapping[str, str] | None = None,
    ) -> None:
        """Show a line for each warning, or `otherwise` if there is none, and then `after`.

        With the parameters' `labels`, a line names those that are not determined.
        """
        self._labels = labels or {}
        if (tuple(warnings), otherwise, after) == (self.warnings, self._otherwise, self._after):
            return
        self._after = after
        self.warnings, self._otherwise = tuple(dict.fromkeys(as_named(warnings))), otherwise
        self._opened &= {each.topic for each in self.warnings}
        self._write()

    def _toggle(self, link: str) -> None:
        self._opened ^= {self.warnings[int(link)].topic}
        self._write()

    def _headline(self, warning: NamedWarning) -> str:
        named = [self._labels[name].lower() for name in warning.affects if name in self._labels]
        if warning.code in NOT_DETERMINED_KINDS and 0 < len(named) <= _MOST_NAMED:
            return f"{warning.headline} ({listing(named)})"
        return warning.headline

    def _write(self) -> None:
        lines, plain_colour = [], self.palette().windowText().color().name()
        for index, warning in enumerate(self.warnings):
            if warning.code == GENERAL.code:  # it has no headline of its own
                text = html.escape(warning)
            elif warning.topic in self._opened:
                text = f"{html.escape(in_labels(warning))} [less]"
            else:
                text = f"{html.escape(self._headline(warning))} [more]"
            is_note = warning.severity == "note"
            sign, colour = ("•", plain_colour) if is_note else ("⚠", warning_colour(self))
            style = f"color: {colour}; text-decoration: none"
            lines.append(f'<div><a href="{index}" style="{style}">{sign} {text}</a></div>')
        plain = [self._after] if lines else [f"{self._otherwise} {self._after}".strip()]
        self.note.say(
            "".join(lines + [f"<div>{html.escape(each)}</div>" for each in plain if each])
        )

    def changeEvent(self, event: Any) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self.warnings:
            self._write()  # links don't take their colour from the style sheet
