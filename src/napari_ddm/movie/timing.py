"""A movie's frame interval and gaps, from timestamps, frame numbers and the nominal rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.messages.message import Message
from napari_ddm.messages.of_calibration import (
    CLOCK_AMBIGUOUS,
    CLOCK_IRREGULAR,
    CLOCK_UNSTEADY,
    FRAMES_MISSING,
    FRAMES_MISSING_ROUGHLY,
    IGNORE_STAMPS,
    INTERVAL_UNCONFIRMED,
    TIMESTAMPS_BELIEVED,
    TIMESTAMPS_BUNCHED,
    TIMESTAMPS_LACKING,
    TIMESTAMPS_SCATTER,
)
from napari_ddm.messages.of_files import BURSTS_JOINED, TRUNCATED
from napari_ddm.messages.warning import NamedWarning, WarningKind
from napari_ddm.movie.axes import Cut
from napari_ddm.movie.clock import Clock, Known, fit_clock, ticks_or_none
from napari_ddm.movie.clock.bursts import Burst, find_bursts
from napari_ddm.movie.stack import MAX_FRAMES, Stack

PLAYBACK_RATE = "the video's playback rate"
STAMPS = "the frames' timestamps"
NOTABLE = 0.02
"""Two values of a calibration that differ by less move no speed by more than its usual error."""

# Timestamps are rounded and jitter, so a stated interval that they confirm this well is kept.
_CONFIRMED = 1e-3
# If steps really strayed by this share of a frame, the rise of g at the first lag would be 4% off.
_NOTABLE_SCATTER = 0.2
# Pauses in the frames' numbers are judged as if at this many seconds per frame, failing a rate.
_USUAL_INTERVAL = 0.01
# A pause of unknown length is taken as this many bursts long, which no decay outlasts.
_UNKNOWN_PAUSE = 10


@dataclass(frozen=True)
class Timing:
    """When the frames were taken, and how we know."""

    planes: np.ndarray
    interval: float | None
    origin: str | None
    ticks: np.ndarray | None
    warnings: tuple[NamedWarning, ...]


def bursts_of(stack: Stack, cut: Cut, timestamps: bool) -> list[Burst]:
    """Return the bursts along the cut, by its timestamps or else its frames' numbers."""
    planes, nominal = cut.planes(stack.sizes), stack.calibration.interval
    if len(planes) < 2 or not cut.is_time:
        return []
    there = np.ones(len(planes), bool) if stack.present is None else stack.present[planes]
    times, read = np.full(len(planes), np.nan), stack.calibration.timestamps
    if timestamps and read and there.any() and (own := _usable(read(planes[there]))) is not None:
        times[there] = own
        return find_bursts(times, nominal)
    if stack.ticks is None or len(stack.ticks) != len(planes):
        return []
    bursts = find_bursts(np.where(there, stack.ticks * (nominal or _USUAL_INTERVAL), np.nan))
    return [replace(each, start=each.start if nominal else None, numbered=True) for each in bursts]


def first_stamp(stack: Stack, cut: Cut) -> float | None:
    """Return the time in s of the cut's first frame, on the clock of the file."""
    planes, calibration = cut.planes(stack.sizes)[:1], stack.calibration
    absent = stack.present is not None and not stack.present[planes].all()
    if absent or calibration.playback or calibration.timestamps is None:
        return None
    times = calibration.timestamps(planes)
    return float(times[0]) if times is not None and np.isfinite(times[0]) else None


def timings(
    name: str, stack: Stack, cut: Cut, bursts: Sequence[Burst], timestamps: bool
) -> tuple[Timing, Timing | None]:
    """Return the timing of the cut without and, if wanted and there, with its timestamps."""
    parts = [replace(cut, frames=burst.frames) for burst in bursts] or [cut]
    if bursts and bursts[0].numbered:
        counted = _in_bursts(name, [_counted_timing(name, stack, each) for each in parts], bursts)
    else:
        counted = _counted_timing(name, stack, cut)
    if not len(counted.planes):
        raise DDMError(f"{name} is truncated and has no complete frame. Copy it again.")
    if not timestamps or stack.calibration.timestamps is None or len(counted.planes) < 2:
        return counted, None
    stamped = [_stamped_timing(name, stack, each) for each in parts]
    return counted, _in_bursts(name, stamped, bursts) if bursts else stamped[0]


def _in_bursts(name: str, parts: list[Timing], bursts: Sequence[Burst]) -> Timing:
    """Return one timing for all bursts: each on the camera's clock, with the pauses as gaps."""
    intervals = [part.interval for part in parts if part.interval]
    interval = float(np.median(intervals)) if intervals else None
    own = [np.arange(len(part.planes)) if part.ticks is None else part.ticks for part in parts]
    ticks, longest = [own[0]], MAX_FRAMES // (2 * len(parts))
    for before, burst, later in zip(bursts, bursts[1:], own[1:], strict=False):
        pause = _UNKNOWN_PAUSE * len(ticks[-1])
        if interval and before.start is not None and burst.start is not None:
            pause = round((burst.start - before.start) / interval) - int(np.ptp(ticks[-1]))
        ticks.append(ticks[-1][-1] + np.clip(pause, 1, longest) + later)
    starts = [burst.start for burst in bursts if burst.start is not None]
    every = f", about one every {np.median(np.diff(starts)):.3g} s" if starts else ""
    joined = BURSTS_JOINED(
        f"{name} holds {len(parts):,} separate recordings (bursts){every}. Taken as one movie, "
        "they give one mean, whatever changed between them."
    )
    doubts = {each.code: each for part in reversed(parts) for each in part.warnings}
    origin = next((part.origin for part in parts if part.origin), None)
    planes = np.concatenate([part.planes for part in parts])
    return Timing(planes, interval, origin, np.concatenate(ticks), (joined, *doubts.values()))


def _counted_timing(name: str, stack: Stack, cut: Cut) -> Timing:
    """Return the timing of the frames that `cut` picks, from their numbers and the nominal rate."""
    listed, calibration = _listed_timing(name, stack, cut), stack.calibration
    warnings = [*listed.warnings, *_gap_warnings(name, listed.ticks, "by their numbers", "")]
    if listed.interval and calibration.timestamps and len(listed.planes) > 1:
        warnings.append(_unconfirmed(name, listed, "its timestamps are ignored"))
    return replace(listed, warnings=tuple(warnings))


def _stamped_timing(name: str, stack: Stack, cut: Cut) -> Timing:
    """Return the timing that the frames' timestamps give."""
    listed, calibration = _listed_timing(name, stack, cut), stack.calibration
    if calibration.timestamps is None or len(listed.planes) < 2:
        return listed
    numbers = np.arange(len(listed.planes)) if listed.ticks is None else listed.ticks
    stamps = _usable(calibration.timestamps(listed.planes))
    by_numbers = _gap_warnings(name, listed.ticks, "by their numbers", "")
    if stamps is None:
        why = "its timestamps are missing or all equal"
        doubt = [_unconfirmed(name, listed, why)] if listed.interval else []
        return replace(listed, warnings=(*listed.warnings, *by_numbers, *doubt))
    clock = _clock(stamps, numbers, listed.interval)
    if clock is None:
        warnings = (*listed.warnings, _irregular(name, stamps), *by_numbers)
        return replace(listed, interval=None, origin=None, warnings=warnings)

    confirmed = listed.interval and abs(clock.interval / listed.interval - 1) < _CONFIRMED
    timing = Timing(
        listed.planes,
        listed.interval if confirmed else clock.interval,
        PLAYBACK_RATE if calibration.playback else STAMPS,
        ticks_or_none(clock.ticks),
        (*listed.warnings, *_clock_warnings(name, clock, stamps)),
    )
    if calibration.playback:
        return replace(timing, warnings=(*timing.warnings, _unconfirmed(name, timing, "")))
    if listed.interval and abs(clock.interval / listed.interval - 1) > NOTABLE:
        overruled = TIMESTAMPS_BELIEVED.saying(
            f"{name} was set to {listed.interval:.4g} s per frame, but its timestamps give "
            f"{clock.interval:.4g} s. The timestamps are believed."
        )
        return replace(timing, warnings=(overruled, *timing.warnings))
    return timing


def _listed_timing(name: str, stack: Stack, cut: Cut) -> Timing:
    """Return the frames that the file really has, with their numbers and its nominal interval."""
    planes, calibration = cut.planes(stack.sizes), stack.calibration
    # The nominal interval belongs to the file's own time axis, if it has one.
    own_axis = cut.along == "time" or stack.sizes.get("time", 1) == 1
    ticks = np.arange(len(planes))
    if (
        own_axis
        and stack.ticks is not None
        and len(stack.ticks) == stack.sizes.get(cut.along or "")
    ):
        ticks = stack.ticks[cut.frames]
    warnings = []
    if stack.present is not None and not (present := stack.present[planes]).all():
        warnings.append(
            TRUNCATED.saying(
                f"{name} has only {present.sum():,} of its {len(planes):,} frames: it is "
                "truncated, a part is missing, or the recording was stopped early. The "
                "complete frames are used."
            )
        )
        planes, ticks = planes[present], ticks[present]
    interval = calibration.interval if own_axis else None
    origin = PLAYBACK_RATE if calibration.playback else calibration.origin
    gaps = ticks_or_none(ticks) if len(ticks) else None
    return Timing(planes, interval, origin if interval else None, gaps, tuple(warnings))


def _usable(stamps: np.ndarray | None) -> np.ndarray | None:
    """Return the stamps with NaN for any that are missing, or None if too few are left."""
    if stamps is None:
        return None
    stamps = np.where(np.isfinite(stamps), stamps, np.nan)
    # Writers leave 0 where they have no time.
    stamps[(stamps == 0) & (np.fmax.accumulate(stamps) > 0)] = np.nan
    known = np.flatnonzero(np.isfinite(stamps))
    spans_half = len(known) > 1 and 2 * (known[-1] - known[0] + 1) >= len(stamps)
    return stamps if spans_half and np.ptp(stamps[known]) > 0 else None


def _clock(stamps: np.ndarray, numbers: np.ndarray, nominal: float | None) -> Clock | None:
    """Return the clock of the stamps, helped by the frames' numbers where the stamps are vague."""
    clock = _bridged_clock(stamps, np.arange(len(stamps)), nominal)
    if (clock and clock.known is Known.TICKS) or numbers[-1] < len(numbers):
        return clock
    return _bridged_clock(stamps, numbers, nominal)


def _bridged_clock(stamps: np.ndarray, numbers: np.ndarray, nominal: float | None) -> Clock | None:
    """Return the clock of frames with these numbers, spacing evenly any that have no stamp."""
    known = np.isfinite(stamps)
    first, last = numbers[known][[0, -1]]
    inner = np.arange(first, last + 1)
    clock = fit_clock(np.interp(inner, numbers[known], stamps[known]), nominal)
    if clock is None:
        return None
    lost = (clock.ticks - inner + first)[np.clip(numbers, first, last) - first]
    vague = not known.all() and clock.known is Known.TICKS
    times = np.interp(numbers, inner, clock.times) + clock.interval * (
        numbers - np.clip(numbers, first, last)
    )
    return replace(
        clock, times=times, ticks=numbers + lost, known=Known.COUNT if vague else clock.known
    )


def _clock_warnings(name: str, clock: Clock, stamps: np.ndarray) -> list[NamedWarning]:
    """Say what the stamps leave open, and which frames they show to be missing."""
    warnings = [_clock_doubt(name, clock)]
    if lacking := np.count_nonzero(np.isnan(stamps)):
        finding = (
            f"{lacking:,} of the {len(stamps):,} frames of {name} have no timestamp. They are "
            "taken as evenly spaced between the others."
        )
        warnings.insert(0, TIMESTAMPS_LACKING.saying(finding))
    ticks, how = ticks_or_none(clock.ticks), "by its timestamps"
    if clock.known is Known.TICKS:
        gaps = _gap_warnings(
            name, ticks, how, "Lags follow the true time, so results are not biased."
        )
    else:
        verdict = Message(
            "Their number and places are not exact. If none was lost, ", IGNORE_STAMPS
        )
        gaps = _gap_warnings(name, ticks, how, verdict, FRAMES_MISSING_ROUGHLY)
    return [*filter(None, warnings), *gaps]


def _clock_doubt(name: str, clock: Clock) -> NamedWarning | None:
    if clock.rival:
        return CLOCK_AMBIGUOUS(
            f"The timestamps of {name} cannot tell {clock.interval:.4g} s per frame, which is "
            f"used, from {clock.rival:.4g} s: a coarse timer or a PC that stamps frames in bunches "
            "looks like a camera that loses frames regularly."
        )
    if clock.known is Known.MEAN:
        return CLOCK_UNSTEADY(
            f"The timestamps of {name} are too uneven or too few to show a steady clock. Their "
            f"mean interval of {clock.interval:.4g} s is used, but they cannot tell whether frames "
            "were lost or the rate changed."
        )
    if clock.bunched:
        return TIMESTAMPS_BUNCHED.saying(
            f"The timestamps of {name} come in bunches, as from a PC that empties the camera's "
            "buffer now and then, or from a coarse timer. The frames are taken as evenly spaced, "
            f"{clock.interval:.4g} s apart. A single lost frame may go unnoticed."
        )
    if clock.scatter > _NOTABLE_SCATTER:
        return TIMESTAMPS_SCATTER.saying(
            f"The steps between the timestamps of {name} stray by up to {clock.scatter:.0%} of the "
            "frame interval. The frames are taken as evenly spaced; if the camera really ran "
            "unevenly, the shortest lags are unreliable."
        )
    return None


def _gap_warnings(
    name: str, ticks: np.ndarray | None, how: str, verdict: str, kind: WarningKind = FRAMES_MISSING
) -> list[NamedWarning]:
    if ticks is None:
        return []
    if ticks[-1] >= MAX_FRAMES:
        raise DDMError(
            f"With its gaps, {name} spans {ticks[-1] + 1:,} frames, and the limit is "
            f"{MAX_FRAMES:,}. If it holds separate recordings, open them one at a time."
        )
    first = int(np.argmax(np.diff(ticks) > 1))
    finding = (
        f"{name} is missing {ticks[-1] + 1 - len(ticks):,} of {ticks[-1] + 1:,} frames, {how} (the "
        f"first gap follows frame {first}). "
    )
    return [kind.saying(finding, verdict or "The lags allow for these gaps.")]


def _unconfirmed(name: str, timing: Timing, why: str) -> NamedWarning:
    """Return the doubt about a stated interval. `open_movie` drops it once the user gives one."""
    assert timing.interval
    what = f"the one that was asked for, and nothing confirms it: {why}"
    return INTERVAL_UNCONFIRMED(
        f"The frame interval of {name}, {timing.interval:.4g} s ({1 / timing.interval:.4g} frames "
        f"per second), is {PLAYBACK_RATE if timing.origin == PLAYBACK_RATE else what}."
    )


def _irregular(name: str, stamps: np.ndarray) -> NamedWarning:
    steps = np.diff(stamps[np.isfinite(stamps)])
    return CLOCK_IRREGULAR(
        f"The timestamps of {name} fit no regular clock: frames are {steps.min():.4g} to "
        f"{steps.max():.4g} s apart (median {np.median(steps):.4g} s), so lost frames cannot be "
        "placed."
    )
