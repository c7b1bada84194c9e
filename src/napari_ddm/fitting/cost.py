"""χ² of g = A(k)[1 − f(k, τ)] + B(k) by generalised least squares: the cost of every fit.

Each band's residuals are whitened by its covariance between lags. A, B and the amplitudes of the
noise that all bands share are linear, and are solved for at every step.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from napari_ddm.fitting.bands import Bands, Levels
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.result import Curves
from napari_ddm.jobs import Job
from napari_ddm.models.model import Model, Values
from napari_ddm.models.solvers.speed_classes import EACH_CLASS

STEP = 1e-4
"""Of finite differences."""
# A derivative changes about as much when f moves by 1 as when a coordinate moves by this.
_CHANGE_OF_F = 10.0
# Blur and the window may carry A this far above the power of the images.
_POWER_ACCURACY = 0.1


def model_isfs(model: Model, values: Values, sets: Sequence[Bands | Curves]) -> list[np.ndarray]:
    """Return f (band, tau) on each set of bands. All share one grid, so swimming is solved once.

    A drift u multiplies f by cos(k·u τ), whose mean over a ring is J₀(kuτ). Cells that appear and
    vanish lower it alike at all k.
    """
    k = np.unique(np.concatenate([each.nodes.ravel() for each in sets]))
    tau = np.unique(np.concatenate([each.tau for each in sets]))
    f, isfs = model.isf(k, tau, dict(values)), []
    for each in sets:
        part = f[..., np.searchsorted(tau, each.tau)][..., np.searchsorted(k, each.nodes), :]
        if each.drift:
            part *= j0(each.drift * each.nodes[..., None] * each.tau)
        isfs.append(part.mean(axis=-2) * np.exp(-each.loss * each.tau))
    return isfs


@dataclass(frozen=True, eq=False)
class Derivatives:
    """A model's ISFs at a point, with their derivatives. These hold under any weights.

    Attributes:
        names: The coordinates of `point`.
        isfs: f (band, tau) of each DICF.
        slopes: Its derivatives (coordinate, band, tau).
        age: How far from the point any that were reused were taken, in its units.
    """

    point: np.ndarray
    names: list[str]
    isfs: list[np.ndarray]
    slopes: list[np.ndarray]
    age: float = 0.0


@dataclass(frozen=True, eq=False)
class SharedNoise:
    """The part of the covariance that joins all bands, as terms with amplitudes of variance 1.

    Attributes:
        curves: What each term adds to the g of each DICF, (term, band, tau).
        blocks: What it adds to that DICF's residuals once B is solved for, (band, tau, term).
        sampling: How many of the terms, the last ones, come from the cells in view being a sample.
    """

    curves: list[np.ndarray]
    blocks: list[np.ndarray]
    sampling: int

    @cached_property
    def _precision(self) -> np.ndarray:
        squares = (np.tensordot(each, each, ((0, 1), (0, 1))) for each in self.blocks)
        return sum(squares, np.eye(len(self.curves[0])))

    def basis(self, levels: Sequence[Levels]) -> tuple[np.ndarray, np.ndarray]:
        """Return each term once A is solved for too, (residual, term), and their covariance."""
        parts, precision = [], self._precision.copy()
        for block, each in zip(self.blocks, levels, strict=True):
            along = each.direction[:, None] @ block
            parts.append(np.concatenate(block - each.direction[..., None] * along))
            precision -= along[:, 0].T @ along[:, 0]
        return np.concatenate(parts), np.linalg.inv(precision)


class Linear(NamedTuple):
    """A and B of each DICF, and the amplitudes of the shared noise with its `SharedNoise.basis`."""

    levels: list[Levels]
    amplitudes: np.ndarray
    basis: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True, eq=False)
class Cost:
    """The residuals of `model` on `bands`, as a function of a point of `space`."""

    model: Model
    space: Coordinates
    bands: list[Bands]
    job: Job
    shared: SharedNoise | None = None

    @property
    def band_of_residual(self) -> np.ndarray:
        """The number of each band's residual, counted through all DICFs. Any others follow them."""
        lags = np.concatenate([np.full(len(each.k), len(each.tau)) for each in self.bands])
        return np.repeat(np.arange(len(lags)), lags)

    def isfs(self, point: np.ndarray, **changed: float) -> list[np.ndarray]:
        """Return the model's f on each DICF's bands, perhaps with some parameters `changed`."""
        self.job.check()
        values = self.space.values(point) | changed
        return model_isfs(self.model, values, self.space.adjusted(point, self.bands))

    def residuals(self, point: np.ndarray, isfs: Sequence[np.ndarray]) -> np.ndarray:
        """Return the residuals whose squares add up to χ², at a point or at a stack of points.

        They are those of g, then of the priors, of the images' power, and of the shared noise.
        """
        levels, amplitudes, basis, covariance = self.solved(isfs)
        of_g, others = _flattened(levels), [self.space.priors(point)]
        if "motile_fraction" in self.space.names:
            others += map(_above_power, self.bands, levels)
        change = -(of_g @ basis + amplitudes) @ covariance
        return np.concatenate([of_g + change @ basis.T, *others, amplitudes + change], axis=-1)

    def chi_squared(self, point: np.ndarray) -> float:
        """Return the sum of the squared residuals."""
        return float(np.sum(self.residuals(point, self.isfs(point)) ** 2))

    def solved(self, isfs: Sequence[np.ndarray]) -> Linear:
        """Return all that is linear. In a stack, the shared noise is that of the first point."""
        if not self.shared:
            no_terms = np.empty((sum(each.g.size for each in self.bands), 0))
            return Linear(
                list(map(Bands.levels, self.bands, isfs)), np.empty(0), no_terms, np.eye(0)
            )
        first = [b.levels(f[0] if f.ndim > 2 else f) for b, f in zip(self.bands, isfs, strict=True)]
        basis, covariance = self.shared.basis(first)
        amplitudes = -_flattened(first) @ basis @ covariance
        each = zip(self.bands, isfs, self.shared.curves, strict=True)
        levels = [b.levels(f, b.g + np.tensordot(amplitudes, curves, 1)) for b, f, curves in each]
        return Linear(levels, amplitudes, basis, covariance)

    def derivatives(
        self, point: np.ndarray, near: Derivatives | None = None, reused: Collection[str] = ()
    ) -> Derivatives:
        """Return the ISFs and their derivatives, taking those that are `reused` from `near`."""
        space, isfs, age = self.space, self.isfs(point), 0.0
        slopes = [np.empty((len(point), *f.shape)) for f in isfs]

        def fill(rows: int | slice, moved: list[np.ndarray], step: float) -> None:
            for slope, there, here in zip(slopes, moved, isfs, strict=True):
                slope[rows] = (there - here) / step

        if space.has_shares:
            fill(space.shares, self.isfs(point, **{EACH_CLASS: STEP}), STEP)
        # The cheap ones come first, while the solvers still hold what they share with the point.
        singly = enumerate(space.names[: space.shares.start])
        for row, name in sorted(singly, key=lambda each: each[1] in space.costly):
            if near and name in reused and name in near.names:
                there = near.names.index(name)
                for slope, old, f, before in zip(slopes, near.slopes, isfs, near.isfs, strict=True):
                    slope[row] = old[there]
                    moved = abs(point[row] - near.point[there])
                    age = max(age, near.age + max(moved, _CHANGE_OF_F * abs(f - before).max()))
            else:
                step = self._steps(point)[row]
                fill(row, self.isfs(point + step * (np.arange(len(point)) == row)), step)
        return Derivatives(point, space.names, isfs, slopes, age)

    def _steps(self, point: np.ndarray) -> np.ndarray:
        return np.where(point + STEP > self.space.high, -STEP, STEP)

    def linearised(self, at: Derivatives) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals and their Jacobian."""
        steps = self._steps(at.point)
        moves = np.vstack([np.zeros(len(steps)), np.diag(steps)])
        isfs = [f + np.tensordot(moves, s, 1) for f, s in zip(at.isfs, at.slopes, strict=True)]
        found = self.residuals(at.point + moves, isfs)
        return found[0], (found[1:] - found[0]).T / steps

    def thinned(self, keep: int) -> "Cost":
        """Return a cheap likeness with about `keep` bands and no shared noise."""
        stride = max(1, round(sum(len(each.k) for each in self.bands) / keep))
        kept = [
            each.take(slice((len(each.k) - 1) % stride // 2, None, stride)) for each in self.bands
        ]
        if stride > 1:
            kept = [replace(each, nodes=each.nodes.mean(axis=1, keepdims=True)) for each in kept]
        return replace(self, bands=kept, shared=None)


def _flattened(levels: Sequence[Levels]) -> np.ndarray:
    stacks = (each.residuals for each in levels)
    return np.concatenate([each.reshape(*each.shape[:-2], -1) for each in stacks], axis=-1)


def _above_power(bands: Bands, levels: Levels) -> np.ndarray:
    """Return how far A + B exceeds the power of the images, which no sample's can.

    Any number of cells that never move would otherwise fit as well as none. Dirt only adds to the
    power, so it is a limit on the cells, and no count of them.
    """
    if bands.power is None or bands.known_amplitude is not None:
        return levels.residuals[..., :0, 0]
    signal = np.maximum(bands.power - bands.g[:, 0], np.ptp(bands.g, axis=1))
    excess = np.maximum(levels.amplitude + levels.noise - bands.g[:, 0] - signal, 0)
    return excess / (signal * np.hypot(bands.speckle, _POWER_ACCURACY))
