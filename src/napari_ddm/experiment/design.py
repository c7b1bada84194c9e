"""What places a sample in an experiment: the factors of our own, and its start time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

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
