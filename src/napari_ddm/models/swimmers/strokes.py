"""The strokes of algae and sperm: a back-and-forth beat along the path, and a helix around it.

After Martinez et al., arXiv:1202.1702, and Croze et al., arXiv:1904.05183. On a straight run, with
μ the cosine of the angle to k, they multiply exp(−ikvμτ) by J₀(2kμA sin πfτ) and by
J₀(2k√(1 − μ²) r sin πf_hτ). In a plane, the helix is a sideways sway, as of a sperm's head.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import j0

from napari_ddm.models.model import Values
from napari_ddm.models.solvers.directions import rod_power
from napari_ddm.models.solvers.motion import Motion
from napari_ddm.models.solvers.speed_classes import Speeds
from napari_ddm.models.solvers.straight_runs import direction_weights

_MOST_HARMONICS = 32
_STEPS_PER_DECADE = 15


def has_strokes(values: Values) -> bool:
    """Return whether cells beat or follow a helix."""
    return bool(values.get("beat_amplitude") or values.get("helix_radius"))


def with_strokes(
    plain: np.ndarray,
    motion: Motion,
    k: np.ndarray,
    tau: np.ndarray,
    speeds: Speeds,
    values: Values,
) -> np.ndarray:
    """Return the ISFs (speed, k, tau) with strokes, given the `plain` ones without.

    They are exact for cells that swim straight or rest through the lag. For those that turn within
    it, the strokes act as they do on average on the piece of a run that fits into the lag.
    """
    means = speeds.means[:, None, None]
    if motion.is_straight:
        stroked, straight = _straight_runs(motion, k, tau, means, speeds.order, values)
        return plain + stroked - straight
    steps = np.arange(math.log10(tau.min()) - 2, math.log10(tau.max()), 1 / _STEPS_PER_DECADE)
    t = np.union1d(10**steps, tau)
    asked, cycle = np.searchsorted(t, tau), sum(phase.mean for phase in motion.phases)
    resting, unturned = np.zeros(len(t)), np.zeros((2, len(means), len(k), len(t)))
    for phase in motion.phases:
        lasting = 1.0 if math.isinf(cycle) else phase.mean / cycle * np.exp(-t / (phase.mean or 1))
        if not phase.moving:
            resting += lasting
            continue
        bend = means * phase.speed * t / (motion.radius or math.inf)
        lasting = lasting * np.exp(-motion.dimensions * motion.rotation * t - bend**2 / 4)
        runs = _straight_runs(motion, k, t, means * phase.speed, speeds.order, values)
        unturned += lasting * runs
    before = np.concatenate([unturned[..., :1], unturned[..., :-1]], axis=-1)
    pieces = np.cumsum((before + unturned) * np.diff(t, prepend=0), axis=-1)
    stroked, straight = unturned[..., asked]
    turned = plain - resting[asked] - straight
    return resting[asked] + stroked + turned * (pieces[0] / pieces[1])[..., asked]


def _straight_runs(
    motion: Motion, k: np.ndarray, tau: np.ndarray, means: np.ndarray, order: float, values: Values
) -> np.ndarray:
    """Return the ISFs (2, speed, k, tau) of straight runs with strokes and without."""
    beat, helix = values["beat_amplitude"], values["helix_radius"]
    count = min(_MOST_HARMONICS, 4 + math.ceil(k.max() * (beat + helix + motion.length / 2)))
    x = np.outer(k, tau) * means
    cosines, mean, weights = _directions(motion.dimensions, x.tobytes(), order, count)
    along, across = np.outer(k, cosines), np.outer(k, np.sqrt(1 - cosines**2))
    factor = _swinging(along * beat, tau, values["beat_frequency"], values["beat_frequency_sd"])
    factor = factor * _swinging(
        across * helix, tau, values["helix_frequency"], values["helix_frequency_sd"]
    )
    rod = rod_power(along, motion.length)[:, None]
    rod /= np.sum(mean * rod, axis=2, keepdims=True)
    weights = weights.reshape(*x.shape, count)
    return np.array([np.vecdot(weights, rod * factor), np.vecdot(weights, rod)])


@lru_cache(maxsize=3)
def _directions(dimensions: int, x: bytes, order: float, count: int) -> tuple[np.ndarray, ...]:
    """Kept while a fit varies the strokes."""
    return direction_weights(dimensions, np.frombuffer(x), order, count)


def _swinging(z: np.ndarray, tau: np.ndarray, frequency: float, spread: float) -> np.ndarray:
    """Return ⟨J₀(2z sin πfτ)⟩ as (k, tau, μ) over a normal spread of f, from its Fourier series."""
    if not (spread and z.any()):
        return j0(2 * z[:, None] * np.sin(np.pi * frequency * tau)[:, None])
    count = min(_MOST_HARMONICS, 5 + math.ceil(1.3 * z.max()))
    harmonic, angle = np.arange(count), np.pi * (np.arange(count) + 0.5) / count
    series = j0(2 * z[..., None] * np.sin(angle / 2)) @ np.cos(np.outer(angle, harmonic))
    turns = 2 * np.pi * np.outer(tau, harmonic)
    waves = np.cos(turns * frequency) * np.exp(-((turns * spread) ** 2) / 2) * (2 - (harmonic == 0))
    return waves @ series.swapaxes(1, 2) / count
