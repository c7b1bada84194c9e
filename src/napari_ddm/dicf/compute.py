"""From a movie to its DICF: of the whole frame, of tiles, or of angular sectors."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from napari_ddm.dicf.checks import Evidence, judge
from napari_ddm.dicf.dicf import DICF, Recording
from napari_ddm.dicf.engine import Correlation, Plan, correlate
from napari_ddm.dicf.flow import probe_modes
from napari_ddm.dicf.health import sample_frames
from napari_ddm.dicf.mending import mend
from napari_ddm.dicf.pairs import Pairs, find_pairs
from napari_ddm.dicf.power import image_power
from napari_ddm.dicf.rings import Rings, find_rings
from napari_ddm.dicf.settings import MIN_FRAMES, DICFSettings, log_spaced_lags
from napari_ddm.dicf.spoiled import Spoiled, find_spoiled
from napari_ddm.dicf.spoiled_pixels import find_spoiled_pixels, held_still, name_pixels
from napari_ddm.errors import DDMError, check_count
from napari_ddm.jobs import Job, Progress
from napari_ddm.movie.movie import Movie
from napari_ddm.options import with_options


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
    rings = _rings(movie, shape, pixel_size, settings, sectors)

    def measure(movie: Movie, job: Job) -> tuple[Plan, Correlation]:
        ticks = frame_ticks(movie)
        pairs = _pairs(movie, ticks, settings)
        plan = Plan(settings, corners, shape, rings, ticks, pairs, probe_modes(rings))
        return plan, correlate(movie, plan, job)

    plan, evidence, found, spoiled, notes = _measure_sound_part(movie, measure, job)
    recording = Recording((movie.shape[0], *shape), pixel_size, frame_interval, lossy=movie.lossy)
    recording, doubts = judge(evidence, recording, spoiled)
    warnings, pairs = [*movie.warnings, *notes, *doubts], plan.pairs
    whole = sectors == 1 and shape == movie.shape[1:]
    power = image_power(evidence.samples[::3, 0], rings, settings.window) if whole else None
    job.report(1, "Comparing frames")

    def assemble(sums: np.ndarray, sector: int) -> DICF:
        filled = rings.modes[sector] > 0
        modes = rings.modes[sector, filled]
        per_mode = np.moveaxis(sums[filled], 1, 0) / modes[:, None]
        return DICF(
            k=rings.k[sector, filled] / pixel_size,
            tau=pairs.lags * frame_interval * evidence.stretch,
            g=per_mode.sum(axis=0) / pairs.counts.sum(axis=0),
            name=movie.name,
            modes=modes,
            block_g=per_mode / np.maximum(pairs.counts, 1)[:, None],
            block_pairs=pairs.counts,
            recording=recording,
            settings=settings,
            source=movie.source,
            truth=movie.truth,
            warnings=tuple(warnings),
            power=power,
        )

    return [[assemble(sums, sector) for sector, sums in enumerate(tile)] for tile in found.sums]


def _measure_sound_part(
    movie: Movie, measure: Callable[[Movie, Job], tuple[Plan, Correlation]], job: Job
) -> tuple[Plan, Evidence, Correlation, Spoiled | None, list[str]]:
    """Measure the movie without its spoiled pixels and frames, and say what was left out.

    Spoiled frames show only in the by-products of a pass, so a movie that has any takes two.
    """
    samples, notes = sample_frames(movie), []
    if len(places := find_spoiled_pixels(samples[:, 0])):
        notes.append(f"{name_pixels(movie.name, places)} That is left out.")
        movie = held_still(movie, samples[:, 0], places)
        samples = sample_frames(movie)
    plan, found = measure(movie, job.part(0, 0.96))
    spoiled = find_spoiled(found.brightness, found.trace, plan.ticks, movie.lossy is not None)
    mended = mend(movie, spoiled, found.trace, plan.ticks)
    if mended is None:
        return plan, _evidence(movie, plan, found, samples), found, spoiled, notes
    notes += [*mended.warnings, *spoiled.breaks(movie.name)]
    plan, found = measure(mended.movie, job.part(0.96, 0.99))
    evidence = _evidence(movie, plan, found, sample_frames(mended.movie))
    return plan, replace(evidence, stretch=mended.stretch), found, None, notes


def _evidence(movie: Movie, plan: Plan, found: Correlation, samples: np.ndarray) -> Evidence:
    """Return what the checks need, of the first tile."""
    return Evidence(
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


def _rings(
    movie: Movie, shape: tuple[int, int], pixel_size: float, settings: DICFSettings, sectors: int
) -> Rings:
    limits = settings.k_range
    per_pixel = None if limits is None else (limits[0] * pixel_size, limits[1] * pixel_size)
    rings = find_rings(shape, movie.pixel_aspect, per_pixel, sectors, settings.mask_axes)
    if not rings.modes.any(axis=1).all():
        raise DDMError(
            f"{movie.name} has no wave numbers to analyse: its {shape[0]}×{shape[1]} pixels hold k "
            f"from {2 * np.pi / (min(shape) * pixel_size):.3g} to {np.pi / pixel_size:.3g} rad/µm. "
            "Use a larger region, a k range within those limits, or fewer sectors."
        )
    return rings
