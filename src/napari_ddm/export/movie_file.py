"""A movie as a calibrated OME-TIFF, written a few frames at a time."""

import json
import math
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import tifffile

from napari_ddm.dicf.compute import calibration
from napari_ddm.errors import DDMError
from napari_ddm.export.atomic import atomic_file
from napari_ddm.export.json_data import json_data
from napari_ddm.jobs import Job, default_threads
from napari_ddm.movie.movie import Movie
from napari_ddm.text.paths import pure_path

_BLOCK_BYTES = 2**24
_CLASSIC_TIFF_BYTES = 3.5e9


def write_tiff(movie: Movie, path: Path, job: Job, *, overwrite: bool = False) -> None:
    """Write an evenly timed `movie` atomically, with its source and truth as the description."""
    pixel_size, frame_interval = calibration(movie)
    source = dict(movie.source)
    if "path" in source:
        source["path"] = pure_path(source["path"]).name
    metadata = {
        "axes": "TYX",
        "PhysicalSizeX": pixel_size,
        "PhysicalSizeY": pixel_size * movie.pixel_aspect,
        "TimeIncrement": frame_interval,
        "Description": json.dumps(json_data({"source": source, "truth": movie.truth})),
    }
    if movie.saturation:
        metadata["SignificantBits"] = int(movie.saturation).bit_length()
    dtype = movie.frames.dtype
    size = math.prod(movie.shape) * dtype.itemsize
    with atomic_file(path, overwrite=overwrite) as stream:
        if size > (free := shutil.disk_usage(path.parent).free):
            raise DDMError(
                f"{path.name} would take {size / 1e9:,.1f} GB, but its drive has {free / 1e9:,.1f} "
                "GB free. Choose another drive, or fewer or smaller frames."
            )
        with tifffile.TiffWriter(stream, bigtiff=size > _CLASSIC_TIFF_BYTES, ome=True) as tiff:
            frames = _frames(movie, job)
            tiff.write(
                frames, shape=movie.shape, dtype=dtype, photometric="minisblack", metadata=metadata
            )


def _frames(movie: Movie, job: Job) -> Iterator[np.ndarray]:
    count, height, width = movie.shape
    step = max(1, min(64, _BLOCK_BYTES // (height * width * movie.frames.dtype.itemsize)))
    starts, threads = range(0, count, step), default_threads()
    with ThreadPoolExecutor(threads) as pool:
        for first in range(0, len(starts), threads):
            job.report(first / len(starts), "Writing frames")
            blocks = pool.map(
                lambda start: movie.frames.read(start, min(count, start + step)),
                starts[first : first + threads],
            )
            for block in blocks:
                yield from block
