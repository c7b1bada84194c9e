"""Any one plot of a result at journal size, with the numbers that it shows."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.plane import Plane
from napari_ddm.errors import DDMError, check_choice, check_count
from napari_ddm.export import drawing
from napari_ddm.export.atomic import FilePath
from napari_ddm.export.journal import journal_figure, write_with_numbers
from napari_ddm.export.plot_data import SHARE_LABEL, speed_histogram
from napari_ddm.export.results import Result, Subject, subject_of
from napari_ddm.export.tables import csv_rows, named
from napari_ddm.fitting.k_choice.decays import read_decays
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.scans.scan import Scan

Plot = tuple[Callable[[Axes], None], Sequence[Sequence[Any]]]
_K, _TAU = "k (rad/µm)", "tau (s)"
_OF_A_FIT = ("isf", "residuals", "amplitudes", "jackknife", "speeds")
_OF_A_DICF = {"dicf": drawing.draw_dicf_curves, "dicf-map": drawing.draw_dicf_map}


def write_plot(
    result: Result,
    which: str,
    path: FilePath,
    *,
    overwrite: bool = False,
    index: int = 0,
    quantity: str | None = None,
    power: int = 0,
    plane: Plane | None = None,
    subject: Subject | None = None,
) -> list[Path]:
    """Write one plot as PNG, SVG or PDF, and its numbers as CSV. Returns both paths.

    Args:
        which: For a fit "isf", "speeds", "residuals", "amplitudes" or "jackknife"; for a DICF, or
            that of a fit, "dicf", "dicf-map" or "plane"; for a scan "series". The "amplitudes" of
            a DICF are read from it without a model.
        index: Which movie of a fit.
        quantity: For "jackknife" and "series"; by default the first.
        power: The ISF is drawn against k to this power times τ.
        plane: What "plane" draws.
    """
    subject = subject or subject_of(result)
    draw: Callable[[Axes], None]
    rows: Sequence[Sequence[Any]]
    if isinstance(result, Scan):
        check_choice("plot of a scan", which, ["series"])
        name = check_choice(
            "quantity", quantity or next(iter(result.parameters)), result.parameters
        )
        draw, rows = partial(drawing.draw_series, scan=result, name=name), csv_rows(result, subject)
    elif which == "plane" and plane is not None:
        draw, rows = partial(drawing.draw_plane, plane=plane), named(_plane_rows(plane), subject)
    elif isinstance(result, FitResult) and which in _OF_A_FIT:
        draw, rows = _fit_plot(result, which, index, quantity, power)
        rows = named(rows, subject)
    elif isinstance(result, DICF) and which == "amplitudes":
        levels = read_decays(result)
        draw, rows = _levels_plot(result.k, levels.amplitude, levels.noise)
        rows = named(rows, subject)
    else:
        dicfs = [result] if isinstance(result, DICF) else result.dicfs
        dicf = dicfs[check_count("The movie's index", index, 0, len(dicfs) - 1)]
        draw = partial(_OF_A_DICF[check_choice("plot of a DICF", which, _OF_A_DICF)], dicf=dicf)
        rows = csv_rows(dicf, subject)
    figure = journal_figure(lambda empty: draw(empty.add_subplot()))
    return write_with_numbers(figure, rows, path, overwrite=overwrite)


def _fit_plot(fit: FitResult, which: str, index: int, quantity: str | None, power: int) -> Plot:
    if which == "jackknife":
        estimates = fit.parameters | fit.derived
        name = check_choice("quantity", quantity or next(iter(estimates)), estimates)
        if not estimates[name].determined:
            raise DDMError(f"{estimates[name].label} is {estimates[name]}. Plot another quantity.")
        movies = [fit.dicfs[curves.index].name for curves in fit.curves for _ in curves.k]
        rows = zip(movies, fit.k.tolist(), estimates[name].jackknife.tolist(), strict=True)
        draw = partial(drawing.draw_jackknife, fit=fit, name=name)
        return partial(_with_legend, draw), [("movie", f"left out {_K}", name), *rows]
    if which == "speeds":
        if (speeds := speed_histogram(fit)) is None:
            raise DDMError("This fit does not determine the spread of speeds. Choose another plot.")
        bins = np.transpose([speeds.edges[:-1], speeds.edges[1:], speeds.shares]).tolist()
        header = ("from (µm/s)", "to (µm/s)", SHARE_LABEL)
        return partial(drawing.draw_speeds, speeds=speeds), [header, *bins]
    curves = next((each for each in fit.curves if each.index == index), None)
    if curves is None:
        raise DDMError("Nothing in this movie was fitted, so it has no such plot. Choose another.")
    if which == "amplitudes":
        return _levels_plot(curves.k, curves.amplitude, curves.noise)
    if which == "residuals":
        return partial(drawing.draw_residuals, curves=curves, legend=True), _isf_rows(curves)
    power = check_count("The power of k", power, 0, 2)
    return partial(drawing.draw_isfs, curves=curves, power=power), _isf_rows(curves)


def _levels_plot(k: np.ndarray, amplitude: np.ndarray, noise: np.ndarray) -> Plot:
    draw = partial(drawing.draw_amplitudes, k=k, amplitude=amplitude, noise=noise)
    return draw, [(_K, "A", "B"), *np.transpose([k, amplitude, noise]).tolist()]


def _with_legend(draw: Callable[[Axes], None], axes: Axes) -> None:
    draw(axes)
    axes.figure.legend(loc="outside lower center", ncols=4, frameon=False, columnspacing=1)


def _isf_rows(curves: Curves) -> list[Sequence[Any]]:
    k, tau = np.meshgrid(curves.k, curves.tau, indexing="ij")
    columns = (k, tau, curves.measured, curves.model, curves.measured - curves.model)
    header = (_K, _TAU, "measured ISF", "fitted ISF", "residual")
    return [header, *np.transpose([column.ravel() for column in columns]).tolist()]


def _plane_rows(plane: Plane) -> list[Sequence[Any]]:
    ky, kx = np.meshgrid(plane.ky, plane.kx, indexing="ij")
    columns = (ky, kx, np.full_like(ky, plane.tau), plane.g)
    header = ("ky (rad/µm)", "kx (rad/µm)", _TAU, "g")
    return [header, *np.transpose([column.ravel() for column in columns]).tolist()]
