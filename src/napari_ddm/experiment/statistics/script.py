"""The Python script that repeats a comparison, from the file in which its experiment is saved."""

from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.experiment.sample_list import SampleList
from napari_ddm.experiment.statistics.groups import Choices, dot_plot
from napari_ddm.export.atomic import FilePath, write_bytes
from napari_ddm.export.results import encoded
from napari_ddm.export.script import ScriptFiles, assignment


def comparison_script(
    experiment: SampleList, quantity: str, choices: Choices, folder: Path | None = None
) -> str:
    """Return a script that leaves the comparison in the variable `comparison`.

    It is to be saved in `folder`, or without one to be pasted on this computer.
    """
    experiment.flush()
    path = experiment.path
    if path is None or (folder is not None and experiment.is_untitled):
        raise DDMError("The script opens this experiment's file. Save the experiment first.")
    if experiment.is_at_risk:
        raise DDMError(experiment.save_error)
    dots = dot_plot(experiment.samples, quantity, choices)
    options: dict[str, Any] = {"by": [dots.by, choices.second] if choices.second else dots.by}
    if choices.reference is not None:
        options["control"] = choices.reference
    if not choices.paired:
        options["paired"] = False
    if choices.method is not None:
        options["method"] = choices.method
    files = ScriptFiles({str(path): path.name}, folder, absolute=folder is None)
    lines = [assignment("experiment", "ddm.Experiment.open", files[str(path)])]
    if experiment.is_untitled:
        lines.insert(0, "# Once you have saved the experiment under a name, put that here.")
    lines += [
        assignment("comparison", "experiment.compare", quantity, **options),
        "print(comparison)",
        "figure = comparison.plot()  # or comparison.save('figure.svg')",
    ]
    return files.script(lines)


def write_comparison_script(
    experiment: SampleList,
    quantity: str,
    choices: Choices,
    path: FilePath,
    *,
    overwrite: bool = False,
) -> None:
    """Write that script."""
    script = comparison_script(experiment, quantity, choices, Path(path).expanduser().parent)
    write_bytes(encoded(script), path, overwrite=overwrite)
