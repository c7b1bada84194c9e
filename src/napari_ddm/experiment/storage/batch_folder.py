"""The output folder of a batch of any release, read as samples.

It holds an ordinary experiment. Up to version 0.2 it had none, and is read from its summary.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from pathlib import Path

from napari_ddm.errors import DDMError
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.sources.entry import Entry
from napari_ddm.experiment.sources.opening import sample_of_result, unreadable
from napari_ddm.experiment.sources.sheets.spreadsheet import Spreadsheet, read_spreadsheets
from napari_ddm.experiment.storage.saving import Store
from napari_ddm.export.netcdf import BATCH_EXPERIMENT, BATCH_RESULTS, BATCH_TABLE, load
from napari_ddm.folders import stays_in, within
from napari_ddm.jobs import Job
from napari_ddm.text.numbers import split_unit

TABLE, RESULTS_FOLDER, EXPERIMENT = BATCH_TABLE, BATCH_RESULTS, BATCH_EXPERIMENT
_NEEDED = {"sample", "status", "not_determined", "messages", "inputs", "result"}


def _summary(path: Path, top: bool = False) -> Spreadsheet | None:
    table = path / TABLE if path.is_dir() else path
    if table.name != TABLE or not table.is_file():
        return None
    sheets = read_spreadsheets(table, lambda cells: {*cells} >= _NEEDED, comments=False, top=top)
    return sheets[0] if sheets else None


def is_batch_output(path: Path) -> bool:
    """Return whether `path` is the folder that a batch wrote, or the summary in it."""
    return (path / EXPERIMENT).is_file() or _summary(path, top=True) is not None


def finished_movies(folder: Path, known: Iterable[Path]) -> set[Path]:
    """Return the files of which the summary in `folder` lists a result.

    It names `known` files by their last parts. Up to version 0.3 it held their whole paths.
    """
    listed: set[Path] = set()
    with suppress(DDMError):
        if (sheet := _summary(folder)) is not None:
            inputs, results = (sheet.column(sheet.header.index(x)) for x in ("inputs", "result"))
            cells = (cell.removeprefix("'") for cell in compress(inputs, results))
            listed = {Path(name) for cell in cells for name in cell.split(" + ")}
    ends = {name.parts for name in listed}
    named = {p for p in known if any(p.parts[start:] in ends for start in range(len(p.parts)))}
    return named | set(filter(Path.is_absolute, listed))


def _variable_columns(header: list[str]) -> list[int]:
    """Return those between the group and the first quantity, which has its error after it."""
    if "group" not in header:
        return []
    first, stems = header.index("group") + 1, [name.split(" (")[0] for name in header]
    ends = (i for i, stem in enumerate(stems[:-1]) if stems[i + 1] == f"{stem}_error")
    return list(range(first, next(ends, header.index("not_determined"))))


def read_batch_output(path: Path, job: Job) -> list[Sample]:
    """Return the batch's samples; one without a result says why it has none."""
    folder = path if path.is_dir() else path.parent
    if (folder / EXPERIMENT).is_file():
        return Store(folder / EXPERIMENT).read()
    if (sheet := _summary(path)) is None:
        raise DDMError(f"{path} has no {TABLE} of a batch. Give the folder that --out named.")
    sheet.check_widths()
    header = sheet.header
    columns = _variable_columns(header)
    marks, samples = sheet.decimal_marks(columns), []
    for done, (number, cells) in enumerate(sheet.rows):
        row = dict(zip(header, cells, strict=True))
        job.report(done / len(sheet.rows), f"Opening {row['sample']}")
        numbers = {header[column]: split_unit(cells[column]) for column in columns}
        variables = {name: sheet.number(v[0], marks, number) for name, v in numbers.items() if v}
        paths = tuple(map(Path, row["inputs"].split(" + ")))
        entry = Entry(row["sample"], paths, row.get("group", ""), variables)
        try:
            if not row["result"]:
                raise DDMError(row["messages"] or "The batch did not reach it. Measure it now.")
            file = within(folder, row["result"])
            if file is None or not stays_in(folder, file):
                raise DDMError("Its result lies outside the batch's folder. Measure it again.")
            sample = sample_of_result(load(file), entry.name)
            samples.append(replace(sample, group=entry.group, variables=variables))
        except DDMError as error:
            samples.append(unreadable(entry, error.message))
    return samples
