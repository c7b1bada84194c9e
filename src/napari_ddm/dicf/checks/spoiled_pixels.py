"""Finds pixels that do not show the sample, such as a frame counter, and holds them still."""

from dataclasses import replace

import numpy as np

from napari_ddm.movie.movie import Movie
from napari_ddm.movie.selection import Frames

# A pixel matters once it swings this many times the usual range, which for noise is 13 σ.
_LEAST_SWING = 4
# Optics blur: even a spot with a σ of half a pixel gives its neighbours an eighth of its light.
_SHARPER_THAN_OPTICS = 10
# A slow cell also stays on its pixels, so slow changes must be far sharper still.
_SHARPER_THAN_SLOW_CELLS = 50
# A cell that leaps passes by; a faulty pixel leaps between this many pairs of frames.
_FEWEST_TIMES = 3
# Nor does a pixel matter unless it swings more than this share of all do, as cells pass over them.
_CROSSED_BY_CELLS = 0.95


def find_spoiled_pixels(samples: np.ndarray) -> np.ndarray:
    """Return the (row, column) of pixels that keep changing more sharply than optics allows.

    `samples` are pairs of neighbouring frames from all over the movie, (sample, 2, y, x).
    """
    frames = samples[:, 0]
    nothing = np.empty((0, 2), np.int64)
    if len(frames) < 2 * _FEWEST_TIMES or min(frames.shape[1:]) < 16:
        return nothing
    swing = frames.max(axis=0).astype(np.float32) - frames.min(axis=0).astype(np.float32)
    thinned = swing[2::4, 2::4]
    if not (np.isfinite(swing).all() and thinned.any()):
        return nothing
    usual, crossed = np.quantile(thinned, (0.75, _CROSSED_BY_CELLS))
    # In a dark movie most pixels never change, and a single photon must not stand out.
    least = max(_LEAST_SWING * max(usual, 3 * thinned[thinned > 0].min()), 1.5 * crossed)
    if not len(places := np.argwhere(swing > least)):
        return nothing
    leaps = np.abs(np.diff(_at(samples, places), axis=1))[:, 0] > least / 2
    restless = leaps.sum(axis=0) >= _FEWEST_TIMES
    own, beside = _deviations(frames, places)
    sharp = (own > least / 2) & (own > _SHARPER_THAN_OPTICS * beside)
    # The rim of a cell just outside the frame is as sharp as anything.
    inside = ((places > 0) & (places < np.array(swing.shape) - 1)).all(axis=1)
    alone = inside & (own.max(axis=0) > _SHARPER_THAN_SLOW_CELLS * beside.max(axis=0))
    # A cosmic ray is gone in the next frame; a pixel that has turned hot is not.
    stuck = alone & (sharp & ~leaps).any(axis=0)
    thin = stuck | ((sharp.sum(axis=0) >= _FEWEST_TIMES) & (restless | alone))
    return places[thin | _are_blocks(places, restless, swing)]


def _at(frames: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the values of these pixels along a last axis; mirrored where they lie outside."""
    last = np.array(frames.shape[-2:]) - 1
    rows, columns = (last - np.abs(last - np.abs(places))).T
    return frames[..., rows, columns].astype(np.float32)


def _deviations(frames: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how far these pixels lie from their median, and those on both sides; (n, pixel).

    The sides are above and below, or left and right if those are calmer: a counter is a line.
    """
    steps = ((0, 0), (-1, 0), (1, 0), (0, -1), (0, 1))
    values = np.array([_at(frames, places + step) for step in steps])
    middle = np.sort(values, axis=1)[:, len(frames) // 2, None]
    own, up, down, left, right = np.abs(values - middle)
    across, along = np.maximum(up, down), np.maximum(left, right)
    return own, np.where(across.sum(axis=0) < along.sum(axis=0), across, along)


def _are_blocks(places: np.ndarray, restless: np.ndarray, swing: np.ndarray) -> np.ndarray:
    """Return which pixels lie in a patch that flickers fully up to a sharp edge, as text does."""
    found = np.zeros(len(places), bool)
    if restless.sum() < 2:
        return found
    from scipy import ndimage

    marked = np.zeros(swing.shape, bool)
    marked[tuple(places.T)] = True
    labels = ndimage.label(marked)[0]
    own, boxes = labels[tuple(places.T)], ndimage.find_objects(labels)
    for label in np.flatnonzero(np.bincount(own, restless) >= 2):
        box = tuple(slice(max(0, side.start - 1), side.stop + 1) for side in boxes[label - 1])
        patch, swings = labels[box] == label, swing[box]
        around = swings[ndimage.binary_dilation(patch) & ~patch]
        rim = np.median(swings[patch & ~ndimage.binary_erosion(patch)])
        # The image of a cell fades towards its rim.
        if rim > swings[patch].max() / 2 and rim > _SHARPER_THAN_OPTICS * np.median(around):
            found |= own == label
    return found


def name_pixels(name: str, places: np.ndarray) -> str:
    """Return a sentence that says where the spoiled pixels are."""
    spans = [
        f"{axis} {low}" if low == high else f"{axis} {low} to {high}"
        for axis, low, high in zip("yx", places.min(axis=0), places.max(axis=0), strict=True)
    ]
    count = "1 pixel" if len(places) == 1 else f"{len(places):,} pixels"
    return (
        f"{name} has {count} ({', '.join(spans)}) whose changes are no part of the picture: a "
        "frame counter, a time stamp or hot pixels."
    )


def held_still(movie: Movie, frames: np.ndarray, places: np.ndarray) -> Movie:
    """Return the movie with these pixels at the usual value of `frames`; g ignores what stays."""
    level = np.median(frames[:, ::4, ::4])
    return replace(movie, frames=_HeldFrames(movie.frames, places, level))


class _HeldFrames:
    """Frames in which some pixels keep one value."""

    def __init__(self, whole: Frames, places: np.ndarray, level: float) -> None:
        self._whole, self._places, self._level = whole, places, level
        self.shape, self.dtype = whole.shape, whole.dtype

    def read(self, start: int, stop: int) -> np.ndarray:
        block = self._whole.read(start, stop).copy()
        block[:, self._places[:, 0], self._places[:, 1]] = self._level
        return block
