"""Groups from the names of files and folders. No guess is better than a wrong one.

Two movies share a group only if their whole paths are alike but for what plainly marks a repeat.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from napari_ddm.experiment.design import POSITION
from napari_ddm.experiment.sources.entry import Entry
from napari_ddm.experiment.sources.finding import file_stem

ACQUIRED = re.compile(r"_(MMStack|NDTiffStack).*")
"""What Micro-Manager appends to the name that the user typed."""
_MARKS_A_REPEAT = (
    r"(?<![a-z\d])("
    r"(19|20)\d\d[-_.]?(0\d|1[0-2])[-_.]?[0-3]\d([-_ T]?[0-2]\d([-_.]?[0-5]\d){2})?"
    r"|(rep(licate|eat)?|run|trial|take|exp(eriment)?)[-_. ]?\d+"
    r"|mon(day)?|tue(sday)?|wed(nesday)?|thu(rsday)?|fri(day)?|saturday|sunday"
    r"|first|second|third|fourth|fifth"
    r")(?![a-z\d])|^(?-i:[a-z])$"
)
_NUMBERED_APART = re.compile(
    r"(?<![a-z])(rep[a-z]*|run|trial)[-_. ]?\d+|[\s_(-][rn]?\d{1,4}\)?$", re.I
)
_COUNTED = re.compile(r"(.*?)(?:[\s_.-][rn]| - | ?\(|[\s_.-]?)(\d+)\)?")
# A number after one of these, or after a decimal point, is a value and no count.
_BEFORE_A_VALUE = re.compile(
    r"(?<![a-z])(ph|od|t|time|temp|d|day|h|hr|hour|min|tp|gen|passage|dose|conc|c|dil"
    r"|dilution|strain|clone|isolate|line|cond|condition|group|well|pos|position|sample|[munµ]m)$",
    re.I,
)


def with_groups(entries: Sequence[Entry]) -> list[Entry]:
    """Return `entries` with the groups that their folders and names plainly show."""
    if not entries:
        return []
    paths = [entry.paths[0] for entry in entries]
    names = [[ACQUIRED.sub("", file_stem([path])), *path.parent.parts[::-1]] for path in paths]
    levels = [list(level) for level in zip_longest(*names, fillvalue="")]
    # Where repeats are numbered apart, as in mut2_1 or mut2/rep1, other digits belong to the name.
    apart = any(
        _NUMBERED_APART.search(name) for level in levels if len({*level}) > 1 for name in level
    )
    own = [_without_repeats(level, depth > 0, apart) for depth, level in enumerate(levels)]
    places = [entry.factors.get(POSITION, "") for entry in entries]
    telling = [level for level in (*own[::-1], places) if len({*map(str.casefold, level)}) > 1]
    groups = [" ".join(dict.fromkeys(filter(None, words))) for words in zip(*telling, strict=True)]
    if groups and all(groups) and 1 < len({*groups}) < len(entries):
        return [replace(entry, group=group) for entry, group in zip(entries, groups, strict=True)]
    return list(entries)


def _without_repeats(names: list[str], is_folder: bool, apart: bool) -> list[str]:
    """Return the names at one level of the paths without dates, and without counts of repeats."""
    bare = [
        re.sub(rf"[-_. ]?(?:{_MARKS_A_REPEAT})", "", name, flags=re.I).strip(" _.")
        for name in names
    ]
    found = [_COUNTED.fullmatch(name) for name in bare]
    found = [match if match and not _is_value(match, is_folder) else None for match in found]
    attached = [match for match in found if match and match[0] == match[1] + match[2]]
    stems = {(match[1], match[2]) for match in attached}
    merges = len({stem for stem, _ in stems}) < len(stems)
    days = all(match[1].lower() == "day" for match in attached)
    # Micro-Manager and Windows number only the later ones, but so do wt, mut1 and mut2.
    if not all(found) or (apart and merges and not days):
        found = [None if match in attached else match for match in found]
    numbers: dict[str, set[str]] = {}
    for match in filter(None, found):
        numbers.setdefault(match[1], set()).add(match[2])
    every = {number for own in numbers.values() for number in own}
    if not (_count_from_the_start(every) and all(map(_are_consecutive, numbers.values()))):
        return bare
    return [match[1] if match else name for name, match in zip(bare, found, strict=True)]


def _is_value(match: re.Match[str], is_folder: bool) -> bool:
    if is_folder and match[1].lower() == "day":
        return False
    decimal = re.search(r"\d[.,]\d+$", match[0])
    well = re.search(r"(?<![A-Za-z\d])[A-P]\d\d?$", match[0])
    return bool(_BEFORE_A_VALUE.search(match[1]) or decimal or well)


def _are_consecutive(numbers: set[str]) -> bool:
    values = sorted(map(int, numbers))
    return values[-1] - values[0] == len(values) - 1


def _count_from_the_start(numbers: set[str]) -> bool:
    """Return whether numbers count 1, 2, 3, or are a camera's, with zeros in front. 0 is a dose."""
    padded = all(len(number) > 2 and number[0] == "0" for number in numbers)
    return bool(numbers) and (padded or (min(map(int, numbers)) == 1 and _are_consecutive(numbers)))
