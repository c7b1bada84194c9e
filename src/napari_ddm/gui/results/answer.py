"""The answer: the verdict and the main numbers, beside the speeds and the fitted curves."""

import html
from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QBoxLayout

from napari_ddm.answer import MainNumber
from napari_ddm.experiment.second_witness import is_due
from napari_ddm.fitting.grade import Grade
from napari_ddm.fitting.result import FitResult
from napari_ddm.gui.results.exporting import Shown
from napari_ddm.gui.results.overlay import Overlay
from napari_ddm.gui.results.twin import Twin
from napari_ddm.gui.results.view import ResultView
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.viewer.cells import IGNORED, STILL
from napari_ddm.gui.widgets import fields, glossary
from napari_ddm.gui.widgets.plot import Plot, key_text, keys_of
from napari_ddm.gui.widgets.warnings import in_labels
from napari_ddm.measurement import Measurement
from napari_ddm.models.catalogue import MODELS
from napari_ddm.plots.fit import evidence, speeds
from napari_ddm.plots.sketch import Sketch
from napari_ddm.plots.tracks import tracked_speeds

_SIGNS = {Grade.GOOD: "✓", Grade.CAUTION: "⚠", Grade.UNUSABLE: "✕"}
_NUMBERS_WIDTH, _ROOMY = 240, 850
_LINKS = {
    "fit": ("All values", "Every value with its range, the residuals, assumptions and warnings."),
    "dicf": ("g(k, τ)", glossary.DICF),
    "jackknife": ("Jackknife", "How far each value moves when a part of the data is left out."),
    "scan": ("Scans", "Follow the motion over time, across the picture, or by direction."),
}
_ON_THE_MOVIE = (
    'On the movie: motile from <font color="#9C4DCC">slow</font> to <font color="#D9A400">fast'
    f'</font>, <font color="{STILL}">○</font> still, <font color="{IGNORED}">✕</font> ignored.'
)
_ANY_BAR = "Click a bar to see its cells."
_ONE_BAR = "The movie shows only the cells of one bar. Click it again for all."
_PLAY, _STOP = "▶ Play beside a simulation", "■ Stop"


def _rich(role: str = "") -> fields.Note:
    note = fields.Note(role=role)
    note.setTextFormat(Qt.TextFormat.RichText)
    note.setAlignment(Qt.AlignmentFlag.AlignTop)
    return note


class AnswerView(ResultView):
    """What a sample was measured for. All else is a click away."""

    empty = "press Measure to see its result here."

    def __init__(self, session: Session, layers: LayerList) -> None:
        super().__init__(session)
        self.verdict, self.why = fields.Note(role="verdict"), fields.Note()
        self.verdict.setWordWrap(False)
        self.numbers, self.lacking, self.tracking = _rich(), fields.Note(), _rich()
        self.numbers.setToolTip(fields.plain_tip(glossary.ERRORS))
        self.speeds, self.isf = Plot(self.canvas, 0, 0), Plot(self.canvas, 0, 1)
        self.canvas.setMinimumHeight(90)
        self.key.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.title.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.twin = Twin(session, layers, self._offer_twin)
        self.play = fields.button(
            _PLAY,
            "Simulate cells that move as fitted, at this movie's scale and rate, and play both.",
            self.twin.toggle,
        )
        self.overlay = Overlay(session, layers, self.refresh)
        self.cells = fields.link(
            "", "Lay the tracks, or trails of what moves, on the movie.", self.overlay.toggle
        )
        self.speeds.on_pointer(self._pick_bar, hover=False)
        self.links = {
            key: fields.link(*words, partial(self._follow, key)) for key, words in _LINKS.items()
        }
        self.plan = fields.link(
            "Plan a recording",
            "Find out what to record for what is missing.",
            partial(session.form_wanted.emit, "plan"),
        )
        self._middle = fields.row(self.numbers, (fields.column((self.canvas, 1), self.key), 1))
        self.arrange(
            fields.row(self.verdict, (self.title, 1)),
            self.notice,
            self.why,
            (self._middle, 1),
            self.lacking,
            self.tracking,
            fields.row(*self.links.values(), self.plan, None, self.cells, self.play),
        )
        self._drawn: object = None
        self._is_narrow = False

    def shown(self) -> Shown | None:
        sample = self.session.sample
        if sample is None or not (sample.fit and sample.fit.loaded):
            return None
        return Shown(sample, sample.fit, sample.fit.value)

    def plot_options(self) -> dict[str, Any]:
        return {"which": "speeds" if speeds(self.subject(), self.session.theme) else "isf"}

    def _follow(self, key: str) -> None:
        self.session.show_tab(key)
        if key == "scan":
            self.session.form_wanted.emit(key)

    def _offer_twin(self) -> None:
        self.play.text = _STOP if self.twin.is_on else _PLAY

    def draw(self) -> None:
        shown, theme = self.announce(), self.session.theme
        fit, found = shown.value, Measurement.of(shown.value)
        answer = found.answer
        stale = bool(shown.sample.outdated(shown.stored) or self.session.mistake)
        coming = not stale and shown.sample.is_provisional
        colour = theme.of_grade(answer.grade)
        headline = f"{_SIGNS[answer.grade]} {answer.headline}"
        if stale:
            headline, colour = "Measure again", theme.warning
        elif coming and self._awaits_tracks(shown):
            headline, colour = f"{headline}, by DDM; any tracks are still to come", theme.text
        elif coming and answer.grade is Grade.GOOD:
            headline, colour = "Good so far; other assumptions are still to be tried", theme.text
        self.verdict.say(headline)
        self.verdict.setStyleSheet(f"color: {colour}")
        self.why.say("" if stale else in_labels(answer.why))
        self.lacking.say("" if stale else str(answer.lacking))
        self.plan.native.setVisible(bool(answer.lacking) or answer.grade is Grade.UNUSABLE)
        self._show_numbers([self._tile(each, fit.truth, stale) for each in answer.numbers])
        notes = sum(each.severity == "note" and not each.affects for each in found.warnings)
        self.links["fit"].text = _LINKS["fit"][0]
        if notes:
            self.links["fit"].text += ", 1 note" if notes == 1 else f", {notes} notes"
        movie = self.session.movie
        self.play.native.setVisible(
            bool(answer.numbers and movie and movie.has_movie and not stale)
        )
        has_bars = fit.tracks is not None and "speed" in fit.tracks.numbers
        self._show_cells("" if stale else found.tracking, has_bars)
        if self._drawn != (drawn := (fit, theme.text, self.overlay.bar)):
            self._drawn = drawn
            self._draw_plots(fit, answer.grade)

    def _awaits_tracks(self, shown: Shown) -> bool:
        recipe = shown.sample.recipe
        model = MODELS.get(recipe.model_name)
        return model is not None and is_due(shown.sample, shown.value, model)

    def _show_cells(self, tracking: str, has_bars: bool) -> None:
        overlay, said = self.overlay, [html.escape(tracking)]
        overlay.show()
        self.cells.text = f"{'Hide' if overlay.is_wanted else 'Show'} {overlay.kind}"
        self.cells.native.setVisible(bool(overlay.kind))
        if overlay.kind == "tracks" and overlay.is_wanted:
            keys = [_ON_THE_MOVIE, _ANY_BAR] if has_bars else [_ON_THE_MOVIE]
            said += keys if overlay.bar is None else [_ONE_BAR]
        self.tracking.say(" ".join(said) if tracking else "")

    def _pick_bar(self, speed: float, _: float) -> None:
        """Show a bar's cells on the movie, and at the next click all again."""
        if self.overlay.kind == "tracks" and (histogram := self.speeds.sketch.marks[:1]):
            bar = int(np.searchsorted(histogram[0].x, speed)) - 1
            is_filled = 0 <= bar < len(histogram[0].y) and histogram[0].y[bar] > 0
            self.overlay.pick(bar if is_filled and bar != self.overlay.bar else None)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if self._is_narrow != (self.width() < _ROOMY):
            self.refresh()

    def _show_numbers(self, tiles: list[str]) -> None:
        """Beside the plots, or above them where that would leave those too little room."""
        self._is_narrow = narrow = self.width() < _ROOMY
        ways = QBoxLayout.Direction
        self._middle.setDirection(ways.TopToBottom if narrow else ways.LeftToRight)
        self.numbers.setMinimumWidth(40 if narrow else _NUMBERS_WIDTH)
        self.numbers.setMaximumWidth(self.maximumWidth() if narrow else _NUMBERS_WIDTH)
        cells = [
            f'<td style="padding-right: {22 if narrow else 0}px">{each}</td>' for each in tiles
        ]
        rows = "".join(cells) if narrow else "</tr><tr>".join(cells)
        self.numbers.say(rows and f"<table><tr>{rows}</tr></table>")

    def _tile(self, number: MainNumber, truth: dict[str, float], stale: bool) -> str:
        theme, p = self.session.theme, number.estimate
        colour = theme.text if number.grade is Grade.GOOD else theme.of_grade(number.grade)
        is_struck = stale or number.grade is Grade.UNUSABLE
        struck = "text-decoration: line-through;" if is_struck else ""
        value, plus, error = str(p).partition(" ± ")
        bound, _, value = value.rpartition(" ")
        label = p.label if number.grade is Grade.GOOD else f"{_SIGNS[number.grade]} {p.label}"
        if number.name in truth:
            label += f" (truly {truth[number.name] * (100 if p.unit == '%' else 1):.3g})"
        rest = html.escape(f"{plus}{error} {p.unit}")
        asides = (f'<div style="font-size: 11px">{html.escape(x)}</div>' for x in number.asides)
        return (
            f"<div>{html.escape(label)}</div>"
            f'<div style="color: {colour}; font-size: 15px; {struck}">{bound} '
            f'<b style="font-size: 26px">{value}</b>{rest}</div>{"".join(asides)}'
        )

    def _draw_plots(self, fit: FitResult, grade: Grade) -> None:
        theme = self.session.theme
        histogram = None if grade is Grade.UNUSABLE else speeds(fit, theme)
        if histogram and fit.tracks is not None:
            histogram = tracked_speeds(fit.tracks, theme, self.overlay.bar)
        self.speeds.item.setVisible(histogram is not None)
        self.speeds.item.setMaximumWidth(10**6 if histogram else 0)
        self.speeds.paint(histogram or Sketch(), theme, fit)
        self.isf.paint(curves := evidence(fit, theme), theme, fit)
        self.canvas.setVisible(bool(fit.curves or fit.tracks))
        self.explain(key_text(f"{histogram.title}.") if histogram else "", *keys_of(curves))
