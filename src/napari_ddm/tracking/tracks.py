"""The `Tracks` type."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from napari_ddm.estimate import Estimate

if TYPE_CHECKING:
    from pandas import DataFrame

TRACK_UNITS = {"time": "s", "x": "µm", "y": "µm", "speed": "µm/s"}


def _nothing() -> np.ndarray:
    return np.empty(0)


@dataclass(frozen=True, eq=False, repr=False)
class Tracks:
    """The paths of single cells in one movie, and what they measure.

    Frames and pixels are those of the movie as it was analysed, after any selection.

    Attributes:
        data: Rows of cell, frame, y and x in pixels, as napari's Tracks layer takes them. Cells
            are numbered from 0. One that was lost for long comes back under a new number.
        in_focus: For each row, whether the cell is clear enough there to be measured.
        in_census: Whether it is also counted there: clear of dirt, and of the usual looks, as a
            cell at rest has to be.
        times: Of each frame of the movie, in frame intervals; NaN for one that was not looked at.
        ignored: The y and x of dirt, bubbles and clumps, which are unlike the cells that move.
        shape: The rows and columns of a frame.
        length, width: Of a typical cell, in pixels.
        precision: The standard deviation of a position, in pixels.
        lost: The share of the cells in a frame that belong to no track.
        doubt: The share of the links that are expected to be wrong.
        clutter: What other cells add to the picture around one, as a share of its contrast.
        unsure: The objects at rest that may as well be cells as dirt, as a share of those counted.
        covered: The share of a frame that was looked at: only the middle of a very large one.
        given_length: The length in pixels that the user gave, or else 0.
        pixel_size: µm along x.
        pixel_aspect: A pixel's height divided by its width.
        frame_interval: s.
        index: Which of a sample's movies they lie in.
        numbers: What they give, by the names of `Measurement.numbers`.
        speeds: For each row, its cell's speed in µm/s as `numbers["speed"]` counts it; NaN while
            the cell does not swim.
        assumptions: What the numbers take for granted.
    """

    data: np.ndarray
    in_focus: np.ndarray
    in_census: np.ndarray
    times: np.ndarray
    ignored: np.ndarray
    shape: tuple[int, int]
    length: float
    width: float
    precision: float
    lost: float
    doubt: float
    clutter: float
    unsure: float
    covered: float = 1.0
    given_length: float = 0.0
    pixel_size: float = 1.0
    pixel_aspect: float = 1.0
    frame_interval: float = 1.0
    index: int = 0
    numbers: dict[str, Estimate] = field(default_factory=dict)
    speeds: np.ndarray = field(default_factory=_nothing)
    assumptions: str = ""

    @property
    def cells(self) -> np.ndarray:
        """The number of each row's cell."""
        return self.data[:, 0].astype(np.int64)

    @property
    def frames(self) -> np.ndarray:
        """The number of each row's frame."""
        return self.data[:, 1].astype(np.int64)

    @property
    def count(self) -> int:
        """How many tracks there are."""
        return int(self.data[-1, 0]) + 1

    @property
    def in_view(self) -> float:
        """How many cells a frame has, on average."""
        return float(self.in_focus.sum() / np.isfinite(self.times).sum() / self.covered)

    @property
    def summary(self) -> str:
        """A sentence on how many and how large the cells are."""
        length, width = (f"{each * self.pixel_size:.2g}" for each in (self.length, self.width))
        size = f"{float(length):g} × {float(width):g} µm"
        where = " in the middle of the view" if self.covered < 1 else ""
        return f"Cells that look {size} were tracked{where}, about {self.in_view:,.0f} in a frame."

    def columns(self) -> dict[str, np.ndarray]:
        """Return the columns of `table`."""
        y, x = self.data[:, 2:].T
        return {
            "cell": self.cells,
            "frame": self.frames,
            "time": self.times[self.frames] * self.frame_interval,
            "x": x * self.pixel_size,
            "y": y * self.pixel_size * self.pixel_aspect,
            "x_pixel": x,
            "y_pixel": y,
            "motile": np.isfinite(self.speeds),
            "speed": self.speeds,
        }

    def table(self) -> "DataFrame":
        """Return a row for each cell in each frame, in µm and s. `attrs["units"]` has the units."""
        import pandas  # which is slow to load

        table = pandas.DataFrame(self.columns())
        table.attrs["units"] = dict(TRACK_UNITS)
        return table

    def __repr__(self) -> str:
        return f"<Tracks: {self.count:,}, of about {self.in_view:.0f} cells in a frame>"
