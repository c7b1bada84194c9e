"""Videos, through OpenCV's FFmpeg back end (whose wheels, unlike PyAV's, bundle no x264)."""

from collections import OrderedDict
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import imagecodecs
import numpy as np
from cv2 import VideoCapture  # A half-removed OpenCV still imports, but is empty.

from napari_ddm.errors import DDMError
from napari_ddm.messages.of_calibration import SLOW_MOTION
from napari_ddm.messages.of_files import BITS_LOST
from napari_ddm.movie.formats.video.boxes import read_capture
from napari_ddm.movie.formats.video.codecs import BARE_SUFFIXES, codec_name, lossy_codec
from napari_ddm.movie.formats.video.raw_avi import truncation_warning
from napari_ddm.movie.handle import Handle
from napari_ddm.movie.stack import Calibration, Images, Stack, check_limits
from napari_ddm.text.units import positive

_PACKETS = (cv2.CAP_PROP_FORMAT, -1)
# OpenCV's FFmpeg for Windows has no zlib, so the packets of these are decoded by imagecodecs.
_PNG = (b"png", b"mpng")
_KEPT_BYTES = 2**28
_ATTEMPTS = 50
_SAME_TIME_MS = 1e-4
# In dim light a phone falls short of its usual 30 or 60 frames per second, in true time. Slow
# motion is filmed faster than those, and plays at half the rate at most.
_SLOWEST_SLOW_MOTION, _LEAST_RETIMING = 90, 1.5


def read(path: Path) -> Images:
    """Return the video's first stream, having decoded only one frame."""
    stack = _decoded_stack(path)
    return {"": lambda: stack}


def _decoded_stack(path: Path) -> Stack:
    capture = _capture(path, *_PACKETS)
    try:
        size = [
            int(capture.get(key)) for key in (cv2.CAP_PROP_FRAME_HEIGHT, cv2.CAP_PROP_FRAME_WIDTH)
        ]
        check_limits(path.name, 1, tuple(size))
        rate, stated = (
            positive(capture.get(cv2.CAP_PROP_FPS)),
            capture.get(cv2.CAP_PROP_FRAME_COUNT),
        )
        wide, high = capture.get(cv2.CAP_PROP_SAR_NUM), capture.get(cv2.CAP_PROP_SAR_DEN)
        codec = _tag(capture, cv2.CAP_PROP_FOURCC)
    finally:
        capture.release()
    is_png = codec.lower().startswith(_PNG)
    tag = bytes(4) if is_png else _pixel_format(path, codec)
    # FFmpeg makes up 25 frames per second for a bare stream.
    is_bare = path.suffix.lower() in BARE_SUFFIXES
    times, rate = _packet_times(path, is_bare), None if is_bare else rate
    warnings = []
    if rate and len(times) > 1 and stated > max(len(times), times[-1] * rate / 1000 + 1) + 0.5:
        times = times[:-1]
        warnings.append(truncation_warning(path.name, stated, len(times)))
    check_limits(path.name, len(times), tuple(size))
    # FFmpeg's tags for deep planar formats are "Y", the number of planes, the sampling, the bits.
    sixteen_bit = tag == b"Y1\x00\x10"
    if not sixteen_bit and any(t[0] in b"YG" and 8 < t[3] <= 16 for t in (tag, tag[::-1])):
        warnings.append(
            BITS_LOST(
                f"{path.name} has more than 8 bits per pixel but is read with 8, which adds noise."
            )
        )
    options = _PACKETS if is_png else (cv2.CAP_PROP_CONVERT_RGB, 0) * sixteen_bit
    video = _Video(path, times, options)
    try:
        first = video.take(np.zeros(1, np.int64))[0]
    except DDMError:
        if is_png or video.has_any_frame():
            raise
        raise _no_decoder(path, codec) from None
    filmed = read_capture(path)
    calibration = Calibration(
        interval=1 / rate if rate else None,
        timestamps=None if is_bare else (times / 1000).take,
        playback=True,
        pixel_aspect=high / wide if wide > 0 and high > 0 else 1.0,
        started=filmed.started,
    )
    if filmed.rate and (played := _other_playback_rate(times, filmed.rate)):
        true_times = times / 1000 * played / filmed.rate
        calibration = replace(
            calibration, interval=1 / filmed.rate, timestamps=true_times.take, playback=False
        )
        warnings.append(
            SLOW_MOTION(
                f"{path.name} plays at {played:.4g} frames per second, but states that it was "
                f"filmed at {filmed.rate:.4g}, which is used."
            )
        )
    sizes = {"time": len(times)}
    return Stack(
        sizes,
        first.shape,
        first.dtype,
        video.take,
        calibration,
        tuple(warnings),
        lossy=lossy_codec(codec, path),
    )


def _tag(capture: Any, key: int) -> bytes:
    return (int(capture.get(key)) % 2**32).to_bytes(4, "little")


def _pixel_format(path: Path, codec: bytes) -> bytes:
    try:
        capture = _capture(path)
    except ValueError:  # its packets can be read, so the file is sound
        raise _no_decoder(path, codec) from None
    try:
        return _tag(capture, cv2.CAP_PROP_CODEC_PIXEL_FORMAT)
    finally:
        capture.release()


def _no_decoder(path: Path, codec: bytes) -> DDMError:
    return DDMError(
        f"{path.name} is compressed with {codec_name(codec)}, for which napari-ddm has no working "
        "decoder on this computer. Export it as TIFF or uncompressed AVI from the program that "
        "made it."
    )


def _other_playback_rate(times: np.ndarray, filmed: float) -> float | None:
    """Return the frames per second of a slow motion or time-lapse; None if it plays true time."""
    steps = np.diff(times)
    if not len(steps) or not (usual := np.median(steps)) > 0:
        return None
    played = 1000 / float(steps[np.abs(steps / usual - 1) < 0.5].mean())
    slowed = filmed >= max(_SLOWEST_SLOW_MOTION, _LEAST_RETIMING * played)
    return played if slowed or played > _LEAST_RETIMING * filmed else None


def _capture(path: Path, *options: int) -> Any:
    # OpenCV prints a warning for each file that is not 8-bit colour. The switch has moved.
    log: Any = getattr(cv2.utils, "logging", cv2)
    level = log.getLogLevel()
    log.setLogLevel(0)
    try:
        capture = VideoCapture(str(path), cv2.CAP_FFMPEG, list(options))
    finally:
        log.setLogLevel(level)
    if not capture.isOpened():
        # Raises the more telling error, if the file is gone or locked.
        path.open("rb").close()
        raise ValueError("no video that can be decoded was found in it")
    capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)
    return capture


def _packet_times(path: Path, is_bare: bool) -> np.ndarray:
    """Return the time of every frame in ms, from the packets alone; 0 in a bare stream."""
    capture, times = _capture(path, *_PACKETS), []
    try:
        while capture.grab():
            times.append(0.0 if is_bare else capture.get(cv2.CAP_PROP_POS_MSEC))
    finally:
        capture.release()
    # Trimming a video leaves packets before its start that are decoded but never shown.
    return np.sort([time for time in times if time >= 0])


def _png_image(packet: np.ndarray) -> np.ndarray | None:
    """Return a frame as grey or BGR, or None if it is damaged."""
    try:
        image = imagecodecs.png_decode(packet.tobytes())
    except (imagecodecs.PngError, ValueError):
        return None
    if image.ndim == 2:
        return image
    return image[..., 0].copy() if image.shape[2] < 3 else np.ascontiguousarray(image[..., 2::-1])


class _Decoder:
    """An open video, its position, and the frames decoded last."""

    def __init__(self, path: Path, options: tuple[int, ...]) -> None:
        self._path, self._options = path, options
        self.kept: OrderedDict[int, np.ndarray] = OrderedDict()
        self.capture: Any = None
        self.rewind()

    def rewind(self) -> None:
        self.close()
        self.capture, self.position = _capture(self._path, *self._options), -1

    def keep(self) -> None:
        """Convert the frame at the present position to grey, and keep it."""
        found, image = self.capture.retrieve()
        if found and self._options == _PACKETS:
            found = (image := _png_image(image)) is not None
        if found:
            image = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY) if image.ndim == 3 else image
            self.kept[self.position] = image
            self.kept.move_to_end(self.position)
            while len(self.kept) > max(1, _KEPT_BYTES // image.nbytes):
                self.kept.popitem(last=False)

    def close(self) -> None:
        if self.capture is not None:
            self.capture.release()


class _Video:
    """Exact frames in any order, each decoded about once if the order is roughly rising.

    OpenCV's seeking may land on a neighbouring frame, so a frame is known by its timestamp, and
    where the timestamps prove unreliable, by counting from the start.
    """

    def __init__(self, path: Path, times: np.ndarray, options: tuple[int, ...]) -> None:
        self._name, self._times = path.name, times
        self._handle = Handle(lambda: _Decoder(path, options), _Decoder.close)
        self._seekable = bool((np.diff(times) > 2 * _SAME_TIME_MS).all())
        # AVI stamps a frame with the time of the packet that completes it, this many frames later.
        self._delay: int | None = None

    def take(self, frames: np.ndarray) -> np.ndarray:
        # Other threads are about to ask for the blocks just before this one.
        reach = 32 + 16 * len(frames)
        with self._handle.use() as decoder:
            images = [self._frame(decoder, frame, reach) for frame in frames.tolist()]
        return np.stack(images)

    def has_any_frame(self) -> bool:
        """Return whether any of the first frames can be decoded."""
        with self._handle.use() as decoder:
            return any(decoder.capture.read()[0] for _ in range(_ATTEMPTS))

    def _frame(self, decoder: _Decoder, frame: int, reach: int) -> np.ndarray:
        if frame not in decoder.kept:
            if frame <= decoder.position or (self._seekable and frame > decoder.position + reach):
                self._seek(decoder, frame)
            while decoder.position < frame and self._advance(decoder):
                if frame - decoder.position <= reach:
                    decoder.keep()
        if frame not in decoder.kept:
            decoder.rewind()
            raise DDMError(
                f"Frame {frame} of {self._name} cannot be decoded: the file is damaged or "
                "truncated there. Exclude that frame, or select the frames before it."
            )
        return decoder.kept[frame]

    def _stamped(self, decoder: _Decoder) -> int | None:
        """Return the number of the packet whose time the present frame carries."""
        time = decoder.capture.get(cv2.CAP_PROP_POS_MSEC)
        index = int(np.searchsorted(self._times, time - _SAME_TIME_MS))
        known = index < len(self._times) and abs(self._times[index] - time) <= _SAME_TIME_MS
        return index if known else None

    def _advance(self, decoder: _Decoder) -> bool:
        # A damaged frame ends one attempt; the timestamp then tells where decoding resumes.
        resumable = self._seekable and not self._delay and decoder.position + 2 < len(self._times)
        if not any(decoder.capture.grab() for _ in range(_ATTEMPTS if resumable else 1)):
            return False
        decoder.position += 1
        stamped = self._stamped(decoder)
        if self._delay is None:
            self._delay, self._seekable = stamped or 0, self._seekable and stamped is not None
        expected = decoder.position + self._delay
        if self._seekable and stamped != expected and expected < len(self._times):
            if not self._delay and stamped is not None and stamped > expected:
                # The decoder has passed over damaged frames.
                decoder.position = stamped
            else:
                self._seekable = False
                decoder.kept.clear()
                decoder.rewind()
                return self._advance(decoder)
        return True

    def _seek(self, decoder: _Decoder, frame: int) -> None:
        """Put the decoder on a known frame before `frame`."""
        delay, margin = self._delay or 0, 2
        while self._seekable and (aim := frame - margin - delay) > 0:
            decoder.capture.set(cv2.CAP_PROP_POS_MSEC, float(self._times[aim]))
            stamped = self._stamped(decoder) if decoder.capture.grab() else None
            if stamped and delay <= stamped < frame + delay:
                decoder.position = stamped - delay
                return
            margin *= 4
        decoder.rewind()
