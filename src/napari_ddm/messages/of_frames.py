"""Warnings about the pictures: their light, spoiled pixels and frames, and flow."""

from napari_ddm.messages.message import Mention, Message, aside
from napari_ddm.messages.warning import NOTHING, TIMES, WarningKind

_CORRECT = Message(
    "Turn on the brightness correction (",
    Mention("correct_brightness", "correct_brightness", True),
    ")",
)
_SETTLE = "Seal the sample and let it settle before recording."

SATURATED = WarningKind(
    "saturated", "caution", "Pixels are saturated", "Record with less light or a shorter exposure."
)
CLIPPED_TO_BLACK = WarningKind(
    "clipped-to-black",
    "caution",
    "Pixels are clipped to black",
    "Record with a higher offset or less contrast.",
)
BRIGHTNESS_CHANGES = WarningKind(
    "brightness-changes",
    "caution",
    "The brightness falls or rises",
    Message(_CORRECT, ", or record with less light."),
)
BRIGHTNESS_FLICKERS = WarningKind(
    "brightness-flickers",
    "caution",
    "The brightness flickers",
    Message(_CORRECT, ", or use a steadier lamp."),
)
BANDS_LEVELLED = WarningKind(
    "bands-levelled",
    "note",
    "The lamp's flicker is taken out",
    "Nothing. A steady lamp, or a global shutter, avoids it.",
    NOTHING,
)
BANDS_FLICKER = WarningKind(
    "bands-flicker",
    "caution",
    "The lamp flickers in bands",
    "Use a steady lamp, or expose for a whole period of the flicker: 10 ms, or 8.33 ms at 60 Hz.",
)
COLOUR_MOSAIC = WarningKind(
    "colour-mosaic",
    "caution",
    "The frames are a raw colour mosaic",
    Message("Set the binning", aside("binning"), " to 2, which averages the four colours."),
)
SIGNAL_CHANGES = WarningKind(
    "signal-changes",
    "caution",
    "The signal weakens or grows",
    Message("Use a steady part", aside("frames"), ", or windows in time."),
)
PIXELS_LEFT_OUT = WarningKind(
    "pixels-left-out", "note", "Spoiled pixels are left out", "Nothing.", NOTHING
)
PIXELS_SPOILED = WarningKind(
    "pixels-spoiled",
    "caution",
    "Some pixels are spoiled",
    Message("Choose a region", aside("region"), " without them."),
)
FRAMES_LEFT_OUT = WarningKind(
    "frames-left-out", "note", "Spoiled frames are left out", "Nothing.", NOTHING
)
FRAMES_PADDED = WarningKind(
    "frames-padded",
    "caution",
    "The file repeats each frame",
    Message(
        "If the frame interval",
        aside("frame_interval"),
        " is the camera's rather than the file's, divide it as the warning says.",
    ),
    TIMES,
)
FRAMES_SPOILED = WarningKind(
    "frames-spoiled", "problem", "Some frames are spoiled", "Record again."
)
FRAMES_REPLAYED = WarningKind(
    "frames-replayed",
    "problem",
    "Earlier frames are repeated",
    Message("Select a stretch", aside("frames"), " without duplicates."),
)
PICTURE_JUMPS = WarningKind(
    "picture-jumps",
    "caution",
    "The picture jumps",
    Message("Select a stretch", aside("frames"), " without a jump."),
)
DRIFT_ALLOWED_FOR = WarningKind("drift-allowed-for", "caution", "The sample drifts", _SETTLE)
DRIFT_LEFT_IN = WarningKind("drift-left-in", "caution", "Drift adds to the motion", _SETTLE)
DRIFT_TO_AND_FRO = WarningKind(
    "drift-to-and-fro", "problem", "The sample drifts to and fro", _SETTLE
)
FASTER_ONE_WAY = WarningKind(
    "faster-one-way", "caution", "The motion is faster along one direction", _SETTLE
)
