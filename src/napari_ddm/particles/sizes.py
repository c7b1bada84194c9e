"""A distribution of sizes with no assumed shape, regularised in the way of CONTIN."""

import threading
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import nnls

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.estimate import Estimate
from napari_ddm.fitting.bands import NUMBERS_PER_BAND, Bands
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.cost import model_isfs
from napari_ddm.fitting.fit import fit_model, posed
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.result import FitResult
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.verdicts.data import data_warnings
from napari_ddm.jobs import Job, Progress
from napari_ddm.messages.message import sentences
from napari_ddm.messages.of_scans import SHOWN_AS_ONE_SIZE
from napari_ddm.models.particles.diffusion import DIFFUSION, hydrodynamic_radius
from napari_ddm.models.particles.mixtures import POLYDISPERSE, TWO_SIZES
from napari_ddm.particles.curve import Curve, as_estimate
from napari_ddm.scans.record import as_scan, check_dicf
from napari_ddm.scans.scan import Scan, Series
from napari_ddm.settings import with_options

_SIZES_PER_DECADE = 20
# The sizes reach this factor to either side of the mean, if the lags can see them.
_REACH = 30.0
# CONTIN smooths until the cost has risen by what the distribution's own few degrees of freedom
# gained from noise.
_DEGREES_OF_FREEDOM = 3
_SMOOTHINGS = np.geomspace(1e-5, 1, 21)
# Peaks are separate if the valley between them is below this share of the lower one.
_VALLEY = 0.5
# A smaller share of the signal is within what the flaws of a real movie can make.
_SMALLEST_PEAK = 0.05
# Shares are taken to change with k only if the data show that by this many errors.
_SIGMAS = 3.0
_SINGLE = SHOWN_AS_ONE_SIZE.saying(
    "The data can't tell this sample from a single size, so it is shown as one. A narrow spread, "
    "or a few percent of another size, could be missed."
)


def size_distribution(
    dicf: DICF,
    settings: FitSettings | None = None,
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Scan:
    """Return the share of the signal at each hydrodynamic diameter, in even steps of ln d.

    A particle counts by the power of its image, as in light scattering, not by number or volume.
    `scan.parameters["share"]` adds up to 1 over `scan.axes["diameter"]` (µm), and `scan.derived`
    gives each peak's diameter and share. `temperature`, `solvent` and the rest are as for `fit`.

    Examples:
        >>> import napari_ddm as ddm
        >>> optics = {"pixel_size": 0.3, "spot_sigma": 1.5, "size": 96, "frames": 1500}
        >>> movie = ddm.simulate("diffusion", diffusivity=0.43, **optics)
        >>> dicf = ddm.compute_dicf(movie)
        >>> round(ddm.size_distribution(dicf, temperature=20).derived["diameter_1"].value, 1)
        1.0
    """
    settings, job = with_options(FitSettings, settings, options), Job(progress, cancel)
    check_dicf(dicf, "A size distribution")
    own = replace(settings, temperature=settings.celsius(), probe_radius=None)
    own = replace(own, fixed={}, free=(), bounds={}, start={})
    selection, moments = _describe(dicf, own, job.part(0, 0.4))
    if mixed := moments.model != DIFFUSION.name:
        warnings = [*data_warnings(selection, own), *selection.warnings]
    else:
        warnings = list(moments.warnings)
    values, (bands,) = {name: p.value for name, p in moments.parameters.items()}, selection.bands
    pair = [values[name] for name in ("diffusivity_slow", "diffusivity_fast") if name in values]
    middle = float(np.sqrt(np.prod(pair))) if pair else values["diffusivity"]
    grid = _diffusivities(bands, middle)
    diameters = 2 * hydrodynamic_radius(1.0, own.celsius(), own.solvent_viscosity()) / grid
    if mixed:
        model = as_measured(DIFFUSION, own, [dicf])
        isfs = np.stack([model_isfs(model, {"diffusivity": d}, [bands])[0] for d in grid], axis=-1)
        start, least = moments.curves[0].model, _SMALLEST_PEAK
        if pair:
            # The large particles' part of g fades with k, as the fit of two sizes found.
            fading = np.exp(-np.minimum(values["fraction_growth"] * bands.k**2, 30))[:, None]
            isfs[..., grid < middle] = 1 - fading[..., None] * (1 - isfs[..., grid < middle])
            fast = values["fast_fraction"]
            start = 1 - (fast + (1 - fast) * fading) * (1 - start)
            # Small particles that are faint at low k may still be most of the signal at high k.
            least = min(least, fast / 2)
        share = _invert(bands, isfs, start, job.part(0.4, 1))
        peaks = _peaks(share, diameters, least)
    else:
        # Smoothing would give one size a width that it does not have.
        known = moments.parameters["diffusivity"].determined
        single = (grid == middle) * (1.0 if known else np.nan)
        share = Curve(single, (np.array([single, single]),))
        peaks = {"diameter_1": replace(moments.derived["diameter"], label="Diameter of peak 1")}
        if known:
            warnings.append(_SINGLE)
    job.report(1, "Finding sizes")
    low, high = moments.k_ranges[0] or (np.nan, np.nan)
    where = "low k" if pair else f"k from {low:.3g} to {high:.3g} rad/µm"
    return as_scan(
        "sizes",
        dicf,
        settings,
        axes={"diameter": diameters},
        parameters={"share": Series(share.value, share.error, "", "Share of the signal")},
        warnings=warnings,
        derived=peaks,
        assumptions=(
            f"Weighted by intensity: each particle counts by the power of its image at "
            f"{where}, which favours large ones (as d⁶ for the smallest). "
            f"Smoothing widens the peaks. The diameters are those of spheres {settings.medium()}."
        ),
    )


def _describe(dicf: DICF, settings: FitSettings, job: Job) -> tuple[Selection, FitResult]:
    """Return bands and a fit of two sizes whose images differ, of a spread, or of one size."""
    for half, model in enumerate((TWO_SIZES, POLYDISPERSE)):
        selection = posed([dicf], model, settings, job).selection
        part = job.part(half / 2, (half + 1) / 2)
        result = fit_model(selection, model, settings, part, ranges=False)
        if not result.curves:
            raise DDMError(sentences(result.warnings))
        found = result.parameters
        if all(p.determined for name, p in found.items() if name.startswith("diffusivity")):
            growth = found.get("fraction_growth")
            if growth is None or growth.value > _SIGMAS * growth.error:
                return selection, result
    return selection, fit_model([dicf], DIFFUSION, settings, Job(cancel=job.cancel), ranges=True)


def _diffusivities(bands: Bands, mean: float) -> np.ndarray:
    """Return falling values of D, `mean` among them, whose decay some of the bands can see."""
    slowest = max(mean / _REACH, 1 / (bands.k[-1] ** 2 * bands.tau[-1]))
    fastest = min(mean * _REACH, 0.5 / (bands.k[0] ** 2 * bands.tau[0]))
    up, down = (
        max(5, round(_SIZES_PER_DECADE * np.log10(x))) for x in (fastest / mean, mean / slowest)
    )
    return mean * 10 ** (np.arange(up, -down - 1, -1) / _SIZES_PER_DECADE)


def _invert(bands: Bands, isfs: np.ndarray, start: np.ndarray, job: Job) -> Curve:
    """Return the smoothest shares of `isfs` (band, tau, size) that fit about as well as any."""
    curvature = np.diff(np.eye(isfs.shape[-1] + 4), 2, axis=0)[:, 2:-2]

    def linearised(f: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals near `f` as a matrix and a target, with A and B solved for."""
        amplitude, noise, *_ = bands.levels(f, g)
        free = [1 - f, np.ones_like(f)] if bands.known_noise is None else [1 - f]
        basis = np.linalg.qr(bands.weights[..., None] * np.stack(free, axis=-1))[0]
        columns = np.dstack([amplitude[:, None, None] * (1 - isfs), g - noise[:, None]])
        columns = bands.weights[..., None] * columns
        columns -= basis @ (basis.transpose(0, 2, 1) @ columns)
        # With shares that add up to 1, the target can be taken from every column.
        matrix = (columns[..., :-1] - columns[..., -1:]).reshape(f.size, -1)
        return np.asarray(np.linalg.qr(matrix, mode="r")), columns[..., :-1].reshape(f.size, -1)

    def solve(matrix: np.ndarray, penalty: float) -> np.ndarray:
        total = 1e3 * np.abs(matrix).max()
        rows = np.vstack([matrix, penalty * curvature, np.full(matrix.shape[1], total)])
        shares = nnls(rows, np.r_[np.zeros(len(rows) - 1), total], maxiter=5000)[0]
        return shares / shares.sum()

    f = start
    for step in range(5):
        job.report(step / 6, "Finding sizes")
        matrix, columns = linearised(f, bands.g)
        penalties = _SMOOTHINGS * np.linalg.norm(columns, axis=0).max()
        tried = [solve(matrix, penalty) for penalty in penalties]
        costs = np.sum((tried @ matrix.T) ** 2, axis=1)
        allowed = costs[0] * (1 + _DEGREES_OF_FREEDOM / (NUMBERS_PER_BAND * len(bands.k)))
        chosen = np.flatnonzero(costs <= allowed)[-1]
        f = isfs @ tried[chosen]
    penalty = penalties[chosen]
    samples = [[solve(linearised(f, g)[0], penalty) for g in bands.left_out], []]
    for band in range(len(bands.k)):
        g = bands.g.copy()
        amplitude, noise, *_ = bands.levels(f, g)
        g[band] = amplitude[band] * (1 - f[band]) + noise[band]
        samples[1].append(solve(linearised(f, g)[0], penalty))
    return Curve(tried[chosen], tuple(np.array(each) for each in samples if each))


def _peaks(share: Curve, diameters: np.ndarray, least: float) -> dict[str, Estimate]:
    """Return the diameter and the share of each peak of at `least` this share, smallest first."""
    padded = np.r_[0, share.value, 0]
    tops = np.flatnonzero((padded[1:-1] > padded[:-2]) & (padded[1:-1] >= padded[2:]))
    edges = [0]
    for left, right in pairwise(tops):
        valley = left + np.argmin(share.value[left:right])
        if share.value[valley] < _VALLEY * min(
            share.value[edges[-1] : valley].max(), share.value[right]
        ):
            edges.append(int(valley))
    parts = [slice(*pair) for pair in pairwise([*edges, len(diameters)])]
    parts = [part for part in parts if share.value[part].sum() >= least]
    found: dict[str, Estimate] = {}
    for number, part in enumerate(parts, 1):
        found |= _peak(share, diameters, part, number)
    return found if len(parts) > 1 else {name: found[name] for name in found if "share" not in name}


def _peak(share: Curve, diameters: np.ndarray, part: slice, number: int) -> dict[str, Estimate]:
    # Smoothing is even in ln d, so it leaves the geometric mean where it was.
    logs = np.log(diameters[part])
    diameter = share.apply(lambda shares: np.exp(np.average(logs, weights=shares[part] + 1e-12)))
    cut_off = np.argmax(share.value[part]) + part.start in (
        0,
        1,
        len(diameters) - 2,
        len(diameters) - 1,
    )
    reason = "it lies at the end of the sizes that the lags can see. Record faster and for longer."
    return {
        f"diameter_{number}": as_estimate(
            diameter, f"Diameter of peak {number}", "µm", reason if cut_off else ""
        ),
        f"share_{number}": as_estimate(
            share.apply(lambda shares: shares[part].sum()), f"Share of peak {number}", ""
        ),
    }
