"""What a model declares. Forms, flags, tables, the fitter and the simulator are built from it."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from napari_ddm.errors import DDMError, check_choice, check_number

Values = Mapping[str, float]
ISF = Callable[[np.ndarray, np.ndarray, Values], np.ndarray]
GEOMETRY_LABELS = {"3d": "in 3D", "2d": "in a plane"}
GEOMETRIES = tuple(GEOMETRY_LABELS)
DIMENSIONS = "dimensions"
"""Is 2 among the values that a model in a plane gives its functions, and absent otherwise."""


@dataclass(frozen=True)
class Parameter:
    """One number of a model.

    Attributes:
        name: As in Python, flags and files.
        label: As shown to people.
        unit: Empty for a pure number.
        description: One sentence, for tooltips and help.
        default: The simulator's default, and the value of an optional parameter left out.
        bounds: The range that a fit searches.
        allowed: The range in which the ISF is defined.
        positive: Whether the low end of `allowed` is itself excluded.
        log: Whether a fit steps in the logarithm.
        optional: Whether it is held at `default` unless the user frees it.
        swimming: Whether it means nothing when no cell swims.
        remedy: What to do when the data do not determine it.
        trials: Where a fit starts it when it is freed, and other values to try from there.
        span: What is reasonable for it where it is held and nothing is known of the organism. The
            model ranges cover that; docs/presets.md gives the sources.
        refits: At how many values within a span the model ranges refit.
        acts_squared: Whether its effect on the ISF grows as its square, apart from the others'.
        ideal_only: Whether any value but its default rules out the parameters with a `span`.
        diameter: For the diffusivity of particles, the name and label of their diameter.
    """

    name: str
    label: str
    unit: str
    description: str
    default: float
    bounds: tuple[float, float]
    allowed: tuple[float, float] = (0.0, math.inf)
    positive: bool = False
    log: bool = True
    optional: bool = False
    swimming: bool = True
    remedy: str = "Record a longer movie, or fix it at a known value."
    trials: tuple[float, ...] = ()
    span: tuple[float, float] | None = None
    refits: int = 2
    acts_squared: bool = False
    ideal_only: bool = False
    diameter: tuple[str, str] | None = None

    def check(self, value: object) -> float:
        """Return `value` as a float, if it is allowed."""
        return check_number(self.name, value, *self.allowed, above=self.positive)


@dataclass(frozen=True)
class Derived:
    """A quantity that follows from the parameters, and is determined when those it `needs` are.

    One that is a `run_time` must also pass the tests of a fitted run time itself.
    """

    name: str
    label: str
    unit: str
    description: str
    formula: Callable[[Values], float]
    needs: tuple[str, ...]
    run_time: bool = False


@dataclass(frozen=True)
class Guess:
    """Scales read off the data: the speed (µm/s) or diffusivity (µm²/s) that would explain the
    decay on its own, a typical decay time (s), and the range of k (rad/µm)."""

    speed: float
    diffusivity: float
    decay_time: float
    k_min: float
    k_max: float


@dataclass(frozen=True)
class Phase:
    """One stage of a gait.

    Attributes:
        mean: Mean duration in s.
        shape: (mean / standard deviation)² of the duration.
        lognormal: Whether durations are log-normal rather than gamma.
        moving: Whether the cell swims.
        cosine: Mean cosine of the turn with which the phase begins.
        exact_turn: Whether every turn has that very cosine.
        speed: As a multiple of the cell's own.
    """

    mean: float
    shape: float = 1.0
    lognormal: bool = False
    moving: bool = True
    cosine: float = 0.0
    exact_turn: bool = False
    speed: float = 1.0

    @property
    def reverses(self) -> bool:
        """Whether it begins with an exact reversal."""
        return self.exact_turn and self.cosine == -1


@dataclass(frozen=True)
class Gait:
    """The phases that a motile cell cycles through, and whether each run has its own speed."""

    phases: tuple[Phase, ...]
    speed_per_run: bool = False


@dataclass(frozen=True)
class TwoSizes:
    """What the fitter must know of a mixture of two sizes.

    Attributes:
        slow, fast: The names of their diffusivities.
        fast_share: Returns the small particles' share of the signal at each k.
        fading: The parameter that is above 0 where the large ones fade with k.
    """

    slow: str
    fast: str
    fast_share: Callable[[np.ndarray, Values], np.ndarray]
    fading: str


@dataclass(frozen=True, eq=False)
class Model:
    """A kind of motion.

    Attributes:
        name: As in Python, flags and files.
        description: One sentence, for tooltips and help.
        parameters: In the order shown.
        isf: Returns f of shape (k, tau) for positive k and lags, given all parameters.
        starts: Returns the starting points of a fit, best first.
        derived: Reported beside the parameters.
        gait: Tells the simulator how the cells move; None if it can't.
        run_times: The parameters that only lengths beyond a run can determine.
        turn_times: Those that can't be determined unless the `run_times` are.
        interchangeable: Two parameters that leave the ISF unchanged when swapped.
        relabel: Where several sets of values give one ISF, returns the one to report.
        geometry: "3d", or "2d" for motion in the focal plane.
        particles: Whether it is of passive particles, and is fitted where D(k) is flat.
        brownian: Whether it is diffusion alone, so that any directed motion voids it.
        arrests: Whether its ISF levels off at a plateau, which the images' own power gives.
        spread: The mean and the standard deviation of a diffusivity that differs between particles.
        two_sizes: For a mixture of two, what tells them apart.
        simpler: The model that the data must rule out before a `spread` or `two_sizes` counts.
        broader: The model with a `spread`, tried for the model ranges.
        other_speeds: The same gait with speeds per run for speeds per cell, or the reverse.
    """

    name: str
    description: str
    parameters: tuple[Parameter, ...]
    isf: ISF = field(repr=False)
    starts: Callable[[Guess], list[dict[str, float]]] = field(repr=False)
    derived: tuple[Derived, ...] = ()
    gait: Callable[[Values], Gait] | None = field(default=None, repr=False)
    run_times: tuple[str, ...] = ()
    turn_times: tuple[str, ...] = ()
    interchangeable: tuple[str, str] | None = None
    relabel: Callable[[Values], Values] | None = field(default=None, repr=False)
    geometry: str = GEOMETRIES[0]
    particles: bool = False
    brownian: bool = False
    arrests: bool = False
    spread: tuple[str, str] | None = None
    two_sizes: TwoSizes | None = None
    simpler: str | None = None
    broader: str | None = None
    other_speeds: str | None = None

    def in_geometry(self, geometry: str | None) -> "Model":
        """Return this model in space ("3d") or in a plane ("2d"); None leaves it as it is."""
        if geometry is None or check_choice("geometry", geometry, GEOMETRIES) == self.geometry:
            return self
        where = {DIMENSIONS: float(geometry[0])}

        def placed(derived: Derived) -> Derived:
            return replace(derived, formula=lambda values: derived.formula(where | dict(values)))

        return replace(
            self,
            isf=lambda k, tau, values: self.isf(k, tau, where | dict(values)),
            derived=tuple(map(placed, self.derived)),
            geometry=geometry,
        )

    def with_derived(self, values: Values) -> dict[str, float]:
        """Return `values` and the derived quantities that follow from them."""
        return {**values, **{d.name: d.formula(values) for d in self.derived}}

    @property
    def swims(self) -> bool:
        """Whether it is of cells with a speed and a motile fraction."""
        return any(p.swimming for p in self.parameters)

    @property
    def speed_elsewhere(self) -> float:
        """The factor on a speed if the cells swim in the other geometry.

        The camera sees the shadow of a path in space, which on average is π/4 of its length.
        """
        return math.pi / 4 if self.geometry == "3d" else 4 / math.pi

    def allows_traits(self, values: Values, free: Collection[str]) -> bool:
        """Return whether the parameters that are `ideal_only` are all held at their defaults."""
        shapes = (p for p in self.parameters if p.ideal_only)
        return all(
            p.name not in free and values.get(p.name, p.default) == p.default for p in shapes
        )

    def parameter(self, name: str) -> Parameter:
        """Return the parameter called `name`."""
        by_name = {parameter.name: parameter for parameter in self.parameters}
        return by_name[check_choice(f"{self.name} parameter", name, by_name)]

    def complete(self, values: Mapping[str, object]) -> dict[str, float]:
        """Check `values`, and add the optional parameters that they leave out."""
        given = {name: self.parameter(name).check(value) for name, value in values.items()}
        missing = [p.name for p in self.parameters if not p.optional and p.name not in given]
        if missing:
            raise DDMError(f"{self.name} needs more parameters. Give {', '.join(missing)}.")
        return {p.name: given.get(p.name, p.default) for p in self.parameters}
