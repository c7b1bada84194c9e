"""Which samples are repeats of one culture. The culture is the unit that n counts."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence

from napari_ddm.experiment.design import CULTURE
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.finding import file_stem
from napari_ddm.experiment.sources.guessing import ACQUIRED
from napari_ddm.experiment.sources.sheets.headings import read_heading
from napari_ddm.experiment.statistics.conditions import GROUP, Conditions, is_day, plate_of, well_of

_MERE_COUNT = re.compile(r"\d+|[a-z]", re.I)
_REPLICATE = re.compile(r"rep", re.I)
# What tells apart the movies of one culture: a last count or letter, with any word before it.
_LAST_COUNT = re.compile(
    r"(?:[\s_.,:-]*[a-z]*[\s_.-]*\(?\d+\)?|(?<=\d)[\s_.-]*[a-z]|[\s_.-]+[a-z])$", re.I
)
_CULTURE_OF_A_GROUP = re.compile(
    r"(?P<culture>(?P<group>.+?)[\s_.-]+(c|cul|cult|culture|kultur|bio|biorep|br|rep|replicate|r)"
    r"[\s_.-]?(?P<count>\d+))([\s_.-]*[a-z]+)?",
    re.I,
)


def movies_of(sample: Sample) -> list[str]:
    """Return what identifies each of its movies, whatever its name, part and settings."""
    return [
        f"{each.stamp.fingerprint or each.stamp.identity or each.paths or each.id} "
        f"{sorted((k, v) for k, v in each.opening.get('axes', {}).items() if k != 'channel')}"
        for each in sample.inputs
    ]


def _place(conditions: Conditions, sample: Sample, day: str | None) -> Hashable:
    """Return where it was filmed. The bursts, fields and files of one well show the same liquid."""
    if well := well_of(sample):
        return plate_of(sample), day and conditions.level(sample, day), well
    for movie in sample.inputs[:1]:
        if movie.paths and movie.place:
            return movie.paths, str(movie.address | {"burst": 0})
    return sample.id


def _restarts(conditions: Conditions, day: str | None) -> bool:
    """Return whether a culture's number comes again on another day, under the same condition."""
    if day is None or not is_day(day) or CULTURE not in conditions.words:
        return False
    return conditions.differ(day, conditions.cells([CULTURE, GROUP, *conditions.never_pooled]))


def cultures(conditions: Conditions, day: str | None) -> dict[str, str]:
    """Return by id the name of each sample's culture; without one, an id for its movie or well.

    Cultures that are only numbered may be counted anew each `day`. Samples that share a movie are
    one culture, whatever they are called, so that no duplicate raises n.
    """
    first_at: dict[Hashable, str] = {}
    names, restarts = {}, _restarts(conditions, day)
    for sample in sorted(conditions.samples, key=lambda s: (not s.culture, -len(s.inputs))):
        name = sample.culture or sample.id
        if day and restarts and _MERE_COUNT.fullmatch(name):
            name = f"{name}, {conditions.label(sample, day)}"
        # Culture 1 of one group is not culture 1 of another, so a copy joins only its own group.
        movies = [(sample.group, each) for each in movies_of(sample)]
        places = [*movies, (sample.group, _place(conditions, sample, day))]
        binding = movies if sample.culture else places
        names[sample.id] = name = next((first_at[at] for at in binding if at in first_at), name)
        first_at |= dict.fromkeys(places, name)
    return names


def separate_cultures(samples: Sequence[Sample]) -> dict[str, str]:
    """Return by id a culture of its own for each movie or well that has none."""
    known, names = Conditions(samples), {each.id: each.name for each in samples}
    units = cultures(known, known.day)
    return {
        each.id: re.sub(r", burst \d+", "", names.get(units[each.id], units[each.id]))
        for each in samples
        if not each.culture
    }


def suggested_cultures(cells: Sequence[Sequence[Sample]]) -> dict[str, str]:
    """Return by id the cultures that replicate columns, folders or names such as wt_c1_m2 suggest.

    A suggestion must join some samples, and yet leave some cell with several cultures.
    """
    open_cells = [own for cell in cells if (own := [each for each in cell if not each.culture])]
    for read in (_by_column, _by_name, _by_folder):
        found = {each.id: read(each) for cell in open_cells for each in cell}
        members = defaultdict(set)
        for index, cell in enumerate(open_cells):
            for each in cell:
                members[index, found[each.id]].add(str(movies_of(each)))
        joins = any(len(own) > 1 for own in members.values())
        if all(found.values()) and joins and len(members) > len(open_cells):
            return found
    return {}


def groups_as_cultures(samples: Sequence[Sample]) -> dict[str, tuple[str, str]]:
    """Return by id the group and the culture that groups such as wt_c1 and wt_c2 suggest."""
    found, counts = {}, defaultdict(set)
    for sample in samples:
        if sample.culture or not (match := _CULTURE_OF_A_GROUP.fullmatch(sample.group)):
            return {}
        found[sample.id] = match["group"], match["culture"]
        counts[match["group"]].add(int(match["count"]))
    are_counts = all(own == {*range(1, len(own) + 1)} for own in counts.values())
    return found if are_counts and any(len(own) > 1 for own in counts.values()) else {}


def _by_column(sample: Sample) -> str:
    described = {name: f"{value:g}" for name, value in sample.variables.items()} | sample.factors
    return " ".join(
        f"{name} {value}"
        for name, value in described.items()
        if read_heading(name).role == "repeat" and _REPLICATE.match(name)
    )


def _by_name(sample: Sample) -> str:
    paths = sample.inputs[0].paths if sample.inputs else ()
    name = file_stem(paths[:1]) if paths and paths[0].name in sample.name else sample.name
    if sample.inputs and sample.inputs[0].place:
        return ""
    return _LAST_COUNT.sub("", ACQUIRED.sub("", name))


def _by_folder(sample: Sample) -> str:
    paths = sample.inputs[0].paths if sample.inputs else ()
    return paths[0].parent.name if paths else ""
