"""What a reader wants first of a fit: whether to trust it, and the few numbers it was made for."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum

from napari_ddm.fitting.estimate import Estimate
from napari_ddm.messages.catalogue import NOT_DETERMINED_KINDS
from napari_ddm.messages.message import Message, sentences
from napari_ddm.messages.of_fits import FRAME_RATE_TOO_SLOW, NO_SWIMMING
from napari_ddm.messages.warning import GENERAL, SEVERITIES, NamedWarning
from napari_ddm.models.catalogue import MODELS
from napari_ddm.text.phrases import in_a_sentence, listing

RANGE_LABEL = "under other assumptions"
IN_VIEW_LABEL = "for the cells in view"
FREE_TO_MOVE = "of the cells that are free to move"
"""What never moves cancels in g, and the still image can't tell a stuck cell from dirt."""
_MOTILE = "motile_fraction"
_MOST_OF_PARTICLES = 3


class Grade(Enum):
    """How far a result, or one of its numbers, can be trusted."""

    GOOD = "good"
    CAUTION = "usable with a caution"
    UNUSABLE = "not usable"


_OF_SEVERITY = {"problem": Grade.UNUSABLE, "caution": Grade.CAUTION, "note": Grade.GOOD}


def doubts(name: str, warnings: Sequence[NamedWarning]) -> list[NamedWarning]:
    """Return the problems and cautions that affect a quantity, the gravest first."""
    return _gravest_first([w for w in warnings if w.severity != "note" and name in w.affects])


def grade_of(name: str, warnings: Sequence[NamedWarning]) -> Grade:
    """Return how far one quantity can be trusted."""
    return next((_OF_SEVERITY[w.severity] for w in doubts(name, warnings)), Grade.GOOD)


def _gravest_first(warnings: Sequence[NamedWarning]) -> list[NamedWarning]:
    return sorted(warnings, key=lambda each: [*SEVERITIES].index(each.severity))


def main_quantities(model: str, estimates: Mapping[str, Estimate]) -> list[str]:
    """Return what this kind of sample is measured for, the foremost first."""
    fitted, declared = [n for n, p in estimates.items() if not p.fixed], MODELS.get(model)
    if "speed" in estimates:
        wanted = ("speed", _MOTILE, *(declared.run_times if declared else ["tau_run"]))
        if own := [name for name in wanted if name in fitted]:
            return own
    sizes = [p.diameter[0] for p in declared.parameters if p.diameter] if declared else []
    return sorted(fitted, key=lambda n: n not in (*sizes, "viscosity"))[:_MOST_OF_PARTICLES]


@dataclass(frozen=True)
class MainNumber:
    """One of the main quantities, as it is shown: a motile fraction is in per cent."""

    name: str
    estimate: Estimate
    grade: Grade

    @property
    def with_unit(self) -> str:
        """Such as "20.21 ± 0.44 µm/s"."""
        return _with_unit(str(self.estimate), self.estimate.unit)

    @property
    def asides(self) -> list[str]:
        """What is said beside it: which cells it counts, its error for those, and its range."""
        p, asides = self.estimate, []
        if self.name == _MOTILE and p.remark.startswith(FREE_TO_MOVE):
            asides.append(FREE_TO_MOVE)
        if p.shown_in_view:
            asides.append(f"{_with_unit(p.shown_in_view, p.unit)} {IN_VIEW_LABEL}")
        if p.shown_range:
            asides.append(f"{_with_unit(p.shown_range, p.unit)} {RANGE_LABEL}")
        return asides


def _with_unit(text: str, unit: str) -> str:
    return f"{text}{unit}" if unit == "%" else f"{text} {unit}".strip()


def _in_per_cent(p: Estimate) -> Estimate:
    names = ("value", "error", "sampling_error", "at_least", "at_most")
    scaled = {name: 100 * getattr(p, name) for name in names}
    span = p.model_range and (100 * p.model_range[0], 100 * p.model_range[1])
    return replace(p, **scaled, model_range=span, unit="%", label="Motile")


@dataclass(frozen=True)
class Answer:
    """The opening of a result, for the panel, the command line and the reports alike.

    Attributes:
        reasons: The problems and cautions behind the `grade`, the gravest first.
        numbers: The main quantities that have a value or a bound.
        lacking: What is not determined, and what would help, in neutral words.
    """

    grade: Grade
    reasons: tuple[NamedWarning, ...]
    numbers: tuple[MainNumber, ...]
    lacking: str

    @classmethod
    def of(
        cls, model: str, estimates: Mapping[str, Estimate], warnings: Sequence[NamedWarning]
    ) -> "Answer":
        """Return that of a model's `estimates`, by name, and the `warnings` on them."""
        main = main_quantities(model, estimates)
        # Where nothing swims, that is the answer, and a speed is not missed.
        still = any(each.code == NO_SWIMMING.code for each in warnings)
        lead = _MOTILE if still and _MOTILE in main else next(iter(main), "")
        numbers = tuple(
            MainNumber(name, _in_per_cent(p) if name == _MOTILE else p, grade_of(name, warnings))
            for name in main
            if (p := estimates[name]).determined or math.isfinite(min(p.at_most, -p.at_least))
        )
        grave = [each for each in warnings if each.severity != "note"]
        reasons = tuple(dict.fromkeys([*doubts(lead, warnings), *_gravest_first(grave)]))
        if any(each.code == FRAME_RATE_TOO_SLOW.code for each in reasons):  # the cause goes first
            reasons = tuple(sorted(reasons, key=lambda each: each.code == NO_SWIMMING.code))
        has_lead = not lead or estimates[lead].determined or (still and numbers)
        if not has_lead or grade_of(lead, warnings) is Grade.UNUSABLE:
            return cls(Grade.UNUSABLE, reasons, numbers, "")
        grade = Grade.CAUTION if reasons else Grade.GOOD
        return cls(grade, reasons, numbers, _lacking(model, estimates, warnings, main))

    @property
    def headline(self) -> str:
        """Such as "Usable with a caution: the sample drifts"."""
        named = [each.headline for each in self.reasons[:1] if each.code != GENERAL.code]
        return ": ".join([self.grade.value.capitalize(), *map(in_a_sentence, named)])

    @property
    def why(self) -> str:
        """The gravest reason in full, and the others by their headlines."""
        first, others = self.reasons[:1], self.reasons[1:]
        also = listing(dict.fromkeys(in_a_sentence(each.headline) for each in others))
        return sentences([*first, also and f"Also: {also}."])

    def lines(self, wording: Callable[[str], str] = str) -> list[str]:
        """Return it as text."""
        shown, alike = [], all(each.grade is self.grade for each in self.numbers)
        for each in self.numbers:
            marked = [] if alike or each.grade is Grade.GOOD else [each.grade.value]
            aside = "; ".join([*each.asides, *marked])
            shown.append(
                f"{in_a_sentence(each.estimate.label)} {each.with_unit}{aside and f' ({aside})'}"
            )
        values = f"Result: {', '.join(shown)}." if shown else ""
        return [
            *filter(None, [f"{self.headline}.", wording(self.why), values, wording(self.lacking)])
        ]


def _lacking(
    model: str, estimates: Mapping[str, Estimate], warnings: Sequence[NamedWarning], main: list[str]
) -> str:
    """Name the parameters that were asked for in vain, but not all that follows from them."""
    declared = MODELS.get(model)
    own = {p.name for p in declared.parameters} if declared else estimates.keys()
    causes = [w for w in warnings if w.code in NOT_DETERMINED_KINDS and w.severity == "note"]
    names = [name for name in estimates if name in own and any(name in w.affects for w in causes)]
    if not names:
        return ""

    def label(name: str) -> str:
        return in_a_sentence(estimates[name].label or name)

    helps = {name: w.remedy for w in causes for name in [n for n in main if n in w.affects][:1]}
    advice: list[str] = [*helps.values()] or [causes[0].remedy]
    if len(advice) > 1:
        advice = [Message(f"For the {label(name)}: ", remedy) for name, remedy in helps.items()]
    return sentences([f"Not determined: {listing(map(label, names))}.", *advice])
