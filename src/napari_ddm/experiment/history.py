"""The states that an experiment has been in, for Undo and Redo.

Samples are immutable, so a state is just which ones there were.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

from napari_ddm.experiment.inputs import CHOICES
from napari_ddm.experiment.provenance import WORDS
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.experiment.style import Style
from napari_ddm.text.phrases import listing

Samples = dict[str, Sample]

MOST_STEPS = 500
"""More than anyone takes back, and few enough for a watcher that runs for days."""
_MOST_NAMED = 2


@dataclass(eq=False)
class Step:
    """A change, by a name such as "set the group of 12 samples", and what there is after it."""

    name: str
    samples: Samples
    style: Style
    is_undone: bool = False


class History:
    """The steps from the oldest on. Those that are undone come last."""

    def __init__(self, samples: Iterable[Sample] = (), style: Style | None = None) -> None:
        self.present = Step("", {each.id: each for each in samples}, style or Style())
        self._steps = [self.present]

    @property
    def to_undo(self) -> Step | None:
        """The step that Undo would take back."""
        return None if self.present is self._steps[0] else self.present

    @property
    def to_redo(self) -> Step | None:
        """The step that Redo would take again."""
        return next((step for step in self._steps if step.is_undone), None)

    def undo(self) -> Step | None:
        """Go back by a step, and return that."""
        if (step := self.to_undo) is not None:
            step.is_undone, self.present = True, self._steps[self._steps.index(step) - 1]
        return step

    def redo(self) -> Step | None:
        """Go forward by a step, and return that."""
        if (step := self.to_redo) is not None:
            step.is_undone, self.present = False, step
        return step

    def insert(self, name: str, samples: Samples, after: Step, style: Style | None = None) -> Step:
        """Add a step. What was undone can then no longer be redone."""
        steps = [each for each in self._steps if not each.is_undone]
        step = Step(name, samples, style or after.style)
        steps.insert(self._place(after) + 1, step)
        self._steps, self.present = steps[-MOST_STEPS - 1 :], steps[-1]
        return step

    def drop(self, step: Step) -> None:
        """Take out a step that has turned out to change nothing."""
        if (place := self._place(step)) > 0:
            self.present = self._steps[place - 1] if step is self.present else self.present
            self._steps = [each for each in self._steps if each is not step]

    def _place(self, step: Step | None) -> int:
        return self._steps.index(step) if step is not None and step in self._steps else 0

    def amend(
        self, sample_id: str, change: Callable[[Sample], Sample], since: Step | None = None
    ) -> None:
        """Make a change to a sample as it is after the step `since` and every later one, or all."""
        changed = cache(change)
        for step in self._steps[self._place(since) :]:
            if (sample := step.samples.get(sample_id)) is not None:
                step.samples[sample_id] = changed(sample)

    def forget(self, sample_id: str) -> None:
        """Take a sample out of every state, and with it the steps that concerned no other."""
        steps, before = list[Step](), None
        for step in self._steps:
            step.samples = {key: s for key, s in step.samples.items() if key != sample_id}
            if (step.samples, step.style) != before:
                steps.append(step)
            elif step is self.present:
                self.present = steps[-1]
            before = step.samples, step.style
        self._steps = steps

    def versions(self, sample_id: str) -> Iterator[Sample]:
        """Yield what a sample has been, the latest first."""
        states = (step.samples.get(sample_id) for step in reversed(self._steps))
        return iter(dict.fromkeys(filter(None, states)))

    def recalled(self, sample: Sample) -> Sample:
        """Return an edited sample with any earlier results that its new settings call for."""
        if not any(map(sample.outdated, sample.results)):
            return sample
        for old in self.versions(sample.id):
            for each in sample.inputs:
                earlier = old.input(each.id)
                if earlier and earlier.stored and sample.outdated(each.stored):
                    tried = sample.with_input(each.id, _holding(earlier.stored))
                    sample = sample if tried.outdated(earlier.stored) else tried
            for name in ("fit", "comparison"):
                stored = getattr(old, name)
                if (
                    stored
                    and sample.outdated(getattr(sample, name))
                    and not sample.outdated(stored)
                ):
                    sample = replace(sample, **{name: stored})
        return sample


def _holding(stored: StoredResult[Any]) -> Callable[[Any], Any]:
    return lambda movie: replace(movie, stored=stored)


def is_same(one: Any, other: Any) -> bool:
    """Return whether two samples, or two inputs, differ in nothing."""

    def alike(name: str) -> bool:
        ours, theirs = getattr(one, name), getattr(other, name)
        if name == "inputs":
            return len(ours) == len(theirs) and all(map(is_same, ours, theirs))
        return ours is theirs or (name != "held" and bool(ours == theirs))

    return one is other or all(alike(each.name) for each in fields(one))


def named(samples: Iterable[Sample]) -> str:
    """Return the name of one sample, or the number of several."""
    names = [each.name for each in samples]
    return names[0] if len(names) == 1 else f"{len(names):,} samples"


def name_of_step(before: Samples, after: Samples) -> str:
    """Return the name of the step between two states."""
    if added := [each for key, each in after.items() if key not in before]:
        return f"add {named(added)}"
    if removed := [each for key, each in before.items() if key not in after]:
        return f"delete {named(removed)}"
    pairs = [(old, after[key]) for key, old in before.items() if old is not after[key]]
    whom = named(old for old, _ in pairs)
    if moved := [new for old, new in pairs if old.left_out != new.left_out]:
        return f"{'leave out' if moved[0].left_out else 'take back in'} {named(moved)}"
    words = list(dict.fromkeys(word for pair in pairs for word in _set_between(*pair)))
    if words:
        return f"set {listing(words) if len(words) <= _MOST_NAMED else 'the settings'} of {whom}"
    if any(len(new.results) < len(old.results) for old, new in pairs):
        return f"delete results of {whom}"
    return f"rename {whom}" if any(a.name != b.name for a, b in pairs) else f"change {whom}"


def _set_between(old: Sample, new: Sample) -> Iterator[str]:
    if old.group != new.group:
        yield "the group"
    then, now = old.factors | old.variables, new.factors | new.variables
    yield from (f"the {name}" for name in then | now if then.get(name) != now.get(name))
    for before, after in zip(old.inputs, new.inputs, strict=False):
        yield from (WORDS[key] for key in CHOICES if getattr(before, key) != getattr(after, key))
    if old.recipe.fit.preset != new.recipe.fit.preset:
        yield "the preset"
    elif old.recipe.model != new.recipe.model:
        yield "the model"
    else:
        parts = ("dicf", "fit")
        yield from (WORDS[x] for x in parts if getattr(old.recipe, x) != getattr(new.recipe, x))
