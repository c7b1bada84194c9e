"""Which words of a sample sheet are conditions, and so divide its groups."""

import re
from collections.abc import Sequence
from dataclasses import replace

from napari_ddm.experiment.sources.entry import Entry, Note
from napari_ddm.experiment.sources.sheets.headings import read_heading

_DATE = re.compile(
    r"\d{1,4}([-./])\d\d?\1\d{2,4}([ T].*)?|(mon|tues|wednes|thurs|fri|satur|sun)day|day ?\d+", re.I
)
_TIME_OF_DAY = re.compile(r"[0-2]?\d:[0-5]\d(:[0-5]\d)?( ?[AP]M)?", re.I)
# Such a heading may stand above the count of a repeat, or above what was tried.
_VAGUE_HEADING = re.compile(r"experiment|exp|run|trial|session|batch", re.I)
_COUNT = re.compile(r"[a-z]|[a-z]*[-_ #]*\d+[a-z]?|[ivx]+", re.I)
_SAYS_NOTHING_ALONE = re.compile(r"yes|no|true|false|y|n|[-+]", re.I)


def conditions(entry: Entry) -> dict[str, str]:
    """Return the factors of an entry that may be conditions, rather than mark a repeat."""
    return {name: word for name, word in entry.factors.items() if is_condition(name, word)}


def is_condition(name: str, word: str) -> bool:
    """Return whether a word under this heading may be a condition."""
    if _DATE.fullmatch(word) or (_TIME_OF_DAY.fullmatch(word) and "dilut" not in name.lower()):
        return False
    if _VAGUE_HEADING.fullmatch(name):
        return not _COUNT.fullmatch(word)
    return read_heading(name).role not in ("repeat", "culture", "remark")


def with_conditions(entries: Sequence[Entry], note: Note) -> list[Entry]:
    """Return the entries with each group divided by any condition in which its members differ."""
    entries, described = list(entries), list(map(conditions, entries))
    for name in dict.fromkeys(name for each in described for name in each):
        words = [each.get(name, "") for each in described]
        groups = [entry.group.casefold() for entry in entries]
        # One that only repeats what the groups say would just lengthen their names.
        if len({*zip(groups, map(str.casefold, words), strict=True)}) == len({*groups}):
            continue
        if any(groups) and read_heading(name).role in ("", "repeat"):
            note(f"The groups are divided by {name}. If that is no condition, head it “notes”.")
        words = [
            f"{name} {word}" if _SAYS_NOTHING_ALONE.fullmatch(word) else word for word in words
        ]
        pairs = zip(entries, words, strict=True)
        entries = [replace(entry, group=f"{entry.group} {word}".strip()) for entry, word in pairs]
    return entries
