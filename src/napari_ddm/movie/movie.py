"""The `Movie` type."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_ddm.messages.warning import NamedWarning, as_named
from napari_ddm.movie.clock import ticks_or_none
from napari_ddm.movie.selection import Frames, MoviePart, SelectedFrames

if TYPE_CHECKING:
    import dask.array as da


@dataclass(frozen=True, eq=False)
class Movie:
    """A lazy (t, y, x) stack with its calibration.

    Attributes:
        frames: The fast way to the pixels; `data` is the same as a dask array.
        pixel_size: µm per pixel along x, or None where unknown.
        frame_interval: Seconds between ticks of the camera's clock, or None where unknown.
        name: What messages and plots call the movie.
        ticks: The tick at which each frame was taken, rising from 0; None if none is missing.
        pixel_aspect: A pixel's height divided by its width.
        saturation: The pixel value at which the camera clips, where known.
        warnings: Sentences about the file that a user should read.
        source: Where the movie came from and what was selected, as plain JSON data.
        truth: For a simulation, the parameters that its cells follow.
        lossy: The name of the lossy compression that the frames went through, if any.
        unstamped: The same movie with its timestamps ignored, if it has any.
    """

    frames: Frames
    pixel_size: float | None = None
    frame_interval: float | None = None
    name: str = "movie"
    ticks: np.ndarray | None = None
    pixel_aspect: float = 1.0
    saturation: float | None = None
    warnings: tuple[NamedWarning, ...] = ()
    source: dict[str, Any] = field(default_factory=dict)
    truth: dict[str, float] = field(default_factory=dict)
    lossy: str | None = None
    unstamped: "Movie | None" = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", tuple(as_named(self.warnings)))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Movie":
        """Return the movie itself: it never changes, and napari copies a layer's metadata."""
        return self

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of frames, rows and columns."""
        return self.frames.shape

    @cached_property
    def data(self) -> "da.Array":
        """The frames as a lazy dask array (t, y, x)."""
        # Dask takes a while to import, and an analysis never needs it.
        from napari_ddm.movie.lazy import lazy_planes

        frames = self.frames
        return lazy_planes(lambda index: frames.read(index, index + 1), self.shape, frames.dtype)

    def select(
        self,
        *,
        region: Sequence[int] | None = None,
        frames: Sequence[int] | None = None,
        binning: int = 1,
        exclude: Iterable[int] = (),
    ) -> "Movie":
        """Return part of the movie, still lazy. Indices start at 0 and refer to this movie.

        Args:
            region: (y0, y1, x0, x1) in pixels; y1 and x1 are not included.
            frames: (start, stop); stop is not included.
            binning: Average squares of this many pixels a side, dropping any incomplete ones.
            exclude: Spoiled frames. They leave gaps in time, so that lags stay true.
        """
        part = MoviePart.checked(self.name, self.shape, region, frames, binning, exclude)
        kept = part.kept_frames()
        if len(kept) == self.shape[0] and part.keeps_pixels(self.shape):
            return self
        selections = [*self.source.get("selections", ()), part.record()]
        return replace(
            self,
            frames=SelectedFrames(self.frames, part),
            pixel_size=None if self.pixel_size is None else self.pixel_size * part.binning,
            ticks=ticks_or_none(kept if self.ticks is None else self.ticks[kept]),
            # A mean of pixels no longer shows which of them were clipped.
            saturation=self.saturation if part.binning == 1 else None,
            source={**self.source, "selections": selections},
            unstamped=self.unstamped and self.unstamped.select(**part.record()),
        )
