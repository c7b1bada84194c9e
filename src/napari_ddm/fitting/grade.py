"""How far a result, and each of its numbers, can be trusted."""

from collections.abc import Mapping, Sequence
from enum import Enum

from napari_ddm.estimate import TRACKS, Estimate
from napari_ddm.messages.of_fits import FRAME_RATE_TOO_SLOW, NO_SWIMMING
from napari_ddm.messages.warning import SEVERITIES, NamedWarning
from napari_ddm.models.catalogue import MODELS
from napari_ddm.tracking.quantities import PROGRESSIVE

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
        wanted = ("speed", "motile_fraction", *(declared.run_times if declared else ["tau_run"]))
        wanted += (PROGRESSIVE.name,)
        if own := [name for name in wanted if name in fitted]:
            return own
    sizes = [p.diameter[0] for p in declared.parameters if p.diameter] if declared else []
    return sorted(fitted, key=lambda n: n not in (*sizes, "viscosity"))[:_MOST_OF_PARTICLES]


def graded(
    model: str, estimates: Mapping[str, Estimate], warnings: Sequence[NamedWarning]
) -> tuple[Grade, tuple[NamedWarning, ...]]:
    """Return the grade of a whole result, and the warnings behind it, the gravest first."""
    main, codes = main_quantities(model, estimates), {each.code for each in warnings}
    # Where nothing swims, that is the answer, and a speed is not missed.
    still = NO_SWIMMING.code in codes and "motile_fraction" in main
    lead = "motile_fraction" if still else next(iter(main), "")
    grave = _gravest_first([each for each in warnings if each.severity != "note"])
    if lead and estimates[lead].method == TRACKS:  # DDM's troubles with its lesser numbers aside
        shown = {name for name in main if estimates[name].determined}
        grave = [each for each in grave if not each.affects or shown & {*each.affects}]
    reasons = [*dict.fromkeys([*doubts(lead, warnings), *grave])]
    if FRAME_RATE_TOO_SLOW.code in codes:  # the cause goes first
        reasons.sort(key=lambda each: each.code == NO_SWIMMING.code)
    has_lead = not lead or estimates[lead].determined or (still and estimates[lead].is_bounded)
    if not has_lead or grade_of(lead, warnings) is Grade.UNUSABLE:
        return Grade.UNUSABLE, tuple(reasons)
    return Grade.CAUTION if reasons else Grade.GOOD, tuple(reasons)
