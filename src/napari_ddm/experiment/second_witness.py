"""Follows a sample's cells for its fit, or takes over the tracks that an earlier fit had."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from napari_ddm.dicf.compute import frame_ticks
from napari_ddm.errors import DDMError
from napari_ddm.experiment.sample import Sample
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.seen_cells import with_seen_size
from napari_ddm.jobs import Job
from napari_ddm.messages.of_fits import FRAME_RATE_TOO_SLOW, NO_SWIMMING
from napari_ddm.models.model import Model
from napari_ddm.tracking.obstacles import AMBIGUOUS, why_not
from napari_ddm.tracking.tracks import Tracks
from napari_ddm.witnesses import with_tracks

_OF_THE_PIXELS = ("movie", "opening", "selection")
# In µm/s. Where a fit counts all that swims, tracks count what outruns Brownian motion in 1.4 s.
_SLOWEST_TOLD = 3.0


def earlier_tracks(sample: Sample) -> Tracks | None:
    """Return the tracks that it has had, if they are of the same pixels."""
    if (fit := sample.fit) and all(
        fit.basis.get(k) == sample.fit_basis.get(k) for k in _OF_THE_PIXELS
    ):
        with suppress(DDMError):
            return fit.value.tracks
    return next((replace(x.tracks, index=n) for n, x in enumerate(sample.inputs) if x.tracks), None)


def at_once(sample: Sample, fit: FitResult, model: Model, earlier: Tracks | None) -> FitResult:
    """Return the fit with any tracks, or the obstacle to them, that take no reading of a movie."""
    if not _has_swimmers(model):
        return fit
    if earlier is not None:
        is_same = np.isclose(earlier.given_length, _given_length(fit, earlier.index))
        if is_same or not sample.inputs[earlier.index].has_movie:
            return _measured(fit, model, earlier)
    sightings = [
        each.recording.seen for each in fit.dicfs if each.recording and each.recording.seen
    ]
    if (
        sightings
        and all(each.obstacle_to_tracks for each in sightings)
        and not _candidates(sample, fit)
    ):
        return replace(fit, untracked=why_not(sightings[0].obstacle_to_tracks))
    return fit


def is_due(sample: Sample, fit: FitResult, model: Model) -> bool:
    """Return whether a movie has yet to be read for tracks."""
    settled = fit.tracks is not None or bool(fit.untracked)
    return _has_swimmers(model) and not settled and bool(_candidates(sample, fit))


def followed(sample: Sample, fit: FitResult, model: Model, job: Job) -> FitResult:
    """Return the fit with the tracks of the first movie that has any, or else with why none has."""
    from napari_ddm.tracking.following import follow  # which most movies never need

    obstacle = ""
    for index in _candidates(sample, fit):
        movie, times = sample.inputs[index].open(), fit.dicfs[index].frame_times
        times = frame_ticks(movie).astype(float) if times is None else times
        found = follow(movie, times, job, _given_length(fit, index), sample.recipe.dicf.threads)
        if isinstance(found, Tracks):
            return _measured(
                fit, model, replace(found, index=index, pixel_aspect=movie.pixel_aspect)
            )
        obstacle = obstacle or found
    if obstacle == AMBIGUOUS and any(each.code == NO_SWIMMING.code for each in fit.warnings):
        fit = _too_slow(fit)
    size = fit.settings.cell_size
    sought = f" They were sought at the given size of {size:g} µm." if size else ""
    return replace(fit, untracked=why_not(obstacle) + sought)


def _too_slow(fit: FitResult) -> FitResult:
    """Return a fit that found no swimming without that claim, as the cells are seen to leap."""
    warning = FRAME_RATE_TOO_SLOW(
        "The cells move too far between frames.", affects=(*fit.estimates,)
    )
    others = (each for each in fit.warnings if each.code not in (NO_SWIMMING.code, warning.code))
    blank = fit.with_each(
        lambda _, p: replace(p, determined=False, at_most=np.inf, reason=str(warning))
    )
    return replace(blank, warnings=[warning, *others])


def _has_swimmers(model: Model) -> bool:
    return model.swims and model.gait is not None


def _given_length(fit: FitResult, index: int) -> float:
    recording = fit.dicfs[index].recording
    return (fit.settings.cell_size or 0.0) / recording.pixel_size if recording else 0.0


def _candidates(sample: Sample, fit: FitResult) -> list[int]:
    """Return the movies in which cells were seen, or may be at a given size, the finest first."""
    sizes = {
        index: recording.pixel_size
        for index, (source, dicf) in enumerate(zip(sample.inputs, fit.dicfs, strict=True))
        if source.has_movie and (recording := dicf.recording) and recording.seen
        if fit.settings.cell_size or not recording.seen.obstacle_to_tracks
    }
    return sorted(sizes, key=sizes.__getitem__)


def _measured(fit: FitResult, model: Model, tracks: Tracks) -> FitResult:
    """Return the fit with the tracks in its own calibration, measured by its own settings."""
    from napari_ddm.tracking.numbers import measured

    recording = fit.dicfs[tracks.index].recording
    settings = with_seen_size(fit.settings, model, fit.dicfs)
    assert recording is not None
    tracks = replace(
        tracks, pixel_size=recording.pixel_size, frame_interval=recording.frame_interval
    )
    least = settings.motile_above(model) or _SLOWEST_TOLD
    return with_tracks(fit, measured(tracks, model, settings.priors(model), least))
