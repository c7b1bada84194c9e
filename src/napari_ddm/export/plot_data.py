"""What the plots show, ready for the panels and for matplotlib alike. Nothing here draws."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.plane import Plane
from napari_ddm.fitting.coordinates import SCHULZ
from napari_ddm.fitting.estimate import Estimate
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.models.catalogue import MODELS
from napari_ddm.models.solvers.speed_classes import Speeds, rungs_of
from napari_ddm.scans.scan import AXES, LOG_SERIES, Scan
from napari_ddm.text.phrases import detail, with_unit

K_LABEL, TAU_LABEL = "k (rad/µm)", "Lag τ (s)"
G_LABEL, ISF_LABEL, RESIDUAL_LABEL = "g (counts²)", "ISF (1 = unmoved)", "Data − fit"
SPEED_LABEL, SHARE_LABEL = "Speed (µm/s)", "% of motile cells"
LEVELS_LABEL, LEFT_OUT_LABEL = "A, B (counts²)", "k left out (rad/µm)"
SCALED_LAG_LABELS = (TAU_LABEL, "kτ (s/µm)", "k²τ (s/µm²)")
"""Of the lag times k to the power 0, 1 and 2."""

UNMOVED_LABEL, DELAY_LABEL = "Picture unchanged (ISF)", "Time apart (s)"
"""The same as the ISF and the lag, for readers who know neither."""

# More curves than this can't be told apart.
_MOST_CURVES = 7
# Over a smaller factor, a logarithmic axis would have hardly a number on it.
_LOG_SPAN = 3
# A colour scale reaches this many errors to either side, so that noise looks like no pattern.
_ERRORS_IN_SCALE = 5


def nearest(values: np.ndarray, wanted: float) -> int:
    """Return the index of the value that is closest to `wanted` on a logarithmic axis."""
    return int(np.argmin(np.abs(np.log(np.maximum(values, 1e-300) / max(wanted, 1e-300)))))


def few_rows(k: np.ndarray, most: int = _MOST_CURVES) -> list[int]:
    """Return the indices of a few positive `k`, evenly spread in their logarithm."""
    rows = np.flatnonzero(k > 0)
    if len(rows) <= most:
        return rows.tolist()
    return sorted({nearest(k, each) for each in np.geomspace(k[rows].min(), k.max(), most)})


@dataclass(frozen=True, eq=False)
class BandCurve:
    """One band's measured and fitted ISF against `x`, its lags times a power of `k`."""

    movie: int
    k: float
    x: np.ndarray
    measured: np.ndarray
    model: np.ndarray

    @property
    def residuals(self) -> np.ndarray:
        """Measured minus fitted."""
        return self.measured - self.model


def band_curves(sets: Iterable[Curves], power: int = 0) -> list[BandCurve]:
    """Return every band of a fit, in the order of `FitResult.k`."""
    return [
        BandCurve(curves.index, k, k**power * curves.tau, measured, model)
        for curves in sets
        for k, measured, model in zip(curves.k.tolist(), curves.measured, curves.model, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class SpeedHistogram:
    """The fitted speeds of the motile cells.

    Attributes:
        edges: Of the bins, in µm/s.
        shares: The per cent of the motile cells in each.
        shape: What was taken for granted, in a few words.
    """

    edges: np.ndarray
    shares: np.ndarray
    shape: str


def speed_histogram(fit: FitResult) -> SpeedHistogram | None:
    """Return the speeds of a fit, unless it lacks their mean or their spread."""
    mean, spread = (fit.parameters.get(name) for name in SCHULZ)
    if not (mean and spread and mean.determined and (spread.determined or spread.fixed)):
        return None
    speeds = Speeds.of(fit.optimum or {"speed": mean.value, "speed_sd": spread.value})
    edges, model = speeds.even_edges(), MODELS.get(fit.model)
    least = fit.settings.motile_above(model) if model and fit.optimum else 0.0
    shares = speeds.binned(np.maximum(edges, least))
    shape = "any shape allowed" if rungs_of(fit.optimum) else "one peak assumed"
    return SpeedHistogram(np.arange(len(edges)) * edges[1], 100 * shares / shares.sum(), shape)


def outline_curves(fit: FitResult) -> dict[str, BandCurve]:
    """Return a coarse, a middling and a fine band, by the size of their detail."""
    bands = band_curves(fit.curves)
    rows = sorted(few_rows(fit.k, 3), key=lambda row: bands[row].k)
    return {detail(bands[row].k): bands[row] for row in rows}


def jackknife_points(fit: FitResult, estimate: Estimate) -> list[tuple[Curves, np.ndarray]]:
    """Return each movie's bands, with the estimate when each is left out, if that is known."""
    if not len(estimate.jackknife) == len(fit.k) > 0:
        return []
    edges = np.cumsum([len(curves.k) for curves in fit.curves])[:-1]
    return list(zip(fit.curves, np.split(estimate.jackknife, edges), strict=True))


def dicf_values(dicf: DICF, scaled: bool = False) -> tuple[np.ndarray, str]:
    """Return g, or if `scaled` g over each k's largest, with its label."""
    if not scaled:
        return dicf.g, G_LABEL
    top = dicf.g.max(axis=1, keepdims=True)
    return dicf.g / np.where(top > 0, top, 1), "g / max g"


@dataclass(frozen=True, eq=False)
class MapAxis:
    """One side of a `ColourMap`: its label, its cells' edges, and whether it is logarithmic."""

    label: str
    edges: np.ndarray
    log: bool = False

    @classmethod
    def around(cls, label: str, centres: np.ndarray, log: bool = False) -> "MapAxis":
        """Return the axis whose cells meet half way between their `centres`."""
        at = np.log(centres) if log else centres
        if len(at) == 1:
            edges = at + np.array([-1, 1]) * (0.5 if log else at[0])
        else:
            padded = np.pad(at, 1, mode="reflect", reflect_type="odd")
            edges = (padded[1:] + padded[:-1]) / 2
        return cls(label, np.exp(edges) if log else edges, log)


@dataclass(frozen=True, eq=False)
class ColourMap:
    """Values over two axes.

    Attributes:
        values: (y, x), with NaN where there is nothing to show.
        limits: Of the colours, in the values' own unit.
        log: Whether the colours follow the logarithm.
        like_image: Whether y runs downwards, on the same scale as x.
    """

    x: MapAxis
    y: MapAxis
    values: np.ndarray
    label: str
    limits: tuple[float, float]
    log: bool = False
    like_image: bool = False


def dicf_map(dicf: DICF, scaled: bool = False) -> ColourMap:
    """Return g with k along x and the lag along y."""
    g, label = dicf_values(dicf, scaled)
    rings, lags = dicf.k > 0, dicf.tau > 0
    k, tau = (
        MapAxis.around(K_LABEL, dicf.k[rings], True),
        MapAxis.around(TAU_LABEL, dicf.tau[lags], True),
    )
    g = g[np.ix_(rings, lags)].T
    if scaled:
        return ColourMap(k, tau, g, label, (0.0, 1.0))
    return ColourMap(k, tau, _positive(g), label, _log_limits(g, 0, 1), log=True)


def plane_map(plane: Plane) -> ColourMap:
    """Return g at one lag over kx and ky. A few extreme modes do not set the colours."""
    x, y = MapAxis.around("kx (rad/µm)", plane.kx), MapAxis.around("ky (rad/µm)", plane.ky)
    limits = _log_limits(plane.g, 0.01, 0.999)
    return ColourMap(x, y, _positive(plane.g), G_LABEL, limits, log=True, like_image=True)


def tile_map(scan: Scan, name: str) -> ColourMap:
    """Return one quantity of a scan over tiles."""
    series, limits = scan.parameters[name], (0.0, 1.0)
    x, y = (MapAxis.around(axis_label(axis), scan.axes[axis]) for axis in "xy")
    if (values := series.value[series.determined]).size:
        reach = max(_ERRORS_IN_SCALE * np.median(series.error[series.determined]), 1e-9)
        middle = np.median(values)
        low, high = min(values.min(), max(0, middle - reach)), max(values.max(), middle + reach)
        is_fraction = not series.unit and values.max() <= 1 and low < 1
        limits = float(low), float(min(high, 1) if is_fraction else high)
    return ColourMap(
        x, y, series.value, with_unit(series.label, series.unit), limits, like_image=True
    )


def _positive(g: np.ndarray) -> np.ndarray:
    """Return g without what is zero but for rounding."""
    return np.where(g > max(1e-12 * g.max(), 0), g, np.nan)


def _log_limits(g: np.ndarray, *quantiles: float) -> tuple[float, float]:
    shown = _positive(g)
    low, high = np.nanquantile(shown, quantiles) if np.isfinite(shown).any() else (1, 10)
    return float(low), float(max(high, 1.000001 * low))


def axis_label(axis: str) -> str:
    """Return the label of one of a scan's axes."""
    return with_unit(AXES[axis].label, AXES[axis].unit)


def series_is_log(scan: Scan, name: str) -> tuple[bool, bool]:
    """Return whether x and y are logarithmic for a scan's quantity along its one axis."""
    series, (axis,) = scan.parameters[name], scan.axes
    values = series.value[series.determined]
    wide = bool(values.size and values.max() > _LOG_SPAN * values.min() > 0)
    return AXES[axis].log, name in LOG_SERIES and wide
