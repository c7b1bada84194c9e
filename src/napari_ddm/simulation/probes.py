"""Particles of several sizes, and probes in a viscoelastic material.

Each moves by Brownian motion plus a sum of harmonic traps, one of which forgets its place at once.
Such a sum can follow any MSD that thermal motion can have.
"""

import numpy as np
from scipy.optimize import nnls

from napari_ddm.compiled import kernel
from napari_ddm.errors import DDMError
from napari_ddm.models.model import Model, Values
from napari_ddm.models.particles.probes import MSDS
from napari_ddm.simulation.blocks import EVENTS, START, TRAITS, Blocks, random_stream
from napari_ddm.simulation.motion import BLOCK

_TRAPS_PER_DECADE = 2
_MSD_ACCURACY = 0.01


@kernel
def _advance(
    state: np.ndarray,
    steps: np.ndarray,
    memory: np.ndarray,
    kicks: np.ndarray,
    rng: np.random.Generator,
    out: np.ndarray,
) -> None:
    """Move `state` (particle, axis, free position and each trap's offset) on, recording `out`."""
    for particle in range(len(state)):
        for axis in range(3):
            parts = state[particle, axis]
            for frame in range(BLOCK):
                out[frame, particle, axis] = parts.sum()
                parts[0] += steps[particle] * rng.standard_normal()
                for trap in range(len(memory)):
                    kick = kicks[trap] * rng.standard_normal()
                    parts[trap + 1] = memory[trap] * parts[trap + 1] + kick


class Probes(Blocks):
    """Particles that follow `model`, in a periodic `box` and in a stationary state from frame 0."""

    def __init__(
        self,
        model: Model,
        values: Values,
        count: int,
        box: np.ndarray,
        interval: float,
        frames: int,
        seed: int,
    ) -> None:
        self.seed, self._planar = seed, model.geometry == "2d"
        times, plateaus = np.empty((2, 0))
        if model.name in MSDS:
            diffusivity, times, plateaus = _traps(model, values, interval, frames)
            diffusivities = np.full(count, diffusivity)
        else:
            diffusivities = _diffusivities(values, count, random_stream(seed, TRAITS))
        self._steps, self._memory = np.sqrt(2 * diffusivities * interval), np.exp(-interval / times)
        # In the plane, a trap's MSD levels off at four times the variance along one axis.
        widths = np.sqrt(plateaus / 4)
        self._kicks = widths * np.sqrt(1 - self._memory**2)
        rng = random_stream(seed, START)
        places = (rng.random((count, 3, 1)) - 0.5) * box[:, None]
        super().__init__(np.dstack([places, rng.normal(0, widths, (count, 3, len(times)))]), frames)

    def _skip(self, state: np.ndarray, block: int) -> None:
        self._through(state, block)

    def _through(self, state: np.ndarray, block: int) -> np.ndarray:
        out = np.empty((BLOCK, len(state), 3), np.float32)
        rng = random_stream(self.seed, EVENTS, block)
        _advance(state, self._steps, self._memory, self._kicks, rng, out)
        out[..., 2] *= not self._planar
        return out

    def positions(self, block: int, view: np.ndarray | None = None) -> np.ndarray:
        """Return (frame, particle, xyz) in µm for `block`, as if the box had no walls."""
        state = self._state(block)
        out = self._through(state, block)
        with self._lock:
            self._keep(block + 1, state)
        return out


def _diffusivities(values: Values, count: int, rng: np.random.Generator) -> np.ndarray:
    if "fast_fraction" in values:
        if values["fraction_growth"]:
            raise DDMError("Simulated particles all look alike. Leave fraction_growth at 0.")
        fast = np.arange(count) < round(values["fast_fraction"] * count)
        return np.where(fast, values["diffusivity_fast"], values["diffusivity_slow"])
    mean, spread = values["diffusivity"], values["diffusivity_sd"]
    return (
        rng.gamma((mean / spread) ** 2, spread**2 / mean, count) if spread else np.full(count, mean)
    )


def _traps(
    model: Model, values: Values, interval: float, frames: int
) -> tuple[float, np.ndarray, np.ndarray]:
    """Return D, and the time and the plateau of each trap, that add up to the model's MSD."""
    longest = max(frames, 10) * interval
    tau = np.geomspace(interval, longest, 200)
    count = int(_TRAPS_PER_DECADE * np.log10(longest / interval)) + 3
    times = np.geomspace(interval / 2, 2 * longest, count)
    times = np.r_[1e-3 * interval, values.get("relaxation_time", interval), times]
    terms = (
        np.c_[4 * tau, -np.expm1(-tau[:, None] / times)] / MSDS[model.name](tau, values)[:, None]
    )
    weights = nnls(terms, np.ones(len(tau)), maxiter=2000)[0]
    if np.abs(terms @ weights - 1).max() > _MSD_ACCURACY:
        raise DDMError("No thermal motion has this MSD. Give an msd_exponent of at most 1.")
    used = (terms * weights).max(axis=0)[1:] > 1e-4
    return float(weights[0]), times[used], weights[1:][used]
