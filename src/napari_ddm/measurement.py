"""The `Measurement` type: the one source of the numbers, verdict and warnings that are shown."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from napari_ddm.answer import Answer
from napari_ddm.displayable import Displayable
from napari_ddm.errors import DDMError
from napari_ddm.estimate import TRACKS, Estimate
from napari_ddm.fitting.result import FitResult
from napari_ddm.messages.of_fits import TOO_FEW_LAGS
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.tracking.tracks import Tracks
from napari_ddm.witnesses import testimony


@dataclass(frozen=True, eq=False, repr=False)
class Measurement(Displayable):
    """All that was found of one sample.

    Attributes:
        model: The name of the model that was fitted.
        numbers: Every parameter and derived quantity, by name. Quote only those `determined`.
            Each is from DDM or from the tracks, whichever this movie supports better.
        warnings: Sentences that a user can act on, those about the movies included.
        assumptions: What the numbers take for granted.
    """

    model: str
    numbers: dict[str, Estimate]
    warnings: list[NamedWarning]
    assumptions: str
    # A function for a result that is on disk, so that a table of many samples reads no file.
    _record: FitResult | Callable[[], FitResult]

    @classmethod
    def of(cls, fit: FitResult) -> "Measurement":
        """Return the measurement that a fit and any tracks of its give, such as one from `load`."""
        if not isinstance(fit, FitResult):
            raise DDMError(f"This {type(fit).__name__} is no fit. Pass it to `measure` for one.")
        numbers, warnings = testimony(fit)
        assumed = fit.assumptions
        if fit.tracks is not None and any(p.method == TRACKS for p in numbers.values()):
            of_ddm = any(p.determined and p.method != TRACKS for p in numbers.values())
            assumed = f"{fit.tracks.assumptions} {f'For DDM: {assumed}' if of_ddm else ''}".strip()
        return cls(fit.model, numbers, warnings, assumed, fit)

    @property
    def record(self) -> FitResult:
        """What a saved file holds: the fit, even if it is an empty one, with any tracks."""
        return self._record if isinstance(self._record, FitResult) else self._record()

    @property
    def fit(self) -> FitResult | None:
        """The DDM fit, with its DICFs, curves and settings; None if there are too few frames."""
        return None if any(w.code == TOO_FEW_LAGS.code for w in self.warnings) else self.record

    @property
    def tracks(self) -> Tracks | None:
        """The tracks of single cells; None where there are none, and `tracking` says why."""
        return self.record.tracks

    @property
    def tracking(self) -> str:
        """A sentence on the cells that were tracked, or on why none was."""
        if (tracks := self.tracks) is None:
            return self.record.untracked
        movies = [each.name for each in self.record.dicfs]
        which = f" They are those of {movies[tracks.index]} alone." if len(movies) > 1 else ""
        return tracks.summary + which

    @cached_property
    def answer(self) -> Answer:
        """The verdict with its reasons, and the main numbers, as the panel shows them."""
        return Answer.of(self.model, self.numbers, self.warnings)

    @property
    def verdict(self) -> str:
        """How far it can be trusted: "good", "caution" or "unusable"."""
        return self.answer.grade.name.lower()

    def lines(self, wording: Callable[[str], str] = str) -> list[str]:
        """Return the answer and the `tracking` as text."""
        return [*self.answer.lines(wording), *filter(None, [self.tracking])]

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def __repr__(self) -> str:
        main = ", ".join(f"{each.name} {each.with_unit}" for each in self.answer.numbers)
        return f"<Measurement, {self.verdict}: {main or 'nothing is determined'}>"
