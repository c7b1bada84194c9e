"""A result that knows what it was made from, and that is read from disk only when needed."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from napari_ddm import __version__
from napari_ddm.errors import DDMError
from napari_ddm.estimate import Estimate
from napari_ddm.experiment.provenance import Basis
from napari_ddm.export.netcdf import is_newer, is_whole, load
from napari_ddm.fitting.comparison import Comparison
from napari_ddm.fitting.result import FitResult
from napari_ddm.measurement import Measurement
from napari_ddm.messages.of_fits import PROVISIONAL
from napari_ddm.messages.warning import NamedWarning

Value = TypeVar("Value")
NO_RANGES = (
    "This result is provisional: the model ranges and any tracks, and the warnings from them, are "
    "still to be measured."
)


@dataclass(frozen=True)
class ScanPlan:
    """Which scan to make of a sample.

    Attributes:
        kind: A key of `scans.scan.KINDS`.
        input_id: The movie to scan.
        model: None takes the sample's own, and follows it.
        options: The scan's own arguments, such as "length", "size", "step" or "sectors".
    """

    kind: str
    input_id: str
    model: str | None = None
    options: dict[str, Any] = field(default_factory=dict)


@dataclass(eq=False, repr=False)
class StoredResult(Generic[Value]):
    """A DICF, fit, comparison or scan, with enough beside it to fill a table without reading it.

    Attributes:
        basis: What it was made from.
        estimates: A fit's parameters and derived quantities.
        warnings: Those of the result.
        assumptions: What a fit assumed, in a sentence.
        complete: False for a fit whose model ranges are still to come.
        plan: What a scan was asked for; None if it came from a file.
        ranking: A comparison's fields other than its fits.
        version: Of the software that made it.
        files: Where it is saved: one file, or one for each fit of a comparison.
        is_lost: Whether its files were missing or damaged when last looked at.
    """

    basis: Basis
    estimates: dict[str, Estimate] = field(default_factory=dict)
    warnings: tuple[NamedWarning, ...] = ()
    assumptions: str = ""
    complete: bool = True
    plan: ScanPlan | None = None
    ranking: dict[str, Any] | None = None
    version: str = __version__
    files: tuple[Path, ...] = ()
    is_lost: bool = False
    _value: Value | None = None
    _marks: object = None

    @classmethod
    def of(cls, value: Any, basis: Basis, **about: Any) -> "StoredResult[Any]":
        """Return `value` with its basis."""
        if (bare := _unmarked(value)) is not value:
            value, about["complete"] = bare, False
        if isinstance(value, Comparison):
            about["ranking"] = {k: v for k, v in vars(value).items() if k != "results"}
        else:
            about |= {"warnings": tuple(value.warnings), "version": value.version}
        if isinstance(value, FitResult):
            found = Measurement.of(value)
            about |= {"estimates": found.numbers, "warnings": tuple(found.warnings)}
        assumed = getattr(found if isinstance(value, FitResult) else value, "assumptions", "")
        return cls(basis, assumptions=assumed, _value=value, **about)

    @property
    def loaded(self) -> bool:
        """Whether `value` is at hand without reading a file."""
        return self._value is not None

    @property
    def value(self) -> Value:
        """The result itself."""
        if (value := self._value) is None:
            value = self._value = self._read()
        return value

    @property
    def marked_value(self) -> Any:
        """Its value for a file or the clipboard, where a fit itself says if it is not complete."""
        value: Any = self.value
        if self.complete:
            return value
        return replace(value, warnings=[PROVISIONAL.saying(NO_RANGES), *value.warnings])

    @property
    def remark(self) -> str:
        """Why it had better be measured again, though its settings may be the present ones."""
        if self.is_lost and not self.loaded:
            return f"Its saved result, {self.files[0].name}, is missing or damaged."
        if self.version != __version__:
            age = "newer" if is_newer(self.version) else "older"
            return (
                f"It was measured with napari-ddm {self.version}, which is {age} than this "
                f"version ({__version__}) and may give other values."
            )
        return ""

    def apart(self) -> "StoredResult[Value] | None":
        """Return a copy that holds its value and needs no file; None if that can't be read."""
        try:
            return replace(self, _value=self._value or self._read(), files=(), is_lost=False)
        except DDMError:
            return None

    def release(self) -> None:
        """Free the memory of a result that is saved."""
        if self.files and not self.is_lost:
            self._value = None

    def saved_as(self, files: tuple[Path, ...]) -> None:
        """Note the files that it has just been written to."""
        self.files, self.is_lost, self._marks = files, False, _marks(files)

    def look(self) -> None:
        """Bring `is_lost` up to date. Files are read only if they have changed since last seen."""
        before, self._marks = self._marks, _marks(self.files)
        if self._marks is None:
            self.is_lost = True
        elif before is None:
            self.is_lost = not all(map(is_whole, self.files))
            self._doubt_if_held()
        elif self._marks != before:
            with suppress(DDMError):
                self._read()

    def _doubt_if_held(self) -> None:
        """Have the next `look` judge again files that only another program kept from being read."""
        try:
            for file in self.files if self.is_lost else ():
                with file.open("rb") as stream:
                    stream.read(1)
        except OSError:
            self._marks = None

    def _read(self) -> Any:
        self._marks = _marks(self.files)
        try:
            results: list[Any] = [_unmarked(load(file)) for file in self.files]
        except DDMError as error:
            self.is_lost = True
            self._doubt_if_held()
            raise DDMError(
                f"A saved result cannot be read: {error} Or measure it again."
            ) from error
        self.is_lost = False
        if self.ranking is not None:
            alike: dict[str, Any] = {"indistinguishable": tuple(self.ranking["indistinguishable"])}
            return Comparison({fit.model: fit for fit in results}, **self.ranking | alike)
        return results[0]


def _unmarked(value: Any) -> Any:
    if isinstance(value, FitResult) and any(x.code == PROVISIONAL.code for x in value.warnings):
        return replace(value, warnings=[x for x in value.warnings if x.code != PROVISIONAL.code])
    return value


def _marks(files: tuple[Path, ...]) -> object:
    """Return what changes with any of the files; None if one is out of reach."""
    try:
        return [(each.st_size, each.st_mtime_ns) for each in map(Path.stat, files)]
    except OSError:
        return None
