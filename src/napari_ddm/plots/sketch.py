"""A plot as marks at their places, which `plots.paper` and `gui.widgets.plot` each paint."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

SMALL, MEDIUM, LARGE = 3.0, 4.5, 6.5
"""Diameters of dots, in points."""
THIN, THICK = 0.9, 1.5
"""Widths of lines, in points. A thin one is one pixel on the screen, which is quick to paint."""
CROSS = -1
"""The marker that no series gets."""

Kind = Literal["dots", "rug", "line", "bars", "columns", "horizontal", "vertical", "text", "wells"]
Numbers = Sequence[float] | np.ndarray
Limits = tuple[float | None, float | None]


@dataclass(frozen=True, eq=False)
class Mark:
    """Things of one look. What is NaN, or not positive on a logarithmic axis, is left out.

    Attributes:
        kind: A "rug" is dots without a y, at the foot of the plot. "bars" reach `reach` above and
            below. "columns" stand on `base`, and `x` holds their edges. "horizontal" and
            "vertical" cross the whole plot at their one y or x. "wells" are discs nearly 1 wide.
        size: The diameter of a dot or the width of a line, in points.
        shape: Which marker, counted from a circle.
        faint: Whether it stands back.
        texts: For "text", one for each place. Like all words of a sketch, they are never markup.
        fills: For "wells" that are not hollow, a colour for each place.
        k: The wave number that a click on it picks.
    """

    kind: Kind
    x: Numbers
    y: Numbers
    colour: str
    size: float = THIN
    shape: int = 0
    hollow: bool = False
    faint: bool = False
    dashed: bool = False
    reach: Numbers = ()
    base: float = 0.0
    texts: Sequence[str] = ()
    fills: Sequence[str] = ()
    k: float | None = None


@dataclass(frozen=True, eq=False)
class ColourMap:
    """Cells that are coloured by their value, with a colour bar.

    Attributes:
        x, y: The edges of the cells.
        values: (y, x), with NaN where there is nothing to show.
        limits: Of the colours, in the values' own unit.
        log: Whether the colours follow the logarithm.
    """

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    label: str
    limits: tuple[float, float]
    log: bool = False


@dataclass(eq=False)
class Sketch:
    """All that a plot shows.

    Attributes:
        log: Whether x and y are logarithmic.
        title: For paper, where no tab names the plot. It replaces a `y_label` that it repeats.
        note: Why there is nothing to see.
        x_ticks, y_ticks: Labels by their place; None leaves the axis its own numbers.
        x_limits, y_limits: None for an end that follows the marks.
        like_image: Whether y runs downwards, on the same scale as x.
        is_plate: Whether x and y have one scale, and are labelled as a plate is.
        keys: What each kind of mark means, with an example of it.
        places: Where each sample is, by its id.
    """

    x_label: str = ""
    y_label: str = ""
    log: tuple[bool, bool] = (False, False)
    title: str = ""
    note: str = ""
    x_ticks: dict[float, str] | None = None
    y_ticks: dict[float, str] | None = None
    x_limits: Limits = (None, None)
    y_limits: Limits = (None, None)
    like_image: bool = False
    is_plate: bool = False
    colour_map: ColourMap | None = None
    marks: list[Mark] = field(default_factory=list)
    key_title: str = ""
    keys: dict[str, Mark] = field(default_factory=dict)
    places: dict[str, tuple[float, float]] = field(default_factory=dict)

    def add(
        self, kind: Kind, x: Numbers, y: Numbers, colour: str, key: str = "", **looks: Any
    ) -> None:
        """Add a mark, and explain it by any `key`."""
        self.marks.append(Mark(kind, x, y, colour, **looks))
        if key:
            self.explain(key, kind, colour, **looks)

    def add_rows(
        self, kind: Kind, rows: Iterable[Sequence[float]], colour: str, **looks: Any
    ) -> None:
        """Add a mark at each (x, y), or for bars (x, y, reach), if there is any."""
        if columns := list(zip(*rows, strict=True)):
            reach = columns[2] if kind == "bars" else ()
            self.add(kind, columns[0], columns[1], colour, reach=reach, **looks)

    def explain(self, text: str, kind: Kind, colour: str, **looks: Any) -> None:
        """Add a key."""
        self.keys.setdefault(text, Mark(kind, (), (), colour, **looks))

    def shows(self, x: float, y: float) -> bool:
        """Return whether a place lies within the limits."""
        return all(
            (low is None or low <= at) and (high is None or at <= high)
            for at, (low, high) in ((x, self.x_limits), (y, self.y_limits))
        )


def cell_edges(centres: np.ndarray, log: bool = False) -> np.ndarray:
    """Return the edges of cells that meet half way between their `centres`."""
    at = np.log(centres) if log else centres
    if len(at) == 1:
        edges = at + np.array([-1, 1]) * (0.5 if log else at[0])
    else:
        padded = np.pad(at, 1, mode="reflect", reflect_type="odd")
        edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if log else edges
