"""Keeps an experiment's file up to date, so that neither a quit nor a kill loses a result."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import new_id
from napari_ddm.experiment.measuring import explain
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.storage.remembered import Remembered, home
from napari_ddm.experiment.storage.saving import SUFFIX, Store
from napari_ddm.export.atomic import prepare_folder


def unsaved_folder() -> Path:
    """Return where experiments are kept until the user saves them elsewhere."""
    return home() / "unsaved"


def untitled_store() -> Store:
    """Return the store for a new experiment. Nothing is written until that has a result."""
    name = f"Untitled {datetime.now():%Y-%m-%d %H.%M} {new_id()[:4]}{SUFFIX}"
    return Store(unsaved_folder() / name)


class Autosave:
    """Saves the samples that `current` gives. A failure goes to `error` and `report`."""

    def __init__(self, current: Callable[[], Sequence[Sample]], report: Callable[[], None]) -> None:
        self.store: Store | None = None
        self.error = ""
        self._current, self._report = current, report
        self._writing, self._state = threading.RLock(), threading.Lock()
        self._remembered, self._unsaved = Remembered(), unsaved_folder().resolve()
        # How many changes there have been, and how many of them the last write has seen.
        self._changes = self._written = 0
        self._thread: threading.Thread | None = None
        self._announced: Store | None = None

    @property
    def is_untitled(self) -> bool:
        """Whether the user has yet to choose a place."""
        return self.store is None or self.store.path.parent == self._unsaved

    def move_to(self, store: Store) -> None:
        """Save there now and from now on; a failure raises, and leaves things as they were."""
        with self._writing:
            changes = self._changes
            store.write(self._current)
            if self.store is not None and self.is_untitled:
                self.store.discard()
            self.store, self.error, self._written = store, "", changes
            self.announce()

    def announce(self) -> None:
        """Make it the experiment that the next session offers to reopen."""
        if self.store is not None and self._announced is not self.store:
            self._announced = self.store
            self._remembered.note_experiment(self.store.path)

    def prepare(self, sample: Sample) -> None:
        """Write the results of `sample` ahead, so that they are on disk before they are shown."""
        with self._writing, suppress(DDMError):  # `now` meets the same failure, and reports it
            if self.store is not None:
                self.store.write_results(sample)

    def now(self) -> None:
        """Save on this thread."""
        with self._writing:
            self._written, error = self._changes, ""
            try:
                self._write()
            except Exception as failure:  # the results are still in memory, so the work goes on
                error = f"The experiment is not saved. {explain(failure)}"
            changed, self.error = error != self.error, error
        if changed:
            self._report()

    def _write(self) -> None:
        if self.store is None:
            return
        if self.is_untitled:
            if not any(sample.results for sample in self._current()):
                self.store.discard()
                return
            prepare_folder(self.store.path.parent)
        self.store.write(self._current)
        self.announce()

    def soon(self) -> None:
        """Save in the background. Python waits for that thread when it quits."""
        with self._state:
            self._changes += 1
            if self.store is not None and self._thread is None:
                self._thread = threading.Thread(target=self._drain, name="ddm-save", daemon=False)
                self._thread.start()

    @property
    def _is_behind(self) -> bool:
        return self._written != self._changes

    def _drain(self) -> None:
        while True:
            # Asked only once it is this thread's turn, since another may have saved meanwhile. A
            # needless write would pull the file from under whoever has opened it since.
            with self._writing:
                if self._is_behind:
                    self.now()
            with self._state:
                if not self._is_behind:
                    self._thread = None
                    return

    def flush(self) -> None:
        """Return once everything is saved, or `error` says why not."""
        with self._writing:
            if self._is_behind or self.error:
                self.now()
