"""What acts on the whole experiment, always in one place: Open, Save, Undo, Redo and Report."""

from functools import partial
from pathlib import Path

from qtpy.QtWidgets import QMenu, QWidget

from napari_ddm.experiment.storage.saving import SUFFIX
from napari_ddm.experiment.storage.unsaved import earlier_experiments
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.gui.state import opening, undoing
from napari_ddm.gui.state.offers import PAGES, Offer, deferred, take
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import dialogs, fields

_BESIDE_A_REPORT = ("-figure.svg", "-figure.pdf", "-figure-numbers.csv")


class Toolbar(QWidget):
    """Stays at the top of the side panel, whatever that shows."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.open = fields.button("Open ▾", "A saved, a recent or a new experiment.", lambda: None)
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list)
        self.open.native.setMenu(self.menu)
        self.save = fields.button(
            "Save",
            "Choose a place for all samples, settings and results. From then on every change is "
            "saved there by itself.",
            self._save,
        )
        self.undo = fields.button("Undo", "", partial(undoing.move, session, False))
        self.redo = fields.button("Redo", "", partial(undoing.move, session, True))
        self.report = fields.button(
            "Report",
            "Write one web page with the figures, the statistics, every sample's verdict and a "
            "methods paragraph, and beside it the comparison as SVG and PDF.",
            self._report,
        )
        layout = fields.row(self.open, self.save, self.undo, self.redo, self.report)
        layout.setSpacing(3)
        layout.setContentsMargins(4, 0, 4, 0)
        self.setLayout(layout)
        session.samples_changed.connect(self._enable)

    def _enable(self) -> None:
        experiment = self._session.experiment
        for redo, button in ((False, self.undo), (True, self.redo)):
            title = undoing.title(self._session, redo)
            if not title and button.native.hasFocus():
                self.setFocus()  # a disabled button would pass it to napari
            button.enabled = bool(title)
            button.tooltip = fields.plain_tip(title or f"Nothing to {button.text.lower()}.")
        self.save.text = "Save" if experiment.is_untitled else "Save as"
        self.save.enabled = bool(experiment.samples)
        self.report.enabled = any(each.estimates for each in experiment.samples)

    def _list(self) -> None:
        session, menu = self._session, self.menu
        menu.clear()
        fields.add_entry(menu, "Open an experiment…", self._open)
        fields.add_entry(menu, "New experiment", self._start_anew)
        menu.addSeparator()
        for path, line in earlier_experiments().items():
            if path != session.experiment.path:
                fields.add_entry(menu, line, partial(opening.open_experiment, session, path))

    def _open(self) -> None:
        kinds = f"Experiments (*{SUFFIX});;All files (*)"
        paths = dialogs.ask_files(self, "Open an experiment", self._session.folder, kinds)
        opening.open_paths(self._session, paths[:1])

    def _start_anew(self) -> None:
        if opening.may_leave(self._session):
            opening.switch(self._session, Workspace.untitled())

    def _name(self) -> str:
        experiment = self._session.experiment
        path = None if experiment.is_untitled else experiment.path
        return path.name.removesuffix(SUFFIX) if path else ""

    def _save(self) -> None:
        save, kinds = self._session.experiment.save, {SUFFIX: "DDM experiment"}
        take(self._session, self, Offer("Save the experiment", save, kinds, "experiment"))

    def _report(self) -> None:
        session, name = self._session, self._name()
        samples, choices = session.experiment.samples, session.comparing()
        first = [session.quantity] if session.quantity else []

        def write(path: Path, overwrite: bool) -> object:
            return deferred("report", "write_experiment_report")(
                samples,
                path,
                choices,
                first,
                name=name or path.stem,
                beside=_BESIDE_A_REPORT,
                overwrite=overwrite,
            )

        offer = Offer("Write the report", write, PAGES, f"{name} report", beside=_BESIDE_A_REPORT)
        take(session, self, offer)
