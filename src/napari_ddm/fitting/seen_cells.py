"""What the fit takes from the cells that were seen: their size, and how many are stuck."""

import math
from collections.abc import Sequence
from dataclasses import replace

from napari_ddm.dicf.dicf import DICF, Recording
from napari_ddm.estimate import LARGEST_FRACTION_ERROR, Estimate
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.models.model import Model, Values
from napari_ddm.models.swimmers.traits import CELL_LENGTH

# In pixels. A shorter image is mostly the microscope's blur.
_RESOLVED = 4.5
# A seen length replaces the preset's if it is this many times as much, or as little.
_UNUSUAL = 1.7
# A cell is a rod if it is this many times as long as wide.
_ELONGATED = 2.0
ROD_PER_LENGTH = 0.77
"""A thin rod with the same second moment as an ellipsoid has this share of its length."""
# The share of the cells that stay is off by about this part of itself, by noise and by neighbours.
_OF_STAYING = 0.1


def _seen_in(dicfs: Sequence[DICF]) -> Recording | None:
    """Return the recording that shows single cells in the finest pixels."""
    recordings = (each.recording for each in dicfs)
    seen = [each for each in recordings if each and each.seen and not each.seen.obstacle]
    return min(seen, key=lambda each: each.pixel_size, default=None)


def with_seen_size(settings: FitSettings, model: Model, dicfs: Sequence[DICF]) -> FitSettings:
    """Return the settings with the cells' size, and what follows from it, where it is unusual."""
    if not model.swims or settings.follows_paper:
        return settings
    preset, size, name = settings.priors(model), settings.cell_size, CELL_LENGTH.name
    is_rod = bool(preset.typical.get(name))
    if (recording := _seen_in(dicfs)) and (seen := recording.seen) and seen.length >= _RESOLVED:
        is_rod = seen.length > _ELONGATED * seen.width and not preset.sways
        length = seen.length * recording.pixel_size
        if preset.any_size or not 1 / _UNUSUAL < length / preset.cell_size < _UNUSUAL:
            size = size or length
    if size is None:
        return settings
    held, settings = settings.with_preset(model), replace(settings, cell_size=size)
    if preset.any_size and settings.motile_speed is None:  # the same number of lengths per second
        least = preset.motile_speed * max(size / preset.cell_size, 1)
        settings = replace(settings, motile_speed=float(f"{least:.1g}"))
    if not is_rod or name in {*settings.fixed, *settings.free, *settings.bounds}:
        return settings
    if name in held.free:
        around = (size / _UNUSUAL, size * _UNUSUAL)
        return replace(
            settings, bounds=settings.bounds | {name: around}, start={name: size} | settings.start
        )
    rod = {name: float(f"{ROD_PER_LENGTH * size:.2g}")} if name in held.fixed else {}
    return replace(settings, fixed=settings.fixed | rod)


def of_all_cells(motile: Estimate, values: Values, dicfs: Sequence[DICF]) -> Estimate | None:
    """Return the motile fraction of free cells as one of all; None if none is seen to be stuck.

    What stays in place are the stuck cells, and of those at rest the part that has not diffused.
    """
    if (recording := _seen_in(dicfs)) is None or not (seen := recording.seen) or not seen.counted:
        return None
    spread = 2 * values["diffusivity"] * seen.lag * recording.frame_interval
    lingering = (1 - motile.value) / (1 + spread / (seen.spot * recording.pixel_size**2))
    free = min((1 - seen.staying) / max(1 - lingering, 1e-9), 1.0)
    own = math.hypot(_OF_STAYING * seen.staying, seen.unsure / 2)
    sampling = math.sqrt((free * (1 - free) + 1 / seen.counted) / seen.counted)
    if 1 - free < 2 * _OF_STAYING * seen.staying + 1 / seen.counted:
        return None
    jackknife = free * motile.jackknife_error
    own = math.hypot(free * motile.time_error, motile.value * own)
    sampling = math.hypot(free * motile.sampling_error, motile.value * sampling)
    scaled = replace(
        motile,
        value=free * motile.value,
        error=math.hypot(jackknife, own, sampling),
        jackknife=free * motile.jackknife,
        jackknife_error=jackknife,
        time_error=own,
        sampling_error=sampling,
    )
    if motile.determined and scaled.error_in_view > LARGEST_FRACTION_ERROR:
        return replace(scaled, determined=False, reason="stuck cells are hard to tell from dirt.")
    return scaled
