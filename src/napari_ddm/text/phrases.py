"""The one way to round a value, to list things, and to head a column."""

import math
from collections.abc import Iterable, Sequence


def rounded(value: float, uncertainty: float) -> str:
    """Return `value` down to the second significant digit of its `uncertainty`.

    Examples:
        >>> rounded(20.214, 0.44), rounded(1234.5, 150), rounded(0.123456, 0)
        ('20.21', '1230', '0.1235')
    """
    if not 0 < uncertainty < math.inf:
        return f"{value:.4g}"
    decimals = 1 - math.floor(math.log10(float(f"{uncertainty:.1e}")))
    return f"{round(value, decimals):.{max(0, decimals)}f}"


def in_a_sentence(label: str) -> str:
    """Return a label as it reads within a sentence. An abbreviation keeps its capital."""
    return label if label[1:2].isupper() else label[:1].lower() + label[1:]


def with_error(value: float, error: float) -> str:
    """Return "value ± error", with the error to two significant digits and the value to match."""
    if not 0 < error < math.inf:
        return rounded(value, error)
    shown = max(error, 1e-6 * abs(value))
    return f"{rounded(value, shown)} ± {rounded(error, shown)}"


def with_interval(value: float, low: float, high: float) -> tuple[str, str]:
    """Return a value and "low to high", to the digits that the interval supports, if it is one."""
    middle, *ends = (rounded(each, (high - low) / 2) for each in (value, low, high))
    return middle, " to ".join(ends) if 0 < high - low < math.inf else ""


def listing(items: Iterable[str]) -> str:
    """Return "a, b and c"."""
    *others, last = [*items] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def and_more(named: Sequence[str], most: int = 1) -> str:
    """Return the first few of a long list, such as "a, b and 10 more"."""
    rest = [f"{len(named) - most:,} more"] if len(named) > most else []
    return listing([*named[:most], *rest])


def detail(k: float) -> str:
    """Return a wave number in rad/µm as the size of the detail that it stands for."""
    return f"{rounded(2 * math.pi / k, 2 * math.pi / k)} µm"


def with_unit(label: str, unit: str) -> str:
    """Return a heading such as "Speed (µm/s)", or the label of a pure number."""
    return f"{label} ({unit})" if unit else label
