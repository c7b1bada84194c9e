"""Have other programs' own writers make the files in tests/importing/files.

Run it in an environment with fastddm and hdf5storage; napari-ddm is not needed.
"""

from pathlib import Path

import fastddm
import hdf5storage
import numpy as np

FOLDER = Path(__file__).resolve().parents[1] / "tests" / "importing" / "files"

frames = np.random.default_rng(0).integers(0, 255, (12, 16, 16)).astype(np.uint8)
plane = fastddm.ddm(frames, range(1, 9))
expected = {}
for name in ("raw", "calibrated"):
    if name == "calibrated":
        plane.pixel_size = 0.25
        plane.set_frame_rate(40)
    # With this many bins some are empty, and hold NaN.
    rings = fastddm.azimuthal_average(
        plane, bins=14, range=(0.0, plane.ky[-1]), eval_err=name == "calibrated"
    )
    rings.save(str(FOLDER / name))
    expected = {"k": rings.k, "tau": rings.tau, "g": rings.data}
np.savez(FOLDER / "expected.npz", **expected)

# The variables of the MATLAB code by Germain, Leocmach and Gibaud, whose k is in 1/nm.
variables = {"qs": 1e-3 * rings.k, "dtMerge": rings.tau, "DDMMerge": rings.data.T}
variables |= {"Frequency": np.array([400.0, 4.0]), "PixelSize": 250.0, "FolderSave": "results"}
(FOLDER / "version-7.3.mat").unlink(missing_ok=True)
hdf5storage.savemat(str(FOLDER / "version-7.3.mat"), variables, store_python_metadata=False)
