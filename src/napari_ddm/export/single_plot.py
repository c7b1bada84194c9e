"""Any one plot of a result at journal size, with the numbers that it shows."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.plane import Plane
from napari_ddm.errors import DDMError, check_choice, check_count
from napari_ddm.export.atomic import FilePath
from napari_ddm.export.journal import journal_figure, write_with_numbers
from napari_ddm.export.results import Result, Subject, subject_of
from napari_ddm.export.tables import csv_rows, named
from napari_ddm.fitting.k_choice.decays import Decays, read_decays
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.plots.dicf import dicf_curves, dicf_map, plane_map, signal_and_noise
from napari_ddm.plots.fit import amplitudes, isfs_and_residuals, jackknife, speeds
from napari_ddm.plots.palette import PAPER
from napari_ddm.plots.paper import paint
from napari_ddm.plots.series import scan_series
from napari_ddm.plots.sketch import Sketch
from napari_ddm.scans.scan import Scan

Rows = Sequence[Sequence[Any]]
_K, _TAU = "k (rad/µm)", "tau (s)"
_OF_A_FIT = ("isf", "residuals", "amplitudes", "jackknife", "speeds")
_OF_A_DICF = ("dicf", "dicf-map")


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
    rows: Rows
    if isinstance(result, Scan):
        check_choice("plot of a scan", which, ["series"])
        name = check_choice(
            "quantity", quantity or next(iter(result.parameters)), result.parameters
        )
        sketch, rows = scan_series(result, name, PAPER), csv_rows(result, subject)
    elif which == "plane" and plane is not None:
        sketch, rows = plane_map(plane), named(_plane_rows(plane), subject)
    elif isinstance(result, FitResult) and which in _OF_A_FIT:
        sketch, rows = _fit_plot(result, which, index, quantity, power)
        rows = named(rows, subject)
    elif isinstance(result, DICF) and which == "amplitudes":
        decays = read_decays(result)
        sketch, _ = signal_and_noise([(result, decays, PAPER.colour(0))], PAPER)
        rows = named(_level_rows(result.k, decays), subject)
    else:
        dicfs = [result] if isinstance(result, DICF) else result.dicfs
        dicf = dicfs[check_count("The movie's index", index, 0, len(dicfs) - 1)]
        check_choice("plot of a DICF", which, _OF_A_DICF)
        sketch = dicf_curves(dicf, PAPER) if which == "dicf" else dicf_map(dicf)
        rows = csv_rows(dicf, subject)

    def fill(figure: Figure) -> None:
        paint(figure.add_subplot(), sketch, legend=bool(sketch.key_title))
        if sketch.keys and not sketch.key_title:
            spacing: dict[str, Any] = {"handletextpad": 0.2, "columnspacing": 0.7}
            columns = 5 if len(sketch.keys) <= 5 else 4
            figure.legend(loc="outside lower center", ncols=columns, frameon=False, **spacing)

    return write_with_numbers(journal_figure(fill), rows, path, overwrite=overwrite)


def _fit_plot(
    fit: FitResult, which: str, index: int, quantity: str | None, power: int
) -> tuple[Sketch, Rows]:
    if which == "jackknife":
        estimates = fit.parameters | fit.derived
        name = check_choice("quantity", quantity or next(iter(estimates)), estimates)
        if not estimates[name].determined:
            raise DDMError(f"{estimates[name].label} is {estimates[name]}. Plot another quantity.")
        movies = [fit.dicfs[curves.index].name for curves in fit.curves for _ in curves.k]
        rows = zip(movies, fit.k.tolist(), estimates[name].jackknife.tolist(), strict=True)
        return jackknife(fit, name, PAPER), [("movie", f"left out {_K}", name), *rows]
    if which == "speeds":
        if (sketch := speeds(fit, PAPER)) is None:
            raise DDMError("This fit does not determine the spread of speeds. Choose another plot.")
        (columns,) = sketch.marks
        bins = np.transpose([columns.x[:-1], columns.x[1:], columns.y]).tolist()
        return sketch, [("from (µm/s)", "to (µm/s)", sketch.y_label), *bins]
    curves = next((each for each in fit.curves if each.index == index), None)
    if curves is None:
        raise DDMError("Nothing in this movie was fitted, so it has no such plot. Choose another.")
    if which == "amplitudes":
        return amplitudes(curves, PAPER), _level_rows(curves.k, curves)
    power = check_count("The power of k", power, 0, 2)
    isfs, residuals = isfs_and_residuals([curves], PAPER, power)
    return isfs if which == "isf" else residuals, _isf_rows(curves)


def _level_rows(k: np.ndarray, levels: Curves | Decays) -> Rows:
    return [(_K, "A", "B"), *np.transpose([k, levels.amplitude, levels.noise]).tolist()]


def _isf_rows(curves: Curves) -> Rows:
    k, tau = np.meshgrid(curves.k, curves.tau, indexing="ij")
    columns = (k, tau, curves.measured, curves.model, curves.measured - curves.model)
    header = (_K, _TAU, "measured ISF", "fitted ISF", "residual")
    return [header, *np.transpose([column.ravel() for column in columns]).tolist()]


def _plane_rows(plane: Plane) -> Rows:
    ky, kx = np.meshgrid(plane.ky, plane.kx, indexing="ij")
    columns = (ky, kx, np.full_like(ky, plane.tau), plane.g)
    header = ("ky (rad/µm)", "kx (rad/µm)", _TAU, "g")
    return [header, *np.transpose([column.ravel() for column in columns]).tolist()]
