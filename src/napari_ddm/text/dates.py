"""Dates and times as files state them."""

import re
from datetime import datetime

_DATED = re.compile(
    r"(\d{4})[-:/](\d\d?)[-:/](\d\d?)[T ]+(\d\d?):(\d\d)(:\d\d(?:\.\d+)?)? ?(Z|[-+]\d\d:?\d\d)?"
)
# A clock that was never set starts in 1904, 1970 or 1980.
_EARLIEST = datetime.fromisoformat("1990-01-01T00:00Z").timestamp()


def believable(moment: float | None) -> float | None:
    """Return a time in s since 1970, unless it is that of a clock that was never set."""
    return float(moment) if moment is not None and moment > _EARLIEST else None


def moment_of(text: object) -> float | None:
    """Return a date and time, year first, in s since 1970. Without a zone it is local time.

    Examples:
        >>> moment_of("2024:05:06 13:59:58 +0200") - moment_of("2024-05-06T11:59:57.5Z")
        0.5
    """
    if not (found := _DATED.search(str(text))):
        return None
    year, month, day, hour, minute, second, zone = found.groups("")
    try:
        spelled = f"{year}-{month:0>2}-{day:0>2}T{hour:0>2}:{minute}{second}{zone}"
        return believable(datetime.fromisoformat(spelled).timestamp())
    except (ValueError, OverflowError, OSError):
        return None
