"""Neighbouring rings merged into bands, so that a fit uses every mode with a few dozen curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from napari_ddm.models.model import Guess

NUMBERS_PER_BAND = 4
"""Lags are so correlated that, under diagonal weights, a band holds about this many numbers."""


class Levels(NamedTuple):
    """A and B of each band, the whitened A(1 − f) + B − g, and the way in which A moves that."""

    amplitude: np.ndarray
    noise: np.ndarray
    residuals: np.ndarray
    direction: np.ndarray


@dataclass(frozen=True, eq=False)
class Bands:
    """The curves of one DICF that enter a fit.

    Attributes:
        index: Which of the fit's DICFs they come from.
        k: Each band's mean wave number in rad/µm.
        nodes: Two k per band, at which the mean of the model's f equals its mean over the band.
        tau: Lags in s.
        g: (band, tau).
        weights: 1 / the scatter of g, (band, tau), which needs no model.
        scatter: The statistical noise of g, (band,).
        half_time: The lag in s at which g has risen half way, (band,).
        left_out: g without each stretch of the movie in turn, (block, band, tau).
        modes: The Fourier modes in each band; for a table, a number in proportion to them.
        whitening: Makes each band's residuals independent and of variance 1: the inverse Cholesky
            factor of its covariance, (band, tau, tau), or the diagonal of that, (band, tau).
        dof: The χ² that noise alone gives each band.
        counted: Whether the covariance of g is to be had, from its numbers of frames and modes.
        unknown_depth: Whether they come from a movie whose depth of field was not given.
        drift: The speed of the whole sample in µm/s.
        cells: The effective number of cells in view, where known.
        known_amplitude, known_noise: A and B of each band, where they are not to be fitted.
        loss: The rate in 1/s at which cells appear and vanish.
        power: The g of frames that have nothing in common, (band,), where it is known.
        nyquist: The k of the Nyquist limit and the signal that is left there, where known.
        sampling, artefacts: Noise that all bands share, as curves of g (term, band, tau) whose
            amplitudes have variance 1.
    """

    index: int
    k: np.ndarray
    nodes: np.ndarray
    tau: np.ndarray
    g: np.ndarray
    weights: np.ndarray
    scatter: np.ndarray
    half_time: np.ndarray
    left_out: np.ndarray
    modes: np.ndarray
    whitening: np.ndarray
    dof: np.ndarray
    counted: bool
    unknown_depth: bool
    drift: float
    cells: float | None
    known_amplitude: np.ndarray | None = None
    known_noise: np.ndarray | None = None
    loss: float = 0.0
    power: np.ndarray | None = None
    nyquist: tuple[float, float] | None = None
    sampling: np.ndarray | None = None
    artefacts: np.ndarray | None = None

    @property
    def speckle(self) -> np.ndarray:
        """The relative scatter of a frozen pattern's `power`: 1/√(independent modes)."""
        return np.sqrt(4 / self.modes)

    def cells_in_view(self, f: np.ndarray) -> float:
        """Return the number of cells behind A, with those that move too little to be counted."""
        return (self.cells or np.inf) / float(np.clip(np.median(1 - f[:, -1]), 0.05, 1))

    def diagonal(self) -> "Bands":
        """Return them under the `weights` alone, as if the lags were a few independent numbers."""
        whitening = self.weights * np.sqrt(NUMBERS_PER_BAND / len(self.tau))
        return replace(self, whitening=whitening, dof=np.full(len(self.k), float(NUMBERS_PER_BAND)))

    def whitened(self, g: np.ndarray) -> np.ndarray:
        """Return `g` (…, band, tau) in units of its noise."""
        if self.whitening.ndim == 2:
            return self.whitening * g
        columns = g.reshape(-1, *self.g.shape).transpose(1, 2, 0)
        return (self.whitening @ columns).transpose(2, 0, 1).reshape(g.shape)

    @cached_property
    def _whitened(self) -> np.ndarray:
        return self.whitened(np.array([np.ones_like(self.g), self.g]))

    def levels(self, f: np.ndarray, g: np.ndarray | None = None) -> Levels:
        """Solve g = A(1 − f) + B for A and B, which are linear. `f` or `g` may be a stack."""
        flat, own = self._whitened
        data = own if g is None else self.whitened(g)
        return solve_levels(
            self.whitened(1 - f), flat, data, self.known_noise, self.known_amplitude
        )

    def take(self, rows: slice | np.ndarray | list[int]) -> "Bands":
        """Return some of the bands."""
        names = ("k", "nodes", "g", "weights", "scatter", "half_time", "modes", "whitening", "dof")
        per_band = (*names, "known_amplitude", "known_noise", "power")
        taken = {name: x[rows] for name in per_band if (x := getattr(self, name)) is not None}
        stacks = ("left_out", "sampling", "artefacts")
        taken |= {name: x[:, rows] for name in stacks if (x := getattr(self, name)) is not None}
        return replace(self, **taken)


def solve_levels(
    rise: np.ndarray,
    flat: np.ndarray,
    g: np.ndarray,
    noise: np.ndarray | None = None,
    amplitude: np.ndarray | None = None,
) -> Levels:
    """Fit `g` by A × `rise` + B × `flat`, all weighted alike, unless B, or both, are given."""
    size = np.vecdot(flat, flat)
    along = flat / size[..., None]
    across = rise - np.vecdot(along, rise)[..., None] * flat if noise is None else rise
    length = np.sqrt(np.vecdot(across, across) + 1e-20 * size)
    direction = across / length[..., None]
    if amplitude is None:
        amplitude = np.vecdot(direction, g if noise is None else g - noise[:, None] * flat) / length
    if noise is None:
        noise = np.vecdot(along, g - amplitude[..., None] * rise)
    residuals = amplitude[..., None] * rise + noise[..., None] * flat - g
    return Levels(amplitude, noise, residuals, direction)


def most_by_noise(sets: Sequence[Bands]) -> float:
    """Return the χ² that noise alone gives the bands at two standard deviations."""
    dof = sum(each.dof.sum() for each in sets)
    return float(dof + 2 * np.sqrt(2 * dof))


def longest_wavelength(sets: Sequence[Bands]) -> float:
    """Return the longest wavelength among the bands, in µm."""
    return float(2 * np.pi / min(bands.k.min() for bands in sets))


def longest_seen(sets: Sequence[Bands], speed: float) -> float:
    """Return the longest run at this `speed` that both the view and the lags hold, in s."""
    return min(longest_wavelength(sets) / speed, float(max(bands.tau[-1] for bands in sets)))


def defocus(k: np.ndarray, depth: float | np.ndarray) -> np.ndarray:
    """Return what leaving a focus of full depth h adds to k².

    That is 10/h² for a contrast C(z) = 1 − 4z²/h², less the next order in 1/kh.
    """
    return 10 / (depth * (depth + 2 / k))


def drift_factor(bands: Bands) -> np.ndarray:
    """Return J₀(kuτ), by which a drift u multiplies f, (band, tau)."""
    return j0(bands.drift * bands.nodes[..., None] * bands.tau).mean(axis=1)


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
