"""Makes samples out of other samples: joined, taken apart, copied, or named apart."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import new_id
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.sheets.conditions import is_condition

_OF_A_SHEET = ("pixel_size", "frame_interval", "k_range", "depth_of_field")


def free_name(wanted: str, taken: Collection[str]) -> str:
    """Return `wanted`, with a number after it if it is taken."""
    name, number = wanted, 1
    while name in taken:
        number += 1
        name = f"{wanted} ({number})"
    return name


def merged(samples: Sequence[Sample]) -> Sample:
    """Return the first sample with the movies and scans of all. It remembers what each was."""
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
    single = [one for each in samples for one in (_taken_apart(each) if each.parts else [each])]
    parts = ((replace(each, inputs=(), scans=()), len(each.inputs)) for each in single)
    return replace(
        first,
        inputs=tuple(inputs),
        name=" + ".join(sample.name for sample in samples),
        scans=tuple(scan for sample in samples for scan in sample.scans),
        parts=tuple(parts),
        **_common(single),
    )


def _common(samples: Sequence[Sample]) -> dict[str, Any]:
    """Return what a combination takes over: of each thing, that of the first sample that has it."""
    return {
        "group": next((sample.group for sample in samples if sample.group), ""),
        "variables": {key: v for each in reversed(samples) for key, v in each.variables.items()},
        "factors": {key: v for each in reversed(samples) for key, v in each.factors.items()},
        "left_out": next((sample.left_out for sample in samples if sample.left_out), ""),
        "recipe": samples[0].recipe,
    }


def _taken_apart(sample: Sample) -> list[Sample]:
    """Return the parts of a combination as they were, but for what has been set for it since."""
    given, inputs = _common([part for part, _ in sample.parts]), iter(sample.inputs)
    made: list[Sample] = []
    for part, count in sample.parts:
        since = {k: getattr(sample, k) for k, then in given.items() if getattr(sample, k) != then}
        for key in {"variables", "factors"} & {*since}:
            now, then = since[key], given[key]
            own = {name: v for name, v in getattr(part, key).items() if name in now}
            since[key] = own | {name: v for name, v in now.items() if v != then.get(name)}
        movies = tuple(islice(inputs, count))
        ids: list[str | None] = [each.id for each in movies] or [None]
        scans = tuple(s for s in sample.scans if (s.plan and s.plan.input_id) in ids)
        key = new_id() if made else sample.id
        made.append(replace(part, inputs=movies, scans=scans, id=key, **since))
    return made


def separated(sample: Sample) -> list[Sample]:
    """Return the samples that were combined into this one, or else one for each of its movies."""
    if sample.parts:
        return _taken_apart(sample)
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


def with_factor(sample: Sample, name: str, word: str) -> Sample:
    """Return a sample with another word for a factor, also in a group that was named after it."""
    group, old = sample.group, sample.factors.get(name, "")
    if old and is_condition(name, old):
        group = " ".join(f" {group} ".replace(f" {old} ", f" {word} ", 1).split())
    words = {key: each for key, each in (sample.factors | {name: word}).items() if each}
    return replace(sample, group=group, factors=words)


def described(old: Sample, new: Sample, blank: Recipe) -> Sample:
    """Return a sample as a sheet describes it. That has made it `new`, starting from `blank`."""
    fit = {k: v for k, v in vars(new.recipe.fit).items() if v != getattr(blank.shared().fit, k)}
    model = old.recipe.model if new.recipe.model == blank.model else new.recipe.model
    inputs = (
        ours.changed(**{k: v for k in _OF_A_SHEET if (v := getattr(theirs, k)) is not None})
        for ours, theirs in zip(old.inputs, new.inputs, strict=True)
    )
    return replace(
        old,
        inputs=tuple(inputs),
        name=new.name,
        group=new.group,
        variables=old.variables | new.variables,
        factors=old.factors | new.factors,
        left_out=new.left_out or old.left_out,
        recipe=replace(old.recipe, model=model, fit=replace(old.recipe.fit, **fit)),
    )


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
        replace(each, id=ids[each.id], stored=each.stored and replace(each.stored))
        for each in sample.inputs
    )
    return replace(sample, inputs=tuple(inputs), scans=tuple(scans), id=new_id())
