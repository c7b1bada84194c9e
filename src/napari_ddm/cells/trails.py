"""A long exposure of what moves, for movies whose cells can't be followed one by one."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from napari_ddm.cells.band_pass import BandPass, binned

# Larger frames are shown in merged pixels, so that the movie still plays.
_LARGEST_SIDE = 768
# In each frame, this share of the pixels is taken to show something that moves.
_BRIGHTEST = 0.004
_FRAMES_FOR_BACKGROUND = 5


def trails(
    read: Callable[[int], np.ndarray], count: int, length: int
) -> tuple[Callable[[int], np.ndarray], int]:
    """Return what gives the trails at each of `count` frames, and by how much they are binned.

    A trail is 1 where something moves now, and fades to 0 over the `length` frames before.
    """
    band = BandPass(1.0)
    side = -(-max(read(0).shape) // _LARGEST_SIDE)

    def filtered(frame: int) -> np.ndarray:
        return band(np.nan_to_num(binned(read(frame), side)))

    some = np.array([*map(filtered, np.linspace(0, count - 1, _FRAMES_FOR_BACKGROUND).astype(int))])
    still = np.median(some, axis=0)
    sign = -1 if np.mean((some - still).astype(float) ** 3) < 0 else 1
    level = max(np.quantile(sign * (some - still), 1 - _BRIGHTEST), 0)

    @lru_cache(maxsize=2 * length)
    def moving(frame: int) -> np.ndarray:
        return np.flatnonzero(sign * (filtered(frame) - still) > level)

    def at(frame: int) -> np.ndarray:
        image = np.zeros(still.shape, np.float32)
        for earlier in range(max(frame - length + 1, 0), frame + 1):
            image.flat[moving(earlier)] = 1 - (frame - earlier) / length
        return image

    return at, side
