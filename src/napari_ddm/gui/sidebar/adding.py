"""Adding movies: the buttons, the offers of an empty panel, and dropped files."""

from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QWidget

from napari_ddm.experiment.sources.sheets.sheet import SHEET_SUFFIXES
from napari_ddm.experiment.storage.saving import SUFFIX as EXPERIMENT_SUFFIX
from napari_ddm.export.netcdf import SUFFIX as RESULT_SUFFIX
from napari_ddm.gui.state import opening
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import dialogs, fields
from napari_ddm.importing.foreign import FOREIGN_SUFFIXES
from napari_ddm.importing.table import TABLE_SUFFIXES
from napari_ddm.movie.formats import MOVIE_SUFFIXES

_RESULTS = (RESULT_SUFFIX, *FOREIGN_SUFFIXES, *TABLE_SUFFIXES, *SHEET_SUFFIXES)
_FILTERS = ";;".join(
    f"{kind} ({' '.join('*' + suffix for suffix in dict.fromkeys(suffixes))})"
    for kind, suffixes in {
        "Movies, results and experiments": (*MOVIE_SUFFIXES, *_RESULTS, EXPERIMENT_SUFFIX),
        "Experiments": (EXPERIMENT_SUFFIX,),
        "Results, tables and sample sheets": _RESULTS,
        "All files": ("",),
    }.items()
)
_OTHERS = {
    "live": ("Camera…", "Measure while a camera runs, or a folder fills."),
    "simulate": ("Simulate…", "Make a movie whose truth is known."),
    "plan": ("Plan a recording…", "Find out what to record."),
}
_DRAGS = (QEvent.Type.DragEnter, QEvent.Type.DragMove, QEvent.Type.Drop)


class Drops(QObject):
    """Makes samples of the files and folders that are dropped on a widget."""

    def __init__(self, session: Session, widget: Any) -> None:
        super().__init__(widget)
        self._session = session
        widget.setAcceptDrops(True)
        widget.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() not in _DRAGS:
            return False
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if paths:
            event.acceptProposedAction()
            if event.type() == QEvent.Type.Drop:
                opening.open_paths(self._session, paths)
        return bool(paths)


class AddingForm(QWidget):
    """While there is no sample it also offers a simulated one, and the last experiment."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.files = fields.button(
            "Add movies…",
            "Choose one movie or many; each movie, well or burst becomes a sample. This also "
            "takes sample sheets, saved results, and other DDM programs' files.",
            lambda: self._open(dialogs.ask_files(self, "Add movies", session.folder, _FILTERS)),
        )
        self.folder = fields.button(
            "Add folder…",
            "Add all movies in a folder and its subfolders, or one movie with a file per frame.",
            lambda: self._open(dialogs.ask_folder(self, "Add a folder", session.folder)),
        )
        self.demo = fields.button(
            "Try a simulated sample",
            "Simulate swimming cells at two magnifications, and measure them.",
            self.try_demo,
        )
        self._last: Path | None = None
        self.reopen = fields.button(
            "Reopen the last experiment",
            "With all its samples and results.",
            self._reopen,
        )
        self.others = {
            key: fields.link(*words, partial(session.form_wanted.emit, key))
            for key, words in _OTHERS.items()
        }
        for offer in (self.demo, self.reopen):
            # Once hidden it would hand the keyboard on to the sample's name, all selected.
            offer.native.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        hint = fields.Note("Or drop movies, a folder or a sheet here.")
        self._offers = fields.boxed(fields.column(hint, self.demo, self.reopen))
        self.setLayout(
            fields.column(
                fields.row(self.files, self.folder), fields.row(*self.others.values()), self._offers
            )
        )
        session.samples_changed.connect(self._offer)

    def try_demo(self) -> None:
        """Simulate a sample and measure it."""
        opening.run_demo(self._session)

    def _open(self, paths: list[Path]) -> None:
        opening.open_paths(self._session, paths)

    def _reopen(self) -> None:
        # It may lie in the program's own folder, where the next file dialog should not start.
        if self._last is not None:
            opening.open_experiment(self._session, self._last)

    def _offer(self) -> None:
        self._offers.setVisible(empty := not self._session.experiment.samples)
        if empty:
            self._last = self._session.remembered.last_experiment
            self.reopen.native.setVisible(self._last is not None)
