"""Warnings while frames arrive."""

from napari_ddm.messages.message import Message, aside
from napari_ddm.messages.warning import LENGTHS, NOTHING, TIMES, WarningKind

NO_FRAMES = WarningKind(
    "no-frames", "problem", "No frames yet", "Start the camera, or check the folder."
)
FRAMES_STOPPED = WarningKind(
    "frames-stopped",
    "problem",
    "The frames have stopped",
    "Start the camera again, or stop to keep the result.",
)
FRAMES_BLANK = WarningKind(
    "frames-blank",
    "problem",
    "The frames are blank or frozen",
    "Check the shutter, the lamp and the exposure.",
)
NO_FIT_YET = WarningKind(
    "no-fit-yet", "problem", "No fit so far", "Wait for more frames, or follow the advice given."
)
AVERAGE_RESTARTED = WarningKind(
    "average-restarted", "note", "The average has started again", "Nothing.", NOTHING
)
FRAMES_SKIPPED = WarningKind(
    "frames-skipped",
    "note",
    "Frames are skipped",
    "Use a smaller region, binning or fewer frames per second, and close other programs.",
    NOTHING,
)
RATE_UNEVEN = WarningKind(
    "rate-uneven",
    "caution",
    "The frame rate is uneven",
    "Use the camera's own timing, a smaller region or fewer frames per second.",
    TIMES,
)
FRAME_SIZE_CHANGED = WarningKind(
    "frame-size-changed",
    "caution",
    "The frame size has changed",
    Message(
        "If the binning changed, start again with the new pixel size", aside("pixel_size"), "."
    ),
    LENGTHS,
)
