"""One quantity across an experiment: every number that its figure shows, and its legend."""

import math
from collections import Counter
from dataclasses import dataclass, field

from napari_ddm.experiment.statistics.conditions import NO_GROUP
from napari_ddm.experiment.statistics.hill import Hill
from napari_ddm.experiment.statistics.significance import CONFIDENCE, Effect
from napari_ddm.text.phrases import and_more, listing, with_interval
from napari_ddm.text.units import heading_unit

# A legend that lists more comparisons than this, briefly or in full, is no longer read.
_MOST_IN_A_LEGEND, _MOST_IN_FULL = 8, 2


def p_text(p: float) -> str:
    """Return a p value as journals print it, or nothing for NaN."""
    return "" if math.isnan(p) else "< 0.0001" if p < 1e-4 else f"{p:#.2g}"


def p_phrase(p: float) -> str:
    """Return such as "p = 0.18"."""
    text = p_text(p)
    return text and f"p {'' if text.startswith('<') else '= '}{text}"


@dataclass(frozen=True)
class Point:
    """One sample. `group` and `x` are those of its `Group`; `warned` is for this quantity."""

    sample_id: str
    name: str
    group: str
    x: float
    value: float
    error: float
    warned: bool
    culture: str
    model_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class CultureMean:
    """The mean of a culture's movies under one condition."""

    name: str
    value: float
    points: tuple[Point, ...]
    day: str | None = None


@dataclass(frozen=True)
class Group:
    """The `count` cultures under one condition. Below two, `sd`, `low` and `high` are NaN.

    Attributes:
        name: Its series, or for groups side by side its category with any series.
        x: The variable, or the index of its category.
        left_out: How many samples give it no value.
    """

    name: str
    count: int
    left_out: int
    mean: float
    low: float
    high: float
    sd: float
    x: float
    series: str
    cultures: tuple[CultureMean, ...] = field(repr=False)

    @property
    def movies(self) -> int:
        """How many samples its cultures have."""
        return sum(len(each.points) for each in self.cultures)


@dataclass(frozen=True)
class Difference:
    """A group's mean less the reference's.

    Attributes:
        p: Two-sided, by the `test`, which is empty if there are too few cultures for any.
        p_adjusted: The same after Holm's correction for all the plot's comparisons.
        p_welch: What Welch's test gives, even where the cultures are paired.
        counts: The n of the test, in the group and in the reference.
        paired_by: "culture", "well" or the column of the day, if the test is paired.
    """

    group: str
    reference: str
    value: float
    low: float
    high: float
    p: float
    x: float
    reference_x: float
    test: str
    counts: tuple[int, int]
    paired_by: str
    p_adjusted: float
    p_welch: float


@dataclass(frozen=True)
class DotPlot:
    """One quantity across samples.

    Attributes:
        quantity: Its name.
        label: Its name for people, with the unit.
        by: The column along x.
        categories: Its values in their order, unless it is a variable.
        series: What the colours stand for, in their order; one empty name if there are none.
        replicate: What n counts: "culture"; where none is set "movie" or "well"; else "replicate".
        effects: The analysis of variance of two factors.
        curves: Against a dose, the Hill fit of each series.
        left_out: The name, the group and the reason of each sample that gives no point.
        notes: Sentences on how the samples were read.
        cautions: Sentences on what makes the comparison unfair.
        suggested: By sample, the cultures that the names suggest where none is set.
        regrouped: By sample, its group if those cultures were taken for groups.
        unsorted: The samples that count as separate cultures only because none is set.
        coloured: The names that have a colour each, which stays theirs in any order.
    """

    quantity: str
    label: str
    unit: str
    by: str
    categories: tuple[str, ...]
    series: tuple[str, ...]
    replicate: str
    groups: tuple[Group, ...]
    differences: tuple[Difference, ...]
    effects: tuple[Effect, ...]
    curves: dict[str, Hill]
    left_out: tuple[tuple[str, str, str], ...]
    notes: tuple[str, ...]
    cautions: tuple[str, ...]
    suggested: dict[str, str]
    regrouped: dict[str, str]
    unsorted: tuple[str, ...]
    coloured: tuple[str, ...]

    @property
    def against(self) -> str | None:
        """The variable along x, or None for groups side by side."""
        return None if self.categories else self.by

    @property
    def points(self) -> list[Point]:
        """Every sample that gives a value."""
        return [p for group in self.groups for culture in group.cultures for p in culture.points]

    @property
    def compared(self) -> tuple[str, ...]:
        """The names that can be ordered, of which the first is the control."""
        return self.categories or self.series

    @property
    def shows_errors(self) -> bool:
        """Whether the bars are each fit's own error, as in a series without replicates."""
        return self.against is not None and all(group.movies < 2 for group in self.groups)

    @property
    def is_corrected(self) -> bool:
        """Whether there are several tests."""
        return sum(bool(each.test) for each in self.differences) > 1

    @property
    def told(self) -> tuple[Difference, ...]:
        """The differences to show people. Many without a test would only bury the means."""
        tested = tuple(each for each in self.differences if each.test)
        is_short = len(self.differences) - len(tested) <= _MOST_IN_A_LEGEND
        return self.differences if is_short else tested

    def at(self, x: float) -> str:
        """Return a value of the variable in words."""
        unit = heading_unit(self.by)
        return f"{x:g} {unit}" if unit else f"{self.by} {x:g}"

    def title(self, each: Group | Difference) -> str:
        """Return what a mean or a difference is of."""
        name = each.name if isinstance(each, Group) else each.group
        if not self.against:
            return name if isinstance(each, Group) else f"{name} − {each.reference}"
        at = self.at(each.x)
        if isinstance(each, Difference) and each.reference_x != each.x:
            at = f"{at} − {self.at(each.reference_x)}"
        elif isinstance(each, Difference):
            return f"{name} − {each.reference} at {at}"
        series = each.series if isinstance(each, Group) else name
        return at if len(self.series) == 1 else f"{series}, {at}"

    def sentence(self, difference: Difference) -> str:
        """Return a difference in words."""
        start = f"{self.title(difference)}: "
        if not difference.test:
            value = f"{difference.value:.3g} {self.unit}".strip()
            return f"{start}{value} (no test: that needs two or more {self.replicate}s in each)."
        shown = with_interval(difference.value, difference.low, difference.high)
        value, interval = (text.replace("-", "−") for text in shown)
        counts = listing(map(str, dict.fromkeys(difference.counts)))
        return (
            f"{start}{f'{value} {self.unit}'.strip()} ({CONFIDENCE:.0%} CI {interval}; "
            f"{difference.test}, n = {counts}, {p_phrase(difference.p_adjusted)})."
        )

    @property
    def findings(self) -> list[str]:
        """Each EC50 or why there is none, and the analysis of variance."""
        sentences, unit = [], heading_unit(self.by)
        for name, curve in self.curves.items():
            whose = f" of {name}" if len(self.curves) > 1 else ""
            if curve.why_not:
                alike = [n for n, other in self.curves.items() if other.why_not == curve.why_not]
                whose = f" of {listing(alike)}" if len(alike) < len(self.curves) else ""
                if name == alike[0]:
                    sentences.append(f"There is no EC50{whose}: {curve.why_not}.")
                continue
            ec50, low, high = (
                f"{float(f'{v:.3g}'):g}" for v in (curve.ec50, curve.low, curve.high)
            )
            sentences.append(
                f"EC50{whose} = {f'{ec50} {unit}'.strip()} ({CONFIDENCE:.0%} CI {low} to {high}, "
                f"{curve.method}); Hill slope {curve.slope:.2g}."
            )
        effects = "; ".join(
            f"{x.name} F{x.freedom} = {x.f:.3g}, {p_phrase(x.p)}" for x in self.effects
        )
        return [*sentences, f"Two-way ANOVA: {effects}."] if effects else sentences

    @property
    def method(self) -> str:
        """What n counts, and how the tests were made."""
        counts = sorted({group.count for group in self.groups if group.count})
        if not counts:
            return ""
        span = " to ".join(map(str, dict.fromkeys([counts[0], counts[-1]])))
        movies = len({each.sample_id for each in self.points})
        sentences = [f"n = {span} {self.replicate}{'' if counts == [1] else 's'} per condition"]
        averaged = any(group.movies > group.count for group in self.groups)
        sentences[0] += f", each the mean of its movies ({movies} in all)." if averaged else "."
        if tests := listing(dict.fromkeys(each.test for each in self.differences if each.test)):
            count = sum(bool(each.test) for each in self.differences)
            corrected = f", with Holm's correction of p for {count} comparisons"
            sentences.append(f"Two-sided {tests}{corrected if self.is_corrected else ''}.")
        if len(self.told) < len(self.differences):
            sentences.append(f"A test needs two or more {self.replicate}s in each condition.")
        return " ".join(sentences)

    @property
    def omissions(self) -> str:
        """Which samples give no point, and why."""
        parts = []
        for reason, count in Counter(reason for *_, reason in self.left_out).items():
            names = [name for name, _, own in self.left_out if own == reason]
            parts.append(f"{count} {reason} ({and_more(names, _MOST_IN_A_LEGEND)})")
        return f"Left out: {and_more(parts, _MOST_IN_A_LEGEND)}." if parts else ""

    @property
    def caption(self) -> str:
        """The statistics of a figure's legend: the test, n and p, and what was left out."""
        listed = [self.sentence(each) for each in self.differences if each.test or not self.against]
        tests = [each for each in self.differences if each.test]
        if len(tests) > _MOST_IN_A_LEGEND:
            listed = ["Each comparison is in the table of numbers."]
        elif len(listed) > _MOST_IN_FULL:
            brief = "; ".join(f"{self.title(x)}, {p_phrase(x.p_adjusted)}" for x in tests)
            listed = [brief and f"{brief}."]
        parts = (self.method, *self.findings, *listed, self.omissions, *self.notes, *self.cautions)
        return " ".join(filter(None, parts))

    @property
    def is_comparison(self) -> bool:
        """Whether there is anything to set side by side."""
        return len(self.groups) > 1 or any(g.name != NO_GROUP and g.count > 1 for g in self.groups)
