"""Simulated chambers in which single cells can be seen, with stuck cells and dirt if wanted."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

import napari_ddm as ddm
from napari_ddm.models.presets import PRESETS
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA, MAGNIFICATIONS

LIGHT, READ_NOISE = BRIGHT_FIELD_CAMERA["background"], BRIGHT_FIELD_CAMERA["read_noise"]
# Dark cells at about 20×, before the camera adds its noise.
OPTICS = {"pixel_size": 0.65, "spot_sigma": 1.2, "background": LIGHT, "cell_signal": -6000.0}
BOX = MAGNIFICATIONS["high"]


def chamber(in_view, preset="bacteria-2d", *, stuck=0, dirt=0, seed=0, fps=30, **options):
    """Return a movie with about so many free cells `in_view`, `stuck` ones, and specks of `dirt`.

    Its `truth` is that of the free cells.
    """
    options = {"size": 256, "frames": 240, "frame_interval": 1 / fps, **OPTICS, **options}
    in_plane = options.get("geometry", PRESETS[preset].geometry) == "2d"
    per_cell = BOX.box_width**2 * (1 if in_plane else BOX.box_depth)
    free = ddm.simulate(preset=preset, cells=round(in_view * per_cell), seed=seed, **options)
    light, rng = free.frames.read(0, free.shape[0]).astype(np.float32), np.random.default_rng(seed)
    if stuck:
        options |= {"cells": round(stuck * BOX.box_width**2), "geometry": "2d", "seed": seed + 1}
        light *= ddm.simulate(preset=preset, **options).frames.read(0, 1) / options["background"]
    light *= _dirt(dirt, light.shape[1:], rng)
    light += np.sqrt(light + READ_NOISE**2) * rng.standard_normal(light.shape, np.float32)
    counts = light.clip(0).round().astype(np.uint16)
    return replace(ddm.open_movie(counts, free.pixel_size, free.frame_interval), truth=free.truth)


def _dirt(specks, shape, rng):
    """Return the light that passes: uneven, and with specks of any size, dark or bright."""
    passing, (y, x) = np.ones(shape), np.indices(shape)
    if specks:
        blotches = gaussian_filter(rng.standard_normal(shape), 20)
        passing += 0.08 * blotches / blotches.std()
    for place in rng.random((specks, 2)) * shape:
        width, contrast = 0.7 * 9 ** rng.random(), rng.uniform(-0.6, 0.3)
        passing *= 1 + contrast * np.exp(
            -((y - place[0]) ** 2 + (x - place[1]) ** 2) / 2 / width**2
        )
    return passing
