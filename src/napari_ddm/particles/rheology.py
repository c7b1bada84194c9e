"""Storage and loss moduli from the MSD of probes, by the generalised Stokes-Einstein relation."""

import math
import threading
from typing import Any

import numpy as np
from scipy.optimize import nnls

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.verdicts.determination import LARGEST_RELATIVE_ERROR
from napari_ddm.jobs import Job, Progress
from napari_ddm.messages.of_scans import MODULI_UNDETERMINED
from napari_ddm.models.particles.diffusion import stokes_einstein
from napari_ddm.particles.curve import Curve
from napari_ddm.particles.msd import measure
from napari_ddm.particles.viscosity import with_viscosity
from napari_ddm.scans.record import as_scan
from napari_ddm.scans.scan import Scan, Series
from napari_ddm.settings import with_options

_TIMES_PER_DECADE = 4
_FREQUENCIES_PER_DECADE = 8
# A modulus below this share of |G*| is within what a few percent of error in the MSD can make.
_SMALLEST_SHARE = 0.1
_MSD_ACCURACY = 0.005


def moduli(
    dicf: DICF,
    settings: FitSettings | None = None,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Scan:
    """Return G′(ω) and G″(ω) in Pa, for probes of `probe_radius` (µm) at `temperature` (°C).

    `scan.parameters` holds "storage_modulus", "loss_modulus" and "complex_viscosity" (|G*|/ω) at
    `scan.axes["omega"]` in rad/s, and `scan.derived` the viscosity. Otherwise as for `msd`.

    Examples:
        >>> import napari_ddm as ddm
        >>> optics = {"pixel_size": 0.3, "spot_sigma": 1.5, "size": 96, "frames": 1500}
        >>> movie = ddm.simulate("diffusion", diffusivity=0.43, **optics)
        >>> dicf = ddm.compute_dicf(movie)
        >>> scan = ddm.moduli(dicf, probe_radius=0.5, temperature=20)
        >>> round(scan.derived["viscosity"].value, 1)  # water, in mPa s
        1.0
    """
    settings = with_options(FitSettings, settings, options)
    if settings.probe_radius is None:
        raise DDMError("The moduli need the radius of the probes. Give probe_radius (µm).")
    found = measure(dicf, settings, Job(progress, cancel))
    tau = found.tau
    count = 1 + math.ceil(_FREQUENCIES_PER_DECADE * np.log10(tau[-1] / tau[0]))
    omega = np.geomspace(1 / tau[-1], 1 / tau[0], count)
    warnings, value, error = list(found.warnings), *np.full((2, 3, count), np.nan)
    if found.doubt:
        warnings.append(MODULI_UNDETERMINED.saying(f"The moduli are not determined: {found.doubt}"))
    else:
        # In a liquid MSD = 4Dτ and J = τ/η, so J = MSD / 4Dη; Dη is in µm² mPa.
        per_msd = 1e3 * settings.probe_radius / (4 * stokes_einstein(settings.celsius()))
        curves = _from_compliance(tau, found.msd.apply(lambda msd: per_msd * msd), omega)
        size = np.hypot(*curves.value[:2])
        known = curves.error < LARGEST_RELATIVE_ERROR * curves.value
        known[:2] &= curves.value[:2] > _SMALLEST_SHARE * size
        value, error = np.where(known, [curves.value, curves.error], np.nan)
    about = {
        "storage_modulus": ("Pa", "Storage modulus G′"),
        "loss_modulus": ("Pa", "Loss modulus G″"),
        "complex_viscosity": ("mPa s", "Complex viscosity"),
    }
    scan = as_scan(
        "moduli",
        dicf,
        settings,
        axes={"omega": omega},
        parameters={name: Series(value[i], error[i], *about[name]) for i, name in enumerate(about)},
        warnings=warnings,
        assumptions=f"{found.assumptions} A modulus below a tenth of |G*| is left blank.".strip(),
    )
    return with_viscosity(scan, tau, found.msd, found.doubt, settings)


def _from_compliance(tau: np.ndarray, compliance: Curve, omega: np.ndarray) -> Curve:
    """Return G′, G″ (Pa) and |G*|/ω (mPa s) from the creep compliance J(τ) in 1/Pa.

    Any passive material has J = J₀ + τ/η + Σ Lᵢ [1 − exp(−τ/λᵢ)] with no term negative. Fitting
    that smooths the noise, and its transform is exact: 1/G* = J₀ + 1/iωη + Σ Lᵢ / (1 + iωλᵢ).
    Local power laws, the usual way, err most just where the material turns from solid to liquid.
    """
    count = 1 + math.ceil(_TIMES_PER_DECADE * np.log10(tau[-1] / tau[0]))
    times = np.geomspace(tau[0] / 2, tau[-1], count + 1)
    terms = np.c_[np.ones_like(tau), tau, -np.expm1(-tau[:, None] / times)]
    transforms = np.c_[np.ones_like(omega), 1 / (1j * omega), 1 / (1 + 1j * np.outer(omega, times))]
    weights = 1 / np.hypot(compliance.error, _MSD_ACCURACY * compliance.value)
    scales = np.linalg.norm(weights[:, None] * terms, axis=0)

    def transformed(values: np.ndarray) -> np.ndarray:
        strengths = nnls(weights[:, None] * terms / scales, weights * values, maxiter=2000)[0]
        modulus = 1 / (transforms @ (strengths / scales))
        return np.array([modulus.real, modulus.imag, 1e3 * np.abs(modulus) / omega])

    return compliance.apply(transformed)
