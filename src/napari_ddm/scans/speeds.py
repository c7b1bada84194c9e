"""A distribution of swimming speeds with no assumed shape, as a histogram with errors."""

import threading
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.coordinates import SCHULZ
from napari_ddm.fitting.fit import fit_model
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job, Progress
from napari_ddm.messages.message import sentences
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.model import Derived, Values
from napari_ddm.models.presets import ANY_SWIMMERS, Preset
from napari_ddm.models.solvers.speed_classes import LEFT_OVER, Speeds, classes_of
from napari_ddm.scans.record import as_scan, check_dicf
from napari_ddm.scans.scan import Scan, Series
from napari_ddm.settings import with_options

_SUMMARY = ("mean_speed", "speed_sd", "motile_fraction")


def speed_distribution(
    dicf: DICF,
    settings: FitSettings | None = None,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Scan:
    """Return the share of the moving cells at each speed, in even bins.

    `scan.parameters["share"]` adds up to 1 over `scan.axes["speed"]`, the bins' centres in µm/s.
    Cells at rest are not in it: `scan.derived` gives the motile fraction and the mean speed. A cell
    counts by the power of its image, at the speed of its runs. `geometry`, `preset` and the rest
    are as for `fit`. Without a preset, cells are round and may wander off their course.

    Examples:
        >>> import napari_ddm as ddm
        >>> film = {"geometry": "2d", "size": 128, "cells": 600, "frames": 600}
        >>> movie = ddm.simulate("swimmers", speeds=[9, 11, 27, 33], **film)
        >>> scan = ddm.speed_distribution(ddm.compute_dicf(movie), geometry="2d")
        >>> slow = scan.parameters["share"].value[scan.axes["speed"] < 20].sum()
        >>> bool(abs(slow - 0.5) < 0.07)
        True
    """
    settings, job = with_options(FitSettings, settings, options), Job(progress, cancel)
    check_dicf(dicf, "A distribution of speeds")
    preset = settings.chosen_preset() or ANY_SWIMMERS
    model = settings.choose_model(preset.model)
    if model.particles:
        raise DDMError(
            f"The {preset.name} preset is for particles, which don't swim. Choose another."
        )
    own = _with_free_speeds(settings.for_model(model), preset)
    fit = partial(
        fit_model, [dicf], settings=own, ranges=False, preset=replace(preset, schulz=False)
    )
    result = fit(model, job=job.part(0, 0.7))
    if not (classes_of(result.optimum) and result.derived["mean_speed"].determined):
        raise DDMError(
            sentences([f"{dicf.name} gives no distribution of speeds.", *result.warnings])
        )

    edges = Speeds.of(result.optimum).even_edges()
    bins = [
        Derived(f"bin {n}", "", "", "", partial(_share, edges[n : n + 2]), ())
        for n in range(len(edges) - 1)
    ]
    binned = replace(model, derived=(*model.derived, *bins))
    result = fit(binned, job=job.part(0.7, 1), warm_start=result.optimum)
    found = result.parameters | result.derived
    value, error = np.transpose([(found[each.name].value, found[each.name].error) for each in bins])
    # An empty bin has no error of its own, but could hold a trace that went unseen.
    error = np.hypot(error, LEFT_OVER)
    return as_scan(
        "speeds",
        dicf,
        settings,
        axes={"speed": (np.arange(len(bins)) + 0.5) * edges[1]},
        parameters={"share": Series(value, error, "", "Share of the moving cells")},
        warnings=[each for each in result.warnings if _bears_on_speeds(each)],
        derived={name: found[name] for name in _SUMMARY},
        assumptions=f"{result.assumptions} Peaks are widened by about a tenth of their speed.",
    )


def _with_free_speeds(settings: FitSettings, preset: Preset) -> FitSettings:
    """Return `settings` less all that would keep the speeds Schulz, with what `preset` frees."""
    barred = {*SCHULZ, "circling_radius"}
    fixed = {name: value for name, value in settings.fixed.items() if name not in barred}
    bounds = {name: pair for name, pair in settings.bounds.items() if name not in barred}
    loose = () if settings.preset else preset.usual
    free = tuple(n for n in dict.fromkeys((*settings.free, *loose)) if n not in {*barred, *fixed})
    least = preset.motile_speed if settings.motile_speed is None else settings.motile_speed
    plain = FitSettings()
    return replace(
        settings,
        fixed=fixed,
        bounds=bounds,
        free=free,
        motile_speed=least,
        method=plain.method,
        amplitudes=plain.amplitudes,
    )


def _share(edges: np.ndarray, values: Values) -> float:
    return float(Speeds.of(values).binned(edges)[0])


def _bears_on_speeds(warning: NamedWarning) -> bool:
    return warning.severity != "note" or bool({*warning.affects} & {*_SUMMARY})
