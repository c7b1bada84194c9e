"""Reversals between a fast run and a slow one with the flagella wrapped, as in P. putida."""

from dataclasses import replace

from napari_ddm.models.model import Gait, Guess, Model, Phase, Values
from napari_ddm.models.swimmers import swimming, traits
from napari_ddm.models.swimmers.run_tumble import TAU_RUN


def _gait(values: Values) -> Gait:
    fast = Phase(values["tau_run"], cosine=-1.0, exact_turn=True)
    ratio = values["speed_wrapped"] / values["speed"] if values["speed"] else 1.0
    return Gait((fast, replace(fast, mean=values["tau_wrapped"], speed=ratio)))


def _starts(guess: Guess) -> list[dict[str, float]]:
    starts = swimming.starts_over_run_times(lambda t: {"tau_run": t, "tau_wrapped": t})(guess)
    speeds = {"speed": 1.4, "speed_wrapped": 0.8, "speed_sd": 0.35}
    return [start | {name: guess.speed * x for name, x in speeds.items()} for start in starts]


def _faster_first(values: Values) -> Values:
    ratio = values["speed_wrapped"] / values["speed"]
    if ratio <= 1:
        return values
    return {
        **values,
        "speed": values["speed_wrapped"],
        "speed_wrapped": values["speed"],
        "speed_sd": values["speed_sd"] * ratio,
        "tau_run": values["tau_wrapped"],
        "tau_wrapped": values["tau_run"],
    }


RUN_REVERSE_WRAP = Model(
    name="run-reverse-wrap",
    description="Reversals between a fast and a slow, wrapped run; each cell keeps its own speeds.",
    parameters=(
        replace(swimming.SPEED, description="Mean speed during a fast run.", default=30.0),
        replace(
            swimming.SPEED,
            name="speed_wrapped",
            label="Wrapped speed",
            description="Mean speed during a slow run. Its spread is in the same proportion.",
            default=15.0,
            positive=True,
        ),
        replace(swimming.SPEED_SD, default=6.0),
        replace(TAU_RUN, description="Mean duration of a fast run."),
        replace(
            TAU_RUN,
            name="tau_wrapped",
            label="Wrapped time",
            description="Mean duration of a slow run.",
        ),
        swimming.DIFFUSIVITY,
        swimming.MOTILE_FRACTION,
        *traits.SHAPE_AND_PATH,
        traits.RUN_TIME_CV,
        *traits.STROKES,
    ),
    isf=swimming.swimming_isf(_gait),
    starts=_starts,
    derived=(
        swimming.mean_speed(_gait),
        *swimming.spreading(swimming.moments_of(_gait), "tau_run", "tau_wrapped"),
    ),
    gait=_gait,
    run_times=("tau_run", "tau_wrapped"),
    relabel=_faster_first,
)
