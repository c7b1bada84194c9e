"""A result as one HTML file that needs nothing else: table, warnings, figures and settings."""

from collections.abc import Mapping
from datetime import datetime
from html import escape
from typing import Any

from napari_ddm.dicf.dicf import DICF
from napari_ddm.estimate import DDM
from napari_ddm.export import markup
from napari_ddm.export.atomic import FilePath, write_bytes
from napari_ddm.export.figures import figure_bytes, frames_figure, outline_figure, result_figure
from napari_ddm.export.json_data import MACHINE_SETTINGS, json_data
from napari_ddm.export.methods import methods
from napari_ddm.export.results import Result, Subject, as_shown, title
from napari_ddm.export.script import python_script
from napari_ddm.export.sources import with_file_names
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.measurement import Measurement
from napari_ddm.scans.scan import Scan
from napari_ddm.text.phrases import with_unit

_UNITS = {"k_range": "rad/µm", "tau_range": "s", "depth_of_field": "µm", "lags": "frames"}
_FOR_PARTICLES = {"temperature": "°C", "viscosity": "mPa s", "probe_radius": "µm", "exposure": "s"}
_ERRORS = (
    "Errors are one standard deviation, and the ones to quote. They combine the parts below: the "
    "jackknife over k, the noise of a movie of this length, and the finite number of cells."
)


def write_report(
    result: Result, path: FilePath, *, overwrite: bool = False, subject: Subject | None = None
) -> None:
    """Write the report on `result`."""
    frames = subject.frames if subject else ()
    warnings = markup.warning_list(as_shown(result).warnings)
    parts = [
        f'<p class="aside">Measured with napari-ddm {escape(result.version)}. '
        f"Written on {datetime.now():%Y-%m-%d %H:%M}.</p>",
        *(at_a_glance(result) if isinstance(result, FitResult) else []),
        *(["<h2>Warnings</h2>", *warnings] if warnings else ["<p>No warnings.</p>"]),
        *_values(result),
        *([_picture("The middle frame", frames_figure(frames))] if frames else []),
        _picture("Plots", result_figure(result, plots_only=True)),
        f"<h2>Methods, to paste</h2><p>{escape(methods(result))}</p>",
        *_provenance(with_file_names(result)),
        f"<h2>Script that repeats this result</h2><pre>{escape(python_script(result))}</pre>",
    ]
    write_bytes(markup.document(title(result, subject), parts), path, overwrite=overwrite)


def at_a_glance(fit: FitResult) -> list[str]:
    """Return the verdict and the main numbers of a fit, with its speeds, curves or tracks."""
    found = Measurement.of(fit)
    parts = [*markup.opening(found.answer), *markup.aside(found.tracking)]
    if fit.curves or fit.tracks:
        content = figure_bytes(outline_figure(fit), "png")
        parts.append(f"<p>{markup.picture(content, 'png', 'The fit')}</p>")
    return parts


def _picture(heading: str, figure: Any) -> str:
    return f"<h2>{heading}</h2><p>{markup.picture(figure_bytes(figure, 'png'), 'png', heading)}</p>"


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
        for name, p in Measurement.of(result).numbers.items()
        if p.determined and name in result.parameters and p.method == DDM
    ]
    if budget:
        header = ["Error of", "Jackknife over k", "Noise over time", "Number of cells"]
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
