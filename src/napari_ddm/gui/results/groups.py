"""One quantity for all samples, by one or two columns, with its tests."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QSplitter

from napari_ddm.estimate import METHOD_LABELS, TRACKS
from napari_ddm.experiment.design import CULTURE
from napari_ddm.experiment.sample import Sample, stamped
from napari_ddm.experiment.statistics.conditions import NO_GROUP, Conditions
from napari_ddm.experiment.statistics.cultures import separate_cultures
from napari_ddm.experiment.statistics.groups import dot_plot
from napari_ddm.experiment.statistics.plate import has_plate, plate_sketch
from napari_ddm.experiment.statistics.plot import DotPlot
from napari_ddm.experiment.statistics.sketch import sketch
from napari_ddm.experiment.statistics.table import quantities, statistics_tables
from napari_ddm.gui.results.styling import StyleDialog
from napari_ddm.gui.results.view import View
from napari_ddm.gui.state.offers import NUMBERS, SCRIPTS, Offer, deferred, take
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.plot import Plot, key_text, keys_of
from napari_ddm.gui.widgets.table import Table
from napari_ddm.text.phrases import and_more

# No column can have this name, since headings are stripped.
PLATE = " plate"
_FOR_A_PAPER = {".svg": "SVG", ".pdf": "PDF", ".png": "PNG"}
_HEADINGS = {
    "Mean": "Over the cultures of the group, or the difference between two such means.",
    "n": "How many cultures have a value, or how many pairs.",
    "p": "Two-sided, and corrected for the number of comparisons by Holm's method.",
    "95% interval": "The confidence interval, from the scatter between cultures.",
}
_MOST_KEYS = 12


class GroupsView(View):
    """Clicking a dot or a well selects its sample."""

    empty = "Once samples are measured, they are compared here: by group, dose, time or well."

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.plot, self.table = Plot(self.canvas, 0, 0), Table(True, uncut=3)
        self.findings, self.caption = fields.Note(role="title"), fields.Note()
        self.cautions = fields.Note(role="warning")
        self.table.set_headings(_HEADINGS)
        self._lists: dict[str, list[tuple[str, str]]] = {}
        self.quantity = self._choice("quantity", "The quantity to plot.")
        self.against = self._choice(
            "by", "What lies along the axis. Add columns, such as a dose, on the Samples tab."
        )
        self.second = self._choice("second", "A second column, whose values get a colour each.")
        self.reference = self._choice("reference", "The control that the others are compared with.")
        self.method = self._choice(
            "method", "Measure all samples alike, by DDM or by their tracks."
        )
        self.paired = fields.tick_field(
            "Pair by day or culture", "Where both groups have the same days or cultures.", True
        )
        self.paired.changed.connect(partial(self._pick, "paired"))
        self.styling = fields.button(
            "Style…", "The order, colours and axis limits.", self._restyle_figure
        )
        self.export = fields.button(
            "Export figure…",
            "Write this plot at a journal's size, with its legend, and its numbers beside it.",
            lambda: take(session, self, self.offers()[0]),
            main=True,
        )
        self.question = fields.Note(role="warning")
        self.as_named = fields.button(
            "As named", "Take the cultures from the names.", lambda: self._set_cultures(named=True)
        )
        self.separate = fields.button(
            "All separate", "Each movie or well is of a culture of its own.", self._set_cultures
        )
        self.by_hand = fields.button(
            "Type them", "Fill in the column culture.", partial(session.column_wanted.emit, CULTURE)
        )
        self._asking = fields.boxed(
            fields.row((self.question, 1), self.as_named, self.separate, self.by_hand)
        )
        words = (self.findings, self.cautions, self.caption, self.paired, self.table)
        splitter = QSplitter()
        splitter.addWidget(fields.boxed(fields.column((self.canvas, 1), self.key)))
        splitter.addWidget(fields.scrolling(*words))
        splitter.setSizes([550, 450])
        splitter.setChildrenCollapsible(False)
        choices = (self.quantity, self.against, self.second, self.reference, self.method)
        top = fields.row(*((each, 1) for each in choices), self.styling, self.export)
        self.arrange(top, self._asking, (splitter, 1))
        self._dots: DotPlot | None = None
        self._as_plate = False
        self._made_from: object = None
        self._painted: object = None
        self._keys: list[str] = []
        session.samples_changed.connect(self.refresh)
        session.switched.connect(partial(self._pick, "by", ""))
        self.plot.on_pointer(self._click, hover=False)

    def _choice(self, key: str, tip: str) -> Any:
        field = fields.choice_field("", tip, lambda _: self._lists.get(key, []))
        field.changed.connect(partial(self._pick, key))
        return field

    def _pick(self, key: str, value: Any) -> None:
        """Keep what the user chooses. Until then, each list follows its first entry."""
        session = self.session
        if key == "reference":
            style = session.experiment.style.led_by([value])
            session.experiment.restyle(style, f"make {value} the control")
        elif key == "quantity":
            session.quantity = value
        elif key == "method":
            session.choices = replace(session.choices, method=value or None)
        elif key == "paired":
            session.choices = replace(session.choices, paired=value)
        else:
            self._as_plate = value == PLATE if key == "by" else self._as_plate
            column: dict[str, Any] = {key: None if value == PLATE else value or None}
            session.choices = replace(session.choices, **column)
        self.refresh()

    def subject(self) -> object:
        return quantities(self.session.experiment.samples) or None

    def dots(self) -> DotPlot:
        """Return what the choices on the tab ask for."""
        session, samples = self.session, self.session.experiment.samples
        known, choices = quantities(samples), session.comparing()
        quantity = session.quantity if session.quantity in known else next(iter(known))
        if self._dots is None or self._made_from != (samples, quantity, choices):
            self._dots = dot_plot(samples, quantity, choices)
            self._made_from = samples, quantity, choices
        return self._dots

    def _list(self, dots: DotPlot) -> None:
        samples = self.session.experiment.samples
        known, second = Conditions(samples), self.session.comparing().second
        columns = dict.fromkeys([*known.offered, dots.by, *filter(None, [second])])
        controls = [name for name in dots.compared if name != NO_GROUP]
        along = [(f"{'against' if n in known.numbers else 'by'} {n}", n) for n in columns]
        if has_plate(samples):
            along.append(("as a plate", PLATE))
        wanted = {
            "quantity": [(heading, name) for name, heading in quantities(samples).items()],
            "by": along,
            "second": [
                ("no second factor", ""),
                *((f"and {n}", n) for n in columns if n != dots.by),
            ],
            "reference": [(f"versus {name}", name) for name in controls],
            "method": [
                ("by the better method", ""),
                *((f"all by {x}", n) for n, x in METHOD_LABELS.items()),
            ],
        }
        self._as_plate &= has_plate(samples)
        shown = (
            dots.quantity,
            PLATE if self._as_plate else dots.by,
            second or "",
            dots.compared[0],
            self.session.choices.method or "",
        )
        choosers = (self.quantity, self.against, self.second, self.reference, self.method)
        for key, field, value in zip(wanted, choosers, shown, strict=True):
            if (wanted[key], value) != (self._lists.get(key), field.value):
                self._lists[key] = wanted[key]
                fields.refill(field, value)
        self.second.native.setVisible(len(columns) > 1 and not self._as_plate)
        self.reference.native.setVisible(len(controls) > 1 and not self._as_plate)
        is_tracked = any(p.by(TRACKS) for each in samples for p in each.estimates.values())
        self.method.native.setVisible(
            bool(is_tracked or self.session.choices.method) and not self._as_plate
        )
        self.styling.native.setVisible(not self._as_plate)
        is_paired = self.session.choices.paired
        with self.paired.changed.blocked():
            self.paired.value = is_paired
        self.paired.native.setVisible(not is_paired or any(x.paired_by for x in dots.differences))

    def offers(self) -> list[Offer]:
        if self.subject() is None:
            return []
        samples, choices = self.session.experiment.samples, self.session.comparing()
        quantity, as_plate = self.dots().quantity, self._as_plate

        def write(path: Path, overwrite: bool) -> object:
            plot = dot_plot(now := stamped(samples), quantity, choices)
            if as_plate:
                return deferred("statistics.figure", "write_plate")(
                    now, plot, path, overwrite=overwrite
                )
            draw = deferred("statistics.figure", "write_dot_plot")
            return draw(plot, path, choices.style, overwrite=overwrite)

        stem = f"{quantity} {'plate' if as_plate else 'comparison'}"
        script = partial(deferred, "statistics.script")
        shown = (self.session.experiment, quantity, choices)
        return [
            Offer("Export this plot…", write, _FOR_A_PAPER, stem, beside=NUMBERS),
            Offer("Copy Python script", script("comparison_script", *shown)),
            Offer("Save Python script…", script("write_comparison_script", *shown), SCRIPTS, stem),
        ]

    def draw(self) -> None:
        dots, theme = self.dots(), self.session.theme
        self._list(dots)
        # Another selection changes only the legend, and hundreds of samples are slow to draw.
        if self._painted != (wanted := (self._made_from, theme, self._as_plate)):
            self._paint(dots)
            self._painted = wanted
        selected = [p for p in dots.points if (p.sample_id,) == self.session.ids][:1]
        self.explain(
            *self._keys, *(key_text(f"Selected: {p.name}, {p.value:.4g}") for p in selected)
        )

    def _paint(self, dots: DotPlot) -> None:
        theme, experiment = self.session.theme, self.session.experiment
        if self._as_plate:
            drawn = plate_sketch(experiment.samples, dots.quantity, dots.label, theme.text)
        else:
            drawn = sketch(dots, experiment.style, theme.series, theme.text)
        subject = (experiment, dots.categories, dots.series, len(dots.points), self._as_plate)
        self.plot.paint(drawn, theme, subject)
        keys = keys_of(drawn)
        self._keys = keys if len(keys) <= _MOST_KEYS else keys[len(dots.series) :]
        self._ask(dots)
        self.findings.say("\n".join(dots.findings))
        self.cautions.say(" ".join(dots.cautions[bool(dots.unsorted) :]))
        self.caption.say(" ".join(filter(None, [dots.method, dots.omissions, *dots.notes])))
        self._tabulate(dots)

    def _ask(self, dots: DotPlot) -> None:
        self._asking.setVisible(bool(dots.unsorted))
        self.as_named.native.setVisible(bool(dots.suggested))
        named = and_more([*dict.fromkeys(dots.suggested.values())], 3)
        hint = f" The names suggest the cultures {named}." if named else ""
        if groups := and_more([*dict.fromkeys(dots.regrouped.values())], 3):
            hint = f" The groups look like cultures of {groups}."
        self.question.say(f"Are some movies of the same culture? They must count once.{hint}")

    def _set_cultures(self, named: bool = False) -> None:
        experiment, dots = self.session.experiment, self.dots()
        given = dots.suggested if named else separate_cultures(experiment.samples)
        groups = dots.regrouped if named else {}

        def sort(sample: Sample) -> Sample:
            factors = sample.factors | {CULTURE: given[sample.id]}
            return replace(sample, factors=factors, group=groups.get(sample.id, sample.group))

        experiment.update(given, sort)

    def _restyle_figure(self) -> None:
        experiment = self.session.experiment
        dialog = StyleDialog(self, self.dots(), experiment.style, self.session.theme)
        if dialog.exec():
            experiment.restyle(dialog.chosen, "set the figure's style")
        dialog.deleteLater()

    def _tabulate(self, dots: DotPlot) -> None:
        means, *tests = (table[1:] for table in statistics_tables(dots))
        rows = [
            (name, test, value, count, p, interval)
            for name, value, interval, count, p, test in (tests[0] if tests else ())
        ]
        for name, mean, interval, count, movies, left in means:
            rows.append((name, f"Movies: {movies}. Left out: {left}.", mean, count, "", interval))
        with self.table.writing():
            self.table.setRowCount(len(rows))
            for row, (label, tip, *texts) in enumerate(rows):
                self.table.label(row, label, label)
                for column, text in enumerate(texts):
                    self.table.put(row, column, text, tip)
        self.table.setFixedHeight(self.table.full_height() + self.table.scroll_height())

    def _click(self, x: float, y: float) -> None:
        if places := self.plot.sketch.places:
            wide, high = self.plot.box.viewPixelSize()

            def distance(key: str) -> float:
                return math.hypot((places[key][0] - x) / wide, (places[key][1] - y) / high)

            self.session.select([min(places, key=distance)])
