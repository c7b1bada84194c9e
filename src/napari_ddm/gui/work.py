"""What the workers run: calls to the core, with no knowledge of Qt."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_ddm.dicf.compute import compute_dicf
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.gui.session import Dataset
from napari_ddm.gui.viewer.layers import file_layer
from napari_ddm.gui.viewer.source import Request
from napari_ddm.importing.table import TABLE_SUFFIXES
from napari_ddm.jobs import Job
from napari_ddm.models.catalogue import MODELS, isf
from napari_ddm.simulation.simulate import simulate

PREVIEW_FRAMES = 128
PREVIEW_ABOVE_PIXELS = 100_000_000


def reporting_to(job: Job) -> dict[str, Any]:
    """Return the `progress` and `cancel` keywords of a core function."""
    return {"progress": job.report, "cancel": job.cancel}


def warm_up() -> Iterator[object]:
    """Have numba compile or load the kernels step by step, in the order that a user meets them."""
    movie = simulate(frames=8, size=16)
    yield movie.frames.read(0, 8)
    yield compute_dicf(movie, threads=1)
    for model in MODELS.values():
        yield isf(model, [0.1, 1.0], [0.01, 1.0], **{p.name: p.default for p in model.parameters})


def surveyed(dataset: Dataset) -> Dataset:
    """Return `dataset` with what the plots need already worked out."""
    _ = dataset.suggested
    return dataset


def compute_dataset(
    request: Request, settings: DICFSettings, job: Job, preview: Callable[[Dataset], None]
) -> Dataset:
    """Return the DICF of the chosen movie; for a long one, first pass on that of its start."""
    movie = request.open()
    count, height, width = movie.shape
    share = 0.0
    if count >= 4 * PREVIEW_FRAMES and count * height * width >= PREVIEW_ABOVE_PIXELS:
        share = PREVIEW_FRAMES / count
        early = compute_dicf(
            movie.select(frames=(0, PREVIEW_FRAMES)),
            replace(settings, lags=None),
            **reporting_to(job.part(0, share)),
        )
        name = f"Preview: the first {PREVIEW_FRAMES} of {count:,} frames of {movie.name}"
        preview(surveyed(Dataset(replace(early, name=name))))
    dicf = compute_dicf(movie, settings, **reporting_to(job.part(share, 1)))
    return surveyed(Dataset(dicf, movie, request))


def read_file(path: Path) -> Any:
    """Return the result in a saved file or a DICF table, or else the layer data of a movie."""
    if path.suffix.lower() in (".nc", *TABLE_SUFFIXES):
        from napari_ddm.export.netcdf import load

        return load(path)
    return file_layer([path])
