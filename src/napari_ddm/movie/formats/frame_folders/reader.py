"""Movies kept as one file per frame."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
import tifffile

from napari_ddm.errors import DDMError
from napari_ddm.messages.of_files import STRAY_FILES
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.formats.files import FRAME_SUFFIXES, NDTIFF_INDEX, is_clutter, natural_order
from napari_ddm.movie.formats.frame_folders.numbering import FileSeries, find_series
from napari_ddm.movie.formats.parts import acquisition_files, file_parts
from napari_ddm.movie.formats.picture import is_tiff, read_picture
from napari_ddm.movie.formats.tiff import reader as tiff
from napari_ddm.movie.formats.tiff.metadata import frame_time, lossy_compression, tiff_calibration
from napari_ddm.movie.formats.tiff.ome import frame_times, open_with_ome
from napari_ddm.movie.stack import Calibration, Images, Stack, check_limits, no_timestamps

_ODD_FILES_CHECKED = 3


def read_files(name: str, files: list[Path], listed: bool) -> Images:
    """Return the series of frames among `files`, which the folder or list `name` holds."""
    files = [file for file in files if not is_clutter(file.name)]
    others = [file for file in files if file.suffix.lower() not in FRAME_SUFFIXES]
    if others:
        raise DDMError(f"{others[0].name} is not a single frame. Open it by itself.")
    if not files:
        raise DDMError(
            f"{name} has no frames ({', '.join(FRAME_SUFFIXES)}). Choose the folder that holds "
            "them, or a movie file."
        )
    check_limits(name, len(files), (2, 2))
    first = min(files, key=lambda file: (len(file.name), file.name))
    if is_tiff(first) and _are_one_recording(first, files):
        return tiff.read(first, all_positions=not set(files) <= set(file_parts(first)))
    if listed and all(map(is_tiff, files)) and _holds_stack(first):
        return tiff.read_joined(sorted(files, key=natural_order))
    found, strays = find_series(files)
    if not found:
        raise DDMError(
            f"The images in {name} are not numbered frames of one movie. Open one movie file, or "
            "number the frames (frame1, frame2, …)."
        )
    if strays:
        shown = ", ".join(file.name for file in strays[:3]) + (", …" if len(strays) > 3 else "")
        note = STRAY_FILES.saying(
            f"{name} has files that are not named like the frames and are left out: {shown}."
        )
        found = {key: replace(s, warnings=(*s.warnings, note)) for key, s in found.items()}
    labels = _telling_words(list(found))
    return {
        key: partial(_stack, name, series, labels[key] or series.files[0].stem * (len(found) > 1))
        for key, series in found.items()
    }


def _telling_words(patterns: list[str]) -> dict[str, str]:
    """Return for each pattern of names the words that not all the others have too."""
    words = {pattern: re.split(r"[_ ()]+", Path(pattern).stem) for pattern in patterns}
    common = set.intersection(*map(set, words.values()))
    return {
        pattern: "_".join(word for word in own if word not in common).replace("*", "").strip("_")
        for pattern, own in words.items()
    }


def _are_one_recording(first: Path, files: list[Path]) -> bool:
    """Return whether the files are all parts or positions of the recording that `first` begins."""
    if len(files) == 1 or (first.with_name(NDTIFF_INDEX).is_file() and "NDTiff" in first.name):
        return True
    return set(files) <= set(acquisition_files(first))


def _holds_stack(path: Path) -> bool:
    with tifffile.TiffFile(path) as tif:
        pages = sum(not page.aspage().is_reduced for page in tif.pages[:3])
        return pages > 1 or (tif.imagej_metadata or {}).get("images", 1) > 1


def _frame(path: Path, like: np.ndarray | None = None) -> np.ndarray:
    """Return one frame, which must match the frame `like`."""
    remedy = "Move that file out of the folder; the gap it leaves is allowed for."
    try:
        image = read_picture(path)
    except (DDMError, FileNotFoundError, PermissionError, MemoryError):
        raise
    except Exception as error:
        raise DDMError(f"{path.name} is truncated or damaged ({error}). {remedy}") from error
    if like is None:
        return image
    # Programs that shrink files store the frames that happen to be grey without colour.
    if image.shape[:2] == like.shape[:2] and image.shape != like.shape:
        colours = np.atleast_3d(image)[..., : 3 if image.ndim == 3 and image.shape[2] > 2 else 1]
        if (colours == colours[..., :1]).all():
            image = np.broadcast_to(
                colours[..., 0] if like.ndim == 2 else colours[..., :1], like.shape
            )
    if (image.shape, image.dtype) != (like.shape, like.dtype):
        raise DDMError(
            f"{path.name} has the size {image.shape} ({image.dtype}), but the middle frame has "
            f"{like.shape} ({like.dtype}). {remedy}"
        )
    return image


def _stack(name: str, series: FileSeries, label: str) -> Stack:
    files = series.files
    calibration, warnings = Calibration(), cast(tuple[NamedWarning, ...], ())
    lossy = "JPEG" if files[0].suffix.lower() in (".jpg", ".jpeg") else None
    if is_tiff(files[0]):
        calibration, warnings, lossy = _tiff_facts(name, files)
    if series.times is not None and calibration.timestamps in (None, no_timestamps):
        calibration = replace(calibration, timestamps=series.times.take, started=series.started)
    elif series.started and calibration.timestamps in (None, no_timestamps):
        calibration = replace(calibration, started=series.started)
    # The middle frame sets the standard, since the odd one out is so often the first or last.
    usual_frame = _frame(files[len(files) // 2])
    shape, dtype = usual_frame.shape, usual_frame.dtype
    # Uncompressed frames are all about as long, so an odd one can be reported before any work.
    lengths = np.array([file.stat().st_size for file in files])
    usual, count = Counter(lengths.tolist()).most_common(1)[0]
    odd = np.flatnonzero((lengths != usual) if count > len(files) / 2 else (lengths == 0))
    for index in odd[np.argsort(-np.abs(lengths[odd] - usual))][:_ODD_FILES_CHECKED]:
        _frame(files[index], usual_frame)

    def take(planes: np.ndarray) -> np.ndarray:
        block = np.empty((len(planes), *shape), dtype)
        for row, plane in enumerate(planes):
            block[row] = _frame(files[plane], usual_frame)
        return block

    warnings = (*series.warnings, *warnings)
    return Stack(
        series.sizes,
        shape,
        dtype,
        take,
        calibration,
        warnings,
        ticks=series.ticks,
        lossy=lossy,
        time_alias=series.alias,
        label=label,
        position_names=series.position_names,
    )


def _tiff_facts(
    name: str, files: list[Path]
) -> tuple[Calibration, tuple[NamedWarning, ...], str | None]:
    """Return the calibration of TIFF frames, any warnings about it, and their lossy compression."""
    if _holds_stack(files[0]):
        raise DDMError(
            f"{name} holds stacks, such as {files[0].name}, rather than single frames. Open one "
            "of them; if they are parts of one movie, open them together as a list of files."
        )
    with open_with_ome(files[0]) as tif:
        calibration, warnings = tiff_calibration(name, tif, tif.pages.first, {})
        lossy, listed, own = lossy_compression(tif.pages.first), frame_times(tif), frame_time(tif)
    if len(listed) > 1:
        times = np.array([listed.get(file.name, np.nan) for file in files])
        calibration = replace(calibration, timestamps=times.take)
    elif np.isfinite(own):
        calibration = replace(calibration, timestamps=partial(_timestamps, files))
    elif calibration.timestamps is not None:
        calibration = replace(calibration, timestamps=no_timestamps)
    return calibration, warnings, lossy


def _timestamps(files: list[Path], planes: np.ndarray) -> np.ndarray:
    times = np.full(len(planes), np.nan)
    for row, plane in enumerate(planes):
        # A damaged frame is named when its pixels are read.
        with suppress(Exception), tifffile.TiffFile(files[plane]) as tif:
            times[row] = frame_time(tif)
    return times
