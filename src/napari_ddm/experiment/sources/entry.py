"""A sample as it is known before its movies are opened."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from napari_ddm.movie.clips import Clip

Note = Callable[[str], None]
"""Is told, in a sentence, of whatever was assumed on the way to the samples."""


@dataclass(frozen=True)
class Pick:
    """A sheet's `cell` that names a well, position or field, and whether its column has a 0."""

    heading: str
    cell: str
    from_0: bool


@dataclass(frozen=True)
class Entry:
    """The files of one sample. The other fields are as in `Sample`.

    Attributes:
        choices: For each path, what a sample sheet says of its `inputs.CHOICES`.
        settings: The model, and the settings of the fit, that a sample sheet gives it.
        picks: For each path, the cells of a sample sheet that name a place in it.
        clips: For each path, which of its movies is meant, once that is known.
        origin: The row of a sample sheet that it comes from, in words.
    """

    name: str
    paths: tuple[Path, ...]
    group: str = ""
    variables: dict[str, float] = field(default_factory=dict, compare=False)
    choices: tuple[dict[str, Any], ...] = field(default=(), compare=False)
    settings: dict[str, Any] = field(default_factory=dict, compare=False)
    factors: dict[str, str] = field(default_factory=dict, compare=False)
    left_out: str = ""
    started: float | None = None
    picks: tuple[tuple[Pick, ...], ...] = ()
    clips: tuple[Clip, ...] = field(default=(), compare=False)
    origin: str = ""
