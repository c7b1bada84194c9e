"""Lists the separate movies of a file: one for each image, position and burst."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError
from napari_ddm.movie.axes import PLACES, checked_choices
from napari_ddm.movie.contents import Contents, Located, open_contents
from napari_ddm.movie.stack import SpreadImages, Stack, reading
from napari_ddm.movie.timing import first_stamp


@dataclass(frozen=True)
class Clip:
    """One movie of a file.

    Attributes:
        path: The file in which it begins.
        axes: The choices that single it out there.
        position: What the file calls its well, position, scene or image; "" if it has one only.
        burst: Its place in a time-lapse of short movies, from 0.
        start: When it began, in s on the file's own clock.
        started: The same in s since 1970, if the file is dated.
    """

    path: Path
    axes: dict[str, int] = field(default_factory=dict)
    position: str = ""
    burst: int | None = None
    start: float | None = None
    started: float | None = None

    @property
    def label(self) -> str:
        """What tells it from the others."""
        burst = "" if self.burst is None else f"burst {self.burst}"
        return ", ".join(filter(None, (self.position, burst)))


def list_clips(path: Path, opening: Mapping[str, Any], bursts: bool = True) -> list[Clip]:
    """Return the movies at `path` that the keywords `opening` of `open_movie` leave to choose.

    Without `bursts`, each position is one movie.
    """
    contents, choices = open_contents(path), checked_choices(opening.get("axes"))
    given, own = choices.pop("image", None), contents.own
    # Index 0 is a file's own first image, so that one setting suits the files of all positions.
    images = own if given is None else own[:1] if given == 0 else [given]
    clips: list[Clip] = []
    for image in images:
        picked = {"image": image} if len(contents.images) > 1 or given is not None else {}
        try:
            clips += _of_image(path, contents, choices | picked, opening, bursts)
        except DDMError:
            if len(images) == 1:
                raise
            # Its sample will say what is wrong, and the other images can still be measured.
            clips.append(Clip(path, picked, list(contents.images)[image]))
    return _numbered(clips) or [Clip(path)]


def _of_image(
    path: Path,
    contents: Contents,
    choices: dict[str, Any],
    opening: Mapping[str, Any],
    bursts: bool,
) -> Iterator[Clip]:
    options = (opening.get("time_axis"), opening.get("timestamps", True))
    first = contents.locate({k: v for k, v in choices.items() if k != "burst"}, *options)
    stack, cut, several = first.stack, first.cut, len(first.images) > 1
    if several and cut.along is None:
        return  # a snapshot or an overview among the movies
    if isinstance(contents.images, SpreadImages):
        path = contents.images.homes[first.image]
    # Where bursts were saved as z stacks, each time point is one.
    apart = [
        axis
        for axis in (*PLACES, "time")
        if axis != cut.along and stack.sizes.get(axis, 1) > 1 and (cut.is_time or axis != "time")
    ]
    ranges = ([cut.fixed[a]] if a in cut.fixed else range(stack.sizes[a]) for a in apart)
    for indices in itertools.product(*ranges):
        place = dict(zip(apart, indices, strict=True))
        found = contents.locate(choices | place, *options)
        if place and stack.present is not None and not _is_present(found):
            continue  # the acquisition was stopped before it
        found = found if bursts or "burst" in choices else replace(found, bursts=[])
        label = stack.label or (first.images[first.image] if several else "")
        names = [label, *(_place_name(stack, axis, i) for axis, i in place.items())]
        axes = ({"image": first.image} if several else {}) | place
        whole = Clip(path, axes, " ".join(filter(None, names)), place.get("time"))
        with reading(contents.name):
            yield from _of_position(whole, found, choices.get("burst"))


def _is_present(found: Located) -> bool:
    return bool(np.take(np.asarray(found.stack.present), found.cut.planes(found.stack.sizes)).any())


def _place_name(stack: Stack, axis: str, index: int) -> str:
    if axis == "time":
        return ""
    named = stack.position_names[index : index + 1] if axis == "position" else ()
    return named[0] if named and named[0] else f"{axis.replace('_', ' ')} {index}"


def _of_position(whole: Clip, found: Located, chosen: int | None) -> Iterator[Clip]:
    zero = found.stack.calibration.started

    def timed(clip: Clip, start: float | None) -> Clip:
        return replace(clip, start=start, started=None if zero is None else zero + (start or 0))

    if not found.bursts:
        yield timed(whole, first_stamp(found.stack, found.cut))
    for number, burst in enumerate(found.bursts):
        if chosen in (None, number):
            clip = replace(whole, axes=whole.axes | {"burst": number}, burst=number)
            yield clip if burst.start is None else timed(clip, burst.start)


def _numbered(clips: list[Clip]) -> list[Clip]:
    """Return the clips with images of one name as its bursts, as a time-lapse may save them."""
    counts, seen = Counter(clip.label for clip in clips), Counter[str]()
    repeated = {clip.position for clip in clips if counts[clip.label] > 1}
    numbered = []
    for clip in clips:
        again = clip.position in repeated
        numbered.append(replace(clip, burst=seen[clip.position]) if again else clip)
        seen[clip.position] += 1
    return numbered
