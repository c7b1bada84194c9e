"""Single plots on matplotlib axes that the caller provides."""

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import Transform

from napari_ddm.dicf.dicf import DICF
from napari_ddm.export.results import Snapshot
from napari_ddm.export.tables import NOT_DETERMINED
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.scans.scan import AXES, AXIS_UNITS, LOG_SERIES, Scan, Series
from napari_ddm.text.phrases import with_unit

if TYPE_CHECKING:
    from napari_ddm.dicf.plane import Plane

# Okabe and Ito's colours, which stay apart with any kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "#666666"
LAG, WAVE_NUMBER = "Lag τ (s)", "k (rad/µm)"
_SCALED_LAGS = (LAG, "kτ (s rad/µm)", "k²τ (s rad²/µm²)")
_MOST_CURVES = 7
# Over a smaller factor, a logarithmic axis would have hardly a number on it.
_LOG_SPAN = 3


def log_axis(axes: Axes, which: str) -> None:
    """Make the "x" or "y" axis logarithmic, labelled 0.1, 1, 10. Call it after plotting."""
    axes.set(**{f"{which}scale": "log"})
    _plain_log_ticks(getattr(axes, f"{which}axis"))


def _plain_log_ticks(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    steps = (1,) if high > 200 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def draw_note(axes: Axes, text: str) -> None:
    """Fill `axes` with a remark in place of a plot."""
    axes.text(0.5, 0.5, text, ha="center", va="center", color=GREY, transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def _shown(k: np.ndarray) -> list[tuple[int, tuple[float, ...]]]:
    """Return a few rows spread evenly in log k, each with its colour."""
    rows = np.flatnonzero(k > 0)
    if len(rows) > _MOST_CURVES:
        targets = np.geomspace(k[rows[0]], k[-1], _MOST_CURVES)
        rows = np.unique(np.abs(k[:, None] - targets).argmin(axis=0))
    colours = colormaps["viridis"](np.linspace(0, 0.88, len(rows)))
    return list(zip(rows.tolist(), map(tuple, colours), strict=True))


def _k_legend(axes: Axes) -> None:
    axes.legend(
        title=WAVE_NUMBER, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=1
    )


def draw_isfs(axes: Axes, curves: Curves, power: int = 0) -> None:
    """Draw the measured ISFs of a few bands as points and the fit as lines, against k^power τ."""
    for row, colour in _shown(curves.k):
        label, x = f"{curves.k[row]:.3g}", curves.k[row] ** power * curves.tau
        axes.plot(x, curves.measured[row], "o", ms=3, color=colour, label=label)
        axes.plot(x, curves.model[row], lw=1, color=colour)
    low, high = axes.get_ylim()
    axes.set_xlabel(_SCALED_LAGS[power])
    axes.set(ylabel="ISF f(k, τ)", ylim=(np.clip(low, -0.5, -0.05), min(high, 1.5)))
    log_axis(axes, "x")
    _k_legend(axes)


def draw_residuals(axes: Axes, curves: Curves, legend: bool = False) -> None:
    """Draw measured minus fitted ISF for the bands that `draw_isfs` shows."""
    axes.axhline(0, color=GREY, lw=0.5)
    for row, colour in _shown(curves.k):
        residuals = curves.measured[row] - curves.model[row]
        axes.plot(curves.tau, residuals, lw=0.8, color=colour, label=f"{curves.k[row]:.3g}")
    axes.set(xlabel=LAG, ylabel="Data − fit")
    log_axis(axes, "x")
    if legend:
        _k_legend(axes)


def draw_amplitudes(axes: Axes, k: np.ndarray, amplitude: np.ndarray, noise: np.ndarray) -> None:
    """Draw the signal A(k) and, where it is above zero, the noise B(k)."""
    levels = {"Signal A(k)": amplitude, "Noise B(k)": noise}
    for (label, level), colour, marker in zip(levels.items(), COLOURS, "os", strict=False):
        shown = np.where(level > 0, level, np.nan)
        axes.plot(k, shown, marker, ms=4, color=colour, label=label)
    axes.set(xlabel=WAVE_NUMBER, ylabel="counts²")
    log_axis(axes, "x")
    if any((level > 0).any() for level in levels.values()):
        log_axis(axes, "y")
    axes.legend()


def draw_jackknife(axes: Axes, fit: FitResult, name: str) -> None:
    """Draw a parameter with each band of k left out, over its value ± error and any truth."""
    p = (fit.parameters | fit.derived)[name]
    axes.set_title(with_unit(p.label or name, p.unit), fontsize="medium")
    if not p.determined:
        draw_note(axes, str(p))
        return
    axes.axhspan(p.value - p.error, p.value + p.error, color="0.9", label="value ± error")
    if name in fit.truth:
        axes.axhline(fit.truth[name], color="black", ls="--", lw=1, label="truth")
    edges = np.cumsum([len(curves.k) for curves in fit.curves])[:-1]
    for curves, samples in zip(fit.curves, np.split(p.jackknife, edges), strict=True):
        colour, label = COLOURS[curves.index % len(COLOURS)], f"movie {curves.index + 1}"
        axes.plot(curves.k, samples, "o", ms=3, color=colour, label=label)
    axes.set_xlabel(f"k left out ({AXIS_UNITS['k']})")
    axes.ticklabel_format(axis="y", useOffset=False)
    log_axis(axes, "x")


def draw_dicf_curves(axes: Axes, dicf: DICF) -> None:
    """Draw g against the lag for a few k."""
    lags = dicf.tau > 0
    axes.set(xlabel=LAG, ylabel="g(k, τ) (counts²)")
    if not (dicf.g[dicf.k > 0][:, lags] > 0).any():
        draw_note(axes, "g is zero: nothing moves")
        return
    for row, colour in _shown(dicf.k):
        label = f"{dicf.k[row]:.3g}"
        axes.plot(dicf.tau[lags], dicf.g[row, lags], "o-", ms=3, lw=0.8, color=colour, label=label)
    log_axis(axes, "x")
    log_axis(axes, "y")
    _k_legend(axes)


def draw_dicf_map(axes: Axes, dicf: DICF) -> None:
    """Draw g over lag and k in colour."""
    k, tau = dicf.k[dicf.k > 0], dicf.tau[dicf.tau > 0]
    g = np.ma.masked_less_equal(dicf.g[np.ix_(dicf.k > 0, dicf.tau > 0)], 0)
    axes.set(xlabel=LAG, ylabel=WAVE_NUMBER)
    if not g.count():
        draw_note(axes, "g is zero: nothing moves")
        return
    edges = (np.exp(_edges(np.log(centres), 1.0)) for centres in (tau, k))
    mesh = axes.pcolormesh(*edges, g, norm=LogNorm(), rasterized=True)
    log_axis(axes, "x")
    log_axis(axes, "y")
    _plain_log_ticks(axes.figure.colorbar(mesh, ax=axes, label="g(k, τ) (counts²)").ax.yaxis)


def draw_plane(axes: Axes, plane: "Plane") -> None:
    """Draw g at one lag over kx and ky in colour, with y downwards as in the movie."""
    g = np.ma.masked_less_equal(plane.g, 0)
    axes.set(xlabel="kx (rad/µm)", ylabel="ky (rad/µm)", aspect="equal", anchor="C")
    if not g.count():
        draw_note(axes, "g is zero: nothing moves")
        return
    mesh = axes.pcolormesh(plane.kx, plane.ky, g, norm=LogNorm(), rasterized=True)
    axes.invert_yaxis()
    axes.figure.colorbar(mesh, ax=axes, label=f"g at τ = {plane.tau:.3g} s (counts²)")


def draw_frame(axes: Axes, frame: Snapshot) -> None:
    """Draw a frame in grey, between its 0.1% darkest and brightest pixels, with a scale bar."""
    pixels = frame.pixels.astype(np.float32)
    finite = pixels[np.isfinite(pixels)]
    low, high = np.quantile(finite, [0.001, 0.999]) if finite.size else (0, 1)
    height, width = frame.pixel_size * np.multiply(pixels.shape, (frame.pixel_aspect, 1))
    axes.imshow(pixels, "gray", vmin=low, vmax=high, extent=(0, width, height, 0))
    decade = 10 ** math.floor(math.log10(width / 3))
    bar = max(step * decade for step in (1, 2, 5) if step * decade <= width / 3)
    below = axes.get_xaxis_transform()
    axes.plot(
        [0, bar], [-0.04] * 2, "k", lw=3, solid_capstyle="butt", transform=below, clip_on=False
    )
    axes.text(bar + width / 40, -0.04, f"{bar:g} µm", va="center", transform=below)
    axes.set(xticks=[], yticks=[])


def _edges(centres: np.ndarray, lone_width: float) -> np.ndarray:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5]) * lone_width
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def draw_series(axes: Axes, scan: Scan, name: str) -> None:
    """Draw one quantity of a scan against its axis, or as a map; crosses mark the undetermined."""
    series = scan.parameters[name]
    labels = [with_unit(AXES[axis].label, AXES[axis].unit) for axis in scan.axes]
    axes.set_title(with_unit(series.label, series.unit), fontsize="medium")
    if not series.determined.any():
        draw_note(axes, NOT_DETERMINED)
        return
    if len(scan.axes) == 2:
        _draw_tiles(axes, scan.axes["y"], scan.axes["x"], series)
        axes.set(xlabel=labels[1], ylabel=labels[0])
        return
    (position,) = scan.axes.values()
    style = "o-" if scan.kind == "sizes" else "o"
    axes.errorbar(position, series.value, series.error, fmt=style, ms=4, lw=1, color=COLOURS[0])
    blank = position[~series.determined]
    draw_crosses(axes, blank, np.zeros(len(blank)), axes.get_xaxis_transform())
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_xlabel(labels[0])
    if AXES[next(iter(scan.axes))].log:
        log_axis(axes, "x")
    if name in LOG_SERIES and np.nanmax(series.value) > _LOG_SPAN * np.nanmin(series.value) > 0:
        log_axis(axes, "y")
    if scan.kind == "sectors" and len(position) <= 8:
        axes.set_xticks(position)


def draw_crosses(axes: Axes, x: np.ndarray, y: np.ndarray, transform: Transform) -> None:
    """Mark the places whose value is not determined."""
    if len(x):
        axes.plot(
            x, y, "x", color=COLOURS[1], label=NOT_DETERMINED, transform=transform, clip_on=False
        )


def _draw_tiles(axes: Axes, y: np.ndarray, x: np.ndarray, series: Series) -> None:
    side = max(np.diff(y).max(initial=0), np.diff(x).max(initial=0)) or 2 * x[0]
    values, error = series.value[series.determined], np.median(series.error[series.determined])
    # Colours stretched over the values alone would show mere noise as a pattern.
    middle = np.median(values)
    low, high = min(values.min(), max(0, middle - 5 * error)), max(values.max(), middle + 5 * error)
    if not series.unit and values.max() <= 1:  # a fraction
        high = min(high, 1)
    mesh = axes.pcolormesh(_edges(x, side), _edges(y, side), series.value, vmin=low, vmax=high)
    rows, columns = np.nonzero(~series.determined)
    draw_crosses(axes, x[columns], y[rows], axes.transData)
    axes.set(aspect="equal", facecolor="0.9")
    axes.invert_yaxis()
    axes.figure.colorbar(mesh, ax=axes, label=f"typical error ± {error:.2g}")
