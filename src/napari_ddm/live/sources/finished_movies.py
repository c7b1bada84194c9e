"""Tells when a new movie file, or a new folder of frames or movies, has been written to its end."""

from functools import partial
from pathlib import Path

from napari_ddm.errors import DDMError
from napari_ddm.experiment.sources.finding import find_movies
from napari_ddm.live.sources.arrivals import Arrival, Clock, Mark, mark_of
from napari_ddm.live.sources.frame_file import is_stack
from napari_ddm.messages.of_files import TRUNCATED
from napari_ddm.movie.description import describe
from napari_ddm.movie.formats import FRAME_SUFFIXES, file_parts

# No format says that it is finished, but a recording that goes on changes more often than this.
_REST_S = 5.0
# One that is cut short gets this long to go on, and then counts with whatever it has.
_REST_IF_BROKEN_S = 60.0
_LOOK_EVERY_S = 1.0


def _mark_of_all(path: Path) -> Mark:
    """Return the number, size and newest time of the files that make up a movie."""
    try:
        files = list(path.rglob("*")) if path.is_dir() else file_parts(path)
    except OSError:
        return None
    marks = [mark for file in files if (mark := mark_of(file))]
    if not marks:
        return None
    return len(marks), sum(mark[0] for mark in marks), max(mark[1] for mark in marks)


def _is_whole(movie: Path) -> bool:
    try:
        return all(each.code != TRUNCATED.code for each in describe(movie).warnings)
    except DDMError:
        return False


class FinishedMovies:
    """Reports each movie once, and again only if it changes afterwards."""

    def __init__(self, clock: Clock) -> None:
        self._clock, self._looked = clock, clock()
        self._waiting: dict[Path, Arrival] = {}
        self._reported: dict[Path, Mark] = {}

    def offer(self, path: Path) -> None:
        """Take note of a file or folder that is new or has changed."""
        if path not in self._waiting:
            self._waiting[path] = Arrival(partial(_mark_of_all, path), self._clock)

    def read(self) -> list[Path]:
        """Return the movies that have been finished since the last call."""
        if self._clock() - self._looked < _LOOK_EVERY_S:
            return []
        self._looked, finished = self._clock(), []
        for path, arrival in list(self._waiting.items()):
            arrival.look()
            if not arrival.has_rested(_REST_S):
                continue
            movies = self._movies_at(path)
            whole = [movie for movie in movies if _is_whole(movie)]
            given_up = arrival.has_rested(_REST_IF_BROKEN_S)
            for movie in movies if given_up else whole:
                self._reported[movie] = _mark_of_all(movie)
                finished.append(movie)
            # A program may make a folder long before it fills it.
            empty = path.is_dir() and not any(m.is_relative_to(path) for m in self._reported)
            if (given_up or whole == movies) and not empty:
                del self._waiting[path]
        return finished

    def _movies_at(self, path: Path) -> list[Path]:
        """Return the movies there that have not been reported as they are now."""
        if path.is_dir():
            movies = find_movies([path])
        else:
            movies = file_parts(path)[:1] if path.exists() else []
        return [
            movie
            for movie in movies
            if not _is_lone_image(movie) and self._reported.get(movie) != _mark_of_all(movie)
        ]


def _is_lone_image(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in FRAME_SUFFIXES and is_stack(path) is False
