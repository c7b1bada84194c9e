"""The `Measurement` type: the one source of the numbers, verdict and warnings that are shown."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from napari_ddm.answer import Answer
from napari_ddm.displayable import Displayable
from napari_ddm.errors import DDMError
from napari_ddm.fitting.estimate import Estimate
from napari_ddm.fitting.result import FitResult
from napari_ddm.messages.warning import NamedWarning


@dataclass(frozen=True, eq=False, repr=False)
class Measurement(Displayable):
    """All that was found of one sample.

    Attributes:
        model: The name of the model that was fitted.
        numbers: Every parameter and derived quantity, by name. Quote only those `determined`.
        warnings: Sentences that a user can act on, those about the movies included.
        assumptions: What the numbers take for granted.
    """

    model: str
    numbers: dict[str, Estimate]
    warnings: list[NamedWarning]
    assumptions: str
    # A function for a fit that is on disk, so that a table of many samples reads no file.
    _fit: FitResult | Callable[[], FitResult]

    @classmethod
    def of(cls, fit: FitResult) -> "Measurement":
        """Return the measurement that a fit gives, such as one from `load`."""
        if not isinstance(fit, FitResult):
            raise DDMError(f"This {type(fit).__name__} is no fit. Pass it to `measure` for one.")
        return cls(fit.model, fit.estimates, list(fit.warnings), fit.assumptions, fit)

    @property
    def fit(self) -> FitResult:
        """The DDM fit, with its DICFs, curves and settings."""
        return self._fit if isinstance(self._fit, FitResult) else self._fit()

    @property
    def tracks(self) -> None:
        """The tracks of single cells; None, since no cell is followed."""
        return None

    @cached_property
    def answer(self) -> Answer:
        """The verdict with its reasons, and the main numbers, as the panel shows them."""
        return Answer.of(self.model, self.numbers, self.warnings)

    @property
    def verdict(self) -> str:
        """How far it can be trusted: "good", "caution" or "unusable"."""
        return self.answer.grade.name.lower()

    def __str__(self) -> str:
        return "\n".join(self.answer.lines())

    def __repr__(self) -> str:
        main = ", ".join(f"{each.name} {each.with_unit}" for each in self.answer.numbers)
        return f"<Measurement, {self.verdict}: {main or 'nothing is determined'}>"
