"""One quantity for all samples, by group or against a number."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtWidgets import QSplitter

from napari_ddm.experiment.design import START
from napari_ddm.experiment.sample import stamped
from napari_ddm.experiment.statistics.groups import (
    NO_GROUP,
    DotPlot,
    dot_plot,
    group_names,
    variables,
)
from napari_ddm.experiment.statistics.table import quantities
from napari_ddm.gui.results.exporting import FIGURES, NUMBERS, Offer, deferred, take
from napari_ddm.gui.results.view import View
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.plot import Plot
from napari_ddm.gui.widgets.table import Table
from napari_ddm.text.phrases import with_interval

_HEADINGS = {
    "Mean": "Over the samples of the group, or the difference between two such means.",
    "95% interval": "The confidence interval, from the scatter between samples.",
    "Samples": "How many have a value. Those that are undetermined or out of date are left out.",
}
_MEAN_WIDTH = 0.16


def _number(value: float, low: float, high: float) -> tuple[str, str]:
    """Return a mean and its interval, to the digits that the interval supports."""
    if not math.isfinite(value):
        return "", ""
    mean, interval = with_interval(value, low, high)
    return mean, interval or "too few samples"


class GroupsView(View):
    """A dot for each sample. Clicking one selects its sample."""

    empty = "Once samples are measured, any quantity is plotted here by group, or against time."

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.plot, self.table, self.caption = Plot(self.canvas, 0, 0), Table(True), fields.Note()
        self.table.set_headings(_HEADINGS)
        self._choices: dict[str, list[tuple[str, str]]] = {"y": [], "x": [], "reference": []}
        self.quantity = fields.choice_field(
            "", "The quantity to plot.", lambda _: self._choices["y"]
        )
        self.against = fields.choice_field(
            "",
            "To plot against time or concentration, add a column of numbers on the Samples tab.",
            lambda _: self._choices["x"],
        )
        self.reference = fields.choice_field(
            "", "The group that the others are compared with.", lambda _: self._choices["reference"]
        )
        self.export = fields.button(
            "Export figure…",
            "Write this plot at a journal's size, with its numbers beside it.",
            lambda: take(session, self, self.offers()[0]),
            main=True,
        )
        splitter = QSplitter()
        splitter.addWidget(self.canvas)
        splitter.addWidget(
            fields.boxed(fields.column((self.table, 1), (fields.scrolling(self.caption), 1)))
        )
        splitter.setSizes([430, 570])
        splitter.setChildrenCollapsible(False)
        top = fields.row((self.quantity, 1), (self.against, 1), (self.reference, 1), self.export)
        self.arrange(top, (splitter, 1), self.key)
        self._drawn: DotPlot | None = None
        self._picked: list[Any] = []
        for field in (self.quantity, self.against, self.reference):
            field.changed.connect(partial(self._pick, field))
        session.samples_changed.connect(self.refresh)
        session.switched.connect(self._forget)
        self.plot.on_pointer(self._click, hover=False)

    def _pick(self, field: Any, _: object) -> None:
        """Keep what the user chooses. Until then, each list follows its first entry."""
        self._picked.append(field)
        self.refresh()

    def _forget(self) -> None:
        """Another experiment has its own control, even if its groups have the same names."""
        self._picked, self._choices = [], {}
        self.refresh()

    def subject(self) -> object:
        return quantities(self.session.experiment.samples) or None

    def _list(self) -> None:
        samples = self.session.experiment.samples
        groups = [name for name in group_names(samples) if name != NO_GROUP]
        wanted = {
            "y": [(heading, name) for name, heading in quantities(samples).items()],
            "x": [("by group", ""), *((f"against {name}", name) for name in variables(samples))],
            "reference": [(f"versus {name}", name) for name in groups],
        }
        if any("burst" in movie.place for each in samples for movie in each.inputs):
            wanted["x"].sort(key=lambda choice: choice[1] != START)
        for key, field in zip(wanted, (self.quantity, self.against, self.reference), strict=True):
            if wanted[key] != self._choices.get(key):
                self._choices[key] = wanted[key]
                fields.refill(
                    field,
                    field.value
                    if any(x is field for x in self._picked)
                    else next(iter(wanted[key]), ("", ""))[1],
                )
        self.reference.native.setVisible(len(groups) > 1)

    def _chosen(self) -> tuple[str, str | None, str | None]:
        self._list()
        return self.quantity.value, self.against.value or None, self.reference.value or None

    def dots(self) -> DotPlot:
        """Return what the choices on the tab ask for."""
        return dot_plot(self.session.experiment.samples, *self._chosen())

    def offers(self) -> list[Offer]:
        if self.subject() is None:
            return []
        samples, choices = self.session.experiment.samples, self._chosen()

        def write(path: Path, overwrite: bool) -> object:
            plot = dot_plot(stamped(samples), *choices)
            return deferred("statistics.figure", "write_dot_plot")(plot, path, overwrite=overwrite)

        return [
            Offer(
                "Export this plot…",
                write,
                FIGURES,
                f"{self.quantity.value} comparison",
                beside=NUMBERS,
            )
        ]

    def draw(self) -> None:
        self._drawn = dots = self.dots()
        plot, theme = self.plot, self.session.theme
        names = list(dict.fromkeys(each.name for each in dots.groups))
        subject = (self.session.experiment, names, len(dots.points))
        plot.begin(theme, dots.against or "", dots.label, (False, False), subject)
        plot.categories(None if dots.against else names)
        for index, name in enumerate(names):
            colour = theme.colour(index)
            groups = [each for each in dots.groups if each.name == name and each.count]
            x, mean, high = (
                np.array([getattr(g, n) for g in groups]) for n in ("x", "mean", "high")
            )
            if dots.against:
                plot.line(x, mean, colour, name=name)
            elif groups:
                x = x + _MEAN_WIDTH
                plot.line(
                    [x[0] - _MEAN_WIDTH / 2, x[0] + _MEAN_WIDTH / 2], [mean[0]] * 2, colour, 3
                )
            plot.error_bars(x, mean, high - mean, colour)
            if dots.shows_errors:
                rows = [(p.x, p.value, p.error) for p in dots.points if p.group == name]
                at, value, error = np.reshape(rows, (-1, 3)).T
                plot.error_bars(at, value, error, colour)
            for warned, draw in ((False, plot.points), (True, plot.rings)):
                own = [p for p in dots.points if p.group == name and p.warned == warned]
                draw([p.x for p in own], [p.value for p in own], colour, size=9)
        plot.end()
        chosen = [p for p in dots.points if (p.sample_id,) == self.session.ids]
        if chosen:
            plot.explain("", theme.text, f"Selected: {chosen[0].name}, {chosen[0].value:.4g}")
        self.explain(*plot.keys, "" if chosen else "Click a dot to select its sample.")
        self.caption.say(replace(dots, differences=()).caption)
        self._tabulate(dots)

    def _tabulate(self, dots: DotPlot) -> None:
        def at(x: float) -> str:
            return f" at {x:g}" if dots.against else ""

        rows: list[tuple[Any, ...]] = [
            (
                each.name + at(each.x),
                *_number(each.mean, each.low, each.high),
                f"{each.count}" + (f", {each.left_out} left out" if each.left_out else ""),
            )
            for each in dots.groups
        ]
        rows += [
            (f"{x.group} − {x.reference}{at(x.x)}", *_number(x.value, x.low, x.high), "")
            for x in dots.differences
        ]
        self.table.setRowCount(len(rows))
        for row, (label, *texts) in enumerate(rows):
            self.table.label(row, label, label)
            for column, text in enumerate(texts):
                self.table.put(row, column, text)

    def _click(self, x: float, y: float) -> None:
        if self._drawn and (points := self._drawn.points):
            wide, high = self.plot.box.viewPixelSize()
            closest = min(points, key=lambda p: math.hypot((p.x - x) / wide, (p.value - y) / high))
            self.session.select([closest.sample_id])
