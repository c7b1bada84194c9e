"""Runs all checks of a movie on the by-products of its DICF."""

from dataclasses import dataclass, replace

import numpy as np

from napari_ddm.dicf.checks.cells import count_cells
from napari_ddm.dicf.checks.clipping import clipping_warnings
from napari_ddm.dicf.checks.flow import Probe
from napari_ddm.dicf.checks.light import brightness_warnings, fading_warnings
from napari_ddm.dicf.checks.samples import sound_samples
from napari_ddm.dicf.checks.sensor import find_banding, is_mosaic, name_mosaic
from napari_ddm.dicf.checks.spoiled_frames import FEWEST_FRAMES, Spoiled, find_spoiled
from napari_ddm.dicf.checks.spoiled_pixels import find_spoiled_pixels, name_pixels
from napari_ddm.dicf.dicf import Recording
from napari_ddm.dicf.rings import Rings
from napari_ddm.messages.of_frames import (
    BANDS_FLICKER,
    COLOUR_MOSAIC,
    DRIFT_ALLOWED_FOR,
    DRIFT_LEFT_IN,
    DRIFT_TO_AND_FRO,
    FASTER_ONE_WAY,
    FRAMES_SPOILED,
    PIXELS_SPOILED,
)
from napari_ddm.messages.warning import NamedWarning

_OF_FLOW = [each.code for each in (DRIFT_ALLOWED_FOR, DRIFT_TO_AND_FRO, FASTER_ONE_WAY)]


@dataclass(frozen=True, eq=False, kw_only=True)
class MovieEvidence:
    """All that the checks know of a movie, or of one tile of it. None of it need grow with time.

    Attributes:
        name: What messages call the movie.
        window: The name of the taper.
        rings: Of the tile.
        lags: In ticks.
        counts: Frame pairs per (time block, lag).
        sums: Σ|Î(t + τ) − Î(t)|² / pixels as (ring, time block, lag).
        samples: Pairs of neighbouring frames from all over the movie, (sample, 2, y, x).
        ticks: When the frames of `brightness` and `trace` were taken.
        brightness: The mean pixel value of each frame in some stretch of the movie.
        trace: A few modes of the same frames, (frame, mode).
        probe: More modes of a stretch that may be shorter, (frame, mode).
        probe_ticks: When the frames of `probe` were taken.
        probe_index: Where the modes of `probe` lie in a flat spectrum.
        saturation: The pixel value at which the camera clips, where known.
        pixel_aspect: A pixel's height divided by its width.
        corner: The tile's first row and column in `samples`.
        stretch: How many of the recording's frame intervals a tick lasts.
        frame_times: As in `DICF`.
    """

    name: str
    window: str
    rings: Rings
    lags: np.ndarray
    counts: np.ndarray
    sums: np.ndarray
    samples: np.ndarray
    ticks: np.ndarray
    brightness: np.ndarray
    trace: np.ndarray
    probe: np.ndarray
    probe_ticks: np.ndarray
    probe_index: np.ndarray
    saturation: float | None = None
    pixel_aspect: float = 1.0
    corner: tuple[int, int] = (0, 0)
    stretch: float = 1.0
    frame_times: np.ndarray | None = None


def check_evidence(
    evidence: MovieEvidence, recording: Recording
) -> tuple[Recording, list[NamedWarning]]:
    """Return `recording` with its cells and drift, and the warnings, of frames left as they are."""
    lossy = recording.lossy is not None
    spoiled = find_spoiled(evidence.brightness, evidence.trace, evidence.ticks, lossy)
    recording, warnings = judge(evidence, recording, spoiled)
    if is_mosaic(evidence.samples):
        warnings.insert(0, COLOUR_MOSAIC(name_mosaic(evidence.name)))
    elif len(places := find_spoiled_pixels(evidence.samples)):
        warnings.insert(0, PIXELS_SPOILED(name_pixels(evidence.name, places)))
    if banding := find_banding(evidence.samples):
        # Moving bands pass for a flow.
        others = (each for each in warnings if each.code not in _OF_FLOW)
        return replace(recording, drift=None), [
            BANDS_FLICKER(banding.finding(evidence.name)),
            *others,
        ]
    return recording, warnings


def judge(
    evidence: MovieEvidence, recording: Recording, spoiled: Spoiled | None
) -> tuple[Recording, list[NamedWarning]]:
    """As `check_evidence`, where the spoiled frames in it are known and no pixel is spoiled."""
    warnings = []
    if spoiled is not None:
        faults = spoiled.faults(evidence.name)
        warnings = [
            FRAMES_SPOILED.saying(f"{fault} The results may be wrong; record again.")
            for fault in faults
        ]
        warnings += spoiled.breaks(evidence.name)
        evidence = _without(evidence, spoiled.frames)
    samples = sound_samples(evidence.samples)
    cells = count_cells(samples)
    cells = cells and cells * recording.shape[1] * recording.shape[2] / samples[0, 0].size
    recording = replace(recording, cells=cells)
    warnings += clipping_warnings(evidence.name, samples, evidence.saturation)
    warnings += _unsteady_warnings(evidence, samples[0, 0], recording)
    recording, flow = _flow(evidence, recording)
    return recording, warnings + flow


def _without(evidence: MovieEvidence, frames: np.ndarray) -> MovieEvidence:
    """Return the evidence without these frames, so that they are not taken for flicker or flow."""
    if not len(frames) or len(evidence.ticks) - len(frames) < FEWEST_FRAMES:
        return evidence
    probed = ~np.isin(evidence.probe_ticks, evidence.ticks[frames])
    return replace(
        evidence,
        ticks=np.delete(evidence.ticks, frames),
        brightness=np.delete(evidence.brightness, frames),
        probe=evidence.probe[probed] if probed.any() else evidence.probe,
        probe_ticks=evidence.probe_ticks[probed] if probed.any() else evidence.probe_ticks,
    )


def _unsteady_warnings(
    evidence: MovieEvidence, frame: np.ndarray, recording: Recording
) -> list[NamedWarning]:
    """Warn of a change of the light, or else of the signal."""
    (top, left), (_, height, width) = evidence.corner, recording.shape
    rings, sums, counts = evidence.rings, evidence.sums, evidence.counts
    return brightness_warnings(
        evidence.name,
        frame[top : top + height, left : left + width],
        evidence.window,
        rings,
        sums.sum(axis=1) / np.outer(rings.modes.sum(axis=0), np.maximum(counts.sum(axis=0), 1)),
        evidence.brightness,
        evidence.ticks,
        evidence.lags,
    ) or fading_warnings(
        evidence.name, sums.sum(axis=0) / np.maximum(counts, 1), evidence.lags, recording.cells
    )


def _flow(evidence: MovieEvidence, recording: Recording) -> tuple[Recording, list[NamedWarning]]:
    """Return the recording with any drift that fits should allow for, and warnings of flow."""
    name, (_, height, width) = evidence.name, recording.shape
    row, column = np.divmod(evidence.probe_index, evidence.rings.columns)
    k = 2 * np.pi * np.c_[np.fft.fftfreq(height, evidence.pixel_aspect)[row], column / width]
    probe = Probe.of(evidence.probe, evidence.probe_ticks, k, recording.cells)
    correlations = probe.correlations()
    if (velocity := probe.drift(correlations)) is not None:
        vy, vx = velocity * recording.pixel_size / (recording.frame_interval * evidence.stretch)
        # Tiles and sectors are there to show where motion differs, so their drift is left in.
        if (height, width) != evidence.samples.shape[2:] or len(evidence.rings.modes) > 1:
            return recording, [
                DRIFT_LEFT_IN(f"{_drifts(name, vy, vx)}, which makes the motion look faster.")
            ]
        recording = replace(recording, drift=(float(vy), float(vx)))
        return recording, [drift_warning(name, (vy, vx))]
    if probe.sloshes():
        return recording, [
            DRIFT_TO_AND_FRO(f"The sample in {name} drifts to and fro, which looks like swimming.")
        ]
    if probe.is_anisotropic(correlations):
        return recording, [
            FASTER_ONE_WAY(
                f"The motion in {name} is faster along one direction, which no model here "
                "describes; a flow would look like swimming."
            )
        ]
    return recording, []


def drift_warning(name: str, drift: tuple[float, float]) -> NamedWarning:
    """Return the warning of a recording's drift (y, x) in µm/s, the only one that quotes a unit."""
    effect = "and fits allow for that, but not for a flow that is uneven or unsteady"
    return DRIFT_ALLOWED_FOR(f"{_drifts(name, *drift)}, {effect}.")


def _drifts(name: str, vy: float, vx: float) -> str:
    return f"The sample in {name} drifts at {np.hypot(vy, vx):.2g} µm/s (x {vx:+.2g}, y {vy:+.2g})"
