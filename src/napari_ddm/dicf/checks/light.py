"""Finds light that flickers or fades, and a signal that changes during the movie."""

import numpy as np
import scipy.fft

from napari_ddm.dicf.pairs import partners
from napari_ddm.dicf.rings import Rings
from napari_ddm.dicf.windows import window_profile
from napari_ddm.messages.of_frames import BRIGHTNESS_CHANGES, BRIGHTNESS_FLICKERS, SIGNAL_CHANGES
from napari_ddm.messages.warning import NamedWarning

# A signal that changes by less moves the fitted values by less than their errors.
_MOST_SIGNAL_CHANGE = 0.3
# The lamp may add this share to g: half of the misfit that a fit calls visible.
_MOST_SHARE_OF_LAMP = 0.005
# Fading by more changes the amplitude of g by a fifth, however little the lamp itself adds.
_MOST_FADING = 0.1
# A trend this many times the flicker about it is no flicker.
_TREND_OVER_FLICKER = 8


def fading_warnings(
    name: str, block_g: np.ndarray, lags: np.ndarray, cells: float | None
) -> list[NamedWarning]:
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
        SIGNAL_CHANGES(
            f"The signal of {name} {'weakens' if late < early else 'grows'} by "
            f"{abs(late - early) / max(early, late):.0%} during the movie (bleaching, cells "
            "that settle or change speed, or a drifting focus)."
        )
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
) -> list[NamedWarning]:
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
    if fades:
        verb = "falls" if fading < 0 else "rises"
        return [
            BRIGHTNESS_CHANGES(
                f"The brightness of {name} {verb} by {abs(fading):.1%} (bleaching or an unsteady "
                "lamp), which looks like slow motion."
            )
        ]
    return [
        BRIGHTNESS_FLICKERS(
            f"The brightness of {name} flickers by {flicker:.2%}, which looks like motion."
        )
    ]
