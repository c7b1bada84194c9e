"""Neighbouring rings merged into bands, so that a fit uses every mode with a few dozen curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import j0

from napari_ddm.models.model import Guess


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
        loss: The rate in 1/s at which cells appear and vanish.
        power: The g of frames that have nothing in common, (band,), where it is known.
        whitening: Where it replaces the `weights`, the matrices (band, tau, tau) that make each
            band's residuals independent and of variance 1.
        expected: With those, the χ² that noise alone gives each band.
        sampled: How g changes, (way, band, tau), when the cells in view differ from the culture by
            one standard deviation, in each of several independent ways.
        allowed: The same for what the model leaves out.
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
    loss: float = 0.0
    power: np.ndarray | None = None
    whitening: np.ndarray | None = None
    expected: np.ndarray | None = None
    sampled: np.ndarray | None = None
    allowed: np.ndarray | None = None

    @property
    def speckle(self) -> np.ndarray:
        """The relative scatter of a frozen pattern's `power`: 1/√(independent modes)."""
        return np.sqrt(4 / self.modes)

    def cells_in_view(self, f: np.ndarray) -> float:
        """Return the number of cells behind A, with those that move too little to be counted."""
        return (self.cells or np.inf) / float(np.clip(np.median(1 - f[:, -1]), 0.05, 1))

    def weighted(self, g: np.ndarray) -> np.ndarray:
        """Return `g` (…, band, tau) in units of its noise."""
        if self.whitening is None:
            return self.weights * g
        columns = g.reshape(-1, *self.g.shape).transpose(1, 2, 0)
        return (self.whitening @ columns).transpose(2, 0, 1).reshape(g.shape)

    def take(self, rows: slice | np.ndarray) -> "Bands":
        """Return some of the bands."""
        names = ("k", "nodes", "g", "weights", "scatter", "half_time", "modes", "known_noise")
        per_band = (*names, "power", "whitening", "expected")
        taken = {name: x[rows] for name in per_band if (x := getattr(self, name)) is not None}
        stacks = ("left_out", "sampled", "allowed")
        taken |= {name: x[:, rows] for name in stacks if (x := getattr(self, name)) is not None}
        return replace(self, **taken)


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
