"""How far a model misses the data, beside what noise explains."""

from collections.abc import Sequence

import numpy as np

from napari_ddm.fitting.bands import Bands
from napari_ddm.messages.of_fits import MISFIT
from napari_ddm.messages.warning import NamedWarning

# Residuals of the ISF that show in a plot, and how many times the noise they must be.
_VISIBLE_MISFIT, _MISFIT_OVER_NOISE = 0.01, 1.7
# Residuals of the ISF at which no parameter can mean much, and how many times the noise.
_GROSS_MISFIT, _GROSS_MISFIT_OVER_NOISE = 0.05, 3.0


def measure_misfit(sets: Sequence[Bands], isfs: Sequence[np.ndarray]) -> tuple[float, float]:
    """Return the root mean square of measured minus model ISF, as in a plot, and of its noise."""
    misses, rise, noise = 0.0, 0.0, 0.0
    for bands, f in zip(map(Bands.diagonal, sets), isfs, strict=True):
        misses += np.sum(bands.levels(f).residuals ** 2)
        rise += np.sum((bands.whitening * np.ptp(bands.g, axis=1)[:, None]) ** 2)
        if blocks := len(bands.left_out):
            noise += (blocks - 1) * bands.levels(f, bands.left_out).residuals.var(axis=0).sum()
        else:
            noise += np.sum((bands.whitening * bands.scatter[:, None]) ** 2)
    return float(np.sqrt(misses / rise)), float(np.sqrt(noise / rise))


def is_visible(misfit: float, noise: float) -> bool:
    """Return whether residuals show in a plot, and lie beyond the noise."""
    return misfit >= max(_VISIBLE_MISFIT, _MISFIT_OVER_NOISE * noise)


def misses_by_far(misfit: float, noise: float) -> bool:
    """Return whether residuals are so large that no parameter can mean much."""
    return misfit > max(_GROSS_MISFIT, _GROSS_MISFIT_OVER_NOISE * noise)


def misfit_warnings(model: str, misfit: float, noise: float) -> list[NamedWarning]:
    """Warn if the residuals are both visible and beyond the noise."""
    if not is_visible(misfit, noise):
        return []
    return [
        MISFIT(
            f"The {model} model does not describe these data: its curves miss by "
            f"{misfit:.1%} where noise explains {noise:.1%}, so values may be off by more than "
            "their errors."
        )
    ]
