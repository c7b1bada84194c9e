"""A population of cells whose positions can be asked for at any frame, in any order."""

from collections import OrderedDict
from dataclasses import astuple

import numpy as np

from napari_ddm.models.model import Gait, Values
from napari_ddm.models.solvers.motion import Motion
from napari_ddm.models.solvers.speeds import schulz_order
from napari_ddm.simulation import motion
from napari_ddm.simulation.blocks import BRIDGE, EVENTS, START, TRAITS, Blocks, random_stream
from napari_ddm.simulation.motion import BLOCK


class Agents(Blocks):
    """Cells in a periodic `box` (x, y, z in µm) centred on 0, stationary from frame 0.

    The swimming ones share out any given `speeds`, in place of a Schulz distribution.
    """

    def __init__(
        self,
        gait: Gait,
        values: Values,
        count: int,
        box: np.ndarray,
        interval: float,
        frames: int,
        seed: int,
        speeds: tuple[float, ...] | None = None,
    ) -> None:
        self._count, self._box, self.seed, self._speeds = count, box, seed, speeds
        self._interval, self._motion = float(interval), Motion.of(gait, values)
        self._phases = np.array([astuple(phase) for phase in gait.phases], dtype=float)
        speed = values.get("speed", 0.0)
        order = schulz_order(speed, values.get("speed_sd", 0.0)) if speed else np.inf
        traits = {
            motion.MEAN_SPEED: speed,
            motion.ORDER: order if gait.speed_per_run else np.inf,
            motion.ROTATION: self._motion.rotation,
            motion.DIFFUSIVITY: values["diffusivity"],
            motion.PLANAR: self._motion.dimensions == 2,
            motion.CURVATURE: 1 / (self._motion.radius or np.inf),
            motion.BEAT: values.get("beat_amplitude", 0.0),
            motion.HELIX: values.get("helix_radius", 0.0),
            motion.ROD: self._motion.length,
        }
        self._traits = np.array([traits[column] for column in sorted(traits)], dtype=float)
        super().__init__(self._stationary_state(speed, order, values), frames)

    def _stationary_state(self, speed: float, order: float, values: Values) -> np.ndarray:
        rng, count = random_stream(self.seed, START), self._count
        state = np.empty((count, motion.STATE_SIZE))
        state[:, : motion.DIRECTION] = (rng.random((count, 3)) - 0.5) * self._box
        direction = rng.standard_normal((count, 3))
        if self._motion.dimensions == 2:
            state[:, motion.POSITION + 2] = direction[:, 2] = 0
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        state[:, motion.DIRECTION : motion.SPEED] = direction
        state[:, motion.SPEED] = (
            speed if np.isinf(order) else rng.gamma(order, speed / order, count)
        )
        own = random_stream(self.seed, TRAITS)
        state[:, motion.RUN_FACTOR] = self._motion.run_time_factor(own.standard_normal(count))
        beat = values.get("beat_frequency", 0.0), values.get("beat_frequency_sd", 0.0)
        state[:, motion.BEAT_RATE] = 2 * np.pi * own.normal(*beat, count)
        state[:, motion.BEAT_ANGLE : motion.NORMAL] = own.uniform(0, 2 * np.pi, (count, 2))
        state[:, motion.NORMAL :] = own.standard_normal((count, 3))
        helix = values.get("helix_frequency", 0.0), values.get("helix_frequency_sd", 0.0)
        state[:, motion.HELIX_RATE] = 2 * np.pi * own.normal(*helix, count)
        if self._speeds is not None:
            # Even quantiles in a random order give any number of cells the very distribution.
            swimming = round(values.get("motile_fraction", 0.0) * count)
            places = (own.permutation(swimming) + 0.5) / max(1, swimming) * len(self._speeds)
            state[:swimming, motion.SPEED] = np.sort(self._speeds)[places.astype(int)]
        runs = self._phases[:, motion.MOVING] > 0
        mean = self._phases[:, motion.MEAN] * np.where(runs, state[:, [motion.RUN_FACTOR]], 1)
        if len(runs) == 1:
            phase = np.zeros(count, int)
        else:
            ends = np.cumsum(mean, axis=1)
            phase = np.sum(rng.random((count, 1)) * ends[:, -1:] >= ends[:, :-1], axis=1)
        # A random moment falls more often in a long phase, and anywhere within it.
        shape = self._phases[phase, motion.SHAPE]
        variance = np.log1p(1 / shape)
        length = np.where(
            self._phases[phase, motion.LOGNORMAL],
            rng.lognormal(variance / 2, np.sqrt(variance)),
            rng.gamma(shape + 1, 1 / shape),
        )
        state[:, motion.TIME_LEFT] = (
            mean[np.arange(count), phase] * length * (1 - rng.random(count))
        )
        phase[round(values.get("motile_fraction", 0.0) * count) :] = motion.NON_MOTILE
        state[:, motion.PHASE] = phase
        return state

    def _advance(
        self, state: np.ndarray, block: int, box: np.ndarray, view: np.ndarray, out: np.ndarray
    ) -> int:
        events, bridge = (random_stream(self.seed, use, block) for use in (EVENTS, BRIDGE))
        return motion.advance(
            state, self._phases, self._traits, self._interval, box, view, events, bridge, out
        )

    def _skip(self, state: np.ndarray, block: int) -> None:
        self._advance(state, block, self._box, self._box, np.empty((0, 0, 3), np.float32))

    def positions(self, block: int, view: np.ndarray | None = None) -> np.ndarray:
        """Return (frame, cell, xyz) in µm for the frames of `block`; for rods, then their axes.

        With a `view` (half widths), only cells that may enter it, brought back to the box at the
        block's start. Without, all cells, as if the box had no walls.
        """
        columns = 6 if self._motion.length else 3
        state, out = self._state(block), np.empty((BLOCK, self._count, columns), np.float32)
        box = np.full(3, np.inf) if view is None else self._box
        seen = self._advance(state, block, box, box if view is None else view, out)
        with self._lock:
            self._keep(block + 1, state)
        return out[:, :seen]

    def change_speed(self, block: int, factor: float) -> None:
        """Make all cells swim `factor` times as fast from `block` on, and forget earlier blocks."""
        state = self._state(block)
        state[:, motion.SPEED] *= factor
        with self._lock:
            self._traits[motion.MEAN_SPEED] *= factor
            self._checkpoints, self._recent = {block: state}, OrderedDict()
