"""The samples of one experiment, edited from any thread, with Undo and a file that follows."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from napari_ddm.errors import DDMError, check_choice, check_number
from napari_ddm.experiment.arranging import copied, described, free_name, merged, renewed, separated
from napari_ddm.experiment.design import START, with_start_times
from napari_ddm.experiment.history import (
    History,
    Samples,
    Step,
    is_same,
    name_of_step,
)
from napari_ddm.experiment.measuring import Change
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.storage.autosave import Autosave
from napari_ddm.experiment.storage.batch_folder import is_batch_output, read_batch_output
from napari_ddm.experiment.storage.locking import TakenError
from napari_ddm.experiment.storage.saving import SUFFIX, Store
from napari_ddm.experiment.storage.unsaved import untitled_store
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.experiment.style import Style
from napari_ddm.jobs import Job

Ids = str | Iterable[str]
Listener = Callable[[frozenset[str]], None]

_EDITABLE = ("name", "group", "variables", "factors", "left_out", "recipe")


class SampleList:
    """Samples in the order of the table. Ids that are no longer there are passed over.

    Every change is a step of its `history`, and is saved. What is only seen of files is neither.
    """

    def __init__(self, samples: Iterable[Sample] = (), style: Style | None = None) -> None:
        self.history = History(samples, style)
        self._lock = threading.RLock()
        self._listeners: list[Listener] = []
        self._autosave = Autosave(lambda: self.samples, lambda: self.style, lambda: self._tell([]))

    @classmethod
    def untitled(cls) -> Self:
        """Return an empty experiment that saves itself in the user's own folder."""
        experiment = cls()
        experiment._autosave.store = untitled_store()
        return experiment

    @classmethod
    def open(cls, path: Path, job: Job | None = None) -> Self:
        """Return a saved experiment, or as an untitled one a batch's output. It writes nothing."""
        path = Path(path).expanduser()
        if is_batch_output(path):
            experiment, store = cls(read_batch_output(path, job or Job())), untitled_store()
        else:
            experiment = cls((store := Store(path)).read(), store.style)
        experiment._autosave.store = store
        experiment._autosave.check()
        return experiment

    def save(self, path: Path, *, overwrite: bool = False) -> None:
        """Save it, and from now on every change to it. `SUFFIX` is added if it is missing."""
        path = Path(path).expanduser()
        if not path.name.endswith(SUFFIX):
            path = path.with_name(path.name.removesuffix(".json").removesuffix(".ddm") + SUFFIX)
        try:
            self._autosave.save(Store(path, overwrite=overwrite), overwrite)
        except TakenError as error:
            raise DDMError(f"{error} Save this experiment under another name.") from error
        self._tell([])
        if self.save_error:
            raise DDMError(self.save_error)

    def flush(self) -> None:
        """Return once every change is saved, or `save_error` says why not."""
        self._autosave.flush()

    def close(self) -> None:
        """Save it, and let another window or a command write to its file."""
        self._autosave.close()

    def check_saved(self) -> None:
        """Bring `save_error` up to date with what is on disk, and try a failed save again."""
        self._autosave.check()

    @property
    def path(self) -> Path | None:
        """Where it saves itself."""
        return self._autosave.store.path if self._autosave.store else None

    @property
    def is_untitled(self) -> bool:
        """Whether the user has yet to choose where to save it."""
        return self._autosave.is_untitled

    @property
    def save_error(self) -> str:
        """Why its file does not hold all of it; empty if it does."""
        return self._autosave.error

    @property
    def is_at_risk(self) -> bool:
        """Whether closing it now would lose something, as `save_error` says."""
        return self._autosave.is_at_risk

    @property
    def save_notice(self) -> str:
        """Why it has become a copy of the experiment that was opened, if it has."""
        return self._autosave.notice

    def is_in_use(self) -> bool:
        """Return whether another window or a command writes to its file now."""
        return (store := self._autosave.store) is not None and store.lock.is_anothers()

    @property
    def _samples(self) -> Samples:
        return self.history.present.samples

    @property
    def samples(self) -> tuple[Sample, ...]:
        """All samples as they are now."""
        return tuple(self._samples.values())

    @property
    def style(self) -> Style:
        """What the user has chosen for its figures."""
        return self.history.present.style

    def restyle(self, style: Style, step: str) -> None:
        """Choose another style, as a step of this name."""
        with self._lock:
            if style == self.style:
                return
            self.history.insert(step, dict(self._samples), self.history.present, style)
            self._autosave.is_edited = True
        self._autosave.soon()
        self._tell([])

    def _ids(self, ids: Ids | None) -> list[str]:
        if ids is None:
            return list(self._samples)
        return [ids] if isinstance(ids, str) else list(ids)

    def get(self, sample_id: str | None) -> Sample | None:
        """Return the sample with this id, if it is still there."""
        return self._samples.get(sample_id or "")

    def __getitem__(self, sample_id: str) -> Sample:
        if (sample := self.get(sample_id)) is None:
            raise DDMError("That sample is no longer in the experiment. Select another.")
        return sample

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        """Call `listener`, on any thread, with the ids that changed. Returns what ends that."""
        self._listeners.append(listener)
        return partial(self._listeners.remove, listener)

    def _tell(self, ids: Iterable[str]) -> None:
        changed = frozenset(ids)
        for listener in list(self._listeners):
            listener(changed)

    def _swap(
        self, ids: Ids, swap: Callable[[Sample], Sequence[Sample]], name: str = ""
    ) -> list[Sample]:
        """Put in the place of each sample those that `swap` gives; if it raises, change nothing."""
        with self._lock:
            new = {key: swap(self._samples[key]) for key in self._ids(ids) if key in self._samples}
            return self._commit(new, name)

    def _commit(self, new: dict[str, Sequence[Sample]], step: str = "") -> list[Sample]:
        """Make the change a step, under the name `step` or one that describes it, if it is any."""
        old = self._samples
        names = {sample.name for key, sample in old.items() if key not in new}
        samples, made = {}, []
        for key in old | new:
            for sample in new.get(key, [old.get(key)]):
                assert sample is not None
                if key in new:
                    if (name := free_name(sample.name, names)) != sample.name:
                        sample = replace(sample, name=name)
                    if sample.id in old and is_same(sample, old[sample.id]):
                        sample = old[sample.id]
                    names.add(name)
                    made.append(sample)
                samples[sample.id] = sample
        if samples != old:
            # Readers take no lock, so a state's keys never change.
            self.history.insert(step or name_of_step(old, samples), samples, self.history.present)
            self._autosave.is_edited |= samples.keys() == old.keys() or bool(step)
            self._autosave.soon()
        return made

    def _changed(self, ids: Ids, made: list[Sample]) -> list[Sample]:
        self._tell([*self._ids(ids), *(sample.id for sample in made)])
        return made

    def undo(self) -> Step | None:
        """Take back the last step, and return it. A measurement that is taken back stops."""
        return self._move(self.history.undo)

    def redo(self) -> Step | None:
        """Take again the step that was last undone, and return it."""
        return self._move(self.history.redo)

    def _move(self, move: Callable[[], Step | None]) -> Step | None:
        with self._lock:
            before, step, after = self._samples, move(), self._samples
        if step is not None:
            self._autosave.soon()
            self._tell(key for key in before | after if before.get(key) is not after.get(key))
        return step

    def add(self, samples: Iterable[Sample]) -> list[Sample]:
        """Append samples, and return them under the names that they got."""
        with self._lock:
            new = [copied(each) if each.id in self._samples else each for each in samples]
            old = self.samples
            if any(START in each.variables and each.started for each in old):
                timed = with_start_times(new, old)
            else:  # with these, the earlier ones may begin a time course
                timed = with_start_times([*old, *new])
            made = self._commit({s.id: [s] for s in timed if s is not self._samples.get(s.id)})
        return self._changed([], made)[len(made) - len(new) :]

    def renew(self, samples: Sequence[Sample]) -> list[str]:
        """Add the samples of files that are new, changed or renamed, and return their ids."""
        with self._lock:
            changes = renewed(self.samples, samples)
            made = self._commit(dict(changes))
        self._changed(changes, made)
        there = [(each.inputs[0].paths, each.inputs[0].address) for each in made]
        new = (
            s
            for s in samples
            if not s.inputs or (s.inputs[0].paths, s.inputs[0].address) not in there
        )
        return [each.id for each in (*made, *self.add(new))]

    def describe(self, samples: Sequence[Sample], blank: Recipe) -> list[str]:
        """Add the samples of a sheet, made from `blank`, and return their ids.

        One whose movies are here already describes the sample that has them, with its results.
        """

        def movies(sample: Sample) -> str:
            return str([(x.paths or x.stamp.identity, x.address) for x in sample.inputs])

        with self._lock:
            here = {movies(each): each for each in reversed(self.samples) if each.inputs}
            pairs = [(here.pop(movies(each), None), each) for each in samples]
            changes = {old.id: [described(old, new, blank)] for old, new in pairs if old}
            made = self._commit(dict(changes), "apply the sample sheet")
        self._changed(changes, made)
        return [each.id for each in (*made, *self.add(new for old, new in pairs if not old))]

    def update(self, ids: Ids, change: Change) -> None:
        """Replace each of these samples by `change(sample)`: all of them, or on an error none."""
        ids = self._ids(ids)
        self._changed(ids, self._swap(ids, lambda each: [self.history.recalled(change(each))]))

    def edit(self, ids: Ids, **changes: Any) -> None:
        """Set the `name`, `group`, `variables`, `factors`, `left_out` or `recipe` of samples."""
        for key in changes:
            check_choice("field of a sample", key, _EDITABLE)
        for key in {"name", "group"} & {*changes}:
            changes[key] = " ".join(changes[key].split())
        if changes.get("name") == "":
            raise DDMError("A sample needs a name. Type one.")
        for name, value in changes.get("variables", {}).items():
            check_number(name, value, -math.inf)
        if "recipe" in changes:
            changes["recipe"] = changes["recipe"].shared()
        self.update(ids, lambda sample: replace(sample, **changes))

    def edit_inputs(self, ids: Ids, index: int | None = None, **choices: Any) -> None:
        """Pass `choices` to `Input.changed` for every movie of these samples, or the `index`th."""

        def change(sample: Sample) -> Sample:
            inputs = (
                each.changed(**choices) if index in (None, place) else each
                for place, each in enumerate(sample.inputs)
            )
            return replace(sample, inputs=tuple(inputs))

        self.update(ids, change)

    def remove(self, ids: Ids) -> None:
        """Remove samples with their results. Their movies are not touched."""
        ids = self._ids(ids)
        self._changed(ids, self._swap(ids, lambda _: []))

    def forget(self, ids: Ids) -> None:
        """Remove samples beyond Undo, which would otherwise hold their movies in memory."""
        ids = self._ids(ids)
        with self._lock:
            for sample_id in ids:
                self.history.forget(sample_id)
        if ids:
            self._autosave.soon()
            self._tell(ids)

    def delete_results(self, ids: Ids) -> None:
        """Delete all the results of samples, but for DICFs that could not be computed again."""
        self.update(ids, lambda sample: sample.without(sample.results))

    def delete_result(self, sample_id: str, stored: StoredResult[Any]) -> None:
        """Delete one result."""
        self.update(sample_id, lambda sample: sample.without([stored]))

    def merge(self, ids: Ids) -> Sample:
        """Make one sample of several, such as two magnifications, on the settings of the first."""
        ids = self._ids(ids)
        with self._lock:
            joint = merged([self[key] for key in ids])
            name = f"combine {len(ids)} samples"
            made = self._swap(ids, lambda sample: [joint] if sample.id == joint.id else [], name)
        return self._changed(ids, made)[0]

    def split(self, sample_id: str) -> list[Sample]:
        """Give back the samples that were combined into one, or make one of each of its movies."""
        name = f"split {self[sample_id].name}"
        return self._changed(sample_id, self._swap(sample_id, separated, name))

    def duplicate(self, sample_id: str) -> Sample:
        """Put a copy after a sample, on which to try other settings."""
        name = f"duplicate {self[sample_id].name}"
        made = self._swap(sample_id, lambda sample: [sample, copied(sample)], name)
        return self._changed(sample_id, made)[1]
