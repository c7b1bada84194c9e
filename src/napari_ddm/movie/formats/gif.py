"""Animated GIFs, through Pillow. A frame may only patch the one before, so all are read at once."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageSequence

from napari_ddm.errors import DDMError
from napari_ddm.movie.stack import Calibration, Images, Stack, check_limits

MOST_PIXELS = 500_000_000
# Browsers play a frame that is stated to last less than this many ms for 100, so it is no time.
_SHORTEST_MS = 20


def read(path: Path) -> Images:
    """Return the frames as they are shown, in grey, with the times at which they are played."""
    with Image.open(path) as picture:
        count, shape = getattr(picture, "n_frames", 1), (picture.height, picture.width)
        check_limits(path.name, count, shape)
        if count * shape[0] * shape[1] > MOST_PIXELS:
            raise DDMError(
                f"{path.name} has {count:,} frames of {shape[0]:,} × {shape[1]:,} pixels, and a "
                f"GIF may have {MOST_PIXELS:,} in all. Export it as TIFF, or save a part of it."
            )
        frames, delays = np.empty((count, *shape), np.uint8), np.empty(count)
        for place, frame in enumerate(ImageSequence.Iterator(picture)):
            frames[place], delays[place] = frame.convert("L"), frame.info.get("duration", 0)
    calibration = Calibration()
    # The last frame is often held for longer.
    if count > 1 and delays[:-1].min() >= _SHORTEST_MS:
        times = np.r_[0, np.cumsum(delays[:-1])] / 1000
        usual = float(np.median(delays)) / 1000
        calibration = Calibration(interval=usual, timestamps=times.take, playback=True)
    sizes = {"time": count} if count > 1 else {}
    stack = Stack(sizes, shape, frames.dtype, lambda planes: frames[planes], calibration)
    return {"": lambda: stack}
