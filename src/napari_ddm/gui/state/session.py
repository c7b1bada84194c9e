"""One window's experiment, what is selected in it, and the workers that act on it."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from psygnal import Signal
from qtpy.QtCore import QObject, QTimer

from napari_ddm.errors import DDMError
from napari_ddm.experiment.history import Step
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.statistics.conditions import Conditions
from napari_ddm.experiment.statistics.groups import Choices
from napari_ddm.experiment.storage.remembered import Remembered
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.fitting.result import Curves
from napari_ddm.gui.state.datasets import Dataset, Datasets
from napari_ddm.gui.state.settings import with_preset
from napari_ddm.gui.widgets.theme import Theme
from napari_ddm.gui.workers.runner import Runner, Task

_CATCH_UP_MS = 100


class Session:
    """Forms change the experiment through it, and tabs listen to its signals.

    Attributes:
        recipe: The settings of the next sample to be added.
        recipes_around: What those were before and after each step that changed them too.
        ids: The selected samples, which the forms edit. The tabs show the first.
        index: Which of that sample's movies is on show.
        k: The wave number that is singled out in all plots.
        rival: The compared model on show in place of the sample's own fit.
        trial: The model's curves for values that the user is trying.
        preview: A sample's id, and the DICF of the start of its movie while the rest is computed.
        quantity, choices: What the user has chosen to compare, and how.
        mistakes: What is wrong with text that is still in a field, by field.
        jobs: Runs the long job, whose progress the panel shows.
        files: Opens files, also while a long job runs.
        writing: Writes files, and is never cancelled.
    """

    samples_changed = Signal()
    shown_changed = Signal()
    selected = Signal()
    switched = Signal()
    thinned = Signal()
    picked = Signal()
    trial_changed = Signal()
    restyled = Signal()
    tab_wanted = Signal(str)
    form_wanted = Signal(str)
    column_wanted = Signal(str)
    all_measured = Signal()
    scanned = Signal()
    said = Signal(str, bool, str)

    def __init__(self, viewer: Any, owner: QObject) -> None:
        self.viewer, self.owner, self.theme = viewer, owner, Theme.named(viewer.theme)
        self.remembered, self.recipe = Remembered(), Recipe()
        self.recipes_around: WeakKeyDictionary[Step, tuple[Recipe, Recipe]] = WeakKeyDictionary()
        self._with_presets: dict[tuple[str, str | None], Recipe] = {}
        self.ids: tuple[str, ...] = ()
        self.index = 0
        self.k: float | None = None
        self.rival: str | None = None
        self.trial: tuple[Curves, ...] | None = None
        self.preview: tuple[str, Dataset] | None = None
        self.quantity: str | None = None
        self.choices = Choices()
        self.mistakes: dict[object, str] = {}
        self.datasets = Datasets()
        self.runners: list[Runner] = []
        self.jobs, self.files, self.writing, self._loading, self._inspecting = (
            self.new_runner(reported=True) for _ in range(5)
        )
        self.chosen: tuple[Sample, ...] = ()
        self._behind = self._closed = False
        self._drawn: object = None
        self._unsubscribe: Callable[[], object] = lambda: None
        self._thread = threading.current_thread()
        self._timer = QTimer(owner)
        self._timer.timeout.connect(self.catch_up)
        self._timer.start(_CATCH_UP_MS)
        self.use(Workspace.untitled())
        self.jobs.changed.connect(lambda: self.show_preview(None))

    def new_runner(self, reported: bool = False) -> Runner:
        """Return a runner that ends with the panel. If `reported`, failures reach the status."""
        self.runners.append(runner := Runner(self.owner))
        runner.changed.connect(self.catch_up)
        if reported:
            runner.failed.connect(lambda text, details: self.said.emit(text, True, details))
        return runner

    def stop(self) -> None:
        """Cancel all jobs and give Python's settings back. Files being written are finished."""
        for runner in self.runners:
            if runner is not self.writing:
                runner.cancel()
        for runner in self.runners:
            runner.release()
        self.experiment.flush()

    def close(self) -> None:
        """End all work, once Qt has deleted the widgets."""
        self._closed = True
        for runner in self.runners:
            runner.close()
        self.experiment.close()

    def say(self, text: str, problem: bool = False) -> None:
        """Put a sentence in the status line."""
        self.said.emit(text, problem, "")

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show a user's mistake as a sentence instead of raising it."""
        try:
            yield
        except DDMError as error:
            self.say(str(error), True)

    def show_tab(self, key: str) -> None:
        """Bring a tab of the results to the front."""
        self.tab_wanted.emit(key)

    @property
    def window(self) -> Any:
        """The window that dialogs belong to."""
        return self.owner.parent()

    @property
    def folder(self) -> Path:
        """Where the last file was opened or saved, also in an earlier run."""
        return self.remembered.folder

    @property
    def preset(self) -> str | None:
        """What is in the sample."""
        return self.settings.fit.preset

    @property
    def sample(self) -> Sample | None:
        """The sample on show."""
        return self.chosen[0] if self.chosen else None

    @property
    def movie(self) -> Input | None:
        """Its movie on show."""
        return self.sample.inputs[self.index] if self.sample and self.sample.inputs else None

    @property
    def movies(self) -> list[Input]:
        """The movies that the forms edit: the one at that place in each selected sample."""
        return [each.inputs[self.index] for each in self.chosen if self.index < len(each.inputs)]

    @property
    def settings(self) -> Recipe:
        """The settings that the forms show."""
        return self.chosen[0].recipe if self.chosen else self.recipe

    def comparing(self) -> Choices:
        """Return the `choices` in the experiment's style, less any column that has gone."""
        known, choices = Conditions(self.experiment.samples), self.choices
        by, second = (
            x if x in (*known.words, *known.numbers) else None for x in (choices.by, choices.second)
        )
        return replace(choices, by=by, second=second, style=self.experiment.style)

    def use(self, experiment: Workspace) -> None:
        """Work on `experiment` from now on."""
        self._unsubscribe()
        self.quantity, self.choices = None, Choices()
        self.experiment, self._unsubscribe = experiment, experiment.subscribe(self._notice)
        self.select([each.id for each in experiment.samples[:1]])
        self.refresh()
        self.switched.emit()
        self.thinned.emit()
        self.inspect(None)

    def _notice(self, _: object) -> None:
        self._behind = True
        if threading.current_thread() is self._thread:
            self.catch_up()

    def catch_up(self) -> None:
        """Show what workers have changed."""
        if self._behind and not self._closed:
            self.refresh()

    @property
    def mistake(self) -> str:
        """Why a field's text is not what the samples have; empty if there is no such field."""
        return next(iter(self.mistakes.values()), "")

    def forget_mistakes(self) -> None:
        """Put the samples' values back in place of any text that was rejected."""
        if self.mistakes:
            self.mistakes.clear()
            self.shown_changed.emit()

    def select(self, ids: Sequence[str], index: int | None = None) -> None:
        """Have the forms edit these samples, and the tabs show the first."""
        ids = tuple(ids)
        if index is None:
            index = self.index if ids[:1] == self.ids[:1] else 0
        if (ids, index) != (self.ids, self.index):
            self.ids, self.index = ids, index
            self.mistakes.clear()
            self.refresh(moved=True)
        self.selected.emit()

    def refresh(self, moved: bool = False) -> None:
        """Read the selection from the experiment, and tell the listeners."""
        self._behind, old = False, self.sample
        self.chosen = tuple(filter(None, map(self.experiment.get, self.ids)))
        self.ids, new = tuple(each.id for each in self.chosen), self.sample
        self.index = max(0, min(self.index, len(new.inputs) - 1)) if new else 0
        if not (old and new and old.id == new.id):
            self.rival = self.trial = None
        elif old.fit is not new.fit or old.comparison is not new.comparison:
            self.trial = None
            self.rival = self.rival if old.comparison is new.comparison else None
        before, self._drawn = self._drawn, (self.chosen, new and [x.is_lost for x in new.results])
        if moved or before != self._drawn:
            self.shown_changed.emit()
            if new is not None and not self.datasets.ready(new):
                load, title = self.datasets.load, f"Reading the results of {new.name}"
                self._loading.supersede(Task(title, lambda _: load(new), self._loaded))
        self.samples_changed.emit()

    def _loaded(self, _: None) -> None:
        self.shown_changed.emit()
        if self.sample and any(stored.is_lost for stored in self.sample.results):
            self.samples_changed.emit()

    def inspect(self, ids: Sequence[str] | None) -> None:
        """Read the headers of these samples' movies, or of all, in a worker."""
        experiment = self.experiment
        if experiment.samples:
            task = Task("Reading the movies", lambda task: experiment.inspect(ids, task.job))
            self._inspecting.enqueue(task)

    def add(self, samples: Sequence[Sample], select: bool = True) -> list[str]:
        """Add samples to the experiment, and return their ids."""
        ids = [each.id for each in self.experiment.add(samples)]
        if any(movie.header is None for each in samples for movie in each.inputs):
            self.inspect(ids)
        if ids and (select or not self.ids):
            self.select(ids)
        return ids

    def renew(self, samples: Sequence[Sample]) -> list[str]:
        """Take in the samples of a watched folder's file, and return their ids."""
        ids = self.experiment.renew(samples)
        if not self.ids:
            self.select(ids[:1])
        return ids

    def edit_settings(self, change: Callable[[Recipe], Recipe], lasting: bool = True) -> None:
        """Change the selected samples' settings, and if `lasting` those of samples to come."""
        self._edit_recipes(lambda _, recipe: change(recipe), lasting)

    def choose_preset(self, preset: str | None) -> None:
        """Change the preset. Going back to one brings back what had been chosen with it."""

        def change(key: str, recipe: Recipe) -> Recipe:
            self._with_presets[key, recipe.fit.preset] = recipe
            return with_preset(recipe, preset, self._with_presets.get((key, preset)))

        self.forget_mistakes()  # their fields may be about to go
        self._edit_recipes(change, True)

    def _edit_recipes(self, change: Callable[[str, Recipe], Recipe], lasting: bool) -> None:
        recipes = {each.id: change(each.id, each.recipe) for each in self.chosen}  # all or none
        history, before = self.experiment.history, self.recipe
        if lasting or not self.ids:
            self.recipe = change("", self.recipe)
        step = history.present
        self.experiment.update(self.ids, lambda each: replace(each, recipe=recipes[each.id]))
        if history.present is not step:
            self.recipes_around[history.present] = (before, self.recipe)
        if not self.ids:
            self.shown_changed.emit()

    def edit_movies(self, change: Callable[[Input], Input]) -> None:
        """Change `movies`."""

        def changed(sample: Sample) -> Sample:
            inputs = (change(x) if i == self.index else x for i, x in enumerate(sample.inputs))
            return replace(sample, inputs=tuple(inputs))

        self.experiment.update(self.ids, changed)

    def pick(self, k: float) -> None:
        """Single out a wave number in all plots."""
        self.k = k
        self.picked.emit()

    def show_rival(self, model: str | None) -> None:
        """Show the fit of a compared model, or with None the sample's own."""
        if model != self.rival:
            self.rival, self.trial = model, None
            self.shown_changed.emit()

    def show_trial(self, curves: tuple[Curves, ...] | None) -> None:
        """Plot the model for edited parameters, or with None for the fitted ones."""
        self.trial = curves
        self.trial_changed.emit()

    def show_preview(self, preview: tuple[str, Dataset] | None) -> None:
        """Plot a DICF that is not stored, or with None go back to the stored one."""
        if preview is not self.preview:
            self.preview = preview
            self.shown_changed.emit()
