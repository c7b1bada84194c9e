"""A(k) and B(k) of g = A(1 − f) + B, which are linear and so are solved for at every step."""

import numpy as np

from napari_ddm.fitting.bands import Bands

_PLATEAU_LAGS = 5


def levels(
    f: np.ndarray,
    g: np.ndarray,
    weights: np.ndarray,
    amplitudes: str,
    known_noise: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return A and B of each band, by linear least squares or from the plateaus of g."""
    if amplitudes == "plateaus":
        noise = g[..., 0] if known_noise is None else known_noise
        return g[..., -_PLATEAU_LAGS:].mean(axis=-1) - noise, noise
    return _solved(weights * (1 - f), weights, weights * g, known_noise)


def band_levels(bands: Bands, f: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return A and B of each band under its own weights, be they plain or a whitening."""
    rise, flat, white = map(bands.weighted, (1 - f, np.ones_like(bands.g), g))
    return _solved(rise, flat, white, bands.known_noise)


def band_misses(bands: Bands, f: np.ndarray, g: np.ndarray, amplitudes: str) -> np.ndarray:
    """Return the weighted A(1 − f) + B − g, (…, band, tau). Either `f` or `g` may be a stack."""
    rise, flat, white = map(bands.weighted, (1 - f, np.ones_like(bands.g), g))
    if amplitudes == "plateaus":
        amplitude, noise = levels(f, g, bands.weights, amplitudes, bands.known_noise)
    else:
        amplitude, noise = _solved(rise, flat, white, bands.known_noise)
    return amplitude[..., None] * rise + noise[..., None] * flat - white


def _solved(
    rise: np.ndarray, flat: np.ndarray, g: np.ndarray, known_noise: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    if known_noise is not None:
        amplitude = np.vecdot(rise, g - known_noise[:, None] * flat)
        return amplitude / (np.vecdot(rise, rise) + 1e-300), known_noise
    size = np.vecdot(flat, flat)
    along = flat / size[..., None]
    across = rise - np.vecdot(along, rise)[..., None] * flat
    amplitude = np.vecdot(across, g) / (np.vecdot(across, across) + 1e-20 * size)
    return amplitude, np.vecdot(along, g - amplitude[..., None] * rise)
