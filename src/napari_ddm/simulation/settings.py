"""What a user can choose about a simulation, and the paper's two microscopes."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from napari_ddm.errors import DDMError, check_choice, check_count, check_number
from napari_ddm.models.catalogue import DEFAULT_MODEL, find_model
from napari_ddm.models.model import GEOMETRIES, Model
from napari_ddm.models.presets import find_preset


@dataclass(frozen=True)
class Magnification:
    """A microscope in µm and s, with its periodic box in multiples of the view."""

    pixel_size: float
    frame_interval: float
    depth_of_field: float
    box_width: float
    box_depth: float


MAGNIFICATIONS = {
    "low": Magnification(6.5, 0.02, 400.0, 4000 / (512 * 6.5), 500 / 400),
    "high": Magnification(1.4, 0.01, 80.0, 1000 / (512 * 1.4), 160 / 80),
}
BRIGHT_FIELD_CAMERA: dict[str, Any] = {
    "spot_sigma": 1.0,
    "background": 2000.0,
    "cell_signal": -1500.0,
    "shot_noise": True,
    "read_noise": 2.0,
    "bit_depth": 12,
}
"""Options for blurred dark cells of about 12% contrast, seen by a noisy 12-bit camera."""

_CELLS_PER_PIXEL = 30_000 / 512**2
_COUNTS = {
    "frames": (1, 1_000_000),
    "size": (8, 8192),
    "cells": (0, 10_000_000),
    "seed": (0, 2**63),
    "bit_depth": (1, 16),
}


@dataclass(frozen=True)
class SimulationSettings:
    """The keyword arguments of `simulate`.

    Attributes:
        model: How the cells move.
        parameters: The model's parameters; those left out are the preset's, or else the paper's
            data set 8.
        magnification: The paper's "low" (1×) or "high" (4×) microscope.
        frames: Length of the movie.
        size: Side of a frame in pixels. The box grows with it.
        cells: Cells in the box; by default 30,000 for 512 pixels, and as dense for other sizes.
        seed: The same seed gives the same movie.
        pixel_size: µm, in place of the microscope's.
        frame_interval: s, in place of the microscope's.
        depth_of_field: µm, in place of the microscope's.
        spot_sigma: Width of a Gaussian spot in pixels; 0 for the paper's 3×3 kernel.
        background: Counts per pixel without cells.
        cell_signal: Counts that a cell in focus adds over its spot; negative for dark cells.
        shot_noise: Whether counts are Poisson distributed.
        read_noise: Standard deviation of the camera's own noise, in counts.
        bit_depth: Counts clip at 2 to this power, less 1.
        drift: Velocity (y, x) of the whole sample in µm/s.
        flicker: Relative standard deviation of the light from frame to frame.
        bleaching: Rate in 1/s at which the light fades.
        preset: The kind of sample, whose usual values fill in what is not given.
        geometry: "3d", or "2d" for cells that stay in the focal plane; by default the preset's.
        exposure: How long each frame is exposed in s, in eighths of the frame interval.
    """

    model: str = DEFAULT_MODEL
    parameters: dict[str, float] = field(default_factory=dict)
    magnification: str = "high"
    frames: int = 2000
    size: int = 512
    cells: int | None = None
    seed: int = 0
    pixel_size: float | None = None
    frame_interval: float | None = None
    depth_of_field: float | None = None
    spot_sigma: float = 0.0
    background: float = 0.0
    cell_signal: float = 1000.0
    shot_noise: bool = False
    read_noise: float = 0.0
    bit_depth: int = 16
    drift: tuple[float, float] = (0.0, 0.0)
    flicker: float = 0.0
    bleaching: float = 0.0
    preset: str | None = None
    geometry: str | None = None
    exposure: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.model, str):
            raise DDMError("Only the built-in models can be simulated. Give a model's name.")
        check_choice("magnification", self.magnification, MAGNIFICATIONS)
        for name, limits in _COUNTS.items():
            if name != "cells" or self.cells is not None:
                object.__setattr__(self, name, check_count(name, getattr(self, name), *limits))
        for name in ("pixel_size", "frame_interval", "depth_of_field"):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), above=True)
        for name in ("background", "read_noise", "bleaching"):
            check_number(name, getattr(self, name))
        check_number("flicker", self.flicker, 0, 0.3)
        if self.spot_sigma != 0:
            check_number("spot_sigma", self.spot_sigma, 0.3, 20)
        if check_number("cell_signal", self.cell_signal, -1e9) < 0 and self.background == 0:
            raise DDMError(
                "Dark cells (cell_signal below 0) can't be seen on black. Give a background."
            )
        if not isinstance(self.drift, Collection) or len(self.drift) != 2:
            raise DDMError(f"drift is {self.drift!r}. Give two numbers, (y, x), in µm/s.")
        object.__setattr__(self, "drift", tuple(check_number("drift", v, -1e6) for v in self.drift))
        if self.geometry is not None:
            check_choice("geometry", self.geometry, GEOMETRIES)
        check_number("exposure (s)", self.exposure, 0, self.microscope().frame_interval)
        self.truth()

    def declared(self) -> Model:
        """Return the model in its geometry."""
        usual = find_preset(self.preset).geometry if self.preset is not None else None
        return find_model(self.model).in_geometry(self.geometry or usual)

    def _typical(self) -> dict[str, float]:
        if self.preset is None:
            return {}
        preset = find_preset(self.preset)
        in_space = {"circling_radius": 0.0} if self.geometry == "3d" else {}
        return preset.fixed | preset.typical | in_space

    def truth(self) -> dict[str, float]:
        """Return all the parameters that the cells follow."""
        model, typical = self.declared(), self._typical()
        usual = {p.name: typical.get(p.name, p.default) for p in model.parameters}
        return model.complete(usual | self.parameters)

    def microscope(self) -> Magnification:
        """Return the chosen microscope with any changes to it."""
        preset = MAGNIFICATIONS[self.magnification]
        return Magnification(
            self.pixel_size or preset.pixel_size,
            self.frame_interval or self._typical().get("frame_interval", preset.frame_interval),
            self.depth_of_field or preset.depth_of_field,
            preset.box_width,
            preset.box_depth,
        )

    def cell_count(self) -> int:
        """Return the number of cells in the box."""
        return round(_CELLS_PER_PIXEL * self.size**2) if self.cells is None else self.cells
