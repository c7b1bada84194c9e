"""Print the table of real swimmers beside their trackers that leads docs/validation.md.

    python scripts/validate_swimmers.py [NAME...]

It needs the test data (see docs/development.md), and takes about two minutes on two cores.
"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

import napari_ddm as ddm
from napari_ddm.models.presets import PRESETS

DATA = Path(os.environ.get("NAPARI_DDM_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
# Frames per second, µm per pixel as drawn, and the longest time over which a path speed is taken.
TRACKED = {"sperm": (49.0, 1.0, 0.5), "algae": (14.2, 2.6, 0.2)}
SHORTEST_SPAN, SPAN_OF_MOTILITY = 0.1, 0.5
# By file: the preset, µm per pixel, frames per second, and a tracker's speeds and motile fraction.
FILMED = {
    "bacteria.tif": ("bacteria-2d", 0.909, 26.87, (26.4, 27.5), None),
    "bacteria-glass.gif": ("bacteria-2d", 0.33, 10, (23.6, 23.9), 0.75),
    "bacteria-fluorescent.gif": ("bacteria-2d", 0.5, 5, (17.6, 17.7), 0.91),
    "bacteria-bulk.mp4": ("e-coli", 0.166, 30, (24, 32), None),
    "bacteria-still.mp4": ("bacteria-2d", 0.06, 30, (), 0.0),
    "sperm.mp4": ("sperm", 0.35, 30, (24, 26), 0.35),
    "sperm-interlaced.mp4": ("sperm", 0.45, 60, (18.7, 26.1), 0.34),
    "sperm-labelled.mp4": ("sperm", 0.5, 49, (34.3, 48.4), 0.88),
    "euglena.mp4": ("large-swimmers", 1.33, 10, (75.8, 83.7), 0.89),
    "euglena-dirty": ("large-swimmers", 1.33, 10, (47.5, 50.4), 0.93),
    "euglena-phototaxis.mp4": ("large-swimmers", 1.33, 7.1, (59, 66), 0.78),
    "paramecium.avi": ("large-swimmers", 10, 30, (1112, 1177), 0.99),
}


def speeds_over(table, frames):
    """Return each row's distance per frame to the same cell so many `frames` later, or NaN."""
    places = {(cell, frame): (x, y) for cell, frame, x, y in table.tolist()}
    later = [places.get((cell, frame + frames), (np.nan, np.nan)) for cell, frame in places]
    return np.linalg.norm(np.array(later) - np.array(list(places.values())), axis=1) / frames


def by_tracker(table, preset):
    """Return the motile cells' mean speed over a long and a short span, and their share."""
    fps, _, longest = TRACKED[preset]
    net, long, short = (
        fps * speeds_over(table, max(1, round(span * fps)))
        for span in (SPAN_OF_MOTILITY, longest, SHORTEST_SPAN)
    )
    motile = net > PRESETS[preset].motile_speed
    speeds = np.nanmean(long[motile]), np.nanmean(short[motile])
    return speeds, motile.sum() / np.isfinite(net).sum()


def filmed(table, preset):
    """Return a movie in which each tracked cell is a bright, blurred dot in camera noise."""
    fps, pixel_size, _ = TRACKED[preset]
    frame, (x, y) = table[:, 1].astype(int), table[:, 2:].clip(0).T / pixel_size
    dots = np.zeros((frame.max() + 1, int(y.max()) + 2, int(x.max()) + 2), np.float32)
    for down, right in np.ndindex(2, 2):
        weight = np.abs(1 - down - y % 1) * np.abs(1 - right - x % 1)
        np.add.at(dots, (frame, y.astype(int) + down, x.astype(int) + right), weight)
    noise = np.random.default_rng(0).standard_normal(dots.shape, np.float32)
    counts = 100 + 1200 * gaussian_filter(dots, (0, 1.5, 1.5), mode="constant") + 2 * noise
    return ddm.open_movie(counts.round().astype(np.uint16), pixel_size, 1 / fps)


def sample(name):
    """Return a sample's movie and preset, and its tracker's speeds and motile fraction."""
    if name in FILMED:
        preset, pixel_size, fps, *tracked = FILMED[name]
        return ddm.open_movie(DATA / "raw-swimmers" / name, pixel_size, 1 / fps), preset, *tracked
    table = np.loadtxt(DATA / "swimmer-tracks" / f"{name}.csv.gz", delimiter=",", skiprows=1)
    preset = name.partition("-")[0]
    return filmed(table, preset), preset, *by_tracker(table, preset)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main():
    drawn = sorted(path.name.split(".")[0] for path in DATA.glob("swimmer-tracks/*.csv.gz"))
    row("Sample", "Frames", "Mean speed (µm/s)", "DDM alone", "Reference", "Motile", "Reference")
    print("|" + "---|" * 7)
    for name in sys.argv[1:] or [*FILMED, *drawn]:
        movie, preset, speeds, share = sample(name)
        result = ddm.measure(movie, preset=preset, geometry=None if name in FILMED else "2d")
        speed, motile = (result.numbers[each] for each in ("mean_speed", "motile_fraction"))
        shown = ["none" if not p.determined else f"{p}" for p in (speed, motile)]
        alone = speed.by("ddm") if speed.determined else None
        row(
            Path(name).stem + " ⚠" * (result.verdict != "good"),
            movie.shape[0],
            shown[0],
            alone or "none",
            "–".join(dict.fromkeys(f"{each:.0f}" for each in speeds)) or "none",
            shown[1],
            "" if share is None else f"{share:.2f}",
        )


if __name__ == "__main__":
    main()
