"""Runs the cases, keeping each finished step on disk so that an interrupted run resumes."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from napari_ddm.dicf.compute import compute_dicf
from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError, check_count
from napari_ddm.export.netcdf import SUFFIX, load, save
from napari_ddm.fitting.comparison import Comparison, compare
from napari_ddm.fitting.fit import fit
from napari_ddm.fitting.result import FitResult
from napari_ddm.jobs import Job
from napari_ddm.validation.cases import GAITS, PAPER_MODELS, PAPER_SET, Case, validation_cases
from napari_ddm.validation.laplace_fit import S_RANGES, fit_in_laplace_space

Saved = TypeVar("Saved", DICF, FitResult)


@dataclass(frozen=True, eq=False)
class CaseOutcome:
    """A case with its default fit, and whatever else was done with its DICFs."""

    case: Case
    result: FitResult
    nelder_mead: FitResult | None
    laplace: dict[str, dict[str, float]]
    comparison: Comparison | None


def run_validation(folder: Path, seed: int, quick: bool, job: Job) -> list[CaseOutcome]:
    """Run every case, or take it from `folder` where it is already there."""
    cases = validation_cases(check_count("seed", seed, 0), quick)
    return [
        _run(case, folder, quick, job.part(done / len(cases), (done + 1) / len(cases)))
        for done, case in enumerate(cases)
    ]


def _run(case: Case, folder: Path, quick: bool, job: Job) -> CaseOutcome:
    def report(start: float, stop: float) -> Callable[[float, str], None]:
        return lambda fraction, _: job.part(start, stop).report(fraction, case.name)

    def kept(step: str, kind: type[Saved], make: Callable[[], Saved]) -> Saved:
        path = folder / f"{case.name}_{step}{SUFFIX}"
        if not path.exists():
            save(make(), path)
        found = load(path)
        if not isinstance(found, kind):
            raise DDMError(f"{path} is not this validation's. Choose another output folder.")
        return found

    dicfs = []
    for done, movie in enumerate(case.movies()):
        options, progress = movie.source["options"], report(0.45 * done, 0.45 * (done + 1))
        dicf = kept(options["magnification"], DICF, partial(compute_dicf, movie, progress=progress))
        if dicf.source.get("options") != json.loads(json.dumps(options)):
            raise DDMError(
                f"{folder} holds a validation of another seed or size. Choose another folder."
            )
        dicfs.append(dicf)
    refit = partial(fit, dicfs, case.model, progress=report(0.9, 1), **case.fit)
    result = kept("fit", FitResult, refit)

    nelder_mead, laplace, comparison = None, {}, None
    if case.group == "recovery" and case.label == str(PAPER_SET) and not quick:
        nelder_mead = kept("nelder-mead", FitResult, partial(refit, method="nelder-mead"))
    if case.group == "recovery" and case.model == PAPER_MODELS[1]:
        laplace = {name: fit_in_laplace_space(result, s) for name, s in S_RANGES.items()}
    if case.group == "gait":
        comparison = compare(dicfs, GAITS, progress=report(1, 1))
    return CaseOutcome(case, result, nelder_mead, laplace, comparison)
