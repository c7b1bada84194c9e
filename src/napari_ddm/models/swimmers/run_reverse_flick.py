"""A forward run, a reversal, a backward run and a 90° flick, as in Vibrio."""

from dataclasses import replace

from napari_ddm.models.model import Gait, Model, Phase, Values
from napari_ddm.models.swimmers import swimming, traits
from napari_ddm.models.swimmers.run_tumble import TAU_RUN


def _gait(values: Values) -> Gait:
    forward = Phase(values["tau_forward"], cosine=0.0, exact_turn=True)
    return Gait((forward, Phase(values["tau_backward"], cosine=-1.0, exact_turn=True)))


RUN_REVERSE_FLICK = Model(
    name="run-reverse-flick",
    description="Forward run, reversal, backward run, 90° flick; each cell keeps its own speed.",
    parameters=(
        swimming.SPEED,
        swimming.SPEED_SD,
        replace(
            TAU_RUN,
            name="tau_forward",
            label="Forward time",
            description="Mean duration of the run between a flick and a reversal.",
            default=0.4,
        ),
        replace(
            TAU_RUN,
            name="tau_backward",
            label="Backward time",
            description="Mean duration of the run between a reversal and a flick.",
            default=1.0,
        ),
        swimming.DIFFUSIVITY,
        swimming.MOTILE_FRACTION,
        *traits.SHAPE_AND_PATH,
        traits.RUN_TIME_CV,
        *traits.STROKES,
    ),
    isf=swimming.swimming_isf(_gait),
    starts=swimming.starts_over_run_times(lambda t: {"tau_forward": t / 2, "tau_backward": t}),
    derived=(
        swimming.mean_speed(_gait),
        *swimming.spreading(swimming.moments_of(_gait), "tau_forward", "tau_backward"),
    ),
    gait=_gait,
    run_times=("tau_forward", "tau_backward"),
    interchangeable=("tau_forward", "tau_backward"),
)
