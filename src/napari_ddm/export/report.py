"""A result as one HTML file that needs nothing else: table, warnings, figures and settings."""

import base64
from collections.abc import Mapping
from datetime import datetime
from html import escape
from typing import Any

from napari_ddm.dicf.dicf import DICF
from napari_ddm.export import markup
from napari_ddm.export.atomic import FilePath, write_bytes
from napari_ddm.export.figures import figure_bytes, frames_figure, result_figure
from napari_ddm.export.json_data import MACHINE_SETTINGS, json_data
from napari_ddm.export.methods import methods
from napari_ddm.export.results import Result, Subject, encoded, title
from napari_ddm.export.script import python_script
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.scans.scan import Scan
from napari_ddm.text.phrases import with_unit

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #111; background: #fff;
       max-width: 62em; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.4em; overflow-wrap: anywhere; } h2 { font-size: 1.15em; margin-top: 1.8em; }
table { border-collapse: collapse; margin: .5em 0; }
th, td { text-align: left; vertical-align: top; padding: .2em 1.4em .2em 0;
         border-bottom: 1px solid #ddd; }
td:not(:last-child) { white-space: nowrap; } td:last-child { overflow-wrap: anywhere; }
.undetermined { color: #A04000; font-style: italic; } .aside { color: #555; }
.warnings { background: #FFF4E5; border-left: 4px solid #D55E00; padding: .6em 1em .6em 2em; }
img { max-width: 100%; } pre { background: #F4F4F4; padding: 1em; overflow-x: auto; }
"""
_UNITS = {"k_range": "rad/µm", "tau_range": "s", "depth_of_field": "µm", "lags": "frames"}
_FOR_PARTICLES = {"temperature": "°C", "viscosity": "mPa s", "probe_radius": "µm", "exposure": "s"}
_ERRORS = (
    "Errors are one standard deviation, and the ones to quote. They combine the parts below: the "
    "jackknife over k, a jackknife over stretches of the movie, and the finite number of cells."
)


def write_report(
    result: Result, path: FilePath, *, overwrite: bool = False, subject: Subject | None = None
) -> None:
    """Write the report on `result`. It loads nothing from elsewhere and runs no script."""
    heading, frames = escape(title(result, subject)), subject.frames if subject else ()
    warnings = ["<h2>Warnings</h2>", *markup.warning_list(result.warnings)]
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{heading}</title><style>{_STYLE}</style></head><body><h1>{heading}</h1>",
        f'<p class="aside">Measured with napari-ddm {escape(result.version)}. '
        f"Written on {datetime.now():%Y-%m-%d %H:%M}.</p>",
        *(warnings if result.warnings else ["<p>No warnings.</p>"]),
        *_values(result),
        *([_picture("The middle frame", frames_figure(frames))] if frames else []),
        _picture("Plots", result_figure(result, plots_only=True)),
        f"<h2>Methods, to paste</h2><p>{escape(methods(result))}</p>",
        *_provenance(result),
        f"<h2>Script that repeats this result</h2><pre>{escape(python_script(result))}</pre>",
        "</body></html>\n",
    ]
    write_bytes(encoded("\n".join(parts)), path, overwrite=overwrite)


def _picture(heading: str, figure: Any) -> str:
    data = base64.b64encode(figure_bytes(figure, "png")).decode()
    return f'<h2>{heading}</h2><p><img alt="{heading}" src="data:image/png;base64,{data}"></p>'


def _values(result: Result) -> list[str]:
    if isinstance(result, DICF):
        return []
    if isinstance(result, Scan):
        return ["<h2>Values ± one standard deviation</h2>", *markup.values(result)]
    parts = ["<h2>Parameters</h2>", *markup.values(result)]
    budget = [
        [
            with_unit(p.label, p.unit),
            *map(_part, (p.jackknife_error, p.time_error, p.sampling_error)),
        ]
        for p in result.parameters.values()
        if p.determined
    ]
    if budget:
        header = ["Error of", "Jackknife over k", "Jackknife over time", "Number of cells"]
        parts += [*markup.aside(_ERRORS), markup.table([header, *budget])]
    return parts


def _part(error: float) -> str:
    return f"{error:.2g}" if error > 0 else "not measured"


def _provenance(result: Result) -> list[str]:
    if isinstance(result, DICF):
        return ["<h2>Movie</h2>", _facts(_dicf_facts(result))]
    if isinstance(result, Scan):
        own = dict(result.options)
        settings = {f"DICF {k}": v for k, v in _settings(own.pop("dicf", None)).items()}
        settings |= _settings(own.pop("fit", None))
        own = {name: value for name, value in own.items() if value is not None}
        return ["<h2>Movie and settings</h2>", _facts(_source(result.source) | own | settings)]
    parts = ["<h2>Fit</h2>", _facts(_fit_facts(result))]
    for number, (dicf, k_range) in enumerate(zip(result.dicfs, result.k_ranges, strict=True), 1):
        fitted = {"Fitted k (rad/µm)": _span(k_range) if k_range else "none"}
        parts += [f"<h2>Movie {number}: {escape(dicf.name)}</h2>"]
        parts += [_facts(fitted | _dicf_facts(dicf))]
    return parts


def _fit_facts(fit: FitResult) -> dict[str, Any]:
    facts: dict[str, Any] = {"Model": fit.model}
    if fit.curves:
        facts["Residuals of the ISF (RMS)"] = f"{fit.misfit:.2%}"
        facts["Starting guesses that led to this fit"] = f"{fit.starts_agreed} of {fit.starts}"
    return facts | _settings(fit.settings)


def _dicf_facts(dicf: DICF) -> dict[str, Any]:
    facts = _source(dicf.source)
    if (recording := dicf.recording) is not None:
        frames, height, width = recording.shape
        origins = dicf.source.get("calibration", {})
        facts["Frames"] = f"{frames:,} of {width} × {height} pixels"
        for key, unit in (("pixel_size", "µm"), ("frame_interval", "s")):
            origin = f", from {origins[key]}" if origins.get(key) else ""
            facts[key] = f"{getattr(recording, key):.6g} {unit}{origin}"
    facts["Rings"] = f"{len(dicf.k)}, k from {_span(dicf.k)} rad/µm"
    facts["Lags"] = f"{len(dicf.tau)}, from {_span(dicf.tau)} s"
    return facts | _settings(dicf.settings)


def _source(source: Mapping[str, Any]) -> dict[str, Any]:
    facts = {"Source": source.get("path") or source.get("kind", "arrays")}
    if "fingerprint" in source:
        facts["File"] = f"{source['size']:,} bytes, fingerprint {source['fingerprint']}"
    for key in ("axes", "time_axis", "timestamps"):
        if (chosen := source.get("options", {}).get(key)) is not None:
            facts[key] = chosen
    if selections := source.get("selections"):
        facts["Part analysed"] = "; then ".join(map(_shown, selections))
    return facts


def _settings(settings: Any) -> dict[str, Any]:
    """Return the settings that bear on the result, less those for particles that are unused."""
    given = json_data(settings) or {}
    if not any(given.get(name) is not None for name in _FOR_PARTICLES):
        given = {key: v for key, v in given.items() if (key, v) != ("solvent", FitSettings.solvent)}
    return {
        with_unit(name, (_UNITS | _FOR_PARTICLES).get(name, "")): value
        for name, value in given.items()
        if name not in MACHINE_SETTINGS and (value is not None or name in _UNITS)
    }


def _span(values: Any) -> str:
    return f"{values[0]:.3g} to {values[-1]:.3g}"


def _shown(value: Any) -> str:
    if value is None:
        return "automatic"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_shown(each)}" for name, each in value.items()) or "none"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]" if value else "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _facts(facts: Mapping[str, Any]) -> str:
    labels = (name.replace("_", " ") for name in facts)
    labels = (label if label[:2] == "k " else label[0].upper() + label[1:] for label in labels)
    return markup.table(zip(labels, map(_shown, facts.values()), strict=True), header=False)
