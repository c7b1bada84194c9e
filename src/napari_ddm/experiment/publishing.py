"""Hands on one result of a sample: under the sample's name, and never if it is out of date."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError, check_choice
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.export.atomic import FilePath, write_bytes
from napari_ddm.export.results import Result, Snapshot, Subject, encoded
from napari_ddm.export.sources import with_paths
from napari_ddm.export.tables import (
    as_text,
    comparison_table,
    readable_rows,
    track_rows,
    write_csv,
    write_rows,
)
from napari_ddm.fitting.comparison import Comparison


def subject(
    sample: Sample, stored: StoredResult[Any] | None = None, *, frames: bool = False
) -> Subject:
    """Return what the files of `sample` call it, with `frames` of the movies behind `stored`."""
    own = [e for e in sample.inputs if stored and (e.stored is stored or _scanned(stored, e))]
    pictures = (_frame(each) for each in own or sample.inputs) if frames else ()
    return Subject(sample.name, sample.group, tuple(filter(None, pictures)))


def _scanned(stored: StoredResult[Any], one: Input) -> bool:
    return stored.plan is not None and stored.plan.input_id == one.id


def _frame(one: Input) -> Snapshot | None:
    """Return the middle frame, unless the movie is gone or is no longer the one measured."""
    with suppress(DDMError):
        seen = one.inspected()
        if seen.stamp.identity == one.stamp.identity:
            movie = seen.open()
            middle = movie.shape[0] // 2
            pixels = movie.frames.read(middle, middle + 1)[0]
            return Snapshot(one.name, pixels, movie.pixel_size or 1.0, movie.pixel_aspect)
    return None


def _result(sample: Sample, stored: StoredResult[Any] | None, model: str | None) -> Any:
    found = sample.stamped().current(stored)
    if stored is not None and not stored.complete:
        found = stored.marked_value
    if isinstance(found, Comparison) and model is not None:
        return found.results[check_choice("compared model", model, found.results)]
    return found


def _one(found: Result | Comparison) -> Result:
    if isinstance(found, Comparison):
        return found.results[found.best or next(iter(found.results))]
    return found


def _located(result: Result, sample: Sample) -> Result:
    """Return a result with the present paths of its movies, of which its file holds only names."""
    paths = {each.stamp.fingerprint: each.stamp.path for each in sample.inputs}
    return with_paths(
        result, lambda source: paths.get(source.get("fingerprint", "")) or source["path"]
    )


def export(
    sample: Sample,
    stored: StoredResult[Any] | None,
    path: FilePath,
    *,
    overwrite: bool = False,
    model: str | None = None,
) -> None:
    """Write a saved result (.nc), table (.csv), report (.html), script (.py) or page of plots.

    `model` picks one fit of a comparison. Without it, a table is the ranking and all else is of the
    best fit.
    """
    found, suffix = _result(sample, stored, model), Path(path).suffix.lower()
    about = subject(sample, stored, frames=suffix == ".html")
    # Each writer is imported when it is needed, since matplotlib and HDF5 are slow to load.
    if suffix == ".csv" and isinstance(found, Comparison):
        write_rows(comparison_table(found, about), path, overwrite=overwrite)
    elif suffix == ".csv":
        write_csv(found, path, overwrite=overwrite, subject=about)
    elif suffix == ".nc":
        from napari_ddm.export.netcdf import save

        save(_one(found), path, overwrite=overwrite)
    elif suffix == ".py":
        from napari_ddm.export.script import python_script

        script = python_script(_located(_one(found), sample), Path(path).expanduser().parent)
        write_bytes(encoded(script), path, overwrite=overwrite)
    elif suffix == ".html":
        from napari_ddm.export.report import write_report

        write_report(_located(_one(found), sample), path, overwrite=overwrite, subject=about)
    else:
        from napari_ddm.export.figures import write_figure

        write_figure(_one(found), path, overwrite=overwrite, subject=about)


def export_tracks(
    sample: Sample, stored: StoredResult[Any] | None, path: FilePath, *, overwrite: bool = False
) -> None:
    """Write the tracks that go with a fit as CSV."""
    if (tracks := _result(sample, stored, None).tracks) is None:
        raise DDMError(f"{sample.name} has no tracks. Its result says why.")
    write_rows(track_rows(tracks, subject(sample)), path, overwrite=overwrite)


def export_plot(
    sample: Sample,
    stored: StoredResult[Any] | None,
    which: str,
    path: FilePath,
    *,
    model: str | None = None,
    **options: Any,
) -> list[Path]:
    """Write one plot at journal size, and its numbers. `options` are those of `write_plot`."""
    from napari_ddm.export.single_plot import write_plot

    result = _one(_result(sample, stored, model))
    return write_plot(result, which, path, subject=subject(sample), **options)


def copy_text(sample: Sample, stored: StoredResult[Any] | None, model: str | None = None) -> str:
    """Return the table of a result for the clipboard, with the sample's name above it."""
    found, about = _result(sample, stored, model), subject(sample)
    if isinstance(found, Comparison):
        return as_text([[about.label], *comparison_table(found), [found.verdict]])
    return as_text(readable_rows(found, about))


def script_text(sample: Sample, stored: StoredResult[Any] | None, model: str | None = None) -> str:
    """Return the Python script that repeats a result on this computer, for the clipboard."""
    from napari_ddm.export.script import python_script

    return python_script(_located(_one(_result(sample, stored, model)), sample), absolute=True)


def methods_text(sample: Sample, stored: StoredResult[Any] | None, model: str | None = None) -> str:
    """Return the paragraph on a result for a paper's methods."""
    from napari_ddm.export.methods import methods

    return methods(_one(_result(sample, stored, model)))
