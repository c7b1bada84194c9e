"""The kinds of result that can be exported."""

from dataclasses import dataclass

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.result import FitResult
from napari_ddm.measurement import Measurement
from napari_ddm.scans.scan import KINDS, Scan

Result = DICF | FitResult | Scan


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One image of a movie, with a pixel's width in µm and its height divided by its width."""

    name: str
    pixels: np.ndarray
    pixel_size: float
    pixel_aspect: float = 1.0


@dataclass(frozen=True)
class Subject:
    """The sample that a result is of: its name, its group, and for a report a frame per movie."""

    name: str
    group: str = ""
    frames: tuple[Snapshot, ...] = ()

    @property
    def label(self) -> str:
        """The name, with any group."""
        return f"{self.name} ({self.group})" if self.group else self.name


def stored_form(result: Result | Measurement) -> Result:
    """Return what a file holds of a result, which for a measurement is its fit with any tracks."""
    return result.record if isinstance(result, Measurement) else result


def as_shown(result: Result) -> DICF | Measurement | Scan:
    """Return what has the warnings and assumptions to show, which for a fit is its measurement."""
    return Measurement.of(result) if isinstance(result, FitResult) else result


def check_result(result: object) -> None:
    """Refuse anything that is no `Result`."""
    if not isinstance(result, Result):
        raise DDMError(
            f"This {type(result).__name__} cannot be exported. Give one Measurement, DICF, "
            "FitResult or Scan. An Experiment has its own method save."
        )


def subject_of(result: Result) -> Subject:
    """Return the subject of a result that belongs to no sample: its movies."""
    check_result(result)
    if isinstance(result, FitResult):
        return Subject(" + ".join(dicf.name for dicf in result.dicfs))
    return Subject(result.name)


def title(result: Result, subject: Subject | None = None) -> str:
    """Return a line that says what `result` is, and of which sample."""
    check_result(result)
    name = (subject or subject_of(result)).label
    if isinstance(result, DICF):
        return f"DICF of {result.name}" + (f" in {name}" if name != result.name else "")
    about = [f"{result.model} model"] if result.model else []
    if isinstance(result, Scan):
        about.append(KINDS[result.kind].title)
    return f"{name}: {', '.join(about)}"


def encoded(text: str) -> bytes:
    """Return `text` as UTF-8, even if it holds a file name that is not valid Unicode."""
    return text.encode("utf-8", "backslashreplace")
