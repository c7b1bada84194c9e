"""Warnings about the pixel size, the frame interval and the camera's clock."""

from napari_ddm.messages.message import Mention, Message, aside
from napari_ddm.messages.warning import LENGTHS, NOTHING, TIMES, WarningKind

IGNORE_STAMPS = Message(
    "ignore them (",
    Mention("timestamps=False", "timestamps", False),
    ") and give the frame interval.",
)

PIXEL_SIZE_DOUBTFUL = WarningKind(
    "pixel-size-doubtful",
    "caution",
    "The pixel size is doubtful",
    Message("If so, give the size in the sample", aside("pixel_size"), "."),
    LENGTHS,
)
PIXEL_SIZE_OVERRULED = WarningKind(
    "pixel-size-overruled",
    "caution",
    "The pixel size differs from the source's",
    "Check which is right.",
    LENGTHS,
)
INTERVAL_UNCONFIRMED = WarningKind(
    "interval-unconfirmed",
    "caution",
    "The frame rate is not confirmed",
    Message("If the camera ran at another rate, give that instead", aside("frame_interval"), "."),
    TIMES,
)
SLOW_MOTION = WarningKind(
    "slow-motion",
    "caution",
    "A slow motion or time-lapse",
    Message(
        "If it was edited so that only a part is slowed, select that part", aside("frames"), "."
    ),
    TIMES,
)
INTERVAL_OVERRULED = WarningKind(
    "interval-overruled",
    "caution",
    "The frame interval differs from the file's",
    "Check which is right.",
    TIMES,
)
TIMESTAMPS_BELIEVED = WarningKind(
    "timestamps-believed",
    "note",
    "The camera ran at another rate than set",
    Message("Nothing, unless the timestamps are wrong. Then ", IGNORE_STAMPS),
    TIMES,
)
TIMESTAMPS_LACKING = WarningKind(
    "timestamps-lacking",
    "note",
    "Some frames have no timestamp",
    "Nothing, unless frames were lost there.",
    TIMES,
)
TIMESTAMPS_BUNCHED = WarningKind(
    "timestamps-bunched",
    "note",
    "The timestamps come in bunches",
    "Nothing. The camera's own timestamps would show single lost frames.",
    TIMES,
)
TIMESTAMPS_SCATTER = WarningKind(
    "timestamps-scatter",
    "caution",
    "The timestamps stray",
    Message("Use the camera's own timing, or leave out the shortest lags", aside("tau_range"), "."),
    TIMES,
)
CLOCK_AMBIGUOUS = WarningKind(
    "clock-ambiguous",
    "caution",
    "Two frame rates fit the timestamps",
    Message("If it is wrong, ", IGNORE_STAMPS),
    TIMES,
)
CLOCK_UNSTEADY = WarningKind(
    "clock-unsteady",
    "caution",
    "The timestamps show no steady clock",
    "Check it against the camera's setting.",
    TIMES,
)
CLOCK_IRREGULAR = WarningKind(
    "clock-irregular",
    "problem",
    "The frames follow no clock",
    Message(
        "Select a stretch",
        aside("frames"),
        " that was recorded at one rate and give its frame interval; otherwise the results will "
        "be wrong.",
    ),
)
FRAMES_MISSING = WarningKind(
    "frames-missing", "note", "Frames are missing", "Nothing: the lags allow for the gaps.", NOTHING
)
FRAMES_MISSING_ROUGHLY = WarningKind(
    "frames-missing-roughly",
    "caution",
    "Frames seem to be missing",
    Message("If none was lost, ", IGNORE_STAMPS),
    TIMES,
)
NUMBERS_UNEVEN = WarningKind(
    "numbers-uneven",
    "caution",
    "The frames' numbers rise unevenly",
    "Check that the frames are evenly spaced in time, or number them by the camera's clock.",
)
