"""The tests, all on one value per culture. A fit's own error plays no part in them."""

import math
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

CONFIDENCE = 0.95
WELCH = "Welch's t-test"
# With fewer pairs a test has next to no power, unless there are no more cultures anyway.
_FEWEST_PAIRS = 3
Blocks = Mapping[Hashable, Sequence[float]]
"""The values of one group's cultures, by what they may have in common with another group's."""


@dataclass(frozen=True)
class Contrast:
    """A difference of means with its interval, its two-sided p, and the n on each side."""

    value: float
    low: float
    high: float
    p: float
    test: str
    counts: tuple[int, int]
    paired_by: str = ""


def half_width(error: float, freedom: float) -> float:
    """Return how far a confidence interval reaches to each side, by Student's t."""
    return float(error * stats.t.ppf((1 + CONFIDENCE) / 2, freedom)) if error > 0 else math.nan


def _contrast(ours: Sequence[float], theirs: Sequence[float], paired_by: str = "") -> Contrast:
    value, counts = float(np.mean(ours) - np.mean(theirs)), (len(ours), len(theirs))
    scatter = np.ptp(np.subtract(ours, theirs)) if paired_by else np.ptp(ours) + np.ptp(theirs)
    if min(counts) < 2 or not scatter > 0:
        return Contrast(value, math.nan, math.nan, math.nan, "", counts)
    with warnings.catch_warnings(action="ignore"):  # of values that are all alike on one side
        if paired_by:
            found, name = stats.ttest_rel(ours, theirs), f"t-test paired by {paired_by}"
        else:
            found, name = stats.ttest_ind(ours, theirs, equal_var=False), WELCH
        low, high = found.confidence_interval(CONFIDENCE)
    return Contrast(value, float(low), float(high), float(found.pvalue), name, counts, paired_by)


def welch(ours: Sequence[float], theirs: Sequence[float]) -> Contrast:
    """Compare independent cultures, without taking the two groups to scatter alike."""
    return _contrast(ours, theirs)


def paired(ours: Blocks, theirs: Blocks, by: str) -> Contrast | None:
    """Compare the means of the blocks that both have, if those hold most of each side."""
    shared = [key for key in ours if key is not None and key in theirs]
    counts = [sum(map(len, side.values())) for side in (ours, theirs)]
    held = [sum(len(side[key]) for key in shared) for side in (ours, theirs)]
    enough = len(shared) >= max(2, min(_FEWEST_PAIRS, *counts))
    if not enough or any(2 * own <= count for own, count in zip(held, counts, strict=True)):
        return None
    ours_paired, theirs_paired = (
        [float(np.mean(x[key])) for key in shared] for x in (ours, theirs)
    )
    return _contrast(ours_paired, theirs_paired, by)


def blocked(ours: Blocks, theirs: Blocks, by: str) -> Contrast | None:
    """Compare all cultures, with a level for each block, if some block has both sides."""
    keys = list(dict.fromkeys([*ours, *theirs]))
    rows = [(x, side is ours, key) for side in (ours, theirs) for key in side for x in side[key]]
    freedom = len(rows) - len(keys) - 1
    if None in keys or len(keys) < 2 or ours.keys().isdisjoint(theirs) or freedom < _FEWEST_PAIRS:
        return None
    design = np.array([[is_ours, *(own == key for key in keys)] for _, is_ours, own in rows], float)
    solved, (rest,), *_ = np.linalg.lstsq(design, [x for x, *_ in rows])
    error = math.sqrt(rest / freedom * np.linalg.inv(design.T @ design)[0, 0])
    value, reach, count = float(solved[0]), half_width(error, freedom), int(design[:, 0].sum())
    if not error > 0:
        return None
    p, counts = float(2 * stats.t.sf(abs(value) / error, freedom)), (count, len(rows) - count)
    return Contrast(value, value - reach, value + reach, p, f"t-test blocked by {by}", counts, by)


def holm(p: Sequence[float]) -> list[float]:
    """Return p values corrected for their number. A comparison without one is not counted."""
    # scipy lacks it, and statsmodels' collects all garbage, which no worker beside Qt may do.
    values = np.array(p, float)
    tested = np.argsort(values)[: np.isfinite(values).sum()]
    stepped = values[tested] * np.arange(len(tested), 0, -1)
    values[tested] = np.minimum(np.maximum.accumulate(stepped), 1)
    return values.tolist()


@dataclass(frozen=True)
class Effect:
    """A line of an analysis of variance."""

    name: str
    f: float
    freedom: tuple[int, int]
    p: float


def two_way_anova(
    values: Sequence[float], columns: Mapping[str, Sequence[str]], blocks: Sequence[Hashable]
) -> list[Effect]:
    """Return each factor's effect after the other's, and their interaction, beyond the `blocks`.

    A factor that the blocks take all of, as cultures do their strain, is tested on their means.
    """
    (first, one), (second, other) = columns.items()

    def fit(*terms: Sequence[Hashable]) -> tuple[float, int]:
        """Return the residual sum of squares and its degrees of freedom."""
        marks = np.array([[x == at for x in term] for term in (blocks, *terms) for at in {*term}])
        solved, _, rank, _ = np.linalg.lstsq(marks.T.astype(float), values, rcond=1e-10)
        return float(np.sum((values - solved @ marks) ** 2)), len(values) - int(rank)

    full, added = fit(list(zip(one, other, strict=True))), fit(one, other)
    steps = {
        first: (fit(other), added),
        second: (fit(one), added),
        f"{first} × {second}": (added, full),
    }
    tests = {
        n: f_test(less[0] - more[0], less[1] - more[1], *full) for n, (less, more) in steps.items()
    }
    for name, levels in columns.items():
        if math.isnan(tests[name][0]):
            tests[name] = _between_blocks(values, levels, blocks)
    return [Effect(name, *found) for name, found in tests.items() if math.isfinite(found[0])]


def _between_blocks(
    values: Sequence[float], levels: Sequence[str], blocks: Sequence[Hashable]
) -> tuple[float, tuple[int, int], float]:
    members: dict[str, dict[Hashable, list[float]]] = {}
    for value, level, block in zip(values, levels, blocks, strict=True):
        members.setdefault(level, {}).setdefault(block, []).append(value)
    lists = [own for level in members.values() for own in level.values()]
    freedom = len(members) - 1, len(lists) - len(members)
    # The mean of a block that lacks a condition would carry that condition's effect.
    if min(freedom) < 1 or len({*map(len, lists)}) > 1 or len(lists) > len({*blocks}):
        return math.nan, freedom, 1.0
    with warnings.catch_warnings(action="ignore"):
        found = stats.f_oneway(*([np.mean(own) for own in x.values()] for x in members.values()))
    return float(found.statistic), freedom, float(found.pvalue)


def f_test(gain: float, spent: int, rest: float, left: int) -> tuple[float, tuple[int, int], float]:
    """Return F, its degrees of freedom and p, for squares that `spent` parameters `gain`.

    The `rest` has `left` degrees of freedom. Where there are none, F is NaN and p is 1.
    """
    if min(spent, left) < 1 or gain == rest == 0:
        return math.nan, (spent, left), 1.0
    f = gain / spent / max(rest / left, 1e-300)
    return f, (spent, left), float(stats.f.sf(f, spent, left))
