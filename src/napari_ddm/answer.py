"""What a reader wants first of a result: whether to trust it, and its few main numbers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from napari_ddm.estimate import DDM, METHOD_LABELS, Estimate
from napari_ddm.fitting.grade import Grade, grade_of, graded, main_quantities
from napari_ddm.messages.catalogue import NOT_DETERMINED_KINDS
from napari_ddm.messages.message import Message, sentences
from napari_ddm.messages.of_fits import NO_SWIMMING
from napari_ddm.messages.warning import GENERAL, NamedWarning
from napari_ddm.models.catalogue import MODELS
from napari_ddm.models.swimmers.swimming import FREE_TO_MOVE
from napari_ddm.text.phrases import in_a_sentence, listing, rounded
from napari_ddm.tracking.quantities import PROGRESSIVE
from napari_ddm.witnesses import agree

RANGE_LABEL = "under other assumptions"
IN_VIEW_LABEL = "for the cells in view"
_MOTILE = "motile_fraction"
_IN_PER_CENT = {_MOTILE: "Motile", PROGRESSIVE.name: "Progressive"}


@dataclass(frozen=True)
class MainNumber:
    """One of the main quantities, as it is shown: a motile fraction is in per cent."""

    name: str
    estimate: Estimate
    grade: Grade
    witnesses: str = ""

    @property
    def with_unit(self) -> str:
        """Such as "20.21 ± 0.44 µm/s"."""
        return _with_unit(str(self.estimate), self.estimate.unit)

    @property
    def asides(self) -> list[str]:
        """What is said beside it: its witnesses, which cells it counts, its error and range."""
        p, asides = self.estimate, [self.witnesses] if self.witnesses else []
        if self.name == _MOTILE and p.remark.startswith(FREE_TO_MOVE):
            asides.append(FREE_TO_MOVE)
        if p.shown_in_view:
            asides.append(f"{_with_unit(p.shown_in_view, p.unit)} {IN_VIEW_LABEL}")
        if p.shown_range:
            asides.append(f"{_with_unit(p.shown_range, p.unit)} {RANGE_LABEL}")
        return asides


def _with_unit(text: str, unit: str) -> str:
    return f"{text}{unit}" if unit == "%" else f"{text} {unit}".strip()


def _witnesses(name: str, p: Estimate, tracked: bool) -> str:
    """Return such as "by tracks; 25.8 µm/s by DDM agrees", if there were tracks."""
    said = f"by {METHOD_LABELS[p.method]}" if tracked else ""
    if p.other is None:
        return said
    other = _as_shown(name, p.other)
    value = _with_unit(rounded(other.value, other.error), other.unit)
    if agree(p, p.other):
        return f"{said}; {value} by {METHOD_LABELS[other.method]} agrees"
    return f"{said}, but {value} by {METHOD_LABELS[other.method]}"


def _as_shown(name: str, p: Estimate) -> Estimate:
    if name not in _IN_PER_CENT:
        return p
    names = ("value", "error", "sampling_error", "at_least", "at_most")
    scaled = {each: 100 * getattr(p, each) for each in names}
    span = p.model_range and (100 * p.model_range[0], 100 * p.model_range[1])
    return replace(p, **scaled, model_range=span, unit="%", label=_IN_PER_CENT[name])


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
        tracked = any(p.method != DDM for p in estimates.values())
        numbers = tuple(
            MainNumber(
                name, _as_shown(name, p), grade_of(name, warnings), _witnesses(name, p, tracked)
            )
            for name in main
            if (p := estimates[name]).determined or p.is_bounded
        )
        grade, reasons = graded(model, estimates, warnings)
        # No other recording would give a speed to cells that are seen not to swim.
        is_settled = tracked and any(each.code == NO_SWIMMING.code for each in warnings)
        is_moot = is_settled or grade is Grade.UNUSABLE
        lacking = "" if is_moot else _lacking(model, estimates, warnings, main)
        return cls(grade, reasons, numbers, lacking)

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
    if any(estimates[name].method != DDM for name in main[:1]):  # the rest of the fit is an extra
        own = {*main}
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
