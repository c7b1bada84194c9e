"""Two ways to the frames of a Micro-Manager core: beside its owner, or as its owner."""

import logging
import os
import sys
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.live.sources.timekeeper import Shot

_MOST_AT_ONCE = 64
_QUEUE_BYTES = 250e6
_EPOCH = datetime(2000, 1, 1)


def _shot(pixels: np.ndarray, tags: Mapping[str, str]) -> Shot:
    """Return a frame with the core's own stamp, which runs on when its buffer is cleared."""
    if received := tags.get("TimeReceivedByCore"):
        time = (datetime.fromisoformat(received) - _EPOCH).total_seconds()
    else:
        time = float(tags["ElapsedTime-ms"]) / 1000
    return Shot(pixels, int(tags["ImageNumber"]), time)


def _is_of_first_camera(core: Any, tags: Mapping[str, str]) -> bool:
    """Return False for the frames of a Multi Camera's further cameras, which share its buffer."""
    # A camera keeps this tag when it is used alone again.
    index = next((tags[key] for key in tags if key.endswith("CameraChannelIndex")), "0")
    return str(index) == "0" or core.getNumberOfCameraChannels() < 2


def _running_core() -> Any:
    """Return the core that napari-micromanager and scripts share, if it has a camera."""
    module = sys.modules.get("pymmcore_plus")
    core = module and module.CMMCorePlus.instance()
    return core if core and core.getCameraDevice() else None


def _unshared_core(cores: Any) -> Any:
    """Return a new core that other plugins will not be given, since ours will be unloaded.

    The first core becomes the shared one for as long as anything holds it. If it is made here, its
    Qt signals belong to a thread that ends, so not even an error's traceback may keep it.
    """
    shared, core = cores.instance(), cores()
    core.setDeviceAdapterSearchPaths(shared.getDeviceAdapterSearchPaths())
    return core


class Guest:
    """Looks at the frames of a core that is already running. It takes none, and sets nothing.

    Live mode leaves its frames in the core's buffer, where they can be read in place. An
    acquisition removes them at once, and announces each.
    """

    def __init__(self) -> None:
        self.core = _running_core()
        if self.core is None:
            raise DDMError(
                "No Micro-Manager with a camera is running in this napari. Open "
                "napari-micromanager and load your configuration there, or choose the "
                "configuration file here."
            )
        self.advice = "Press Live in Micro-Manager, or start a time series there."
        self._announced: deque[Shot] = deque()
        self._newest, self._buffered = -np.inf, 0
        # Frames from before the start are not wanted.
        self._is_late = self.core.isSequenceRunning()
        # With Qt running this is a Qt signal, which needs the event loop of the connecting thread.
        self.core.mda.events.frameReady.connect(self._announce)

    def open(self) -> None:
        """Nothing is started: a camera in our hands would make the user's next command fail."""

    def _announce(self, pixels: np.ndarray, event: Any, about: Mapping[str, Any]) -> None:
        if any(place for axis, place in event.index.items() if axis != "t"):
            return  # only the first channel, position, plane and camera
        tags = about.get("camera_metadata") or {}
        if not _is_of_first_camera(self.core, tags):
            return
        stamped = _shot(pixels, tags).time if "ImageNumber" in tags else None
        time = about["runner_time_ms"] / 1000 if stamped is None else stamped
        # The core's own is that of whichever channel is set by now.
        size = about.get("pixel_size_um") or None
        self._announced.append(Shot(pixels, event.index.get("t", 0), time, size))
        if len(self._announced) * pixels.nbytes > _QUEUE_BYTES:
            with suppress(IndexError):
                self._announced.popleft()

    def shots(self) -> list[Shot]:
        """Return the frames since the last call."""
        shots: list[Shot] = []
        with suppress(IndexError):
            while len(shots) < _MOST_AT_ONCE:
                shots.append(self._announced.popleft())
        # pymmcore copies a frame by the camera's present size, which is safe only while it runs.
        if shots or self.core.mda.is_running() or not self.core.isSequenceRunning():
            return shots
        before, self._buffered = self._buffered, self.core.getRemainingImageCount()
        if self._buffered != before:
            shots = self._peek(1 if self._is_late else self._buffered, self._newest)
        if shots:
            self._newest, self._is_late = shots[-1].time, False
        return shots

    def _peek(self, most: int, after: float) -> list[Shot]:
        """Read back from the newest frame. One that arrives meanwhile shows another twice."""
        found: dict[int, Shot] = {}
        back = size = 0
        while len(found) < most and size < _QUEUE_BYTES:
            try:
                pixels, tags = self.core.getNBeforeLastImageAndMD(back)
            except (IndexError, RuntimeError, SystemError):  # the buffer ends, or was just cleared
                break
            shot, back = _shot(pixels, tags), back + 1
            if not _is_of_first_camera(self.core, tags):
                continue
            if not found and shot.time < after:
                return [shot]  # the computer's clock was set back
            if shot.time <= after:
                break
            found[shot.number], size = shot, size + shot.pixels.nbytes
        return sorted(found.values(), key=lambda shot: (shot.time, shot.number))

    def close(self) -> None:
        """Stop listening."""
        with suppress(RuntimeError, TypeError):  # Qt has already deleted the signal
            self.core.mda.events.frameReady.disconnect(self._announce)


class Owner:
    """Loads a configuration into a core of its own, and runs the camera until closed."""

    advice = "Check that the camera is on and connected, and not waiting for a trigger."

    def __init__(self, configuration: Path, exposure: float | None) -> None:
        if not configuration.is_file():
            raise DDMError(f"{configuration} does not exist. Choose Micro-Manager's .cfg file.")
        if _running_core() is not None:
            raise DDMError(
                "Micro-Manager is already running in this napari, and loading a configuration "
                "again would reset its hardware. Leave the file out to use its frames."
            )
        self._configuration, self._exposure = configuration.absolute(), exposure
        self.core: Any = None

    def open(self) -> None:
        """Load the devices, and start the camera."""
        level = logging.getLogger().level
        try:
            from pymmcore_plus import CMMCorePlus
        except ImportError as error:
            raise DDMError(
                f"Micro-Manager needs a package that is missing or broken ({error}). "
                'Install it with: pip install "napari-ddm[micromanager]"'
            ) from error
        finally:  # the import turns on every package's debug messages
            logging.getLogger().setLevel(level)
        self.core = core = _unshared_core(CMMCorePlus)
        # Configurations usually lie in Micro-Manager's own folder, beside the device adapters.
        beside = os.fspath(self._configuration.parent)
        core.setDeviceAdapterSearchPaths([*core.getDeviceAdapterSearchPaths(), beside])
        try:
            core.loadSystemConfiguration(os.fspath(self._configuration))
        except (OSError, RuntimeError, ValueError) as error:
            raise DDMError(
                f"{self._configuration.name} can't be loaded: {' '.join(str(error).split())} "
                "Close any other program that uses the devices, and check that they are on."
            ) from error
        if not core.getCameraDevice():
            raise DDMError(f"{self._configuration.name} has no camera. Choose another file.")
        if self._exposure is not None:
            core.setExposure(1000 * self._exposure)
        core.startContinuousSequenceAcquisition(0)

    def shots(self) -> list[Shot]:
        """Return the frames since the last call."""
        shots: list[Shot] = []
        running = self.core.isSequenceRunning()
        with suppress(IndexError):  # a full buffer clears itself
            while len(shots) < _MOST_AT_ONCE and self.core.getRemainingImageCount():
                pixels, tags = self.core.popNextImageAndMD()
                if _is_of_first_camera(self.core, tags):
                    shots.append(_shot(pixels, tags))
        if not shots and not running:
            raise DDMError("The camera has stopped by itself. Check its cable, and start again.")
        return shots

    def close(self) -> None:
        """Stop the camera, which closes an automatic shutter, and let go of the devices."""
        if self.core is not None:
            for step in (self.core.stopSequenceAcquisition, self.core.unloadAllDevices):
                with suppress(RuntimeError, OSError):  # a device that has gone
                    step()
