"""The words and numbers in the names of frames, and which names follow one pattern."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from napari_ddm.movie.formats.frame_folders.name_clock import find_clock
from napari_ddm.text.units import seconds

CLOCK = "clock"
"""The label of a number that stands for the time of day in a name, in µs."""

_NUMBER = re.compile(r"(\d+(?:\.\d+)?)")
# Photron runs the number of the frame on from those of the camera, its head and the session.
_PHOTRON = re.compile(r"(C\d{3}H\d{3}S\d{4})(?=-?\d{5,}$)")
# A word for a place, or the lone letter of a well's row.
_PLACE = re.compile(
    r"(well[-_ ]?[a-p]?|field|fld|fov|site|point|tile|scene|series|row|col(umn)?|location|region"
    r"|roi|stage|sample|chamber)[-_ =#]*$|(?<![a-z])[a-r][-_ ]?$"
)
_LABELS = {
    **dict.fromkeys(("t", "time", "frame", "tp"), "time"),
    **dict.fromkeys(("c", "ch", "channel", "w"), "channel"),
    **dict.fromkeys(("p", "pos", "position", "s", "xy"), "position"),
    **dict.fromkeys(("z", "slice"), "z"),
    **dict.fromkeys(("lambda", "λ", "wavelength", "wl"), "wavelength"),
}


@dataclass(frozen=True)
class Name:
    """A file's name as `parts`: words, with the text of each of its `numbers` between them."""

    path: Path
    parts: list[str]
    numbers: tuple[float, ...]
    clocked: bool = False
    clock_started: float | None = None

    def word(self, field: int) -> str:
        """Return the word before a number, unless that is the unit of the number before."""
        before = self.parts[2 * field].lower()
        word = re.search(r"([a-zλ]*)([-_ =]*)$", before)
        return "" if word is None or (field and word[2] and not word.start()) else word[1]

    def label(self, field: int) -> str | None:
        """Return the axis that the words around a number announce, if they do."""
        if self.clocked and field == len(self.numbers) - 1:
            return CLOCK
        in_nanometres = re.match(r"[ _]?nm(?![a-z])", self.parts[2 * field + 2].lower())
        return "wavelength" if in_nanometres else _LABELS.get(self.word(field))

    def is_place(self, field: int) -> bool:
        """Return whether the word before a number is that of a well, a field or the like."""
        return bool(_PLACE.search(self.parts[2 * field].lower()))

    def seconds(self, field: int) -> float | None:
        """Return the unit of time after a number in s, if it has one."""
        if self.label(field) == CLOCK:
            return 1e-6
        unit = re.match(r"[ _]?([a-z]+)(?![a-z\d])", self.parts[2 * field + 2].lower())
        followed = 2 * field + 3 < len(self.parts) and unit and unit[0] == self.parts[2 * field + 2]
        return seconds(1, unit[1]) if unit and not followed else None

    def pattern(self, wild: list[int]) -> str:
        """Return the name with * for the numbers in the fields `wild`."""
        parts = ("*" if i % 2 and i // 2 in wild else part for i, part in enumerate(self.parts))
        return "".join(parts) + self.path.suffix


def like_names(files: list[Path]) -> list[list[Name]]:
    """Return the files in groups whose names differ only in their numbers."""
    groups = defaultdict(list)
    for path in files:
        name = _parsed(path, _PHOTRON.sub(r"\1_", path.stem))
        kind = path.suffix.lower().replace("tiff", "tif").replace("jpeg", "jpg")
        groups[(kind, *(word.casefold().removesuffix("+") for word in name.parts[::2]))].append(
            name
        )
    for key in list(groups):
        for field in range(len(key) - 2):
            if key[1 + field].endswith("-"):
                unsigned = (*key[: 1 + field], key[1 + field][:-1], *key[2 + field :])
                if _are_negative(groups[key], groups.get(unsigned, []), field):
                    groups[unsigned] += [_negated(name, field) for name in groups.pop(key)]
                    break
    return [_with_clock(names) for names in groups.values()]


def _parsed(path: Path, stem: str) -> Name:
    parts = _NUMBER.split(stem)
    return Name(
        path, parts, tuple(float(part) if "." in part else int(part) for part in parts[1::2])
    )


def _are_negative(dashed: list[Name], plain: list[Name], field: int) -> bool:
    """Return whether a dash before this number is a minus, as for frames before a trigger."""
    values = {name.numbers[field] for name in dashed}
    if 0 in values or (len(values) == 1 and len(dashed) > 1):
        return False
    before, digits = dashed[0].parts[2 * field : 2 * field + 2]
    if before.endswith(("_-", "--", "=-")) or (before == "-" and not field):
        return True
    # Else the other frames must take up the count at 0, or give the sign's place to a digit.
    return any(
        name.numbers[field] == 0
        or (digits[0] == "0" and len(name.parts[2 * field + 1]) == len(digits) + 1)
        for name in plain
    )


def _negated(name: Name, field: int) -> Name:
    parts, numbers = list(name.parts), list(name.numbers)
    parts[2 * field : 2 * field + 2] = parts[2 * field][:-1], "-" + parts[2 * field + 1]
    numbers[field] *= -1
    return replace(name, parts=parts, numbers=tuple(numbers))


def _with_clock(names: list[Name]) -> list[Name]:
    """Return the names with the digits of a running clock made into one last number."""
    clock = find_clock([name.path.stem for name in names]) if len(names) > 1 else None
    if clock is None:
        return names
    rests = [_parsed(name.path, stem) for name, stem in zip(names, clock.stems, strict=True)]
    if len({len(rest.numbers) for rest in rests}) > 1:
        return names
    return [
        replace(rest, numbers=(*rest.numbers, time), clocked=True, clock_started=clock.started)
        for rest, time in zip(rests, clock.microseconds.tolist(), strict=True)
    ]
