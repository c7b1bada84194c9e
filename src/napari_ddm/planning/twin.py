"""The fitted cells, simulated at a movie's own scale and rate, to be watched beside it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.fitting.result import FitResult
from napari_ddm.messages.of_fits import NO_SWIMMING
from napari_ddm.models.catalogue import MODELS
from napari_ddm.models.solvers.speed_classes import Speeds, classes_of
from napari_ddm.movie.movie import Movie
from napari_ddm.simulation.settings import simulation_settings
from napari_ddm.simulation.simulate import simulate
from napari_ddm.tracking.tracks import Tracks

# A larger frame could not be drawn as fast as it plays, and shows no more at a glance.
_WIDEST = 512
_SPEEDS = 200
_BACKGROUND, _SIGNAL = 30_000.0, 3_000.0
_SPOTS = (0.6, 8.0)
# A Gaussian spot looks this many of its standard deviations wide.
_WIDTH_OF_SPOT = 2.6
_FRAMES_LOOKED_AT = 7


def moving_part(movie: Movie) -> tuple[float, np.ndarray]:
    """Return a movie's usual grey, and how a few of its frames differ from their median."""
    times = np.linspace(0, movie.shape[0] - 1, _FRAMES_LOOKED_AT).astype(int)
    frames = np.array([movie.frames.read(t, t + 1)[0, :_WIDEST, :_WIDEST] for t in times], float)
    return float(np.nanmedian(frames)), np.nan_to_num(frames - np.median(frames, axis=0))


def _motion(fit: FitResult) -> tuple[str, dict[str, Any]]:
    """Return the model with all that the fit ended on, determined or not: that gave its curves."""
    still = any(each.code == NO_SWIMMING.code for each in fit.warnings)
    model = MODELS.get("diffusion" if still else fit.model)
    if model is None or not (model.gait or model.particles) or not fit.curves:
        raise DDMError("This result cannot be simulated. Measure with a preset, and try again.")
    found = {name: p.value for name, p in fit.parameters.items()} | fit.optimum
    values: dict[str, Any] = {
        p.name: found[p.name]
        for p in model.parameters
        if math.isfinite(found.get(p.name, math.nan))
    }
    if model.gait and classes_of(fit.optimum):
        speeds = Speeds.of(fit.optimum)
        places = np.searchsorted(np.cumsum(speeds.shares), (np.arange(_SPEEDS) + 0.5) / _SPEEDS)
        values = {name: v for name, v in values.items() if name not in ("speed", "speed_sd")}
        values["speeds"] = tuple(speeds.means[places].tolist())
    if model.gait:
        values["geometry"] = fit.settings.choose_model(fit.model).geometry
    return model.name, values


def _tracked_motion(tracks: Tracks, fit: FitResult) -> tuple[str, dict[str, Any]]:
    """Return straight swimmers with the speeds of the tracks, and the diffusivity of their size."""
    speeds = tracks.speeds[np.isfinite(tracks.speeds) & (tracks.speeds > 0)]
    values: dict[str, Any] = {
        "geometry": fit.settings.choose_model(fit.model).geometry,
        "diffusivity": 0.4 / (tracks.length * tracks.pixel_size),
    }
    if len(speeds):
        values["speeds"] = tuple(np.quantile(speeds, (np.arange(_SPEEDS) + 0.5) / _SPEEDS).tolist())
    return "swimmers", values | {"motile_fraction": float(np.isfinite(tracks.speeds).mean())}


def _spot(fit: FitResult, index: int, pixel_size: float) -> float:
    """Return the width in pixels of the Gaussian spot whose power falls with k as A(k) does."""
    curves = next((each for each in fit.curves if each.index == index), fit.curves[0])
    upper = (curves.k >= np.median(curves.k)) & (curves.amplitude > 0)
    if upper.sum() < 2:
        return _SPOTS[0]
    slope = np.polyfit(curves.k[upper] ** 2, np.log(curves.amplitude[upper]), 1)[0]
    return float(np.clip(math.sqrt(max(-slope, 0)) / pixel_size, *_SPOTS))


def twin(fit: FitResult, movie: Movie, index: int = 0) -> Movie:
    """Return a lazy movie of cells that move as fitted to `movie`, the fit's `index`-th.

    They are about as many, as large, and as dark or bright. Nothing else of the picture is copied.
    """
    assert movie.pixel_size and movie.frame_interval
    speed, tracks = fit.parameters.get("speed"), fit.tracks
    is_tracked = tracks is not None and not (speed and speed.determined)
    model, values = _tracked_motion(tracks, fit) if tracks and is_tracked else _motion(fit)
    height, width = (min(side, _WIDEST) for side in movie.shape[1:])
    recording = fit.dicfs[index].recording
    seen = recording.seen if recording and recording.seen and not recording.seen.obstacle else None
    is_dark = seen.is_dark if seen else np.mean(moving_part(movie)[1] ** 3) < 0
    count = recording and recording.cells
    options = values | {
        "size": max(height, width, 8),
        "frames": movie.shape[0],
        "pixel_size": movie.pixel_size,
        "frame_interval": movie.frame_interval,
        "background": _BACKGROUND,
        "cell_signal": -_SIGNAL if is_dark else _SIGNAL,
    }
    if seen is None:
        options["spot_sigma"] = _spot(fit, index, movie.pixel_size)
    else:
        count, sigma = seen.cells, float(np.clip(seen.width / _WIDTH_OF_SPOT, *_SPOTS))
        rod = math.sqrt(max(seen.length**2 - seen.width**2, 0))
        # The signal is spread over the whole cell, and must not be lost in rounding.
        options["cell_signal"] *= sigma * (sigma + rod / _WIDTH_OF_SPOT)
        options["spot_sigma"] = sigma
        if MODELS[model].gait:
            options["cell_length"] = rod * movie.pixel_size
    if tracks is not None and tracks.index == index:
        count = tracks.in_view
        if MODELS[model].gait and (motile := tracks.numbers["motile_fraction"]).determined:
            options["motile_fraction"] = motile.value
    if recording is not None and count:
        settings = simulation_settings(model, options)
        box = settings.microscope()
        depths = 1.0 if values.get("geometry") == "2d" else box.box_depth
        per_pixel = count / math.prod(recording.shape[1:])
        cells = round(per_pixel * (box.box_width * settings.size) ** 2 * depths)
        options["cells"] = min(max(cells, 1), settings.cell_count())
    made = simulate(model, **options).select(region=(0, height, 0, width))
    return replace(made, name="simulated from the result")
