"""Samples from whatever a user has: movies, folders, saved results, tables and sample sheets."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.measuring import SampleWork, explain
from napari_ddm.experiment.movie_facts import CALIBRATION, MovieFacts
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.entry import Entry, Note
from napari_ddm.experiment.sources.gathering import gather
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.export.json_data import changed_fields, json_data
from napari_ddm.export.netcdf import is_result_file, load
from napari_ddm.export.results import Result
from napari_ddm.fitting.result import FitResult
from napari_ddm.importing.questions import IncompleteFileError
from napari_ddm.jobs import Job
from napari_ddm.messages.message import Message
from napari_ddm.movie.movie import Movie
from napari_ddm.movie.sharing import sharing_files
from napari_ddm.scans.scan import Scan
from napari_ddm.text.phrases import listing


def sample_of_result(result: Result, name: str | None = None) -> Sample:
    """Return a sample that holds a finished result, with that result's own settings."""
    if isinstance(result, Scan):
        return Sample((), name or result.name, scans=(StoredResult.of(result, {}),))
    dicfs = result.dicfs if isinstance(result, FitResult) else (result,)
    recipe = Recipe(dicf=dicfs[0].settings) if dicfs[0].settings else Recipe()
    if isinstance(result, DICF):
        return Sample.of([Input.of(result)], recipe, name)
    recipe = replace(recipe, model=result.model, fit=result.settings)
    sample = Sample.of([Input.of(dicf) for dicf in dicfs], recipe, name)
    return replace(sample, fit=StoredResult.of(result, sample.fit_basis))


@sharing_files()
def open_samples(
    paths: Iterable[Path],
    recipe: Recipe | None = None,
    job: Job | None = None,
    note: Note = lambda _: None,
    open_files: Sequence[Path] = (),
) -> list[Sample]:
    """Return the samples in files and folders, inspected. One that cannot be read says why.

    Movies and bare DICFs take `recipe`, while a saved fit keeps its own settings. A sheet of
    wells that comes without its plate is about the `open_files`.
    """
    job, recipe, paths = job or Job(), recipe or Recipe(), [Path(path) for path in paths]
    entries = (
        gather(paths, recipe, job.part(0, 0.5), note, guess=True, open_files=open_files)
        if paths
        else []
    )
    samples, job = [], job.part(0.5, 1)
    for done, entry in enumerate(entries):
        job.report(done / len(entries), f"Opening {entry.name}")
        try:
            sample = SampleWork(_opened(entry, recipe)).inspect()
        except Exception as error:  # whatever one file does, the others must still open
            sample = unreadable(entry, explain(error))
        samples.append(sample)
    return samples


def unreadable(entry: Entry, why: str) -> Sample:
    """Return a sample that only says why the files of `entry` cannot be used."""
    inputs = _placed([Input.of(path) for path in entry.paths], entry)
    inputs = [replace(each, header=MovieFacts(problem=why)) for each in inputs]
    return _described(Sample(tuple(inputs), entry.name), entry)


def _described(sample: Sample, entry: Entry) -> Sample:
    design = ("group", "variables", "factors", "left_out", "started")
    return replace(sample, **{name: getattr(entry, name) for name in design})


def _placed(inputs: list[Input], entry: Entry) -> list[Input]:
    """Return the inputs of an entry, each at its own position and burst in its file."""
    if len(inputs) != len(entry.clips):
        return inputs
    return [
        replace(
            each,
            name=f"{each.name}: {clip.label}",
            opening=each.opening | {"axes": each.opening.get("axes", {}) | clip.axes},
            place=tuple(clip.axes),
        )
        if clip.axes
        else each
        for each, clip in zip(inputs, entry.clips, strict=True)
    ]


def _opened(entry: Entry, recipe: Recipe) -> Sample:
    if len(entry.paths) > 1 or entry.choices or not is_result_file(entry.paths[0]):
        return sample_of_entry(entry, recipe)
    result = _load(entry, 0, recipe)
    sample = replace(sample_of_result(result), group=entry.group)
    if isinstance(result, DICF):
        return replace(sample, recipe=replace(recipe.shared(), dicf=sample.recipe.dicf))
    return sample


def recipe_of_entry(entry: Entry, recipe: Recipe) -> Recipe:
    """Return `recipe` with the model and the settings that a sample sheet gives `entry`."""
    own = dict(entry.settings)
    model = own.pop("model", None if "preset" in own else recipe.model)
    try:
        return replace(recipe, model=model, fit=replace(recipe.fit, **own))
    except DDMError as error:
        raise DDMError(Message(f"In {entry.origin}: ", error.message)) from None


def sample_of_entry(entry: Entry, recipe: Recipe) -> Sample:
    """Return the sample that applies `recipe` to the files of `entry`. No movie is opened yet."""
    files = [_inputs_in(entry, place, recipe) for place in range(len(entry.paths))]
    return _sample_of_inputs(files, entry, recipe)


def sample_of_origins(origins: Sequence[Any], recipe: Recipe) -> Sample:
    """Return the same for any mixture of paths, movies, arrays, layers, DICFs and fits."""
    if all(isinstance(each, Path) for each in origins):
        return sample_of_entry(Entry("", tuple(origins)), recipe)

    def inputs_in(origin: Any) -> list[Input]:
        if isinstance(origin, Path):
            return _inputs_in(Entry("", (origin,)), 0, recipe)
        if isinstance(origin, FitResult):
            return _inputs_of(origin)
        # A movie is never opened anew from its file, since the caller may have changed it.
        return [Input.holding(origin) if isinstance(origin, Movie) else Input.of(origin)]

    return _sample_of_inputs([inputs_in(each) for each in origins], Entry("", ()), recipe)


def _sample_of_inputs(files: Sequence[Sequence[Input]], entry: Entry, recipe: Recipe) -> Sample:
    inputs = [each for file in files for each in file]
    only_dicfs = all(each.finished for each in inputs)
    own = [
        {key: value for key, value in choices.items() if value is not None}
        for choices in _calibrations(files, recipe)
    ]
    if entry.choices:
        by_input = (row for row, file in zip(entry.choices, files, strict=True) for _ in file)
        own = [given | row for given, row in zip(own, by_input, strict=True)]
    for each, choices in zip(inputs, own, strict=True) if only_dicfs else ():
        _check_nothing_is_ignored(each, choices, recipe)
    recipe = replace(recipe_of_entry(entry, recipe), pixel_size=None, frame_interval=None)
    sample = Sample.of(_placed(inputs, entry), recipe, entry.name)
    for choices in own:
        if "opening" in choices:
            axes = recipe.opening.get("axes", {}) | choices["opening"]["axes"]
            choices["opening"] = recipe.opening | {"axes": axes}
    changed = (each.changed(**choices) for each, choices in zip(sample.inputs, own, strict=True))
    return _described(replace(sample, inputs=tuple(changed)), entry)


def _load(entry: Entry, place: int, recipe: Recipe) -> Result:
    """Load a file, and give it the recipe's or the sheet's calibration only if it asks."""
    answers = dict(recipe.answers)
    known: dict[str, Any] = {}
    if recipe.dicf.mask_axes and all(map(is_result_file, entry.paths)):
        answers["mask_axes"] = True
    with suppress(DDMError):  # a list that is for the movies alone
        known |= recipe.calibrations(len(entry.paths))[place]
    known |= entry.choices[place] if entry.choices else {}
    while True:
        try:
            return load(entry.paths[place], **answers)
        except IncompleteFileError as error:
            new = {key: known[key] for key in error.missing if known.get(key)}
            if new.keys() <= answers.keys():
                raise
            answers |= new


def _inputs_in(entry: Entry, place: int, recipe: Recipe) -> list[Input]:
    if not is_result_file(path := entry.paths[place]):
        return [Input.of(path)]
    saved = _load(entry, place, recipe)
    if isinstance(saved, Scan):
        raise DDMError(f"{path.name} holds a scan, which has no DICF to fit. Give its movie.")
    return [Input.of(saved)] if isinstance(saved, DICF) else _inputs_of(saved)


def _inputs_of(fit: FitResult) -> list[Input]:
    inputs = [Input.of(dicf) for dicf in fit.dicfs]
    if fit.tracks is not None:
        inputs[fit.tracks.index] = replace(inputs[fit.tracks.index], tracks=fit.tracks)
    return inputs


def _calibrations(files: Sequence[Sequence[Input]], recipe: Recipe) -> list[dict[str, Any]]:
    """Return the recipe's calibration for each input. A list may leave out the finished DICFs."""
    inputs = [each for file in files for each in file]
    movies = [each for each in inputs if not each.finished]
    lengths = {len(v) for key in CALIBRATION if isinstance(v := getattr(recipe, key), tuple)}
    if movies and lengths <= {1, len(movies)}:
        rows = iter(recipe.calibrations(len(movies)))
        return [{} if each.finished else next(rows) for each in inputs]
    if lengths == {len(inputs)}:
        return recipe.calibrations(len(inputs))
    by_file = list(zip(files, recipe.calibrations(len(files)), strict=True))
    for file, row in by_file:
        for column, key in enumerate(CALIBRATION):
            if row[key] and len({each.calibration[column] for each in file}) > 1:
                raise DDMError(
                    f"The DICFs of {listing(each.name for each in file)} differ in "
                    f"{key.replace('_', ' ')}. Give one value for each, or none."
                )
    return [row for file, row in by_file for _ in file]


def _check_nothing_is_ignored(one: Input, choices: dict[str, Any], recipe: Recipe) -> None:
    """Refuse settings for movies that a finished DICF was not made with, and can't follow now."""
    assert one.stored is not None
    dicf = one.stored.value
    made_with = {
        **dicf.source.get("options", {}),
        **(dicf.source.get("selections") or [{}])[-1],
        **(json_data(dicf.settings) or {}),
    }
    asked = recipe.selection | changed_fields(recipe.dicf)
    if recipe.opening.get("timestamps") is False:
        asked["timestamps"] = False
    if dicf.recording is None:
        asked |= {key: choices[key] for key in CALIBRATION if key in choices}
    for name, value in asked.items():
        if value != made_with.get(name):
            raise DDMError(
                f"{one.name} is a finished DICF, so the setting {name.replace('_', ' ')} cannot "
                "be applied to it. Leave that setting out, or give the movie itself."
            )
