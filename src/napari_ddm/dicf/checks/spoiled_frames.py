"""Finds blank, repeated and odd frames from each frame's brightness and a few of its modes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from napari_ddm.dicf.checks.near_copies import near_copies
from napari_ddm.messages.message import aside
from napari_ddm.messages.of_frames import FRAMES_REPLAYED, PICTURE_JUMPS
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.selection import runs

FEWEST_FRAMES = 24
"""With fewer frames there is no telling what is usual."""

# A usual step scores 1 ± 0.2, so chance never gets near this.
_ODD_STEP = 5.0
# A frame that was encoded twice differs from itself by less than this share of a usual step.
_NEARLY_SAME = 0.02
# With camera noise, a tenth of the steps are never below this share of the median one.
_QUIETEST = 0.3
# The brightness is odd beyond this many standard deviations, if that is also a visible share of it.
_ODD_BRIGHTNESS, _VISIBLE_BRIGHTNESS = 10.0, 0.01
# A stretch whose light differs by this share was taken with the shutter shut or the lamp changed.
_OTHER_LIGHT = 0.2
# Frames below this share of the usual brightness are black, if they are fewer than that share.
_BLACK, _MOST_BLACK = 0.4, 0.2
# A running median over this many frames ignores up to five odd ones in a row.
_NEIGHBOURS = 11
# A jump is worth a warning if the picture changes more than it usually does in this many frames.
_FRAMES_IN_A_BREAK = 20
# What is usual is taken from at most this many steps, to stay quick.
_STEPS_SAMPLED = 512


@dataclass(frozen=True, eq=False)
class Spoiled:
    """The indices of frames that do not show the sample at their time.

    Attributes:
        dark: Blank, or far darker than the rest.
        odd: Unlike their neighbours: a flash, a cosmic ray, a torn frame.
        repeated: Copies of the frame before.
        replayed: Copies of a frame further back.
        jumps: Sound frames that do not follow on from the one before.
        inexact: Whether the `repeated` frames are only near copies, so a codec has been at them.
    """

    dark: np.ndarray
    odd: np.ndarray
    repeated: np.ndarray
    replayed: np.ndarray
    jumps: np.ndarray
    inexact: bool = False

    @property
    def frames(self) -> np.ndarray:
        """The frames that should be left out."""
        return np.unique(np.concatenate([self.dark, self.odd, self.repeated]))

    def faults(self, name: str) -> list[str]:
        """Return a sentence for each kind of frame that should be left out."""
        same = "compressed and nearly the same as" if self.inexact else "identical to"
        kinds = (
            (self.dark, "blank or dark {}"),
            (self.odd, "spoiled {} (a flash, a cosmic ray or hot pixel, or a torn or blank image)"),
            (self.repeated, f"repeated or frozen {{}}, {same} the one before"),
        )
        return [
            f"{name} has {len(found):,} {kind.format('frames' if len(found) > 1 else 'frame')}: "
            f"{_listed(found)}."
            for found, kind in kinds
            if len(found)
        ]

    def breaks(self, name: str) -> list[NamedWarning]:
        """Return warnings of breaks in the movie, which leaving out frames cannot mend."""
        warnings = []
        if len(self.replayed):
            warnings.append(
                FRAMES_REPLAYED(f"{name} repeats earlier frames at frame {_listed(self.replayed)}.")
            )
        if len(self.jumps):
            warnings.append(
                PICTURE_JUMPS.saying(
                    f"The picture of {name} jumps at frame {_listed(self.jumps)}: frames were "
                    "lost, recordings were joined, a pixel turned hot, or the stage or light "
                    "changed. Long lags may be wrong; select a stretch",
                    aside("frames"),
                    " without a jump.",
                )
            )
        return warnings


def is_blank(frame: np.ndarray) -> bool:
    """Return whether a frame has one value throughout, but for a counter in its edge rows."""
    inner = frame[1:-1] if len(frame) > 2 else frame
    return bool(inner[0].min() == inner[0].max() and inner.min() == inner.max())


def find_spoiled(
    brightness: np.ndarray, trace: np.ndarray, ticks: np.ndarray, lossy: bool = False
) -> Spoiled:
    """Return the spoiled frames, given each one's mean value, modes (frame, mode) and tick.

    The key frames of a `lossy` video differ from their neighbours, so only brightness counts there.
    """
    none = np.empty(0, np.int64)
    if len(trace) < FEWEST_FRAMES:
        return Spoiled(none, none, none, none, none)
    black = _black_frames(brightness)
    lit, copies = np.flatnonzero(~black), np.zeros(len(trace), bool)
    copies[lit], inexact = _copies(brightness[lit], trace[lit])
    distinct, lossy = np.flatnonzero(~(copies | black)), lossy or inexact
    if len(distinct) < FEWEST_FRAMES:
        # An empty view is for the fit to report.
        frozen = np.flatnonzero(copies) if np.median(brightness) else none
        return Spoiled(np.flatnonzero(black), none, frozen, none, none, inexact)
    if not (lossy or _changes_steadily(trace[distinct])):
        return Spoiled(np.flatnonzero(black), none, none, none, none)
    modes = trace[:, :0] if lossy else trace
    # A copy shares the verdict on its original.
    original = np.cumsum(~(copies | black)) - 1
    odd = black | _odd_frames(brightness[distinct], modes[distinct], ticks[distinct])[original]
    level = np.median(brightness[~odd])
    dark = odd & (brightness < (1 - _OTHER_LIGHT) * level) & (level > 0)
    sound = np.flatnonzero(~(odd | copies))
    jumps = sound[_breaks(brightness[sound], modes[sound], ticks[sound])]
    first_seen = np.unique(trace[sound, 0] + 1j * brightness[sound], return_index=True)[1]
    replayed = np.delete(sound, first_seen)
    # Whole numbers can give two frames the same sums by chance, but hardly two in a row.
    replayed = replayed[np.isin(replayed + 1, replayed) | np.isin(replayed - 1, replayed)]
    dark, odd, repeated = map(np.flatnonzero, (dark, odd & ~dark, copies & ~odd))
    return Spoiled(dark, odd, repeated, replayed, jumps, inexact)


def power(values: np.ndarray) -> np.ndarray:
    """Return |values|²."""
    return values.real**2 + values.imag**2


def _scores(powers: np.ndarray, usual_share: float) -> np.ndarray:
    """Return each row's mean over modes, in units of what that quantile says is usual for each."""
    return powers @ _weights(powers, usual_share)


def _weights(powers: np.ndarray, usual_share: float) -> np.ndarray:
    # An odd stride, lest it meet only the copies in a movie that has every frame twice.
    sampled = powers[:: len(powers) // _STEPS_SAMPLED | 1]
    # The power of a mode is exponentially distributed.
    usual = np.quantile(sampled, usual_share, axis=0) / -np.log1p(-usual_share)
    weights = np.divide(1, usual, out=np.zeros_like(usual), where=usual > 0)
    return weights / max(1, np.count_nonzero(weights))


def _around(values: np.ndarray) -> np.ndarray:
    """Return each row with its neighbours along a new last axis, shifted inwards at the ends."""
    count = min(_NEIGHBOURS, len(values))
    first = np.clip(np.arange(len(values)) - count // 2, 0, len(values) - count)
    return sliding_window_view(values, count, axis=0)[first]


def _black_frames(brightness: np.ndarray) -> np.ndarray:
    """Return for each frame whether it is one of a few in which the light went out at once."""
    level = np.median(brightness)
    black = brightness < _BLACK * level
    edges = np.abs(np.diff(brightness))[np.diff(black)]
    few = 0 < black.mean() < _MOST_BLACK
    return black & bool(level > 0 and few and edges.min() > (1 - _BLACK) / 2 * level)


def _copies(brightness: np.ndarray, trace: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return for each frame whether it shows the same as the one before, and if only nearly so."""
    steps, changes = power(np.diff(trace, axis=0)), np.abs(np.diff(brightness))
    # Single precision keeps seven digits.
    exact = steps.sum(axis=1) <= 1e-12 * power(trace[1:]).sum(axis=1)
    same, near = exact.copy(), np.zeros(len(exact), bool)
    if not exact.all():
        weights = _weights(steps[~exact], 0.8)
        scores, near = steps @ weights, near_copies(steps, trace, weights)
        # In an almost empty view the steps are small for a long time, which is no repeat.
        same |= scores < _NEARLY_SAME * np.minimum(_around(scores).max(axis=1), 1)
    # The modes are those of one tile, but the brightness is that of all.
    same &= changes <= np.quantile(changes, 0.95)
    inexact = bool(np.count_nonzero(near & ~exact) > near.sum() / 2)
    return np.r_[False, same | (near & inexact)], inexact


def _changes_steadily(trace: np.ndarray) -> bool:
    """Return whether each frame differs from the last, as camera noise or many cells ensure.

    In a simulation of a cell or two without noise, nothing is odd about an empty or a still frame.
    """
    quiet, usual = np.quantile(_scores(power(np.diff(trace, axis=0)), 0.5), (0.1, 0.5))
    return bool(quiet > _QUIETEST * usual)


def _odd_brightness(excess: np.ndarray, brightness: np.ndarray) -> np.ndarray:
    spread = 1.5 * np.median(np.abs(np.diff(brightness)))
    least = max(_ODD_BRIGHTNESS * spread, _VISIBLE_BRIGHTNESS * abs(np.median(brightness)))
    return np.abs(excess) > least if least > 0 else np.zeros(len(excess), bool)


def _jumps(brightness: np.ndarray, trace: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    """Return for each step whether the picture changes far more than in the steps around it."""
    if len(ticks) < 3:
        return np.zeros(len(ticks) - 1, bool)
    steps = np.diff(ticks)
    # Swimming changes the picture as the square of the time between frames, and nothing faster.
    longer = np.maximum(steps / np.median(steps), 1)
    scores = _scores(power(np.diff(trace, axis=0)), 0.3) / longer**2
    sudden = scores > _ODD_STEP * np.maximum(np.sort(_around(scores))[:, 1], 1)
    return sudden | _odd_brightness(np.diff(brightness) / longer, brightness)


def _breaks(brightness: np.ndarray, trace: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    """Return the frames that follow a jump of the whole picture, rather than of one cell."""
    after = np.flatnonzero(_jumps(brightness, trace, ticks)) + 1
    if not len(after) or len(trace) < 2 * _FRAMES_IN_A_BREAK:
        return after[:0]
    slow = power(trace[_FRAMES_IN_A_BREAK:] - trace[:-_FRAMES_IN_A_BREAK])
    scores = power(trace[after] - trace[after - 1]) @ _weights(slow, 0.5)
    return after[scores > 1]


def _odd_frames(brightness: np.ndarray, trace: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    """Return for each frame whether it is unlike its neighbours, or lit unlike most frames."""
    odd = np.zeros(len(trace), bool)
    jumps = np.flatnonzero(_jumps(brightness, trace, ticks)) + 1
    if not len(jumps):
        return odd
    level = np.median(brightness)
    for start, stop in pairwise([0, *jumps.tolist(), len(trace)]):
        excess = np.median(brightness[start:stop]) - level
        other = abs(excess) > max(_OTHER_LIGHT * abs(level), 10 * np.std(brightness[start:stop]))
        odd[start:stop] = other and _odd_brightness(np.array([excess]), brightness)[0]
    if len(rest := np.flatnonzero(~odd)) < FEWEST_FRAMES or 2 * len(rest) < len(odd):
        odd[:], rest = False, np.arange(len(odd))
    # Only frames next to a jump are suspects, so chance gets few tries.
    near = np.isin(rest, jumps[:, None] + np.arange(-_NEIGHBOURS // 2, _NEIGHBOURS // 2))
    odd[rest] = near & _unlike_neighbours(brightness[rest], trace[rest])
    return odd


def _unlike_neighbours(brightness: np.ndarray, trace: np.ndarray) -> np.ndarray:
    """Return for each frame whether most frames around it are far further off than is usual."""
    count = len(trace)
    lit = _odd_brightness(brightness - np.median(_around(brightness), axis=1), brightness)
    far, compared = np.zeros((2, count))
    for lag in range(1, _NEIGHBOURS // 2 + 2):
        apart = _scores(power(trace[lag:] - trace[:-lag]), 0.3) > _ODD_STEP / 2
        for frames in (np.s_[lag:], np.s_[:-lag]):
            far[frames] += apart
            compared[frames] += 1
    return lit | (far > 0.6 * compared)


def _listed(frames: np.ndarray, most: int = 5) -> str:
    """Return frame numbers as text, with runs as ranges."""
    spans = [frames[[start, stop - 1]] for start, stop in runs(frames)]
    shown = [f"{first}" if first == last else f"{first}–{last}" for first, last in spans[:most]]
    return ", ".join(shown) + (", …" if len(spans) > most else "")
