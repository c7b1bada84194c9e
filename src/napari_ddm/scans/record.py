"""Makes a `Scan` of a curve that was read off one DICF."""

from dataclasses import asdict
from typing import Any

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.scans.scan import Scan


def check_dicf(dicf: object, purpose: str) -> None:
    """Refuse anything but one DICF."""
    if not isinstance(dicf, DICF):
        raise DDMError(f"{purpose} needs one DICF. Make it with compute_dicf or load.")


def as_scan(kind: str, dicf: DICF, settings: FitSettings, **content: Any) -> Scan:
    """Return a scan of `dicf` that remembers how to repeat it."""
    options = {"fit": asdict(settings), "dicf": asdict(dicf.settings) if dicf.settings else None}
    return Scan(kind, "", dicf.name, options=options, source=dicf.source, **content)
