"""A gait together with the traits that any gait can have, and what follows in closed form."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from napari_ddm.errors import DDMError
from napari_ddm.messages.message import Mention, Message
from napari_ddm.models.model import DIMENSIONS, Gait, Phase, Values
from napari_ddm.models.solvers.directions import Directions
from napari_ddm.models.solvers.speeds import schulz_order

# Stands for a pause of no length, in s: far below any lag, yet harmless to the continued fractions.
_INSTANT = 1e-8
# Exact reversals never forget their axis. This share of lost memory keeps the sums finite.
_LEAK = 1e-8
_CELL_NODES = np.polynomial.hermite_e.hermegauss(4)
_FINE_NODES = np.polynomial.hermite_e.hermegauss(10)


@dataclass(frozen=True)
class Motion:
    """How a motile cell moves.

    Attributes:
        phases, speed_per_run: As in `Gait`.
        dimensions: 3, or 2 in a plane.
        rotation: Rotational diffusivity during runs, in rad²/s.
        radius: Of the circles in µm; 0 for none.
        length: Of the rod in µm.
        run_time_cv: Coefficient of variation of the cells' own mean run times.
    """

    phases: tuple[Phase, ...]
    speed_per_run: bool
    dimensions: int
    rotation: float
    radius: float
    length: float
    run_time_cv: float

    @classmethod
    def of(cls, gait: Gait, values: Values) -> "Motion":
        """Return `gait` with the traits among `values`."""
        dimensions = int(values.get(DIMENSIONS, 3))
        names = ("rotational_diffusivity", "circling_radius", "cell_length", "run_time_cv")
        motion = cls(
            gait.phases, gait.speed_per_run, dimensions, *(values.get(n, 0.0) for n in names)
        )
        if motion.radius and dimensions == 3:
            plane = Mention('geometry="2d"', "geometry", "2d")
            remedy = Message("Give ", plane, ", or leave circling_radius out.")
            raise DDMError(Message("Cells circle only in a plane. ", remedy))
        return motion

    @property
    def directions(self) -> Directions:
        """The harmonics that this motion needs."""
        return Directions(self.dimensions, signed=self.radius > 0)

    @property
    def is_straight(self) -> bool:
        """Whether a cell never changes its direction."""
        return math.isinf(self.phases[0].mean) and self.rotation == self.radius == 0

    @property
    def is_plain(self) -> bool:
        """Whether cells are alike points on straight runs, and forget their direction in a turn."""
        turns = any(phase.cosine or phase.exact_turn for phase in self.phases)
        return not (turns or self.rotation or self.radius or self.length or self.run_time_cv)

    @property
    def two_phases(self) -> tuple[Phase, Phase]:
        """The gait as a cycle of exactly two phases."""
        first, second = self.phases[0], self.phases[-1]
        if math.isinf(first.mean):
            return first, Phase(1.0, moving=False)
        return first, replace(second, mean=max(second.mean, _INSTANT))

    def run_time_factor(self, deviate: np.ndarray) -> np.ndarray:
        """Return what multiplies the run times of cells at these standard normal deviates.

        The factors are log-normal. Cells with short runs make more of them, so the typical factor
        is set to leave the mean over all runs, not over cells, as it is.
        """
        width = math.sqrt(math.log1p(self.run_time_cv**2))
        running = sum(phase.mean for phase in self.phases if phase.moving)
        resting = sum(phase.mean for phase in self.phases if not phase.moving)
        if width == 0 or not 0 < running < math.inf:
            return np.ones_like(deviate)
        nodes, weights = _FINE_NODES

        def excess(centre: float) -> float:
            factor = np.exp(centre + width * nodes)
            return float(weights @ ((factor - 1) / (factor * running + resting)))

        return np.exp(brentq(excess, -(width**2), width**2, xtol=1e-13) + width * deviate)

    def by_run_time(self, fine: bool = False) -> list[tuple[float, "Motion"]]:
        """Return shares and motions of classes of cells that each have one run time."""
        if not self.run_time_cv:
            return [(1.0, self)]
        nodes, weights = _FINE_NODES if fine else _CELL_NODES

        def scaled(factor: float) -> "Motion":
            phases = tuple(replace(p, mean=p.mean * factor) if p.moving else p for p in self.phases)
            return replace(self, phases=phases, run_time_cv=0.0)

        factors = self.run_time_factor(nodes).tolist()
        return list(zip(weights / weights.sum(), map(scaled, factors), strict=True))

    def velocity_moments(self, speed: float, speed_sd: float) -> tuple[float, float]:
        """Return ⟨v²⟩ in µm²/s² and ∫⟨v(t)·v(0)⟩dt in µm²/s, for exponential durations."""
        v, weights = _speed_nodes(speed, speed_sd)
        turning = 1j * v / self.radius if self.radius else np.zeros_like(v)
        square = integral = 0.0
        for share, cells in self.by_run_time(fine=True):
            phases = cells.two_phases
            speeds = np.array([phase.speed * phase.moving for phase in phases])
            times = np.array([phase.mean for phase in phases])
            occupied = speeds * times / times.sum()
            kept = [phase.cosine if phase.moving else 1.0 for phase in phases]
            loss = (1 + _LEAK) / times + (self.dimensions - 1) * self.rotation * (speeds > 0)
            lasting = 1 / (loss + np.outer(turning, speeds))
            # The velocity within the phase that a cell is in, and within each that follows.
            within = (weights * v**2) @ lasting @ (speeds * occupied)
            if self.speed_per_run:
                each, passed = (weights * v) @ lasting, weights @ lasting / times
                cosine = kept[0] / times[0]
                across = occupied[0] * each[0] ** 2 * cosine / (1 - kept[0] * passed[0])
            else:
                onward = lasting / times * kept[::-1]
                following = lasting[:, ::-1] * speeds[::-1] + onward[:, ::-1] * lasting * speeds
                later = (onward * following) @ occupied / (1 - onward.prod(axis=1))
                across = (weights * v**2) @ later
            square += share * (weights @ v**2) * (speeds @ occupied)
            integral += share * float((within + across).real)
        return float(square), integral


@lru_cache(maxsize=8)
def _speed_nodes(speed: float, speed_sd: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and weights of a Gaussian quadrature over Schulz speeds (Golub-Welsch)."""
    order, n = schulz_order(speed, speed_sd) if speed else math.inf, np.arange(12)
    if math.isinf(order):
        return np.array([float(speed)]), np.ones(1)
    beside = np.sqrt(n[1:] * (n[1:] + order - 1))
    nodes, vectors = np.linalg.eigh(np.diag(2 * n + order) + np.diag(beside, -1))
    return speed * nodes / order, vectors[0] ** 2
