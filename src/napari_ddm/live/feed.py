"""One stream of frames on its way into a running DICF."""

from dataclasses import replace

import numpy as np

from napari_ddm.dicf.checks.spoiled_frames import is_blank
from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.engine.transform import UnusableFrame
from napari_ddm.dicf.running.live_dicf import LiveDICF
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.live.sources.source import Frame
from napari_ddm.messages.of_live import FRAMES_SKIPPED, RATE_UNEVEN
from napari_ddm.movie.selection import MoviePart, SelectedFrames

# Gaps cost only precision, so a few are no cause for alarm.
_NOTABLE_SHARE_LOST = 0.05
_SPOILED_IN_A_ROW = 10


class _Newest:
    """The newest frame, posing as a movie for the sake of regions and binning."""

    def __init__(self, pixels: np.ndarray) -> None:
        self.pixels, self.dtype = pixels, pixels.dtype
        self.shape = (1, pixels.shape[0], pixels.shape[1])

    def read(self, start: int, stop: int) -> np.ndarray:
        return self.pixels[None]


class Feed:
    """Cuts frames to the recipe's region and binning, and counts those that become gaps.

    Attributes:
        began: When its first frame came, in s since the measurement started.
        frames: How many were used.
        skipped: How many never came, or could not be kept up with.
        spoiled: How many were blank, repeated or not numbers.
    """

    def __init__(self, first: Frame, recipe: Recipe, last: float | None, began: float) -> None:
        self.stream, self.began = first.stream, began
        stream, self._newest, chosen = first.stream, _Newest(first.pixels), recipe.selection
        part = MoviePart.checked(
            stream.name,
            self._newest.shape,
            chosen.get("region"),
            None,
            chosen.get("binning", 1),
            (),
        )
        self._part = SelectedFrames(self._newest, part)
        self._running = LiveDICF(
            stream.pixel_size * part.binning,
            stream.frame_interval,
            recipe.dicf,
            last=last,
            name=stream.name,
            saturation=stream.saturation if part.binning == 1 else None,
        )
        self._first_tick, self._ticks = first.tick, 0
        self.frames = self.skipped = self.spoiled = self._spoiled_in_a_row = 0

    @property
    def pixels(self) -> np.ndarray:
        """The whole of the newest frame."""
        return self._newest.pixels

    @property
    def seconds(self) -> float:
        """The time on the camera's clock since the first frame."""
        return self._ticks * self.stream.frame_interval

    @property
    def is_dark(self) -> bool:
        """Whether the frames have stopped showing anything."""
        return self._spoiled_in_a_row >= _SPOILED_IN_A_ROW

    def add(self, frame: Frame) -> None:
        """Take the next frame of the stream."""
        tick = frame.tick - self._first_tick
        repeated = tick > 0 and np.array_equal(frame.pixels, self._newest.pixels)
        self.skipped += tick - self._ticks
        self._newest.pixels, self._ticks = frame.pixels, tick + 1
        pixels = self._part.read(0, 1)[0]
        if not (repeated or is_blank(pixels)):
            try:
                self._running.add(pixels, tick)
            except UnusableFrame:
                pass
            else:
                self.frames, self._spoiled_in_a_row = self.frames + 1, 0
                return
        self.spoiled += 1
        self._spoiled_in_a_row += 1

    def dicf(self) -> DICF:
        """Return the running DICF, with what is known of the stream."""
        stream = self.stream
        self._running.frame_interval = stream.frame_interval
        dicf, warnings = self._running.dicf(), list(stream.warnings)
        assert dicf.recording is not None
        start, stop = dicf.source["ticks"]
        if (lost := 1 - dicf.recording.shape[0] / (stop - start)) > _NOTABLE_SHARE_LOST:
            warnings.append(
                FRAMES_SKIPPED(
                    f"{lost:.0%} of the frames of {stream.name} were skipped or spoiled. The gaps "
                    "are allowed for, but cost precision."
                )
            )
        if stream.is_uneven:
            warnings.append(
                RATE_UNEVEN(
                    f"The frames of {stream.name} come at an uneven rate, which blurs the lags."
                )
            )
        return replace(dicf, warnings=(*warnings, *dicf.warnings))

    def close(self) -> None:
        """Free the spectra. The counts and the newest frame remain."""
        del self._running
