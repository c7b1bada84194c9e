"""The first and last steps of every DICF: its rings from the settings, and g from the sums."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.fft

from napari_ddm.dicf.checks.evidence import MovieEvidence
from napari_ddm.dicf.dicf import DICF, Recording
from napari_ddm.dicf.rings import Rings, find_rings
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.dicf.windows import window_profile
from napari_ddm.errors import DDMError
from napari_ddm.messages.warning import NamedWarning


def rings_of(
    name: str,
    shape: tuple[int, int],
    pixel_size: float,
    aspect: float,
    settings: DICFSettings,
    sectors: int = 1,
) -> Rings:
    """Return the rings that `settings` ask of frames of this shape, or say why there are none."""
    limits = settings.k_range
    per_pixel = None if limits is None else (limits[0] * pixel_size, limits[1] * pixel_size)
    rings = find_rings(shape, aspect, per_pixel, sectors, settings.mask_axes)
    if not rings.modes.any(axis=1).all():
        raise DDMError(
            f"{name} has no wave numbers to analyse: its {shape[0]}×{shape[1]} pixels hold k "
            f"from {2 * np.pi / (min(shape) * pixel_size):.3g} to {np.pi / pixel_size:.3g} rad/µm. "
            "Use a larger region, a k range within those limits, or fewer sectors."
        )
    return rings


def assemble(
    evidence: MovieEvidence,
    sums: np.ndarray,
    recording: Recording,
    settings: DICFSettings,
    warnings: Sequence[NamedWarning],
    source: dict[str, Any],
    truth: dict[str, float],
) -> list[list[DICF]]:
    """Return the DICFs [tile][sector] of `sums` (tile, sector, ring, time block, lag)."""
    rings, counts = evidence.rings, evidence.counts
    whole = len(rings.modes) == 1 and recording.shape[1:] == evidence.samples.shape[2:]
    power = image_power(evidence.samples[::3, 0], rings, settings.window) if whole else None

    def part(sums: np.ndarray, sector: int) -> DICF:
        filled = rings.modes[sector] > 0
        modes = rings.modes[sector, filled]
        per_mode = np.moveaxis(sums[filled], 1, 0) / modes[:, None]
        return DICF(
            k=rings.k[sector, filled] / recording.pixel_size,
            tau=evidence.lags * recording.frame_interval * evidence.stretch,
            g=per_mode.sum(axis=0) / counts.sum(axis=0),
            name=evidence.name,
            modes=modes,
            block_g=per_mode / np.maximum(counts, 1)[:, None],
            block_pairs=counts,
            recording=recording,
            settings=settings,
            source=source,
            truth=truth,
            warnings=tuple(warnings),
            power=power,
            frame_times=evidence.frame_times,
        )

    return [[part(each, sector) for sector, each in enumerate(tile)] for tile in sums]


def image_power(frames: np.ndarray, rings: Rings, window: str) -> np.ndarray:
    """Return 2⟨|Î|²⟩ / pixels of each ring: the g of two `frames` that have nothing in common."""
    taper = np.outer(*(window_profile(window, side) for side in frames.shape[1:]))
    power = sum(
        np.abs(scipy.fft.rfft2(taper * (frame - frame.mean()).astype(np.float32))) ** 2
        for frame in frames
    )
    return 2 * rings.average(np.asarray(power)) / len(frames)
