"""The time of day in the names of frames, such as img_20240506_135958.250."""

import datetime
import re
from dataclasses import dataclass

import numpy as np

from napari_ddm.text.dates import moment_of

_DAY = 86_400
_DATE = r"(?P<year>(?:19|20)?\d\d)[-_.]?(?P<month>[01]\d)[-_.]?(?P<day>[0-3]\d)(?:[-_ T]+| at )?"
_MINUTE = r"(?P<hour>[0-2]\d)(?P<mark>[-_.:h]?)(?P<minute>[0-5]\d)"
_SECOND = r"[-_.:m]?(?P<second>[0-5]\d)(?:(?P<point>[-_.,s]?)(?P<fraction>\d{1,9}))?"
_NO_SECOND = r"(?P<second>)(?P<point>)(?P<fraction>)"
# Looking ahead finds matches that overlap, as a date does with the time after it.
_PATTERNS = [
    re.compile(rf"(?<!\d)(?=(?P<all>{date}{_MINUTE}{second})(?!\d))")
    for date, second in ((_DATE, _SECOND), ("", _SECOND), (_DATE, _NO_SECOND))
]


@dataclass(frozen=True)
class NameClock:
    """The time in each name in µs from the first, and the names with * in its place.

    Attributes:
        started: The first time in s since 1970, if the names have a date.
    """

    microseconds: np.ndarray
    stems: list[str]
    started: float | None


def find_clock(stems: list[str]) -> NameClock | None:
    """Return the clock that runs through names of one pattern, if there is one."""
    for pattern in _PATTERNS:
        for which in reversed(range(len(list(pattern.finditer(stems[0]))))):
            matches = [list(pattern.finditer(stem))[which : which + 1] for stem in stems]
            if all(matches) and (clock := _clock([found[0] for found in matches])):
                return clock
    return None


def _clock(matches: list[re.Match[str]]) -> NameClock | None:
    try:
        whole = np.array([_seconds(match) for match in matches])
    except ValueError:
        return None
    if "year" not in matches[0].re.groupindex:
        whole = _past_midnight(whole)
    if not np.ptp(whole) or not _is_time_of_day(matches, whole):
        return None
    fraction = np.array([float(f"0.{match['fraction'] or 0}") for match in matches])
    end = "all" if _is_fraction(matches[0], whole, fraction) else "second"
    stems = [m.string[: m.start("all")] + "*" + m.string[m.end(end) :] for m in matches]
    times = whole - whole.min() + (fraction if end == "all" else 0)
    days, seconds = divmod(int(whole.min()), _DAY)
    first = days and datetime.datetime.fromordinal(days) + datetime.timedelta(seconds=seconds)
    return NameClock(np.rint(1e6 * times).astype(np.int64), stems, moment_of(first))


def _seconds(match: re.Match[str]) -> int:
    time = datetime.time(int(match["hour"]), int(match["minute"]), int(match["second"] or 0))
    date = [int(match[key]) for key in ("year", "month", "day") if key in match.re.groupindex]
    days = datetime.date(2000 + date[0] % 100, *date[1:]).toordinal() if date else 0
    return _DAY * days + 3600 * time.hour + 60 * time.minute + time.second


def _past_midnight(seconds: np.ndarray) -> np.ndarray:
    """Return times of day in the order that leaves out the longest part of the day."""
    ordered = np.unique(seconds)
    start = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - _DAY))]
    return (seconds - start) % _DAY


def _is_time_of_day(matches: list[re.Match[str]], whole: np.ndarray) -> bool:
    """Return whether six digits are a time, for a count of frames below 60 reads as one too."""
    digits = np.array([int(m["hour"] + m["minute"] + m["second"]) for m in matches])
    dated = len(matches[0].groupdict().get("year", "")) == 4 and matches[0]["second"]
    if matches[0]["mark"] in (":", "h") or (dated and digits.max() > 99):
        return True
    # A time shows itself where it carries at 60: read as a count, it leaps there.
    steps, leaps = np.diff(np.unique(whole)), np.diff(np.unique(digits))
    return bool(steps.max() / steps.min() < leaps.max() / leaps.min() / 2)


def _is_fraction(first: re.Match[str], whole: np.ndarray, fraction: np.ndarray) -> bool:
    """Return whether the digits after the seconds go with them, rather than count the frames."""
    if first["point"] in ("", ".", ","):
        return True
    if (np.diff(fraction[np.lexsort((fraction, whole))]) > 0).all():
        return False
    # Recordings that are named by their start, and then counted, leave seconds without any frame.
    seconds = np.unique(whole)
    return len(seconds) > len(whole) / 2 or bool(np.median(np.diff(seconds)) == 1)
