"""`open_movie`: from whatever the user has to a calibrated `Movie`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError, check_number
from napari_ddm.messages.message import sentences
from napari_ddm.messages.of_calibration import (
    IGNORE_STAMPS,
    INTERVAL_OVERRULED,
    INTERVAL_UNCONFIRMED,
    PIXEL_SIZE_DOUBTFUL,
    PIXEL_SIZE_OVERRULED,
)
from napari_ddm.movie.axes import checked_choices
from napari_ddm.movie.description import describe
from napari_ddm.movie.layer import is_layer, movie_of_layer
from napari_ddm.movie.movie import Movie
from napari_ddm.movie.timing import NOTABLE, PLAYBACK_RATE, STAMPS

_GIVEN = "the user"
# For each calibration: the doubt about the file's value, and the warning that the user's differs.
_WARNINGS = {
    "pixel_size": (PIXEL_SIZE_DOUBTFUL, PIXEL_SIZE_OVERRULED),
    "frame_interval": (INTERVAL_UNCONFIRMED, INTERVAL_OVERRULED),
}


def open_movie(
    source: Any,
    pixel_size: float | None = None,
    frame_interval: float | None = None,
    *,
    axes: Mapping[str, int | str] | None = None,
    time_axis: str | None = None,
    timestamps: bool = True,
) -> Movie:
    """Open a movie lazily. Its calibration comes from the file or from you, never from a guess.

    Args:
        source: A file, a folder of frames, a list of frame files, an array with the axes
            (time, y, x), a napari image layer, or a `Movie` to calibrate anew.
        pixel_size: µm per pixel along x, in place of the file's own.
        frame_interval: Seconds per frame, in place of the file's own. Gaps are kept.
        axes: The index, from 0, to take along each extra axis, such as
            `{"channel": 0, "position": 1}`. "image" picks one of several recordings in a file,
            by index or by name, and "burst" one short movie of a time-lapse.
        time_axis: The axis that is really time, such as "z"; "last" for a (y, x, time) array.
        timestamps: False ignores the frames' timestamps, and so any gaps that only they show.

    Raises:
        DDMError: If the source cannot be read, or if a choice of axes is needed.

    Examples:
        >>> import numpy as np
        >>> open_movie(np.zeros((100, 64, 48)), pixel_size=0.65, frame_interval=0.01).shape
        (100, 64, 48)
    """
    given = {
        key: check_number(key, value, above=True)
        for key, value in (("pixel_size", pixel_size), ("frame_interval", frame_interval))
        if value is not None
    }
    if not isinstance(timestamps, bool | np.bool_):
        raise DDMError(f"timestamps is {timestamps!r}. Give true or false.")
    movie = movie_of_layer(source) if is_layer(source) else source
    if isinstance(movie, Movie):
        if any(checked_choices(axes).values()) or time_axis not in (None, "time"):
            raise DDMError(
                f"{movie.name} has only the axes time, y and x. To choose others, open its file."
            )
        return _calibrated(movie if timestamps else movie.unstamped or movie, given)
    description = describe(source, axes=axes, time_axis=time_axis, timestamps=timestamps)
    if description.choice is not None:
        raise description.choice
    movie = description.movie
    if description.time_axis is None:
        finding = f"{movie.name} is a single image, and a movie needs many frames."
        remedy = "Open the whole stack, or the folder of all the frames."
        raise DDMError(sentences([finding, *movie.warnings, remedy]))
    return _calibrated(movie, given)


def _calibrated(movie: Movie, given: dict[str, Any]) -> Movie:
    """Return the movie with the user's calibration, noting where it contradicts the file's."""
    if not given:
        return movie
    origins = dict(movie.source.get("calibration", {}))
    warnings = list(movie.warnings)
    for key, value in given.items():
        known, origin = getattr(movie, key), origins.get(key)
        doubt, overruled = _WARNINGS[key]
        # The user's number settles any doubt about the file's.
        warnings = [each for each in warnings if each.code != doubt.code]
        if origin == _GIVEN and value != known:
            warnings = [each for each in warnings if each.code != overruled.code]
        elif known and origin not in (None, PLAYBACK_RATE) and abs(value / known - 1) > NOTABLE:
            unit = "µm" if key == "pixel_size" else "s"
            warning = overruled(
                f"The {key.replace('_', ' ')} given for {movie.name} ({value:.4g} {unit}) is used, "
                f"but it differs from the {known:.4g} {unit} in {origin}."
            )
            if key == "frame_interval" and origin == STAMPS and movie.ticks is not None:
                gaps = " If the timestamps are wrong, so are their gaps: "
                warning = warning.changed(warning, gaps, IGNORE_STAMPS)
            warnings.append(warning)
        origins[key] = _GIVEN
    source = {**movie.source, "calibration": origins}
    if "options" in source and source.get("kind") != "simulation":
        # The options reopen the file, and the selections are then applied to what they give.
        options = {**source["options"], **given}
        for selection in source.get("selections", ()) if "pixel_size" in given else ():
            options["pixel_size"] /= selection["binning"]
        source["options"] = options
    unstamped = movie.unstamped and _calibrated(movie.unstamped, given)
    return replace(movie, **given, warnings=tuple(warnings), source=source, unstamped=unstamped)
