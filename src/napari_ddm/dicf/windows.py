"""Tapers that hide cells as they cross the edge of the frame."""

import numpy as np

WINDOWS = ("tukey", "hann", "blackman-harris", "none")
_TUKEY_TAPER = 0.25


def window_profile(name: str, size: int) -> np.ndarray:
    """Return the window along one side, with a mean square of 1 so that white noise is unchanged.

    These are spelled out because importing `scipy.signal` takes as long as a whole DICF.
    """
    x = (np.arange(size) + 0.5) / size
    if name == "none":
        profile = np.ones(size)
    elif name == "blackman-harris":
        terms = (0.35875, -0.48829, 0.14128, -0.01168)
        profile = np.cos(2 * np.pi * np.outer(x, range(4))) @ terms
    else:
        taper = _TUKEY_TAPER if name == "tukey" else 1.0
        profile = np.sin(np.pi * np.minimum(np.minimum(x, 1 - x) / taper, 0.5)) ** 2
    return (profile / np.sqrt(np.mean(profile**2))).astype(np.float32)


def window_blur(name: str) -> float:
    """Return ⟨q²⟩ L² of the window's power spectrum along a side of length L."""
    size = 1024
    return float(np.mean((np.diff(window_profile(name, size)) * size) ** 2))


def window_efficiency(name: str) -> float:
    """Return the share of the modes, and of the cells, that stay independent under a window."""
    return float(np.mean(window_profile(name, 256) ** 4) ** -2)
