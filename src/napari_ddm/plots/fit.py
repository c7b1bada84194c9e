"""The plots of a fit: its ISFs and residuals, amplitudes, speeds and jackknife."""

from collections.abc import Sequence

import numpy as np

from napari_ddm.fitting.coordinates import SCHULZ
from napari_ddm.fitting.result import Curves, FitResult
from napari_ddm.fitting.seen_cells import with_seen_size
from napari_ddm.models.catalogue import MODELS
from napari_ddm.models.solvers.speed_classes import Speeds, classes_of
from napari_ddm.plots.dicf import LEVELS_LABEL, TAU_LABEL
from napari_ddm.plots.palette import Palette
from napari_ddm.plots.sketch import MEDIUM, SMALL, THICK, THIN, Sketch
from napari_ddm.plots.tracks import paths, tracked_speeds
from napari_ddm.plots.wave_numbers import K_LABEL, few_rows, k_readout, nearest
from napari_ddm.text.phrases import detail, with_unit

# Of the lag times k to the power 0, 1 and 2.
_LAG_LABELS = (TAU_LABEL, "kτ (s/µm)", "k²τ (s/µm²)")
# Noise beyond these values of the ISF must not squeeze the curves into a corner.
_LOWEST_ISF, _HIGHEST_ISF = -0.5, 1.5


def _bands(sets: Sequence[Curves]) -> list[tuple[Curves, float, np.ndarray, np.ndarray]]:
    """Return each band's movie, k, measured ISF and model, by rising k."""
    bands = [(c, *band) for c in sets for band in zip(c.k, c.measured, c.model, strict=True)]
    return sorted(bands, key=lambda band: band[1])


def isfs_and_residuals(
    sets: Sequence[Curves],
    palette: Palette,
    power: int = 0,
    *,
    every: bool = False,
    picked: float | None = None,
    dashed: bool = False,
    digits: int = 3,
) -> tuple[Sketch, Sketch]:
    """Return the measured ISFs as dots with the model as lines, and their difference.

    A few bands are shown against k^power τ, or `every` one, and on top that nearest to the
    `picked` k. The keys give k to so many `digits`.
    """
    isfs = Sketch(_LAG_LABELS[power], "ISF (1 = unmoved)", (True, False), key_title=K_LABEL)
    residuals = Sketch(isfs.x_label, "Data − fit", isfs.log, key_title=K_LABEL)
    bands = _bands(sets)
    ks = np.array([band[1] for band in bands])
    few, colours = few_rows(ks), palette.by_logarithm(ks)
    looks = {
        row: (colours[row], THIN, f"{ks[row]:.{digits}g}" if row in few else "")
        for row in (range(len(ks)) if every else few)
    }
    if bands and picked is not None:
        looks.pop(row := nearest(ks, picked), None)
        looks[row] = (palette.text, THICK, k_readout(ks[row]))
    for row, (colour, size, key) in looks.items():
        curves, k, measured, model = bands[row]
        x = k**power * curves.tau
        isfs.add("dots", x, measured, colour, key, size=SMALL, shape=curves.index, k=float(k))
        isfs.add("line", x, model, colour, size=size, dashed=dashed)
        residuals.add("line", x, measured - model, colour, key, size=size)
    isfs.y_limits = (
        _LOWEST_ISF if any((bands[row][2] < _LOWEST_ISF).any() for row in few) else None,
        _HIGHEST_ISF if any((bands[row][2] > _HIGHEST_ISF).any() for row in few) else None,
    )
    isfs.add("horizontal", (), [0], palette.grey)
    residuals.add("horizontal", (), [0], palette.text, dashed=True)
    return isfs, residuals


def outline(fit: FitResult, palette: Palette) -> Sketch:
    """Return the fit for coarse, middling and fine detail, in words that need no theory."""
    sketch = Sketch("Time apart (s)", "Picture unchanged (ISF)", (True, False))
    sketch.title, sketch.key_title = "Dots: measured. Lines: the fit", "Detail of"
    bands = _bands(fit.curves)
    for n, row in enumerate(few_rows(np.sort(fit.k), 3)):
        curves, k, measured, model = bands[row]
        shown = np.where((measured > _LOWEST_ISF) & (measured < _HIGHEST_ISF), measured, np.nan)
        sketch.add("dots", curves.tau, shown, palette.shade(n), detail(k), size=SMALL, shape=n)
        sketch.add("line", curves.tau, model, palette.text)
    sketch.add("horizontal", (), [0], palette.grey)
    if bands:
        sketch.explain("fit", "line", palette.text)
    return sketch


def amplitudes(curves: Curves, palette: Palette) -> Sketch:
    """Return the fitted signal A(k) and, where it is above zero, the noise B(k)."""
    sketch, k = Sketch(K_LABEL, LEVELS_LABEL, (True, True)), curves.k
    sketch.add("dots", k, curves.amplitude, palette.colour(0), "Signal A(k)", size=MEDIUM)
    sketch.add("dots", k, curves.noise, palette.colour(1), "Noise B(k)", size=MEDIUM, shape=2)
    return sketch


def evidence(fit: FitResult, palette: Palette) -> Sketch:
    """Return the `outline` of the fit, or the tracks where DDM gives no speed."""
    speed = fit.parameters.get("speed")
    if fit.tracks is not None and not (speed and speed.determined):
        return paths(fit.tracks, palette)
    return outline(fit, palette)


def speeds(fit: FitResult, palette: Palette) -> Sketch | None:
    """Return the histogram of the motile cells' speeds: as tracked, or else if the fit has one."""
    if fit.tracks is not None:
        return tracked_speeds(fit.tracks, palette)
    mean, spread = (fit.parameters.get(name) for name in SCHULZ)
    if not (mean and spread and mean.determined and (spread.determined or spread.fixed)):
        return None
    fitted = Speeds.of(fit.optimum or {"speed": mean.value, "speed_sd": spread.value})
    edges, model = fitted.even_edges(), MODELS.get(fit.model)
    least = 0.0
    if model and fit.optimum:
        least = with_seen_size(fit.settings, model, fit.dicfs).motile_above(model)
    shares = fitted.binned(np.maximum(edges, least))
    shape = "any shape allowed" if classes_of(fit.optimum) else "one peak assumed"
    sketch = Sketch("Speed (µm/s)", "% of motile cells", title=f"Fitted speeds, {shape}")
    per_cent = 100 * shares / shares.sum()
    sketch.add("columns", np.arange(len(edges)) * edges[1], per_cent, palette.colour(0))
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
