"""Notices an unnamed stack that was saved as (y, x, time), as MATLAB does, and turns it."""

from dataclasses import replace

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.messages.message import Message
from napari_ddm.messages.of_files import FIRST_AXIS_AS_TIME
from napari_ddm.movie.axes import AxisChoiceError, as_time
from napari_ddm.movie.handle import Handle
from napari_ddm.movie.stack import Stack, check_stack, unnamed_axis

FIRST, LAST = unnamed_axis(0), "last"
"""The names by which the user says which end of an unnamed stack is time."""

# A shorter first axis is no side of a useful frame.
_SHORTEST_SIDE = 16
_LAGS = (1, 2, 4, 8)
_SIDE_COMPARED = 256
# How much the rms of log(mean squared change) must differ between axes; noise gives about 0.03.
_LEAST_CONTRAST = 0.2


def oriented(
    name: str, stack: Stack, time_axis: str | None
) -> tuple[Stack, AxisChoiceError | None]:
    """Return the stack as the user orients it, and the question to ask if that is in doubt."""
    long = [axis for axis, size in stack.sizes.items() if size > 1]
    if time_axis == LAST:
        if len(long) != 1 or len(stack.plane_shape) != 2:
            raise DDMError(f"{name} is no plain stack (y, x, time). Name its time axis, or none.")
        turned = stack.time_last() if stack.time_last else _turned(stack, stack.sizes[long[0]])
        check_stack(name, turned)
        return turned, None
    if time_axis is not None or long != [FIRST] or len(stack.plane_shape) != 2:
        return stack, None
    shape = first, height, last = (stack.sizes[FIRST], *stack.plane_shape)
    square = first == height != last
    if min(first, height) < _SHORTEST_SIDE or not (square or last > max(first, height)):
        return stack, None
    evidence = _evidence_for_last(stack)
    # Frames are seldom more than twice as wide as high, and movies usually longer than that.
    odd = (
        last >= 2 * max(first, height)
        if square
        else last > 4 * max(first, height) < 8 * min(first, height)
    )
    if evidence > _LEAST_CONTRAST or (odd and evidence > -_LEAST_CONTRAST):
        message = Message(
            f"{name} has the shape {shape} and does not name its axes, and it looks like "
            "(y, x, time). If so, give ",
            as_time(LAST),
            "; if time comes first, give ",
            as_time(FIRST),
            ".",
        )
        return stack, AxisChoiceError(message, {FIRST: first, LAST: last}, (FIRST, LAST))
    if square and evidence > -_LEAST_CONTRAST:
        warning = FIRST_AXIS_AS_TIME(
            f"{name} has the shape {shape}, and its first axis is taken as time."
        )
        return replace(stack, warnings=(*stack.warnings, warning)), None
    return stack, None


def _evidence_for_last(stack: Stack) -> float:
    """Return how much more the middle axis resembles the first than the last.

    A sample looks alike along y and x, but changes in another way along time.
    """
    if stack.present is not None:
        return 0.0
    start = stack.sizes[FIRST] // 2 - _LAGS[-1] // 2
    block = stack.take(np.arange(start, start + _LAGS[-1] + 1))
    block = block[:, :_SIDE_COMPARED, :_SIDE_COMPARED].astype(np.float32)
    if min(block.shape) <= _LAGS[-1]:
        return 0.0
    along = (np.moveaxis(block, axis, 0) for axis in range(3))
    changes = np.array([[np.mean((b[lag:] - b[:-lag]) ** 2) for lag in _LAGS] for b in along])
    if not (np.isfinite(changes).all() and changes.any()):
        return 0.0
    first, middle, last = np.log(changes + 1e-6 * changes.max())
    unlike_last, unlike_first = (np.sqrt(np.mean((middle - each) ** 2)) for each in (last, first))
    # Stripes and smear also make y unlike x, so the first axis must fit several times better.
    return float(
        unlike_last - 3 * unlike_first if unlike_last > unlike_first else unlike_last - unlike_first
    )


def _turned(stack: Stack, rows: int) -> Stack:
    """Return a file's stack as (y, x, time). Each frame needs every page, so all are kept."""
    columns, frames = stack.plane_shape
    whole = Handle(lambda: stack.take(np.arange(rows)))

    def take(planes: np.ndarray) -> np.ndarray:
        with whole.use() as block:
            return np.ascontiguousarray(np.moveaxis(block[..., planes], -1, 0))

    if stack.present is not None:
        raise DDMError("This stack is truncated, so every frame lacks rows. Copy it again.")
    calibration = replace(stack.calibration, timestamps=None)
    return Stack(
        {"time": frames},
        (rows, columns),
        stack.dtype,
        take,
        calibration,
        stack.warnings,
        lossy=stack.lossy,
    )
