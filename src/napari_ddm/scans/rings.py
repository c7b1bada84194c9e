"""Fits of each k on its own, the usual first look at a DICF."""

import threading
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.estimate import Estimate
from napari_ddm.fitting.assumptions import assumptions
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.fit import fit_model, posed
from napari_ddm.fitting.k_choice.decays import beyond_the_lags
from napari_ddm.fitting.k_choice.selection import Selection, select
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.verdicts.data import data_warnings
from napari_ddm.fitting.verdicts.determination import LARGEST_RELATIVE_ERROR
from napari_ddm.jobs import Job, Progress
from napari_ddm.messages.message import sentences
from napari_ddm.messages.of_scans import RINGS_LEFT_BLANK
from napari_ddm.models.catalogue import RING_MODELS, find_model
from napari_ddm.models.model import Derived, Model, Values
from napari_ddm.models.particles.diffusion import hydrodynamic_radius
from napari_ddm.scans.plateau import FROZEN, check_power, plateau, with_speckle
from napari_ddm.scans.scan import Scan, gather
from napari_ddm.settings import with_options


def fit_rings(
    dicf: DICF,
    model: str | Model | None = None,
    settings: FitSettings | None = None,
    *,
    temperature: float | None = None,
    viscosity: float | None = None,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Scan:
    """Fit "swimmers", "diffusion", "stretched-exponential" or "arrested" to each band of k alone.

    Each band also gets `decay_rate`, the inverse of the lag at which f falls to 1/e, and, given
    `temperature` (°C), `hydrodynamic_radius`; the `viscosity` (mPa s) is the solvent's unless
    given. "arrested" adds the `plateau` at which f levels off. Otherwise as for `fit`.

    Examples:
        >>> import napari_ddm as ddm
        >>> optics = {"pixel_size": 0.3, "spot_sigma": 1.5, "size": 96, "frames": 1500}
        >>> movie = ddm.simulate("diffusion", diffusivity=0.43, **optics)
        >>> dicf = ddm.compute_dicf(movie)
        >>> by_k = ddm.fit_rings(dicf, "diffusion").parameters["diffusivity"]
        >>> round(float(np.nanmedian(by_k.value)), 1)
        0.4
    """
    given = {"temperature": temperature, "viscosity": viscosity}
    options |= {name: value for name, value in given.items() if value is not None}
    settings, job = with_options(FitSettings, settings, options), Job(progress, cancel)
    if model is None:
        model = "diffusion" if settings.choose_model(None).particles else "swimmers"
    declared = settings.choose_model(find_model(model, RING_MODELS))
    if (preset := settings.chosen_preset()) and "speed" in {p.name for p in declared.parameters}:
        # One k can't tell a shape from a speed, so the preset's usual shape stands in.
        names = preset.unasked & {p.name for p in declared.parameters} - {*settings.free}
        usual = {name: (preset.fixed | preset.typical).get(name, 0.0) for name in names}
        if declared.geometry == "3d":
            usual.pop("circling_radius", None)
        settings = replace(settings, fixed=usual | settings.fixed)
    if not isinstance(dicf, DICF):
        raise DDMError("Ring-by-ring fits take one DICF. Fit several one at a time.")
    radius = _radius(declared, settings)
    selection = select([dicf], settings)
    Coordinates(declared, settings)
    warnings = data_warnings(selection, settings)
    if not selection.bands:
        raise DDMError(sentences(warnings))
    k, rows = selection.bands[0].k, list[dict[str, Estimate]]()
    if declared.arrests:
        check_power(dicf)
    for row in range(len(k)):
        band = replace(selection, bands=[selection.bands[0].take([row])], alone=True)
        job.report(row / len(k), "Fitting ring by ring")
        rows.append(_fit_band(band, declared, radius, settings, Job(cancel=cancel)))
    job.report(1, "Fitting ring by ring")
    parameters = gather(rows, k.shape)
    if blank := [name for name, series in parameters.items() if not series.determined.all()]:
        finding = f"One k alone does not always determine {', '.join(blank)}; those points are left"
        warnings.append(RINGS_LEFT_BLANK(f"{finding} blank.", affects=tuple(blank)))
    own: dict[str, Any] = {
        "temperature": temperature,
        "viscosity": viscosity,
        "fit": asdict(settings),
    }
    own["dicf"] = asdict(dicf.settings) if dicf.settings else None
    scan = Scan("rings", declared.name, dicf.name, {"k": k}, parameters, warnings, own, dicf.source)
    assumed = assumptions(declared, settings)
    return replace(scan, assumptions=f"{assumed} {FROZEN}" if declared.arrests else assumed)


def _fit_band(
    band: Selection,
    model: Model,
    radius: list[Derived],
    settings: FitSettings,
    job: Job,
) -> dict[str, Estimate]:
    (bands,) = band.bands
    derived = [_decay_rate(model, bands.k[0], bands.tau), *radius]
    if model.arrests:
        problem = posed(band, model, settings, job)
        derived.append(plateau(problem.model, problem.selection.bands[0]))
    result = fit_model(band, replace(model, derived=tuple(derived)), settings, job, ranges=False)
    found = result.parameters | {each.name: result.derived[each.name] for each in derived}
    if model.arrests:
        known = all(p.determined or p.fixed for p in result.parameters.values())
        found["plateau"] = replace(with_speckle(found["plateau"], bands), determined=known)
    # The decay rate means something even where the parameters behind it can't be told apart.
    rate, missed = found["decay_rate"], np.any(beyond_the_lags(bands.half_time, bands.tau))
    determined = not missed and rate.error < LARGEST_RELATIVE_ERROR * rate.value
    return found | {"decay_rate": replace(rate, determined=determined, fixed=False)}


def _decay_rate(model: Model, k: float, lags: np.ndarray) -> Derived:
    tau = np.geomspace(lags[0] / 2, 2 * lags[-1], 400)

    def rate(values: Values) -> float:
        f = np.minimum.accumulate(model.isf(np.array([k]), tau, values)[0])
        return float(1 / np.interp(-np.exp(-1), -f, tau, left=np.nan, right=np.nan))

    return Derived("decay_rate", "Decay rate", "1/s", "1 / lag at which f is 1/e.", rate, ())


def _radius(model: Model, settings: FitSettings) -> list[Derived]:
    if settings.temperature is None and settings.viscosity is None:
        return []
    if settings.temperature is None:
        raise DDMError(
            "The hydrodynamic radius needs a temperature beside the viscosity. Give both."
        )
    if not any(p.name == "diffusivity" for p in model.parameters):
        return []
    unit_radius = hydrodynamic_radius(1.0, settings.temperature, settings.solvent_viscosity())
    return [
        Derived(
            "hydrodynamic_radius",
            "Hydrodynamic radius",
            "µm",
            "Radius of the sphere with this diffusivity.",
            lambda values: unit_radius / values["diffusivity"],
            ("diffusivity",),
        )
    ]
