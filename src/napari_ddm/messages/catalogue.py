"""All kinds of warning, by section and by code. docs/warnings.md is written from these."""

from types import ModuleType

from napari_ddm.messages import (
    of_calibration,
    of_estimates,
    of_files,
    of_fits,
    of_frames,
    of_live,
    of_scans,
    of_tracks,
)
from napari_ddm.messages.warning import GENERAL, WarningKind


def _declared(module: ModuleType) -> dict[str, WarningKind]:
    return {each.code: each for each in vars(module).values() if isinstance(each, WarningKind)}


NOT_DETERMINED_KINDS = _declared(of_estimates)
SECTIONS = {
    "The file": _declared(of_files),
    "Calibration and clock": _declared(of_calibration),
    "The pictures": _declared(of_frames),
    "The fit": _declared(of_fits),
    "Why a quantity is not determined": NOT_DETERMINED_KINDS,
    "Tracks": _declared(of_tracks),
    "Scans and particles": _declared(of_scans),
    "Live": _declared(of_live),
    "Without a name": {GENERAL.code: GENERAL},
}
WARNING_KINDS = {code: kind for section in SECTIONS.values() for code, kind in section.items()}
