"""Runs that end in instant reversals, as in many marine bacteria."""

from dataclasses import replace

from napari_ddm.models.model import Gait, Model, Phase, Values
from napari_ddm.models.swimmers import swimming, traits
from napari_ddm.models.swimmers.run_tumble import PERSISTENCE_LENGTH, TAU_RUN


def _gait(values: Values) -> Gait:
    return Gait((Phase(values["tau_run"], cosine=-1.0, exact_turn=True),))


RUN_REVERSE = Model(
    name="run-reverse",
    description="Runs that end in instant reversals; each cell keeps its own speed.",
    parameters=(
        swimming.SPEED,
        swimming.SPEED_SD,
        replace(TAU_RUN, description="Mean time between two reversals."),
        swimming.DIFFUSIVITY,
        swimming.MOTILE_FRACTION,
        *traits.SHAPE_AND_PATH,
        traits.RUN_TIME_CV,
        *traits.STROKES,
    ),
    isf=swimming.swimming_isf(_gait),
    starts=swimming.starts_over_run_times(lambda t: {"tau_run": t}),
    derived=(
        swimming.mean_speed(_gait),
        PERSISTENCE_LENGTH,
        *swimming.spreading(swimming.moments_of(_gait), "tau_run"),
    ),
    gait=_gait,
    run_times=("tau_run",),
)
