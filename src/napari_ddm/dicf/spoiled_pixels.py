"""Finds pixels that do not show the sample, such as a frame counter, and holds them still."""

from dataclasses import replace

import numpy as np

from napari_ddm.movie.frames import Frames
from napari_ddm.movie.movie import Movie

# A pixel matters once it swings this many times the usual range, which for noise is 13 σ.
_LEAST_SWING = 4
# Optics blur: even a spot with a σ of half a pixel gives its neighbours an eighth of its light.
_SHARPER_THAN_OPTICS = 10
# A cell passes by; a faulty pixel is off in at least this many frames from all over the movie.
_FEWEST_TIMES = 3
# A larger share of the frame is the picture itself, however odd.
_MOST_SHARE = 0.05


def find_spoiled_pixels(frames: np.ndarray) -> np.ndarray:
    """Return the (row, column) of pixels that keep changing more sharply than optics allows.

    `frames` (n, y, x) come from all over the movie.
    """
    nothing = np.empty((0, 2), np.int64)
    if len(frames) < 2 * _FEWEST_TIMES or min(frames.shape[1:]) < 16:
        return nothing
    swing = frames.max(axis=0).astype(np.float32) - frames.min(axis=0).astype(np.float32)
    thinned = swing[1::4, 1::4]
    if not (np.isfinite(swing).all() and thinned.any()):
        return nothing
    # In a dark movie most pixels never change, and a single photon must not stand out.
    least = _LEAST_SWING * max(np.quantile(thinned, 0.75), 3 * thinned[thinned > 0].min())
    places = np.argwhere(swing > least)
    if not 0 < len(places) < _MOST_SHARE * swing.size:
        return nothing
    return places[_are_thin(frames, places, least) | _are_blocks(frames, places, swing, least)]


def _deviations(frames: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return how far these pixels lie from their median, (n, pixel); 0 outside the frame."""
    inside = ((places >= 0) & (places < frames.shape[1:])).all(axis=1)
    values = frames[:, places[:, 0] * inside, places[:, 1] * inside].astype(np.float32)
    return np.abs(values - np.median(values, axis=0)) * inside


def _are_thin(frames: np.ndarray, places: np.ndarray, least: float) -> np.ndarray:
    """Return which pixels change alone, or as a line that is one pixel thick."""
    own = _deviations(frames, places)
    beside = [
        np.maximum(_deviations(frames, places - step), _deviations(frames, places + step))
        for step in np.eye(2, dtype=np.int64)
    ]
    sharp = (own > least / 2) & (own > _SHARPER_THAN_OPTICS * np.minimum(*beside))
    return sharp.sum(axis=0) >= _FEWEST_TIMES


def _are_blocks(
    frames: np.ndarray, places: np.ndarray, swing: np.ndarray, least: float
) -> np.ndarray:
    """Return which pixels lie in a patch that changes fully up to a sharp edge, as text does."""
    lasting = np.sort(_deviations(frames, places), axis=0)[-_FEWEST_TIMES] > least / 2
    found = np.zeros(len(places), bool)
    if lasting.sum() < 4:
        return found
    from scipy import ndimage

    marked = np.zeros(swing.shape, bool)
    marked[tuple(places.T)] = True
    labels = ndimage.label(marked)[0]
    own, boxes = labels[tuple(places.T)], ndimage.find_objects(labels)
    for label in np.flatnonzero(np.bincount(own, lasting) >= 4):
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
