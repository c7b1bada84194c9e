"""Print the tables on tracks of simulated cells in docs/validation.md.

    python scripts/validate_tracks.py [errors] [crowding] [stuck] --seed N

All three take about eight minutes on two cores.
"""

import argparse
from collections import defaultdict
from itertools import product

import numpy as np
from cultures import Culture, film
from validate_swimmers import row

import napari_ddm as ddm

from chambers import chamber

CULTURES, SECONDS = 30, 15


def heading(*cells):
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def tracked(movie, preset):
    """Return what the tracks alone give, or else why there are none."""
    result = ddm.measure(movie, preset=preset, ranges=False)
    return result.tracks.numbers if result.tracks else result.tracking


def drawn(rng):
    """Return a culture, and how it is filmed."""
    speed = rng.uniform(14, 35)
    cells = {"speed": speed, "speed_sd": speed * rng.uniform(0.15, 0.3)}
    cells |= {"tau_run": rng.uniform(0.8, 3), "tau_tumble": rng.uniform(0.08, 0.2)}
    cells |= {"motile_fraction": rng.uniform(0.4, 0.95), "diffusivity": rng.uniform(0.2, 0.4)}
    return cells, {"fps": rng.choice([20, 30, 60]), "seed": int(rng.integers(2**31))}


def plane(rng, cells, filming, preset="bacteria-2d"):
    frames = SECONDS * filming["fps"]
    return chamber(rng.uniform(20, 120), preset, frames=frames, **cells, **filming)


def depth(rng, cells, filming):
    return plane(rng, cells, filming, "e-coli")


def realistic(rng, cells, filming):
    optics = {"pixel_size": 0.65, "depth": 30, "noise": 0.06, "rings": rng.random() < 0.5}
    return film(Culture(cells=rng.uniform(20, 100), seconds=SECONDS, **optics, **cells, **filming))


def errors(rng):
    """Do two errors hold the truth?"""
    heading("Cells", "Tracked", "Number", "Given", "Within two errors", "Mean deviation", "RMS")
    for scene, preset in ((plane, "bacteria-2d"), (depth, "e-coli"), (realistic, "e-coli")):
        found, count = defaultdict(list), 0
        for _ in range(CULTURES):
            cells, filming = drawn(rng)
            if isinstance(numbers := tracked(scene(rng, cells, filming), preset), str):
                continue
            running, count = cells["tau_run"] / (cells["tau_run"] + cells["tau_tumble"]), count + 1
            truth = cells | {"mean_speed": cells["speed"] * running, "turn_cosine": 0.33}
            for name, p in numbers.items():
                if p.determined:
                    true = truth.get(name, 0.0)  # the cells have no common velocity
                    found[name].append((p.value - true, p.error, true or cells["speed"]))
        for name, values in found.items():
            off, error, scale = np.transpose(values)
            shares = f"{np.mean(off / scale):+.1%}", f"{np.sqrt(np.mean((off / scale) ** 2)):.1%}"
            within = np.sum(np.abs(off) < 2 * error)
            row(scene.__name__, count, f"`{name}`", len(values), within, *shares)


def crowding(rng):
    """From sparse to hopeless: the speed by tracks ÷ the truth, or a dash for no tracks."""
    counts, worst = (30, 100, 200, 400, 800, 3000), 0.0
    heading("Cells", "Pixel (µm)", "Frames per s", *counts)
    for preset, pixel_size, fps in product(("bacteria-2d", "e-coli"), (0.65, 1.3), (30, 10, 5, 2)):
        ratios = []
        for count in counts:
            filming = {"fps": fps, "pixel_size": pixel_size, "frames": max(6 * fps, 60)}
            movie = chamber(count, preset, seed=int(rng.integers(2**31)), **filming)
            numbers = tracked(movie, preset)
            if isinstance(numbers, str) or not numbers["motile_fraction"].determined:
                ratios.append("–")
                continue
            speed, truth = numbers.get("speed"), movie.truth
            is_given = speed is not None and speed.determined
            ratios.append(f"{speed.value / truth['speed']:.2f}" if is_given else "no speed")
            for name in {"speed", "motile_fraction", "tau_run"} & numbers.keys():
                if (p := numbers[name]).determined:
                    worst = max(worst, abs(p.value - truth[name]) / p.error)
        row(preset, pixel_size, fps, *ratios)
    print(f"\nThe worst speed, motile fraction or run time is off by {worst:.1f} errors.")


def stuck(rng):
    """Half of the cells are stuck, and 80% of the others swim, so 40% are motile."""
    specks = (0, 30, 100)
    heading("Cells in view", *(f"{each} specks" for each in specks))
    for count in (60, 150, 300, 600):
        found = []
        for dirt in specks:
            seed = int(rng.integers(2**31))
            movie = chamber(count / 2, stuck=count / 2, dirt=dirt, motile_fraction=0.8, seed=seed)
            p = ddm.measure(movie, preset="bacteria-2d", ranges=False).numbers["motile_fraction"]
            found.append(f"{p} ({p.method})")
        row(count, *found)


def main():
    parts = {each.__name__: each for each in (errors, crowding, stuck)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all by default")
    parser.add_argument("--seed", type=int, required=True)
    args = parser.parse_args()
    for name in args.parts or parts:
        parts[name](np.random.default_rng([args.seed, [*parts].index(name)]))


if __name__ == "__main__":
    main()
