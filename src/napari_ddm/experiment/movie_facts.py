"""What is known of a movie without its pixels: enough to calibrate it after it is gone."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.identity import files_identity, path_identity
from napari_ddm.movie.movie import Movie
from napari_ddm.movie.stack import reading

CALIBRATION = ("pixel_size", "frame_interval")


@dataclass(frozen=True)
class Stamp:
    """A movie's files as they were last seen. `identity` changes only when their content does."""

    identity: str = ""
    path: str = ""
    fingerprint: str = ""
    mtime: float = 0.0

    def renewed(self, paths: tuple[Path, ...]) -> "Stamp":
        """Return the stamp of the files as they are now."""
        if len(paths) == 1:
            return self.after(path_identity(paths[0]))
        with reading(paths[0].parent.name):
            return self.after({"path": str(paths[0].parent), **files_identity(sorted(paths))})

    def after(self, seen: dict[str, Any]) -> "Stamp":
        """Return the stamp of files with the "path", "fingerprint" and "mtime" in `seen`."""
        path, fingerprint, mtime = seen["path"], seen["fingerprint"], seen["mtime"]
        # The fingerprint can miss a small edit, which the time shows; but a copy has a new time.
        same = fingerprint == self.fingerprint and (mtime == self.mtime or path != self.path)
        return Stamp(self.identity if same else f"{fingerprint}-{mtime}", path, fingerprint, mtime)


@dataclass(frozen=True)
class _NoFrames:
    shape: tuple[int, int, int]
    dtype: np.dtype = field(default_factory=lambda: np.dtype(np.float32))

    def read(self, start: int, stop: int) -> np.ndarray:
        raise DDMError("The movie is not at hand. Add it again.")


@dataclass(frozen=True, eq=False)
class MovieFacts:
    """A movie before the user's calibration and selection; the fields are those of `Movie`.

    Attributes:
        opening: The keywords that it was opened with.
        problem: Why it could not be opened. The other fields are then from before, or empty.
        movie: The movie itself, until the program ends.
    """

    opening: dict[str, Any] = field(default_factory=dict)
    problem: str = ""
    shape: tuple[int, int, int] = (0, 0, 0)
    name: str = ""
    pixel_size: float | None = None
    frame_interval: float | None = None
    warnings: tuple[NamedWarning, ...] = ()
    source: dict[str, Any] = field(default_factory=dict)
    movie: Movie | None = None

    @classmethod
    def of(cls, movie: Movie, opening: dict[str, Any]) -> "MovieFacts":
        """Return the header of a movie that is open."""
        facts = (movie.name, movie.pixel_size, movie.frame_interval, movie.warnings, movie.source)
        return cls(opening, "", movie.shape, *facts, movie)

    def stand_in(self) -> Movie:
        """Return the movie, or else one without pixels that calibrates and selects like it."""
        return self.movie or Movie(
            _NoFrames(self.shape),
            self.pixel_size,
            self.frame_interval,
            self.name,
            warnings=self.warnings,
            source=self.source,
        )


def stand_in_for(dicf: DICF) -> Movie:
    """Return a movie without pixels that has the calibration, source and warnings of `dicf`."""
    recording = dicf.recording
    assert recording is not None
    scales = (recording.pixel_size, recording.frame_interval)
    header = MovieFacts({}, "", recording.shape, dicf.name, *scales, dicf.warnings, dicf.source)
    return header.stand_in()


def binning_of(source: dict[str, Any]) -> int:
    """Return how many of the camera's pixels make the side of one pixel of a movie."""
    return int(math.prod(each["binning"] for each in source.get("selections", ())))
