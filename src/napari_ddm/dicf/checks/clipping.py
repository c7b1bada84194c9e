"""Finds pixels that pile up at the top or the bottom of the camera's range."""

import numpy as np

from napari_ddm.dicf.checks.samples import thinned_pixels
from napari_ddm.messages.of_frames import CLIPPED_TO_BLACK, SATURATED
from napari_ddm.messages.warning import NamedWarning

# Cells cover about a percent of the pixels, so this share is a tenth of them.
_MOST_CLIPPED = 1e-3
# The tail of a histogram falls; a last level this many times fuller than the next is a pile.
_PILE = 3


def clipping_warnings(
    name: str, samples: np.ndarray, saturation: float | None
) -> list[NamedWarning]:
    """Warn if pixels pile up at the camera's limits, whether or not the file states them."""
    values = np.sort(
        thinned_pixels(samples[:, 0]).astype(np.result_type(samples, np.float32)), axis=None
    )
    # A few hot or dead pixels may lie beyond the level at which the rest clip.
    strays = int(_MOST_CLIPPED / 2 * len(values))
    values = values[strays : len(values) - strays]
    top, bottom = values[-1], values[0]
    warnings = []
    if share := _piled_up(values[::-1], saturation is not None and top >= saturation):
        warnings.append(
            SATURATED(
                f"{share:.1%} of the pixels of {name} are saturated (at {top:g}), which distorts "
                "the signal."
            )
        )
    # Bright cells on a black background pile up at the bottom too, and lose nothing.
    centred = values - values.mean(dtype=float)
    if centred @ centred**2 < 0 and (share := _piled_up(values, False)):
        warnings.append(
            CLIPPED_TO_BLACK(
                f"{share:.1%} of the pixels of {name} are clipped to black (at {bottom:g}), "
                "which distorts the signal."
            )
        )
    return warnings


def _piled_up(values: np.ndarray, at_limit: bool) -> float:
    """Return the share of sorted `values` that are clipped at the first of them, or else 0."""
    clipped = np.count_nonzero(values == values[0])
    if not max(_MOST_CLIPPED * len(values), _PILE) < clipped < len(values):
        return 0.0
    next_level = np.count_nonzero(values == values[clipped])
    return float(clipped / len(values)) if at_limit or clipped >= _PILE * next_level else 0.0
