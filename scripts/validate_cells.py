"""Check the presets and the model ranges on cells that are not ideal.

    python scripts/validate_cells.py FOLDER [--seed N] [--only presets ranges tracks]

DICFs are kept in FOLDER, so a second run only fits. It takes about ten minutes on two cores.
"tracks" needs the real tracks of the test data; see docs/development.md.
"""

import argparse
import os
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

import napari_ddm as ddm
from napari_ddm.simulation import optics
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA

CULTURES, REPEATS = 24, 2
FILMING = BRIGHT_FIELD_CAMERA | {"size": 256, "frames": 2500}
BOTH = ("low", "high")
DATA = Path(os.environ.get("NAPARI_DDM_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
TRACK_INTERVAL = 1 / 15
SAMPLES = {
    "e-coli": ({"preset": "e-coli"}, {"run_time_cv": 0.7}, BOTH),
    "circling": ({"preset": "bacteria-2d"}, {}, BOTH),
    "circling without tumbles": (
        {"preset": "bacteria-2d"},
        {"model": "swimmers", "cell_length": 0, "rotational_diffusivity": 0.03},
        ("high",),
    ),
    "marine": ({"preset": "marine-bacteria"}, {}, BOTH),
    "algae": ({"preset": "algae"}, {"frames": 5000, "pixel_size": 2.8, "cells": 1500}, ("high",)),
    "wrap": ({"model": "run-reverse-wrap"}, {"tau_wrapped": 0.9}, BOTH),
}


def kept(path, make):
    """Return the DICF at `path`, computing it from the movie `make()` the first time."""
    if not path.exists():
        ddm.save(ddm.compute_dicf(make()), path)
    return ddm.load(path)


def filmed(folder, name, magnifications, **options):
    """Return the DICFs of one simulated culture."""
    return [
        kept(
            folder / f"{name}-{options['seed']}-{m}.ddm.nc",
            lambda m=m: ddm.simulate(magnification=m, **FILMING | options),
        )
        for m in magnifications
    ]


def presets(folder, seed):
    """Print each estimate's deviation from the truth; "?" marks one that is not determined."""
    for name, (known, own, magnifications) in SAMPLES.items():
        for repeat in range(REPEATS):
            dicfs = filmed(folder, name, magnifications, seed=100 * seed + repeat, **known | own)
            result = ddm.fit(dicfs, **known)
            deviations = [
                f"{n} {p.value / result.truth[n] - 1:+.1%}{'' if p.determined else '?'}"
                for n, p in (result.parameters | result.derived).items()
                if not p.fixed and result.truth.get(n) and n not in ("run_fraction",)
            ]
            print(f"{name}: {', '.join(deviations)}; {len(result.warnings)} warnings", flush=True)


def random_culture(rng):
    """Return the options of a culture with a random variant of each assumption."""
    speed = rng.uniform(14, 28)
    return {
        "model": str(rng.choice(["run-tumble-intrinsic", "run-tumble-population"])),
        "speed": speed,
        "speed_sd": speed * rng.uniform(0.2, 0.35),
        "tau_run": rng.uniform(0.6, 1.8),
        "tau_tumble": rng.uniform(0.1, 0.3),
        "diffusivity": rng.uniform(0.25, 0.45),
        "motile_fraction": rng.uniform(0.6, 0.95),
        "turn_cosine": rng.uniform(0, 0.4),
        "rotational_diffusivity": rng.uniform(0, 0.1),
        "cell_length": rng.uniform(0, 3),
    }


def ranges(folder, seed):
    """Print how often the range, widened by two errors, holds the truth, and how wide it is."""
    rng, rows, seconds = np.random.default_rng(seed), {}, np.zeros(2)
    for culture in range(CULTURES):
        dicfs = filmed(folder, "random", BOTH, seed=100 * seed + culture, **random_culture(rng))
        for which in (0, 1):
            start = time.process_time()
            result = ddm.fit(dicfs, ranges=bool(which))
            seconds[which] += (time.process_time() - start) * (culture > 0)
        for name, p in (result.parameters | result.derived).items():
            if p.determined:
                truth, (low, high) = result.truth[name], p.model_range or (p.value, p.value)
                held = low - 2 * p.error <= truth <= high + 2 * p.error
                row = held, abs(p.value - truth) <= 2 * p.error, high / low
                rows.setdefault(name, []).append(row)
    print(
        "quantity: determined, held by the range, by the error alone; median and largest high/low"
    )
    for name, found in rows.items():
        held, by_error, width = np.transpose(found)
        counts = f"{len(held)}, {held.sum():.0f}, {by_error.sum():.0f}"
        print(f"{name}: {counts}; {np.median(width):.2f}, {width.max():.2f}")
    print(f"A fit with its ranges takes {seconds[1] / seconds[0]:.1f} times one without.")


def read_tracks():
    """Return the real tracks, each as (frame, xyz) in µm."""
    table = np.loadtxt(DATA / "ecoli-tracks" / "tracks.csv", delimiter=",", skiprows=1)
    return np.split(table[:, 2:], np.flatnonzero(np.diff(table[:, 0])) + 1)


def isf_of(paths, longest):
    """Return a DICF of 1 − ⟨sinc(k|Δr|)⟩ of `paths`, for lags up to `longest` frames."""
    k, lags = np.geomspace(0.02, 1.5, 36), np.unique(np.geomspace(1, longest, 40).astype(int))
    steps = [np.concatenate([p[lag:] - p[:-lag] for p in paths]) for lag in lags]
    f = [np.sinc(np.outer(k, np.linalg.norm(each, axis=1)) / np.pi).mean(axis=1) for each in steps]
    return ddm.DICF(k, lags * TRACK_INTERVAL, 1 - np.transpose(f))


def movie_of(paths, pixel_size, between, rng, cells=1500, frames=2400, size=256):
    """Return a movie of cells that each swim one track after another, joined without a turn.

    It has `between` frames for each of the tracks', on a spline.
    """
    positions = np.empty((frames, cells, 3), np.float32)
    steps_needed = frames // between + 1
    box = np.array([1.2 * size, 1.2 * size, 90]) * pixel_size
    for cell in range(cells):
        steps = [rng.normal(size=(1, 3))]
        while sum(map(len, steps)) < steps_needed + 300:
            more = np.diff(paths[rng.integers(len(paths))], axis=0)
            more = Rotation.random(rng=rng).apply(more)
            steps.append(Rotation.align_vectors(steps[-1][-1], more[0])[0].apply(more))
        path = np.cumsum(np.concatenate(steps)[300 : 300 + steps_needed], axis=0)
        positions[:, cell] = CubicSpline(range(len(path)), path)(np.arange(frames) / between)
    positions += (rng.random((cells, 3)) * box).astype(np.float32)
    canvas, movie = np.empty((size + 20,) * 2, np.float32), np.empty((frames, size, size), "u2")
    for points, frame in zip(positions, movie, strict=True):
        optics.draw(points, np.zeros(2), box, pixel_size, 60 * pixel_size, 1.0, 5, canvas)
        optics.expose(canvas, 2000.0, -1500.0, True, 2.0, 4095.0, rng, frame)
    return ddm.open_movie(movie, pixel_size, TRACK_INTERVAL / between)


def tracks(folder, seed):
    """Print what the real tracks give, as their own ISF and rendered as movies."""
    paths, rng = read_tracks(), np.random.default_rng(seed)
    movies = [
        kept(
            folder / f"tracks-{seed}-{between}.ddm.nc", partial(movie_of, paths, size, between, rng)
        )
        for size, between in ((6.5, 3), (1.4, 6))
    ]
    forms = {"movies": (movies, None)}
    for lags in (90, 150, 225):
        name, dicf = f"ISF up to {lags * TRACK_INTERVAL:.0f} s", isf_of(paths, lags)
        forms |= {f"{name}, default k": (dicf, None), f"{name}, all k": (dicf, (0.03, 1.5))}
    for form, (dicfs, k_range) in forms.items():
        for preset in (None, "e-coli"):
            result = ddm.fit(dicfs, preset=preset, k_range=k_range)
            found = result.parameters | result.derived
            shown = (
                f"{name} {found[name]} {found[name].shown_range}".strip()
                for name in ("speed", "mean_speed", "tau_run", "persistence_time")
            )
            print(f"{form}, preset {preset}: {'; '.join(shown)}", flush=True)


def main(description, *checks):
    """Run the checks that the command line names."""
    named = {check.__name__: check for check in checks}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=named, default=list(named))
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for name in args.only:
        named[name](args.folder, args.seed)


if __name__ == "__main__":
    main(__doc__, presets, ranges, tracks)
