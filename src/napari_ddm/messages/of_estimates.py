"""Why a quantity is not determined. Each finding is a clause, which follows "… not determined:".

One that takes the fit's main quantity with it is a problem, whatever its severity here.
"""

from napari_ddm.messages.message import Mention, Message, aside
from napari_ddm.messages.of_fits import USE_DIFFUSION, USE_POLYDISPERSE
from napari_ddm.messages.warning import THOSE_NAMED, WarningKind

_MORE_DATA = ", or record a longer movie of more particles."
_OWN = (
    "Follow the advice for that quantity: mostly a longer movie, or one at another magnification."
)

DECAY_TOO_FAST = WarningKind(
    "decay-too-fast",
    "problem",
    "The decay is over too soon",
    Message("Record faster, or fit only coarser detail", aside("k_range"), "."),
    THOSE_NAMED,
)
DECAY_TOO_SLOW = WarningKind(
    "decay-too-slow",
    "problem",
    "The decay outlasts the movie",
    Message("Record for longer, or fit only finer detail", aside("k_range"), "."),
    THOSE_NAMED,
)
MOVIES_DISAGREE = WarningKind(
    "movies-disagree", "problem", "The movies disagree", "Fit them one at a time.", THOSE_NAMED
)
NO_MODEL_FITS = WarningKind(
    "no-model-fits",
    "problem",
    "No model fits",
    "Dilute the sample, or read the decay rates ring by ring.",
    THOSE_NAMED,
)
NOT_DIFFUSION = WarningKind(
    "not-diffusion",
    "problem",
    "This is not diffusion",
    Message("If the cells swim, choose a preset", aside("preset"), " or model for swimmers."),
    THOSE_NAMED,
)
GROSS_MISFIT = WarningKind(
    "gross-misfit",
    "problem",
    "The model misses the data by far",
    Message(
        "Check the calibration and any fixed values or bounds, or choose another model",
        aside("model"),
        ".",
    ),
    THOSE_NAMED,
)
RUNS_TOO_SHORT = WarningKind(
    "runs-too-short",
    "problem",
    "Runs are too short to see",
    "Record faster, at higher magnification.",
    THOSE_NAMED,
)
ERROR_TOO_LARGE = WarningKind(
    "error-too-large", "note", "The error is too large", _OWN, THOSE_NAMED
)
POORLY_CONSTRAINED = WarningKind(
    "poorly-constrained", "note", "Other values fit as well", _OWN, THOSE_NAMED
)
AT_BOUND = WarningKind("at-bound", "note", "The fit ran into a bound", _OWN, THOSE_NAMED)
RUNS_BEYOND_VIEW = WarningKind(
    "runs-beyond-view",
    "note",
    "Runs are too long for the view",
    Message("Record at lower magnification, or fit coarser detail too", aside("k_range"), "."),
    THOSE_NAMED,
)
RUN_TIME_VAGUE = WarningKind(
    "run-time-vague",
    "note",
    "The run time depends on the turns",
    Message("Choose a preset", aside("preset"), ", or use the persistence time."),
    THOSE_NAMED,
)
TUMBLES_TOO_SHORT = WarningKind(
    "tumbles-too-short",
    "note",
    "Tumbles are shorter than a frame",
    Message(
        "Record faster, or fix the tumble time at 0",
        Mention("", "fixed", {"tau_tumble": 0}, " ({})"),
        ".",
    ),
    THOSE_NAMED,
)
RESTING_CELLS_STILL = WarningKind(
    "resting-cells-still",
    "note",
    "Non-motile cells hardly move",
    "Add a movie at a higher magnification, or record for longer.",
    THOSE_NAMED,
)
BEAT_TOO_FAST = WarningKind(
    "beat-too-fast", "note", "The beat is too fast", "Record faster.", THOSE_NAMED
)
SWAY_LIKE_SWIMMING = WarningKind(
    "sway-like-swimming",
    "problem",
    "Too short to tell sway from swimming",
    "Record for 3 s or more.",
    THOSE_NAMED,
)
SPOILED_BY_COMPRESSION = WarningKind(
    "spoiled-by-compression",
    "note",
    "Compression hides fine detail",
    "Record without it.",
    THOSE_NAMED,
)
LIKE_ONE_SIZE = WarningKind(
    "like-one-size",
    "note",
    "Like a single size",
    Message("Use ", USE_DIFFUSION, _MORE_DATA),
    THOSE_NAMED,
)
LIKE_BROAD_SIZES = WarningKind(
    "like-broad-sizes",
    "note",
    "Like one broad distribution",
    Message("Use ", USE_POLYDISPERSE, _MORE_DATA),
    THOSE_NAMED,
)
SLOWER_THAN_MOTILE = WarningKind(
    "slower-than-motile",
    "caution",
    "No cell is fast enough to count",
    Message("Check the calibration, or lower the motile speed", aside("motile_speed"), "."),
    THOSE_NAMED,
)
