"""Draws a comparison's sketch on the screen."""

import numpy as np
from qtpy.QtGui import QColor

from napari_ddm.experiment.statistics.sketch import SMALL, Mark, Sketch
from napari_ddm.gui.widgets.plot import Plot, sign_of
from napari_ddm.gui.widgets.theme import Theme

_PIXELS_PER_POINT = 1.6
_FAINT = 0.6


def _colour(mark: Mark) -> QColor:
    colour = QColor(mark.colour)
    colour.setAlphaF(_FAINT if mark.faint else 1.0)
    return colour


def _sign(mark: Mark) -> str:
    if mark.kind == "dots":
        return "○" if mark.hollow else "•" if mark.size <= SMALL else sign_of(mark.shape)
    return mark.texts[0] if mark.kind == "text" else "┼" if mark.kind == "bars" else "—"


def paint(plot: Plot, drawn: Sketch, theme: Theme, subject: object) -> None:
    """Draw all marks, and leave their keys in the plot's."""
    limits = (drawn.x_limits, drawn.y_limits)
    is_new = plot.begin(theme, drawn.x_label, drawn.y_label, (False, False), (subject, limits))
    plot.label_ticks(drawn.x_ticks, drawn.y_ticks)
    plot.box.setAspectLocked(drawn.is_map)
    wells = [mark for mark in drawn.marks if mark.kind == "wells" and not mark.hollow]
    if wells:
        x, y = (np.concatenate([getattr(mark, axis) for mark in wells]) for axis in "xy")
        plot.discs(x, y, [mark.colour for mark in wells for _ in mark.x])
    for mark in drawn.marks:
        colour, size = _colour(mark), round(_PIXELS_PER_POINT * mark.size)
        if mark.kind == "line":
            plot.line(mark.x, mark.y, colour, max(1, size))
        elif mark.kind == "bars":
            plot.error_bars(np.array(mark.x), np.array(mark.y), np.array(mark.reach), colour)
        elif mark.kind == "text":
            plot.words(mark.x, mark.y, mark.texts, colour)
        elif mark.kind == "dots":
            plot.points(mark.x, mark.y, colour, mark.shape, size, hollow=mark.hollow)
        elif mark.hollow:
            plot.discs(mark.x, mark.y, [None] * len(mark.x), colour)
    plot.end()
    if is_new:
        plot.limit(*limits)
    for text, mark in drawn.keys.items():
        plot.explain(_sign(mark), mark.colour, text)
