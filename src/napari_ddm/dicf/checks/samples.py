"""The few pairs of frames, from all over a movie, whose pixels the checks look at."""

import numpy as np

from napari_ddm.movie.movie import Movie

SAMPLES = 7
"""Pairs of frames that are looked at. A median of them outvotes a few spoiled ones."""
# A sample whose frames differ this many times more or less than the median one's is spoiled.
_MOST_SAMPLE_RATIO = 4.0
# Enough pixels to count a share of 0.1% to a tenth of itself.
_PIXELS_COUNTED = 2**17


def sample_frames(movie: Movie, count: int = SAMPLES) -> np.ndarray:
    """Read pairs of neighbouring frames from all over the movie, as (sample, 2, y, x)."""
    starts = np.linspace(0, movie.shape[0] - 2, count).astype(int)
    return np.stack([movie.frames.read(start, start + 2) for start in np.unique(starts)])


def sound_samples(samples: np.ndarray) -> np.ndarray:
    """Return the pairs without those that hold a blank, repeated or flashed frame."""
    thinned = thinned_pixels(samples).astype(np.float32)
    change = np.abs(thinned[:, 1] - thinned[:, 0]).mean(axis=(1, 2))
    usual = np.median(change)
    sound = (usual <= _MOST_SAMPLE_RATIO * change) & (change <= _MOST_SAMPLE_RATIO * usual)
    return samples if sound.all() or sound.sum() < 2 else samples[sound]


def thinned_pixels(frames: np.ndarray) -> np.ndarray:
    """Return an even choice of pixels, without the edge rows that hold cameras' counters."""
    step = max(1, int(np.sqrt(frames.size / _PIXELS_COUNTED)))
    return frames[..., 1:-1:step, ::step] if frames.shape[-2] > 2 else frames
