"""A sample as plain JSON data and back. Renaming or removing a key makes a new format version."""

import math
import os
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.errors import DDMError
from napari_ddm.estimate import Estimate
from napari_ddm.experiment.inputs import CHOICES, Input
from napari_ddm.experiment.movie_facts import MovieFacts, Stamp
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.stored_result import ScanPlan, StoredResult
from napari_ddm.export.json_data import json_data
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.messages.warning import NamedWarning, restored_warnings, warning_details
from napari_ddm.movie.movie import Movie

Record = dict[str, Any]
_STORED = ("basis", "assumptions", "complete", "plan", "ranking", "version")
_INPUT = ("name", "id", "finished", *CHOICES, "stamp")
_SAMPLE = ("name", "id", "group", "variables")
# Format 1 lacks these.
_SINCE_2: Record = {"factors": {}, "started": None, "left_out": ""}


def _some(value: Any, names: Sequence[str]) -> Record:
    return {name: json_data(getattr(value, name)) for name in names}


def _all_but(value: Any, left_out: str) -> Record:
    return _some(value, [field.name for field in fields(value) if field.name != left_out])


def sample_record(sample: Sample, folder: Path) -> Record:
    """Return the record for an experiment in `folder`, whose results have been written."""

    def stored(result: StoredResult[Any] | None) -> Record | None:
        if result is None:
            return None
        estimates = {name: _estimate_record(each) for name, each in result.estimates.items()}
        near = (f.relative_to(folder) if f.is_relative_to(folder) else f for f in result.files)
        about = {"files": [file.as_posix() for file in near], "estimates": estimates}
        return _some(result, _STORED) | about | _warnings_record(result.warnings)

    inputs = [
        _some(each, (*_INPUT, "place"))
        | _place_record(each, folder)
        | {"header": each.header and _facts_record(each.header), "dicf": stored(each.stored)}
        for each in sample.inputs
    ]
    return _some(sample, (*_SAMPLE, *_SINCE_2, "failure")) | {
        "settings": _some(sample.recipe, ("model", "dicf", "fit")),
        "inputs": inputs,
        "fit": stored(sample.fit),
        "comparison": stored(sample.comparison),
        "scans": [stored(scan) for scan in sample.scans],
        "parts": [[sample_record(part, folder), count] for part, count in sample.parts],
    }


def _warnings_record(warnings: Sequence[NamedWarning]) -> Record:
    return {"warnings": list(warnings), "warning_details": warning_details(warnings)}


def _with_warnings(record: Record) -> Record:
    """Return `record` with its warnings whole, in place of their texts and details."""
    own = dict(record)
    own["warnings"] = tuple(restored_warnings(own["warnings"], own.pop("warning_details", None)))
    return own


def _facts_record(facts: MovieFacts) -> Record:
    return _all_but(facts, "movie") | _warnings_record(facts.warnings)


def _estimate_record(estimate: Estimate) -> Record:
    # JSON has no NaN.
    return {
        name: str(value) if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in _all_but(replace(estimate, other=None), "jackknife").items()
    } | {"other": estimate.other and _estimate_record(estimate.other)}


def _place_record(one: Input, folder: Path) -> Record:
    if isinstance(one.held, Movie) and {*one.held.source} == {"kind", "options"}:
        source = one.held.source
        return (
            {"simulation": json_data(source["options"])} if source["kind"] == "simulation" else {}
        )
    if not one.paths:
        return {}
    home = one.paths[0].parent
    try:
        relative = Path(os.path.relpath(home, folder)).as_posix()
    except ValueError:  # on another drive
        relative = "."
    names = [path.name if path.parent == home else str(path) for path in one.paths]
    return {"folder": str(home), "relative_folder": relative, "files": names}


def sample_from(record: Record, folder: Path, find: Callable[[str], Path]) -> Sample:
    """Return the sample of an experiment that is now in `folder`, with its movies looked for.

    `find` says where a result's file is now.
    """

    def stored(entry: Record | None) -> Any:
        if entry is None:
            return None
        own: Record = {name: entry[name] for name in _STORED}
        own["warnings"] = _with_warnings(entry)["warnings"]
        own["plan"] = own["plan"] and ScanPlan(**own["plan"])
        estimates = {name: _estimate(each) for name, each in entry["estimates"].items()}
        return StoredResult(**own, estimates=estimates, files=tuple(map(find, entry["files"])))

    settings = record["settings"]
    dicf = DICFSettings(**settings["dicf"])
    if dicf.scratch and not Path(dicf.scratch).is_dir():  # it was saved on another computer
        dicf = replace(dicf, scratch=None)
    return Sample(
        tuple(_input(each, stored(each["dicf"]), folder) for each in record["inputs"]),
        **{name: record[name] for name in _SAMPLE},
        **{name: record.get(name, copy(absent)) for name, absent in _SINCE_2.items()},
        recipe=Recipe(settings["model"], dicf=dicf, fit=FitSettings(**settings["fit"])),
        fit=stored(record["fit"]),
        comparison=stored(record["comparison"]),
        scans=tuple(map(stored, record["scans"])),
        failure=record["failure"] and tuple(record["failure"]),
        parts=tuple((sample_from(part, folder, find), n) for part, n in record.get("parts", ())),
    )


def _tupled(record: Record) -> Record:
    return {key: tuple(each) if isinstance(each, list) else each for key, each in record.items()}


def _estimate(record: Record) -> Estimate:
    numbers = {f.name for f in fields(Estimate) if f.type is float}
    own: Record = {name: float(record[name]) for name in numbers & {*record}}
    own["other"] = _estimate(record["other"]) if record.get("other") else None
    return Estimate(**_tupled(record) | own)


def _input(record: Record, stored: Any, folder: Path) -> Input:
    header = record["header"] and MovieFacts(**_tupled(_with_warnings(record["header"])))
    own = _tupled({name: record[name] for name in _INPUT})
    own["stamp"] = Stamp(**record["stamp"])
    one = Input(**own, header=header, stored=stored, place=tuple(record.get("place", ())))
    if "simulation" in record:
        from napari_ddm.simulation.simulate import simulate

        return replace(one, held=simulate(**record["simulation"]))
    if "files" not in record:
        return one
    homes = (folder / record["relative_folder"], Path(record["folder"]), folder)
    moved, original, beside = (
        replace(one, paths=tuple(Path(os.path.normpath(home / name)) for name in record["files"]))
        for home in homes
    )
    for candidate in (moved, original, beside):
        # Another day's movie of the same name must not take the place of this one.
        if (seen := _seen(candidate)) and one.stamp.fingerprint in ("", seen.stamp.fingerprint):
            return seen
    return _seen(original) or replace(original, missing=True)


def _seen(one: Input) -> Input | None:
    try:
        seen = one.stamped()
    except DDMError:
        return None
    return None if seen.missing else seen
