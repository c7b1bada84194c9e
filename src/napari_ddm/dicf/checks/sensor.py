"""Finds what the camera adds to the picture: a colour mosaic, and bands from a rolling shutter."""

from dataclasses import dataclass, replace

import numpy as np

from napari_ddm.movie.movie import Movie
from napari_ddm.movie.selection import Frames

# Odd and even pixels of a monochrome sensor differ by a percent or so.
_LEAST_MOSAIC = 0.05
# In standard errors. Cells, being blurred, favour none of the four places.
_SURE_OF_MOSAIC = 10
# The two green pixels agree to within this share of the pattern, which stripes never do.
_SAME_GREEN = 0.25
# Cells give the rows and the columns the same power, within a factor of two or three.
_LEAST_BANDING = 10
# Bands cross the whole frame, so its two halves agree.
_LEAST_AGREEMENT = 0.9
# Bands are at least this many lines wide; finer stripes are the sensor's own noise.
_LINES = 4
_SMALLEST_SIDE = 8 * _LINES


def is_mosaic(samples: np.ndarray) -> bool:
    """Return whether pairs of frames (sample, 2, y, x) have the 2×2 pattern of a colour filter."""
    height, width = (side // 2 for side in samples.shape[2:])
    if min(height, width) < _SMALLEST_SIDE // 4:
        return False
    step = max(1, height // 64)
    quads = samples[:, 0, : 2 * height, : 2 * width].reshape(-1, height, 2, width, 2)[:, ::step]
    sites = np.moveaxis(quads.mean(axis=0, dtype=np.float32), 1, 2).reshape(-1, 4)
    means = sites.mean(axis=0)
    spread, error = np.ptp(means), np.ptp(sites, axis=1).std() / np.sqrt(len(sites))
    greens = min(abs(means[0] - means[3]), abs(means[1] - means[2]))
    # A slope of the light differs between neighbours too, but by a tiny share of its range.
    least = max(_LEAST_MOSAIC * abs(means.mean()), _SURE_OF_MOSAIC * error)
    return bool(spread > least and greens < _SAME_GREEN * spread)


def name_mosaic(name: str) -> str:
    """Return the sentence that says so."""
    return (
        f"{name} is the raw mosaic of a colour sensor (Bayer pattern): neighbouring pixels see "
        "different colours, which adds false fine detail."
    )


@dataclass(frozen=True, eq=False)
class Banding:
    """A lamp's flicker, as a rolling shutter turns it into bands.

    Attributes:
        along: The axis of a block of frames (t, y, x) along which a band lies.
        usual: The mean of each line.
        depth: By what share the lines' brightness changes, as a root mean square.
    """

    along: int
    usual: np.ndarray
    depth: float

    def finding(self, name: str) -> str:
        """Return the sentence that says what was found."""
        return (
            f"Bands of light move through {name}, {self.depth:.1%} deep: a flickering lamp, seen "
            "by a camera with a rolling shutter."
        )

    def levelled(self, movie: Movie) -> Movie:
        """Return the movie with every line at its usual brightness."""
        return replace(movie, frames=_LevelledFrames(movie.frames, self), saturation=None)


def find_banding(samples: np.ndarray) -> Banding | None:
    """Return the bands in pairs of frames (sample, 2, y, x), if they outweigh the cells."""
    frames = samples.reshape(-1, *samples.shape[2:])
    if min(frames.shape[1:]) < _SMALLEST_SIDE or len(samples) < 3:
        return None
    halves = {
        along: np.array([half.mean(axis=along) for half in np.array_split(frames, 2, along)])
        for along in (1, 2)
    }
    if not all((np.median(each, axis=1) > 0).all() for each in halves.values()):
        return None  # the background was subtracted, and with it the lamp
    changes = {along: _changes(each) for along, each in halves.items()}
    # The median of the frames, since one that is spoiled may be half black.
    power = {a: np.median(c.mean(axis=0).var(axis=1)) * frames.shape[a] for a, c in changes.items()}
    along = max(power, key=power.__getitem__)
    if not power[along] > _LEAST_BANDING * min(power.values()):
        return None
    one, other = changes[along]
    if not np.sum(one * other) > _LEAST_AGREEMENT * np.sqrt(np.sum(one**2) * np.sum(other**2)):
        return None
    depth = float(np.sqrt(power[along] / frames.shape[along]))
    return Banding(along, frames.mean(axis=(0, along)), depth)


def _changes(lines: np.ndarray) -> np.ndarray:
    """Return how groups of lines (half, frame, line) stray from their usual and their frame."""
    count = lines.shape[2] // _LINES
    groups = lines[..., : count * _LINES].reshape(*lines.shape[:2], count, _LINES).mean(axis=3)
    relative = groups / np.median(groups, axis=1, keepdims=True)
    return np.asarray(relative - relative.mean(axis=2, keepdims=True))


class _LevelledFrames:
    def __init__(self, whole: Frames, banding: Banding) -> None:
        self._whole, self._along = whole, banding.along
        self._usual = np.expand_dims(banding.usual[None], banding.along).astype(np.float32)
        self.shape, self.dtype = whole.shape, np.dtype(np.float32)

    def read(self, start: int, stop: int) -> np.ndarray:
        block = self._whole.read(start, stop).astype(np.float32)
        lines = block.mean(axis=self._along, keepdims=True)
        block *= np.divide(self._usual, lines, out=np.ones_like(lines), where=lines > 0)
        return block
