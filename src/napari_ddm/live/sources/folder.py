"""A folder that an acquisition program is filling with frames, or with whole movies."""

import math
import time
from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import Path

from napari_ddm.live.sources.arrivals import Arrival, Clock, Listing, mark_of
from napari_ddm.live.sources.finished_movies import FinishedMovies
from napari_ddm.live.sources.frame_file import is_stack, read_frame
from napari_ddm.live.sources.frame_series import PATIENCE_S, REST_S, FrameSeries, time_series
from napari_ddm.live.sources.source import Frame, resizing_warning
from napari_ddm.movie.formats import FRAME_SUFFIXES, MOVIE_SUFFIXES
from napari_ddm.movie.opening import open_movie

# The files that give the calibration: as many as a clock needs, or those of a slow camera.
_FIRST_FILES, _FEWEST_FILES = 64, 8
_LOOK_EVERY_S = 0.05


class WatchedFolder:
    """Gives the frames that come into the folder itself, and the paths of finished movies.

    What is there at the start is left alone. One series of frames is followed until it falls
    silent. Nothing in the folder is changed, and no file is kept open.

    Args:
        folder: Where the program writes.
        pixel_size: µm, in place of the frames' own.
        frame_interval: s, likewise.
        timestamps: As for `open_movie`.
    """

    def __init__(
        self,
        folder: Path,
        pixel_size: float | None = None,
        frame_interval: float | None = None,
        timestamps: bool = True,
        clock: Clock = time.monotonic,
    ) -> None:
        self._folder, self._clock = folder.expanduser().resolve(), clock
        self._open = partial(
            open_movie, pixel_size=pixel_size, frame_interval=frame_interval, timestamps=timestamps
        )
        self.advice = f"Record into {self._folder}: numbered frames, or whole movies."
        self._waiting: dict[Path, Arrival] = {}
        self._single: set[Path] = set()
        self._series: FrameSeries | None = None
        self._first_shape: tuple[int, ...] = ()
        self._cause, self._delivered, self._next_look = "", -math.inf, -math.inf
        self._listing = Listing(self._folder, clock)
        self._movies = FinishedMovies(self._folder, clock)

    def open(self) -> None:
        """The folder has been watched since this was made."""

    def close(self) -> None:
        """There is nothing to release."""

    def read(self, last: bool = False) -> list[Frame | Path]:
        """Return the frames and movies that have been finished since the last call."""
        now = self._clock()
        if now < self._next_look and not last:
            return []
        for path in self._listing.news(self._is_idle()):
            self._sort(path)
        idle = self._is_idle()
        following = self._series.following(self._waiting) if self._series else {}
        frames = self._follow(following, flush=last or idle)
        if self._series and idle and not following:
            # Numbers don't tell how long a pause was, so whatever comes next starts a new clock.
            self._end_series("The frames paused")
        if not frames:
            self._next_look = now + _LOOK_EVERY_S
            if idle and not last:
                self._begin_series([path for path in self._waiting if path not in following])
        return [*frames, *self._movies.read(idle)]

    def _is_idle(self) -> bool:
        if self._series is None:
            return True
        silent = self._listing.seen - self._delivered
        return silent > PATIENCE_S + self._listing.lag + 2 * self._series.stream.frame_interval

    def _sort(self, path: Path) -> None:
        if path.suffix.lower() in FRAME_SUFFIXES:
            self._single.discard(path)  # it may have grown into a stack
            if path not in self._waiting:
                self._waiting[path] = Arrival(partial(mark_of, path), self._clock)

    def _release(self, path: Path, may_be_movie: bool) -> None:
        self._listing.note(path, self._waiting.pop(path).mark)
        self._single.discard(path)
        if may_be_movie and path.suffix.lower() in MOVIE_SUFFIXES:
            self._movies.offer(path)

    def _end_series(self, cause: str) -> None:
        self._series, self._cause = None, cause

    def _follow(self, following: dict[Path, int], flush: bool) -> list[Frame]:
        if (series := self._series) is None:
            return []
        frames, done = series.read(following, self._waiting)
        for path in done:
            self._release(path, may_be_movie=False)
        if done:
            self._delivered = self._clock()
            # Other channels, and the like.
            for path in [path for path in self._waiting if path not in following]:
                if self._waiting[path].age > 2 * PATIENCE_S:
                    self._release(path, may_be_movie=True)
        if series.has_ended:
            self._end_series("The frame size changed")
        return frames + series.held(flush or series.has_ended)

    def _begin_series(self, candidates: list[Path]) -> None:
        """Follow the first series among `candidates` of which enough frames are ready."""
        singles = {path for path in candidates if self._is_single(path)}
        for ticks in time_series(path for path in candidates if path in self._waiting):
            files = list(takewhile(singles.__contains__, ticks))[:_FIRST_FILES]
            waited = bool(files) and self._waiting[files[0]].age > PATIENCE_S
            if len(files) < (_FEWEST_FILES if waited else _FIRST_FILES):
                continue
            shapes = {
                file: frame.shape for file in files if (frame := read_frame(file)) is not None
            }
            ready = [file for file in shapes if shapes[file] == shapes[next(reversed(shapes))]]
            for file in files[: files.index(ready[0])] if ready else files:
                self._release(file, may_be_movie=False)
            if len(ready) >= _FEWEST_FILES:
                self._series = self._series_of(ready)
                self._cause, self._delivered = "A new series of frames began", self._clock()
                return

    def _series_of(self, files: list[Path]) -> FrameSeries:
        movie = replace(self._open(files), name=self._folder.name or str(self._folder))
        self._first_shape = self._first_shape or movie.shape[1:]
        if self._open.keywords["pixel_size"] and movie.shape[1:] != self._first_shape:
            movie = replace(movie, warnings=(*movie.warnings, resizing_warning(movie.name)))
        return FrameSeries(files, movie, self._cause)

    def _is_single(self, path: Path) -> bool:
        """Return whether a waiting file is one image, and pass it on if it may be a movie."""
        arrival = self._waiting[path]
        if path in self._single or not arrival.has_rested(REST_S):
            return path in self._single
        stack = is_stack(path)
        if stack is False and arrival.mark is not None:
            self._single.add(path)
            return True
        if stack or arrival.age > 2 * PATIENCE_S:
            self._release(path, may_be_movie=True)
        return False
