"""Where the pages of a Micro-Manager stack lie, from the index in each of its files."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_ddm.errors import DDMError
from napari_ddm.messages.of_files import FEWER_THAN_PLANNED
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.formats.parts import acquisition_files, file_parts
from napari_ddm.movie.formats.tiff.metadata import elapsed_time, page_metadata, position_name
from napari_ddm.movie.formats.tiff.pages import PageTable
from napari_ddm.movie.formats.tiff.single_series import plain_stack
from napari_ddm.movie.formats.tiff.stack import page_stack
from napari_ddm.movie.joining import joined_note
from napari_ddm.movie.selection import runs
from napari_ddm.movie.stack import Stack, check_limits

# After a file's first page, each page has the same 13 tags and then its pixels. In colour, the
# bits of the three samples lie between.
_TAG_BYTES = 162
_COLOUR_BYTES = 6


@dataclass(frozen=True)
class _Acquisition:
    """The pages of all parts along (time, position, z, channel), with their files and offsets."""

    shape: tuple[int, ...]
    table: PageTable
    parts: list[Path]
    places: np.ndarray
    starts_at_zero: bool
    warnings: tuple[NamedWarning, ...]

    def timestamps(self, planes: np.ndarray) -> np.ndarray:
        """Return the times in s that these pages' own tags give."""
        return np.array(list(map(elapsed_time, self._metadata(planes))))

    def position_names(self) -> tuple[str, ...]:
        """Return the name in the first page of each position."""
        count, beside = self.shape[1], math.prod(self.shape[2:])
        firsts = np.arange(count) * beside
        there = firsts[self.table.present[firsts]]
        names = dict(zip(there.tolist(), map(position_name, self._metadata(there)), strict=True))
        return tuple(names.get(plane, "") for plane in firsts.tolist())

    def _metadata(self, planes: np.ndarray) -> Iterator[bytes]:
        parts, offsets = self.places[planes].T
        for start, stop in runs(parts, 0):
            with tifffile.TiffFile(self.parts[parts[start]]) as tif:
                yield from (page_metadata(tif, offset) for offset in offsets[start:stop].tolist())


def _index(tif: Any) -> np.ndarray:
    """Return a row of time, position, z, channel and offset for each page of one file."""
    index = np.asarray((tif.micromanager_metadata or {}).get("IndexMap", ()), np.int64)
    index = index.reshape(-1, 5)[:, [2, 3, 1, 0, 4]]
    return index[index[:, 4] > 0]


def micromanager_stack(tif: Any, path: Path, all_positions: bool) -> Stack:
    """Return the stack that the open file is part of: of its own positions, or of all."""
    own, everything = file_parts(path), acquisition_files(path)
    parts = everything if all_positions else own
    acquisition = _read_acquisition(tif, path, parts)
    if acquisition is None:
        return plain_stack(tif, None)
    stack = page_stack(tif, tif.pages.first, ("TRZC", acquisition.shape), acquisition.table)
    listed = stack.calibration.timestamps if parts == everything else None

    def timestamps(planes: np.ndarray) -> np.ndarray:
        # The OME metadata list all times in one place, but may be lost or cut short.
        times = listed(planes) if listed and acquisition.starts_at_zero else None
        complete = times is not None and np.isfinite(times).all()
        return np.asarray(times) if complete else acquisition.timestamps(planes)

    notes = [*stack.warnings, *acquisition.warnings]
    if len(own) > 1:
        notes.append(joined_note([part.name for part in parts], acquisition.shape[0]))
    position = int(_index(tif)[0, 1])
    # An acquisition without positions may note -1.
    one_of_several = acquisition.shape[1] == 1 and (parts != everything or 0 < position < 2**31)
    names = acquisition.position_names()
    return replace(
        stack,
        calibration=replace(stack.calibration, timestamps=timestamps),
        warnings=tuple(notes),
        position=position if one_of_several else None,
        label=names[0] if one_of_several else "",
        position_names=names,
    )


def _read_acquisition(tif: Any, path: Path, parts: list[Path]) -> _Acquisition | None:
    """Return the acquisition that the open file is part of; None if it is best read as plain.

    tifffile's own search for the other parts fails in a folder with brackets in its name.
    """
    summary = (tif.micromanager_metadata or {}).get("Summary", {})
    if not len(_index(tif)):
        if any(int(summary.get(key, 1)) > 1 for key in ("Channels", "Slices", "Positions")):
            raise DDMError(
                f"{path.name} is truncated and has lost the index of its channels and positions. "
                "Copy it again, or open it in Micro-Manager, which can repair it."
            )
        return None
    rows, pages = [], []
    for number, part in enumerate(parts):
        with tifffile.TiffFile(part) as file:
            index, first = _index(file), file.pages.first
            rows.append(np.column_stack([index, np.full(len(index), number)]))
            pages += [_page(first, offset) for offset in index[:, 4].tolist()]
    table = np.concatenate(rows)
    starts_at_zero = not table[:, :2].min(axis=0).any()
    # Only some of the positions may have been copied.
    table[:, 1] = np.unique(table[:, 1], return_inverse=True)[1]
    table[:, :4] -= table[:, :4].min(axis=0)
    shape = tuple((table[:, :4].max(axis=0) + 1).tolist())
    check_limits(path.name, math.prod(shape), tif.pages.first.shape)
    planes = np.ravel_multi_index(tuple(table[:, :4].T), shape)
    if len(np.unique(planes)) < len(planes):
        raise DDMError(
            f"Some frames occur twice among the parts of {path.name}. Move any copies elsewhere."
        )
    found = PageTable(tif.pages.first, math.prod(shape))
    for plane, page in zip(planes.tolist(), pages, strict=True):
        found.add(plane, page)
    places = np.zeros((math.prod(shape), 2), np.int64)
    places[planes] = table[:, [5, 4]]
    warnings: tuple[NamedWarning, ...] = ()
    if shape[0] < (planned := int(summary.get("Frames", 1))):
        warnings = (
            FEWER_THAN_PLANNED(
                f"{path.name} has {shape[0]:,} of the {planned:,} frames that were planned."
            ),
        )
    return _Acquisition(shape, found, parts, places, starts_at_zero, warnings)


def _page(first: Any, offset: int) -> Any:
    if offset == first.offset:
        return first
    pixels = offset + _TAG_BYTES + (_COLOUR_BYTES if first.samplesperpixel > 1 else 0)
    where = {"dataoffsets": (pixels,), "databytecounts": first.databytecounts}
    return tifffile.TiffFrame(first.parent, 0, offset=offset, keyframe=first, **where)
