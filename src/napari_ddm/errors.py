"""The exceptions that users meet, and the checks of single values that raise them."""

import math
from collections.abc import Collection, Iterable
from numbers import Real

UNBOUNDED = 1e12


class DDMError(Exception):
    """A problem that the user can mend. The message names the cause and the remedy."""

    @property
    def message(self) -> str:
        """The message as it was given, so that a front end can word the settings in it."""
        return self.args[0] if len(self.args) == 1 and isinstance(self.args[0], str) else str(self)


class Cancelled(Exception):
    """The job was stopped through its `cancel` event."""


def _shown(value: object) -> str:
    return str(value) if isinstance(value, Real) else repr(value)


def check_number(
    name: str, value: object, low: float = 0.0, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a finite float in [low, high], or in (low, high] with `above`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and low <= number <= high and not (above and number == low):
            return number
    wanted = f"above {low:g}" if above else f"of at least {low:g}"
    if math.isfinite(high):
        wanted += f" and at most {high:g}"
    raise DDMError(f"{name} is {_shown(value)}. Give a number {wanted}.")


def check_count(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    """Return `value` as an int in [low, high]."""
    whole = isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()
    if whole and low <= (count := int(value)) <= high:  # type: ignore[call-overload]
        return count
    wanted = f"from {low} to {high:,.0f}" if math.isfinite(high) else f"of at least {low}"
    raise DDMError(f"{name} is {_shown(value)}. Give a whole number {wanted}.")


def check_range(name: str, pair: object, lowest: float = 0.0) -> tuple[float, float]:
    """Return `pair` as (min, max); an infinite max becomes `UNBOUNDED`, which files can hold."""
    limits = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
    if len(limits) != 2:
        raise DDMError(f"The range of {name} is {pair!r}. Give two numbers, min and max.")
    if isinstance(limits[1], Real) and limits[1] == math.inf:
        limits[1] = UNBOUNDED
    low, high = (check_number(f"A limit of {name}", limit, lowest) for limit in limits)
    if low >= high:
        raise DDMError(
            f"The range of {name}, {low:g} to {high:g}, is empty. Give the smaller {name} first."
        )
    return low, high


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    raise DDMError(f"There is no {name} {value!r}. Choose from: {', '.join(choices)}.")
