"""Check the analyses of particles on simulated and real beads.

    python scripts/validate_particles.py FOLDER [--seed N] [--only CHECK ...]

DICFs are kept in FOLDER, so a second run only fits. It takes about ten minutes on one core.
"real" needs the test data; see docs/development.md.
"""

from itertools import pairwise

import av
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from validate_cells import DATA, main

import napari_ddm as ddm
from napari_ddm.models.particles.probes import MSDS
from napari_ddm.simulation.settings import BRIGHT_FIELD_CAMERA

FILMING = BRIGHT_FIELD_CAMERA | {"pixel_size": 0.3, "frame_interval": 0.02, "depth_of_field": 40}
FILMING |= {"size": 256, "frames": 4000, "cells": 4000}
SMALL = {"size": 128, "frames": 1000, "cells": 1000}
# k_B T at 20 °C in J, the viscosity of water in Pa s, and D in µm²/s of a sphere of 1 µm.
KT, WATER = 1.380649e-23 * 293.15, 1.002e-3
BEAD = 1e18 * KT / (3 * np.pi * WATER)
PROBES = {
    "diffusion": {"diffusivity": 0.2},
    "subdiffusion": {"msd_at_1s": 0.8, "msd_exponent": 0.6},
    "trapped": {"msd_plateau": 0.3, "relaxation_time": 0.3, "msd_exponent": 1},
    "maxwell": {"msd_plateau": 0.05, "relaxation_time": 0.3},
}


def filmed(folder, model, **options):
    """Return the DICF of a simulated movie, from `folder` if it is there."""
    path = folder / ("_".join([model, *(f"{k}={v:g}" for k, v in options.items())]) + ".ddm.nc")
    if not path.exists():
        ddm.save(ddm.compute_dicf(ddm.simulate(model, **FILMING | options)), path)
    return ddm.load(path)


def off(estimate, truth):
    return f"{estimate.value / truth - 1:+.1%}" if estimate.determined else "not determined"


def sizes(folder, first):
    for seed in range(100 * first, 100 * first + 3):
        dicf = filmed(folder, "diffusion", diffusivity=BEAD, seed=seed)
        print("diameter", off(ddm.fit(dicf, preset="beads").derived["diameter"], 1))
        dicf = filmed(
            folder, "diffusion-polydisperse", diffusivity=0.4, diffusivity_sd=0.12, seed=seed
        )
        found = ddm.fit(dicf, "diffusion-polydisperse").parameters
        print(
            "mean D", off(found["diffusivity"], 0.4), "spread", off(found["diffusivity_sd"], 0.12)
        )
        dicf = filmed(folder, "diffusion-two-sizes", seed=seed)
        fit = ddm.fit(dicf, "diffusion-two-sizes", preset="beads").derived
        peaks = ddm.size_distribution(dicf).derived
        print(
            "two sizes",
            off(fit["diameter_small"], BEAD),
            off(fit["diameter_large"], 5 * BEAD),
            "as peaks",
            off(peaks["diameter_1"], BEAD),
            off(peaks["diameter_2"], 5 * BEAD),
        )


def single(folder, first):
    mixtures, warned, errors = 0, 0, []
    for seed in range(100 * first, 100 * first + 20):
        dicf = filmed(folder, "diffusion", diffusivity=BEAD, seed=seed, **SMALL)
        spread = ddm.fit(dicf, "diffusion-polydisperse").parameters["diffusivity_sd"]
        pair = ddm.fit(dicf, "diffusion-two-sizes").parameters.values()
        several = np.count_nonzero(ddm.size_distribution(dicf).parameters["share"].value) > 1
        mixtures += spread.determined or any(p.determined for p in pair) or several
        fit = ddm.fit(dicf, preset="beads")
        warned += bool(fit.warnings or ddm.msd(dicf).warnings)
        errors.append((fit.derived["diameter"].value - 1, fit.derived["diameter"].error))
    miss, error = np.transpose(errors)
    print(f"one size, 20 small movies: {mixtures} reported as a mixture, {warned} with a warning")
    print(f"diameter {miss.mean():+.1%} ± {miss.std():.1%}; quoted error {error.mean():.1%}")


def rheology(folder, first):
    for model, values in PROBES.items():
        for seed in range(100 * first, 100 * first + 3):
            dicf = filmed(folder, model, seed=seed, **values)
            scan = ddm.msd(dicf)
            tau = scan.axes["tau"]
            truth = MSDS[model](tau, values) if model in MSDS else 4 * values["diffusivity"] * tau
            miss = np.abs(scan.parameters["msd"].value / truth - 1)
            upto = np.searchsorted(tau, 99.9 * tau[0])
            print(
                f"{model}: MSD from {tau[0]:.2g} to {tau[-1]:.2g} s, within "
                f"{miss[: upto + 1].max():.1%} up to {tau[upto]:.2g} s",
                *scan.warnings,
            )
            if model == "maxwell":
                scan = ddm.moduli(dicf, probe_radius=0.5, temperature=20)
                phase = scan.axes["omega"] * values["relaxation_time"]
                plateau = 2 * KT / (3 * np.pi * 0.5e-6 * 1e-12 * values["msd_plateau"])
                truth, decade = (
                    plateau * 1j * phase / (1 + 1j * phase),
                    (phase > 0.4) & (phase < 5.5),
                )
                storage, loss = (
                    np.abs(scan.parameters[name].value / part - 1)[decade].max()
                    for name, part in (
                        ("storage_modulus", truth.real),
                        ("loss_modulus", truth.imag),
                    )
                )
                viscosity = off(
                    scan.derived["viscosity"], 1e3 * plateau * values["relaxation_time"]
                )
                span = f"ωλ {phase[decade][0]:.2g} to {phase[decade][-1]:.2g}"
                print(f"  {span}: G′ {storage:.1%}, G″ {loss:.1%}; viscosity {viscosity}")


def compressed(movie, path):
    """Return `movie` after H.264 at its default quality."""
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", rate=round(1 / movie.frame_interval))
        stream.height, stream.width = movie.shape[1:]
        for frame in movie.frames.read(0, movie.shape[0]):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, format="gray")))
        file.mux(stream.encode())
    return ddm.open_movie(path, movie.pixel_size, movie.frame_interval)


def causes(folder, first):
    """Show each candidate cause of an uneven D(k) on its own, ring by ring and in the fit."""
    plain = {"diffusivity": 0.4, "frames": 1000} | ({"seed": 100 * first} if first else {})
    cases = {
        "none": ("diffusion", {}),
        "exposure of a whole frame": ("diffusion", {"exposure": 0.02}),
        "depth of field of 2.5 µm": ("diffusion", {"depth_of_field": 2.5}),
        "frames 5 times as far apart": ("diffusion", {"frame_interval": 0.1}),
        "spread of D of 30%": ("diffusion-polydisperse", {"diffusivity_sd": 0.12}),
    }
    dicfs = {name: filmed(folder, model, **plain | own) for name, (model, own) in cases.items()}
    large = {"spot_sigma": 2, "cell_signal": -15000, "background": 20000, "bit_depth": 16}
    movie = ddm.simulate("diffusion", **FILMING | plain | large | {"size": 64, "cells": 250})
    dicfs["large beads in 64 pixels, no window"] = ddm.compute_dicf(movie, window="none")
    dicfs["the same with a window"] = ddm.compute_dicf(movie)
    faint = {"spot_sigma": 1.5, "cell_signal": -600, "background": 160, "bit_depth": 8}
    movie = ddm.simulate(
        "diffusion", **FILMING | plain | faint | {"shot_noise": False, "cells": 1000}
    )
    dicfs["8 bits"] = ddm.compute_dicf(movie)
    dicfs["the same as H.264"] = ddm.compute_dicf(compressed(movie, folder / "beads.mp4"))
    for name, dicf in dicfs.items():
        for label, settings in (("", {}), (", B from high k", {"noise": "high-k"})):
            rings = ddm.fit_rings(dicf, "diffusion", **settings)
            k, d = rings.axes["k"], rings.parameters["diffusivity"].value / 0.4 - 1
            found = ddm.fit(dicf, "diffusion", **settings).parameters["diffusivity"]
            print(
                f"{name}{label}: {np.nanmean(d[:4]):+.1%} near k {k[:4].mean():.1f}, "
                f"{np.nanmean(d[-4:]):+.1%} near {k[-4:].mean():.1f}; fit {off(found, 0.4)}"
                f", range {found.shown_range or 'none'}"
            )


def tracked_diffusivity(movie, longest=4):
    """Return D from the slope of the MSD of beads linked from frame to frame, with no DDM."""
    places = []
    for frame in movie.frames.read(0, movie.shape[0]).astype(float):
        smooth = ndimage.gaussian_filter(frame, 1.5)
        tops = smooth == ndimage.maximum_filter(smooth, 5)
        tops &= smooth > 0.45 * np.percentile(smooth, 99.9)
        y, x = np.array(np.nonzero(tops[5:-5, 5:-5])) + 5
        sides = [(smooth[y - 1, x], smooth[y + 1, x]), (smooth[y, x - 1], smooth[y, x + 1])]
        shifts = [(a - b) / 2 / (a + b - 2 * smooth[y, x]) for a, b in sides]
        places.append((np.c_[y, x] + np.transpose(shifts)) * movie.pixel_size)
    links = []
    for here, there in pairwise(places):
        distance, nearest = KDTree(there).query(here)
        mutual = KDTree(here).query(there)[1][nearest] == np.arange(len(here))
        links.append(np.where(mutual & (distance < 0.7), nearest, -1))
    squares = [[] for _ in range(longest)]
    for start, origin in enumerate(places[:-longest]):
        bead = np.arange(len(origin))
        for lag in range(longest):
            bead = links[start + lag][bead]
            origin, bead = origin[bead >= 0], bead[bead >= 0]
            squares[lag].extend(np.sum((places[start + lag + 1][bead] - origin) ** 2, axis=1))
    tau = movie.frame_interval * np.arange(1, longest + 1)
    return np.polyfit(tau, [np.mean(each) for each in squares], 1)[0] / 4


def real(folder, first):
    confocal = ddm.open_movie(DATA / "confocal-beads" / "frames", 0.123, 0.043)
    water = ddm.open_movie(DATA / "bulk-water" / "bulk-water.mov", 1 / 2.85, 1 / 24)
    dicfs = {"PyDDM": ddm.load(next((DATA / "pyddm").glob("*.nc")))}
    for name, movie in (("confocal", confocal), ("bulk water", water)):
        half = movie.shape[0] // 2
        dicfs[name] = ddm.compute_dicf(movie)
        dicfs[f"{name}, first half"] = ddm.compute_dicf(movie.select(frames=(0, half)))
        dicfs[f"{name}, second half"] = ddm.compute_dicf(movie.select(frames=(half, 2 * half)))
    for name, dicf in dicfs.items():
        fit = ddm.fit(dicf, preset="beads")
        found = fit.parameters["diffusivity"]
        print(f"{name}: D {found}, range {found.shown_range}, k {np.round(fit.k_ranges[0], 1)}")
    print(f"confocal, by tracking: D {tracked_diffusivity(confocal):.3f}")


if __name__ == "__main__":
    main(__doc__, sizes, single, rheology, causes, real)
