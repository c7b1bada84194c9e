"""Motility over time, over space and over direction: the DICF and fit of each part of a movie.

Further keyword arguments of the three scans are those of `fit`. Without a model or a preset, the
model is `swimmers`.
"""

import threading
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from napari_ddm.dicf.compute import calibration, compute_parts, compute_sectors, frame_ticks
from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.errors import check_count
from napari_ddm.fitting.assumptions import assumptions
from napari_ddm.fitting.conditions import conditions
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.fit import fit_model
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job, Progress
from napari_ddm.messages.of_scans import DIRECTIONS_DIFFER, TILES_TOO_SMALL
from napari_ddm.models.model import Model
from napari_ddm.movie.movie import Movie
from napari_ddm.scans.scan import Scan, gather_fits
from napari_ddm.settings import Setting, by_name, with_options

FEWEST_WINDOW_FRAMES = 16
SMALLEST_TILE = 16
SCAN_SETTINGS = by_name(
    length=Setting(
        "Window", "Frames in each fit.", "count", "frames", limits=(FEWEST_WINDOW_FRAMES, 10**7)
    ),
    size=Setting(
        "Tile", "Side of a tile, after binning.", "count", "px", limits=(SMALLEST_TILE, 16384)
    ),
    step=Setting(
        "Step",
        "From one part to the next. A smaller one makes them overlap.",
        "count",
        blank="a whole part",
    ),
    sectors=Setting(
        "Sectors", "Directions within 180°.", "count", limits=(2, 36), flag="--count", default=4
    ),
)
_OWN_FOCUS = "Each part is fitted where its D(k) is flat, and is corrected for any thin focus."
_ISOTROPY_SIGMAS = 4.0
_ISOTROPY_TOLERANCE = 0.05


def window_dicfs(
    movie: Movie, length: int, step: int, settings: DICFSettings, job: Job
) -> tuple[np.ndarray, list[DICF]]:
    """Return the first frame and the DICF of each window of `length` frames, `step` apart."""
    starts = np.arange(0, movie.shape[0] - length + 1, step)
    dicfs = []
    for done, start in enumerate(starts.tolist()):
        window = replace(movie.select(frames=(start, start + length)), name=movie.name)
        part = job.part(done / len(starts), (done + 1) / len(starts))
        dicfs.append(compute_parts(window, settings, part)[0][0])
    return starts, dicfs


def tile_dicfs(
    movie: Movie, size: int, step: int, settings: DICFSettings, job: Job
) -> tuple[np.ndarray, np.ndarray, list[DICF]]:
    """Return the tiles' first rows and columns and, row by row, their DICFs."""
    tops, lefts = (
        np.arange((side - size) % step // 2, side - size + 1, step) for side in movie.shape[1:]
    )
    corners = np.array([(top, left) for top in tops for left in lefts], np.int64)
    parts = compute_parts(movie, settings, job, corners, (size, size))
    return tops, lefts, [tile[0] for tile in parts]


class _Analysis:
    """The settings that all parts share, checked before the long work starts."""

    def __init__(
        self,
        movie: Movie,
        model: str | Model | None,
        dicf_settings: DICFSettings | None,
        fit_settings: FitSettings | None,
        options: dict[str, Any],
        job: Job,
    ) -> None:
        self.pixel_size, self.frame_interval = calibration(movie)
        self.dicf_settings = with_options(DICFSettings, dicf_settings, {})
        self.dicf_job = job.part(0, 0.6)
        self._movie, self._job = movie, job.part(0.6, 1)
        self._fit_settings = with_options(FitSettings, fit_settings, options)
        self._model = self._fit_settings.choose_model(model, "swimmers")
        Coordinates(self._model, self._fit_settings)

    def scan(
        self, kind: str, axes: dict[str, np.ndarray], dicfs: Sequence[DICF], **own: Any
    ) -> Scan:
        """Fit each of `dicfs` and collect the results."""
        results: list[FitResult] = []
        for done, dicf in enumerate(dicfs):
            self._job.report(done / len(dicfs), f"Fitting {kind}")
            named, quiet = replace(dicf, name=self._movie.name), Job(cancel=self._job.cancel)
            results.append(fit_model([named], self._model, self._fit_settings, quiet, ranges=False))
        self._job.report(1, f"Fitting {kind}")
        parameters, warnings = gather_fits(results, tuple(map(len, axes.values())), kind)
        options = own | {"dicf": asdict(self.dicf_settings), "fit": asdict(self._fit_settings)}
        movie = self._movie
        scan = Scan(
            kind, self._model.name, movie.name, axes, parameters, warnings, options, movie.source
        )
        assumed = [say(self._model, self._fit_settings) for say in (assumptions, conditions)]
        if self._model.particles:
            assumed.append(_OWN_FOCUS)
        return replace(scan, assumptions=" ".join(filter(None, assumed)))


def fit_windows(
    movie: Movie,
    length: int,
    model: str | Model | None = None,
    *,
    step: int | None = None,
    dicf_settings: DICFSettings | None = None,
    fit_settings: FitSettings | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Scan:
    """Fit each window of `length` frames. A `step` below `length` makes the windows slide.

    Examples:
        >>> import napari_ddm as ddm
        >>> movie = ddm.simulate("swimmers", speed=20, size=128, frames=600)
        >>> scan = ddm.fit_windows(movie, 300)
        >>> speed = scan.parameters["speed"]
        >>> scan.axes["time"].round(1).tolist(), np.allclose(speed.value, 20, rtol=0.1)
        ([1.5, 4.5], True)
    """
    analysis = _Analysis(movie, model, dicf_settings, fit_settings, options, Job(progress, cancel))
    length = check_count(
        "The window's length in frames", length, FEWEST_WINDOW_FRAMES, movie.shape[0]
    )
    step = length if step is None else check_count("The step in frames", step)
    starts, dicfs = window_dicfs(movie, length, step, analysis.dicf_settings, analysis.dicf_job)
    ticks = frame_ticks(movie)
    time = (ticks[starts] + ticks[starts + length - 1]) / 2 * analysis.frame_interval
    return analysis.scan("windows", {"time": time}, dicfs, length=length, step=step)


def fit_tiles(
    movie: Movie,
    size: int,
    model: str | Model | None = None,
    *,
    step: int | None = None,
    dicf_settings: DICFSettings | None = None,
    fit_settings: FitSettings | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Scan:
    """Fit each square tile of `size` pixels. A `step` below `size` makes the tiles overlap.

    Examples:
        >>> import napari_ddm as ddm
        >>> movie = ddm.simulate("swimmers", speed=20, size=128, frames=600)
        >>> speed = ddm.fit_tiles(movie, 64).parameters["speed"]
        >>> speed.value.shape, np.allclose(speed.value, 20, rtol=0.1)
        ((2, 2), True)
    """
    analysis = _Analysis(movie, model, dicf_settings, fit_settings, options, Job(progress, cancel))
    size = check_count("The tile's size in pixels", size, SMALLEST_TILE, min(movie.shape[1:]))
    step = size if step is None else check_count("The step in pixels", step, max(1, size // 4))
    tops, lefts, dicfs = tile_dicfs(movie, size, step, analysis.dicf_settings, analysis.dicf_job)
    axes = {
        "y": (tops + (size - 1) / 2) * analysis.pixel_size * movie.pixel_aspect,
        "x": (lefts + (size - 1) / 2) * analysis.pixel_size,
    }
    scan = analysis.scan("tiles", axes, dicfs, size=size, step=step)
    if lost := [name for name, series in scan.parameters.items() if series.determined.mean() < 0.5]:
        side = size * analysis.pixel_size
        finding = f"Tiles of {side:.3g} µm mostly can't resolve {', '.join(lost)}."
        scan.warnings.insert(0, TILES_TOO_SMALL(finding, affects=tuple(lost)))
    return scan


def fit_sectors(
    movie: Movie,
    sectors: int = 4,
    model: str | Model | None = None,
    *,
    dicf_settings: DICFSettings | None = None,
    fit_settings: FitSettings | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Scan:
    """Fit each direction of k (see `compute_sectors`), and warn if the directions differ.

    Examples:
        >>> import napari_ddm as ddm
        >>> movie = ddm.simulate("swimmers", speed=20, size=128, frames=600)
        >>> scan = ddm.fit_sectors(movie, 2)
        >>> speed = scan.parameters["speed"]
        >>> scan.axes["angle"].tolist(), np.allclose(speed.value, 20, rtol=0.1)
        ([0.0, 90.0], True)
    """
    analysis = _Analysis(movie, model, dicf_settings, fit_settings, options, Job(progress, cancel))
    by_angle = compute_sectors(
        movie, sectors, analysis.dicf_settings, progress=analysis.dicf_job.report, cancel=cancel
    )
    angles = np.array(list(by_angle))
    scan = analysis.scan("sectors", {"angle": angles}, list(by_angle.values()), sectors=len(angles))
    name = "speed" if "speed" in scan.parameters else "diffusivity"
    series = scan.parameters.get(name)
    if series is not None and series.determined.sum() > 1:
        low, high = np.nanargmin(series.value), np.nanargmax(series.value)
        noise = _ISOTROPY_SIGMAS * np.hypot(series.error[low], series.error[high])
        excess = series.value[high] - series.value[low]
        if excess > max(noise, _ISOTROPY_TOLERANCE * series.value[low]):
            finding = (
                f"The motion is not isotropic: the {series.label.lower()} is "
                f"{excess / series.value[low]:.0%} higher along {angles[high]:g}° than along "
                f"{angles[low]:g}°."
            )
            scan.warnings.insert(0, DIRECTIONS_DIFFER(finding, affects=(name,)))
    return scan
