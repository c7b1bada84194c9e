"""Speed and memory of seeing and tracking cells, as ratios measured in one run.

The race against trackpy needs that package and the test data. See docs/performance.md.
"""

import argparse
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from measure import in_own_process, medians, show, show_ratio, write_tiff

import napari_ddm as ddm
from napari_ddm.cells.looking import sight
from napari_ddm.dicf.checks.samples import sample_frames
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.measuring import SampleWork
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.jobs import Job
from napari_ddm.tracking.following import follow

sys.path.append(str(Path(__file__).parents[1] / "scripts"))
from validate_swimmers import FILMED, sample

from chambers import OPTICS, chamber


def by_trackpy(frames, diameter, is_dark, least_mass, reach):
    import trackpy

    found = trackpy.batch(frames, diameter, minmass=least_mass, invert=is_dark, processes=1)
    return trackpy.link(found, reach, memory=3, adaptive_stop=reach / 10)


def race(repeats):
    """Both find and link the same frames on one core. trackpy is told what we found out."""
    import trackpy

    trackpy.quiet()
    times_taken = []
    for name in FILMED:
        movie = sample(name)[0]
        dicf = ddm.compute_dicf(movie)
        times = np.arange(movie.shape[0]) if dicf.frame_times is None else dicf.frame_times
        frames, times = np.asarray(movie.data)[np.isfinite(times)], times[np.isfinite(times)]
        ours = partial(follow, ddm.open_movie(frames, 1, 1), 1.0 * times, Job(), threads=1)
        tracks, is_dark = ours(), dicf.recording.seen.is_dark
        diameter = max(int(np.sqrt(tracks.length * tracks.width) * 1.5) | 1, 5)
        masses = trackpy.locate(
            frames[0], diameter, invert=is_dark, topn=round(tracks.in_view)
        ).mass
        steps = np.hypot(*np.diff(tracks.data[:, 2:], axis=0).T)[np.diff(tracks.cells) == 0]
        told = (diameter, is_dark, masses.min(), np.quantile(steps, 0.99))
        by_trackpy(frames[:3], *told)
        theirs = medians({"": partial(by_trackpy, frames, *told)}, 1)[""]
        times_taken.append((theirs, medians({"": ours}, repeats)[""]))
        show_ratio(f"trackpy / ours, {name}", *times_taken[-1])
    show_ratio("trackpy / ours, all clips", *np.sum(times_taken, axis=0), ">= 5")


def deciding(repeats):
    """What it costs to look at movies that can't be tracked."""
    noise = {"background": 2000.0, "cell_signal": -150.0, "shot_noise": True}
    in_plane = {"preset": "bacteria-2d", "shot_noise": True, **OPTICS}
    for label, options in {
        "crowded, the standard movie": {},
        "crowded, 500 frames of 256²": {"size": 256, "frames": 500},
        "crowded, 250 frames of 1024²": {"size": 1024, "frames": 250},
        "faint, 1000 frames of 512²": {"frames": 1000, "cells": 500, **noise},
        "seen but too close, 1000 frames of 512²": {"frames": 1000, "cells": 4000, **in_plane},
    }.items():
        movie = ddm.open_movie(np.asarray(ddm.simulate(**options).data), 1, 1)
        look = partial(sight, sample_frames(movie), movie.shape[0])
        assert look().obstacle_to_tracks
        t = medians({"look": look, "dicf": partial(ddm.compute_dicf, movie)}, repeats)
        show_ratio(f"looking / DICF, {label}", t["look"], t["dicf"] - t["look"], "< 0.1")


def large(repeats):
    """A long and a large movie of sparse cells: when their numbers come, and the memory."""
    for count, side in ((20_000, 512), (600, 2048)):
        frames = np.asarray(chamber(300 * (side / 512) ** 2, size=side, frames=150).data)
        with tempfile.TemporaryDirectory() as folder:
            write_tiff(path := Path(folder) / "cells.tif", np.r_[frames, frames[-2:0:-1]], count)
            label = f"{count:,} frames of {side}²"
            for job, settings in (("the DICF", {}), ("all with tracks", {"pixel_size": 0.65})):
                used = in_own_process(path, **settings)
                show(f"peak GB of {job}, {label}", used["peak"] - used["idle"], "<= 2")
            movie, moments = Input.of(ddm.open_movie(path, 0.65, 1 / 30)), []
            recipe, start = Recipe(fit=ddm.FitSettings(preset="bacteria-2d")), time.perf_counter()
            note = partial(lambda seen, _: seen.append(time.perf_counter()), moments)
            SampleWork(Sample.of([movie], recipe), note).measure(Job(), "fit")
            dicf, first, tracked = np.subtract(moments, start)
            show_ratio(f"first number / DICF, {label}", first, dicf)
            show_ratio(f"with the tracks / DICF, {label}", tracked, dicf)


def main():
    parts = {each.__name__: each for each in (race, deciding, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}; all")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    for name in args.parts or parts:
        parts[name](args.repeats)


if __name__ == "__main__":
    main()
