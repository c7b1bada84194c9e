"""The Python script that repeats a result from its recorded source and settings."""

from pathlib import Path
from typing import Any

from napari_ddm import __version__
from napari_ddm.dicf.dicf import DICF, Recording
from napari_ddm.dicf.settings import DICFSettings
from napari_ddm.export.json_data import changed_fields, json_data
from napari_ddm.export.results import Result, check_result
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.models.catalogue import MODELS, RING_MODELS
from napari_ddm.movie.formats import content_files
from napari_ddm.scans.scan import KINDS, Scan
from napari_ddm.simulation.settings import SimulationSettings

_LINE_LENGTH = 100
_PRINT_WARNINGS = ["for warning in result.warnings:", '    print("Warning:", warning)']


class _Code(str):
    """An argument that stands in the script as it is, not quoted."""

    def __repr__(self) -> str:
        return str(self)


def python_script(result: Result) -> str:
    """Return a script that leaves the same result in the variable `result`."""
    check_result(result)
    if isinstance(result, DICF):
        body = [*_dicf_lines(result, "result", ""), "print(result)"]
    else:
        body = _scan_lines(result) if isinstance(result, Scan) else _fit_lines(result)
    head = [f"# Written by napari-ddm {__version__}. Units: um, s.", "import napari_ddm as ddm", ""]
    return "\n".join([*head, *body, *_PRINT_WARNINGS, ""])


def _call(target: str, function: str, *arguments: Any, **keywords: Any) -> str:
    """Return an assignment. Users' text appears only through `repr`, so it can't become code."""
    parts = [*map(repr, arguments), *(f"{k}={json_data(v)!r}" for k, v in keywords.items())]
    if not all(name.isidentifier() for name in keywords):
        parts = [*map(repr, arguments), f"**{json_data(keywords)!r}"]
    line = f"{target} = {function}({', '.join(parts)})"
    if len(line) <= _LINE_LENGTH:
        return line
    return "\n".join([f"{target} = {function}(", *(f"    {part}," for part in parts), ")"])


def _movie_lines(name: str, source: dict[str, Any], recording: Recording | None) -> list[str]:
    kind, options = source.get("kind"), source.get("options", {})
    if kind == "simulation":
        defaults = json_data(SimulationSettings())
        own = {key: v for key, v in json_data(options).items() if v != defaults.get(key)}
        model, parameters = own.pop("model", defaults["model"]), own.pop("parameters", {})
        lines = [_call("movie", "ddm.simulate", model, **parameters, **own)]
    elif kind == "file" or (kind == "files" and _fills_its_folder(source)):
        lines = [_call("movie", "ddm.open_movie", source["path"], **options)]
    elif kind == "layer":
        lines = [
            "# This movie was a layer: run the script in napari's console while it is open.",
            _call("movie", "ddm.open_movie", _Code(f"viewer.layers[{name!r}]"), **options),
        ]
    else:
        lines = [
            "# This movie was no single file: set `frames` to its array or list of files first.",
            _call("movie", "ddm.open_movie", _Code("frames"), **options),
        ]
    for selection in source.get("selections", ()):
        own = {key: value for key, value in selection.items() if value not in (1, [])}
        lines.append(_call("movie", "movie.select", **own))
    # Only a simulation's options leave out a calibration that was given afterwards.
    if kind == "simulation" and source.get("calibration"):
        if recording is None:
            return [*lines, "# Its calibration was then changed: do so with ddm.open_movie."]
        scales = {"pixel_size": recording.pixel_size, "frame_interval": recording.frame_interval}
        lines.append(_call("movie", "ddm.open_movie", _Code("movie"), **scales))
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
    recording: Recording | None = None,
) -> list[str]:
    if source.get("kind") == "table":
        return [_call(target, "ddm.load", source["path"], **source.get("options", {}))]
    lines, options = _movie_lines(name, source, recording), changed_fields(settings)
    if "sector" not in source:
        return [*lines, _call(target, "ddm.compute_dicf", _Code("movie"), **options)]
    angle, count = source["sector"]
    call = _call(target, "ddm.compute_sectors", _Code("movie"), count, **options)
    return [*lines, f"{call}[{angle!r}]"]


def _dicf_lines(dicf: DICF, target: str, place: str) -> list[str]:
    if dicf.settings is None and dicf.source.get("kind") != "table":
        return [
            "# This DICF was given as arrays: save the result as result.ddm.nc first.",
            f"{target} = ddm.load('result.ddm.nc'){place}",
        ]
    settings = dicf.settings or DICFSettings()
    return _computing_lines(target, dicf.name, dicf.source, settings, dicf.recording)


def _model_lines(model: str) -> list[str]:
    if not model or model in MODELS | RING_MODELS:
        return []
    return ["# This model was your own: pass its declaration in place of its name."]


def _fit_lines(fit: FitResult) -> list[str]:
    names = [_Code(f"dicf_{number}") for number in range(1, len(fit.dicfs) + 1)]
    lines = []
    for index, dicf in enumerate(fit.dicfs):
        lines += [*_dicf_lines(dicf, names[index], f".dicfs[{index}]"), ""]
    return [
        *lines,
        *_model_lines(fit.model),
        _call("result", "ddm.fit", names, fit.model, **changed_fields(fit.settings)),
        "for name, estimate in (result.parameters | result.derived).items():",
        "    print(name, estimate, estimate.unit, estimate.shown_range)",
        "print(result.assumptions)",
    ]


def _scan_lines(scan: Scan) -> list[str]:
    own = {key: value for key, value in scan.options.items() if value is not None}
    recorded = own.pop("dicf", None)
    dicf, fit = DICFSettings(**recorded or {}), changed_fields(FitSettings(**own.pop("fit", {})))
    kind, model = KINDS[scan.kind], [scan.model] if scan.model else []
    if kind.of_dicf:
        lines = _computing_lines("dicf", scan.name, scan.source, dicf)
        if recorded is None and scan.source.get("kind") != "table":
            lines.insert(-1, "# The DICF's settings were not recorded: add any that you changed.")
        call = _call("result", f"ddm.{kind.function}", _Code("dicf"), *model, **own | fit)
    else:
        lines = [
            *_movie_lines(scan.name, scan.source, None),
            _call("dicf_settings", "ddm.DICFSettings", **changed_fields(dicf)),
            _call("fit_settings", "ddm.FitSettings", **fit),
        ]
        own |= {name: _Code(name) for name in ("dicf_settings", "fit_settings")}
        call = _call("result", f"ddm.{kind.function}", _Code("movie"), model=scan.model, **own)
    return [
        *lines,
        *_model_lines(scan.model),
        call,
        "for name, series in result.parameters.items():",
        "    print(name, series.value, series.unit)",
    ]
