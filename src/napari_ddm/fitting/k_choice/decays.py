"""What can be read off a DICF without a model, and the choice of k that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.settings import Range
from napari_ddm.messages.message import Message, aside
from napari_ddm.messages.of_fits import NOISE_LEVEL_TOO_HIGH
from napari_ddm.messages.warning import NamedWarning

FEWEST_RINGS = 3
FEWEST_LAGS = 6
EXPECTATION = "expectation"
# Below these rings the frame's size distorts the decay. A global fit corrects that to second
# order, for Gaussian steps or under the covariance of g, and can then use lower rings.
_LOWEST_RING = 12
_LOWEST_CORRECTED_RING = 4
# Higher rings alias.
_SHARE_OF_NYQUIST = 0.7
# The lags resolve a decay that takes this many to get half way, and does so this often in a movie.
_LAGS_TO_HALF = 2.5
_HALVES_PER_MOVIE = 4.0
_SIGNAL_TO_NOISE = 0.05
_SIGNAL_TO_SCATTER = 8.0
# Camera noise is the same at all lags, to within this factor.
_FLAT_NOISE = 1.2


class TooFewLagsError(DDMError):
    """A DICF has too few lags for any fit."""


@dataclass(frozen=True, eq=False)
class Decays:
    """Model-free estimates for each ring of a DICF.

    Attributes:
        lags: Which of the DICF's lags are used.
        amplitude: The rise of g from the first lag to its top: A(k), if both plateaus are reached.
        noise: g at the first lag: B(k), if the frame rate resolves the decay.
        half_time: The lag in s at which g has risen half way.
        signal: Whether the rise stands out from the noise.
        too_fast: Whether the decay is half over within the first few lags.
        too_slow: Whether g is far from its plateau at the last lag.
        sound: Whether the ring is clear of the frame's size and of the pixels' aliasing.
        low_rings: Whether those reach down to where the window must be corrected to second order.
        partly: Whether a fit may use rings whose decay the lags only partly see.
    """

    lags: np.ndarray
    amplitude: np.ndarray
    noise: np.ndarray
    half_time: np.ndarray
    signal: np.ndarray
    too_fast: np.ndarray
    too_slow: np.ndarray
    sound: np.ndarray
    low_rings: bool = False
    partly: bool = False


def is_counted(dicf: DICF) -> bool:
    """Return whether `dicf` says how many frames and modes it averages, as few tables do."""
    return dicf.modes is not None and dicf.block_pairs is not None


def is_expectation(dicf: DICF) -> bool:
    """Return whether `dicf` is that of a planned movie, and so free of noise."""
    return dicf.source.get("kind") == EXPECTATION


def window_of(dicf: DICF) -> str:
    """Return the name of the window that the frames were multiplied by, if that is known."""
    return dicf.settings.window if dicf.settings else "none"


def read_decays(dicf: DICF, tau_range: Range | None = None, *, low_rings: bool = False) -> Decays:
    """Look at each ring of `dicf` over the lags within `tau_range`."""
    low, high = tau_range or (0.0, np.inf)
    lags = (dicf.tau > 0) & (dicf.tau >= low * (1 - 1e-9)) & (dicf.tau <= high * (1 + 1e-9))
    if lags.sum() < FEWEST_LAGS:
        raise TooFewLagsError(
            f"{dicf.name} has only {lags.sum()} lags to fit, and a fit needs {FEWEST_LAGS}. "
            "Use more frames, more lags or a wider range of lags."
        )
    tau, g = dicf.tau[lags], dicf.g[:, lags]
    smooth = np.c_[g[:, 0], _median_of_three(g.T).T, g[:, -2:].min(axis=1)]
    rise = np.maximum.accumulate(smooth, axis=1) - g[:, :1]
    amplitude = rise[:, -1]
    half_time = np.array([np.interp(row[-1] / 2, row, tau) for row in rise])
    scatter = np.median(np.abs(np.diff(g, 4, axis=1)), axis=1) / 5.6
    # Few lags make a smooth curve look scattered, but noise never climbs steadily.
    climbs = (np.abs(np.diff(g)).sum(axis=1) < 1.5 * amplitude) & (amplitude > abs(g[:, 0]) / 2)
    signal = climbs | (amplitude > _SIGNAL_TO_SCATTER * scatter)
    signal &= amplitude > _SIGNAL_TO_NOISE * abs(g[:, 0])
    signal &= (dicf.k > 0) & (amplitude > 1e-10 * np.abs(g).max())

    too_fast, too_slow = beyond_the_lags(half_time, tau)
    return Decays(
        lags=lags,
        amplitude=amplitude,
        noise=g[:, 0],
        half_time=half_time,
        signal=signal,
        too_fast=too_fast,
        too_slow=too_slow,
        sound=_sound_rings(dicf, low_rings),
        low_rings=low_rings,
    )


def _sound_rings(dicf: DICF, low_rings: bool) -> np.ndarray:
    lowest = _LOWEST_CORRECTED_RING if low_rings else _LOWEST_RING
    if dicf.recording is not None:
        side, pixel_size = min(dicf.recording.shape[1:]), dicf.recording.pixel_size
        ring = dicf.k * side * pixel_size / (2 * np.pi)
        return (ring > min(lowest, side / 32 + 2) - 0.5) & (ring < _SHARE_OF_NYQUIST * side / 2)
    # Many evenly spaced k are a table of all of a frame's rings.
    spacing = np.diff(dicf.k)
    if len(spacing) >= (30 if low_rings else 100) and np.std(spacing) < 0.1 * spacing.mean():
        return dicf.k > (lowest - 0.5) * spacing.mean()
    return np.ones(len(dicf.k), bool)


def noise_level(dicf: DICF, noise: str | float) -> float:
    """Return B as given, or else g at the first lag in the top tenth of the rings."""
    if not isinstance(noise, str):
        return noise
    return float(np.median(_top_rings(dicf)[:, 0]))


def noise_warnings(dicf: DICF, noise: str | float) -> list[NamedWarning]:
    """Warn if a noise level that is not fitted can't be right."""
    level, top = noise_level(dicf, noise), _top_rings(dicf)
    if noise == "high-k" and np.median(top[:, -1]) > _FLAT_NOISE * level:
        return [
            NOISE_LEVEL_TOO_HIGH(
                f"The highest k of {dicf.name} still hold signal, so the noise level taken there "
                f"({level:.4g}) is too high."
            )
        ]
    if not isinstance(noise, str) and noise > _FLAT_NOISE * np.median(top[:, 0]):
        return [
            NOISE_LEVEL_TOO_HIGH(
                f"The noise level given ({noise:g}) is above g at the highest k of {dicf.name} "
                f"({np.median(top[:, 0]):.4g}), which holds all of the noise.",
                remedy=Message("Give it", aside("noise"), " in units of g."),
            )
        ]
    return []


def signal_at_nyquist(dicf: DICF) -> tuple[float, float] | None:
    """Return the k of the Nyquist limit and the rise of g there, if the rings reach it."""
    if dicf.recording is None or dicf.k[-1] < 0.9 * (k := np.pi / dicf.recording.pixel_size):
        return None
    return k, float(np.median(dicf.g[-5:, -5:]) - np.median(dicf.g[-5:, 0]))


def _top_rings(dicf: DICF) -> np.ndarray:
    return dicf.g[-max(1, len(dicf.k) // 10) :, dicf.tau > 0]


def beyond_the_lags(half_time: np.ndarray, tau: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return which decays are too fast, and which too slow, for the lags `tau` to measure."""
    return half_time < _LAGS_TO_HALF * tau[0], half_time > tau[-1] / _HALVES_PER_MOVIE


def _median_of_three(values: np.ndarray) -> np.ndarray:
    return np.median([values[:-2], values[1:-1], values[2:]], axis=0)


def longest_stretch(good: np.ndarray) -> np.ndarray:
    """Keep the longest unbroken stretch of True; one odd ring does not break it."""
    if len(good) > 2:
        good = np.r_[good[0], _median_of_three(good) > 0, good[-1]]
    edges = np.flatnonzero(np.diff(np.r_[False, good, False])).reshape(-1, 2)
    kept = np.zeros(len(good), bool)
    if len(edges):
        kept[slice(*edges[np.argmax(np.diff(edges))])] = True
    return kept


def rings_within(dicf: DICF, k_range: Range) -> np.ndarray:
    """Return which rings lie in `k_range`."""
    return (dicf.k >= k_range[0] * (1 - 1e-9)) & (dicf.k <= k_range[1] * (1 + 1e-9))


def choose_rings(
    dicfs: Sequence[DICF], decays: Sequence[Decays], k_ranges: Sequence[Range | None]
) -> list[np.ndarray]:
    """Return which rings of each DICF to fit: those with a signal, in the given or a chosen range.

    A chosen range is where the lags span the whole decay. Within a range that movies share, each
    leaves its outermost and innermost rings to another that measures those k better.
    """
    chosen = []
    for dicf, seen, k_range in zip(dicfs, decays, k_ranges, strict=True):
        if k_range is not None:
            others = [
                other.k[its.sound & its.signal & rings_within(other, k_range)]
                for other, its, its_range in zip(dicfs, decays, k_ranges, strict=True)
                if other is not dicf and its_range == k_range
            ]
            covered = np.zeros(len(dicf.k), bool)
            for k in filter(len, others):
                covered |= (dicf.k >= k[0]) & (dicf.k <= k[-1])
            chosen.append(rings_within(dicf, k_range) & seen.signal & (seen.sound | ~covered))
            continue
        usable = seen.signal & seen.sound
        rings = longest_stretch(usable & ~seen.too_fast & ~seen.too_slow) & usable
        if seen.partly or rings.sum() < FEWEST_RINGS:
            rings = longest_stretch(usable) & usable
        chosen.append(rings if rings.sum() >= FEWEST_RINGS else np.zeros_like(rings))

    if sum(np.count_nonzero(dicf.k) for dicf in dicfs) < FEWEST_RINGS:
        raise DDMError(
            f"A global fit needs at least {FEWEST_RINGS} values of k. Give a DICF with more."
        )
    given = [(d, r) for d, r in zip(dicfs, k_ranges, strict=True) if r is not None]
    if len(given) == len(dicfs) and sum(rings_within(*each).sum() for each in given) < FEWEST_RINGS:
        held = "; ".join(f"{d.name} holds {d.k[0]:.3g} to {d.k[-1]:.3g} rad/µm" for d in dicfs)
        raise DDMError(
            f"The k range holds fewer than {FEWEST_RINGS} rings ({held}). Widen or move it."
        )
    return chosen
