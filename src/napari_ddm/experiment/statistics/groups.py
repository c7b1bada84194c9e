"""Group means and their differences, with confidence intervals from the scatter between samples.

A fit's own error says how well one movie was measured, not how much cultures differ, so it plays
no part here: each sample counts once, with equal weight.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtr, stdtrit

from napari_ddm.errors import DDMError, check_choice
from napari_ddm.experiment.design import POSITION, START
from napari_ddm.experiment.provenance import Basis
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.sheets.headings import read_heading
from napari_ddm.text.phrases import listing, with_interval, with_unit
from napari_ddm.text.wells import well_in

CONFIDENCE = 0.95
NO_GROUP = "no group"
_CONTROL = re.compile(r"wt|wild[\W_]?type|control|ctrl|untreated|mock|vehicle|reference", re.I)
# The dots of a group spread over this share of the way to the next, to the left of its mean.
_SPREAD = 0.3
_OF_THE_SAMPLE = ("temperature", "viscosity", "solvent")
_MOST_CAUTIONS = 5


@dataclass(frozen=True)
class Point:
    """One sample. `x` is its variable, or else near the index of its group."""

    sample_id: str
    name: str
    group: str
    x: float
    value: float
    error: float
    warned: bool
    model_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Group:
    """The `count` samples of a group at one `x`. Below two, `sd`, `low` and `high` are NaN."""

    name: str
    count: int
    left_out: int
    mean: float
    low: float
    high: float
    sd: float
    x: float


@dataclass(frozen=True)
class Difference:
    """A group's mean less the reference's, with Welch's interval and two-sided p value."""

    group: str
    reference: str
    value: float
    low: float
    high: float
    p: float
    x: float


@dataclass(frozen=True)
class DotPlot:
    """One quantity across samples, with all the numbers that a figure shows.

    Attributes:
        quantity: Its name.
        label: Its name for people, with the unit.
        against: The variable along x, or None for groups side by side.
        left_out: The name, the group and the reason of each sample that gives no point.
        cautions: Sentences on what makes the comparison unfair.
    """

    quantity: str
    label: str
    unit: str
    against: str | None
    points: tuple[Point, ...]
    groups: tuple[Group, ...]
    differences: tuple[Difference, ...]
    left_out: tuple[tuple[str, str, str], ...]
    cautions: tuple[str, ...]

    @property
    def shows_errors(self) -> bool:
        """Whether the bars are each fit's own error, as in a series without replicates."""
        return self.against is not None and all(group.count < 2 for group in self.groups)

    @property
    def caption(self) -> str:
        """What is drawn, how the groups differ, and what was left out."""
        means = f"means with {CONFIDENCE:.0%} confidence intervals from the scatter between samples"
        bars = "each fit's own error, one standard deviation" if self.shows_errors else means
        sentences = [f"Dots are samples, open where the fit has warnings. Bars are {bars}."]
        if self.against is None:
            sentences += [self.sentence(each) for each in self.differences]
        if reasons := Counter(reason for *_, reason in self.left_out):
            counts = ", ".join(f"{count} {reason}" for reason, count in reasons.items())
            sentences.append(f"Left out: {counts}.")
        return " ".join([*sentences, *self.cautions])

    def sentence(self, difference: Difference) -> str:
        """Return a difference in words."""
        at = f" at {self.against} {difference.x:g}" if self.against else ""
        start = f"{difference.group} − {difference.reference}{at}: "
        if math.isnan(difference.low):
            value = f"{difference.value:.3g} {self.unit}".strip()
            return f"{start}{value} (no interval: that needs two or more samples in each)."
        shown = with_interval(difference.value, difference.low, difference.high)
        value, interval = (text.replace("-", "−") for text in shown)
        return f"{start}{f'{value} {self.unit}'.strip()} ({CONFIDENCE:.0%} CI {interval})."


def variables(samples: Sequence[Sample]) -> list[str]:
    """Return the names of the numbers that a quantity can be plotted against."""
    return list(dict.fromkeys(name for sample in samples for name in sample.variables))


def factors(samples: Sequence[Sample]) -> list[str]:
    """Return the names of the words that describe the samples."""
    return list(dict.fromkeys(name for sample in samples for name in sample.factors))


def group_names(samples: Sequence[Sample], reference: str | None = None) -> list[str]:
    """Return the groups, first the `reference`: by default one named like a control, if any."""
    names = list(dict.fromkeys(sample.group or NO_GROUP for sample in samples))
    if reference is not None:
        check_choice("group", reference, names)
    return sorted(
        names, key=lambda name: (name != reference, not _CONTROL.fullmatch(name), name == NO_GROUP)
    )


def dot_plot(
    samples: Sequence[Sample],
    quantity: str,
    against: str | None = None,
    reference: str | None = None,
) -> DotPlot:
    """Return `quantity` by group, or `against` a variable. Only determined values count."""
    known = {name: p for sample in samples for name, p in sample.estimates.items()}
    if not known:
        raise DDMError("No sample has a current result to plot. Measure them first.")
    example = known[check_choice("quantity", quantity, known)]
    if against is not None:
        check_choice("variable", against, variables(samples))
    names = group_names(samples, reference)
    cells: dict[tuple[int, float], list[Sample]] = {}
    left_out = []
    for sample in samples:
        index = names.index(sample.group or NO_GROUP)
        if reason := _why_not(sample, quantity, against):
            left_out.append((sample.name, names[index], reason))
        if (x := index if against is None else sample.variables.get(against)) is not None:
            cells.setdefault((index, x), []).append(sample)
    points, groups, used = [], [], []
    for (index, x), members in sorted(cells.items()):
        counted = [sample for sample in members if not _why_not(sample, quantity, against)]
        own = [_point(sample, quantity, x) for sample in counted]
        groups.append(_group(names[index], x, own, len(members) - len(own)))
        points += own if against else _side_by_side(own)
        used.append(counted)
    controls = {each.x if against else 0: each for each in groups if each.name == names[0]}
    differences = [
        _difference(each, control)
        for each in groups
        if each.name not in (names[0], NO_GROUP) and each.count
        if (control := controls.get(each.x if against else 0)) and control.count
    ]
    label = with_unit(example.label or quantity, example.unit)
    found = (tuple(points), tuple(groups), tuple(differences), tuple(left_out), _cautions(used))
    return DotPlot(quantity, label, example.unit, against, *found)


def _why_not(sample: Sample, quantity: str, against: str | None) -> str:
    if not sample.estimates:
        return sample.state.value
    if (estimate := sample.estimates.get(quantity)) is None:
        return "not in its model"
    if not estimate.determined:
        return "fixed" if estimate.fixed else "not determined"
    return f"without {against}" if against and against not in sample.variables else ""


def _point(sample: Sample, quantity: str, x: float) -> Point:
    p, group = sample.estimates[quantity], sample.group or NO_GROUP
    warned = bool(sample.warnings)
    return Point(sample.id, sample.name, group, x, p.value, p.error, warned, p.model_range)


def _side_by_side(points: list[Point]) -> list[Point]:
    shifts = _SPREAD * ((np.arange(len(points)) + 0.5) / max(1, len(points)) - 1)
    return [replace(p, x=p.x + float(shift)) for p, shift in zip(points, shifts, strict=True)]


def _group(name: str, x: float, points: Sequence[Point], left_out: int) -> Group:
    values, count = np.array([point.value for point in points]), len(points)
    mean = float(values.mean()) if count else math.nan
    sd = float(values.std(ddof=1)) if count > 1 else math.nan
    half = _quantile(count - 1) * sd / math.sqrt(count) if sd > 0 else math.nan
    return Group(name, count, left_out, mean, mean - half, mean + half, sd, x)


def _quantile(freedom: float) -> float:
    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))


def _difference(group: Group, control: Group) -> Difference:
    """Return Welch's comparison, which does not take the two groups to scatter alike."""
    value, half, p = group.mean - control.mean, math.nan, math.nan
    if group.sd > 0 and control.sd > 0:
        shares = [(each.sd**2 / each.count, each.count - 1) for each in (group, control)]
        variance = sum(share for share, _ in shares)
        freedom = variance**2 / sum(share**2 / own for share, own in shares)
        half = _quantile(freedom) * math.sqrt(variance)
        p = float(2 * stdtr(freedom, -abs(value) / math.sqrt(variance)))
    return Difference(group.name, control.name, value, value - half, value + half, p, group.x)


def _cautions(cells: Sequence[Sequence[Sample]]) -> tuple[str, ...]:
    cautions = []
    bases = [sample.fit_basis for cell in cells for sample in cell]
    if len(models := dict.fromkeys(each["model"] for each in bases)) > 1:
        cautions.append(f"The samples were fitted with different models: {', '.join(models)}.")
    elif any(_choices(each) != _choices(bases[0]) for each in bases):
        cautions.append("The samples were fitted with different settings.")
    fits = [sample.fit for cell in cells for sample in cell if sample.fit]
    if len(versions := sorted({fit.version for fit in fits})) > 1:
        cautions.append(
            f"The samples were measured with napari-ddm {listing(versions)}. Different versions "
            "can pass for a difference between groups. Measure them all again."
        )
    if not all(fit.complete for fit in fits):
        cautions.append("Some results are provisional, since their measurement has not finished.")
    if pooled := dict.fromkeys(name for cell in cells for name in _pooled_over(cell)):
        cautions.append(f"Samples that differ in {listing(pooled)} are pooled as replicates.")
    for cell in cells:
        cultures = [s.culture for s in cell if s.culture]
        if len({*cultures}) < len(cultures):
            cautions.append("Some samples are of one culture, so the interval is too narrow.")
        first: dict[str, Sample] = {}
        for sample, each in [(owner, one) for owner in cell for one in owner.inputs]:
            axes = {k: v for k, v in each.opening.get("axes", {}).items() if k != "burst"}
            other = first.setdefault(f"{each.stamp.identity}{axes}", sample)
            if other is not sample:
                cautions.append(
                    f"{other.name} and {sample.name} share a movie, so the interval is too narrow."
                )
                break
    return tuple(dict.fromkeys(cautions))[:_MOST_CAUTIONS]


def _choices(basis: Basis) -> dict[str, Any]:
    """Return the settings of a fit, but for those that describe the sample."""
    return {key: value for key, value in basis.get("fit", {}).items() if key not in _OF_THE_SAMPLE}


def _pooled_over(samples: Sequence[Sample]) -> list[str]:
    """Return the variables and factors that tell these samples apart, but for those of repeats."""
    bursts = any("burst" in each.place for sample in samples for each in sample.inputs)
    described = [sample.variables | sample.factors for sample in samples]
    differing = [
        name
        for name in (*variables(samples), *factors(samples))
        if len({each.get(name) for each in described}) > 1
    ]
    # Separate movies all start apart, and lie in wells of their own.
    wells = all(each.inputs[0].place or well_in(each.factors.get(POSITION, "")) for each in samples)
    usual = [START] * (not bursts) + [POSITION] * wells
    return [
        name
        for name in differing
        if name not in usual and read_heading(name).role not in ("repeat", "remark", "culture")
    ]
