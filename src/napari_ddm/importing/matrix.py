"""A matrix as another program left it, brought to rad/µm and s."""

from dataclasses import dataclass, replace

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.importing.questions import (
    FRAME_INTERVAL,
    K_UNIT,
    PER_PIXEL,
    PIXEL_SIZE,
    RING,
    SIDE,
    Answers,
    Question,
)
from napari_ddm.messages.of_files import K_UNIT_GUESSED
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.stack import MAX_SIDE
from napari_ddm.text.phrases import listing
from napari_ddm.text.units import per_micrometre

# A light microscope's largest k, π / pixel size, lies within this range in rad/µm. The range is
# narrower than the factor of 1,000 between units, so the numbers alone tell which is meant.
_LARGEST_K = (0.1, 100.0)
# Rings that end this close to the edge (π) or the corner (√2 π) of a spectrum may be per pixel.
_NEAR_NYQUIST = (0.93, 1.02)
# So many values of k are not all whole numbers by chance.
FEWEST_RINGS = 5


@dataclass(frozen=True, eq=False)
class Matrix:
    """g (k, tau) with its axes, and whatever else of a `DICF` the file holds."""

    k: np.ndarray
    tau: np.ndarray
    g: np.ndarray
    modes: np.ndarray | None = None
    power: np.ndarray | None = None
    warnings: tuple[NamedWarning, ...] = ()


def _per_micrometre(unit: str) -> float:
    scale = per_micrometre(unit)
    assert scale is not None
    return scale


def are_whole(values: np.ndarray) -> bool:
    """Return whether values may count frames or rings."""
    return bool((values == np.round(values)).all())


def are_rings(k: np.ndarray) -> bool:
    """Return whether values of k are the numbers of rings, or of their centres."""
    return (
        len(k) >= FEWEST_RINGS
        and are_whole(k + k[0] % 1)
        and k[0] % 0.5 == 0
        and k.max() < MAX_SIDE
    )


def calibrated(
    matrix: Matrix, answers: Answers, unit: str | None = None, *, in_seconds: bool = False
) -> Matrix:
    """Return `matrix` in rad/µm and s, for a file that names no units; `unit` is that of k.

    Lags that are all whole numbers may be frames, and k that ends at π may be per pixel; the user
    is asked then, rather than handed a plausible wrong diffusivity.
    """
    k, tau = matrix.k[np.isfinite(matrix.k)], matrix.tau[np.isfinite(matrix.tau)]
    if not ((k > 0).any() and (tau > 0).any()):
        raise DDMError(f"{answers.name} has no k and lag above 0. Save it again with both axes.")
    in_frames = are_whole(tau) and not in_seconds
    if unit is None and answers.has(K_UNIT):
        unit = answers.choice(K_UNIT)
    unit = unit or _likely_unit(k, in_frames, answers)
    lacks: dict[str, Question] = {}
    if unit is None:
        lacks[f"names no unit for its k of up to {k.max():.3g}"] = K_UNIT
    if unit == PER_PIXEL and not answers.has(PIXEL_SIZE):
        lacks["seems to give k per pixel (if it is per µm, the pixel size to give is 1)"] = (
            PIXEL_SIZE
        )
    ringed = [
        question for question in (PIXEL_SIZE, SIDE) if unit == RING and not answers.has(question)
    ]
    if ringed:
        lacks["seems to number its rings (if k is per µm, give k_unit as 1/um)"] = ringed[0]
    if in_frames and not answers.has(FRAME_INTERVAL):
        lacks["seems to count lags in frames (if they are seconds, the interval to give is 1)"] = (
            FRAME_INTERVAL
        )
    answers.require(listing(lacks), *lacks.values(), *ringed[1:])
    assert unit is not None
    if unit in (PER_PIXEL, RING):
        scale = (2 * np.pi / answers.count(SIDE) if unit == RING else 1) / answers.number(
            PIXEL_SIZE
        )
    else:
        scale = _per_micrometre(unit)
    warnings = matrix.warnings
    if unit not in ("1/um", PER_PIXEL, RING) and not answers.has(K_UNIT):
        warnings += (
            K_UNIT_GUESSED(
                f"{answers.name} names no unit of k. It was read as {unit}, which alone suits a "
                f"microscope: up to {k.max() * scale:.3g} rad/µm."
            ),
        )
    interval = answers.number(FRAME_INTERVAL) if in_frames else 1.0
    return replace(matrix, k=matrix.k * scale, tau=matrix.tau * interval, warnings=warnings)


def _likely_unit(k: np.ndarray, in_frames: bool, answers: Answers) -> str | None:
    if are_rings(k):
        return RING
    if are_whole(k) and k.max() < MAX_SIDE:
        return None
    low, high = _NEAR_NYQUIST
    at_nyquist = any(low < k.max() / edge < high for edge in (np.pi, np.pi * np.sqrt(2)))
    # In an uncalibrated frame of N pixels the rings lie at multiples of 2π/N. Pixels of about
    # 1 µm also end near π, so only such rings, or lags in frames, make the unit doubtful.
    side = 2 * np.pi / np.median(np.diff(np.sort(k))) if len(k) > 1 else 0.5
    on_grid = abs(side - round(side)) < 1e-6 * side or np.isclose(k.max(), np.pi, rtol=1e-6)
    if at_nyquist and (in_frames or on_grid or answers.has(PIXEL_SIZE)):
        return PER_PIXEL
    # Whoever left the lags in frames may have left any range of k per pixel.
    if in_frames and _LARGEST_K[0] < k.max() < np.pi * np.sqrt(2):
        return PER_PIXEL
    for unit in ("1/um", "1/nm", "1/m"):
        if _LARGEST_K[0] < k.max() * _per_micrometre(unit) < _LARGEST_K[1]:
            return unit
    return None


def tidied(matrix: Matrix, name: str) -> Matrix:
    """Return `matrix` with rising axes, less k = 0, τ = 0 and the rings and lags that are empty.

    Repeated lags, which merging two movies leaves, are averaged.
    """
    rings = np.flatnonzero((matrix.k > 0) & np.isfinite(matrix.k))
    lags = np.flatnonzero((matrix.tau > 0) & np.isfinite(matrix.tau))
    g = np.asarray(matrix.g, float)[np.ix_(rings, lags)]
    filled = np.isfinite(g) & (g != 0)
    rings, lags = rings[filled.any(axis=1)], lags[filled.any(axis=0)]
    if not (len(rings) and len(lags)):
        raise DDMError(f"{name} has no value of g with k and τ above 0. Compute it again.")
    rings = rings[np.argsort(matrix.k[rings], kind="stable")]
    lags = lags[np.argsort(matrix.tau[lags], kind="stable")]
    tau, first, repeats = np.unique(matrix.tau[lags], return_index=True, return_counts=True)
    g = np.add.reduceat(np.asarray(matrix.g, float)[np.ix_(rings, lags)], first, axis=1) / repeats
    modes, power = (None if x is None else x[rings] for x in (matrix.modes, matrix.power))
    return replace(matrix, k=matrix.k[rings], tau=tau, g=g, modes=modes, power=power)
