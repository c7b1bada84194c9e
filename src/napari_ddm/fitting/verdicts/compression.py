"""What lossy compression of a movie costs a fit.

A codec holds fine detail still and then updates it in jumps, by an amount that the DICF does not
reveal. The sizes here are those measured for default H.264; see docs/recording.md.
"""

from dataclasses import replace

import numpy as np

from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.uncertainty import Uncertainty

# The relative error that compression adds, for swimmers and for particles.
_ERROR_OF_SWIMMERS, _ERROR_OF_PARTICLES = 0.15, 0.1
# These are read from fine details of the decay, which came out wrong by a third to tenfold.
_SPOILED_IN_SWIMMERS = ("diffusivity", "speed_sd", "tau_tumble", "beat_amplitude", "cell_length")
_SPOILED_IN_PARTICLES = ("diffusivity_sd", "fast_fraction")


def allow_for_compression(
    selection: Selection, space: Coordinates, uncertainty: Uncertainty
) -> tuple[Uncertainty, dict[str, str]]:
    """Return the errors with those of compression, and the parameters that it leaves unknown."""
    recordings = [selection.dicfs[bands.index].recording for bands in selection.bands]
    codec = next((each.lossy for each in recordings if each and each.lossy), None)
    if codec is None:
        return uncertainty, {}
    swims = any(p.swimming for p in space.free)
    variances = np.zeros(len(space.low))
    variances[: len(space.free)] = [
        (_ERROR_OF_SWIMMERS if swims and p.log else _ERROR_OF_PARTICLES) ** 2 for p in space.free
    ]
    spoiled = _SPOILED_IN_SWIMMERS if swims else _SPOILED_IN_PARTICLES
    reason = f"lossy compression ({codec}) changes fine detail between frames. Record without it."
    reasons = {p.name: reason for p in space.free if p.name in spoiled}
    return replace(uncertainty, from_compression=np.diag(variances)), reasons
