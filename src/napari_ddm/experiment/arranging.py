"""Makes samples out of other samples: joined, taken apart, copied, or named apart."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import new_id
from napari_ddm.experiment.sample import Sample


def free_name(wanted: str, taken: Collection[str]) -> str:
    """Return `wanted`, with a number after it if it is taken."""
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted} ({number})"
    return name


def merged(samples: Sequence[Sample]) -> Sample:
    """Return the first sample with the movies and scans of all. Its fit is then out of date."""
    if len(samples) < 2:
        raise DDMError("There is nothing to join. Select two or more samples.")
    first, inputs = samples[0], [each for sample in samples for each in sample.inputs]
    seen = []
    for each in inputs:
        pixels = (each.stamp.identity or each.paths, each.opening, each.selection)
        if pixels in seen:
            raise DDMError(
                f"{each.name} is in two of these samples, and would count twice. Leave one out."
            )
        seen.append(pixels)
    return replace(
        first,
        inputs=tuple(inputs),
        name=" + ".join(sample.name for sample in samples),
        group=next((sample.group for sample in samples if sample.group), ""),
        variables={key: v for sample in reversed(samples) for key, v in sample.variables.items()},
        factors={key: v for sample in reversed(samples) for key, v in sample.factors.items()},
        scans=tuple(scan for sample in samples for scan in sample.scans),
    )


def separated(sample: Sample) -> list[Sample]:
    """Return one sample for each movie, with its DICF and scans. The first keeps all the rest."""
    if len(sample.inputs) < 2:
        raise DDMError(f"{sample.name} has only one movie, so there is nothing to separate.")
    first, *others = sample.inputs
    alone = replace(sample, fit=None, comparison=None, failure=None)
    rest = [
        replace(
            alone,
            inputs=(each,),
            name=each.name,
            scans=tuple(s for s in sample.scans if s.plan and s.plan.input_id == each.id),
            id=new_id(),
        )
        for each in others
    ]
    scans = tuple(s for s in sample.scans if not any(s in other.scans for other in rest))
    return [replace(sample, inputs=(first,), name=first.name, scans=scans), *rest]


def renewed(old: Sequence[Sample], new: Sequence[Sample]) -> dict[str, list[Sample]]:
    """Return, by id, what becomes of `old` samples now that their files hold the `new` ones.

    A movie that has grown or was renamed stays the same sample, and keeps its group and numbers.
    """
    fresh = {(each.paths, str(each.address)): s for s in new for each in s.inputs[:1]}
    files = {each.stamp.fingerprint: each.paths for s in new for each in s.inputs[:1]}
    changes: dict[str, list[Sample]] = {}
    for sample in (each for each in old if len(each.inputs) == 1 and each.inputs[0].paths):
        (movie,) = sample.inputs
        paths = movie.paths if movie.paths[0].exists() else files.get(movie.stamp.fingerprint, ())
        if paths not in files.values():
            continue
        if same := fresh.get((paths, str(movie.address))):
            now = replace(movie, paths=paths, name=same.inputs[0].name).stamped()
            name = same.name if paths != movie.paths else sample.name
            changes[sample.id] = [replace(sample, inputs=(now,), name=name)]
        elif not movie.place:  # it has turned out to be several
            changes[sample.id] = []
    return changes


def copied(sample: Sample) -> Sample:
    """Return a second sample with the same movies, settings and results."""
    ids = {each.id: new_id() for each in sample.inputs}
    scans = (
        replace(scan, plan=replace(scan.plan, input_id=ids.get(scan.plan.input_id, "")))
        if scan.plan
        else scan
        for scan in sample.scans
    )
    # A DICF is judged by the input that holds it, so no two inputs may hold the same one.
    inputs = (
        replace(each, id=ids[each.id], kept=each.kept and replace(each.kept))
        for each in sample.inputs
    )
    return replace(sample, inputs=tuple(inputs), scans=tuple(scans), id=new_id())
