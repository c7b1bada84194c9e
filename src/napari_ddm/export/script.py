"""The Python script that repeats a result from its recorded source and settings."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from napari_ddm import __version__
from napari_ddm.dicf.dicf import DICF, Recording
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.export.json_data import changed_fields, json_data
from napari_ddm.export.results import Result, check_result
from napari_ddm.export.sources import file_names
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FIT_SETTINGS, FitSettings
from napari_ddm.models.catalogue import MODELS, RING_MODELS
from napari_ddm.movie.formats import content_files
from napari_ddm.scans.scan import KINDS, Scan
from napari_ddm.simulation.settings import SimulationSettings
from napari_ddm.text.paths import way_from
from napari_ddm.text.phrases import listing

_LINE_LENGTH = 100
_PRINT_WARNINGS = ["for warning in result.warnings:", '    print("Warning:", warning)']


class Code(str):
    """An argument that stands in the script as it is, not quoted."""

    def __repr__(self) -> str:
        return str(self)


class ScriptFiles:
    """How a script names the files that it reads.

    Args:
        names: What each path is called where no way leads to it.
        folder: Where the script is saved, from which it then finds the files.
        absolute: For a script that stays on this computer, and must run from any folder.
    """

    def __init__(
        self, names: Mapping[str, str], folder: Path | None = None, absolute: bool = False
    ) -> None:
        self._arguments: dict[str, str] = {}
        self._unplaced: list[str] = []
        for path, name in names.items():
            if absolute and Path(path).is_absolute():
                self._arguments[path] = path
            elif folder is not None and (way := way_from(folder.resolve(), Path(path))):
                self._arguments[path] = Code(f"here / {way!r}")
            else:
                self._arguments[path] = name
                self._unplaced.append(name)

    def __getitem__(self, path: str) -> str:
        return self._arguments[path]

    def script(self, body: Sequence[str]) -> str:
        """Return the whole script, with what `body` needs to find its files."""
        head = [f"# Written by napari-ddm {__version__}. Units: um, s."]
        if self._unplaced:
            head.append(f"# Run it in the folder that holds {listing(map(repr, self._unplaced))}.")
        imports = ["import napari_ddm as ddm", ""]
        if any(isinstance(each, Code) for each in self._arguments.values()):
            here = "here = Path(__file__).resolve().parent"
            imports = ["from pathlib import Path", "", *imports, here]
        return "\n".join([*head, *imports, *body, ""])


def python_script(result: Result, folder: Path | None = None, *, absolute: bool = False) -> str:
    """Return a script that leaves the same result in the variable `result`.

    It names files without their folders, unless the arguments of `ScriptFiles` say otherwise.
    """
    check_result(result)
    files = ScriptFiles(file_names(result), folder, absolute)
    if isinstance(result, DICF):
        body = [*_dicf_lines(result, "result", "", files), "print(result)"]
    elif isinstance(result, Scan):
        body = _scan_lines(result, files)
    else:
        body = _fit_lines(result, files)
    return files.script([*body, *_PRINT_WARNINGS])


def assignment(target: str, function: str, *arguments: Any, **keywords: Any) -> str:
    """Return an assignment. Users' text appears only through `repr`, so it can't become code."""
    parts = [*map(repr, arguments), *(f"{k}={json_data(v)!r}" for k, v in keywords.items())]
    if not all(name.isidentifier() for name in keywords):
        parts = [*map(repr, arguments), f"**{json_data(keywords)!r}"]
    line = f"{target} = {function}({', '.join(parts)})"
    if len(line) <= _LINE_LENGTH:
        return line
    return "\n".join([f"{target} = {function}(", *(f"    {part}," for part in parts), ")"])


def _movie_lines(
    name: str, source: dict[str, Any], recording: Recording | None, files: ScriptFiles
) -> list[str]:
    kind, options = source.get("kind"), source.get("options", {})
    if kind == "simulation":
        defaults = json_data(SimulationSettings())
        own = {key: v for key, v in json_data(options).items() if v != defaults.get(key)}
        model, parameters = own.pop("model", defaults["model"]), own.pop("parameters", {})
        lines = [assignment("movie", "ddm.simulate", model, **parameters, **own)]
    elif kind == "file" or (kind == "files" and _fills_its_folder(source)):
        lines = [assignment("movie", "ddm.open_movie", files[source["path"]], **options)]
    elif kind == "layer":
        lines = [
            "# This movie was a layer: run the script in napari's console while it is open.",
            assignment("movie", "ddm.open_movie", Code(f"viewer.layers[{name!r}]"), **options),
        ]
    else:
        lines = [
            "# This movie was no single file: set `frames` to its array or list of files first.",
            assignment("movie", "ddm.open_movie", Code("frames"), **options),
        ]
    for selection in source.get("selections", ()):
        own = {key: value for key, value in selection.items() if value not in (1, [])}
        lines.append(assignment("movie", "movie.select", **own))
    # Only a simulation's options leave out a calibration that was given afterwards.
    if kind == "simulation" and source.get("calibration"):
        if recording is None:
            return [*lines, "# Its calibration was then changed: do so with ddm.open_movie."]
        scales = {"pixel_size": recording.pixel_size, "frame_interval": recording.frame_interval}
        lines.append(assignment("movie", "ddm.open_movie", Code("movie"), **scales))
    return lines


def _fills_its_folder(source: dict[str, Any]) -> bool:
    try:
        return bool(len(content_files(Path(source["path"]))) == source["count"])
    except OSError:
        return False


def _computing_lines(
    target: str,
    name: str,
    source: dict[str, Any],
    settings: DICFSettings,
    files: ScriptFiles,
    recording: Recording | None = None,
) -> list[str]:
    if source.get("kind") == "table":
        return [assignment(target, "ddm.load", files[source["path"]], **source.get("options", {}))]
    lines, options = _movie_lines(name, source, recording, files), changed_fields(settings)
    if "sector" not in source:
        return [*lines, assignment(target, "ddm.compute_dicf", Code("movie"), **options)]
    angle, count = source["sector"]
    call = assignment(target, "ddm.compute_sectors", Code("movie"), count, **options)
    return [*lines, f"{call}[{angle!r}]"]


def _dicf_lines(dicf: DICF, target: str, place: str, files: ScriptFiles) -> list[str]:
    if dicf.settings is None and dicf.source.get("kind") != "table":
        return [
            "# This DICF was given as arrays: save the result as result.ddm.nc first.",
            f"{target} = ddm.load('result.ddm.nc'){place}",
        ]
    settings = dicf.settings or DICFSettings()
    return _computing_lines(target, dicf.name, dicf.source, settings, files, dicf.recording)


def _model_lines(model: str) -> list[str]:
    if not model or model in MODELS | RING_MODELS:
        return []
    return ["# This model was your own: pass its declaration in place of its name."]


def _fit_lines(fit: FitResult, files: ScriptFiles) -> list[str]:
    names = [Code(f"dicf_{number}") for number in range(1, len(fit.dicfs) + 1)]
    lines = []
    if fit.tracks is not None:
        return _measure_lines(fit, files)
    for index, dicf in enumerate(fit.dicfs):
        lines += [*_dicf_lines(dicf, names[index], f".dicfs[{index}]", files), ""]
    return [
        *lines,
        *_model_lines(fit.model),
        assignment("result", "ddm.fit", names, fit.model, **changed_fields(fit.settings)),
        "for name, estimate in (result.parameters | result.derived).items():",
        "    print(name, estimate, estimate.unit, estimate.shown_range)",
        "print(result.assumptions)",
    ]


def _measure_lines(fit: FitResult, files: ScriptFiles) -> list[str]:
    """Tracks are made from the movies themselves, so these lines leave a `Measurement`."""
    lines, names, options = [], [], {}
    for index, dicf in enumerate(fit.dicfs):
        names.append(name := Code(f"movie_{index + 1}"))
        if dicf.settings is None or dicf.source.get("kind") == "table":
            lines += _dicf_lines(dicf, name, f".dicfs[{index}]", files)
        else:
            lines += [
                *_movie_lines(dicf.name, dicf.source, dicf.recording, files),
                f"{name} = movie",
            ]
            options = changed_fields(dicf.settings)
    options = {f"dicf_{k}" if k in FIT_SETTINGS else k: v for k, v in options.items()}
    return [
        *lines,
        "",
        *_model_lines(fit.model),
        assignment(
            "result", "ddm.measure", names, fit.model, **options | changed_fields(fit.settings)
        ),
        "for name, estimate in result.numbers.items():",
        "    print(name, estimate, estimate.unit, estimate.method, estimate.shown_range)",
        "print(result.assumptions)",
    ]


def _scan_lines(scan: Scan, files: ScriptFiles) -> list[str]:
    own = {key: value for key, value in scan.options.items() if value is not None}
    recorded = own.pop("dicf", None)
    dicf, fit = DICFSettings(**recorded or {}), changed_fields(FitSettings(**own.pop("fit", {})))
    kind, model = KINDS[scan.kind], [scan.model] if scan.model else []
    if kind.of_dicf:
        lines = _computing_lines("dicf", scan.name, scan.source, dicf, files)
        if recorded is None and scan.source.get("kind") != "table":
            lines.insert(-1, "# The DICF's settings were not recorded: add any that you changed.")
        call = assignment("result", f"ddm.{kind.function}", Code("dicf"), *model, **own | fit)
    else:
        lines = [
            *_movie_lines(scan.name, scan.source, None, files),
            assignment("dicf_settings", "ddm.DICFSettings", **changed_fields(dicf)),
            assignment("fit_settings", "ddm.FitSettings", **fit),
        ]
        own |= {name: Code(name) for name in ("dicf_settings", "fit_settings")}
        call = assignment("result", f"ddm.{kind.function}", Code("movie"), model=scan.model, **own)
    return [
        *lines,
        *_model_lines(scan.model),
        call,
        "for name, series in result.parameters.items():",
        "    print(name, series.value, series.unit)",
    ]
