"""The strokes of algae and sperm: a back-and-forth beat along the path, and a helix around it.

After Martinez et al., arXiv:1202.1702, and Croze et al., arXiv:1904.05183. On a straight run, with
μ the cosine of the angle to k, they multiply exp(−ikvμτ) by J₀(2kμA sin πfτ) and by
J₀(2k√(1 − μ²) r sin πf_hτ).
"""

import math

import numpy as np
from scipy.special import j0

from napari_ddm.models.model import Values
from napari_ddm.models.motion import Motion
from napari_ddm.models.speeds import schulz_order
from napari_ddm.models.straight import direction_weights

_MOST_HARMONICS = 32


def has_strokes(values: Values) -> bool:
    """Return whether cells beat or follow a helix."""
    return bool(values.get("beat_amplitude") or values.get("helix_radius"))


def with_strokes(
    plain: np.ndarray, motion: Motion, k: np.ndarray, tau: np.ndarray, values: Values
) -> np.ndarray:
    """Return the ISF (k, tau) with strokes, given the `plain` one without.

    It is exact for cells that swim straight through the lag. Those that turn within it get the
    strokes' mean over directions, which is close while a run lasts many strokes.
    """
    beat, helix = values.get("beat_amplitude", 0.0), values.get("helix_radius", 0.0)
    count = min(_MOST_HARMONICS, 4 + math.ceil(k.max() * (beat + helix + motion.length / 2)))
    order = schulz_order(values["speed"], values["speed_sd"])
    cycle = sum(phase.mean for phase in motion.phases)
    running, excess = 0.0, np.zeros_like(plain)
    for phase in motion.phases:
        if not phase.moving:
            continue
        x = np.outer(k, tau) * values["speed"] * phase.speed
        cosines, mean, weights = direction_weights(motion.dimensions, x, order, count)
        along, across = np.outer(k, cosines), np.outer(k, np.sqrt(1 - cosines**2))
        swing = np.sin(np.pi * values["helix_frequency"] * tau)
        factor = _beat(along * beat, tau, values) * j0(2 * helix * across[:, None] * swing[:, None])
        rod = np.sinc(along * motion.length / (2 * np.pi))[:, None] ** 2
        rod /= np.sum(mean * rod, axis=2, keepdims=True)
        typical = np.sum(mean * rod * factor, axis=2)
        share = 1.0 if math.isinf(cycle) else phase.mean / cycle
        bend = values["speed"] * phase.speed * tau / (motion.radius or math.inf)
        straight = np.exp(
            -tau / phase.mean - motion.dimensions * motion.rotation * tau - bend**2 / 4
        )
        excess += share * straight * np.sum(weights * rod * (factor - typical[..., None]), axis=2)
        running += share
    return plain * (1 - running * (1 - typical)) + excess


def _beat(z: np.ndarray, tau: np.ndarray, values: Values) -> np.ndarray:
    """Return ⟨J₀(2z sin πfτ)⟩ as (k, tau, μ) over a normal spread of f, from its Fourier series."""
    count = min(_MOST_HARMONICS, 5 + math.ceil(1.3 * z.max()))
    harmonic, angle = np.arange(count), np.pi * (np.arange(count) + 0.5) / count
    series = j0(2 * z[..., None] * np.sin(angle / 2)) @ np.cos(np.outer(angle, harmonic))
    turns = 2 * np.pi * np.outer(tau, harmonic)
    waves = np.cos(turns * values["beat_frequency"])
    waves *= np.exp(-((turns * values["beat_frequency_sd"]) ** 2) / 2) * (2 - (harmonic == 0))
    return waves @ series.swapaxes(1, 2) / count
