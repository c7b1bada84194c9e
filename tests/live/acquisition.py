"""An acquisition program: FOLDER FIRST COUNT SIDE writes frames at 100 fps, each in two goes."""

import io
import sys
import time
from pathlib import Path

import numpy as np
import tifffile

folder, (first, count, side) = Path(sys.argv[1]), map(int, sys.argv[2:])
for number in range(first, first + count):
    content = io.BytesIO()
    tifffile.imwrite(content, np.random.default_rng(number).integers(1, 999, (side, side), "u2"))
    with (folder / f"frame{number}.tif").open("wb", buffering=0) as file:
        file.write(content.getvalue()[: side**2])
        time.sleep(0.01)
        file.write(content.getvalue()[side**2 :])
