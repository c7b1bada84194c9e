"""The viscosity that probes feel at long lags."""

from dataclasses import replace

import numpy as np

from napari_ddm.estimate import Estimate
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.models.particles.diffusion import stokes_einstein
from napari_ddm.particles.curve import Curve, as_estimate, fit_line
from napari_ddm.scans.scan import Scan

# A probe flows if its MSD ends up growing at least as this power of the lag.
_FLOWING = 0.9


def with_viscosity(
    scan: Scan, tau: np.ndarray, curve: Curve, reason: str, settings: FitSettings
) -> Scan:
    """Return `scan` with the viscosity from the MSD `curve`, unless a `reason` forbids it."""
    assert settings.probe_radius is not None
    product = stokes_einstein(settings.celsius()) / settings.probe_radius
    viscosity = Estimate(np.nan, np.nan, "mPa s", False, "Viscosity", reason=reason)
    if not reason:
        # The longest straight end of the curve, of half a decade at least.
        for start in tau[tau <= max(tau[0], tau[-1] / 3)]:
            line, straight = fit_line(tau, curve, tau >= start)
            if straight:
                break
        slope, intercept = line.value
        # A Maxwell fluid is straight from the start, and may have just begun to flow.
        share = 0.5 if start == tau[0] else _FLOWING
        if not (straight and slope * tau[-1] > share * (slope * tau[-1] + intercept)):
            reason = (
                "the MSD does not grow in proportion to the lag by the end of the movie, so the "
                "material does not flow yet. Record for longer, or use the moduli."
            )
        viscosity = as_estimate(
            line.apply(lambda fit: 4 * product / fit[0]), "Viscosity", "mPa s", reason
        )
    return replace(
        scan,
        derived={"viscosity": viscosity},
        assumptions=f"{scan.assumptions} For {settings.probes()}.".strip(),
    )
