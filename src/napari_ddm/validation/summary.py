"""The validation's tables, and the checks that they must pass."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_ddm.validation.cases import E_COLI
from napari_ddm.validation.laplace_fit import S_RANGES
from napari_ddm.validation.run import CaseOutcome

PARAMETERS = tuple(E_COLI)
Table = list[Sequence[Any]]


@dataclass(frozen=True)
class Check:
    """A target, what was measured, and whether that meets it."""

    target: str
    measured: str
    met: bool


def of_group(outcomes: Sequence[CaseOutcome], group: str) -> list[CaseOutcome]:
    """Return the outcomes of one group of cases."""
    return [outcome for outcome in outcomes if outcome.case.group == group]


def relative(outcome: CaseOutcome, name: str, field: str = "error") -> tuple[float, float]:
    """Return an estimate's deviation from the truth, and its error, both relative to the truth."""
    estimate, truth = outcome.result.parameters[name], outcome.result.truth[name]
    return estimate.value / truth - 1, getattr(estimate, field) / truth


def _deviations(outcomes: Sequence[CaseOutcome]) -> np.ndarray:
    fitted = [(o, name) for o in outcomes for name, p in o.result.parameters.items() if not p.fixed]
    return np.abs([relative(*each)[0] for each in fitted])


def estimate_table(outcomes: Sequence[CaseOutcome]) -> Table:
    """Return every estimate beside its truth."""
    fields = ("value", "error", "jackknife_error", "time_error", "sampling_error", "determined")
    table: Table = [("group", "case", "model", "parameter", "truth", *fields)]
    for outcome in outcomes:
        case, result = outcome.case, outcome.result
        for name, p in (result.parameters | result.derived).items():
            numbers = (getattr(p, field) for field in fields)
            table.append((case.group, case.label, case.model, name, result.truth[name], *numbers))
    return table


def coverage_table(outcomes: Sequence[CaseOutcome]) -> Table:
    """Return, for each parameter, how often ± 2 errors hold the truth and how large they are."""
    cases = of_group(outcomes, "coverage")
    table: Table = [
        ("parameter", "cases", "covered", "covered by jackknife", "mean deviation", "rms deviation",
         "median error"),
    ]  # fmt: skip
    for name in PARAMETERS:
        deviation, error = np.transpose([relative(case, name) for case in cases])
        jackknife = np.array([relative(case, name, "jackknife_error")[1] for case in cases])
        covered = (int(np.sum(np.abs(deviation) <= 2 * e)) for e in (error, jackknife))
        sizes = (np.mean(deviation), np.sqrt(np.mean(deviation**2)), np.median(error))
        table.append((name, len(cases), *covered, *map(float, sizes)))
    return table


def laplace_deviations(outcome: CaseOutcome, s_range: str) -> list[float]:
    """Return the relative deviation of each parameter fitted in Laplace space."""
    return [outcome.laplace[s_range][name] / outcome.result.truth[name] - 1 for name in PARAMETERS]


def laplace_table(outcomes: Sequence[CaseOutcome]) -> Table:
    """Return the relative deviations of the fits in Laplace space."""
    rows = [(o.case.label, s, *laplace_deviations(o, s)) for o in outcomes for s in o.laplace]
    return [("set", "range", *PARAMETERS), *rows]


def checks(outcomes: Sequence[CaseOutcome]) -> list[Check]:
    """Return each target with what was measured."""
    found = []
    for group, what in (
        ("recovery", "Recovery"),
        ("camera", "Set 8 with a real camera"),
        ("e-coli", "Simulated E. coli"),
        ("gait", "Gaits"),
        ("option", "Turn cosine, gamma and log-normal durations"),
    ):
        if len(off := _deviations(of_group(outcomes, group))):
            measured = f"{np.sum(off <= 0.1)} of {len(off)}, the worst {off.max():.1%} off"
            found.append(Check(f"{what}: all within 10%", measured, bool(off.max() <= 0.1)))
    close = _deviations(of_group(outcomes, "recovery")) <= 0.05
    measured = f"{close.sum()} of {len(close)}"
    found.insert(1, Check("Recovery: 90% within 5%", measured, bool(close.mean() >= 0.9)))

    for name, cases, covered, _, _, rms, error in coverage_table(outcomes)[1:]:
        found.append(
            Check(
                f"{name}: ± 2 errors cover 90%, median error at most 2 × rms deviation",
                f"{covered} of {cases}, {error / rms:.2f} ×",
                covered >= 0.9 * cases and error <= 2 * rms,
            )
        )
    for outcome in outcomes:
        result, other, comparison = outcome.result, outcome.nelder_mead, outcome.comparison
        if other is not None:
            worst = _deviations([replace(outcome, result=other)]).max()
            target = f"The paper's protocol, {result.model}: all within 10%"
            found.append(Check(target, f"the worst {worst:.1%} off", bool(worst <= 0.1)))
        if comparison is not None:
            picked = comparison.indistinguishable == (result.model,)
            found.append(Check(f"Comparison picks {result.model}", comparison.verdict, picked))
    for s_range in S_RANGES:
        off = np.abs([laplace_deviations(o, s_range) for o in outcomes if o.laplace])
        measured = f"{np.sum(off <= 0.1)} of {off.size} within 10%"
        found.append(Check(f"Laplace space fails, {s_range}", measured, bool(off.max() > 0.2)))
    # The flick model always says that its two times can be swapped.
    clean = [o for o in outcomes if o.case.model != "run-reverse-flick"]
    warned = [o.case.name for o in clean if o.result.warnings]
    measured = f"{len(warned)} of {len(clean)} warn" + "".join(f"; {name}" for name in warned)
    return [*found, Check("Clean movies raise no warning", measured, not warned)]
