"""Compares one quantity between conditions, with the culture as the unit."""

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import fmean, stdev

from napari_ddm.errors import DDMError, check_choice
from napari_ddm.estimate import METHOD_LABELS, TRACKS, Estimate
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.statistics import cautions, significance
from napari_ddm.experiment.statistics.conditions import (
    GROUP,
    NO_GROUP,
    VEHICLE,
    Conditions,
    is_dose,
    well_of,
)
from napari_ddm.experiment.statistics.cultures import (
    cultures,
    groups_as_cultures,
    movies_of,
    suggested_cultures,
)
from napari_ddm.experiment.statistics.hill import Hill, fit_hill
from napari_ddm.experiment.statistics.plot import CultureMean, Difference, DotPlot, Group, Point
from napari_ddm.experiment.style import Style
from napari_ddm.fitting.grade import Grade, grade_of
from napari_ddm.messages.of_fits import NO_SWIMMING
from napari_ddm.text.phrases import listing, with_unit

_CONTROL = re.compile(rf"((wt|wild[\W_]?type|reference|{VEHICLE})\W*)+", re.I)
# With fewer days than this, an interval from their scatter would say nothing.
_FEWEST_DAYS = 3
# A bound on the motile fraction that is as tight as a usual error is as good as a value of 0.
_AS_GOOD_AS_NONE = 0.1


@dataclass(frozen=True)
class Choices:
    """How to compare.

    Attributes:
        by: The column along x; None takes the usual one.
        second: A column whose values get a colour each. Whatever must not be pooled is added.
        reference: The control, in place of the first in the order.
        paired: Whether to pair cultures or days where the design has them in both groups.
        method: "ddm" or "tracks" for all samples; None takes each one's better witness.
    """

    by: str | None = None
    second: str | None = None
    reference: str | None = None
    paired: bool = True
    style: Style = field(default_factory=Style)
    method: str | None = None


@dataclass(frozen=True, eq=False)
class _Cell:
    """The samples under one condition, of which those `counted` give the `group` its values."""

    group: Group
    counted: list[Sample]


def in_order(names: Sequence[str], first: Sequence[str] = ()) -> list[str]:
    """Return each name once: those that are wanted `first`, then any named like a control."""

    def rank(name: str) -> tuple[int, bool, bool]:
        place = first.index(name) if name in first else len(first)
        return place, name == NO_GROUP, not _CONTROL.fullmatch(name)

    return sorted(dict.fromkeys(names), key=rank)


def _shows_no_swimming(sample: Sample) -> bool:
    return any(each.code == NO_SWIMMING.code for each in sample.warnings)


def value_of(sample: Sample, quantity: str, method: str | None = None) -> tuple[float, float] | str:
    """Return the value and the error that a sample adds to a comparison, or why it adds none."""
    if sample.left_out:
        return sample.left_out
    if not sample.estimates:
        return sample.state.value
    if (estimate := sample.estimates.get(quantity)) is None:
        return "not in its model"
    if grade_of(quantity, sample.warnings) is Grade.UNUSABLE:
        return Grade.UNUSABLE.value
    if method is not None and (estimate := estimate.by(method)) is None:
        return f"not measured by {METHOD_LABELS[method]}"
    if estimate.determined:
        return estimate.value, estimate.error
    if _shows_no_swimming(sample):
        is_none = quantity == "motile_fraction" and estimate.at_most <= _AS_GOOD_AS_NONE
        return (0.0, estimate.at_most / 2) if is_none else "without swimming"
    return "fixed" if estimate.fixed else "not determined"


def dot_plot(samples: Sequence[Sample], quantity: str, choices: Choices | None = None) -> DotPlot:
    """Return `quantity` by one or two columns, with the tests that the design allows."""
    known = {name: p for sample in samples for name, p in sample.estimates.items()}
    if not known:
        raise DDMError("No sample has a current result to plot. Measure them first.")
    if choices and choices.method is not None:
        check_choice("method", choices.method, METHOD_LABELS)
    example = known[check_choice("quantity", quantity, known)]
    label = with_unit(example.label or quantity, example.unit)
    return _Comparison(samples, quantity, choices or Choices()).plot(label, example.unit)


def compared_names(samples: Sequence[Sample], choices: Choices) -> list[str]:
    """Return the categories and series that a comparison will have, even before any is measured."""
    return _Comparison(samples, "", choices).names


class _Comparison:
    """Sorts the samples into cells, by their place along x and their series."""

    def __init__(self, samples: Sequence[Sample], quantity: str, choices: Choices) -> None:
        self._samples, self._quantity, self._choices = samples, quantity, choices
        self._known = known = Conditions(samples)
        columns = [*known.words, *known.numbers]
        self._by = by = check_choice("column", choices.by or known.usual_axis, columns)
        second = choices.second and check_choice("column", choices.second, columns)
        self._split = known.splitting(by, second)
        self._along_x = by in known.numbers
        self._day = None if known.day in (by, second) else known.day
        self._cultures = cultures(known, self._day)
        self._values = {each.id: self._value(each) for each in samples}
        self._notes: list[str] = []
        self._lacks_control = False

        members = defaultdict(list)
        for sample in sorted(samples, key=self._by_numbers):
            members[self._series_of(sample)].append(sample)
        if self._along_x and is_dose(by):
            self._share_controls(members)
        labels = [] if self._along_x else [known.label(each, by) for each in samples]
        if (reference := choices.reference) is not None:
            groups = [known.label(each, GROUP) for each in samples]
            names = dict.fromkeys([*(labels or members), *groups])
            if self._along_x and list(names) == [NO_GROUP] and reference != NO_GROUP:
                raise DDMError(
                    f"The control is the lowest {by}, as there are no groups. Name none."
                )
            check_choice("group", reference, names)
        # A group that is divided by further columns leads with its first part.
        within = (each for each in samples if reference and known.label(each, GROUP) == reference)
        parts = [self._series_of(x) if self._along_x else known.label(x, by) for x in within]
        first = [*filter(None, [reference]), *parts[:1], *choices.style.order]
        self._series, self._categories = in_order([*members], first), in_order(labels, first)
        self._as_found = in_order([*members] if self._along_x or any(members) else labels)
        self._controls = self._control_series(members)
        self._cells = [cell for name in self._series for cell in self._along(name, members[name])]
        if not self._along_x:
            self._cells.sort(key=lambda cell: cell.group.x)

    @property
    def names(self) -> list[str]:
        """Of the categories and the series."""
        return [*self._categories, *filter(None, self._series)]

    def _value(self, sample: Sample) -> tuple[float, float] | str:
        found = value_of(sample, self._quantity, self._choices.method)
        is_placed = self._known.level(sample, self._by) is not None
        return found if is_placed or isinstance(found, str) else f"without {self._by}"

    def _by_numbers(self, sample: Sample) -> list[float]:
        levels = (self._known.level(sample, c) for c in self._split if c in self._known.numbers)
        return [math.inf if level is None else float(level) for level in levels]

    def _series_of(self, sample: Sample) -> str:
        columns = self._split
        if not columns and self._along_x and len(self._known.cells([GROUP])) == 1:
            columns = [GROUP]
        name = ", ".join(self._known.label(sample, column) for column in columns)
        return name or (NO_GROUP if self._along_x else "")

    def _share_controls(self, members: dict[str, list[Sample]]) -> None:
        """Make a series that has only the dose 0, such as a vehicle, the 0 of those without one."""
        known = self._known
        doses = {name: {known.level(s, self._by) for s in own} for name, own in members.items()}
        fixed = {*known.organisms, *known.numbers}
        vehicles, lent = [name for name in members if doses[name] == {0}], set()

        def suits(vehicle: str, name: str) -> bool:
            pair = [[members[vehicle][0], members[name][0]]]
            if any(known.differ(c, pair) for c in (*known.organisms, *self._split) if c in fixed):
                return False
            own = [
                word
                for word in re.split(r"[\s,]+", vehicle)
                if word not in re.split(r"[\s,]+", name)
            ]
            return bool(re.fullmatch(rf"(({VEHICLE})\W*)*", " ".join(own), re.I))

        for name in [each for each in members if 0 not in doses[each]]:
            if len(found := [each for each in vehicles if suits(each, name)]) == 1:
                members[name] = members[name] + members[found[0]]
                lent.add(found[0])
        for name in sorted(lent):
            del members[name]
        if lent:
            self._notes.append(f"The dose 0 is that of {listing(sorted(lent))}.")

    def _control_series(self, members: dict[str, list[Sample]]) -> dict[str, str]:
        """Return for each series the one like it, but for having the first series' first column."""
        keys = {
            name: tuple(self._known.label(own[0], column) for column in self._split)
            for name, own in members.items()
        }
        names, lead = {key: name for name, key in keys.items()}, keys[self._series[0]][:1]
        return {name: names.get((*lead, *key[1:]), "") for name, key in keys.items()}

    def _along(self, series: str, samples: list[Sample]) -> Iterator[_Cell]:
        places = defaultdict(list)
        for sample in samples:
            if not self._along_x:
                places[self._categories.index(self._known.label(sample, self._by))].append(sample)
            elif isinstance(level := self._known.level(sample, self._by), int | float):
                places[level].append(sample)  # type: ignore[index]
        for x, own in sorted(places.items()):
            name = ", ".join(filter(None, ["" if self._along_x else self._categories[x], series]))
            groups = {self._known.label(each, GROUP) for each in own}
            if self._along_x and len(groups) == 1 and {*self._split} <= {GROUP}:
                (name,) = groups  # which is not the series' for a vehicle, or a step of doses
            counted = [each for each in own if not isinstance(self._values[each.id], str)]
            means = self._means(counted, name, x)
            values, count = [each.value for each in means], len(means)
            mean = fmean(values) if values else math.nan
            sd = stdev(values) if count > 1 else math.nan
            half = significance.half_width(sd / math.sqrt(count or 1), count - 1)
            numbers = (count, len(own) - len(counted), mean, mean - half, mean + half, sd)
            yield _Cell(Group(name, *numbers, x, series, means), counted)

    def _means(self, samples: list[Sample], group: str, x: float) -> tuple[CultureMean, ...]:
        by_culture = defaultdict(list)
        for sample in samples:
            by_culture[self._cultures[sample.id]].append(sample)
        means = []
        for culture, own in by_culture.items():
            points = [self._point(each, group, x) for each in own]
            # A duplicate adds no weight to its movie.
            by_movie = defaultdict(list)
            for sample, point in zip(own, points, strict=True):
                by_movie[str(movies_of(sample))].append(point.value)
            days = {self._known.level(each, self._day) for each in own if self._day}
            day = str(*days) if len(days) == 1 and not days & {"", None} else None
            value = fmean(map(fmean, by_movie.values()))
            means.append(CultureMean(culture, value, tuple(points), day))
        return tuple(means)

    def _estimate(self, sample: Sample) -> Estimate:
        shown = sample.estimates[self._quantity]
        return shown.by(self._choices.method or shown.method) or shown

    def _point(self, sample: Sample, group: str, x: float) -> Point:
        found, estimate = self._values[sample.id], self._estimate(sample)
        assert not isinstance(found, str)
        warned = grade_of(self._quantity, sample.warnings) is not Grade.GOOD
        value, error = found
        about = (warned, sample.culture, estimate.model_range)
        return Point(sample.id, sample.name, group, x, value, error, *about)

    def _pairs(self) -> Iterator[tuple[_Cell, _Cell]]:
        """Yield each cell with its control: the first category or series, or else the least x."""
        cells = {(cell.group.series, cell.group.x): cell for cell in self._cells}
        filled = [cell for cell in self._cells if cell.group.count]
        for cell in filled:
            series, x = cell.group.series, cell.group.x
            if not self._along_x:
                control = None if self._categories[int(x)] == NO_GROUP else cells.get((series, 0))
            elif len(self._series) > 1:
                control = None if series == NO_GROUP else cells.get((self._controls[series], x))
            else:
                named = [each for each in filled if each.group.name == self._choices.reference]
                control = (
                    (named if len(named) == 1 else filled)[0] if cell.group.count > 1 else None
                )
            if control and not control.group.count:
                self._lacks_control = True
            elif control and control.counted != cell.counted:
                yield cell, control

    def _are_one_strain(self, samples: Sequence[Sample]) -> bool:
        """Return whether a culture's name means the same culture in all of these samples."""
        known = self._known
        if named := [c for c in known.organisms if any(known.level(s, c) for s in samples)]:
            return not any(known.differ(column, [samples]) for column in named)
        # Groups may be strains, unless a column such as the drug or the dose accounts for them.
        return not known.differ(GROUP, known.cells(known.never_pooled, samples))

    def _difference(self, cell: _Cell, control: _Cell) -> Difference:
        sides = (cell.group.cultures, control.group.cultures)
        found = unpaired = significance.welch(*([each.value for each in side] for side in sides))
        ways = [("day", self._day)] if self._day else []
        if self._are_one_strain([*cell.counted, *control.counted]):
            ways.insert(0, ("name", self._replicate))
        for key, word in ways if self._choices.paired else ():
            blocks: list[dict[Hashable, list[float]]] = [defaultdict(list), defaultdict(list)]
            for own, side in zip(blocks, sides, strict=True):
                for each in side:
                    own[getattr(each, key)].append(each.value)
            if (in_pairs := significance.paired(blocks[0], blocks[1], word)) is not None:
                found = in_pairs
                if blocks[0].keys() != blocks[1].keys():
                    self._notes.append(
                        f"A paired test has only the {word}s that both sides share, so its "
                        "difference is not that of the means shown."
                    )
                break
            if key == "day":
                found = significance.blocked(blocks[0], blocks[1], word) or found
        return Difference(
            cell.group.name,
            control.group.name,
            x=cell.group.x,
            reference_x=control.group.x,
            p_adjusted=found.p,
            p_welch=unpaired.p,
            **vars(found),
        )

    def _effects(self) -> list[significance.Effect]:
        filled = [cell for cell in self._cells if cell.group.count]
        shape = len(self._categories), len(self._series)
        if min(shape) < 2 or len(filled) < math.prod(shape):
            return []
        rows = [(cell, each) for cell in filled for each in cell.group.cultures]
        strains = {
            cell: next(
                c for c in filled if c is cell or self._are_one_strain(c.counted + cell.counted)
            )
            for cell in filled
        }
        blocks: list[Hashable] = [(strains[cell], each.name) for cell, each in rows]
        block: str | None = self._replicate
        if len({*blocks}) == len(rows) or not self._choices.paired:
            by_day = self._choices.paired and all(each.day for _, each in rows)
            blocks = [each.day if by_day else None for _, each in rows]
            block = self._day if by_day else ""
        columns = {
            self._by: [str(cell.group.x) for cell, _ in rows],
            " and ".join(self._split): [cell.group.series for cell, _ in rows],
        }
        effects = significance.two_way_anova([each.value for _, each in rows], columns, blocks)
        if effects and block:
            self._notes.append(f"The ANOVA takes each {block} as a block.")
        return effects

    def _curve(self, groups: Sequence[Group]) -> Hill:
        """Fit a series. What one day's cultures have in common counts once, as a culture does."""
        rows = [(group.x, each) for group in groups for each in group.cultures]
        doses, values = [x for x, _ in rows], [each.value for _, each in rows]
        days = [each.day for _, each in rows if each.day]
        names = [each.name for _, each in rows]
        if self._day and len(days) == len(rows) and _FEWEST_DAYS <= len({*days}) < len({*names}):
            return fit_hill(doses, values, days, self._day)
        return fit_hill(doses, values, names, self._replicate)

    @cached_property
    def _counted(self) -> list[Sample]:
        """The samples that give a value, each once though a vehicle may serve several series."""
        return list(dict.fromkeys(sample for cell in self._cells for sample in cell.counted))

    @property
    def _without_culture(self) -> str:
        """What counts once where no culture is set."""
        return "well" if self._counted and all(map(well_of, self._counted)) else "movie"

    @cached_property
    def _replicate(self) -> str:
        if any(each.culture for each in self._counted):
            return "culture" if all(each.culture for each in self._counted) else "replicate"
        return self._without_culture

    def _remarks(self) -> Iterator[str]:
        methods = {self._estimate(each).method for each in self._counted}
        if len(methods) == 1 and (self._choices.method or TRACKS in methods):
            yield f"All values are by {METHOD_LABELS[methods.pop()]}."
        if any(not each.estimates[self._quantity].determined for each in self._counted):
            yield "A sample in which nothing swims counts as 0."
        for cell in self._cells:
            own = [each for each in cell.counted if each.culture]
            if len({self._cultures[s.id] for s in own}) > len({s.culture for s in own}):
                yield f"Cultures that are only numbered are counted anew for each {self._day}."
            elif self._day and any(each.day is None for each in cell.group.cultures) and own:
                yield f"A culture counts once, even if its {self._day} differs."
            if len({str(movies_of(each)) for each in cell.counted}) < len(cell.counted):
                yield "Samples that share a movie count once."

    def plot(self, label: str, unit: str) -> DotPlot:
        """Return all that the figure shows."""
        groups, cells = [cell.group for cell in self._cells], [c.counted for c in self._cells]
        differences = [self._difference(*pair) for pair in self._pairs()]
        adjusted = significance.holm([each.p for each in differences])
        curves, effects = {}, self._effects()
        if self._along_x and is_dose(self._by) and all(group.x >= 0 for group in groups):
            courses = {name: [g for g in groups if g.series == name] for name in self._series}
            curves = {name: self._curve(own) for name, own in courses.items() if len(own) > 1}
        several = [cell.counted for cell in self._cells if cell.group.count > 1]
        unsorted = tuple(each.id for cell in several for each in cell if not each.culture)
        regrouped = groups_as_cultures(self._samples) if unsorted else {}
        suggested = {key: culture for key, (_, culture) in regrouped.items()}
        suggested = suggested or (suggested_cultures(cells) if unsorted else {})
        said = [
            *cautions.unlike_fits(self._counted),
            *cautions.unlike_methods({each.name: self._estimate(each) for each in self._counted}),
            *cautions.flawed_design(self._known, cells, self._day),
        ]
        if self._lacks_control:
            said.append("Where the control has no value, there is no test.")
        if unsorted and len(groups) > 1:
            is_partial = any(each.culture for each in self._counted)
            said.insert(0, cautions.unknown_cultures(self._without_culture, suggested, is_partial))
        reasons = ((each, self._values[each.id]) for each in self._samples)
        return DotPlot(
            self._quantity,
            label,
            unit,
            self._by,
            tuple(self._categories),
            tuple(self._series),
            self._replicate,
            tuple(groups),
            tuple(replace(x, p_adjusted=p) for x, p in zip(differences, adjusted, strict=True)),
            tuple(effects),
            curves,
            tuple((s.name, s.group or NO_GROUP, why) for s, why in reasons if isinstance(why, str)),
            tuple(dict.fromkeys([*self._notes, *self._remarks()])),
            tuple(said),
            suggested,
            {key: group for key, (group, _) in regrouped.items()},
            unsorted if len(groups) > 1 else (),
            tuple(self._as_found),
        )
