"""Detects flow from the time series of a few modes: its phase, and its direction."""

from dataclasses import dataclass

import numpy as np

from napari_ddm.dicf.rings import Rings

TRACE = slice(None, None, -4)
"""The modes of the probe that are kept for every frame, to find spoiled frames by."""

# Enough to find a direction to a few degrees, and little beside the engine's work.
_PROBE_MODES = 256
# Fewer modes than this fit the two components of a drift by chance.
_FEWEST_MODES = 12
# Below this correlation the phase of a mode is mostly noise.
_COHERENT = 0.25
# Over few frames chance alone gives more, so a correlation must also be this many errors high.
_ABOVE_CHANCE = 3.0
# A drift that changes the ISF by less is below the misfit that a fit calls visible.
_LEAST_EFFECT_ON_ISF = 0.01
# Fitting two components to random phases explains a few percent of them.
_LEAST_PHASE_EXPLAINED = 0.3
# A flow that turns a few times is steady over an eighth of the movie.
_STRETCHES = 8
# Decay times that vary less with direction than this share leave a ring's mean as it is.
_LEAST_ANISOTROPY = 0.15


def probe_modes(rings: Rings) -> np.ndarray:
    """Choose modes in all directions, evenly spread in log k, as indices into a flat spectrum."""
    index = rings.by_k()
    # The count of modes below k grows as k², so this spans from 1/20 of the largest k upwards.
    chosen = np.geomspace(max(1, len(index) / 400), len(index), _PROBE_MODES).astype(int) - 1
    return index[np.unique(chosen)].astype(np.int64)


@dataclass(frozen=True, eq=False)
class Probe:
    """Some modes over time, with their mean removed.

    Attributes:
        series: (mode, tick), 0 where a frame is missing.
        present: 1 at each tick that has a frame.
        k: (mode, yx) in rad per pixel width.
        cells: The cells in view. By chance, N swimmers drift at 1/√N of their speed.
    """

    series: np.ndarray
    present: np.ndarray
    k: np.ndarray
    cells: float

    @classmethod
    def of(
        cls, modes: np.ndarray, ticks: np.ndarray, k: np.ndarray, cells: float | None
    ) -> "Probe":
        """Lay `modes` (frame, mode) out on the camera's clock."""
        ticks = ticks[: len(modes)] - ticks[0]
        # A long pause would fill the memory with zeros.
        ticks = ticks[ticks < 4 * len(modes)]
        series = np.zeros((len(k), ticks[-1] + 1), np.complex64)
        series[:, ticks] = (modes[: len(ticks)] - modes[: len(ticks)].mean(axis=0)).T
        return cls(series, np.bincount(ticks).astype(float), k, cells or np.inf)

    def correlations(self, ticks: slice = slice(None)) -> dict[int, np.ndarray]:
        """Return each mode's ⟨Î(t + τ) Î*(t)⟩ / ⟨|Î|²⟩ at the lags 1, 2, 4, … within `ticks`."""
        series, present = self.series[:, ticks], self.present[ticks]
        variance = np.vecdot(series, series).real / max(1.0, present.sum())
        if not variance.all() or len(present) < 8:
            return {}
        return {
            lag: np.vecdot(series[:, :-lag], series[:, lag:])
            / (max(1.0, present[lag:] @ present[:-lag]) * variance)
            for lag in (2**n for n in range(int(np.log2(len(present) / 4))))
        }

    def drift(
        self, correlations: dict[int, np.ndarray], ticks: slice = slice(None)
    ) -> np.ndarray | None:
        """Return the drift (y, x) in pixel widths per tick, or None if too weak to change the ISF.

        A drift u turns a correlation by the phase −k·u τ. Each longer lag refines u by least
        squares, so the phase never wraps.
        """
        velocity, normal, projection = np.zeros(2), np.zeros((2, 2)), np.zeros(2)
        coherent = max(_COHERENT, _ABOVE_CHANCE / np.sqrt(2 * max(1, self.present[ticks].sum())))
        measured = []
        for lag, correlation in correlations.items():
            expected = lag * self.k @ velocity
            unwound = correlation * np.exp(1j * expected)
            used = unwound.real > coherent
            if used.sum() < _FEWEST_MODES:
                break
            slope, weight = lag * self.k[used], np.abs(correlation[used]) ** 2 / lag
            normal += (weight * slope.T) @ slope
            projection += (weight * slope.T) @ (expected - np.angle(unwound))[used]
            velocity[:] = np.linalg.lstsq(normal, projection)[0]
            measured.append((slope, correlation[used], np.abs(correlations[1][used])))

        for slope, correlation, first in measured:
            phase, size = slope @ velocity, np.abs(correlation)
            effect = np.mean(size * (1 - np.cos(phase)))
            # N swimmers drift at 1/√N of their speed; 12 allows 3.5 times that.
            by_chance = 12 / self.cells * np.mean(first - size * np.cos(phase))
            left = np.sum((correlation * np.exp(1j * phase)).imag ** 2)
            explained = left < (1 - _LEAST_PHASE_EXPLAINED) * np.sum(correlation.imag**2)
            if explained and effect > max(_LEAST_EFFECT_ON_ISF, by_chance):
                return velocity
        return None

    def sloshes(self) -> bool:
        """Return whether several stretches of the movie each have a drift of their own."""
        edges = np.linspace(0, len(self.present), _STRETCHES + 1).astype(int)
        drifts = [self.drift(self.correlations(x), x) for x in map(slice, edges, edges[1:])]
        return sum(each is not None for each in drifts) >= _STRETCHES / 4

    def is_anisotropic(self, correlations: dict[int, np.ndarray]) -> bool:
        """Return whether the modes' half-decay times depend on their direction."""
        if len(correlations) < 3:
            return False
        real = np.array([correlation.real for correlation in correlations.values()])
        usable = (real[0] > 2 * _COHERENT) & (real.min(axis=0) < real[0] / 2)
        if usable.sum() < 3 * _FEWEST_MODES:
            return False
        falls = np.maximum.accumulate(-real[:, usable] / real[0, usable])
        log_time = [np.interp(-0.5, fall, np.log(list(correlations))) for fall in falls.T]
        log_k, angle = np.log(np.hypot(*self.k[usable].T)), 2 * np.arctan2(*self.k[usable].T)
        terms = np.c_[np.cos(angle), np.sin(angle), np.vander(log_k, 3)]
        coefficients = np.linalg.lstsq(terms, log_time)[0]
        error = np.std(log_time - terms @ coefficients) * np.sqrt(2 / usable.sum())
        # Five errors of the fit, and what the directions of so few cells give by chance.
        least = max(_LEAST_ANISOTROPY, 5 * error, 2.5 / np.sqrt(self.cells))
        return bool(np.hypot(*coefficients[:2]) > least)
