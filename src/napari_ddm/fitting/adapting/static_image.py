"""Counts the cells that never move, where the static image can be trusted to show only them.

A stuck cell cancels in every difference of frames, but not in the frames' own power. If that power
is the swimmers' times one factor over a wide range of k, then what lies still looks like them.
Uneven light, dust out of focus and the camera's pattern all have spectra of other shapes.
"""

from dataclasses import replace

import numpy as np

from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.levels import band_levels

# Bands agree if they lie within this many errors of the median.
_SIGMAS = 2.5
# How far the spectra of stuck and of swimming cells may differ in shape.
_LIKENESS = 0.1
# Even a blank field has this share of the cells' power, as its light is never quite even.
_BACKGROUND = 0.02
# This share of the bands must agree, and span this factor in k. Fewer could by chance.
_FEWEST_AGREEING, _NARROWEST = 0.7, 3.0


def with_trusted_power(bands: Bands, f: np.ndarray) -> tuple[Bands, float | None]:
    """Return `bands` with NaN for any power that is not the cells' alone, and A's share of it."""
    untrusted = replace(bands, power=None), None
    if bands.power is None:
        return untrusted
    amplitude, noise = band_levels(bands, f, bands.g)
    sound = (amplitude > 0) & (bands.power > noise)
    if sound.mean() < _FEWEST_AGREEING:
        return untrusted
    moving = np.log(np.where(sound, amplitude / (bands.power - noise), np.nan))
    agree = np.abs(moving - np.nanmedian(moving)) < _SIGMAS * np.hypot(bands.speckle, _LIKENESS)
    if agree.mean() < _FEWEST_AGREEING or bands.k[agree][-1] < _NARROWEST * bands.k[agree][0]:
        return untrusted
    share = float(np.exp(np.median(moving[agree])))
    # What has not moved by the last lag is one draw of a speckle.
    frozen = np.clip(1 - share * (1 - f[:, -1]), 0, 1)
    unlike = _LIKENESS * max(0.0, 1 - share)
    error = np.sqrt((frozen * bands.speckle) ** 2 + unlike**2 + _BACKGROUND**2)
    return replace(bands, power=np.where(agree, bands.power, np.nan), power_error=error), share
