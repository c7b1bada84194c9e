"""Warnings where DDM and the tracks of single cells are both witnesses."""

from napari_ddm.messages.message import Message, aside
from napari_ddm.messages.warning import THOSE_NAMED, WarningKind

WITNESSES_DISAGREE = WarningKind(
    "witnesses-disagree",
    "caution",
    "DDM and the tracks disagree",
    Message(
        "Look at the tracks on the movie. If they are not on the cells, give the cell size",
        aside("cell_size"),
        ".",
    ),
    THOSE_NAMED,
)
OVERRULED = WarningKind(
    "overruled",
    "problem",
    "The tracks overrule DDM",
    "Nothing, if the tracks lie on the cells: their numbers are shown.",
    THOSE_NAMED,
)
NOT_TRACKED = WarningKind(
    "not-tracked",
    "note",
    "Tracks can't stand in for DDM",
    "Dilute the sample, and record faster, with more light and a higher magnification.",
    THOSE_NAMED,
)
