"""The unit of an experiment: movies that are fitted together, with their settings and results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property, partial
from typing import Any, TypeVar

from napari_ddm.answer import Answer
from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.estimate import Estimate
from napari_ddm.experiment.design import CULTURE
from napari_ddm.experiment.inputs import Input, new_id
from napari_ddm.experiment.movie_facts import CALIBRATION
from napari_ddm.experiment.provenance import Basis, basis, joined, what_changed
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.stored_result import ScanPlan, StoredResult
from napari_ddm.fitting.comparison import Comparison
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.measurement import Measurement
from napari_ddm.messages.message import sentences
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.sharing import sharing_files
from napari_ddm.scans.scan import KINDS, Scan
from napari_ddm.text.paths import without_folders

Value = TypeVar("Value")
STEPS: tuple[str, ...] = ("dicf", "fit", "ranges")


class State(Enum):
    """Where a sample stands, in the words of the table."""

    NEEDS_INPUT = "needs input"
    READY = "not measured"
    OUTDATED = "out of date"
    FAILED = "failed"
    MEASURED = "measured"


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """An immutable value: every edit gives a new one with the same `id`.

    Attributes:
        inputs: Its movies, such as two magnifications of one culture.
        name: What tables and plots call it.
        group: The condition that it is a replicate of.
        variables: Numbers to plot against, by a name with its unit, as {"time (min)": 5}.
        factors: Words that describe it, as {"drug": "CCCP"}; see `design` for our own.
        left_out: Why comparisons pass over it; empty if they don't.
        started: When its first movie began, in s since 1970, if that is dated.
        recipe: The model and the settings that its movies share; their own are in `inputs`.
        fit: Its last fit.
        comparison: Its last comparison of models.
        scans: All its scans.
        failure: Why the last attempt to measure it failed, and the basis of that attempt.
        parts: The samples that it was combined from, each without its inputs, and their number.
    """

    inputs: tuple[Input, ...]
    name: str
    group: str = ""
    variables: dict[str, float] = field(default_factory=dict)
    factors: dict[str, str] = field(default_factory=dict)
    left_out: str = ""
    started: float | None = None
    recipe: Recipe = field(default_factory=Recipe)
    fit: StoredResult[FitResult] | None = None
    comparison: StoredResult[Comparison] | None = None
    scans: tuple[StoredResult[Scan], ...] = ()
    failure: tuple[str, Basis] | None = None
    parts: tuple[tuple["Sample", int], ...] = ()
    id: str = field(default_factory=new_id)

    @classmethod
    def of(
        cls, inputs: Sequence[Input], recipe: Recipe | None = None, name: str | None = None
    ) -> "Sample":
        """Return a sample that has no fit yet."""
        sample = cls(tuple(inputs), name or " + ".join(each.name for each in inputs))
        return sample if recipe is None else sample.with_recipe(recipe)

    def with_recipe(self, recipe: Recipe) -> "Sample":
        """Return it with all of `recipe`; a calibration or axis that this leaves open is kept."""
        count, fit = len(self.inputs), recipe.fit
        columns = (recipe.calibrations(count), fit.k_ranges(count), fit.depths(count))
        inputs = tuple(
            each.changed(
                **{key: value for key, value in calibration.items() if value is not None},
                opening=each.opening | recipe.opening,
                selection=recipe.selection,
                k_range=k_range,
                depth_of_field=depth,
            )
            for each, calibration, k_range, depth in zip(self.inputs, *columns, strict=True)
        )
        return replace(self, inputs=inputs, recipe=recipe.shared())

    @property
    def culture(self) -> str:
        """The culture that it was taken from, if that is known."""
        return self.factors.get(CULTURE, "")

    @property
    def full_recipe(self) -> Recipe:
        """All its settings, for a settings file. The part of the movie is that of the first."""
        first = self.inputs[0] if self.inputs else Input("")
        return replace(
            self.recipe,
            pixel_size=_one_or_each([each.pixel_size for each in self.inputs]),
            frame_interval=_one_or_each([each.frame_interval for each in self.inputs]),
            opening=first.shared_opening,
            selection=first.selection,
            fit=self.fit_settings(),
        )

    def fit_settings(self, only: Input | None = None) -> FitSettings:
        """Return the settings of a fit to all its inputs, or to `only` one."""
        inputs = self.inputs if only is None else [only]
        return replace(
            self.recipe.fit,
            k_range=_one_or_each([each.k_range for each in inputs]),
            depth_of_field=_one_or_each([each.depth_of_field for each in inputs]),
        )

    def input(self, input_id: str) -> Input | None:
        """Return the input with this id, if the sample still has it."""
        return next((each for each in self.inputs if each.id == input_id), None)

    def with_input(self, input_id: str, change: Callable[[Input], Input]) -> "Sample":
        """Return it with `change` made to one input."""
        inputs = tuple(change(each) if each.id == input_id else each for each in self.inputs)
        return replace(self, inputs=inputs)

    def _basis(self, inputs: Sequence[Input], model: str | None) -> Basis:
        movies = [
            each.dicf_basis(self.recipe.dicf)
            | basis(
                pixel_size=each.pixel_size,
                frame_interval=each.frame_interval,
                k_range=each.k_range,
                depth_of_field=each.depth_of_field,
            )
            for each in inputs
        ]
        return joined(movies) | basis(model=model, fit=self.recipe.fit_choices)

    @cached_property
    def fit_basis(self) -> Basis:
        """What a fit made now would be made from."""
        return self._basis(self.inputs, self.recipe.model_name)

    @cached_property
    def comparison_basis(self) -> Basis:
        """The same for a comparison, which holds whichever of its models is then chosen."""
        return self._basis(self.inputs, None)

    def scan_basis(self, plan: ScanPlan) -> Basis:
        """Return the same for a scan."""
        scanned = self.input(plan.input_id)
        model = (plan.model or self.recipe.model_name) if KINDS[plan.kind].has_model else None
        return self._basis([scanned] if scanned else [], model)

    def outdated(self, stored: StoredResult[Any] | None) -> str:
        """Return why one of its results no longer matches the sample, or "" if it does."""
        if stored is None:
            return ""
        for each in self.inputs:
            if stored is each.stored:
                return _changes(stored, each.dicf_basis(self.recipe.dicf), [each]) or each.problem
        if stored.plan is not None:
            scanned = [each for each in self.inputs if each.id == stored.plan.input_id]
            return _changes(stored, self.scan_basis(stored.plan), scanned)
        if stored in self.scans:
            return ""  # it came from a file, without anything that could change
        now = self.fit_basis if stored.ranking is None else self.comparison_basis
        return _changes(stored, now, self.inputs)

    def stamped(self) -> "Sample":
        """Return it after a quick look at whether its movies' files are there, and the same."""
        inputs = []
        for each in self.inputs:
            try:
                inputs.append(each.stamped())
            except DDMError:  # a movie that is locked for now is not known to have changed
                inputs.append(each)
        return self if inputs == [*self.inputs] else replace(self, inputs=tuple(inputs))

    def current(self, stored: StoredResult[Value] | None) -> Value:
        """Return the value of one of its results, unless that is missing or out of date."""
        if stored is None:
            raise DDMError(f"{self.name} has no such result yet. Measure it first.")
        if reason := self.outdated(stored):
            raise DDMError(f"This result of {self.name} is out of date. {reason} Measure it again.")
        value: Any = next((each.dicf for each in self.inputs if each.stored is stored), None)
        return stored.value if value is None else value

    def has_dicf(self, one: Input) -> bool:
        """Return whether this input's DICF is current."""
        return one.stored is not None and not self.outdated(one.stored)

    @property
    def dicfs(self) -> list[DICF]:
        """The current DICF of each input."""
        return [self.current(each.stored) for each in self.inputs]

    @cached_property
    def lacks(self) -> tuple[str, ...]:
        """Those of `STEPS` that are still to do."""
        if not self.inputs:
            return ()
        fitted = self.fit is not None and not self.outdated(self.fit)
        done = (
            all(map(self.has_dicf, self.inputs)),
            fitted,
            fitted and self.fit is not None and self.fit.complete,
        )
        return tuple(step for step, is_done in zip(STEPS, done, strict=True) if not is_done)

    @cached_property
    def _standing(self) -> tuple[State, str]:
        failed = self._failed
        if "fit" not in self.lacks:
            return State.MEASURED, failed if self.lacks else ""
        needs = [
            each.problem or ("" if each.has_movie else each.gone)
            for each in self.inputs
            if not self.has_dicf(each)
        ]
        if any(needs):
            return State.NEEDS_INPUT, sentences(dict.fromkeys(needs))
        if failed:
            return State.FAILED, failed
        return (State.OUTDATED, self.outdated(self.fit)) if self.fit else (State.READY, "")

    @property
    def state(self) -> State:
        """Where it stands."""
        return self._standing[0]

    @property
    def problem(self) -> str:
        """Why it needs input, is out of date or has failed, or had better be measured again."""
        state, problem = self._standing
        if state is not State.MEASURED or not (obsolete := self.obsolete):
            return problem
        return sentences([obsolete.remark, self._failed or "Measure it again."])

    def without_folders(self, text: str) -> str:
        """Return a message about it as it may be passed on: with files' names, and no folders."""
        movies = (path for each in self.inputs for path in each.paths[:1])
        results = (file for each in self.results for file in each.files)
        scratch = filter(None, [self.recipe.dicf.scratch])
        return without_folders(text, [*movies, *results, *scratch])

    @property
    def _failed(self) -> str:
        return self.failure[0] if self.failure and self.failure[1] == self.fit_basis else ""

    @property
    def obsolete(self) -> StoredResult[Any] | None:
        """Its fit if that has a `remark`, or else a DICF whose file is lost."""
        dicfs = (each.stored for each in self.inputs if each.stored and each.stored.is_lost)
        return next((stored for stored in (self.fit, *dicfs) if stored and stored.remark), None)

    @property
    def is_provisional(self) -> bool:
        """Whether its fit is current, but has yet to get its model ranges."""
        return "fit" not in self.lacks and "ranges" in self.lacks

    @cached_property
    def measurement(self) -> Measurement | None:
        """What was found of it; None unless its fit is current. No file is read."""
        if (fit := self.fit) is None or "fit" in self.lacks:
            return None
        model, read = self.recipe.model_name, partial(getattr, fit, "value")
        return Measurement(model, fit.estimates, [*fit.warnings], fit.assumptions, read)

    @property
    def estimates(self) -> dict[str, Estimate]:
        """The numbers of its `measurement`, if it has one."""
        return self.measurement.numbers if self.measurement else {}

    @property
    def warnings(self) -> tuple[NamedWarning, ...]:
        """Its warnings, likewise."""
        return tuple(self.measurement.warnings) if self.measurement else ()

    @property
    def answer(self) -> Answer | None:
        """Its verdict with the main numbers, likewise."""
        return self.measurement.answer if self.measurement else None

    @property
    def standing(self) -> str:
        """Its verdict in a word or few, or else why it has none."""
        if self.left_out:
            return "left out"
        if self.answer is None:
            return self.state.value
        if obsolete := self.obsolete:
            return "file lost" if obsolete.is_lost else f"by version {obsolete.version}"
        return "provisional" if self.is_provisional else self.answer.grade.value

    @property
    def results(self) -> list[StoredResult[Any]]:
        """All that it keeps."""
        dicfs = (each.stored for each in self.inputs)
        own = [stored for stored in (*dicfs, self.fit, self.comparison, *self.scans) if stored]
        return own + [stored for part, _ in self.parts for stored in part.results]

    def detached(self) -> "Sample":
        """Return it without the open files and the rescaled DICFs that measuring leaves in it."""
        inputs = (
            replace(each, header=each.header and replace(each.header, movie=None))
            for each in self.inputs
        )
        return replace(self, inputs=tuple(inputs))

    def without(self, results: Sequence[StoredResult[Any]]) -> "Sample":
        """Return it without these results. A DICF that could not be computed again stays."""
        return replace(
            self,
            inputs=tuple(
                replace(each, stored=None) if each.stored in results and each.has_movie else each
                for each in self.inputs
            ),
            fit=None if self.fit in results else self.fit,
            comparison=None if self.comparison in results else self.comparison,
            scans=tuple(scan for scan in self.scans if scan not in results),
            failure=None,
            parts=tuple((part.without(results), count) for part, count in self.parts),
        )


@sharing_files()
def stamped(samples: Sequence[Sample]) -> list[Sample]:
    """Return the samples as a look at their movies' files leaves them, before handing them on."""
    return [each.stamped() for each in samples]


def _changes(stored: StoredResult[Any], now: Basis, inputs: Sequence[Input]) -> str:
    if stored.basis == now:
        return ""
    then, now = (_left_to_files(each, inputs) for each in (stored.basis, now))
    return what_changed(then, now, [each.own_calibration for each in inputs])


def _left_to_files(made_from: Basis, inputs: Sequence[Input]) -> Basis:
    """Return a basis without any calibration that only repeats that of a file."""
    left = dict(made_from)
    for key in (each for each in CALIBRATION if each in made_from):
        given = left.pop(key)
        values = given if isinstance(given, list) else [given]
        if len(values) == len(inputs):
            values = [None if x.is_own(key, v) else v for x, v in zip(inputs, values, strict=True)]
        if any(values):
            left[key] = values if isinstance(given, list) else values[0]
    return left


def _one_or_each(values: list[Any]) -> Any:
    if all(value == values[0] for value in values):
        return values[0] if values else None
    return tuple(values)
