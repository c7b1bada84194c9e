"""The signal, the noise and the number of cells that a simulated microscope would see."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from napari_ddm.fitting.bands import defocus
from napari_ddm.models.presets import ANY_SWIMMERS, find_preset
from napari_ddm.models.solvers.directions import Directions, rod_power
from napari_ddm.planning.scene import Scene
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA, SimulationSettings

# The means of C² and C⁴ over the depth of field, for the contrast C(z) = 1 − 4z²/h².
_SQUARE, _FOURTH = 8 / 15, 128 / 315
# In pixels: the paper's 3×3 kernel blurs as a Gaussian of this width does.
_KERNEL_WIDTH = 0.7
# In pixels, as a simulation allows.
_WIDEST_SPOT = 20.0
_ROUNDING = 1 / 12
_CUBIC_MICRONS_PER_ML = 1e12
_DIRECTIONS = 12


def scene_of(settings: SimulationSettings) -> Scene:
    """Return what `simulate` would show with these settings, without drawing it."""
    microscope, size = settings.microscope(), settings.size
    pixel_size, flat = microscope.pixel_size, settings.declared().geometry == "2d"
    rings = np.arange(1, size // 2)
    k = 2 * np.pi * rings / (size * pixel_size)
    in_view = (
        settings.cell_count() / microscope.box_width**2 / (1 if flat else microscope.box_depth)
    )
    square, fourth = (1.0, 1.0) if flat else (_SQUARE, _FOURTH)

    cosines, weights = Directions(2 if flat else 3).quadrature(_DIRECTIONS)
    length = settings.truth().get("cell_length", 0.0)
    rod = rod_power(np.outer(k, cosines), length) @ weights
    spot = np.exp(-((k * pixel_size * (settings.spot_sigma or _KERNEL_WIDTH)) ** 2))
    per_pixel = in_view / size**2
    light = settings.background + settings.cell_signal * per_pixel * (1 if flat else 2 / 3)
    variance = settings.shot_noise * max(light, 0) + settings.read_noise**2 + _ROUNDING
    return Scene(
        (size, size),
        pixel_size,
        microscope.frame_interval,
        k,
        modes=2 * np.pi * rings,
        decay_k=k if flat else np.sqrt(k**2 + defocus(k, microscope.depth_of_field)),
        amplitude=2 * per_pixel * square * settings.cell_signal**2 * spot * rod,
        noise=np.full(len(k), 2 * variance),
        cells=in_view * square**2 / fourth,
    )


def box_volume(settings: SimulationSettings) -> float:
    """Return the mL that hold the `cell_count`. In a plane the cells are those of the focus."""
    microscope = settings.microscope()
    side = microscope.box_width * settings.size * microscope.pixel_size
    layers = 1 if settings.declared().geometry == "2d" else microscope.box_depth
    return side**2 * layers * microscope.depth_of_field / _CUBIC_MICRONS_PER_ML


def magnified(settings: SimulationSettings, factor: float) -> SimulationSettings:
    """Return the same sample through an objective `factor` times as strong, and as bright.

    The depth of field shrinks with the pixel, and a cell covers more pixels.
    """
    microscope, flat = settings.microscope(), settings.declared().geometry == "2d"
    spot = settings.spot_sigma or _KERNEL_WIDTH
    return replace(
        settings,
        pixel_size=microscope.pixel_size / factor,
        depth_of_field=microscope.depth_of_field / factor,
        cells=max(1, round(settings.cell_count() / factor ** (2 if flat else 3))),
        cell_signal=settings.cell_signal * factor**2,
        spot_sigma=float(np.clip(spot * factor, min(spot, 1.0), _WIDEST_SPOT)),
    )


def as_in_a_lab(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `options` of a plan, with a usual microscope and density for what they leave out.

    A simulation keeps its depth of field, its spots and its cells per pixel at any pixel size.
    """
    preset = find_preset(options["preset"]) if options.get("preset") else ANY_SWIMMERS
    usual = SimulationSettings(**BRIGHT_FIELD_CAMERA)
    chosen = {name: options[name] for name in ("magnification", "pixel_size") if name in options}
    pixel_size = SimulationSettings(**chosen).microscope().pixel_size
    seen = magnified(usual, usual.microscope().pixel_size / pixel_size)
    found = {
        "depth_of_field": float(f"{seen.depth_of_field:.2g}"),
        "spot_sigma": seen.spot_sigma,
        "cell_signal": seen.cell_signal * (preset.cell_size / ANY_SWIMMERS.cell_size) ** 2,
        "density": None if options.get("cells") else preset.density,
    }
    return BRIGHT_FIELD_CAMERA | found | {n: v for n, v in options.items() if v is not None}
