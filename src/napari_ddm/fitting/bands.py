"""Neighbouring rings merged into bands, so that a fit uses every mode with a few dozen curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import j0

from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.windows import window_blur
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.survey import Survey, choose_rings, noise_level, survey
from napari_ddm.models.model import Guess

_WIDEST_BAND = 0.18
_FEWEST_BANDS = 14
# No model describes a real ISF to better than this, so no band may weigh more.
_MODEL_ACCURACY = 0.003
# Fewer rings give a slope of A(k) that is mostly noise, and the correction is of first order only.
_RINGS_FOR_SLOPE = 6
_MOST_LEAKAGE = 0.25


@dataclass(frozen=True, eq=False)
class Bands:
    """The curves of one DICF that enter a fit.

    Attributes:
        index: Which of the fit's DICFs they come from.
        k: Each band's mean wave number in rad/µm.
        nodes: Two k per band, at which the mean of the model's f equals its mean over the band.
        unknown_depth: Whether they come from a movie whose depth of field was not given.
        drift: The speed of the whole sample in µm/s.
        tau: Lags in s.
        g: (band, tau).
        weights: What a residual of g is multiplied by, (band, tau).
        scatter: The statistical noise of g, (band,).
        half_time: The lag in s at which g has risen half way, (band,).
        left_out: g without each stretch of the movie in turn, (block, band, tau).
        cells: The effective number of cells in view, where known.
        modes: The Fourier modes in each band; for a table, a number in proportion to them.
        known_noise: B of each band, where it is not to be fitted.
        motile_offset: How far the motile fraction of those cells lies from the culture's.
    """

    index: int
    k: np.ndarray
    nodes: np.ndarray
    unknown_depth: bool
    drift: float
    tau: np.ndarray
    g: np.ndarray
    weights: np.ndarray
    scatter: np.ndarray
    half_time: np.ndarray
    left_out: np.ndarray
    cells: float | None
    modes: np.ndarray
    known_noise: np.ndarray | None = None
    motile_offset: float = 0.0

    def take(self, rows: slice | np.ndarray) -> "Bands":
        """Return some of the bands."""
        names = ("k", "nodes", "g", "weights", "scatter", "half_time", "modes", "known_noise")
        taken = {name: x[rows] for name in names if (x := getattr(self, name)) is not None}
        return replace(self, left_out=self.left_out[:, rows], **taken)


@dataclass(frozen=True, eq=False)
class Selection:
    """The data of a fit: for each DICF its survey and chosen rings, and the bands they form.

    Attributes:
        warnings: What a user should know of the choice.
        corrections: What the bands were corrected for unasked.
        variants: Other choices that could be defended, over which the model range spans.
    """

    dicfs: tuple[DICF, ...]
    surveys: list[Survey]
    rings: list[np.ndarray]
    bands: list[Bands]
    warnings: tuple[str, ...] = ()
    corrections: tuple[str, ...] = ()
    variants: tuple["Selection", ...] = ()


def select(dicfs: Sequence[DICF], settings: FitSettings, *, particles: bool = False) -> Selection:
    """Choose the rings of `dicfs` and merge them into bands."""
    surveys = [survey(dicf, settings.tau_range, particles=particles) for dicf in dicfs]
    return merged(
        dicfs, surveys, choose_rings(dicfs, surveys, settings.k_ranges(len(dicfs))), settings
    )


def merged(
    dicfs: Sequence[DICF], surveys: list[Survey], rings: list[np.ndarray], settings: FitSettings
) -> Selection:
    """Merge the given `rings` of each DICF into bands."""
    depths = settings.depths(len(dicfs))
    bands = [
        _merge(index, dicf, surveys[index], rings[index], depths[index], settings.noise)
        for index, dicf in enumerate(dicfs)
        if rings[index].any()
    ]
    return Selection(tuple(dicfs), surveys, rings, bands)


def band_of_ring(k: np.ndarray) -> np.ndarray:
    """Return the number of the band into which each of the rings at `k` is merged."""
    span = np.log(k[-1] / k[0]) + 1e-9
    count = max(_FEWEST_BANDS, int(np.ceil(span / _WIDEST_BAND)))
    return np.unique((np.log(k / k[0]) / span * count).astype(int), return_inverse=True)[1]


def defocus(k: np.ndarray, depth: float | np.ndarray) -> np.ndarray:
    """Return what leaving a focus of full depth h adds to k².

    That is 10/h² for a contrast C(z) = 1 − 4z²/h², less the next order in 1/kh.
    """
    return 10 / (depth * (depth + 2 / k))


def drift_factor(bands: Bands) -> np.ndarray:
    """Return J₀(kuτ), by which a drift u multiplies f, (band, tau)."""
    return j0(bands.drift * bands.nodes[..., None] * bands.tau).mean(axis=1)


def _blur(dicf: DICF) -> float:
    """Return ⟨q²⟩ of the window's power spectrum, over which each mode mixes with others."""
    if dicf.recording is None or dicf.settings is None:
        return 0.0
    sides = np.array(dicf.recording.shape[1:]) * dicf.recording.pixel_size
    return float(window_blur(dicf.settings.window) * np.sum(sides**-2.0))


def _leakage(dicf: DICF, seen: Survey, k: np.ndarray) -> np.ndarray:
    """Return what the window adds to k², since cells also fade by leaving it.

    It mixes each mode with its neighbours, which adds its own ⟨q²⟩ where the signal A(k) is flat.
    Where A falls, slower modes outweigh faster ones: ⟨q²⟩ (1 + d ln A / d ln k) in all.
    """
    if not (blur := _blur(dicf)):
        return np.zeros_like(k)
    rings, top = seen.signal & ~seen.too_slow, seen.noise + seen.amplitude - seen.noise.min()
    slope = np.zeros_like(k)
    for band, centre in enumerate(k):
        distance = np.where(rings, np.abs(np.log(dicf.k.clip(1e-30) / centre)), np.inf)
        near = distance < _WIDEST_BAND
        if seen.particles:
            near[np.argsort(distance)[:_RINGS_FOR_SLOPE]] = True
        if (near := near & rings).sum() >= _RINGS_FOR_SLOPE:
            slope[band] = np.polyfit(np.log(dicf.k[near]), np.log(top[near]), 1)[0]
    return np.maximum(blur * (1 + slope), -_MOST_LEAKAGE * k**2)


def _merge(
    index: int, dicf: DICF, seen: Survey, rings: np.ndarray, depth: float | None, noise: str | float
) -> Bands:
    k, g, tau = dicf.k[rings], dicf.g[rings][:, seen.lags], dicf.tau[seen.lags]
    band = band_of_ring(k)
    modes = k if dicf.modes is None else dicf.modes[rings]
    mean = (band == np.unique(band)[:, None]) * modes
    mean = mean / mean.sum(axis=1, keepdims=True)
    amplitude = mean @ seen.amplitude[rings]
    share = mean * seen.amplitude[rings] / amplitude[:, None]
    centre = share @ k
    variance = (share * (k - centre[:, None]) ** 2).sum(axis=1)

    # Half of the window's ⟨q²⟩ lies along k and widens the band. In the low rings that particles
    # use, that would pass for a spread of sizes.
    along = np.minimum(_blur(dicf) / 2, centre**2 / 4) * seen.particles
    nodes = centre[:, None] + np.outer(np.sqrt(variance + along), [-1, 1])
    squares = nodes**2 + (_leakage(dicf, seen, centre) - along)[:, None]
    nodes = np.sqrt(np.maximum(squares, nodes**2 / 4))
    if depth is not None:
        nodes = np.sqrt(nodes**2 + defocus(nodes, depth))

    g = mean @ g
    scatter = np.median(np.abs(np.diff(g, 4, axis=1)), axis=1) / 5.6
    left_out, lag_weights = np.empty((0, *g.shape)), np.ones(len(tau))
    if dicf.block_g is not None and dicf.block_pairs is not None:
        pairs = dicf.block_pairs[:, seen.lags]
        total = pairs.sum(axis=0)
        lag_weights = np.sqrt(total / total.max())
        if len(pairs) > 1:
            excess = mean @ dicf.block_g[:, rings][:, :, seen.lags] - g
            left_out = g - excess * (pairs / np.maximum(total - pairs, 1))[:, None]
            scatter = np.sqrt(np.mean(left_out.var(axis=0) * (len(pairs) - 1), axis=1))
    drift = dicf.recording and dicf.recording.drift
    sigma = np.hypot(scatter, _MODEL_ACCURACY * amplitude)
    return Bands(
        index=index,
        k=centre,
        nodes=nodes,
        unknown_depth=depth is None and dicf.recording is not None,
        drift=float(np.hypot(*drift)) if drift else 0.0,
        tau=tau,
        g=g,
        weights=lag_weights / sigma[:, None],
        scatter=scatter,
        half_time=share @ seen.half_time[rings],
        left_out=left_out,
        cells=dicf.recording.cells if dicf.recording else None,
        modes=np.bincount(band, modes),
        known_noise=None if noise == "fitted" else np.full(len(centre), noise_level(dicf, noise)),
    )


def read_guess(bands: Sequence[Bands]) -> Guess:
    """Read the scales of the motion off the half-decay times: sinc(1.9) = exp(−0.69) = ½."""
    k = np.concatenate([each.k for each in bands])
    half_time = np.concatenate([each.half_time for each in bands])
    return Guess(
        speed=float(np.quantile(1.9 / (k * half_time), 0.75)),
        diffusivity=float(np.quantile(np.log(2) / (k**2 * half_time), 0.25)),
        decay_time=float(np.median(half_time) / np.log(2)),
        k_min=float(k.min()),
        k_max=float(k.max()),
    )
