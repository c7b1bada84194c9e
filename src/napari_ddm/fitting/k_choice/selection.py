"""The data of a fit: the chosen rings of each DICF, merged into bands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.settings import log_spaced_lags
from napari_ddm.dicf.windows import window_blur, window_efficiency
from napari_ddm.fitting.bands import Bands, defocus
from napari_ddm.fitting.k_choice.decays import (
    FEWEST_RINGS,
    Decays,
    choose_rings,
    is_counted,
    noise_level,
    read_decays,
    signal_at_nyquist,
    window_of,
)
from napari_ddm.fitting.settings import FitSettings, Range
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.model import Model

_WIDEST_BAND = 0.18
_FEWEST_BANDS = 14
# No model describes a real ISF to better than this, so no band may weigh more.
_MODEL_ACCURACY = 0.003
# Fewer rings give a slope of A(k) that is mostly noise, and the correction is of first order only.
_RINGS_FOR_SLOPE = 6
_MOST_LEAKAGE = 0.25
# It takes this factor in k to tell swimming from diffusion and fading, if a wavelength still spans
# a cell. Large cells hardly diffuse, and the second factor will do.
_USUAL_SPAN, _LEAST_SPAN = 6.0, 2.5
_MOST_LAGS = 60


@dataclass(frozen=True, eq=False)
class Selection:
    """The data of a fit: for each DICF its decays and chosen rings, and the bands they form.

    Attributes:
        depths: The depth of field that each DICF's bands allow for, or None.
        warnings: What a user should know of the choice.
        corrections: What the bands were corrected for unasked.
        alternatives: Other choices that could be defended, over which the model range spans.
        alone: Whether it is one band, fitted by itself.
    """

    dicfs: tuple[DICF, ...]
    decays: list[Decays]
    rings: list[np.ndarray]
    bands: list[Bands]
    depths: list[float | None]
    warnings: tuple[NamedWarning, ...] = ()
    corrections: tuple[str, ...] = ()
    alternatives: tuple["Selection", ...] = ()
    alone: bool = False

    @property
    def can_be_fitted(self) -> bool:
        """Whether it has bands enough."""
        return self.alone or sum(len(bands.k) for bands in self.bands) >= FEWEST_RINGS

    @property
    def k_ranges(self) -> tuple[Range | None, ...]:
        """The chosen range of each DICF in rad/µm, or None."""
        chosen = (dicf.k[rings] for dicf, rings in zip(self.dicfs, self.rings, strict=True))
        return tuple((float(k[0]), float(k[-1])) if len(k) else None for k in chosen)

    @property
    def codec(self) -> str | None:
        """Any lossy compression. One band has none, which would hide how it differs from others."""
        recordings = [self.dicfs[bands.index].recording for bands in self.bands]
        lossy = (each.lossy for each in recordings if each and each.lossy)
        return None if self.alone else next(lossy, None)


def select(dicfs: Sequence[DICF], settings: FitSettings, model: Model | None = None) -> Selection:
    """Choose the rings of `dicfs` whose whole decay the lags span, and merge them into bands.

    Under its covariance, a ring of swimmers whose decay is only partly seen does no harm. So for a
    `model` of those, all rings with a signal are used, up to where half a wavelength spans a cell.
    """
    k_ranges, decays = settings.k_ranges(len(dicfs)), []
    for dicf, k_range in zip(dicfs, k_ranges, strict=True):
        weighed = model is not None and is_counted(dicf) and not settings.follows_paper
        partly = bool(weighed and model and model.swims)
        low_rings = partly or bool(model and model.particles)
        seen = read_decays(dicf, settings.tau_range, low_rings=low_rings)
        if model and partly and k_range is None and (usable := seen.sound & seen.signal).any():
            size, lowest = settings.cell_size or settings.priors(model).cell_size, dicf.k[usable][0]
            highest = max(
                np.pi / size, min(_USUAL_SPAN * lowest, 2 * np.pi / size), _LEAST_SPAN * lowest
            )
            seen = replace(seen, sound=seen.sound & (dicf.k <= highest))
        lags = _thinned(seen.lags) if weighed else seen.lags
        decays.append(replace(seen, lags=lags, partly=partly))
    return merged(dicfs, decays, choose_rings(dicfs, decays, k_ranges), settings)


def _thinned(lags: np.ndarray) -> np.ndarray:
    """Keep at most `_MOST_LAGS` of the lags, as a covariance takes time as their square."""
    places = np.flatnonzero(lags)
    if len(places) <= _MOST_LAGS:
        return lags
    return np.isin(np.arange(len(lags)), places[log_spaced_lags(2 * len(places), _MOST_LAGS) - 1])


def merged(
    dicfs: Sequence[DICF], decays: list[Decays], rings: list[np.ndarray], settings: FitSettings
) -> Selection:
    """Merge the given `rings` of each DICF into bands."""
    depths = settings.depths(len(dicfs))
    bands = [
        _merge(index, dicf, decays[index], rings[index], depths[index], settings)
        for index, dicf in enumerate(dicfs)
        if rings[index].any()
    ]
    return Selection(tuple(dicfs), decays, rings, bands, depths)


def band_of_ring(k: np.ndarray) -> np.ndarray:
    """Return the number of the band into which each of the rings at `k` is merged."""
    span = np.log(k[-1] / k[0]) + 1e-9
    count = max(_FEWEST_BANDS, int(np.ceil(span / _WIDEST_BAND)))
    return np.unique((np.log(k / k[0]) / span * count).astype(int), return_inverse=True)[1]


def _blur(dicf: DICF) -> float:
    """Return ⟨q²⟩ of the window's power spectrum, over which each mode mixes with others."""
    if dicf.recording is None or dicf.settings is None:
        return 0.0
    sides = np.array(dicf.recording.shape[1:]) * dicf.recording.pixel_size
    return float(window_blur(dicf.settings.window) * np.sum(sides**-2.0))


def _leakage(dicf: DICF, seen: Decays, k: np.ndarray) -> np.ndarray:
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
        if seen.low_rings:
            near[np.argsort(distance)[:_RINGS_FOR_SLOPE]] = True
        if (near := near & rings).sum() >= _RINGS_FOR_SLOPE:
            slope[band] = np.polyfit(np.log(dicf.k[near]), np.log(top[near]), 1)[0]
    return np.maximum(blur * (1 + slope), -_MOST_LEAKAGE * k**2)


def _merge(
    index: int,
    dicf: DICF,
    seen: Decays,
    rings: np.ndarray,
    depth: float | None,
    settings: FitSettings,
) -> Bands:
    noise = settings.noise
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
    along = np.minimum(_blur(dicf) / 2, centre**2 / 4) * seen.low_rings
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
    drift, cells = (dicf.recording.drift, dicf.recording.cells) if dicf.recording else (None, None)
    sigma = np.hypot(scatter, _MODEL_ACCURACY * amplitude)
    return Bands(
        index=index,
        k=centre,
        nodes=nodes,
        unknown_depth=depth is None and (dicf.recording is not None or is_counted(dicf)),
        drift=float(np.hypot(*drift)) if drift else 0.0,
        tau=tau,
        g=g,
        weights=lag_weights / sigma[:, None],
        whitening=np.empty(0),
        dof=np.empty(0),
        counted=is_counted(dicf) and not settings.follows_paper,
        scatter=scatter,
        half_time=share @ seen.half_time[rings],
        left_out=left_out,
        cells=cells and cells * window_efficiency(window_of(dicf)),
        modes=np.bincount(band, modes),
        nyquist=signal_at_nyquist(dicf),
        power=None if dicf.power is None else mean @ dicf.power[rings],
        known_noise=None if noise == "fitted" else np.full(len(centre), noise_level(dicf, noise)),
    ).diagonal()
