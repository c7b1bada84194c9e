"""Tells when a movie, anywhere below a folder, has been written to its end."""

from functools import partial
from pathlib import Path

from napari_ddm.errors import DDMError
from napari_ddm.experiment.sources.finding import frame_files, starts_a_movie
from napari_ddm.live.sources.arrivals import Arrival, Clock, Listing, Mark, mark_of
from napari_ddm.live.sources.frame_file import is_stack
from napari_ddm.messages.of_files import CHUNKS_MISSING, TRUNCATED
from napari_ddm.movie.description import describe
from napari_ddm.movie.formats import FRAME_SUFFIXES, content_files, file_parts, is_zarr
from napari_ddm.movie.formats.picture import is_tiff

# No format says that it is finished, but a recording that goes on changes more often than this.
_REST_S = 5.0
# One that is cut short gets this long to go on, and then counts with whatever it has.
_REST_IF_BROKEN_S = 60.0
_LOOK_EVERY_S = 1.0
_UNFINISHED = (TRUNCATED.code, CHUNKS_MISSING.code)


def _mark_of_all(path: Path) -> Mark:
    """Return the number, size and newest time of the files that make up a movie."""
    try:
        files = content_files(path) if path.is_dir() else file_parts(path)
    except OSError:
        return None
    marks = [mark for file in files if (mark := mark_of(file))]
    if not marks:
        return None
    return len(marks), sum(mark[0] for mark in marks), max(mark[1] for mark in marks)


def _is_whole(movie: Path) -> bool:
    try:
        found = describe(movie)
        count = found.movie.shape[0]
        # Some programs make the file at its full size first, and then fill it.
        filled = found.movie.frames.read(count - 1, count).any()
    except DDMError:
        return False
    return bool(filled) and all(each.code not in _UNFINISHED for each in found.warnings)


class FinishedMovies:
    """Reports each movie when it has come to rest, and again if it changes or is renamed.

    The images that lie in the folder itself may be live frames, so those must be `offer`ed.
    """

    def __init__(self, folder: Path, clock: Clock) -> None:
        self._folder, self._clock, self._looked = folder, clock, clock()
        self._listing = Listing(folder, clock, deep=True)
        self._waiting: dict[Path, Arrival] = {}
        self._reported: dict[Path, Mark] = {}

    def offer(self, movie: Path) -> None:
        """Take note of a movie that is new or has changed."""
        if movie.exists() and (first := file_parts(movie)[0]) not in self._waiting:
            self._waiting[first] = Arrival(partial(_mark_of_all, first), self._clock)

    def read(self, idle: bool = True) -> list[Path]:
        """Return the movies finished since the last call. Only while `idle` are new ones sought."""
        if self._clock() - self._looked < _LOOK_EVERY_S:
            return []
        self._looked, finished = self._clock(), []
        for movie in self._movies_of(self._listing.news(idle) if idle else []):
            self.offer(movie)
        lag = self._listing.lag
        for movie, arrival in list(self._waiting.items()):
            arrival.look()
            if not arrival.has_rested(_REST_S + lag):
                continue
            is_new = arrival.mark not in (None, self._reported.get(movie)) and _is_movie(movie)
            if is_new and not (_is_whole(movie) or arrival.has_rested(_REST_IF_BROKEN_S)):
                continue
            del self._waiting[movie]
            if is_new:
                self._reported[movie] = arrival.mark
                finished.append(movie)
        return finished

    def _movies_of(self, files: list[Path]) -> list[Path]:
        """Return what each file is, or is part of: a Zarr store or a folder of frames."""
        whole = {folder: self._as_one(folder) for folder in {file.parent for file in files}}
        movies = []
        for file in files:
            store, frames = whole[file.parent]
            if store is not None:
                movies.append(store)
            elif file.suffix.lower() not in FRAME_SUFFIXES:
                movies.append(file)
            elif file.parent != self._folder:
                movies.append(file.parent if frames else file)
        return list(dict.fromkeys(movies))

    def _as_one(self, folder: Path) -> tuple[Path | None, bool]:
        """Return the Zarr store that a folder lies in, and whether it is a folder of frames."""
        below = [each for each in (folder, *folder.parents) if self._folder in each.parents]
        try:
            store = next(filter(is_zarr, reversed(below)), None)
            return store, bool(below and store is None and frame_files(folder))
        except OSError:
            return None, False


def _is_movie(path: Path) -> bool:
    if path.is_dir():
        return True
    return starts_a_movie(path) and not (is_tiff(path) and is_stack(path) is False)
