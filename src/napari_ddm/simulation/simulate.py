"""A lazy `Movie` of simulated cells."""

import math
import threading
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np

from napari_ddm.models.model import DIMENSIONS
from napari_ddm.movie.movie import Movie
from napari_ddm.simulation import optics
from napari_ddm.simulation.agents import Agents
from napari_ddm.simulation.blocks import CAMERA, random_stream
from napari_ddm.simulation.motion import BLOCK
from napari_ddm.simulation.probes import Probes
from napari_ddm.simulation.settings import SimulationSettings, simulation_settings

# With an exposure, positions are drawn this often per frame, and it is rounded to such ticks.
_TICKS = 8


def simulate(model: str | None = None, **options: Any) -> Movie:
    """Return a lazy movie of cells that move by `model`; `movie.truth` holds their parameters.

    `options` are the model's parameters and the fields of `SimulationSettings`. Without a
    `model`, it is the `preset`'s, or else the paper's run-and-tumble.

    Examples:
        >>> simulate("swimmers", speed=25, magnification="low", frames=100, size=64).shape
        (100, 64, 64)
    """
    settings = simulation_settings(model, options)
    microscope, truth = settings.microscope(), settings.truth()
    declared = settings.declared()
    # Straight swimmers' truth is all parameters, and programs pass it on as such.
    if declared.run_times or not declared.gait:
        truth = declared.with_derived(truth)
    return Movie(
        SimulatedFrames(settings),
        pixel_size=microscope.pixel_size,
        frame_interval=microscope.frame_interval,
        name=f"simulation ({settings.magnification} magnification)",
        saturation=2**settings.bit_depth - 1,
        source={"kind": "simulation", "options": asdict(settings)},
        truth=truth,
    )


class SimulatedFrames:
    """Draws any frame on demand; it is the same whichever frames were drawn before."""

    def __init__(self, settings: SimulationSettings) -> None:
        self._settings, self._microscope = settings, settings.microscope()
        self.shape = (settings.frames, settings.size, settings.size)
        self.dtype = np.dtype(np.uint8 if settings.bit_depth <= 8 else np.uint16)
        microscope = self._microscope
        self._radius = optics.spot_radius(settings.spot_sigma)
        width = (settings.size + 2 * self._radius) * microscope.pixel_size
        side = max(width, microscope.box_width * settings.size * microscope.pixel_size)
        self._box = np.array([side, side, microscope.box_depth * microscope.depth_of_field])
        reach = side if any(settings.drift) else width
        view = np.array([reach, reach, microscope.depth_of_field]) / 2
        model = settings.declared()
        gait, truth = model.gait, settings.truth() | {DIMENSIONS: float(model.geometry[0])}
        self._length = truth.get("cell_length", 0.0)
        view += self._length / 2
        self._ticks = _TICKS if settings.exposure else 1
        self._exposed = max(1, round(self._ticks * settings.exposure / microscope.frame_interval))
        population = (
            truth,
            settings.cell_count(),
            self._box,
            microscope.frame_interval / self._ticks,
            settings.frames * self._ticks,
            # The two magnifications of one seed show different cells, as two recordings would.
            2 * settings.seed + (settings.magnification == "high"),
        )
        agents = (
            Agents(gait(truth), *population, settings.speeds)
            if gait
            else Probes(model, *population)
        )
        self.agents = agents
        self._positions = lru_cache(maxsize=4)(lambda block: agents.positions(block, view))
        self._local = threading.local()

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return frames `start` to `stop`."""
        settings, microscope = self._settings, self._microscope
        if not hasattr(self._local, "canvas"):
            self._local.canvas = np.empty((settings.size + 4 * self._radius,) * 2, np.float32)
        frames = np.empty((stop - start, *self.shape[1:]), self.dtype)
        for frame, t in zip(frames, range(start, stop), strict=True):
            time = t * microscope.frame_interval
            block, tick = divmod(t * self._ticks, BLOCK)
            points, per_cell = (
                np.concatenate(self._positions(block)[tick : tick + self._exposed]),
                1,
            )
            if self._length:
                points, per_cell = optics.rod_points(points, self._length, microscope.pixel_size)
            optics.draw(
                points,
                time * np.array(settings.drift[::-1]),
                self._box,
                float(microscope.pixel_size),
                float(microscope.depth_of_field),
                float(settings.spot_sigma),
                self._radius,
                self._local.canvas,
            )
            rng = random_stream(self.agents.seed, CAMERA, t)
            light = math.exp(settings.flicker * rng.standard_normal() - settings.bleaching * time)
            optics.expose(
                self._local.canvas,
                light * settings.background,
                light * settings.cell_signal / (per_cell * self._exposed),
                bool(settings.shot_noise),
                float(settings.read_noise),
                2.0**settings.bit_depth - 1,
                rng,
                frame,
            )
        return frames
