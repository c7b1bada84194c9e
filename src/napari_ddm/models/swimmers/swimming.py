"""What all models of swimming cells share: speeds, Brownian motion and non-motile cells."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from napari_ddm.models.model import DIMENSIONS, ISF, Derived, Gait, Guess, Parameter, Values
from napari_ddm.models.solvers.directions import Directions, rod_power
from napari_ddm.models.solvers.harmonics import turning_isf, turning_isfs
from napari_ddm.models.solvers.motion import Motion
from napari_ddm.models.solvers.speed_classes import EACH_CLASS, ORDER, Speeds, is_share
from napari_ddm.models.solvers.speeds import schulz_order
from napari_ddm.models.solvers.straight_runs import direction_weights, plain_run
from napari_ddm.models.swimmers.strokes import has_strokes, with_strokes

OwnRoute = Callable[[Motion, np.ndarray, np.ndarray, Values], np.ndarray | None]
"""Returns the ISF (k, tau) of swimming alone, or None for a motion that it does not cover."""
Moments = Callable[[Values], tuple[float, float]]
"""Returns ⟨v²⟩ and ∫⟨v(t)·v(0)⟩dt of a motile cell, pauses included."""

SPEED = Parameter(
    "speed",
    "Speed",
    "µm/s",
    "Mean swimming speed during a run.",
    default=17.0,
    bounds=(0.01, 5000.0),
    remedy="Record faster, or fit coarser detail, where swimming outruns diffusion.",
)
SPEED_SD = Parameter(
    "speed_sd",
    "Speed spread",
    "µm/s",
    "Standard deviation of the swimming speed (Schulz distribution).",
    default=4.3,
    bounds=(0.005, 2500.0),
    remedy="Record a longer movie at a higher magnification and frame rate.",
)
DIFFUSIVITY = Parameter(
    "diffusivity",
    "Diffusivity",
    "µm²/s",
    "Brownian diffusion coefficient, the same for motile and non-motile cells.",
    default=0.3,
    bounds=(1e-6, 1e4),
    swimming=False,
    remedy="Add a movie at a higher magnification, or record for longer.",
)
MOTILE_FRACTION = Parameter(
    "motile_fraction",
    "Motile fraction",
    "",
    "Share of the cells that swim, weighted by their contrast; the rest only diffuse.",
    default=0.9,
    bounds=(0.0, 1.0),
    allowed=(0.0, 1.0),
    log=False,
    remedy="Add a longer movie at a higher magnification; if all cells swim, fix it at 1.",
)
PERSISTENCE_TIME = Derived(
    "persistence_time",
    "Persistence time",
    "s",
    "How long a cell keeps its velocity, ∫⟨v(t)·v(0)⟩dt / ⟨v²⟩.",
    lambda values: 1 / (values["rotational_diffusivity"] * (values.get(DIMENSIONS, 3) - 1)),
    needs=("speed",),
    run_time=True,
)
"""Its formula is that of cells which only wander; `spreading` gives it a gait's."""
FREE_TO_MOVE, OF_ALL_CELLS = "of the cells that are free to move", "of all cells in view"
"""What never moves cancels in g, so stuck cells count only where they are seen as such."""
RUN_TIME_REMEDY = "Record for longer, or more cells at a lower magnification."


def counted_cells(motile_speed: float, which: str = FREE_TO_MOVE) -> str:
    """Return a few words on which cells a motile fraction counts."""
    above = f" Motile cells swim above {motile_speed:g} µm/s." if motile_speed else ""
    return f"{which}; stuck ones are {'left out' if which == FREE_TO_MOVE else 'counted'}.{above}"


def mean_squared_speed(values: Values) -> float:
    """Return ⟨v²⟩ = v̄² + σ² in µm²/s², for any speed distribution."""
    return values["speed"] ** 2 + values["speed_sd"] ** 2


def swimming_isf(gait: Callable[[Values], Gait], own: OwnRoute | None = None) -> ISF:
    """Return f = exp(−Dk²τ) [α F + (1 − α) F₀] for cells with this gait and any traits.

    F is the ISF of swimming alone, and F₀ that of a rod turning on the spot. F is the costly part
    and depends on neither D nor α, so it is kept while a fit varies those. A gait's `own` route to
    F is asked first. Where the values hold shares of speed classes, they replace the Schulz speeds.
    """

    @lru_cache(maxsize=32)
    def remembered(k: bytes, tau: bytes, items: tuple[tuple[str, float], ...]) -> np.ndarray:
        values = dict(items)
        given = Motion.of(gait(values), values), np.frombuffer(k).copy(), np.frombuffer(tau).copy()
        speeds = Speeds.of(values)
        f: np.ndarray | None
        if any(map(is_share, values)):
            f = _class_isfs(replace(given[0], radius=0.0), k, tau, tuple(speeds.means))
        elif own is None or (f := own(*given, values)) is None:
            f = (_straight_isf if given[0].is_straight else turning_isf)(*given, values)
        f = f.reshape(-1, *f.shape[-2:])
        return with_strokes(f, *given, speeds, values) if has_strokes(values) else f

    def isf(k: np.ndarray, tau: np.ndarray, values: Values) -> np.ndarray:
        rest = {name: 1.0 if is_share(name) else value for name, value in values.items()}
        added = rest.pop(EACH_CLASS, None)
        brownian = np.exp(-rest.pop("diffusivity") * np.outer(k**2, tau))
        motile, grid = rest.pop("motile_fraction"), (k.tobytes(), tau.tobytes())
        turning = (values.get(name, 0.0) for name in ("cell_length", "rotational_diffusivity"))
        resting = _resting_isf(*grid, int(values.get(DIMENSIONS, 3)), *turning)
        if added is None and (motile == 0 or rest["speed"] == 0):
            return brownian * resting
        speeds, each = Speeds.of(values), remembered(*grid, tuple(rest.items()))
        active = np.tensordot(speeds.shares, each, 1)
        if added is not None:
            active = active + (each - active) * (added / (added + speeds.weights.sum()))
        return brownian * (motile * active + (1 - motile) * resting)

    return isf


@lru_cache(maxsize=4)
def _class_isfs(motion: Motion, k: bytes, tau: bytes, speeds: tuple[float, ...]) -> np.ndarray:
    """Kept while a fit varies the strokes."""
    return turning_isfs(motion, np.frombuffer(k), np.frombuffer(tau), np.array(speeds), ORDER)


def _straight_isf(motion: Motion, k: np.ndarray, tau: np.ndarray, values: Values) -> np.ndarray:
    u, order = k * values["speed"], schulz_order(values["speed"], values["speed_sd"])
    points = plain_run(motion.dimensions, u, tau, order)
    if not motion.length:
        return points
    count = 3 + math.ceil(k.max() * motion.length / 2)
    cosines, mean, weights = direction_weights(motion.dimensions, np.outer(u, tau), order, count)
    rod = rod_power(np.outer(k, np.r_[cosines, 1]), motion.length)
    rod /= (rod[:, :-1] @ mean)[:, None]
    # Cells that swim along k make the lasting ringing, which is known exactly for points.
    return rod[:, -1:] * points + np.einsum("ktm,km->kt", weights, rod[:, :-1] - rod[:, -1:])


@lru_cache(maxsize=4)
def _resting_isf(
    k: bytes, tau: bytes, dimensions: int, length: float, rotation: float
) -> np.ndarray | float:
    if not (length and rotation):
        return 1.0
    directions = Directions(dimensions)
    shares = directions.rod(np.frombuffer(k), length) ** 2
    rates = rotation * directions.damping(2 * np.arange(shares.shape[1]))
    return shares @ np.exp(-np.outer(rates, np.frombuffer(tau)))


def mean_speed(gait: Callable[[Values], Gait]) -> Derived:
    """Declare the speed of a motile cell with this gait, averaged over time."""

    def formula(values: Values) -> float:
        if len(gait(values).phases) == 1:
            return values["speed"]
        return values["speed"] * sum(
            share
            * sum(phase.mean * phase.speed * phase.moving for phase in cells.phases)
            / sum(phase.mean for phase in cells.phases)
            for share, cells in Motion.of(gait(values), values).by_run_time(fine=True)
        )

    return Derived(
        "mean_speed",
        "Mean speed",
        "µm/s",
        "Speed of the motile cells along their paths, averaged over time, as a tracker gives it. "
        "Tumbles count; the back-and-forth or sideways motion of a stroke does not.",
        formula,
        needs=("speed",),
    )


def spreading(moments: Moments, *run_times: str) -> tuple[Derived, Derived]:
    """Declare the persistence time and the effective diffusivity of a gait with these `moments`."""

    def persistence(values: Values) -> float:
        square, integral = moments(values if values["speed"] else {**values, "speed": 1.0})
        return integral / square

    return (
        replace(PERSISTENCE_TIME, formula=persistence),
        Derived(
            "effective_diffusivity",
            "Effective diffusivity",
            "µm²/s",
            "Diffusion coefficient of a motile cell over many runs.",
            lambda values: values["diffusivity"] + moments(values)[1] / values.get(DIMENSIONS, 3),
            needs=("speed", "persistence_time", *run_times),
        ),
    )


def moments_of(gait: Callable[[Values], Gait]) -> Moments:
    """Return the `Moments` of a gait with exponential durations."""
    return lambda values: _moments(
        Motion.of(gait(values), values), values["speed"], values["speed_sd"]
    )


_moments = lru_cache(maxsize=128)(Motion.velocity_moments)


def swimming_start(guess: Guess, boost: float = 1.0) -> dict[str, float]:
    """Return starting values for cells that swim `boost` times faster than they seem to."""
    return {
        "speed": boost * guess.speed,
        "speed_sd": 0.35 * boost * guess.speed,
        "diffusivity": min(0.5, guess.diffusivity / 5),
        "motile_fraction": 0.75,
    }


def starts_over_run_times(
    times: Callable[[float], dict[str, float]],
) -> Callable[[Guess], list[dict[str, float]]]:
    """Start from run lengths all over the range that k resolves; `times` names a run's duration."""

    def starts(guess: Guess) -> list[dict[str, float]]:
        lengths = np.geomspace(3 / guess.k_max, 6 / guess.k_min, 4)[[1, 2, 0, 3]]
        return [swimming_start(guess, 1.1) | times(length / guess.speed) for length in lengths]

    return starts
