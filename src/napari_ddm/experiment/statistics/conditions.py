"""The columns that describe samples, and which of them make two samples no replicates."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from statistics import fmean, median

from napari_ddm.errors import check_choice
from napari_ddm.experiment.design import CULTURE, POSITION, START
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.sheets.conditions import is_condition
from napari_ddm.experiment.sources.sheets.headings import read_heading
from napari_ddm.text.units import heading_unit, seconds
from napari_ddm.text.wells import well_in

GROUP, NO_GROUP = "group", "no group"
ELAPSED = "time since first burst (min)"
Level = str | float | None

_DOSE = re.compile(r"\b(dose|dosis|dosage|conc|concentration|konzentration)\b|^\[.*\]", re.I)
_DOSE_UNIT = re.compile(r"[mμµunpf]?M|[mμµunp]?(g|mol|U|IU)\s?/\s?[mμµud]?[lL]|ppm|[x×] ?MIC")
_TIME = re.compile(r"\b(time|timepoint|zeit)\b", re.I)
_DAY = re.compile(r"\b(day|date|datum)\b", re.I)
# These may stand for the day, but also for a second look at the same cultures.
_OCCASION = re.compile(r"^(experiment|exp|session|batch)\b", re.I)
# These are noted down for each culture, and not chosen.
_OBSERVED = re.compile(r"\bod|densit|count|cell|cfu", re.I)
VEHICLE = r"control|ctr?l|untreated|mock|vehicle|none|no \w+|dmso|water|h2o|etoh|ethanol|pbs|buffer"
"""A pattern for what cells get in place of a drug."""
_FEWEST_IN_A_SERIES = 4
# Numbers that differ by less than this share, as a room's temperature does, were not set so.
_LEAST_CHOSEN_SPREAD = 0.1


def variables(samples: Sequence[Sample]) -> list[str]:
    """Return the names of the numbers that a quantity can be plotted against."""
    return list(dict.fromkeys(name for sample in samples for name in sample.variables))


def factors(samples: Sequence[Sample]) -> list[str]:
    """Return the names of the words that describe the samples."""
    return list(dict.fromkeys(name for sample in samples for name in sample.factors))


def is_dose(name: str) -> bool:
    """Return whether a column of numbers holds concentrations.

    Examples:
        >>> [is_dose(name) for name in ("dose", "CCCP (µM)", "serine_mM", "depth (µm)")]
        [True, True, True, False]
    """
    dosed = _DOSE.search(name.replace("_", " ")) or _DOSE_UNIT.fullmatch(heading_unit(name))
    return bool(dosed) and not re.search("cell|cfu", name, re.I)


def is_time(name: str) -> bool:
    """Return whether a column of numbers holds the times of a time course."""
    timed = _TIME.search(name.replace("_", " ")) or seconds(1, heading_unit(name))
    return bool(timed) and not read_heading(name).role and not is_dose(name)


def well_of(sample: Sample) -> str:
    """Return the well that a sample was filmed in, or ""."""
    return well_in(sample.factors.get(POSITION, ""))


def plate_of(sample: Sample) -> str:
    """Return what names the plate of a sample's well: a column, its file, or else its folder."""
    described = {name: f"{v:g}" for name, v in sample.variables.items()} | sample.factors
    if named := [f"{name} {value}" for name, value in described.items() if name.lower() == "plate"]:
        return named[0]
    if not (sample.inputs and sample.inputs[0].paths):
        return ""
    movie = sample.inputs[0]
    return str(movie.paths[0] if movie.address.keys() - {"burst"} else movie.paths[0].parent)


def is_day(name: str) -> bool:
    """Return whether a column surely holds days."""
    return bool(_DAY.search(name.replace("_", " ")))


def _burst(sample: Sample) -> int | None:
    return sample.inputs[0].address.get("burst") if sample.inputs else None


class Conditions:
    """Reads each column for each sample.

    Attributes:
        numbers, words: The columns of each kind. The group is the first of the words.
    """

    def __init__(self, samples: Sequence[Sample]) -> None:
        self.samples = samples
        self._rounds = _rounds(samples)
        self.numbers = [*variables(samples), ELAPSED] if self._rounds else variables(samples)
        self.words = [GROUP, *(n for n in factors(samples) if n not in (GROUP, *self.numbers))]

    def column(self, wanted: str, among: Sequence[str] | None = None) -> str:
        """Return the column that a user means, who may have left out its unit."""
        columns = [*self.words, *self.numbers] if among is None else among
        short = [name for name in columns if name.split("(")[0].strip() == wanted]
        return check_choice("column", short[0] if len(short) == 1 else wanted, columns)

    def level(self, sample: Sample, column: str) -> Level:
        """Return a sample's value. The wells that were filmed in one round have one time."""
        if column == GROUP:
            return sample.group or NO_GROUP
        if column not in self.numbers:
            return sample.factors.get(column, "")
        value = self._rounds.get((sample.id, column), sample.variables.get(column))
        if value is None and is_dose(column) and re.search(rf"\b({VEHICLE})\b", sample.group, re.I):
            return 0.0
        return value

    def label(self, sample: Sample, column: str) -> str:
        """Return a sample's value as it reads in a name."""
        level = self.level(sample, column)
        if level is None or isinstance(level, str):
            return level or f"no {column}"
        unit = heading_unit(column)
        what = re.sub(rf"[\s_,/(\[]*{re.escape(unit)}[)\]]?$", "", column) if unit else column
        goes_without_saying = unit and (_DOSE.fullmatch(what) or is_time(column))
        return f"{'' if goes_without_saying else what} {level:g} {unit}".strip()

    def differ(self, column: str, cells: Iterable[Sequence[Sample]]) -> bool:
        """Return whether the samples of any cell differ in a column."""
        return any(len({self.level(each, column) for each in cell}) > 1 for cell in cells)

    def cells(self, columns: Sequence[str], among: Sequence[Sample] = ()) -> list[list[Sample]]:
        """Return the samples that are alike in these columns, by default `among` all."""
        found = defaultdict(list)
        for sample in among or self.samples:
            found[tuple(self.level(sample, column) for column in columns)].append(sample)
        return list(found.values())

    @cached_property
    def day(self) -> str | None:
        """The column that says on which day a sample was measured, if there is one."""
        repeats = [n for n in (*self.words, *self.numbers) if read_heading(n).role == "repeat"]
        named = [*filter(is_day, repeats), *filter(_OCCASION.search, repeats)]
        return next((name for name in named if name not in self.never_pooled), None)

    @cached_property
    def organisms(self) -> list[str]:
        """The columns that name a strain."""
        return [name for name in self.words if read_heading(name).role == "organism"]

    @cached_property
    def never_pooled(self) -> list[str]:
        """The columns in which samples must agree to be replicates, apart from the group."""
        words = [
            name
            for name in self.words[1:]
            if name not in (CULTURE, POSITION)
            and any(is_condition(name, s.factors[name]) for s in self.samples if name in s.factors)
        ]
        return [*words, *filter(self._is_chosen, self.numbers)]

    def _is_chosen(self, column: str) -> bool:
        """Return whether a column of numbers looks like what the experiment is about."""
        if column in (START, ELAPSED):
            return column == START and bool(self._rounds)
        if is_dose(column):
            return True
        if read_heading(column).role in ("repeat", "remark") or _OBSERVED.search(column):
            return False
        # Values that all differ, as the times of single movies do, just happened to be so.
        values = [each.variables[column] for each in self.samples if column in each.variables]
        is_wide = max(values) - min(values) > _LEAST_CHOSEN_SPREAD * max(map(abs, values))
        return 2 * len({*values}) <= len(values) and (is_wide or column.lower() == "ph")

    @cached_property
    def usual_axis(self) -> str:
        """What to plot against: the chosen number with the most values, or else the groups."""
        groups, chosen = self.cells([GROUP]), [n for n in self.numbers if n in self.never_pooled]
        if len(groups) == 1 and not chosen:
            chosen = [name for name in self.numbers if is_time(name) and name != START]
        counts = {name: len(self.cells([name])) for name in chosen}
        varied = [
            name
            for name in chosen
            if self.differ(name, groups) or (is_dose(name) and counts[name] >= _FEWEST_IN_A_SERIES)
        ]
        return max(varied, key=counts.__getitem__, default=GROUP)

    @property
    def offered(self) -> list[str]:
        """The columns to compare by, the usual one first."""
        names = dict.fromkeys([self.usual_axis, *self.words, *self.numbers])
        return [n for n in names if n == GROUP or self.differ(n, [self.samples])]

    def splitting(self, by: str, second: str | None) -> list[str]:
        """Return the columns that make the series: `second`, and all that must not be pooled."""
        split, along_x = [second] if second and second != by else [], by in self.numbers
        same = {START, ELAPSED} if by in (START, ELAPSED) else {by}
        # Groups that have one dose each are steps of a series, and no series themselves.
        are_steps = along_x and is_dose(by) and not self.differ(by, self.cells([GROUP]))
        rest = (
            [GROUP, *self.never_pooled]
            if along_x and not are_steps
            else [*self.never_pooled, GROUP]
        )
        for column in (each for each in rest if each not in same):
            at_one_x = not along_x or (are_steps and column == GROUP)
            if self.differ(column, self.cells([by, *split] if at_one_x else split)):
                split.append(column)
        return split

    def pooled_over(self, cells: Sequence[Sequence[Sample]]) -> list[str]:
        """Return the columns that tell samples of one cell apart, but for those of repeats."""
        places = all(
            (each.inputs and each.inputs[0].place) or well_of(each) for each in self.samples
        )
        usual = [GROUP, START, ELAPSED, POSITION] if places else [GROUP, START, ELAPSED]
        return [
            name
            for name in (*self.numbers, *self.words)
            if name not in usual and read_heading(name).role not in ("repeat", "remark", "culture")
            if self.differ(name, cells)
        ]


def _rounds(samples: Sequence[Sample]) -> dict[tuple[str, str], float]:
    """Return by sample and column the mean time of its round: one burst in each of the wells."""
    courses = defaultdict(list)
    for sample in samples:
        if _burst(sample) is not None and START in sample.variables:
            movie = sample.inputs[0]
            courses[movie.paths, str(movie.address | {"burst": 0})].append(sample)
    starts = [sorted({each.variables[START] for each in own}) for own in courses.values()]
    if not (pauses := [later - first for own in starts for first, later in pairwise(own)]):
        return {}
    found, period = dict[tuple[str, str], float](), median(pauses)
    for column in (START, ELAPSED):
        timed = sorted(
            (_burst(each), each.variables[START] - (own[0] if column == ELAPSED else 0), each.id)
            for course, own in zip(courses.values(), starts, strict=True)
            for each in course
        )
        rounds = [timed[:1]]
        for burst, time, key in timed[1:]:
            if burst != rounds[-1][0][0] or time - rounds[-1][0][1] >= period:
                rounds.append([])
            rounds[-1].append((burst, time, key))
        for members in rounds:
            mean = round(fmean(time for _, time, _ in members), 2)
            found |= {(key, column): mean for *_, key in members}
    return found
