"""Leaves spoiled frames out of a movie, and repairs its clock where repeats have stretched it."""

from dataclasses import dataclass, replace

import numpy as np

from napari_ddm.dicf.checks.spoiled_frames import FEWEST_FRAMES, Spoiled, power
from napari_ddm.messages.of_frames import FRAMES_LEFT_OUT, FRAMES_PADDED
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.clock import ticks_or_none
from napari_ddm.movie.movie import Movie

# The file's clock is changed only if the pictures favour that by these many nats (e¹⁰ to 1).
_SURE = 10.0
# A few copies are accidents. This many, and this share of all frames, is a changed frame rate.
_FEWEST_REGULAR, _LEAST_REGULAR_SHARE = 10, 0.02
# In a short clip fewer will do, if they are this share of its frames.
_FEWEST_IN_A_CLIP, _SHARE_IN_A_CLIP = 4, 0.1
# The shortest time for which this share of the pictures is held counts as one step of the camera.
_USUAL_SHARE = 0.1


@dataclass(frozen=True)
class Mended:
    """A movie without its spoiled frames, whose ticks last `stretch` of the original's."""

    movie: Movie
    stretch: float
    warnings: list[NamedWarning]


def mend(movie: Movie, spoiled: Spoiled, trace: np.ndarray, ticks: np.ndarray) -> Mended | None:
    """Return the movie without the spoiled frames; None if there are none, or little else."""
    kept = np.delete(np.arange(len(ticks)), spoiled.frames)
    if not FEWEST_FRAMES <= len(kept) < len(ticks):
        return None
    steps = np.diff(ticks[kept])
    copies = np.diff(np.searchsorted(spoiled.repeated, kept))
    # Steps over nothing but copies; any other gap is time that really passed.
    single = _single_steps(trace[kept], steps, steps == copies + 1)
    padded = single & (copies > 0)
    fewest = np.clip(_SHARE_IN_A_CLIP * len(kept), _FEWEST_IN_A_CLIP, _FEWEST_REGULAR)
    regular = padded.sum() >= max(fewest, _LEAST_REGULAR_SHARE * len(kept))
    stretch = float(steps[single].mean()) if regular else 1.0
    steps = np.where(single, 1, np.maximum(np.rint(steps / stretch), 1)).astype(np.int64)

    faults = spoiled.faults(movie.name)
    warnings = [FRAMES_LEFT_OUT.saying(f"{fault} That is left out.") for fault in faults]
    if regular:
        warnings[-1] = FRAMES_PADDED.saying(
            f"{warnings[-1]} The camera seems to have been {stretch:.3g} times slower than the "
            "file, and the lags allow for that. If the frame interval is the camera's rather than "
            f"the file's, divide it by {stretch:.3g}."
        )
    elif padded.any():
        closed = "Where the cells carry on as if no time had passed, no gap is left."
        warnings[-1] = FRAMES_LEFT_OUT.saying(f"{warnings[-1]} {closed}")
    rest = movie.select(exclude=spoiled.frames.tolist())
    return Mended(replace(rest, ticks=ticks_or_none(np.r_[0, np.cumsum(steps)])), stretch, warnings)


def _single_steps(trace: np.ndarray, steps: np.ndarray, unbroken: np.ndarray) -> np.ndarray:
    """Return for each step between distinct pictures whether it is one step of the camera.

    A copy either stands in for a lost frame, and the picture then leaps ahead, or it is padding.
    """
    lengths, counts = np.unique(steps[unbroken], return_counts=True)
    usual = lengths[counts >= _USUAL_SHARE * len(steps)]
    if not len(usual):
        return steps == 1
    changes = power(np.diff(trace, axis=0))
    # Where the two rates are no multiples, pictures are held for two lengths by turns.
    single = unbroken & (steps < 2 * usual[0])
    one_step = changes[single].mean(axis=0)
    for length in lengths[lengths >= 2 * usual[0]]:
        these = unbroken & (steps == length)
        lag = min(round(length / usual[0]), len(trace) // 2)
        leap = power(trace[lag:] - trace[:-lag]).mean(axis=0)
        if _evidence(changes[these], one_step, leap) > _SURE:
            single |= these
    return single


def _evidence(changes: np.ndarray, mean: np.ndarray, other: np.ndarray) -> float:
    """Return the log of how much likelier exponential `changes` are with `mean` than `other`."""
    used = (mean > 0) & (other > 0)
    changes, mean, other = changes[:, used], mean[used], other[used]
    return float(np.sum(np.log(other / mean) + changes * (1 / other - 1 / mean)))
