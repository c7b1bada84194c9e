"""Fits of each k on its own, the usual first look at a DICF."""

import threading
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.assumptions import assumptions
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.cost import Cost
from napari_ddm.fitting.estimates import fitted_estimates
from napari_ddm.fitting.k_choice.decays import beyond_the_lags
from napari_ddm.fitting.k_choice.selection import select
from napari_ddm.fitting.optimisers import optimise
from napari_ddm.fitting.result import Estimate
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.uncertainty import estimate_uncertainty, inverse_curvature
from napari_ddm.fitting.verdicts import diagnostics
from napari_ddm.fitting.verdicts.determination import LARGEST_RELATIVE_ERROR, undetermined
from napari_ddm.jobs import Job, Progress
from napari_ddm.models.catalogue import RING_MODELS, find_model
from napari_ddm.models.model import Derived, Model, Values
from napari_ddm.models.particles.diffusion import hydrodynamic_radius
from napari_ddm.models.particles.stretched import ARRESTED
from napari_ddm.scans.plateau import FROZEN, band_powers, plateau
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
    """
    given = {"temperature": temperature, "viscosity": viscosity}
    options |= {name: value for name, value in given.items() if value is not None}
    settings, job = with_options(FitSettings, settings, options), Job(progress, cancel)
    if model is None:
        model = "diffusion" if settings.choose_model(None).particles else "swimmers"
    declared = settings.choose_model(find_model(model, RING_MODELS))
    if (preset := settings.chosen_preset()) and declared.name == "swimmers":
        # One k can't tell a shape from a speed, so the preset's usual shape stands in.
        names = {*preset.incidental} & {p.name for p in declared.parameters} - {*settings.free}
        usual = {name: preset.typical[name] for name in names}
        if declared.geometry == "3d":
            usual.pop("circling_radius", None)
        settings = replace(settings, fixed=usual | settings.fixed)
    if not isinstance(dicf, DICF):
        raise DDMError("Ring-by-ring fits take one DICF. Fit several one at a time.")
    radius = _radius(declared, settings)
    selection, space = select([dicf], settings), Coordinates(declared, settings)
    warnings = diagnostics.data_warnings(selection, settings)
    if not selection.bands:
        raise DDMError(" ".join(warnings))
    bands, rows = selection.bands[0], []
    arrested = declared.name == ARRESTED.name
    powers = band_powers(dicf, selection.rings[0]) if arrested else [None] * len(bands.k)
    measured = as_measured(declared, settings, [dicf])
    for band, k in enumerate(bands.k):
        job.report(band / len(bands.k), "Fitting ring by ring")
        ring_model = replace(measured, derived=(_decay_rate(declared, k, bands.tau), *radius))
        cost = Cost(
            ring_model, space, [bands.take(slice(band, band + 1))], settings.amplitudes, job
        )
        rows.append(_fit_band(cost, settings.method, powers[band]))
    job.report(1, "Fitting ring by ring")
    parameters = gather(rows, bands.k.shape)
    if blank := [name for name, series in parameters.items() if not series.determined.all()]:
        warnings.append(
            f"One k alone does not always determine {', '.join(blank)}; those points are left "
            "blank. A global fit uses all k together."
        )
    own: dict[str, Any] = {
        "temperature": temperature,
        "viscosity": viscosity,
        "fit": asdict(settings),
    }
    own["dicf"] = asdict(dicf.settings) if dicf.settings else None
    scan = Scan(
        "rings", declared.name, dicf.name, {"k": bands.k}, parameters, warnings, own, dicf.source
    )
    return replace(scan, assumptions=assumptions(declared, settings) + f" {FROZEN}" * arrested)


def _fit_band(cost: Cost, method: str, power: float | None) -> dict[str, Estimate]:
    point = optimise(cost, method, Job()).point
    uncertainty = estimate_uncertainty(cost, point, method, Job())
    # There is no other k to leave out; the scatter about the curve stands in for that error.
    scatter = np.mean(cost.residuals(point) ** 2) * inverse_curvature(cost.jacobian(point))
    uncertainty = replace(uncertainty, over_k=scatter)
    misfit = diagnostics.measure_misfit(cost, point)
    (band,) = cost.bands
    unresolved = (
        "the lags miss the decay." if np.any(beyond_the_lags(band.half_time, band.tau)) else ""
    )
    reasons = undetermined(cost, point, uncertainty, misfit, unresolved)
    values = cost.space.values(point)
    if "speed" in values and not diagnostics.shows_swimming(cost, values):
        reasons |= {p.name: "no swimming was found." for p in cost.space.free}
    parameters, derived = fitted_estimates(cost.model, cost.space, point, uncertainty, reasons)
    if power is not None:
        known = not reasons
        derived["plateau"] = replace(plateau(cost, point, uncertainty, power), determined=known)
    # The decay rate means something even where the parameters behind it can't be told apart.
    rate = derived["decay_rate"]
    determined = not unresolved and rate.error < LARGEST_RELATIVE_ERROR * rate.value
    return parameters | derived | {"decay_rate": replace(rate, determined=determined, fixed=False)}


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
