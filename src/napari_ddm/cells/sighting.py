"""The `Sighting` type."""

from dataclasses import dataclass

CROWDED, FAINT, STILL, SHORT, OUTSHONE = "crowded", "faint", "still", "short", "outshone"
"""Why no single cells are seen. They are `OUTSHONE` if what stands out is not what moves."""
MOST_CLUTTER = 0.08
"""With more, cells are mistaken for each other so often that their speed comes out 5% low."""


@dataclass(frozen=True)
class Sighting:
    """The cells as a few frames show them. Lengths are in pixels.

    Attributes:
        obstacle: Why single cells can't be seen, in a word. If there is one, the rest is blank.
        is_dark: Whether they are darker than their surroundings.
        length, width: Of a typical cell that moves.
        cells: How many a frame shows.
        counted: How many of those lie clear of dirt, where one at rest would be known.
        clutter: What other cells add to the picture around one, as a share of its contrast.
        staying: The share of their contrast that is at the same place `lag` frames later.
        spot: The variance along each axis of a cell's image as that was read, in pixels².
        unsure: The share of those counted that stay, and may as well be dirt.
    """

    obstacle: str = ""
    is_dark: bool = False
    length: float = 0.0
    width: float = 0.0
    cells: float = 0.0
    counted: float = 0.0
    clutter: float = 0.0
    staying: float = 0.0
    lag: float = 0.0
    spot: float = 0.0
    unsure: float = 0.0

    @property
    def obstacle_to_tracks(self) -> str:
        """The `obstacle`, or that the cells are seen but too crowded to follow."""
        return self.obstacle or (CROWDED if self.clutter > MOST_CLUTTER else "")
