"""One stack from the stacks of the files over which a recording was split."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_ddm.messages.of_files import FILES_JOINED, TRUNCATED
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.selection import runs
from napari_ddm.movie.stack import Stack


def _inner(stack: Stack) -> dict[str, int]:
    """Return the long axes within one time point."""
    long = {axis: size for axis, size in stack.sizes.items() if size > 1}
    first = next(iter(long), "")
    goes_on = first == "time" or first.startswith("axis") or (first == "z" and stack.z_may_be_time)
    return {axis: size for axis, size in long.items() if not (goes_on and axis == first)}


def can_join(stacks: Sequence[Stack]) -> bool:
    """Return whether the stacks have the same frames, and the same axes within a time point."""
    kinds = {(s.plane_shape, s.dtype.newbyteorder("="), *_inner(s).items()) for s in stacks}
    return len(kinds) == 1


def joined_note(names: Sequence[str], frames: int) -> NamedWarning:
    """Return the sentence that says which files were joined."""
    shown = ", ".join(names if len(names) < 5 else [*names[:2], "…", names[-1]])
    return FILES_JOINED.saying(
        f"{len(names)} files are joined as one movie of {frames:,} frames: {shown}."
    )


def join(names: Sequence[str], stacks: Sequence[Stack]) -> Stack:
    """Return the stacks end to end, with the first one's calibration; see `can_join`."""
    first, inner = stacks[0], _inner(stacks[0])
    if len(stacks) == 1:
        return first
    counts = [math.prod(stack.sizes.values()) for stack in stacks]
    starts = np.cumsum([0, *counts])

    def by_part(planes: np.ndarray) -> list[tuple[Stack, np.ndarray]]:
        parts = np.searchsorted(starts, planes, "right") - 1
        return [(stacks[parts[a]], planes[a:b] - starts[parts[a]]) for a, b in runs(parts, 0)]

    def take(planes: np.ndarray) -> np.ndarray:
        blocks = [stack.take(own) for stack, own in by_part(planes)]
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)

    def timestamps(planes: np.ndarray) -> np.ndarray:
        return _continued([_times(stack, own) for stack, own in by_part(planes)])

    present = np.concatenate(
        [
            np.ones(n, bool) if s.present is None else s.present
            for s, n in zip(stacks, counts, strict=True)
        ]
    )
    frames = int(starts[-1]) // math.prod(inner.values())
    # Every part would repeat the doubt about its calibration.
    later = (each for stack in stacks[1:] for each in stack.warnings if each.code == TRUNCATED.code)
    return replace(
        first,
        sizes={"time": frames, **inner},
        take=take,
        calibration=replace(
            first.calibration, timestamps=first.calibration.timestamps and timestamps
        ),
        warnings=(joined_note(names, frames), *first.warnings, *later),
        present=None if present.all() else present,
        pieces=None,
    )


def _times(stack: Stack, planes: np.ndarray) -> np.ndarray:
    times = stack.calibration.timestamps(planes) if stack.calibration.timestamps else None
    return np.full(len(planes), np.nan) if times is None else times


def _continued(parts: list[np.ndarray]) -> np.ndarray:
    """Return the parts' times as one series, moving on any part whose clock starts anew."""
    times = parts[0]
    for part in parts[1:]:
        if len(times) > 1 and part[0] <= times[0] < times[-1]:
            part = part - part[0] + times[-1] + np.median(np.diff(times))
        times = np.r_[times, part]
    return times
