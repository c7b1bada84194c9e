"""The plots of a fit: its ISFs and residuals, amplitudes, speeds and jackknife."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_ddm.fitting.coordinates import SCHULZ
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.models.catalogue import MODELS
from napari_ddm.models.solvers.speed_classes import Speeds, rungs_of
from napari_ddm.plots.dicf import LEVELS_LABEL, TAU_LABEL
from napari_ddm.plots.palette import Palette
from napari_ddm.plots.sketch import MEDIUM, SMALL, THICK, THIN, Sketch
from napari_ddm.plots.wave_numbers import K_LABEL, few_rows, k_readout, nearest
from napari_ddm.text.phrases import detail, with_unit

SHARE_LABEL = "% of motile cells"
# Of the lag times k to the power 0, 1 and 2.
_LAG_LABELS = (TAU_LABEL, "kτ (s/µm)", "k²τ (s/µm²)")
# Noise beyond these values of the ISF must not squeeze the curves into a corner.
_LOWEST_ISF, _HIGHEST_ISF = -0.5, 1.5


@dataclass(frozen=True, eq=False)
class BandCurve:
    """One band's measured and fitted ISF against `x`, its lags times a power of `k`."""

    movie: int
    k: float
    x: np.ndarray
    measured: np.ndarray
    model: np.ndarray
    key: str
    is_picked: bool


def band_curves(
    sets: Sequence[Curves],
    power: int = 0,
    every: bool = False,
    picked: float | None = None,
    digits: int = 3,
) -> list[BandCurve]:
    """Return a few bands or `every` one by rising k, and last the one nearest to a `picked` k.

    The few have their k as a key, to so many `digits`.
    """
    bands = [
        (curves, *band)
        for curves in sets
        for band in zip(curves.k.tolist(), curves.measured, curves.model, strict=True)
    ]
    ks = np.array([band[1] for band in bands])
    keys = {row: f"{ks[row]:.{digits}g}" for row in few_rows(ks)}
    chosen = nearest(ks, picked) if bands and picked is not None else None
    if chosen is not None:
        keys[chosen] = k_readout(ks[chosen])
    shown = []
    for row in sorted(range(len(ks)) if every else keys, key=lambda row: (row == chosen, ks[row])):
        curves, k, measured, model = bands[row]
        x, key = k**power * curves.tau, keys.get(row, "")
        shown.append(BandCurve(curves.index, k, x, measured, model, key, row == chosen))
    return shown


def isfs_and_residuals(
    bands: Sequence[BandCurve], palette: Palette, power: int = 0, dashed: bool = False
) -> tuple[Sketch, Sketch]:
    """Return the measured ISFs as dots with the model as lines, and their difference."""
    isfs, residuals = (
        Sketch(_LAG_LABELS[power], label, (True, False), key_title=K_LABEL)
        for label in ("ISF (1 = unmoved)", "Data − fit")
    )
    for band, colour in zip(bands, palette.by_logarithm([b.k for b in bands]), strict=True):
        colour, size = (palette.text, THICK) if band.is_picked else (colour, THIN)
        isfs.add("dots", band.x, band.measured, colour, band.key, size=SMALL, shape=band.movie)
        isfs.add("line", band.x, band.model, colour, size=size, dashed=dashed)
        residuals.add("line", band.x, band.measured - band.model, colour, band.key, size=size)
    isfs.y_limits = (
        _LOWEST_ISF if any((band.measured < _LOWEST_ISF).any() for band in bands) else None,
        _HIGHEST_ISF if any((band.measured > _HIGHEST_ISF).any() for band in bands) else None,
    )
    isfs.add("horizontal", (), [0], palette.grey)
    residuals.add("horizontal", (), [0], palette.text, dashed=True)
    return isfs, residuals


def outline(fit: FitResult, palette: Palette) -> Sketch:
    """Return the fit for coarse, middling and fine detail, in words that need no theory."""
    sketch = Sketch("Time apart (s)", "Picture unchanged (ISF)", (True, False))
    sketch.title, sketch.key_title = "Dots: measured. Lines: the fit", "Detail of"
    bands = band_curves(fit.curves, every=True)
    for n, row in enumerate(few_rows(np.sort(fit.k), 3)):
        band = bands[row]
        is_near = (band.measured > _LOWEST_ISF) & (band.measured < _HIGHEST_ISF)
        measured = np.where(is_near, band.measured, np.nan)
        sketch.add("dots", band.x, measured, palette.shade(n), detail(band.k), size=SMALL, shape=n)
        sketch.add("line", band.x, band.model, palette.text)
    sketch.add("horizontal", (), [0], palette.grey)
    if bands:
        sketch.explain("fit", "line", palette.text)
    return sketch


def amplitudes(curves: Curves, palette: Palette) -> Sketch:
    """Return the fitted signal A(k) and, where it is above zero, the noise B(k)."""
    sketch = Sketch(K_LABEL, LEVELS_LABEL, (True, True))
    sketch.add("dots", curves.k, curves.amplitude, palette.colour(0), "Signal A(k)", size=MEDIUM)
    sketch.add(
        "dots", curves.k, curves.noise, palette.colour(1), "Noise B(k)", size=MEDIUM, shape=2
    )
    return sketch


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
    fitted = Speeds.of(fit.optimum or {"speed": mean.value, "speed_sd": spread.value})
    edges, model = fitted.even_edges(), MODELS.get(fit.model)
    least = fit.settings.motile_above(model) if model and fit.optimum else 0.0
    shares = fitted.binned(np.maximum(edges, least))
    shape = "any shape allowed" if rungs_of(fit.optimum) else "one peak assumed"
    return SpeedHistogram(np.arange(len(edges)) * edges[1], 100 * shares / shares.sum(), shape)


def speeds(histogram: SpeedHistogram, palette: Palette) -> Sketch:
    """Return the histogram of speeds."""
    sketch = Sketch("Speed (µm/s)", SHARE_LABEL, title=f"Fitted speeds, {histogram.shape}")
    key = f"speeds, {histogram.shape}"
    sketch.add("columns", histogram.edges, histogram.shares, palette.colour(0), key)
    return sketch


def jackknife(fit: FitResult, name: str, palette: Palette, with_names: bool = False) -> Sketch:
    """Return an estimate with each band of k left out, over its value ± error and any truth."""
    estimate = (fit.parameters | fit.derived)[name]
    label = with_unit(estimate.label or name, estimate.unit)
    sketch = Sketch("k left out (rad/µm)", label, (True, False), title=label)
    if not len(estimate.jackknife) == len(fit.k) > 0:
        sketch.note = str(estimate)
        return sketch
    starts = np.cumsum([len(curves.k) for curves in fit.curves])[:-1]
    for curves, values in zip(fit.curves, np.split(estimate.jackknife, starts), strict=True):
        index, key = curves.index, f"movie {curves.index + 1}"
        if with_names:
            key += f": {fit.dicfs[index].name}"
        sketch.add("dots", curves.k, values, palette.colour(index), key, size=MEDIUM, shape=index)
    ends, value = [fit.k.min() / 1.05, fit.k.max() * 1.05], estimate.value
    sketch.add("line", ends, [value, value], palette.text, "all k")
    if estimate.determined:
        low, high = value - estimate.error, value + estimate.error
        sketch.add("columns", ends, [high], palette.grey, "± error", base=low, faint=True)
    if (truth := fit.truth.get(name)) is not None:
        sketch.add("line", ends, [truth, truth], palette.text, "truth", dashed=True)
    return sketch
