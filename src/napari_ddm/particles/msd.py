"""The mean squared displacement against the lag, with no model of the material."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.conditions import checked_exposure
from napari_ddm.fitting.coordinates import Coordinates
from napari_ddm.fitting.cost import Cost
from napari_ddm.fitting.flat_range import judge_flatness
from napari_ddm.fitting.k_choice.decays import (
    FEWEST_RINGS,
    longest_stretch,
    noise_warnings,
    read_decays,
    rings_within,
    signal_at_nyquist,
)
from napari_ddm.fitting.k_choice.selection import merged
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.verdicts.data import data_warnings
from napari_ddm.fitting.verdicts.misfit import is_visible, measure_misfit, misses_by_far
from napari_ddm.jobs import Job, Progress
from napari_ddm.messages.message import sentences
from napari_ddm.messages.of_scans import MSD_UNDETERMINED, NOT_THERMAL, RINGS_DISAGREE
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.model import Model, Values
from napari_ddm.particles.blur import apparent_exposure, unblurred
from napari_ddm.particles.curve import Curve
from napari_ddm.particles.displacement import Displacement, fit_displacement, gaussian_isf
from napari_ddm.particles.viscosity import with_viscosity
from napari_ddm.scans.record import as_scan, check_dicf
from napari_ddm.scans.scan import Scan, Series
from napari_ddm.settings import with_options

# If the rings disagree, those with less than this share of the strongest signal are left out.
_STRONG = 0.1
# A lag is reported if its MSD is known to this share.
_LARGEST_ERROR = 0.1
# Thermal motion never makes the MSD grow faster than the lag; this allows for noise and exposure.
_FASTEST_GROWTH = 1.25
# With this share of the signal left at the Nyquist limit, simulated MSDs are 2 to 8% too high.
_ALIASED, _ALIASING_ERROR = 0.01, 0.05


@dataclass(frozen=True, eq=False)
class Measured:
    """The MSD in µm² at the lags `tau` that support it, and what a user must know of it.

    `doubt` is why nothing about the material follows from it, if that is so.
    """

    tau: np.ndarray
    msd: Curve
    warnings: list[NamedWarning]
    assumptions: str
    doubt: str


def msd(
    dicf: DICF,
    settings: FitSettings | None = None,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Scan:
    """Return the mean squared displacement in the plane (4Dτ for diffusion) against the lag.

    It is in `scan.parameters["msd"]`, at those lags `scan.axes["tau"]` where the data give it to
    10%. With `probe_radius` (µm) and `temperature` (°C), `scan.derived` holds the viscosity.
    `noise`, `exposure`, `depth_of_field`, `k_range` and `tau_range` are as for `fit`.

    Examples:
        >>> import napari_ddm as ddm
        >>> optics = {"pixel_size": 0.3, "spot_sigma": 1.5, "size": 96, "frames": 1500}
        >>> movie = ddm.simulate("diffusion", diffusivity=0.43, **optics)
        >>> dicf = ddm.compute_dicf(movie)
        >>> scan = ddm.msd(dicf)
        >>> round(float(np.median(scan.parameters["msd"].value / (4 * scan.axes["tau"]))), 1)
        0.4
    """
    settings = with_options(FitSettings, settings, options)
    found = measure(dicf, settings, Job(progress, cancel))
    series = Series(found.msd.value, found.msd.error, "µm²", "MSD in the plane")
    scan = as_scan(
        "msd",
        dicf,
        settings,
        axes={"tau": found.tau},
        parameters={"msd": series},
        warnings=found.warnings,
        assumptions=found.assumptions,
    )
    if settings.probe_radius is None:
        return scan
    return with_viscosity(scan, found.tau, found.msd, found.doubt, settings)


def measure(dicf: DICF, settings: FitSettings, job: Job) -> Measured:
    """Return the MSD of `dicf`, corrected for the exposure."""
    check_dicf(dicf, "The mean squared displacement")
    job.report(0, "Measuring displacements")
    seen, (k_range,) = read_decays(dicf, settings.tau_range, low_rings=True), settings.k_ranges(1)
    asked = seen.sound if k_range is None else rings_within(dicf, k_range)
    rings = asked & seen.signal
    selection = merged([dicf], [seen], [rings], settings)
    if rings.sum() < FEWEST_RINGS:
        causes = sentences(data_warnings(selection, settings))
        raise DDMError(causes or f"The MSD needs {FEWEST_RINGS} rings. Widen the k range.")
    lowest_g = float(np.quantile(seen.noise[dicf.k > 0], 0.05))

    def attempt(
        rings: np.ndarray, fitted: np.ndarray
    ) -> tuple[Displacement, list[NamedWarning], str]:
        # A ring whose decay has hardly begun can't be told to be too fast or too slow.
        if (rings & ~seen.too_slow).sum() >= FEWEST_RINGS:
            rings = rings & ~seen.too_slow
        judged, bands = (
            merged([dicf], [seen], [each], settings).bands[0] for each in (rings, fitted)
        )
        found = fit_displacement(bands, lowest_g, job)
        return found, *_disagreement(dicf, judged, found, job)

    # Rings that hold little but noise fix B, on which the short lags rest.
    found, warnings, doubt = attempt(rings, asked & (seen.amplitude > 0) & (dicf.k > 0))
    # Where the images of the particles have faded, what is left is often something else.
    strong = rings & (seen.amplitude > _STRONG * seen.amplitude[rings].max())
    if warnings and k_range is None and FEWEST_RINGS <= strong.sum() < rings.sum():
        rings = strong
        found, warnings, doubt = attempt(rings, rings)
    lags = dicf.tau[seen.lags]
    warnings = [*dicf.warnings, *noise_warnings(dicf, settings.noise), *warnings]

    kept = longest_stretch(found.log_msd.error < _LARGEST_ERROR)
    if kept.sum() < FEWEST_RINGS:
        doubt = (
            "no lag gives the MSD to 10%. The particles must move about 1/k within the movie: "
            "record for longer, at a higher magnification."
        )
        blank = Curve(np.full(len(kept), np.nan), (np.full((2, len(kept)), np.nan),))
        warnings.append(MSD_UNDETERMINED.saying(f"The MSD is not determined: {doubt}"))
        return Measured(lags, blank, warnings, "", doubt)
    tau, curve = lags[kept], found.log_msd.apply(lambda values: np.exp(values[kept]))
    exposure = checked_exposure(settings, [dicf])
    camera = (
        f"an exposure of {exposure:.3g} s" if exposure else "an exposure far shorter than a frame"
    )
    from_first_frame = tau[0] == dicf.tau[dicf.tau > 0][0]
    if exposure is None and from_first_frame and (exposure := apparent_exposure(tau, curve)):
        camera = f"an exposure of {exposure:.2g} s, as the first lags suggest"
    if exposure:
        curve = curve.apply(lambda values: unblurred(tau, values, exposure))
    if (growth := _fastest_growth(tau, curve.value)) > _FASTEST_GROWTH:
        doubt = "the motion is not thermal. Seal the sample, and use probes that do not swim."
        warnings.append(
            NOT_THERMAL.saying(
                f"The MSD of {dicf.name} grows as the lag to the power {growth:.1f}, faster than "
                "any thermal motion: the particles swim or flow. No viscosity or modulus follows "
                "from it."
            )
        )
    job.report(1, "Measuring displacements")
    noise = found.noise.mean() * (found.noise.mean() > 1e-9 * seen.amplitude.max())
    assumptions = (
        f"This assumes Gaussian steps, {camera}, and a noise level of {noise:.4g}, "
        f"for k from {dicf.k[rings][0]:.3g} to {dicf.k[rings][-1]:.3g} rad/µm."
    )
    if (left := signal_at_nyquist(dicf)) and left[1] > _ALIASED * seen.amplitude.max():
        extra = np.outer([-1, 1], _ALIASING_ERROR * curve.value)
        curve = Curve(curve.value, (*curve.samples, curve.value + extra))
        assumptions += " The particles look sharper than the pixels, which adds 5% to the errors."
    return Measured(tau, curve, warnings, assumptions, doubt)


def _disagreement(
    dicf: DICF, bands: Bands, found: Displacement, job: Job
) -> tuple[list[NamedWarning], str]:
    """Return a warning if the rings have no MSD in common, and a doubt if by far."""

    def isf(k: np.ndarray, tau: np.ndarray, values: Values) -> np.ndarray:
        return gaussian_isf(k, np.exp(found.log_msd.value), found.defocus)

    model = Model("MSD", "", (), isf, lambda guess: [{}])
    cost = Cost(model, Coordinates(model, FitSettings()), [bands], job)
    misfit, noise = measure_misfit([bands], cost.isfs(np.empty(0)))
    if is_visible(misfit, noise):
        how = f"they miss a common one by {misfit:.1%} of the ISF, where noise explains {noise:.1%}"
    elif not judge_flatness(cost, None).flat:
        how = "some decay faster than others allow"
    else:
        return [], ""
    warning = RINGS_DISAGREE(
        f"The rings of {dicf.name} disagree about the MSD: {how}. The steps are then not Gaussian, "
        "as for swimmers, mixed sizes, crowding or flow, and the MSD may be off by more than its "
        "errors."
    )
    doubt = "the rings disagree by far. Use probes of one size that only diffuse."
    return [warning], doubt if misses_by_far(misfit, noise) else ""


def _fastest_growth(tau: np.ndarray, values: np.ndarray) -> float:
    """Return the largest power of the lag with which the MSD grows over a decade, or all lags."""
    later = np.minimum(np.searchsorted(tau, 10 * tau), len(tau) - 1)
    starts = np.flatnonzero(tau[later] >= min(10 * tau[0], tau[-1]) / tau[0] * tau * 0.999)
    ends = later[starts]
    return float(np.max(np.log(values[ends] / values[starts]) / np.log(tau[ends] / tau[starts])))
