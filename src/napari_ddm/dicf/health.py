"""Checks of a movie's pixels and brightness, made while its DICF is computed."""

import numpy as np
import scipy.fft

from napari_ddm.dicf.pairs import partners
from napari_ddm.dicf.rings import Rings
from napari_ddm.dicf.windows import window_profile
from napari_ddm.movie.movie import Movie

SAMPLES = 7
"""Pairs of frames that are looked at. A median of them outvotes a few spoiled ones."""

# A sample whose frames differ this many times more or less than the median one's is spoiled.
_MOST_SAMPLE_RATIO = 4.0
# Cells cover about a percent of the pixels, so this share is a tenth of them.
_MOST_CLIPPED = 1e-3
# The tail of a histogram falls; a last level this many times fuller than the next is a pile.
_PILE = 3
# Enough pixels to count that share to a tenth.
_PIXELS_COUNTED = 2**17
# A signal that changes by less moves the fitted values by less than their errors.
_MOST_SIGNAL_CHANGE = 0.3
# The lamp may add this share to g: half of the misfit that a fit calls visible.
_MOST_SHARE_OF_LAMP = 0.005
# Fading by more changes the amplitude of g by a fifth, however little the lamp itself adds.
_MOST_FADING = 0.1
# A trend this many times the flicker about it is no flicker.
_TREND_OVER_FLICKER = 8


def sample_frames(movie: Movie, count: int = SAMPLES) -> np.ndarray:
    """Read pairs of neighbouring frames from all over the movie, as (sample, 2, y, x)."""
    starts = np.linspace(0, movie.shape[0] - 2, count).astype(int)
    return np.stack([movie.frames.read(start, start + 2) for start in np.unique(starts)])


def sound_samples(samples: np.ndarray) -> np.ndarray:
    """Return the pairs without those that hold a blank, repeated or flashed frame."""
    thinned = _thinned(samples).astype(np.float32)
    change = np.abs(thinned[:, 1] - thinned[:, 0]).mean(axis=(1, 2))
    usual = np.median(change)
    sound = (usual <= _MOST_SAMPLE_RATIO * change) & (change <= _MOST_SAMPLE_RATIO * usual)
    return samples if sound.all() or sound.sum() < 2 else samples[sound]


def _thinned(frames: np.ndarray) -> np.ndarray:
    """Return an even choice of pixels, without the edge rows that hold cameras' counters."""
    step = max(1, int(np.sqrt(frames.size / _PIXELS_COUNTED)))
    return frames[..., 1:-1:step, ::step] if frames.shape[-2] > 2 else frames


def clipping_warnings(name: str, samples: np.ndarray, saturation: float | None) -> list[str]:
    """Warn if pixels pile up at the camera's limits, whether or not the file states them."""
    values = np.sort(_thinned(samples[:, 0]).astype(np.result_type(samples, np.float32)), axis=None)
    # A few hot or dead pixels may lie beyond the level at which the rest clip.
    strays = int(_MOST_CLIPPED / 2 * len(values))
    values = values[strays : len(values) - strays]
    top, bottom = values[-1], values[0]
    warnings = []
    if share := _piled_up(values[::-1], saturation is not None and top >= saturation):
        warnings.append(
            f"{share:.1%} of the pixels of {name} are saturated (at {top:g}), which distorts "
            "the signal. Record with less light or a shorter exposure."
        )
    # Bright cells on a black background pile up at the bottom too, and lose nothing.
    centred = values - values.mean(dtype=float)
    if centred @ centred**2 < 0 and (share := _piled_up(values, False)):
        warnings.append(
            f"{share:.1%} of the pixels of {name} are clipped to black (at {bottom:g}), "
            "which distorts the signal. Record with a higher offset or less contrast."
        )
    return warnings


def _piled_up(values: np.ndarray, at_limit: bool) -> float:
    """Return the share of sorted `values` that are clipped at the first of them, or else 0."""
    clipped = np.count_nonzero(values == values[0])
    if not max(_MOST_CLIPPED * len(values), _PILE) < clipped < len(values):
        return 0.0
    next_level = np.count_nonzero(values == values[clipped])
    return float(clipped / len(values)) if at_limit or clipped >= _PILE * next_level else 0.0


def fading_warnings(
    name: str, block_g: np.ndarray, lags: np.ndarray, cells: float | None
) -> list[str]:
    """Warn if the signal itself changes, which a bright background would hide from the mean.

    `block_g` is (block, lag), averaged over modes.
    """
    lag = np.searchsorted(lags, lags[-1] / 4)
    blocks = block_g[block_g[:, lag] > 0]
    signal, third = blocks[:, lag] - blocks[:, 0], len(blocks) // 3
    # A median needs three blocks, and a signal under a tenth of the noise is mostly noise.
    if third < 3 or np.median(signal) <= 0.1 * np.median(blocks[:, 0]):
        return []
    early, late = np.median(signal[:third]), np.median(signal[-third:])
    # Four standard deviations of the number of cells, or of the scatter from block to block.
    chance = max(
        4 / np.sqrt(cells or np.inf) * np.median(signal), 5 * np.median(np.abs(np.diff(signal)))
    )
    if abs(late - early) < max(chance, _MOST_SIGNAL_CHANGE * max(early, late)):
        return []
    return [
        f"The signal of {name} {'weakens' if late < early else 'grows'} by "
        f"{abs(late - early) / max(early, late):.0%} during the movie (bleaching, cells that "
        "settle or change speed, or a drifting focus). Use a steady part, or windows in time."
    ]


def brightness_warnings(
    name: str,
    frame: np.ndarray,
    window: str,
    rings: Rings,
    g: np.ndarray,
    brightness: np.ndarray,
    ticks: np.ndarray,
    lags: np.ndarray,
) -> list[str]:
    """Warn of flicker or bleaching, where it adds noticeably to g.

    A relative change ε of the light adds ε² times the image's own power spectrum to g.
    """
    level = brightness.mean()
    if level < 0.1 * frame.std() or level <= 0:
        return []  # the background was subtracted, so the mean says nothing about the lamp
    relative = brightness / level
    pairs = [partners(ticks, lag) for lag in lags[:: max(1, len(lags) // 25)]]
    steps = [relative[later] - relative[early] for early, later in pairs if len(early)]
    change = np.array([0, *(np.mean(each**2) for each in steps)])
    if frame.size * level**2 * change.max() < 5 * g.max():
        return []  # no more than cells entering and leaving the view cause
    taper = np.outer(*(window_profile(window, size) for size in frame.shape))
    power = rings.average(np.abs(scipy.fft.rfft2(taper * frame.astype(np.float32))) ** 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.nan_to_num(change.max() * power / g.max(axis=1), posinf=0)
    # The rings that fits use: above the window's leakage, and below the noise.
    usual = share[len(share) // 20 : len(share) // 2 + 1]
    trend = np.polynomial.Polynomial.fit(ticks, relative, min(3, len(ticks) - 1))(ticks)
    flicker, fading = np.std(relative - trend), trend[-1] / trend[0] - 1
    fades = abs(fading) > _TREND_OVER_FLICKER * flicker
    if np.quantile(usual, 0.9) < _MOST_SHARE_OF_LAMP and not (fades and abs(fading) > _MOST_FADING):
        return []
    remedy = "Turn on the brightness correction (correct_brightness)"
    if fades:
        verb = "falls" if fading < 0 else "rises"
        return [
            f"The brightness of {name} {verb} by {abs(fading):.1%} (bleaching or an unsteady "
            f"lamp), which looks like slow motion. {remedy}, or record with less light."
        ]
    return [
        f"The brightness of {name} flickers by {flicker:.2%}, which looks like motion. "
        f"{remedy}, or use a steadier lamp."
    ]
