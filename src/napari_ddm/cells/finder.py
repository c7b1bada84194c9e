"""Learns from a few frames what the cells look like, and then finds them in any frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from napari_ddm.cells.band_pass import BandPass, binned
from napari_ddm.cells.blobs import Blobs, find_blobs
from napari_ddm.cells.likeness import Likeness, looks
from napari_ddm.cells.scale import Scale, central, deviation

# An object rises by this many deviations of the noise, and by this share of a typical cell.
_ABOVE_NOISE, _OF_TYPICAL = 3.2, 0.25
# Objects of less than this share of a typical cell's contrast are debris, or out of focus. Noise
# makes about as many of this many deviations as there are cells, and ever fewer above that.
_IN_FOCUS, _NO_NOISE = 0.4, 4.2
# Where the dirt's root mean square exceeds this share of a typical cell, it hides cells at rest.
_DIRTY = 0.1
# So many of a frame's brightest objects may be clumps, which must not set what is typical.
_OUTSIZED = 3
# In frames without noise, this share of the brightest object stands in for it.
_FAINTEST = 0.005
# Where a cell is seen in this share of the frames, it rests there and is no dirt.
_RESTS = 0.3
AS_GIVEN = 1.7
"""A cell is within this factor of the length that the user gives."""
# Contrast is not amplified by more than this where the light is dim, as the noise would be.
_MOST_GAIN = 2.0


@dataclass(frozen=True, eq=False)
class Finder:
    """Finds cells. Its images and lengths are in the pixels of its `band`.

    Attributes:
        gain: Turns a filtered frame into one with bright cells, and even noise in uneven light.
        dirt: What is then the same in all frames, apart from cells at rest.
        noise: The standard deviation of the rest, between the cells.
        typical: The contrast of a typical cell.
        likeness: To the objects that moved between the frames that it learnt from.
        frames: Those frames, filtered and without the dirt.
        view: The rows and columns of the movie that it looks at.
    """

    band: BandPass
    gain: np.ndarray
    dirt: np.ndarray
    noise: float
    typical: float
    likeness: Likeness
    frames: np.ndarray
    view: tuple[slice, slice]

    @property
    def level(self) -> float:
        """How high an object must rise to be found."""
        return _level(self.noise, self.typical)

    @property
    def size(self) -> tuple[float, float]:
        """The length and the width of a typical cell."""
        _, length, width, _ = np.exp(self.likeness.usual).tolist()
        return length, width

    @cached_property
    def _clean(self) -> np.ndarray:
        dirt = self.dirt / np.float32(self.typical)
        return self.band.surroundings(dirt * dirt) < _DIRTY**2

    @cached_property
    def clutter(self) -> float:
        """What other cells add to the picture around one, as a share of its contrast."""
        clear = self.frames[::2, self._clean]
        spread = 2**0.5 * deviation(clear) if clear.size else np.inf
        return float(np.sqrt(max(spread**2 - self.noise**2, 0))) / self.typical

    def find(self, frame: np.ndarray) -> Blobs:
        """Return the objects that lie wholly within a frame of the movie, apart from the dirt."""
        return self.in_cleaned(self.cleaned(raw := self.raw(frame)), raw)

    def raw(self, frames: np.ndarray) -> np.ndarray:
        """Return its view of the movie's frames, in merged pixels."""
        return binned(frames[..., *self.view], self.band.binning)

    def in_movie(self, places: np.ndarray) -> np.ndarray:
        """Return its places in the pixels of the movie."""
        side, corner = self.band.binning, [each.start for each in self.view]
        return places.astype(float) * side + (side - 1) / 2 + corner

    def share_of(self, shape: tuple[int, ...]) -> float:
        """Return how much of the movie's frames it looks at."""
        rows, columns = (each.stop - each.start for each in self.view)
        return float(rows * columns / (shape[-2] * shape[-1]))

    def cleaned(self, raw: np.ndarray) -> np.ndarray:
        """Return a `raw` frame with nothing but cells, debris and noise."""
        image = self.band.of_binned(raw)
        image *= self.gain
        image -= self.dirt
        return image

    def in_cleaned(self, image: np.ndarray, raw: np.ndarray) -> Blobs:
        """Return the objects that lie wholly within a frame, given it `cleaned` and `raw`."""
        blobs = find_blobs(image, self.level, raw)[0]
        return blobs[blobs.is_whole]

    def dirt_places(self) -> np.ndarray:
        """Return the centres of the dirt that is as plain as a cell."""
        blobs = self.in_cleaned(self.dirt, self.dirt)
        return blobs.places[self.in_focus(blobs)]

    def in_focus(self, blobs: Blobs) -> np.ndarray:
        """Return which objects are bright enough to be cells in focus."""
        return blobs.contrast > _in_focus(self.noise, self.typical)

    def is_noise(self, blobs: Blobs) -> np.ndarray:
        """Return the probability that each object is but a peak of the noise."""
        excess = np.clip((blobs.contrast / self.noise - _NO_NOISE) * _ABOVE_NOISE, -30, 30)
        return 1 / (1 + np.exp(excess))

    def resemble(self, blobs: Blobs) -> np.ndarray:
        """Return which objects of a single frame could be cells in focus."""
        return _resemble(blobs, self.likeness, self.noise, self.typical)

    def in_the_clear(self, places: np.ndarray) -> np.ndarray:
        """Return which places are so free of dirt that a cell at rest there would be known.

        To count moving cells anywhere else would favour them.
        """
        return self._clean[tuple(np.rint(places).astype(int).T)]


def learn(samples: np.ndarray, scale: Scale, pixels: float, length: float = 0.0) -> Finder | None:
    """Return the finder for pairs of neighbouring frames, or None if nothing in them moves.

    It looks at no more than so many merged `pixels`. If a cell's `length` in the frames' pixels is
    given, it learns only from objects of that size.
    """
    band, is_dark = scale.band, scale.contrast < 0
    samples = samples[..., *(view := central(samples.shape, band, pixels))]
    count = len(samples)

    def raws() -> Iterator[np.ndarray]:  # anew each time, as large frames are short of memory
        return (binned(each, band.binning) for each in samples[:, 0])

    gain = np.ones((1, 1), np.float32)
    if is_dark:
        gain = _gain(band.surroundings(reduce(np.add, raws()) / np.float32(count)))
    frames = np.empty((count, *next(raws()).shape), np.float32)
    for frame, raw in zip(frames, raws(), strict=True):
        np.multiply(band.of_binned(raw), gain, out=frame)
    pairs = zip(frames[::2], samples[::2, 1], strict=True)
    noise = float(np.median([deviation(gain * band(second) - first) for first, second in pairs]))
    low, median, high = _quartiles(frames)
    noise = max(noise, _FAINTEST * float((frames.max(axis=0) - median).max()))

    def moving_above(level: float) -> Blobs:
        pairs = zip(frames, raws(), strict=True)
        found = Blobs.joined([find_blobs(each - median, level, raw)[0] for each, raw in pairs])
        if not length:
            return found
        return found[np.abs(np.log(found.axes[0] / band.blurred(length))) < np.log(AS_GIVEN)]

    peaks = moving_above(_ABOVE_NOISE * noise).contrast
    if len(peaks) < count / 2:
        return None
    typical = _typical(np.sort(peaks), _ABOVE_NOISE * noise, _OUTSIZED * count)
    level = _level(noise, typical)
    movers = moving_above(level)
    movers = movers[movers.is_whole & (movers.contrast > _in_focus(noise, typical))]
    if not len(movers):
        return None
    # By their mass, or pieces of cells and edges of things that only twitch would count as much.
    weights = np.minimum(movers.mass, np.quantile(movers.mass, 0.75))
    still = find_blobs(median, level, next(raws()))[0]
    still = still[still.is_whole & (still.contrast > _in_focus(noise, typical))]
    likeness = Likeness.of(looks(movers), weights, noise / typical)
    likeness = likeness.among(looks(still), len(movers) / count)
    # Dirt is there all the time. A cell that lingers may be in the median, but not in this.
    dirt = np.maximum(low, 0) + np.minimum(high, 0)
    seen = np.zeros(dirt.shape, np.int16)
    for frame, raw in zip(frames, raws(), strict=True):
        blobs, labels = find_blobs(frame, level, raw)
        seen += grown(np.r_[_resemble(blobs, likeness, noise, typical), False][labels])
    dirt[grown(seen >= max(2, _RESTS * count))] = 0
    frames -= dirt
    return Finder(band, gain, dirt, noise, typical, likeness, frames, view)


def _in_focus(noise: float, typical: float) -> float:
    return max(_NO_NOISE * noise, _IN_FOCUS * typical)


def _resemble(blobs: Blobs, likeness: Likeness, noise: float, typical: float) -> np.ndarray:
    alike = likeness.unlikeness(looks(blobs), noise / typical) < 1
    return alike & (blobs.contrast > _in_focus(noise, typical))


def _level(noise: float, typical: float) -> float:
    return max(_ABOVE_NOISE * noise, _OF_TYPICAL * typical)


def _gain(light: np.ndarray) -> np.ndarray:
    """Dark cells take a share of the light, whose shot noise grows as its root. This evens that."""
    usual = float(np.median(light[::4, ::4]))
    if not usual > 0:
        return np.full((1, 1), -1, np.float32)
    return -np.sqrt(usual / np.maximum(light, usual / _MOST_GAIN**2))


def _quartiles(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return them for each pixel. Sorting whole frames at a time is faster than `np.sort`."""
    ordered = list(frames)
    for sweep in range(len(ordered)):
        for n in range(sweep % 2, len(ordered) - 1, 2):
            pair = ordered[n : n + 2]
            ordered[n : n + 2] = np.minimum(*pair), np.maximum(*pair)
    return ordered[len(frames) // 4], ordered[len(frames) // 2], ordered[-1 - len(frames) // 4]


def _typical(peaks: np.ndarray, level: float, outsized: int) -> float:
    """Return the height of the peak, among rising ones, that carries the median of the signal."""
    signal = np.cumsum((np.minimum(peaks, peaks[-min(outsized, len(peaks))]) - level) ** 2.0)
    return float(peaks[np.searchsorted(signal, signal[-1] / 2)])


def grown(mask: np.ndarray) -> np.ndarray:
    """Return a mask with the neighbours of its pixels."""
    rows = mask.copy()
    rows[1:] |= mask[:-1]
    rows[:-1] |= mask[1:]
    wider = rows.copy()
    wider[:, 1:] |= rows[:, :-1]
    wider[:, :-1] |= rows[:, 1:]
    return wider
