"""Estimates how many cells are in view, from a few frames."""

import numpy as np
import scipy.fft

_PATCHES = 8
# Smaller patches are no larger than a cell.
_SMALLEST_PATCH = 4
# The middle of a large frame tells as much, in less time.
_LARGEST_SIDE = 1024
# Below this share of the noise, the signal's scatter is lost in that of the noise.
_LEAST_SIGNAL = 0.05
# The scatter of 64 patches is itself uncertain by about this share.
_LEAST_EXCESS = 0.2
# By chance a difference image hardly ever scatters this many times as much as the median one.
_MOST_SCATTER = 2.5
# A pixel this many times the root mean square and its neighbours is a cosmic ray, not a cell.
_SPIKE = 10


def count_cells(samples: np.ndarray) -> float | None:
    """Estimate the effective number of cells in view, (Σc²)²/Σc⁴ for contrasts c.

    The energy of a difference image varies from patch to patch with the number of cells there, by
    more than it would for a Gaussian field. That excess is 1/N. The fit needs N because a slow
    cell stays in view all movie long, so that no resampling in time or k shows its sampling noise.
    `samples` are pairs of neighbouring frames from all over the movie, (sample, 2, y, x).
    """
    height, width = (min(size, _LARGEST_SIDE) // _PATCHES for size in samples.shape[2:])
    if min(height, width) < _SMALLEST_PATCH:
        return None
    top, left = (np.array(samples.shape[2:]) - (_PATCHES * height, _PATCHES * width)) // 2
    frames = samples[..., top : top + _PATCHES * height, left : left + _PATCHES * width]
    noise = np.median([np.mean(_difference(*pair[:, ::2]) ** 2) for pair in frames])
    # Half a movie apart, even slow cells have moved.
    later = np.roll(np.arange(len(frames)), len(frames) // 2)
    differences = [_difference(frames[i, 0], frames[j, 0]) for i, j in enumerate(later)]
    patches = (each.reshape(_PATCHES, height, _PATCHES, width) for each in differences)
    energy = np.array([np.einsum("ayb...,ayb...->ab...", p, p).mean(-1) for p in patches], float)
    energy /= height
    # Differences between neighbours ignore uneven lighting.
    scatters = sum(np.mean(np.diff(energy, axis=axis) ** 2, axis=(1, 2)) for axis in (1, 2)) / 4
    sound = np.flatnonzero(scatters <= _MOST_SCATTER * np.median(scatters))
    signal = energy[sound].mean() - noise if len(sound) else 0
    if not signal > _LEAST_SIGNAL * noise:
        # A few cells are faint beside the noise of all pixels, but stand out in larger ones.
        found = count_cells(_binned(frames))
        return found and found * samples[0, 0].size / frames[0, 0].size
    typical = sound[np.argsort(energy[sound].mean(axis=(1, 2)))[len(sound) // 2]]
    power = np.abs(scipy.fft.rfft2(differences[typical], norm="ortho")).astype(float) ** 2
    gaussian = np.mean(power**2) / (height * width)
    excess = np.mean(np.take(scatters, sound)) - gaussian
    if not excess > _LEAST_EXCESS * gaussian:
        return None
    # Each cell shows twice in a difference.
    cells = 0.5 * (_PATCHES * signal) ** 2 / excess
    return float(cells * samples[0, 0].size / frames[0, 0].size)


def _binned(frames: np.ndarray) -> np.ndarray:
    """Return the sums over squares of 2×2 pixels, without the edge rows and their counters."""
    rows = np.add(frames[..., 1:-1:2, :], frames[..., 2::2, :], dtype=np.float32)
    return rows[..., ::2] + rows[..., 1::2]


def _difference(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the difference of two frames about its mean, without counters and spikes."""
    difference = np.subtract(one, other, dtype=np.result_type(one, np.float32))
    # Cameras write their counters into the first or last row.
    difference[[0, -1]] = difference[[1, -2]]
    difference -= difference.mean()
    size = np.abs(difference)
    limit = _SPIKE * 1.25 * size.mean()  # for Gaussian noise, 1.25 times the mean size is σ
    if size.max() > limit:
        (y, x), padded = np.nonzero(size > limit), np.pad(size, 1)
        across = np.maximum(padded[y, x + 1], padded[y + 2, x + 1])
        along = np.maximum(padded[y + 1, x], padded[y + 1, x + 2])
        spike = size[y, x] > _SPIKE * np.minimum(across, along)
        difference[y[spike], x[spike]] = 0
    return difference
