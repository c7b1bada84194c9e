"""Check what one ordinary movie gives with the e-coli preset, and what the planner foresees of it.

    python scripts/validate_one_movie.py FOLDER [--seed N] [--only CHECK ...]

DICFs are kept in FOLDER, so a second run only fits. It takes about a quarter of an hour.
"tracks" needs the real tracks of the test data; see docs/development.md.
"""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from cultures import Culture, film
from validate_cells import kept, main, movie_of, read_tracks

import napari_ddm as ddm
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA

NAMES = ("speed", "speed_sd", "tau_run", "tau_tumble", "diffusivity", "motile_fraction")
# Pixel and depth of the focus in µm, and the cells in view, behind a camera with 13 µm pixels.
OBJECTIVES = {4: (3.25, 200, 8000), 10: (1.3, 80, 1500), 20: (0.65, 35, 300), 40: (0.325, 15, 60)}
RATES_AND_LENGTHS = ((10, 3), (10, 30), (30, 10), (100, 3))
# The cultures' cells all have the same mean run time, which the preset does not assume.
ALIKE = {"fixed": {"run_time_cv": 0}}
PLANNED = (
    {"preset": "e-coli", "pixel_size": 1.4, "frame_interval": 0.01, "frames": 1500},
    {"preset": "e-coli", "pixel_size": 1.3, "frame_interval": 1 / 30, "frames": 300},
    {"preset": "e-coli", "pixel_size": 3.25, "frame_interval": 0.05, "frames": 600},
    {"preset": "e-coli", "pixel_size": 0.65, "frame_interval": 0.02, "frames": 500, "cells": 800},
    {"preset": "bacteria-2d", "pixel_size": 1.3, "frame_interval": 0.02, "frames": 1000},
    {"preset": "marine-bacteria", "pixel_size": 1.4, "frame_interval": 0.01, "frames": 1000},
    {"preset": "algae", "pixel_size": 2.8, "frames": 2000},
    {"preset": "sperm", "pixel_size": 1.4, "frames": 300},
    {"preset": "beads", "pixel_size": 0.65, "frame_interval": 0.02, "frames": 500},
    {"model": "swimmers", "pixel_size": 1.4, "frame_interval": 0.01, "frames": 1000},
)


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


def deviations(folder, cultures, **options):
    """Return each parameter's relative deviation, its error and whether it is determined."""
    rows = {name: [] for name in NAMES}
    for culture in cultures:
        result = ddm.fit(dicf_of(folder, culture), preset="e-coli", ranges=False, **options)
        for name, found in rows.items():
            p, truth = result.parameters[name], getattr(culture, name)
            found.append((p.value / truth - 1, p.error / truth, p.determined))
    return {name: np.transpose(found) for name, found in rows.items()}


def summarise(title, found):
    """Print how the determined values of each parameter lie about the truth."""
    print(f"{title}: determined, held by two errors; bias, rms deviation, median error")
    for name, (off, error, determined) in found.items():
        off, error = off[determined > 0], error[determined > 0]
        counts = f"{len(off)} of {len(determined)}, {np.sum(abs(off) <= 2 * error)}"
        sizes = (off.mean(), np.sqrt(np.mean(off**2)), np.median(error)) if len(off) else ()
        print(f"  {name}: {counts}; {', '.join(f'{x:.1%}' for x in sizes)}", flush=True)


def everyday(folder, seed):
    """Print what movies of 10 s at 10× give."""
    summarise("Everyday", deviations(folder, everyday_cultures(seed), **ALIKE))
    summarise("With the preset's spread of run times", deviations(folder, everyday_cultures(seed)))


def errors(folder, seed):
    """Print how honest the errors are."""
    summarise("Varied", deviations(folder, varied_cultures(seed), **ALIKE))


def optics(folder, seed):
    """Print what each objective, rate and length gives; "?" marks what is not determined."""
    cultures = cultures_by_optics(seed)
    found = deviations(folder, cultures, **ALIKE)
    for n, c in enumerate(cultures):
        shown = (
            f"{name} {off[n]:+.1%} ± {error[n]:.1%}{'' if determined[n] else '?'}"
            for name, (off, error, determined) in found.items()
            if name in ("speed", "motile_fraction", "tau_run")
        )
        print(f"{c.pixel_size} µm, {c.fps} fps, {c.seconds} s: {', '.join(shown)}")
    summarise("All optics", found)


def tracks(folder, seed):
    """Print what the real tracks give as one movie of 30 s."""
    paths, rng = read_tracks(), np.random.default_rng(seed)
    for pixel_size, between in product((1.4, 2.8), (1, 2, 4)):
        make = partial(movie_of, paths, pixel_size, between, rng, 3000, 450 * between)
        dicf = kept(folder / f"tracks-{seed}-{pixel_size}-{between}.ddm.nc", make)
        found = ddm.fit(dicf, preset="e-coli").parameters
        shown = (f"{name} {found[name]}" for name in ("speed", "tau_run", "tau_tumble"))
        print(f"{pixel_size} µm, {15 * between} fps: {', '.join(shown)}", flush=True)


def planner(folder, seed):
    """Print each foreseen error ÷ that of the simulated recording, for what either determines."""
    for n, own in enumerate(PLANNED):
        options = BRIGHT_FIELD_CAMERA | {"size": 256} | own
        make = partial(ddm.simulate, seed=100 * seed + n, **options)
        known = {name: own[name] for name in ("preset", "model") if name in own}
        found = ddm.fit(kept(folder / f"planned-{seed}-{n}.ddm.nc", make), ranges=False, **known)
        pairs = (
            (name, p, found.parameters[name]) for name, p in ddm.plan(**options).parameters.items()
        )
        shown = (
            f"{name} {p.error / q.error:.2f}{'' if p.determined == q.determined else '?'}"
            for name, p, q in pairs
            if p.determined or q.determined
        )
        print(f"{', '.join(map(str, own.values()))}: {', '.join(shown)}", flush=True)


if __name__ == "__main__":
    main(__doc__, everyday, errors, optics, tracks, planner)
