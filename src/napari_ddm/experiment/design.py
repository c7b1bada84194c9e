"""What places a sample in an experiment: the factors of our own, its start time and look."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from napari_ddm.errors import DDMError

CULTURE = "culture"
"""The factor that names the culture, of which several samples may be repeats."""
POSITION = "position"
"""The factor that names the well, position or scene within a file."""
START = "start time (min)"
"""The variable that holds when a movie began, counted from the first."""
BY_CHOICE = "by choice"
"""Why a sample is left out, if no reason is given."""

# Movies that began within this many seconds of each other make no time course.
_LEAST_SPAN_S = 2.0
_DECIMALS = 4

Timed = TypeVar("Timed", bound=Any)


@dataclass(frozen=True)
class Style:
    """What the user has chosen for an experiment's figures.

    Attributes:
        order: The groups, or values of a factor, that come first. The first is the control.
        colours: By such a name, as "#rrggbb".
        limits: By quantity or variable, the ends of its axis; None follows the data.
    """

    order: tuple[str, ...] = ()
    colours: dict[str, str] = field(default_factory=dict)
    limits: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", tuple(self.order))
        object.__setattr__(self, "limits", {k: tuple(v) for k, v in self.limits.items()})
        for name, (low, high) in self.limits.items():
            if low is not None and high is not None and low >= high:
                raise DDMError(f"The axis of {name} would end before it starts. Swap its limits.")

    def colour(self, name: str, index: int, palette: Sequence[str]) -> str:
        """Return the colour of the `index`-th name."""
        return self.colours.get(name, palette[index % len(palette)])

    def led_by(self, names: Sequence[str]) -> "Style":
        """Return it with these names first, and the order of all others kept."""
        return replace(self, order=tuple(dict.fromkeys([*names, *self.order])))


def minutes_since_first(starts: Sequence[float | None]) -> list[float | None]:
    """Return times in s as minutes since the earliest; all None if they are too close to matter."""
    known = [start for start in starts if start is not None]
    if not known or max(known) - min(known) < _LEAST_SPAN_S:
        return [None] * len(starts)
    return [_minutes(start, min(known)) for start in starts]


def _minutes(start: float | None, zero: float) -> float | None:
    return None if start is None else round((start - zero) / 60, _DECIMALS)


def with_start_times(samples: Sequence[Timed], beside: Sequence[Timed] = ()) -> list[Timed]:
    """Return samples or entries with `START` where they are dated, on the clock of any `beside`."""
    starts = [each.started for each in samples]
    timed = (each for each in beside if each.started and START in each.variables)
    if (other := next(timed, None)) is None:
        minutes = minutes_since_first(starts)
    else:
        minutes = [_minutes(start, other.started - 60 * other.variables[START]) for start in starts]
    return [
        each
        if value is None or each.variables.get(START) == value
        else replace(each, variables=each.variables | {START: value})
        for each, value in zip(samples, minutes, strict=True)
    ]
