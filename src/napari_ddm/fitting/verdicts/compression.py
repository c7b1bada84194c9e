"""What lossy compression of a movie costs a fit.

A codec holds fine detail still and then updates it in jumps, by an amount that the DICF does not
reveal. The sizes here are those measured for default H.264; see docs/recording.md.
"""

from dataclasses import replace

import numpy as np

from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.uncertainty import Uncertainty
from napari_ddm.fitting.verdicts.determination import Reasons
from napari_ddm.messages.of_estimates import SPOILED_BY_COMPRESSION

# The relative error that compression adds, for swimmers and for particles.
_ERROR_OF_SWIMMERS, _ERROR_OF_PARTICLES = 0.15, 0.1
# These are read from fine details of the decay, which came out wrong by a third to tenfold.
_SPOILED_IN_SWIMMERS = (
    "diffusivity",
    "speed_sd",
    "tau_tumble",
    "beat_amplitude",
    "helix_radius",
    "cell_length",
)
_SPOILED_IN_PARTICLES = ("diffusivity_sd", "fast_fraction")


def _codec(selection: Selection) -> str | None:
    # An error that all k share would only hide how a band that is fitted alone differs from others.
    recordings = [selection.dicfs[bands.index].recording for bands in selection.bands]
    lossy = (each.lossy for each in recordings if each and each.lossy)
    return None if selection.alone else next(lossy, None)


def with_compression(
    uncertainty: Uncertainty, selection: Selection, space: Coordinates, point: np.ndarray
) -> Uncertainty:
    """Return the errors with those of any lossy compression."""
    if _codec(selection) is None:
        return uncertainty
    swims = any(p.swimming for p in space.free)
    variances = np.zeros(len(space.low))
    variances[: len(space.free)] = [
        (_ERROR_OF_SWIMMERS if swims and p.log else _ERROR_OF_PARTICLES) ** 2 for p in space.free
    ]
    faster = space.faster(point) * _ERROR_OF_SWIMMERS * space.has_shares
    return replace(uncertainty, from_compression=np.diag(variances) + np.outer(faster, faster))


def compression_reasons(selection: Selection, space: Coordinates) -> Reasons:
    """Return the parameters that any lossy compression leaves unknown."""
    if (codec := _codec(selection)) is None:
        return {}
    spoiled = _SPOILED_IN_SWIMMERS if any(p.swimming for p in space.free) else _SPOILED_IN_PARTICLES
    reason = SPOILED_BY_COMPRESSION(
        f"lossy compression ({codec}) changes fine detail between frames."
    )
    return {p.name: reason for p in space.quoted if p.name in spoiled}
