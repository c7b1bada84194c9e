"""The table of samples, with the buttons that arrange them."""

import re
from collections.abc import Callable
from functools import partial

from qtpy.QtWidgets import QMenu

from napari_ddm.errors import DDMError
from napari_ddm.experiment.design import BY_CHOICE, CULTURE
from napari_ddm.export.tables import BRACKETS_MEAN
from napari_ddm.gui.results.sample_table import SampleTable
from napari_ddm.gui.results.view import View
from napari_ddm.gui.state.offers import TABLES, Offer, deferred
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import dialogs, fields


class SamplesView(View):
    """One row per sample. The side panel edits the selected rows."""

    empty = "Drop movies or a folder here. Each movie becomes a row in the table of samples."

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.table, self.count = SampleTable(session), fields.Note()
        self.everything = fields.button(
            "Select all", "To set a calibration or setting once for all.", self.table.selectAll
        )
        self.edit = fields.button(
            "Edit ▾",
            "Leave out, combine, duplicate or delete samples, or add a column.",
            lambda: None,
        )
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list)
        self.edit.native.setMenu(self.menu)
        self.arrange((self.table, 1), fields.row(self.everything, self.edit, (self.count, 1)))
        self.table.menu_wanted.connect(self.menu.popup)
        self.table.delete_wanted.connect(self._delete)
        session.samples_changed.connect(self.refresh)
        session.jobs.changed.connect(self.refresh)
        session.column_wanted.connect(self._offer_column)

    def subject(self) -> object:
        return self.session.experiment.samples or None

    def draw(self) -> None:
        experiment, selected = self.session.experiment, len(self.session.ids)
        self.table.fill()
        path = None if experiment.save_error else experiment.path
        ranged = any(p.shown_range for s in experiment.samples for p in s.estimates.values())
        where = "" if experiment.is_untitled or not path else f" Saved as {path.name}."
        key = f" {BRACKETS_MEAN}" if ranged else ""
        self.count.say(f"{selected} of {len(experiment.samples)} selected.{where}{key}")

    def offers(self) -> list[Offer]:
        if not (samples := self.table.listed()):
            return []
        return [
            Offer(
                "Export table…",
                deferred(
                    "statistics.table", "write_table", samples, choices=self.session.comparing()
                ),
                TABLES,
                "samples",
                beside=("-groups.csv",),
            ),
            Offer("Copy table", deferred("statistics.table", "table_text", samples)),
        ]

    def _list(self) -> None:
        chosen = self.session.chosen
        self.menu.clear()
        are_out = bool(chosen) and all(each.left_out for each in chosen)
        leaving = "Take back into comparisons" if are_out else "Leave out of comparisons"
        joint = len(chosen) == 1 and (len(chosen[0].inputs) > 1 or bool(chosen[0].parts))
        for text, action, possible in (
            (leaving, partial(self._leave_out, "" if are_out else BY_CHOICE), bool(chosen)),
            ("Combine into one sample (two magnifications)", self._merge, len(chosen) > 1),
            ("Split into its movies", self._split, joint),
            ("Duplicate, to try other settings", self._duplicate, len(chosen) == 1),
            ("Add a column of numbers, such as dose or time…", self._add_column, True),
            ("Add a text column, such as culture…", partial(self._add_column, False), True),
            ("Delete results", self._delete_results, any(each.results for each in chosen)),
            ("Delete samples", self._delete, bool(chosen)),
        ):
            fields.add_entry(self.menu, text, partial(self._act, action)).setEnabled(possible)

    def _act(self, action: Callable[[], None]) -> None:
        with self.session.reporting():
            action()

    def _leave_out(self, why: str) -> None:
        self.session.experiment.edit(self.session.ids, left_out=why)

    def _offer_column(self, name: str, numbers: bool = False) -> None:
        self.session.show_tab("samples")
        self.table.add_column(name, numbers)
        self.session.say(f"Fill in the column {name}: type, or paste from a spreadsheet.")

    def _merge(self) -> None:
        ids = [each.id for each in self.table.listed() if each.id in self.session.ids]
        self.session.select([self.session.experiment.merge(ids).id])

    def _split(self) -> None:
        parts = self.session.experiment.split(self.session.ids[0])
        self.session.select([each.id for each in parts])

    def _duplicate(self) -> None:
        self.session.select([self.session.experiment.duplicate(self.session.ids[0]).id])

    def _add_column(self, numbers: bool = True) -> None:
        question = (
            "Name and unit of the number to plot against, such as Time (min):"
            if numbers
            else "Name of the column, such as culture or drug:"
        )
        if name := re.sub(r"\s+", " ", dialogs.ask_text(self, "Add a column", question)):
            if name.lower() in map(str.lower, self.table.headings):
                raise DDMError(f"There is a column called {name} already. Choose another name.")
            is_culture = name.lower() == CULTURE
            self._offer_column(CULTURE if is_culture else name, numbers and not is_culture)

    def _named(self) -> str:
        chosen = self.session.chosen
        return chosen[0].name if len(chosen) == 1 else f"these {len(chosen)} samples"

    def _delete_results(self) -> None:
        if dialogs.confirm(self, f"Delete the results of {self._named()}? The movies stay."):
            self.session.experiment.delete_results(self.session.ids)

    def _delete(self) -> None:
        session = self.session
        question = f"Delete {self._named()} with all results? The movies' files stay."
        if any(each.results for each in session.chosen) and not dialogs.confirm(self, question):
            return
        session.experiment.remove(session.ids)
        session.thinned.emit()
