"""Check what one ordinary movie gives with the e-coli preset, and what the planner foresees of it.

    python scripts/validate_one_movie.py FOLDER [--seed N] [--only everyday errors optics tracks]

DICFs are kept in FOLDER, so a second run only fits. It takes about a quarter of an hour.
"tracks" needs the real tracks of the test data; see docs/development.md.
"""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from cultures import Culture, film
from validate_cells import kept

NAMES = ("speed", "speed_sd", "tau_run", "tau_tumble", "diffusivity", "motile_fraction")
# Pixel and depth of the focus in µm, and the cells in view, behind a camera with 13 µm pixels.
OBJECTIVES = {4: (3.25, 200, 8000), 10: (1.3, 80, 1500), 20: (0.65, 35, 300), 40: (0.325, 15, 60)}
RATES_AND_LENGTHS = ((10, 3), (10, 30), (30, 10), (100, 3))


def everyday_cultures(seed):
    """Return movies of 10 s: at 30 frames a second with rings, and at 100 with wobble."""
    kinds = {"rings": True, "fps": 30, "pixel_size": 1.3}, {"wobble": 0.3}
    return [Culture(1000 * seed + n, **kinds[n % 2]) for n in range(16)]


def varied_cultures(seed):
    """Return cultures that differ in the cells, their number, the wobble and the optics."""
    rng = np.random.default_rng(seed)
    return [
        Culture(
            1000 * seed + 100 + n,
            speed=(speed := rng.uniform(15, 30)),
            speed_sd=speed * rng.uniform(0.2, 0.35),
            tau_run=rng.uniform(0.6, 1.6),
            tau_tumble=rng.uniform(0.08, 0.2),
            diffusivity=rng.uniform(0.25, 0.45),
            motile_fraction=rng.uniform(0.4, 0.9),
            cell_length=rng.uniform(1.8, 3),
            wobble=rng.uniform(0.1, 0.4) * (n % 4 > 0),
            wobble_frequency=rng.uniform(14, 26),
            wobble_spread=rng.uniform(0, 6),
            cells=(100, 400, 1500, 4000)[n // 12],
            fps=(30, 50, 100)[n % 3],
            depth=rng.uniform(50, 120),
            rings=bool(rng.integers(2)),
            exposure=rng.uniform(0.1, 0.9),
        )
        for n in range(48)
    ]


def cultures_by_optics(seed):
    """Return one kind of cells through each objective, at each rate and length."""
    found = []
    for (pixel_size, depth, cells), (fps, seconds) in product(
        OBJECTIVES.values(), RATES_AND_LENGTHS
    ):
        filming = {"pixel_size": pixel_size, "depth": depth, "fps": fps, "seconds": seconds}
        found.append(Culture(1000 * seed + 200 + len(found), wobble=0.3, cells=cells, **filming))
    return [replace(each, rings=bool(n % 3 == 0)) for n, each in enumerate(found)]


def dicf_of(folder, culture):
    """Return the DICF of a culture."""
    return kept(folder / f"culture-{culture.seed}.ddm.nc", partial(film, culture))
