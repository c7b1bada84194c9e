"""Warnings of scans, and of the curves that particles give."""

from napari_ddm.messages.warning import THOSE_NAMED, Reach, WarningKind

_MODULI = ("storage_modulus", "loss_modulus", "complex_viscosity", "viscosity")
_OF_PROBES = Reach("MSD, moduli, viscosity", ("msd", *_MODULI))
_OF_MATERIAL = Reach("moduli, viscosity", _MODULI)

RINGS_LEFT_BLANK = WarningKind(
    "rings-left-blank",
    "note",
    "Some k are left blank",
    "A global fit uses all k together.",
    THOSE_NAMED,
)
TILES_TOO_SMALL = WarningKind(
    "tiles-too-small",
    "caution",
    "The tiles are too small",
    "Use larger tiles, a longer movie or a simpler model.",
    THOSE_NAMED,
)
DIRECTIONS_DIFFER = WarningKind(
    "directions-differ",
    "caution",
    "The directions differ",
    "Look for drift, flow or a nearby wall.",
    THOSE_NAMED,
)
SHOWN_AS_ONE_SIZE = WarningKind(
    "shown-as-one-size",
    "note",
    "Shown as a single size",
    "For a narrow spread, record a longer movie of more particles.",
    Reach("share", ("share",)),
)
MSD_UNDETERMINED = WarningKind(
    "msd-undetermined",
    "problem",
    "No lag gives the MSD",
    "Record for longer, at a higher magnification.",
    _OF_PROBES,
)
RINGS_DISAGREE = WarningKind(
    "rings-disagree",
    "caution",
    "The rings disagree about the MSD",
    "Fit a model of the motion instead.",
    _OF_PROBES,
)
NOT_THERMAL = WarningKind(
    "not-thermal",
    "problem",
    "The motion is not thermal",
    "Seal the sample, and use probes that do not swim.",
    _OF_MATERIAL,
)
MODULI_UNDETERMINED = WarningKind(
    "moduli-undetermined",
    "problem",
    "The moduli are not determined",
    "Use probes of one size that only diffuse, in a sealed sample, and record for longer.",
    _OF_MATERIAL,
)
