"""From a movie to its tracks, or to the reason why its cells can't be followed.

All of it is in pixels and frames, so that another calibration needs no new pass.
"""

from collections.abc import Callable

import numpy as np

from napari_ddm.cells.blobs import Blobs
from napari_ddm.cells.finder import AS_GIVEN, Finder
from napari_ddm.cells.likeness import SURE, looks
from napari_ddm.cells.looking import finder_for
from napari_ddm.cells.sighting import CROWDED, MOST_CLUTTER, SHORT
from napari_ddm.jobs import Job, default_threads
from napari_ddm.movie.movie import Movie
from napari_ddm.movie.selection import runs
from napari_ddm.tracking.bridging import bridged, merged
from napari_ddm.tracking.linking import Spots, chains, link
from napari_ddm.tracking.obstacles import AMBIGUOUS, FLEETING, STUTTERING
from napari_ddm.tracking.tracks import Tracks

STAGE = "Following the cells"
_PAIRS_TO_LEARN = 11
# Learning from so many merged pixels takes 0.6 GB. Of a larger frame, the middle is tracked.
_MOST_PIXELS = 2304**2
# A track has this many positions or more. Chance strings fewer together.
_SHORTEST = 5
# The shares of wrong links and of lost cells beyond which simulations give a biased speed.
_MOST_DOUBT, _MOST_LOST = 0.04, 0.35
# A leap is this many times the steps before and after it. Swimmers go less than this share of their
# way in leaps, and fewer than so many may be wrong links.
_LEAP, _MOST_IN_LEAPS, _FEWEST_LEAPS = 10.0, 0.08, 20
# Objects of this share of a typical cell's contrast are never noise, so each should have a track.
_CLEAR = 0.75
# The first so many frames show whether the rest is worth reading.
_TRIAL = 24
# More objects than this add time and memory but no accuracy. Stretches then stand for the movie.
_MOST_OBJECTS, _STRETCHES = 500_000, 4
_PIXELS_PER_READ = 2**21
# A track whose extent is this many cell lengths is no dirt, whatever it looks like.
_TRAVELS = 1.0
# Positions are kept to one in so many of a pixel, which makes their file a third of the size.
_STEPS = 256
# A position is uncertain by this share of a cell's width, over its contrast in units of the noise.
_PRECISION = 0.45


def follow(
    movie: Movie,
    times: np.ndarray,
    job: Job,
    length: float = 0.0,
    threads: int | None = None,
) -> Tracks | str:
    """Return the tracks, still without their numbers, or the obstacle to them in a word.

    Args:
        times: Of each frame in frame intervals, with NaN for one that is spoiled.
        length: Of a cell in pixels, if the user gives it.
    """
    sound = np.flatnonzero(np.isfinite(times))
    if len(sound) < _SHORTEST:
        return SHORT
    job.report(0, STAGE)
    firsts = np.unique(np.linspace(0, len(sound) - 2, _PAIRS_TO_LEARN).astype(int))
    samples = np.empty((len(firsts), 2, *movie.shape[1:]), movie.frames.dtype)
    for pair, first in zip(samples, firsts, strict=True):
        pair[:] = _read(movie, sound[first : first + 2])
    if isinstance(finder := finder_for(samples, _MOST_PIXELS, length), str):
        return finder
    if finder.clutter > MOST_CLUTTER:
        return CROWDED
    del samples, pair

    def attempt(frames: np.ndarray, job: Job) -> Tracks | str:
        found = _detect(movie, finder, frames, job.part(0, 0.8), threads or default_threads())
        job.report(0.8, STAGE)
        return _tracks(finder, found, frames, times, movie.shape[1:], length)

    if len(sound) > 4 * _TRIAL and (trial := attempt(sound[:_TRIAL], job.part(0, 0))) == AMBIGUOUS:
        return trial
    return attempt(_affordable(sound, len(finder.find(_read(movie, sound[:1])[0]))), job)


def _read(movie: Movie, frames: np.ndarray) -> np.ndarray:
    parts = [movie.frames.read(frames[first], frames[end - 1] + 1) for first, end in runs(frames)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _affordable(frames: np.ndarray, objects: int) -> np.ndarray:
    """Return all the frames, or even stretches of them if each has too many `objects` for that."""
    length = max(_MOST_OBJECTS // (_STRETCHES * max(objects, 1)), _TRIAL)
    if len(frames) <= _STRETCHES * length:
        return frames
    firsts = np.linspace(0, len(frames) - length, _STRETCHES).astype(int)
    return frames[(firsts[:, None] + np.arange(length)).ravel()]


def _detect(
    movie: Movie, finder: Finder, frames: np.ndarray, job: Job, threads: int
) -> list[Blobs]:
    found: dict[int, Blobs] = {}
    batch = int(np.clip(_PIXELS_PER_READ // (movie.shape[1] * movie.shape[2]), 1, 16))

    def worker() -> Callable[[int], None]:
        def detect(start: int) -> None:
            for place, frame in enumerate(_read(movie, frames[start : start + batch]), start):
                blobs = finder.find(frame)
                found[place] = blobs[np.argsort(blobs.places[:, 0])]

        return detect

    job.share(STAGE, range(0, len(frames), batch), worker, threads)
    return [found[place] for place in range(len(frames))]


def _tracks(
    finder: Finder,
    found: list[Blobs],
    frames: np.ndarray,
    times: np.ndarray,
    shape: tuple[int, int],
    given_length: float,
) -> Tracks | str:
    blobs, band, (length, width) = Blobs.joined(found), finder.band, finder.size
    if not len(blobs):
        return FLEETING
    frame = np.repeat(np.arange(len(found)), [*map(len, found)])
    steps = times[frames] / np.median(np.diff(times[frames]))
    spots = Spots(
        frame, blobs.places, np.log(blobs.mass), 1 - finder.is_noise(blobs), steps, finder.dirt.size
    )
    successor, probability = link(spots, width)
    clear = blobs.contrast > _CLEAR * finder.typical
    joined = bridged(spots, successor, length)
    track, hidden = chains(joined), merged(spots, joined, length)
    followed = np.bincount(track, ~hidden & finder.in_focus(blobs))[track] >= _SHORTEST
    rows = np.flatnonzero(followed & ~hidden)
    rows = rows[np.argsort(track[rows], kind="stable")]
    if not len(rows):
        return FLEETING

    unlikeness, travels = _unlikeness(blobs[rows], track[rows], finder, bool(given_length))
    is_cell = travels | (unlikeness < 1)
    # Links between cells at rest are always certain, and must not hide the doubt about the others.
    judged = rows[(successor[rows] >= 0) & (travels if travels.any() else True)]
    doubt = 1 - float(np.mean(probability[judged])) if len(judged) else 1.0
    strays = np.flatnonzero(clear & ~followed & ~hidden)
    stray = int(finder.resemble(blobs[strays]).sum())
    lost = stray / max(stray + int(np.sum(clear[rows] & is_cell)), 1)
    if doubt > _MOST_DOUBT:
        return AMBIGUOUS
    if lost > _MOST_LOST or not is_cell.any():
        return FLEETING
    if _stutter(blobs.places[rows[travels]], steps[frame[rows[travels]]], track[rows[travels]]):
        return STUTTERING

    kept, others = rows[is_cell], rows[~is_cell & clear[rows]]
    unlike = others[np.unique(track[others], return_index=True)[1]]
    counts = finder.in_focus(blobs)[rows] & finder.in_the_clear(blobs.places[rows])
    unsure = counts & ~travels & (unlikeness > SURE) & (unlikeness < 1 / SURE)
    counts &= unlikeness < 1
    looked_at = np.full(len(times), np.nan)
    looked_at[frames] = times[frames]
    cell = np.unique(track[kept], return_inverse=True)[1]
    return Tracks(
        data=np.c_[
            cell,
            frames[frame[kept]],
            np.round(finder.in_movie(blobs.places[kept]) * _STEPS) / _STEPS,
        ],
        in_focus=finder.in_focus(blobs)[kept],
        in_census=counts[is_cell],
        times=looked_at,
        ignored=finder.in_movie(np.r_[finder.dirt_places(), blobs.places[unlike]]),
        shape=shape,
        length=band.unblurred(length),
        width=band.unblurred(width),
        precision=_PRECISION * width * band.binning * finder.noise / finder.typical,
        lost=float(lost),
        doubt=doubt,
        clutter=finder.clutter,
        unsure=float(unsure.sum() / max(counts.sum(), 1)),
        covered=finder.share_of(shape),
        given_length=given_length,
    )


def _stutter(places: np.ndarray, times: np.ndarray, track: np.ndarray) -> bool:
    """Return whether cells move in leaps. A codec does that to those that it finds too faint."""
    within = np.diff(track) == 0
    steps = np.hypot(*np.diff(places, axis=0).T) / np.where(within, np.diff(times), np.nan)
    leaps = steps[1:-1][steps[1:-1] > _LEAP * np.maximum(steps[:-2], steps[2:])]
    return len(leaps) >= _FEWEST_LEAPS and leaps.sum() > _MOST_IN_LEAPS * np.nansum(steps)


def _unlikeness(
    blobs: Blobs, track: np.ndarray, finder: Finder, is_sized: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return for objects, sorted by track, their track's unlikeness, and whether it travels.

    If the finder `is_sized` by the user, what has another length is no cell even if it travels.
    """
    _, starts, own = np.unique(track, return_index=True, return_inverse=True)
    extent = np.maximum.reduceat(blobs.places, starts) - np.minimum.reduceat(blobs.places, starts)
    travels, in_focus = np.hypot(*extent.T) > _TRAVELS * finder.size[0], finder.in_focus(blobs)
    sums = np.add.reduceat(np.c_[looks(blobs), np.ones(len(own))] * in_focus[:, None], starts)
    usual = sums[:, :-1] / sums[:, -1:]
    if is_sized:
        travels &= np.abs(usual[:, 1] - np.log(finder.size[0])) < np.log(AS_GIVEN)
    return finder.likeness.unlikeness(usual)[own], travels[own]
