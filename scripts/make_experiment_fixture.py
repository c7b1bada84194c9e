"""Write a small saved experiment in today's format, for the tests to keep opening.

Run it once for each new format version, and never again for that version.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import tifffile

import napari_ddm as ddm
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.storage.saving import FORMAT_VERSION
from napari_ddm.experiment.stored_result import ScanPlan
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.export.movie_file import write_tiff
from napari_ddm.jobs import Job

FOLDER = Path(__file__).parents[1] / "tests/experiment/formats" / f"experiment-{FORMAT_VERSION}"


def _time_lapse(path: Path) -> Path:
    times = [300 * burst + 0.01 * frame for burst in range(2) for frame in range(20)]
    dated = {"axes": "TYX", "AcquisitionDate": "2024-05-06T12:00:00Z", "Plane": {"DeltaT": times}}
    tifffile.imwrite(path, np.ones((len(times), 8, 8), np.uint8), metadata=dated)
    return path


def main() -> None:
    """Measure one movie as two samples, the second then out of date, and add two bursts."""
    FOLDER.mkdir(parents=True)
    with tempfile.TemporaryDirectory(prefix="movies-") as movies:
        os.environ["NAPARI_DDM_HOME"] = movies
        path, experiment = Path(movies, "beads.tif"), Workspace()
        write_tiff(ddm.simulate("diffusion", diffusivity=4, size=32, frames=200), path, Job())
        recipe = Recipe("diffusion", dicf=ddm.DICFSettings(lags=(1, 2, 3, 5, 8, 13, 21, 34, 55)))
        (first,) = experiment.add(open_samples([path], recipe))
        experiment.edit(first.id, name="first", group="wt", variables={"time (min)": 5})
        experiment.edit(first.id, factors={"culture": "c1", "drug": "CCCP"})
        experiment.measure()
        experiment.edit_inputs(experiment.duplicate(first.id).id, pixel_size=0.7)
        experiment.scan(first.id, ScanPlan("rings", first.inputs[0].id))
        experiment.compare(first.id, ["diffusion", "swimmers"])
        experiment.add(open_samples([_time_lapse(Path(movies, "lapse.ome.tif"))], recipe))
        experiment.save(FOLDER / "beads")


if __name__ == "__main__":
    main()
