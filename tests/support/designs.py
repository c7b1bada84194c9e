"""Samples that have a result without having been measured, for the statistics."""

from dataclasses import replace

from napari_ddm.estimate import Estimate
from napari_ddm.experiment.inputs import Input, new_id
from napari_ddm.experiment.movie_facts import Stamp
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.stored_result import StoredResult

DOSE = "dose (µM)"


def measured(group, value, error=0.1, determined=True, name=None, warnings=(), **columns):
    """Return a sample with this speed. Columns of words become its factors."""
    words = {key: each for key, each in columns.items() if isinstance(each, str)}
    numbers = {DOSE if k == "dose" else k: v for k, v in columns.items() if k not in words}
    movie = Input("movie", held=object(), stamp=Stamp(new_id()))
    sample = Sample((movie,), name or f"{group} {value}", group, numbers, words)
    speed = Estimate(value, error, "µm/s", determined, "Speed", model_range=(value - 1, value + 2))
    return replace(sample, fit=StoredResult(sample.fit_basis, {"speed": speed}, tuple(warnings)))


def hill(dose, start=20.0, end=4.0, ec50=5.0, slope=1.5):
    return end + (start - end) / (1 + (dose / ec50) ** slope)
