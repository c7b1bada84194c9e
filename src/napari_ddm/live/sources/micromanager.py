"""A camera under Micro-Manager, through pymmcore-plus."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from napari_ddm.errors import DDMError, check_number
from napari_ddm.live.sources.core_access import Guest, Owner
from napari_ddm.live.sources.source import Frame, Stream, grey, resizing_warning
from napari_ddm.live.sources.timekeeper import Shot, Timekeeper
from napari_ddm.messages.of_calibration import PIXEL_SIZE_OVERRULED

_ASK_EVERY_S = 0.5
# Older cores number frames anew whenever their buffer is full, but without such a pause.
_PAUSE_S = 0.25


class MicroManager:
    """Joins the core that is running in this process, or else loads a `configuration` file.

    The frame rate is always measured, since a camera seldom runs at its exposure time.

    Args:
        configuration: Micro-Manager's .cfg file.
        pixel_size: µm, in place of Micro-Manager's own calibration.
        exposure: In s; only with a configuration. None leaves it as it is.
    """

    def __init__(
        self,
        configuration: Path | None = None,
        pixel_size: float | None = None,
        exposure: float | None = None,
    ) -> None:
        for name, value in (("pixel_size", pixel_size), ("The exposure", exposure)):
            if value is not None:
                check_number(name, value, above=True)
        if configuration is None and exposure is not None:
            raise DDMError("A running Micro-Manager is never changed. Set the exposure there.")
        self._tap = Guest() if configuration is None else Owner(configuration, exposure)
        self.advice = self._tap.advice
        self._given_pixel_size = pixel_size
        self._settings: dict[str, object] = {}
        self._asked = self._heard = -np.inf
        self._previous: Shot | None = None
        self._keeper, self._cause = Timekeeper(), ""
        self._stream: Stream | None = None
        self._first_shape: tuple[int, ...] = ()

    def open(self) -> None:
        """Start the camera if it is ours, and make sure that the pixel size is known."""
        with _device_errors():
            self._tap.open()
            self._settings = self._ask()
            if not self._tap.core.mda.is_running():  # whose frames carry their own
                self._pixel_size(self._own_pixel_size())

    def read(self, last: bool = False) -> list[Frame]:
        """Return the frames whose place on the camera's clock is known by now."""
        frames: list[Frame] = []
        now = time.monotonic()
        with _device_errors():
            # An acquisition changes the exposure from channel to channel.
            if now - self._asked > _ASK_EVERY_S and not self._tap.core.mda.is_running():
                before, self._settings, self._asked = self._settings, self._ask(), now
                for name in (name for name in before if before[name] != self._settings[name]):
                    self._start_anew(f"The {name} changed")
            for shot in self._tap.shots():
                if cause := self._break_before(shot):
                    frames += self._release(everything=True)
                    self._start_anew(cause)
                self._keeper.add(shot)
                self._previous, self._heard = shot, now
            stalled = now - self._heard > 1 + 4 * self._keeper.interval
            frames += self._release(last or stalled)
        if self._keeper.has_new_rate:
            self._start_anew("The frame rate changed")
        return frames

    def close(self) -> None:
        """Leave a running core as it was, or shut down our own."""
        self._tap.close()

    def _ask(self) -> dict[str, object]:
        """Return the settings whose change spoils a DICF without showing in the frames' size."""
        core = self._tap.core
        if not (camera := core.getCameraDevice()):
            raise DDMError("Micro-Manager has lost its camera. Load it, and start again.")
        return {
            "camera": camera,
            "exposure": core.getExposure(),
            "pixel size": core.getPixelSizeUm(True),
            "camera's region": tuple(core.getROI()),
        }

    def _own_pixel_size(self) -> float:
        stated = self._previous and self._previous.pixel_size
        return float(stated or self._tap.core.getPixelSizeUm(True))

    def _pixel_size(self, own: float) -> float:
        if not (pixel_size := self._given_pixel_size or own):
            raise DDMError(
                "Micro-Manager has no pixel size for this objective. Give pixel_size (µm per "
                "pixel), or calibrate it there."
            )
        return float(pixel_size)

    def _break_before(self, shot: Shot) -> str:
        """Return why this frame does not continue those before it, if it doesn't."""
        if (previous := self._previous) is None:
            return ""
        if shot.pixels.shape != previous.pixels.shape:
            return "The frame size changed"
        if shot.pixel_size and previous.pixel_size not in (None, shot.pixel_size):
            return "The pixel size changed"
        pause = shot.time - previous.time
        renumbered = shot.number <= previous.number
        if pause < 0 or (renumbered and pause > _PAUSE_S + 2 * self._keeper.interval):
            return "The camera was started again"
        return ""

    def _start_anew(self, cause: str) -> None:
        if self._stream is not None:
            self._cause = cause
        self._keeper, self._stream = Timekeeper(), None

    def _release(self, everything: bool) -> list[Frame]:
        if not (placed := self._keeper.release(everything)):
            return []
        stream = self._stream = self._stream or self._new_stream(placed[0][0])
        stream.frame_interval, stream.is_uneven = self._keeper.interval, self._keeper.is_uneven
        return [Frame(grey(pixels), tick, stream) for pixels, tick in placed]

    def _new_stream(self, pixels: np.ndarray) -> Stream:
        core, own = self._tap.core, self._own_pixel_size()
        name, pixel_size = f"the camera “{core.getPhysicalCameraDevice()}”", self._pixel_size(own)
        warnings = []
        if own and abs(pixel_size / own - 1) > 0.02:
            warnings.append(
                PIXEL_SIZE_OVERRULED(
                    f"The pixel size given for {name} ({pixel_size:.4g} µm) is used, but it "
                    f"differs from the {own:.4g} µm in Micro-Manager."
                )
            )
        self._first_shape = self._first_shape or pixels.shape
        if not own and pixels.shape != self._first_shape:
            warnings.append(resizing_warning(name))
        top = 2.0 ** core.getImageBitDepth() - 1
        clips = pixels.dtype.kind == "u" and pixels.max() <= top
        interval = self._keeper.interval
        return Stream(name, pixel_size, interval, top if clips else None, (*warnings,), self._cause)


@contextmanager
def _device_errors() -> Iterator[None]:
    try:
        yield
    except (RuntimeError, OSError, ValueError) as error:
        raise DDMError(
            f"Micro-Manager reports: {' '.join(str(error).split())} Check the camera, and start "
            "again."
        ) from error
