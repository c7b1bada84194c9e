"""The plots of a DICF: g as curves and as maps, and its signal and noise."""

from collections.abc import Sequence

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.plane import Plane
from napari_ddm.fitting.k_choice.decays import Decays
from napari_ddm.plots.palette import Palette
from napari_ddm.plots.sketch import MEDIUM, SMALL, THICK, THIN, ColourMap, Sketch, cell_edges
from napari_ddm.plots.wave_numbers import K_LABEL, few_rows, nearest

TAU_LABEL, LEVELS_LABEL = "Lag τ (s)", "A, B (counts²)"
_G_LABEL, _STILL = "g (counts²)", "g is zero: nothing moves"


def _values(dicf: DICF, scaled: bool = False) -> tuple[np.ndarray, str]:
    """Return g, or if `scaled` g over each k's largest, with its label."""
    if not scaled:
        return dicf.g, _G_LABEL
    top = dicf.g.max(axis=1, keepdims=True)
    return dicf.g / np.where(top > 0, top, 1), "g / max g"


def dicf_curves(
    dicf: DICF,
    palette: Palette,
    scaled: bool = False,
    picked: int | None = None,
    others: Sequence[tuple[DICF, str]] = (),
) -> Sketch:
    """Return g against the lag for a few k.

    Args:
        picked: The index of a ring, which alone gets dots.
        others: DICFs with their colours, in which the picked k is shown too.
    """
    g, label = _values(dicf, scaled)
    sketch = Sketch(TAU_LABEL, label, (True, not scaled), key_title=K_LABEL)
    if not (g[dicf.k > 0][:, dicf.tau > 0] > 0).any():
        sketch.note = _STILL
        return sketch
    rows = few_rows(dicf.k)
    for row, colour in zip(rows, palette.by_logarithm(dicf.k[rows]), strict=True):
        sketch.add("line", dicf.tau, g[row], colour, f"{dicf.k[row]:.3g}", k=float(dicf.k[row]))
        if picked is None:
            sketch.add("dots", dicf.tau, g[row], colour, size=SMALL)
    if picked is not None:
        k = dicf.k[picked]
        for other, colour in others:
            if other.k[0] <= k <= other.k[-1]:
                values = _values(other, scaled)[0][nearest(other.k, k)]
                key = f"the same k in {other.name}"
                sketch.add("dots", other.tau, values, colour, key, size=MEDIUM, shape=1)
        sketch.add("dots", dicf.tau, g[picked], palette.text, "the picked k", size=SMALL)
    return sketch


def dicf_map(dicf: DICF, scaled: bool = False) -> Sketch:
    """Return g in colour, with k along x and the lag along y."""
    g, label = _values(dicf, scaled)
    rings, lags = dicf.k > 0, dicf.tau > 0
    k, tau = cell_edges(dicf.k[rings], log=True), cell_edges(dicf.tau[lags], log=True)
    g, sketch = g[np.ix_(rings, lags)].T, Sketch(K_LABEL, TAU_LABEL, (True, True))
    if not (g > 0).any():
        sketch.note = _STILL
    elif scaled:
        sketch.colour_map = ColourMap(k, tau, g, label, (0.0, 1.0))
    else:
        sketch.colour_map = _log_map(k, tau, g, label, (0, 1))
    return sketch


def plane_map(plane: Plane) -> Sketch:
    """Return g at one lag over kx and ky. A few extreme modes do not set the colours."""
    sketch = Sketch("kx (rad/µm)", "ky (rad/µm)", like_image=True)
    if (plane.g > 0).any():
        x, y = cell_edges(plane.kx), cell_edges(plane.ky)
        label = f"g at τ = {plane.tau:.3g} s (counts²)"
        sketch.colour_map = _log_map(x, y, plane.g, label, (0.01, 0.999))
    else:
        sketch.note = _STILL
    return sketch


def _log_map(
    x: np.ndarray, y: np.ndarray, g: np.ndarray, label: str, quantiles: tuple[float, float]
) -> ColourMap:
    shown = np.where(g > 1e-12 * np.nanmax(g), g, np.nan)  # the rest is zero but for rounding
    low, high = np.nanquantile(shown, quantiles).tolist()
    return ColourMap(x, y, shown, label, (low, max(high, 1.000001 * low)), log=True)


def signal_and_noise(
    movies: Sequence[tuple[DICF, Decays, str]], palette: Palette
) -> tuple[Sketch, Sketch]:
    """Return A(k) with B(k), and their ratio, in each movie's colour. The last is the main one."""
    levels = Sketch(K_LABEL, LEVELS_LABEL, (True, True))
    ratio = Sketch(K_LABEL, "signal / noise, A / B", (True, True))
    for number, (dicf, decays, colour) in enumerate(movies, 1):
        size, name, signal, noise = THIN, dicf.name, "", ""
        if number == len(movies):
            size, name = THICK, ""
            signal, noise = "signal A: the rise of g", "noise B: g at the first lag"
        a, b = decays.amplitude, decays.noise
        levels.add("line", dicf.k, a, colour, signal, size=size)
        levels.add("line", dicf.k, b, colour, noise, size=size, dashed=True)
        ratio.add("line", dicf.k, a / np.where(b > 0, b, np.nan), colour, name, size=size)
    ratio.add("horizontal", (), [1], palette.text, dashed=True)
    return levels, ratio
