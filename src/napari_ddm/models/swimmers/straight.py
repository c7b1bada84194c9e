"""Cells that swim straight for longer than the lags resolve."""

import math

from napari_ddm.models.model import Gait, Model, Phase, Values
from napari_ddm.models.swimmers import swimming, traits


def _gait(values: Values) -> Gait:
    return Gait((Phase(math.inf),))


SWIMMERS = Model(
    name="swimmers",
    description="Straight swimming; any tumbles would lower this speed.",
    parameters=(
        swimming.SPEED,
        swimming.SPEED_SD,
        swimming.DIFFUSIVITY,
        swimming.MOTILE_FRACTION,
        *traits.SHAPE_AND_PATH,
        *traits.STROKES,
    ),
    isf=swimming.swimming_isf(_gait),
    starts=lambda guess: [
        swimming.swimming_start(guess),
        swimming.swimming_start(guess, 3) | {"motile_fraction": 0.4},
        swimming.swimming_start(guess, 12) | {"motile_fraction": 0.2},
    ],
    derived=(swimming.mean_speed(_gait),),
    gait=_gait,
)
