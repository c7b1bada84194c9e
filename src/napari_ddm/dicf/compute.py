"""From a movie to its DICF: of the whole frame, of tiles, or of angular sectors."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np

from napari_ddm.cells.looking import sight
from napari_ddm.dicf.assembly import assemble, rings_of
from napari_ddm.dicf.checks.clipping import clipping_warnings
from napari_ddm.dicf.checks.evidence import MovieEvidence, judge
from napari_ddm.dicf.checks.flow import probe_modes
from napari_ddm.dicf.checks.mending import mend
from napari_ddm.dicf.checks.samples import sample_frames, sound_samples
from napari_ddm.dicf.checks.sensor import find_banding, is_mosaic, name_mosaic
from napari_ddm.dicf.checks.spoiled_frames import Spoiled, find_spoiled
from napari_ddm.dicf.checks.spoiled_pixels import find_spoiled_pixels, held_still, name_pixels
from napari_ddm.dicf.dicf import DICF, Recording
from napari_ddm.dicf.engine.correlation import Correlation, Plan, correlate
from napari_ddm.dicf.pairs import Pairs, find_pairs
from napari_ddm.dicf.settings import MIN_FRAMES, DICFSettings, log_spaced_lags
from napari_ddm.errors import DDMError, check_count
from napari_ddm.jobs import Job, Progress
from napari_ddm.messages.of_frames import BANDS_LEVELLED, COLOUR_MOSAIC, PIXELS_LEFT_OUT
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.movie import Movie
from napari_ddm.settings import with_options


def compute_dicf(
    movie: Movie,
    settings: DICFSettings | None = None,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> DICF:
    """Return g(k, τ), the mean of |Î(t + τ) − Î(t)|² / pixels over all frame pairs and a ring.

    White noise of variance σ² gives 2σ². `options` are the fields of `DICFSettings`, such as
    `lags=[1, 2, 5]` or `window="none"`. `progress(fraction, stage)` is called from worker threads,
    and setting the `cancel` event raises `Cancelled`.

    Examples:
        >>> import napari_ddm as ddm
        >>> noise = np.random.default_rng(0).normal(scale=3, size=(100, 64, 64))
        >>> movie = ddm.open_movie(noise, pixel_size=0.5, frame_interval=0.01)
        >>> dicf = ddm.compute_dicf(movie, lags=[1, 2, 5])
        >>> dicf.tau.tolist(), round(float(dicf.g.mean()))
        ([0.01, 0.02, 0.05], 18)
    """
    settings = with_options(DICFSettings, settings, options)
    return compute_parts(movie, settings, Job(progress, cancel))[0][0]


def compute_sectors(
    movie: Movie,
    sectors: int = 4,
    settings: DICFSettings | None = None,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> dict[float, DICF]:
    """Return one DICF per direction of k, by its angle in degrees from x (right) towards y (down).

    The sectors share the 180° of directions equally. Other arguments are as for `compute_dicf`.

    Examples:
        >>> import napari_ddm as ddm
        >>> noise = np.random.default_rng(0).normal(scale=3, size=(100, 64, 64))
        >>> movie = ddm.open_movie(noise, pixel_size=0.5, frame_interval=0.01)
        >>> list(ddm.compute_sectors(movie, 4))
        [0.0, 45.0, 90.0, 135.0]
    """
    sectors = check_count("The number of sectors", sectors, 2, 36)
    settings = with_options(DICFSettings, settings, options)
    parts = compute_parts(movie, settings, Job(progress, cancel), sectors=sectors)[0]
    angles = [180 * sector / sectors for sector in range(sectors)]
    return {
        angle: replace(
            part,
            name=f"{part.name} at {angle:g}°",
            source=part.source | {"sector": [angle, sectors]},
        )
        for angle, part in zip(angles, parts, strict=True)
    }


def compute_parts(
    movie: Movie,
    settings: DICFSettings,
    job: Job,
    corners: np.ndarray | None = None,
    shape: tuple[int, int] | None = None,
    sectors: int = 1,
) -> list[list[DICF]]:
    """Return the DICFs [tile][sector] of tiles of `shape` at `corners`, reading frames once."""
    pixel_size, frame_interval = calibration(movie)
    corners = np.zeros((1, 2), np.int64) if corners is None else corners
    shape = shape or movie.shape[1:]
    frame_ticks(movie)
    rings = rings_of(movie.name, shape, pixel_size, movie.pixel_aspect, settings, sectors)

    def measure(movie: Movie, samples: np.ndarray, job: Job) -> tuple[MovieEvidence, np.ndarray]:
        ticks = frame_ticks(movie)
        pairs = _pairs(movie, ticks, settings)
        plan = Plan(settings, corners, shape, rings, ticks, pairs, probe_modes(rings))
        found = correlate(movie, plan, job)
        return _evidence(movie, plan, found, samples), found.sums

    sound, samples, notes = _without_the_sensor(movie)
    evidence, sums = measure(sound, samples, job.part(0, 0.96))
    spoiled: Spoiled | None
    spoiled = find_spoiled(evidence.brightness, evidence.trace, evidence.ticks, bool(movie.lossy))
    lossy = movie.lossy or ("before these frames were saved" if spoiled.inexact else None)
    # Spoiled frames show only in the by-products of a pass, so a movie that has any takes two.
    if mended := mend(sound, spoiled, evidence.trace, evidence.ticks):
        notes += [*mended.warnings, *spoiled.breaks(movie.name)]
        evidence, sums = measure(mended.movie, sample_frames(mended.movie), job.part(0.96, 0.99))
        times = np.full(movie.shape[0], np.nan)
        times[np.setdiff1d(np.arange(len(times)), spoiled.frames)] = evidence.ticks * mended.stretch
        evidence, spoiled = replace(evidence, stretch=mended.stretch, frame_times=times), None
    recording = Recording((movie.shape[0], *shape), pixel_size, frame_interval, lossy=lossy)
    recording, doubts = judge(evidence, recording, spoiled)
    if shape == movie.shape[1:] and sectors == 1:
        recording = replace(recording, seen=sight(sound_samples(evidence.samples), movie.shape[0]))
    job.report(1, "Comparing frames")
    warnings = [*movie.warnings, *notes, *doubts]
    return assemble(evidence, sums, recording, settings, warnings, movie.source, movie.truth)


def _without_the_sensor(movie: Movie) -> tuple[Movie, np.ndarray, list[NamedWarning]]:
    """Return the movie less spoiled pixels and bands of light, its samples, and what was found."""
    samples, notes = sample_frames(movie), []
    # In a mosaic, every pixel of the brightest colour would stand out from its neighbours.
    if is_mosaic(samples):
        notes.append(COLOUR_MOSAIC(name_mosaic(movie.name)))
    elif len(places := find_spoiled_pixels(samples)):
        notes.append(PIXELS_LEFT_OUT.saying(f"{name_pixels(movie.name, places)} That is left out."))
        movie = held_still(movie, samples[:, 0], places)
        samples = sample_frames(movie)
    if banding := find_banding(samples):
        notes.append(BANDS_LEVELLED.saying(f"{banding.finding(movie.name)} They are taken out."))
        # Levelling hides which pixels were clipped.
        notes += clipping_warnings(movie.name, sound_samples(samples), movie.saturation)
        movie = banding.levelled(movie)
        samples = sample_frames(movie)
    return movie, samples, notes


def _evidence(movie: Movie, plan: Plan, found: Correlation, samples: np.ndarray) -> MovieEvidence:
    """Return what the checks need, of the first tile."""
    return MovieEvidence(
        name=movie.name,
        window=plan.settings.window,
        rings=plan.rings,
        lags=plan.pairs.lags,
        counts=plan.pairs.counts,
        sums=found.sums[0].sum(axis=0),
        samples=samples,
        ticks=plan.ticks,
        brightness=found.brightness,
        trace=found.trace,
        probe=found.probe,
        probe_ticks=plan.ticks[: len(found.probe)],
        probe_index=plan.probe_index,
        saturation=movie.saturation,
        pixel_aspect=movie.pixel_aspect,
        corner=tuple(plan.corners[0]),
    )


def calibration(movie: Movie) -> tuple[float, float]:
    """Return the pixel size in µm and the frame interval in s, or say which is missing."""
    if not isinstance(movie, Movie):
        raise DDMError(f"A {type(movie).__name__} is no Movie. Pass it through open_movie first.")
    if movie.pixel_size is None:
        raise DDMError(f"{movie.name} has no pixel size. Give pixel_size (µm per pixel).")
    if movie.frame_interval is None:
        raise DDMError(f"{movie.name} has no frame interval. Give frame_interval (s).")
    return movie.pixel_size, movie.frame_interval


def frame_ticks(movie: Movie) -> np.ndarray:
    """Return the tick of the camera's clock at which each frame was taken."""
    count = movie.shape[0]
    if count < MIN_FRAMES:
        raise DDMError(
            f"{movie.name} has too few frames ({count}) to compare. Record several hundred or more."
        )
    return np.arange(count) if movie.ticks is None else np.asarray(movie.ticks, np.int64)


def _pairs(movie: Movie, ticks: np.ndarray, settings: DICFSettings) -> Pairs:
    lags = log_spaced_lags(ticks[-1] + 1) if settings.lags is None else np.array(settings.lags)
    pairs = find_pairs(ticks, lags)
    if len(pairs.lags) == 0 or (settings.lags and len(pairs.lags) < len(lags)):
        raise DDMError(
            f"No two frames of {movie.name} are {np.setdiff1d(lags, pairs.lags)[0]} frames apart; "
            f"it spans {ticks[-1] + 1}. Leave that lag out."
        )
    return pairs
