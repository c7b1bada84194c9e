"""Write the test files of the current saved format. Run it once for each release.

    python scripts/make_format_fixtures.py

It replaces nothing: the files of a released version must stay as that version wrote them.
"""

from pathlib import Path

import napari_ddm as ddm
from napari_ddm.export.netcdf import FORMAT_VERSION, SUFFIX

FOLDER = Path(__file__).resolve().parents[1] / "tests" / "export" / "formats"


def main() -> None:
    """Save a DICF, a fit and two scans of small beads, and a fit and a scan of two speeds."""
    movie = ddm.simulate("diffusion", diffusivity=2.0, size=32, frames=400)
    dicf = ddm.compute_dicf(movie, lags=[1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 90, 135, 200])
    cells = {"speeds": [9, 11, 27, 33], "geometry": "2d", "size": 64, "cells": 150, "frames": 300}
    swimmers = ddm.compute_dicf(
        ddm.simulate("swimmers", **cells), lags=[1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 90]
    )
    results = {
        "preset": ddm.fit(swimmers, preset="sperm", motile_speed=4),
        "speeds": ddm.speed_distribution(swimmers, geometry="2d"),
        "dicf": dicf,
        "fit": ddm.fit(dicf, preset="beads", temperature=22),
        "msd": ddm.msd(dicf),
        "scan": ddm.fit_rings(dicf, "diffusion"),
    }
    FOLDER.mkdir(exist_ok=True)
    for kind, result in results.items():
        ddm.save(result, FOLDER / f"{kind}-{FORMAT_VERSION}-{ddm.__version__}{SUFFIX}")


if __name__ == "__main__":
    main()
