"""`measure`: from the movies of one sample to its `Measurement`."""

import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.experiment.keywords import in_keywords, recipe_of
from napari_ddm.experiment.measuring import SampleWork
from napari_ddm.experiment.sources.opening import sample_of_origins
from napari_ddm.experiment.sources.sheets.sheet import is_sheet
from napari_ddm.export.netcdf import SUFFIX, load, refuse_experiment
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job, Progress
from napari_ddm.measurement import Measurement
from napari_ddm.models.catalogue import MODELS
from napari_ddm.models.model import Model


def measure(
    movies: Any,
    model: str | Model | None = None,
    settings: Any = None,
    *,
    ranges: bool = True,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Measurement:
    """Do all that the panel's Measure does: compute each DICF, fit, track, and judge the result.

    Data that can't answer are no error: see `Measurement.verdict` and `Estimate.determined`.

    Args:
        movies: A movie, a path, an array, a layer or a DICF. A list of them is one sample, such
            as two magnifications, and is fitted jointly. For separate samples see `Experiment`.
        model: As for `fit`. Without one, it is the preset's. A fit or a measurement that is given
            with no model, preset or `settings` keeps its own.
        settings: The path of a settings file, or `FitSettings` or `DICFSettings`.
        ranges: False skips the refits behind `Estimate.model_range` and their warnings.
        progress: Is called with the fraction done and the stage, from any thread.
        cancel: Setting it raises `Cancelled`.
        options: The keywords of `open_movie`, `Movie.select`, `compute_dicf` and `fit`, such as
            `pixel_size=0.65`, `binning=2`, `window="hann"` or `preset="e-coli"`. `k_range` is the
            fit's, and `dicf_k_range` that of `compute_dicf`.

    Examples:
        >>> import napari_ddm as ddm
        >>> movie = ddm.simulate("diffusion", diffusivity=2, size=64, frames=400)
        >>> result = ddm.measure(movie, "diffusion")
        >>> result.verdict, round(result.numbers["diffusivity"].value)
        ('good', 2)
    """
    job, declared = Job(progress, cancel), model if isinstance(model, Model) else None
    origins = _origins(movies)
    if settings is None and model is None and "preset" not in options:
        model, settings = as_fitted(origins)
    recipe = recipe_of(settings, options | {"model": declared.name if declared else model})
    try:
        work = SampleWork(sample_of_origins(origins, recipe), model=declared)
        sample = work.measure(job, "ranges" if ranges else "fit")
    except DDMError as error:
        error.args = (in_keywords(error.message),)
        raise
    assert sample.measurement is not None
    return sample.measurement


def as_fitted(origins: list[Any]) -> tuple[str | None, FitSettings | None]:
    """Return the model and the settings of a fit or its file, if that alone is given."""
    fit = origins[0] if len(origins) == 1 else None
    if isinstance(fit, Path) and fit.name.endswith(SUFFIX) and fit.is_file():
        fit = load(fit)
    if not isinstance(fit, FitResult) or fit.model not in MODELS:
        return None, None
    return fit.model, fit.settings


def _origins(movies: Any) -> list[Any]:
    """Return each movie of the sample. A list of single frames is one movie."""
    if isinstance(movies, Iterator):
        movies = list(movies)
    if not isinstance(movies, list | tuple):
        movies = [movies]
    elif not movies:
        raise DDMError("There is no movie to measure. Give a movie, or a list of them.")
    elif all(getattr(each, "ndim", None) == 2 for each in movies):
        return [movies]
    origins = []
    for movie in movies:
        if isinstance(movie, str | os.PathLike):
            if not os.fspath(movie).strip():
                raise DDMError("No file was named. Give a movie or a folder of frames.")
            movie = Path(movie).expanduser().resolve()
            refuse_experiment(movie)
            if is_sheet(movie):
                raise DDMError(f"{movie.name} is a sample sheet. Give it to Experiment.from_files.")
        elif movie is None:
            raise DDMError("None is no movie. Give a path, a movie, an array, a layer or a DICF.")
        elif isinstance(movie, Measurement):
            movie = movie.record
        origins.append(movie)
    if len({each if isinstance(each, Path) else id(each) for each in origins}) < len(origins):
        raise DDMError("A movie is given twice, which would shrink the errors. Give each once.")
    return origins
