"""Keeps an experiment's file up to date, and knows whether all of it is there."""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress

from napari_ddm.errors import DDMError
from napari_ddm.experiment.measuring import explain
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.storage.locking import TakenError
from napari_ddm.experiment.storage.remembered import Remembered
from napari_ddm.experiment.storage.saving import SUFFIX, Store
from napari_ddm.experiment.storage.unsaved import give_up, unsaved_folder, untitled_store
from napari_ddm.experiment.style import Style
from napari_ddm.export.atomic import prepare_folder
from napari_ddm.text.phrases import and_more


def _explained(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"Its drive cannot be reached ({error.strerror}). Connect it, or save elsewhere."
    return explain(error)


class Autosave:
    """Saves what `current` and `style` give, and calls `report` if `error` or `notice` change.

    Attributes:
        error: Why the file does not hold all of them; empty if it does.
        is_at_risk: Whether what the file lacks is in memory, and so would end with the program.
        notice: Why they are saved as a copy, and no longer where they were.
        is_edited: Whether the user has done more than add movies, which alone is not kept.
    """

    def __init__(
        self,
        current: Callable[[], Sequence[Sample]],
        style: Callable[[], Style],
        report: Callable[[], None],
    ) -> None:
        self.store: Store | None = None
        self.error = self.notice = ""
        self.is_edited = self.is_at_risk = False
        self._current, self._style, self._report = current, style, report
        self._writing, self._state = threading.RLock(), threading.Lock()
        self._remembered, self._unsaved = Remembered(), unsaved_folder()
        # How many changes there have been, and how many of them the last write has seen.
        self._changes = self._written = 0
        self._failure, self._closed = "", False
        self._thread: threading.Thread | None = None
        self._announced: Store | None = None

    @property
    def is_untitled(self) -> bool:
        """Whether the user has yet to choose a place."""
        return self.store is None or self.store.path.parent == self._unsaved

    def save(self, store: Store, overwrite: bool) -> None:
        """Save there now and from now on. A failure raises, and leaves things as they were."""
        with self._writing:
            changes, old, samples = self._changes, self.store, self._look()
            if old is not None and old.path == store.path:
                if overwrite:
                    old.lock.release()
                else:
                    store = old
            try:
                store.write(samples, self._style())
            except (DDMError, OSError) as error:
                if store is not old:
                    store.lock.release()
                if isinstance(error, OSError):
                    raise DDMError(_explained(error)) from error
                raise
            if old is not None and old.path != store.path:
                left = any(stored.is_lost for each in samples for stored in each.results)
                if self.is_untitled and old.revision and not left:
                    give_up(old)
                old.lock.release()
            self.store, self._written, self._failure, self.notice = store, changes, "", ""
            self._announce()
            self._judge()

    def _announce(self) -> None:
        """Make it the experiment that the next start offers to reopen."""
        if self.store is not None and self._announced is not self.store:
            self._announced = self.store
            self._remembered.note_experiment(self.store.path)

    def prepare(self, sample: Sample) -> None:
        """Write the results of `sample` ahead, so that they are on disk before they are shown."""
        with self._writing, suppress(DDMError, OSError):  # `now` meets it too, and reports it
            if self.store is not None:
                self._own_store().write_results([sample])

    def _own_store(self) -> Store:
        """Return the store to write to, which for the second to come is that of a copy."""
        assert self.store is not None
        if self.is_untitled:
            prepare_folder(self._unsaved)
        try:
            self.store.claim()
        except TakenError as error:
            prepare_folder(self._unsaved)
            self.store = untitled_store(f"Copy of {self.store.path.name.removesuffix(SUFFIX)}")
            self.notice = f"{error} So this is now a copy. Save it under a name of its own."
            self.is_edited = True
        return self.store

    def now(self) -> None:
        """Save on this thread."""
        with self._writing:
            self._written, self._failure, notice = self._changes, "", self.notice
            try:
                self._write()
            except Exception as failure:  # the results are still in memory, so the work goes on
                self._failure = _explained(failure)
            if self._closed and self.store is not None:
                self.store.lock.release()
            changed = self._judge() or notice != self.notice
        if changed:
            self._report()

    def _write(self) -> None:
        if self.store is None:
            return
        samples, is_wanted = self._current(), self.is_edited or self.store.revision
        if not self.is_untitled or any(is_wanted or each.results or each.group for each in samples):
            self._own_store().write(samples, self._style())
            self._announce()
        elif self.store.revision:
            give_up(self.store)
            self.store = untitled_store()

    def _look(self) -> Sequence[Sample]:
        """Return the samples, after a look at the files of their results."""
        samples = self._current()
        for stored in (stored for each in samples for stored in each.results if stored.files):
            stored.look()
        return samples

    def _judge(self) -> bool:
        """Bring `error` up to date, and return whether it has changed."""
        before, store = self.error, self.store
        lost = [(s, stored) for s in self._current() for stored in s.results if stored.is_lost]
        is_gone = bool(store is not None and store.revision and not os.path.lexists(store.path))
        rescuable = store is not None and any(stored.loaded for _, stored in lost)
        self.is_at_risk = bool(self._failure) or is_gone or rescuable
        if self._failure:
            self.error = f"The experiment is not saved. {self._failure}"
        elif store is not None and is_gone:
            self.error = f"The experiment is not saved: {store.path} is gone. Save it again."
        elif store is not None and lost:
            names = dict.fromkeys(sample.name for sample, _ in lost)
            again = "Save it again" if all(stored.loaded for _, stored in lost) else ""
            self.error = (
                f"Not all of the experiment is saved: results of {and_more([*names])} are "
                f"missing or damaged in {lost[0][1].files[0].parent}. "
                f"{again or 'Put them back, or measure those samples again'}."
            )
        else:
            self.error = ""
        return self.error != before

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
            with self._writing, suppress(Exception):  # a listener's fault must not end all saving
                if self._is_behind:
                    self.now()
            with self._state:
                if not self._is_behind:
                    self._thread = None
                    return

    def check(self) -> None:
        """Notice files that have gone or come back, and try a failed save again."""
        with self._writing:
            self._look()
            if self._failure or self._has_strays():
                self.now()
            changed = self._judge()
        if changed:
            self._report()

    def flush(self) -> None:
        """Return once all is saved, or `error` says why not. Who only looks writes nothing."""
        with self._writing:
            self._look()
            changed, store = self._judge(), self.store
            amiss = store and store.is_writer and self._is_amiss()
            if self._is_behind or self._failure or amiss or self._has_strays():
                self.now()
        if changed:
            self._report()

    def _has_strays(self) -> bool:
        """Return whether results that were out of reach at the last write can be fetched now."""
        if (store := self.store) is None or not store.is_writer:
            return False
        results = (
            stored for each in self._current() for stored in each.results if not stored.is_lost
        )
        return any(file.parent != store.results for stored in results for file in stored.files)

    def _is_amiss(self) -> bool:
        assert self.store is not None
        try:
            return bool(self.error) or not self.store.is_as_left()
        except DDMError:
            return True

    def close(self) -> None:
        """Save, and let others write. Whatever changes later is still saved."""
        with self._writing:
            if not self._closed or self._is_behind:
                self.flush()
            self._closed = True
            if self.store is not None:
                self.store.lock.release()
