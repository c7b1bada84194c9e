"""What makes a comparison unfair, in sentences."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from napari_ddm.estimate import METHOD_LABELS, TRACKS, Estimate
from napari_ddm.experiment.provenance import Basis
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.statistics.conditions import Conditions
from napari_ddm.experiment.statistics.cultures import movies_of
from napari_ddm.text.phrases import and_more, listing

_OF_THE_SAMPLE = ("temperature", "viscosity", "solvent")


def unlike_fits(samples: Sequence[Sample]) -> Iterator[str]:
    """Say if the samples were not measured in one way."""
    bases = [sample.fit_basis for sample in samples]
    if len(models := dict.fromkeys(each["model"] for each in bases)) > 1:
        yield f"The samples were fitted with different models: {', '.join(models)}."
    elif any(_choices(each) != _choices(bases[0]) for each in bases):
        yield "The samples were fitted with different settings."
    fits = [sample.fit for sample in samples if sample.fit]
    if len(versions := sorted({fit.version for fit in fits})) > 1:
        yield (
            f"The samples were measured with napari-ddm {listing(versions)}. Different versions "
            "can pass for a difference between groups. Measure them all again."
        )
    if not all(fit.complete for fit in fits):
        yield "Some results are provisional, since their measurement has not finished."


def unlike_methods(estimates: Mapping[str, Estimate]) -> Iterator[str]:
    """Say if the values, by their samples' names, are of different methods or different cells."""
    tracked = [name for name, p in estimates.items() if p.method == TRACKS]
    if 0 < len(tracked) < len(estimates):
        common = [
            label
            for key, label in METHOD_LABELS.items()
            if all(p.by(key) for p in estimates.values())
        ]
        choice = (
            f"All can be compared by {' or by '.join(common)}" if common else "No method serves all"
        )
        yield (
            f"The samples were measured by different methods: {and_more(tracked, 3)} by tracks, "
            f"and the rest by DDM. {choice}."
        )
    if len({p.remark.partition(";")[0] for p in estimates.values() if p.remark}) > 1:
        yield "Stuck cells are counted only in those samples that show them as such."


def _choices(basis: Basis) -> dict[str, Any]:
    """Return the settings of a fit, but for those that describe the sample."""
    return {key: value for key, value in basis.get("fit", {}).items() if key not in _OF_THE_SAMPLE}


def flawed_design(
    conditions: Conditions, cells: Sequence[Sequence[Sample]], day: str | None
) -> Iterator[str]:
    """Say if a cell holds unlike samples, or if two cells differ in more than their condition."""
    if pooled := conditions.pooled_over(cells):
        yield f"Samples that differ in {listing(pooled)} are pooled as replicates."
    first: dict[str, tuple[int, Sample]] = {}
    for index, sample in ((n, each) for n, cell in enumerate(cells) for each in cell):
        met = (first.setdefault(movie, (index, sample)) for movie in movies_of(sample))
        if twins := [other for place, other in met if place != index and other is not sample]:
            yield f"{twins[0].name} and {sample.name} share a movie, so they are not independent."
            break
    days = [{conditions.level(each, day) for each in cell} for cell in cells if cell and day]
    if len(days) > 1 and any(len(own) == 1 and own.isdisjoint(days[0]) for own in days[1:]):
        yield (
            f"Some groups have no {day} in common, so a difference between days would pass for "
            "one between groups."
        )


def unknown_cultures(replicate: str, suggested: Mapping[str, str], is_partial: bool) -> str:
    """Return the sentences for samples that count as cultures only because none is set."""
    lack = "Some samples have no culture" if is_partial else "No culture is set"
    text = f"{lack}, so each {replicate} counts as one. If any are repeats, p is too small."
    if suggested:
        text += f" They look like repeats of {and_more([*dict.fromkeys(suggested.values())], 3)}."
    return text
