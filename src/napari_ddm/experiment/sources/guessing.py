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

# What Micro-Manager appends to the name that the user typed.
_ACQUIRED = re.compile(r"_(MMStack|NDTiffStack).*")
_MARKS_A_REPEAT = re.compile(
    r"(?<![a-z\d])("
    r"(19|20)\d\d[-_.]?(0\d|1[0-2])[-_.]?[0-3]\d([-_ T]?[0-2]\d([-_.]?[0-5]\d){2})?"
    r"|(rep(licate|eat)?|run|trial|take|exp(eriment)?)[-_. ]?\d+"
    r"|mon(day)?|tue(sday)?|wed(nesday)?|thu(rsday)?|fri(day)?|saturday|sunday"
    r"|first|second|third|fourth|fifth"
    r")(?![a-z\d])|^[a-z]$",
    re.I,
)
_COUNTED = re.compile(r"(.*?)(?:[\s_.-]+[rn]|[\s_.(-]*)(\d+)\)?")
# A number after one of these, or after a decimal point, is a value and no count.
_BEFORE_A_VALUE = re.compile(
    r"(?<![a-z])(ph|od|t|time|temp|d|day|h|hour|min|dose|conc|c|dil|dilution|strain|clone|isolate"
    r"|line|cond|condition|group|well|pos|position|sample|[munµ]m)$",
    re.I,
)


def with_groups(entries: Sequence[Entry]) -> list[Entry]:
    """Return `entries` with the groups that their folders and names plainly show."""
    if not entries or any(entry.group for entry in entries):
        return list(entries)
    paths = [entry.paths[0] for entry in entries]
    names = [[_ACQUIRED.sub("", file_stem([path])), *path.parent.parts[::-1]] for path in paths]
    levels = [list(level) for level in zip_longest(*names, fillvalue="")]
    own = [_without_repeats(level, is_folder=depth > 0) for depth, level in enumerate(levels)]
    places = [entry.factors.get(POSITION, "") for entry in entries]
    telling = [level for level in (*own[::-1], places) if len({*map(str.casefold, level)}) > 1]
    groups = [" ".join(dict.fromkeys(filter(None, words))) for words in zip(*telling, strict=True)]
    if groups and all(groups) and 1 < len({*groups}) < len(entries):
        return [replace(entry, group=group) for entry, group in zip(entries, groups, strict=True)]
    return list(entries)


def _without_repeats(names: list[str], *, is_folder: bool) -> list[str]:
    """Return the names at one level of the paths without dates, and without counts of repeats."""
    bare = [_MARKS_A_REPEAT.sub("", name).strip(" _-.") for name in names]
    found = [_COUNTED.fullmatch(name) for name in bare]
    if not all(found):
        # Micro-Manager and Windows number only the later ones, but so do wt, mut1 and mut2.
        found = [f if f and not f[0][len(f[1]) :][:1].isalnum() else None for f in found]
    found = [match if match and not _is_value(match, is_folder) else None for match in found]
    numbers: dict[str, set[str]] = {}
    for match in filter(None, found):
        numbers.setdefault(match[1], set()).add(match[2])
    return [
        match[1] if match and _is_a_count(numbers[match[1]]) else name
        for name, match in zip(bare, found, strict=True)
    ]


def _is_value(match: re.Match[str], is_folder: bool) -> bool:
    if is_folder and match[1].lower() == "day":
        return False
    return bool(_BEFORE_A_VALUE.search(match[1]) or re.search(r"\d[.,]\d+$", match[0]))


def _is_a_count(numbers: set[str]) -> bool:
    """Return whether numbers count up by one: from 0 or 1, or from anywhere with leading zeros."""
    values = sorted(map(int, numbers))
    padded = all(len(number) > 2 and number[0] == "0" for number in numbers)
    return values[-1] - values[0] == len(values) - 1 and (values[0] <= 1 or padded)
