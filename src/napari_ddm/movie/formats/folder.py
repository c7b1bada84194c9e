"""Movies kept as one file per frame."""

from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import tifffile

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats import tiff
from napari_ddm.movie.formats.files import FRAME_SUFFIXES, is_clutter
from napari_ddm.movie.formats.numbering import Series, find_series
from napari_ddm.movie.formats.picture import is_tiff, read_picture
from napari_ddm.movie.formats.tiff_metadata import page_time, tiff_calibration
from napari_ddm.movie.stack import Calibration, Images, Stack, check_limits

_ODD_FILES_CHECKED = 3


def read_files(name: str, files: list[Path]) -> Images:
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
    recordings = {file.name.partition("_MMStack")[0] for file in files}
    if is_tiff(files[0]) and (len(files) == 1 or len(recordings) == 1):
        return tiff.read(min(files, key=lambda file: (len(file.name), file.name)))
    found, strays = find_series(files)
    if not found:
        raise DDMError(
            f"The images in {name} are not numbered frames of one movie. Open one movie file, or "
            "number the frames (frame1, frame2, …)."
        )
    if strays:
        listed = ", ".join(file.name for file in strays[:3]) + (", …" if len(strays) > 3 else "")
        note = f"{name} has files that are not named like the frames and are left out: {listed}."
        found = {key: replace(s, warnings=(*s.warnings, note)) for key, s in found.items()}
    return {key: partial(_stack, name, series) for key, series in found.items()}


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


def _stack(name: str, series: Series) -> Stack:
    files = series.files
    calibration, warnings = _calibration(name, files) if is_tiff(files[0]) else (Calibration(), ())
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
    return Stack(series.sizes, shape, dtype, take, calibration, warnings, ticks=series.ticks)


def _calibration(name: str, files: list[Path]) -> tuple[Calibration, tuple[str, ...]]:
    with tifffile.TiffFile(files[0]) as tif:
        pages = sum(not page.aspage().is_reduced for page in tif.pages[:3])
        if pages > 1 or (tif.imagej_metadata or {}).get("images", 1) > 1:
            raise DDMError(
                f"{name} holds stacks, such as {files[0].name}, rather than single frames. Open "
                "one of them; if they are parts of one movie, join them first."
            )
        calibration, warnings = tiff_calibration(tif, tif.pages.first, {})
        stamped = np.isfinite(page_time(tif, tif.pages.first.offset))
    timestamps = partial(_timestamps, files) if stamped else None
    return replace(calibration, timestamps=timestamps), warnings


def _timestamps(files: list[Path], planes: np.ndarray) -> np.ndarray:
    times = []
    for plane in planes:
        with tifffile.TiffFile(files[plane]) as tif:
            times.append(page_time(tif, tif.pages.first.offset))
    return np.array(times)
