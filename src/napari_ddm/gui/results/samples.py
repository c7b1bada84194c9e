"""The table of samples, with the buttons that arrange them."""

import re
from collections.abc import Callable
from functools import partial

from qtpy.QtWidgets import QMenu

from napari_ddm.errors import DDMError
from napari_ddm.experiment.design import CULTURE
from napari_ddm.gui.results.exporting import TABLES, Offer, deferred, saving_offer, take
from napari_ddm.gui.results.sample_table import SampleTable
from napari_ddm.gui.results.view import View
from napari_ddm.gui.state import undoing
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import dialogs, fields


class SamplesView(View):
    """One row per sample. The side panel edits the selected rows."""

    empty = "Drop movies or a folder here. Each movie becomes a row in the table of samples."

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.table, self.count = SampleTable(session), fields.Note()
        self.count.setWordWrap(False)
        self.everything = fields.button(
            "Select all", "To set a calibration or setting once for all.", self.table.selectAll
        )
        self.edit = fields.button(
            "Edit ▾", "Combine, duplicate or delete the selected samples.", lambda: None
        )
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list)
        self.edit.native.setMenu(self.menu)
        self.save = fields.button(
            "Save experiment…",
            "Save all samples, settings and results. From then on every change is saved by itself.",
            lambda: take(session, self, saving_offer(session)),
        )
        self.arrange(
            (self.table, 1), fields.row(self.everything, self.edit, (self.count, 1), self.save)
        )
        self.table.menu_wanted.connect(self.menu.popup)
        self.table.delete_wanted.connect(self._delete)
        session.samples_changed.connect(self.refresh)
        session.jobs.changed.connect(self.refresh)

    def subject(self) -> object:
        return self.session.experiment.samples or None

    def draw(self) -> None:
        experiment, selected = self.session.experiment, len(self.session.ids)
        self.table.fill()
        path = None if experiment.save_error else experiment.path
        self.save.native.setVisible(experiment.is_untitled)
        where = "" if experiment.is_untitled or not path else f" Saved as {path.name}."
        self.count.say(f"{selected} of {len(experiment.samples)} selected.{where}")

    def offers(self) -> list[Offer]:
        if not (samples := self.table.listed()):
            return []
        return [
            Offer(
                "Export table…",
                deferred("statistics.table", "write_table", samples),
                TABLES,
                "samples",
                beside="-groups.csv",
            ),
            Offer("Copy table", deferred("statistics.table", "table_text", samples)),
        ]

    def _list(self) -> None:
        chosen = self.session.chosen
        self.menu.clear()
        for redo in (False, True):
            if title := undoing.title(self.session, redo):
                fields.add_entry(self.menu, title, partial(undoing.move, self.session, redo))
        self.menu.addSeparator()
        joint = len(chosen) == 1 and (len(chosen[0].inputs) > 1 or bool(chosen[0].parts))
        for text, action, possible in (
            ("Combine into one sample (two magnifications)", self._merge, len(chosen) > 1),
            ("Split into its movies", self._split, joint),
            ("Duplicate, to try other settings", self._duplicate, len(chosen) == 1),
            ("Add a column of numbers, such as time…", self._add_column, True),
            ("Add a text column, such as culture…", partial(self._add_column, False), True),
            ("Delete results", self._delete_results, any(each.results for each in chosen)),
            ("Delete samples", self._delete, bool(chosen)),
        ):
            fields.add_entry(self.menu, text, partial(self._act, action)).setEnabled(possible)

    def _act(self, action: Callable[[], None]) -> None:
        with self.session.reporting():
            action()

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
            self.table.add_column(CULTURE if name.lower() == CULTURE else name, numbers)
            what = "number" if numbers else "word"
            self.session.say(f"Type each sample's {what} under {name}, or paste them.")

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
