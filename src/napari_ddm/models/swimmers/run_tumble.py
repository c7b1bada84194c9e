"""The run-and-tumble models of Zhao, Kurzthaler et al., Phys. Rev. E 109, 014612 (2024).

Their ISF is that of the renewal equations, Eqs. (6)–(9), which `solvers/renewal.py` solves:
`intrinsic_isf` where each run draws its own speed, and `population_isf` where each cell keeps one.
Traits that the paper lacks, such as partial turns or rods, take `solvers/harmonics.py` instead.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from napari_ddm.errors import DDMError, check_choice
from napari_ddm.models.model import Derived, Gait, Model, Parameter, Phase, Values
from napari_ddm.models.solvers.durations import Duration, Gamma, LogNormal
from napari_ddm.models.solvers.motion import Motion
from napari_ddm.models.solvers.renewal import ExponentialRunTumble, intrinsic_isf, population_isf
from napari_ddm.models.solvers.speeds import schulz_order
from napari_ddm.models.swimmers import swimming, traits

Family = Callable[[float, float], Duration]
"""Returns the distribution of a duration, given its mean in s and its shape parameter."""

# From this Schulz order on, a spread of 8%, Weeks' method is quicker than the general solver.
_NARROW = 150

TAU_RUN = Parameter(
    "tau_run",
    "Run time",
    "s",
    "Mean duration of a run, over all runs. It depends on what the turns are taken to be like: "
    "without a preset, real E. coli give about twice the true duration.",
    default=1.25,
    bounds=(0.01, 100.0),
    positive=True,
    remedy=swimming.RUN_TIME_REMEDY,
)
TAU_TUMBLE = Parameter(
    "tau_tumble",
    "Tumble time",
    "s",
    "Mean duration of a tumble, during which the cell only diffuses.",
    default=0.2,
    bounds=(0.001, 20.0),
    remedy="Fit a low- and a high-magnification movie together; if turns are instant, fix it at 0.",
)
RUN_SHAPE = Parameter(
    "run_shape",
    "Run shape",
    "",
    "(Mean / standard deviation)² of the run durations; 1 for exponential runs.",
    default=1.0,
    bounds=(0.2, 30.0),
    allowed=(0.1, 100.0),
    optional=True,
    ideal_only=True,
)
TUMBLE_SHAPE = replace(
    RUN_SHAPE,
    name="tumble_shape",
    label="Tumble shape",
    description="(Mean / standard deviation)² of the tumble durations; 1 for exponential tumbles.",
)
TURN_COSINE = Parameter(
    "turn_cosine",
    "Turn cosine",
    "",
    "Mean cosine of the angle between two runs: 0 for a random turn, about 0.33 for E. coli.",
    default=0.0,
    bounds=(-0.8, 0.8),
    allowed=(-0.9, 0.9),
    log=False,
    optional=True,
    span=(0.0, 0.4),
)
PERSISTENCE_LENGTH = Derived(
    "persistence_length",
    "Persistence length",
    "µm",
    "Mean length of a run: speed × run time.",
    lambda values: values["speed"] * values["tau_run"],
    needs=("speed", "tau_run"),
)
RUN_FRACTION = Derived(
    "run_fraction",
    "Run fraction",
    "",
    "Share of its time that a motile cell spends running.",
    lambda values: values["tau_run"] / (values["tau_run"] + values["tau_tumble"]),
    needs=("tau_run", "tau_tumble"),
)


def run_tumble_model(
    name: str, speeds: str = "intrinsic", run: Family = Gamma, tumble: Family = Gamma
) -> Model:
    """Declare a run-and-tumble model, to pass to `isf` or `fit` in place of a name.

    `speeds` is "intrinsic" (drawn for each run) or "population" (each cell keeps its own). `run`
    and `tumble` map (mean, shape) to anything with `sf(t)` and `mean()`, such as a frozen
    `scipy.stats` distribution.

    Examples:
        >>> import napari_ddm as ddm
        >>> from scipy import stats
        >>> def gamma(mean, shape):
        ...     return stats.gamma(shape, scale=mean / shape)
        >>> model = ddm.run_tumble_model("my-runs", run=gamma)
        >>> cells = {"speed": 17, "speed_sd": 4, "tau_run": 1, "tau_tumble": 0.2, "run_shape": 3}
        >>> cells |= {"diffusivity": 0.3, "motile_fraction": 0.9}
        >>> own, usual = (ddm.isf(m, 0.5, 0.2, **cells) for m in (model, "run-tumble-intrinsic"))
        >>> bool(np.allclose(own, usual, atol=1e-4))
        True
    """
    per_run = check_choice("kind of speeds", speeds, ("intrinsic", "population")) == "intrinsic"
    memoryless = run is Gamma and tumble is Gamma

    def durations(values: Values) -> tuple[Duration, Duration]:
        return (
            _duration(run, values["tau_run"], values["run_shape"]),
            _duration(tumble, values["tau_tumble"], values["tumble_shape"]),
        )

    def is_exponential(values: Values) -> bool:
        return memoryless and values["run_shape"] == values["tumble_shape"] == 1

    def as_in_the_paper(
        motion: Motion, k: np.ndarray, tau: np.ndarray, values: Values
    ) -> np.ndarray | None:
        u, order = k * values["speed"], schulz_order(values["speed"], values["speed_sd"])
        quicker = motion.is_plain and motion.dimensions == 3 and (per_run or order > _NARROW)
        if is_exponential(values) and not quicker:
            return None
        if not motion.is_plain:
            raise DDMError(
                "turn_cosine, rotational_diffusivity, cell_length, circling_radius and run_time_cv "
                "need exponential durations. Leave either them at 0, or run_shape and "
                "tumble_shape at 1."
            )
        if is_exponential(values) and not per_run:
            return ExponentialRunTumble(values["tau_run"], values["tau_tumble"]).population(
                u, tau, order
            )
        route = intrinsic_isf if per_run else population_isf
        return route(u, tau, order, *durations(values), motion.dimensions)

    def moments(values: Values) -> tuple[float, float]:
        if is_exponential(values):
            return swimming.moments_of(gait)(values)
        tau_run = values["tau_run"]
        if run in (Gamma, LogNormal):
            half_second_moment = tau_run**2 * (1 + 1 / values["run_shape"]) / 2
        else:
            t = np.geomspace(1e-4, 1e3, 2000) * tau_run
            half_second_moment = float(np.trapezoid(t * durations(values)[0].sf(t), t))
        per_cycle = swimming.mean_squared_speed(values) / (tau_run + values["tau_tumble"])
        return per_cycle * tau_run, per_cycle * half_second_moment

    def gait(values: Values) -> Gait:
        cosine = values.get("turn_cosine", 0.0)
        phases = (
            Phase(values["tau_run"], values["run_shape"], run is LogNormal, cosine=cosine),
            Phase(values["tau_tumble"], values["tumble_shape"], tumble is LogNormal, moving=False),
        )
        return Gait(phases, speed_per_run=per_run)

    return Model(
        name=name,
        description="Runs and tumbles; "
        + ("each run has its own speed" if per_run else "each cell keeps its own speed")
        + (", and durations are log-normal." if run is LogNormal else "."),
        parameters=(
            swimming.SPEED,
            swimming.SPEED_SD,
            TAU_RUN,
            TAU_TUMBLE,
            swimming.DIFFUSIVITY,
            swimming.MOTILE_FRACTION,
            RUN_SHAPE,
            TUMBLE_SHAPE,
            *((TURN_COSINE, *traits.SHAPE_AND_PATH, traits.RUN_TIME_CV) if memoryless else ()),
            *traits.STROKES,
        ),
        isf=swimming.swimming_isf(gait, as_in_the_paper),
        starts=swimming.starts_over_run_times(lambda t: {"tau_run": t, "tau_tumble": t / 8}),
        derived=(
            swimming.mean_speed(gait),
            RUN_FRACTION,
            PERSISTENCE_LENGTH,
            *swimming.spreading(moments, "tau_run"),
        ),
        gait=gait if {run, tumble} <= {Gamma, LogNormal} else None,
        run_times=("tau_run",),
        turn_times=(
            "tau_tumble",
            "run_shape",
            "tumble_shape",
            "turn_cosine",
            "rotational_diffusivity",
            "run_time_cv",
        ),
    )


def _duration(family: Family, mean: float, shape: float) -> Duration:
    if mean == 0:
        return Gamma(0.0)
    duration = family(mean, shape)
    if not isinstance(duration, Gamma) and not (
        abs(duration.mean() / mean - 1) < 1e-6 and duration.sf(np.zeros(1))[0] > 1 - 1e-9
    ):
        raise DDMError(
            f"The distribution made for a mean of {mean:g} s has a mean of {duration.mean():g} s, "
            "or allows negative durations. Return one of positive durations with the mean given."
        )
    return duration


def _both_speeds(ending: str, family: Family) -> tuple[Model, Model]:
    """Return the intrinsic and the population model, each naming the other."""
    names = {speeds: f"run-tumble-{speeds}{ending}" for speeds in ("intrinsic", "population")}
    first, second = (
        run_tumble_model(name, speeds, family, family) for speeds, name in names.items()
    )
    return replace(first, other_speeds=second.name), replace(second, other_speeds=first.name)


INTRINSIC, POPULATION = _both_speeds("", Gamma)
INTRINSIC_LOGNORMAL, POPULATION_LOGNORMAL = _both_speeds("-lognormal", LogNormal)
