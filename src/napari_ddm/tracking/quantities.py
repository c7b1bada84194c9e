"""The quantities that only tracks give."""

from typing import NamedTuple


class Quantity(NamedTuple):
    """A number's name as in Python and files, and how it is shown to people."""

    name: str
    label: str
    unit: str
    description: str


VELOCITY_X = Quantity(
    "velocity_x",
    "Mean velocity along x",
    "µm/s",
    "Of the motile cells, to the right, with any flow of the water.",
)
VELOCITY_Y = Quantity(
    "velocity_y",
    "Mean velocity along y",
    "µm/s",
    "Of the motile cells, downwards, with any flow of the water.",
)
PROGRESSIVE = Quantity(
    "progressive_fraction",
    "Progressive fraction",
    "",
    "Share of all cells that are motile, with a VSL of at least 80% of their VAP. For research.",
)
VCL = Quantity(
    "vcl", "VCL", "µm/s", "Curvilinear velocity of the motile cells, from frame to frame."
)
VAP = Quantity("vap", "VAP", "µm/s", "Average path velocity of the motile cells, over 0.2 s.")
VSL = Quantity("vsl", "VSL", "µm/s", "Straight-line velocity of the motile cells, over 1 s.")
ONLY_OF_TRACKS = (VELOCITY_X, VELOCITY_Y, PROGRESSIVE, VCL, VAP, VSL)
