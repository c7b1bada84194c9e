"""Warnings of a fit: data that can't answer, and models that don't suit them."""

from napari_ddm.messages.message import Mention, Message, aside
from napari_ddm.messages.warning import NOTHING, SPEED_ALONE, THOSE_NAMED, Reach, WarningKind

USE_DIFFUSION = Mention("the diffusion model", "model", "diffusion")
USE_POLYDISPERSE = Mention("the diffusion-polydisperse model", "model", "diffusion-polydisperse")
_DIFFUSIVITIES = Reach("diffusivities", ("diffusivity",), "µm²/s")

NO_SIGNAL = WarningKind(
    "no-signal",
    "problem",
    "No signal above noise",
    "Check that moving cells are in focus, and use more light or a longer movie.",
)
TOO_FEW_LAGS = WarningKind(
    "too-few-lags", "problem", "Too few frames for DDM", "Record a few hundred frames or more."
)
K_RANGE_EMPTY = WarningKind(
    "k-range-empty",
    "caution",
    "A movie lacks the detail asked for",
    Message("Fit a wider range of detail", aside("k_range"), ", or leave that movie out."),
    NOTHING,
)
FRAME_RATE_TOO_SLOW = WarningKind(
    "frame-rate-too-slow",
    "problem",
    "The frame rate is too slow",
    Message("Record faster, or fit only coarser detail", aside("k_range"), "."),
)
MOVIE_TOO_SHORT = WarningKind(
    "movie-too-short", "caution", "The movie is too short", "Record for longer."
)
NOISE_LEVEL_TOO_HIGH = WarningKind(
    "noise-level-too-high",
    "problem",
    "The noise level is too high",
    Message("Fit the noise level", aside("noise"), ", or give that of an empty sample."),
)
MOVIES_DIFFER = WarningKind(
    "movies-differ",
    "caution",
    "One movie differs from the rest",
    "Check each movie's calibration and that all show one sample; different samples need a batch.",
)
MISFIT = WarningKind(
    "misfit",
    "caution",
    "The model misses the data",
    "Compare other models, fit a narrower range of detail or lags, or focus away from walls.",
)
NOT_CONVERGED = WarningKind(
    "not-converged",
    "caution",
    "The fit did not converge",
    Message("Fix a parameter, or give a start", aside("start"), "."),
)
NO_SWIMMING = WarningKind(
    "no-swimming",
    "caution",
    "No swimming was found",
    Message("Use ", USE_DIFFUSION, ", or, if the cells do swim, record at a higher frame rate."),
    Reach("all of swimming"),
)
TURNS_IGNORED = WarningKind(
    "turns-ignored",
    "caution",
    "Turns would lower this speed",
    Message("Use a model", aside("model"), " with turns, or fit only finer detail."),
    SPEED_ALONE,
)
ORDER_UNKNOWN = WarningKind(
    "order-unknown",
    "note",
    "Two times may be swapped",
    Message("If you know which is longer, say so with bounds", aside("bounds"), "."),
    THOSE_NAMED,
)
PLANE_FITS_BETTER = WarningKind(
    "plane-fits-better",
    "caution",
    "Swimming in a plane fits better",
    Message(
        "If the cells swim on glass or in a thin chamber, choose ",
        Mention("the preset bacteria-2d", "preset", "bacteria-2d"),
        " or ",
        Mention("the geometry 2d", "geometry", "2d"),
        ".",
    ),
)
DEPTH_FITS_BETTER = WarningKind(
    "depth-fits-better",
    "caution",
    "Swimming in 3D fits better",
    Message(
        "If the cells swim in and out of focus, choose ",
        Mention("the geometry 3d", "geometry", "3d"),
        ".",
    ),
)
DIFFUSIVITY_UNEVEN = WarningKind(
    "diffusivity-uneven",
    "caution",
    "Coarse and fine detail disagree",
    Message(
        "Dilute the sample, seal it against flow, record without compression, and for a thin "
        "focus give its depth of field",
        aside("depth_of_field"),
        ".",
    ),
)
DIFFUSIVITY_NOWHERE_FLAT = WarningKind(
    "diffusivity-nowhere-flat",
    "problem",
    "The diffusivity is nowhere constant",
    "Compare other models, or look at the mean squared displacement.",
)
SIZES_DIFFER = WarningKind(
    "sizes-differ",
    "caution",
    "The particles differ in size",
    Message("Use ", USE_POLYDISPERSE, "."),
    _DIFFUSIVITIES,
)
PROVISIONAL = WarningKind(
    "provisional",
    "caution",
    "The result is provisional",
    "Let the measurement finish, or measure the sample again, and export it then.",
)
