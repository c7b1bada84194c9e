"""Single plots on matplotlib axes that the caller provides."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import Transform

from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.plane import Plane
from napari_ddm.export.plot_data import (
    DELAY_LABEL,
    G_LABEL,
    ISF_LABEL,
    K_LABEL,
    LEFT_OUT_LABEL,
    LEVELS_LABEL,
    RESIDUAL_LABEL,
    SCALED_LAG_LABELS,
    SHARE_LABEL,
    SPEED_LABEL,
    TAU_LABEL,
    UNMOVED_LABEL,
    ColourMap,
    SpeedHistogram,
    axis_label,
    band_curves,
    dicf_map,
    few_rows,
    jackknife_points,
    outline_curves,
    plane_map,
    series_is_log,
    tile_map,
)
from napari_ddm.export.results import Snapshot
from napari_ddm.export.tables import NOT_DETERMINED
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.scans.scan import KINDS, Scan
from napari_ddm.text.phrases import with_unit

# Okabe and Ito's colours, which stay apart with any kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "#666666"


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
    """Return a few rows, each with its colour."""
    rows = few_rows(k)
    colours = colormaps["viridis"](np.linspace(0, 0.88, len(rows)))
    return list(zip(rows, map(tuple, colours), strict=True))


def _k_legend(axes: Axes) -> None:
    axes.legend(
        title=K_LABEL, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=1
    )


def draw_isfs(axes: Axes, curves: Curves, power: int = 0) -> None:
    """Draw the measured ISFs of a few bands as points and the fit as lines, against k^power τ."""
    bands = band_curves([curves], power)
    for band, colour in ((bands[row], colour) for row, colour in _shown(curves.k)):
        axes.plot(band.x, band.measured, "o", ms=3, color=colour, label=f"{band.k:.3g}")
        axes.plot(band.x, band.model, lw=1, color=colour)
    low, high = axes.get_ylim()
    axes.set_xlabel(SCALED_LAG_LABELS[power])
    axes.set(ylabel=ISF_LABEL, ylim=(np.clip(low, -0.5, -0.05), min(high, 1.5)))
    log_axis(axes, "x")
    _k_legend(axes)


def draw_outline(axes: Axes, fit: FitResult) -> None:
    """Draw the fit for three sizes of detail, in words that need no theory."""
    for (size, band), colour in zip(outline_curves(fit).items(), COLOURS, strict=False):
        axes.plot(band.x, band.measured, "o", ms=3, color=colour, label=size)
        axes.plot(band.x, band.model, lw=1, color=colour)
    axes.set(xlabel=DELAY_LABEL, ylabel=UNMOVED_LABEL, ylim=(-0.2, 1.15))
    axes.set_title("Dots: measured. Lines: the fit", fontsize="medium")
    log_axis(axes, "x")
    axes.legend(title="Detail of", frameon=False, handlelength=1)


def draw_speeds(axes: Axes, speeds: SpeedHistogram) -> None:
    """Draw the histogram of a fit's speeds."""
    axes.bar(speeds.edges[:-1], speeds.shares, np.diff(speeds.edges), align="edge", ec="white")
    axes.set(xlabel=SPEED_LABEL, ylabel=SHARE_LABEL)
    axes.set_title(f"Fitted speeds, {speeds.shape}", fontsize="medium")


def draw_residuals(axes: Axes, curves: Curves, legend: bool = False) -> None:
    """Draw measured minus fitted ISF for the bands that `draw_isfs` shows."""
    axes.axhline(0, color=GREY, lw=0.5)
    bands = band_curves([curves])
    for band, colour in ((bands[row], colour) for row, colour in _shown(curves.k)):
        axes.plot(band.x, band.residuals, lw=0.8, color=colour, label=f"{band.k:.3g}")
    axes.set(xlabel=TAU_LABEL, ylabel=RESIDUAL_LABEL)
    log_axis(axes, "x")
    if legend:
        _k_legend(axes)


def draw_amplitudes(axes: Axes, k: np.ndarray, amplitude: np.ndarray, noise: np.ndarray) -> None:
    """Draw the signal A(k) and, where it is above zero, the noise B(k)."""
    levels = {"Signal A(k)": amplitude, "Noise B(k)": noise}
    for (label, level), colour, marker in zip(levels.items(), COLOURS, "os", strict=False):
        shown = np.where(level > 0, level, np.nan)
        axes.plot(k, shown, marker, ms=4, color=colour, label=label)
    axes.set(xlabel=K_LABEL, ylabel=LEVELS_LABEL)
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
    for curves, samples in jackknife_points(fit, p):
        colour, label = COLOURS[curves.index % len(COLOURS)], f"movie {curves.index + 1}"
        axes.plot(curves.k, samples, "o", ms=3, color=colour, label=label)
    axes.set_xlabel(LEFT_OUT_LABEL)
    axes.ticklabel_format(axis="y", useOffset=False)
    log_axis(axes, "x")


def draw_dicf_curves(axes: Axes, dicf: DICF) -> None:
    """Draw g against the lag for a few k."""
    lags = dicf.tau > 0
    axes.set(xlabel=TAU_LABEL, ylabel=G_LABEL)
    if not (dicf.g[dicf.k > 0][:, lags] > 0).any():
        draw_note(axes, "g is zero: nothing moves")
        return
    for row, colour in _shown(dicf.k):
        label = f"{dicf.k[row]:.3g}"
        axes.plot(dicf.tau[lags], dicf.g[row, lags], "o-", ms=3, lw=0.8, color=colour, label=label)
    log_axis(axes, "x")
    log_axis(axes, "y")
    _k_legend(axes)


def _draw_map(axes: Axes, shown: ColourMap, label: str) -> None:
    axes.set(xlabel=shown.x.label, ylabel=shown.y.label)
    if np.isnan(shown.values).all():
        draw_note(axes, "g is zero: nothing moves")
        return
    norm = (LogNorm if shown.log else Normalize)(*shown.limits)
    mesh = axes.pcolormesh(
        shown.x.edges, shown.y.edges, shown.values, norm=norm, rasterized=shown.log
    )
    for which, axis in (("x", shown.x), ("y", shown.y)):
        if axis.log:
            log_axis(axes, which)
    if shown.like_image:
        axes.set(aspect="equal", anchor="C")
        axes.invert_yaxis()
    bar = axes.figure.colorbar(mesh, ax=axes, label=label)
    if shown.log:
        _plain_log_ticks(bar.ax.yaxis)


def draw_dicf_map(axes: Axes, dicf: DICF) -> None:
    """Draw g over k and the lag in colour."""
    _draw_map(axes, dicf_map(dicf), G_LABEL)


def draw_plane(axes: Axes, plane: Plane) -> None:
    """Draw g at one lag over kx and ky in colour, with y downwards as in the movie."""
    _draw_map(axes, plane_map(plane), f"g at τ = {plane.tau:.3g} s (counts²)")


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


def draw_series(axes: Axes, scan: Scan, name: str) -> None:
    """Draw one quantity of a scan against its axis, or as a map; crosses mark the undetermined."""
    series = scan.parameters[name]
    axes.set_title(with_unit(series.label, series.unit), fontsize="medium")
    if not series.determined.any():
        draw_note(axes, NOT_DETERMINED)
        return
    if len(scan.axes) == 2:
        _draw_map(axes, tile_map(scan, name), f"typical error ± {np.nanmedian(series.error):.2g}")
        rows, columns = np.nonzero(~series.determined)
        draw_crosses(axes, scan.axes["x"][columns], scan.axes["y"][rows], axes.transData)
        axes.set_facecolor("0.9")
        return
    ((axis, position),) = scan.axes.items()
    style = "o-" if scan.kind == "sizes" else "o"
    if KINDS[scan.kind].histogram:
        axes.bar(position, series.value, 2 * position[0], color=COLOURS[0], alpha=0.35)
        style = "none"
    axes.errorbar(position, series.value, series.error, fmt=style, ms=4, lw=1, color=COLOURS[0])
    blank = position[~series.determined]
    draw_crosses(axes, blank, np.zeros(len(blank)), axes.get_xaxis_transform())
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_xlabel(axis_label(axis))
    for which, is_log in zip("xy", series_is_log(scan, name), strict=True):
        if is_log:
            log_axis(axes, which)
    if scan.kind == "sectors" and len(position) <= 8:
        axes.set_xticks(position)


def draw_crosses(axes: Axes, x: np.ndarray, y: np.ndarray, transform: Transform) -> None:
    """Mark the places whose value is not determined."""
    if len(x):
        axes.plot(
            x, y, "x", color=COLOURS[1], label=NOT_DETERMINED, transform=transform, clip_on=False
        )
