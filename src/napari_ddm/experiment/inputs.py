"""One movie of a sample, with its calibration and its DICF."""

import hashlib
import math
import os
import secrets
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from napari_ddm.dicf.dicf import DICF
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.errors import DDMError, check_choice, check_number, check_range
from napari_ddm.experiment.movie_facts import (
    CALIBRATION,
    MovieFacts,
    Stamp,
    binning_of,
    stand_in_for,
)
from napari_ddm.experiment.provenance import Basis, basis
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.rescaling import rescaled
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.export.json_data import changed_fields
from napari_ddm.fitting.settings import Range
from napari_ddm.messages.message import Mention, Message, sentences
from napari_ddm.movie.movie import Movie
from napari_ddm.movie.opening import open_movie
from napari_ddm.tracking.tracks import Tracks

CHOICES = (*CALIBRATION, "opening", "selection", "k_range", "depth_of_field")
"""The fields of `Input` that a user sets."""
_UNITS = {"pixel_size": "in µm per pixel", "frame_interval": "in s"}
_BY_THE_USER = "the user"
# A field shows six digits of a calibration, and those must count as the whole.
_SAME_CALIBRATION = 1e-5


def new_id() -> str:
    """Return a name that nothing else has."""
    return secrets.token_hex(6)


def ask_for(name: str, key: str) -> str:
    """Return the sentences that ask for the "pixel_size" or "frame_interval" of a movie."""
    remedy = Mention(f"Enter it {_UNITS[key]}.", key, frame="Give it with {}.")
    return Message(f"{name} has no {key.replace('_', ' ')}. ", remedy)


@dataclass(frozen=True, eq=False, repr=False)
class Input:
    """A movie, or a finished DICF, with all that is chosen for it alone.

    Attributes:
        name: What messages and plots call it.
        paths: Its file or folder, or its frame files.
        held: A movie, array or layer that exists only in memory.
        finished: Whether it came as a DICF, with no movie behind it.
        pixel_size: µm per pixel of the camera; None takes the file's own.
        frame_interval: s, likewise.
        opening: As in `Recipe`.
        selection: As in `Recipe`.
        k_range: The k to fit in rad/µm; None chooses it from the data.
        depth_of_field: µm, if known.
        stored: Its last DICF, in the calibration that it was computed with.
        place: The axes of `opening` that single it out in a file of many movies. They stay.
        stamp: Identifies its pixels.
        header: What was seen when it was last opened.
        missing: Whether its files were absent when last looked for.
        tracks: Those that came with a finished DICF, until its fit has taken them over.
        tag: For the caller's own use; it is not saved.
    """

    name: str
    paths: tuple[Path, ...] = ()
    held: Any = None
    finished: bool = False
    pixel_size: float | None = None
    frame_interval: float | None = None
    opening: dict[str, Any] = field(default_factory=dict)
    selection: dict[str, Any] = field(default_factory=dict)
    k_range: Range | None = None
    depth_of_field: float | None = None
    stored: StoredResult[DICF] | None = None
    place: tuple[str, ...] = ()
    stamp: Stamp = field(default_factory=Stamp)
    header: MovieFacts | None = None
    missing: bool = False
    tracks: Tracks | None = None
    tag: str = ""
    id: str = field(default_factory=new_id)

    @classmethod
    def of(cls, origin: Any, name: str | None = None, tag: str = "") -> "Input":
        """Return the input for a DICF or for anything that `open_movie` takes, reading nothing."""
        listed = origin if isinstance(origin, list | tuple) and origin else [origin]
        if isinstance(origin, DICF):
            made = cls._of_dicf(origin)
        elif isinstance(origin, Movie):
            made = cls._of_movie(origin)
        elif all(isinstance(each, str | os.PathLike) for each in listed):
            paths = tuple(Path(each).expanduser().resolve() for each in listed)
            named = paths[0] if len(paths) == 1 else paths[0].parent
            made = cls(named.name or str(named), paths)
        else:
            made = cls(str(getattr(origin, "name", "array")), held=origin, stamp=Stamp(new_id()))
        return replace(made, name=name or made.name, tag=tag)

    @classmethod
    def _of_dicf(cls, dicf: DICF) -> "Input":
        content = b"".join(each.tobytes() for each in (dicf.k, dicf.tau, dicf.g))
        stamp = Stamp(hashlib.blake2b(content, digest_size=16).hexdigest())
        stored = StoredResult.of(dicf, basis(movie=stamp.identity))
        header = MovieFacts.of(stand_in_for(dicf), {}) if dicf.recording else None
        if header and header.pixel_size:
            camera = header.pixel_size / binning_of(dicf.source)
            header = replace(header, pixel_size=camera, movie=None)
        return cls(dicf.name, finished=True, stored=stored, stamp=stamp, header=header)

    @classmethod
    def holding(cls, movie: Movie) -> "Input":
        """Return the input for a movie as it is in memory, whatever file it came from."""
        return cls(movie.name, held=movie, stamp=Stamp(new_id()), header=MovieFacts.of(movie, {}))

    @classmethod
    def _of_movie(cls, movie: Movie) -> "Input":
        source = movie.source
        if source.get("kind") != "file" or source.get("selections"):
            return cls.holding(movie)
        opening = dict(source.get("options", {}))
        given = {key: opening.pop(key) for key in CALIBRATION if key in opening}
        header = None if given else MovieFacts.of(movie, opening)
        paths, stamp = (Path(source["path"]),), Stamp().after(source)
        return cls(movie.name, paths, opening=opening, stamp=stamp, header=header, **given)

    def changed(self, **choices: Any) -> "Input":
        """Return this input with new `CHOICES`, less those that a finished DICF cannot follow.

        A new `origin` replaces the movie, and leaves the DICF out of date unless it is the same.
        """
        if "origin" in choices:
            new = Input.of(choices.pop("origin"))
            pixels = {key: getattr(new, key) for key in ("paths", "held", "stamp", "header")}
            if new.opening != self.opening:
                pixels["header"] = None
            return replace(self, **pixels, missing=False).changed(**choices)
        for name in choices:
            check_choice("setting of a movie", name, CHOICES)
        for name in (*CALIBRATION, "depth_of_field"):
            if choices.get(name) is not None:
                what = f"The {name.replace('_', ' ')}"
                choices[name] = check_number(what, choices[name], above=True)
        if choices.get("k_range") is not None:
            choices["k_range"] = check_range("k", choices["k_range"])
        for name in {"opening", "selection"} & {*choices}:
            choices[name] = getattr(Recipe(**{name: choices[name]}), name)
        if "opening" in choices and self.place:
            choices["opening"]["axes"] = choices["opening"].get("axes", {}) | self.address
        if self.finished:
            fixed = ("opening", "selection", *(() if self.header else CALIBRATION))
            choices = {name: value for name, value in choices.items() if name not in fixed}
        made = replace(self, **choices)
        return made if made.opening == self.opening else replace(made, header=None)

    @property
    def address(self) -> dict[str, Any]:
        """Its index along each axis of `place`."""
        return {axis: self.opening["axes"][axis] for axis in self.place}

    @property
    def shared_opening(self) -> dict[str, Any]:
        """Its `opening` without its `address`, as a setting for other movies."""
        if not self.place:
            return self.opening
        axes = {k: index for k, index in self.opening["axes"].items() if k not in self.place}
        return {k: v for k, v in (self.opening | {"axes": axes}).items() if v != {}}

    @property
    def origin(self) -> Any:
        """What `open_movie` is given for the whole movie; None if there is no movie."""
        return self.held if self.held is not None else list(self.paths) or None

    @property
    def has_movie(self) -> bool:
        """Whether its frames can be read."""
        return self.held is not None or (bool(self.paths) and not self.missing)

    @property
    def calibration(self) -> tuple[float | None, float | None]:
        """The camera's pixel size in µm and the frame interval in s; None where not yet known."""
        header = self.header or MovieFacts()
        return self.pixel_size or header.pixel_size, self.frame_interval or header.frame_interval

    @property
    def own_calibration(self) -> dict[str, float | None]:
        """The "pixel_size" and "frame_interval" that its file gives."""
        return {key: getattr(self.header, key, None) for key in CALIBRATION}

    def is_own(self, key: str, value: float | None) -> bool:
        """Return whether giving this part of the calibration is the same as leaving it open."""
        own = self.own_calibration[key]
        if value is None or own is None or self.header is None:
            return value is None
        if not math.isclose(value, own, rel_tol=_SAME_CALIBRATION):
            return False
        # By typing a value that the file leaves in doubt, the user withdraws a warning.
        given: dict[str, Any] = {key: own}
        movie = self.header.stand_in()
        return open_movie(movie, **given).warnings == movie.warnings

    @property
    def problem(self) -> str:
        """What the user must supply before it can be measured, as far as is known."""
        if self.header is None:
            return ""
        if not any(self.header.shape):
            return self.header.problem
        known = dict(zip(CALIBRATION, self.calibration, strict=True))
        return sentences(ask_for(self.name, k) for k in known if not known[k])

    @property
    def gone(self) -> str:
        """The sentences that say that its frames cannot be read."""
        if self.finished:
            return f"{self.name} is a finished DICF, but this needs the movie. Give the movie."
        if self.paths:
            return f"{self.paths[0]} does not exist. Check its name, or put it back."
        return f"{self.name} was not in a file, and is no longer open. Add it again."

    def dicf_basis(self, settings: DICFSettings) -> Basis:
        """Return what its DICF depends on, which leaves out whatever rescaling can follow."""
        if self.finished:
            return basis(movie=self.stamp.identity)
        neutral = {"binning": 1, "exclude": [], "timestamps": True, "axes": {}}
        opening, selection = (
            {key: value for key, value in each.items() if value != neutral.get(key)}
            for each in (self.opening, self.selection)
        )
        # Limits in rad/µm pick other rings under another pixel size.
        limited = self.pixel_size if settings.k_range else None
        return basis(
            movie=self.stamp.identity,
            opening=opening,
            selection=selection,
            dicf=changed_fields(settings),
            pixel_size=limited,
        )

    def stamped(self) -> "Input":
        """Return this input after a quick look at whether its files are there, and the same."""
        if not self.paths:
            return self
        if not os.path.lexists(self.paths[0]):
            return self if self.missing else replace(self, missing=True)
        stamp = self.stamp.renewed(self.paths)
        if stamp == self.stamp and not self.missing:
            return self
        same = self.header if stamp.identity == self.stamp.identity else None
        header = same and replace(same, movie=None)
        return replace(self, stamp=stamp, missing=False, header=header)

    def inspected(self) -> "Input":
        """Return this input with the header of its movie as it is now."""
        seen = self
        try:
            seen = self.stamped()
            if not seen.has_movie or (seen.header and seen.header.movie):
                return seen
            header = MovieFacts.of(open_movie(self.origin, **self.opening), self.opening)
        except DDMError as error:
            # What was known of the same movie still serves to recalibrate its DICF.
            header = replace(
                seen.header or MovieFacts(self.opening), problem=error.message, movie=None
            )
        return replace(seen, header=header)

    def after(self, seen: "Input") -> "Input":
        """Return this input with what an inspection of an earlier state of it has found."""
        if seen.held is not self.held or seen.paths != self.paths:
            return self
        same = self.header if seen.stamp.identity == self.stamp.identity else None
        header = seen.header if seen.opening == self.opening else same
        return replace(self, stamp=seen.stamp, missing=seen.missing, header=header)

    def open(self) -> Movie:
        """Return the movie, calibrated and cut."""
        seen = self if self.header and self.header.movie else self.inspected()
        if not seen.has_movie:
            raise DDMError(seen.gone)
        if problem := (seen.header and seen.header.problem) or seen.problem:
            raise DDMError(problem)
        return seen._movie(self.pixel_size, self.frame_interval)

    def _movie(self, pixel_size: float | None, frame_interval: float | None) -> Movie:
        assert self.header is not None
        movie = open_movie(self.header.stand_in(), pixel_size, frame_interval)
        return replace(movie.select(**self.selection), name=self.name)

    @cached_property
    def dicf(self) -> DICF | None:
        """The stored DICF in the present calibration; as it was, if it is of other pixels."""
        if self.stored is None:
            return None
        dicf, then = self.stored.value, self.stored.basis
        now = self.dicf_basis(DICFSettings())
        other_pixels = any(
            then.get(key) != now.get(key) for key in ("movie", "opening", "selection")
        )
        if (recording := dicf.recording) is None or self.problem or other_pixels:
            return dicf
        if self.finished or self.header is None:
            size = self.pixel_size and self.pixel_size * binning_of(dicf.source)
            movie = open_movie(stand_in_for(dicf), size, self.frame_interval)
            untouched = self.pixel_size is None and self.frame_interval is None
            return dicf if untouched else rescaled(dicf, movie, dicf.warnings)
        own = (recording.pixel_size / self.selection.get("binning", 1), recording.frame_interval)
        origins = dicf.source.get("calibration", {})
        given = (
            value if origins.get(key) == _BY_THE_USER else None
            for key, value in zip(CALIBRATION, own, strict=True)
        )
        movie = self._movie(self.pixel_size, self.frame_interval)
        return rescaled(dicf, movie, self._movie(*given).warnings)
