"""The simulator as a camera."""

import time
from collections.abc import Callable
from typing import Any, cast

from napari_ddm.errors import DDMError, check_number
from napari_ddm.live.sources.source import Frame, Stream
from napari_ddm.simulation.agents import Agents
from napari_ddm.simulation.motion import BLOCK
from napari_ddm.simulation.simulate import SimulatedFrames, simulate

_FRAMES = 1_000_000
# A camera driver's buffer holds about this much; what is not fetched in time is lost.
_BUFFER_S = 4.0
# Simulating shares the computer with measuring, so the sample is thin and a fast camera is small.
_CELLS_PER_PIXEL = 0.02
_SIDE, _SIDE_IF_FAST, _FAST_INTERVAL_S = 512, 256, 0.005


class SimulatedCamera:
    """Takes frames in real time, whether or not anyone keeps up. `options` are `simulate`'s."""

    advice = "The computer is too busy to simulate. Close other programs."

    def __init__(
        self,
        model: str | None = None,
        clock: Callable[[], float] = time.monotonic,
        /,
        **options: Any,
    ) -> None:
        interval = simulate(model, **options | {"frames": 1, "cells": 1}).frame_interval or 0
        side = options.get("size", _SIDE_IF_FAST if interval < _FAST_INTERVAL_S else _SIDE)
        usual = {"frames": _FRAMES, "size": side, "cells": round(_CELLS_PER_PIXEL * side**2)}
        self._movie = movie = simulate(model, **usual | options)
        assert movie.pixel_size and movie.frame_interval
        self._stream = Stream(
            "the simulated camera", movie.pixel_size, movie.frame_interval, movie.saturation
        )
        self._speed = self._wanted_speed = movie.truth.get("speed")
        self._clock, self._start = clock, 0.0
        self._next = self._buffered = 0

    @property
    def speed(self) -> float | None:
        """The cells' mean speed in µm/s, or None if they don't swim. Any thread may set it."""
        return self._wanted_speed

    @speed.setter
    def speed(self, speed: float) -> None:
        self._wanted_speed = self.check_speed(speed)

    def check_speed(self, speed: float) -> float:
        """Return `speed` if the cells can be given it."""
        if self._speed is None:
            raise DDMError("These simulated particles don't swim. Choose a preset of swimmers.")
        return check_number("The speed", speed, above=True)

    def open(self) -> None:
        """Compile the simulator before the clock starts."""
        self._movie.frames.read(0, 1)
        self._start = self._clock()

    def read(self, last: bool = False) -> list[Frame]:
        """Return frames that are due, at most to the end of the simulator's block."""
        interval, count = self._stream.frame_interval, self._movie.shape[0]
        if self._next >= count:
            raise DDMError(f"The simulation has reached its end, after {count:,} frames.")
        due = min(count, int((self._clock() - self._start) / interval))
        if (due - self._next) * interval > _BUFFER_S and self._next >= self._buffered:
            # As in a driver's ring buffer, the oldest frames go and an unbroken stretch remains.
            self._next = max(self._next, (due - int(_BUFFER_S / 2 / interval)) // BLOCK * BLOCK)
            self._buffered = due
        block, within = divmod(start := self._next, BLOCK)
        self._next = max(start, min(due, (block + 1) * BLOCK))
        if self._next == start:
            return []
        if within == 0 and block and self._speed and (wanted := self._wanted_speed) != self._speed:
            agents = cast(SimulatedFrames, self._movie.frames).agents
            assert isinstance(agents, Agents)
            agents.change_speed(block, cast(float, wanted) / self._speed)
            self._speed = wanted
        frames = self._movie.frames.read(start, self._next)
        return [Frame(pixels, tick, self._stream) for tick, pixels in enumerate(frames, start)]

    def close(self) -> None:
        """There is nothing to release."""
