"""Which quantities a fit does not determine. Each rule gives a cause and a remedy."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter

import numpy as np

from napari_ddm.estimate import LARGEST_FRACTION_ERROR, LARGEST_RELATIVE_ERROR, Estimate
from napari_ddm.fitting.bands import longest_seen, longest_wavelength
from napari_ddm.fitting.coordinates import OF_MOTILE_CELLS
from napari_ddm.fitting.cost import STEP, Cost
from napari_ddm.fitting.errors import Uncertainty
from napari_ddm.fitting.minimise import Solution
from napari_ddm.fitting.problem import Problem
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.verdicts.misfit import measure_misfit, misses_by_far
from napari_ddm.fitting.verdicts.motion import unseen_share
from napari_ddm.messages.of_estimates import (
    AT_BOUND,
    BEAT_TOO_FAST,
    ERROR_TOO_LARGE,
    GROSS_MISFIT,
    POORLY_CONSTRAINED,
    RESTING_CELLS_STILL,
    RUNS_BEYOND_VIEW,
    RUNS_TOO_SHORT,
    SLOWER_THAN_MOTILE,
    SPOILED_BY_COMPRESSION,
    SWAY_LIKE_SWIMMING,
    TUMBLES_TOO_SHORT,
)
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.model import Model, Values
from napari_ddm.models.solvers.speed_classes import Speeds
from napari_ddm.models.swimmers.swimming import RUN_TIME_REMEDY
from napari_ddm.models.swimmers.traits import BEAT, HELIX, SLOWEST_STROKE
from napari_ddm.text.phrases import in_a_sentence, listing

# How far, in the logarithm, misfit that noise does not explain may be able to push a parameter.
_MOST_SLACK, _SLACK_OF_DETAILS = 1.5, 0.5
# An error above this share of a parameter's usual deviation owes too much to that knowledge.
_MOST_OF_USUAL = 0.4
# A time that changes by less than this power of any fitted parameter follows from the held ones.
_MOSTLY_ASSUMED = 0.25
# Below this share of the moving cells, those above the motile speed are the tail of a slower class.
_FEWEST_MOTILE = 0.02
# Below this Dk²τ at the last lag, D would come from the first lags alone, where any flaw sets it.
_LEAST_DECAY = 0.25
# These are read from fine details of the decay, which compression made wrong by a third to tenfold.
_STROKES = (BEAT[0].name, HELIX[0].name)
_FINE_IN_SWIMMERS = ("diffusivity", "speed_sd", "tau_tumble", "cell_length", *_STROKES)
_FINE_IN_PARTICLES = ("diffusivity_sd", "fast_fraction")
# Over this many of the slowest strokes, the path has left the sway behind.
_FEWEST_STROKES = 2.5
_WANDER = ("rotational_diffusivity",)

Reasons = dict[str, NamedWarning]
_Findings = Mapping[str, NamedWarning | None]


@dataclass(frozen=True, eq=False)
class Evidence:
    """The solution of a problem with its errors, as the verdicts see it."""

    problem: Problem
    solution: Solution
    uncertainty: Uncertainty

    @property
    def cost(self) -> Cost:
        """That of the solution."""
        return self.solution.cost

    @cached_property
    def misfit(self) -> tuple[float, float]:
        """The root mean square of measured minus model ISF, and of the noise in it."""
        return measure_misfit(self.cost.bands, self.solution.isfs)

    @cached_property
    def values(self) -> dict[str, float]:
        """All the model's parameters, as they are quoted."""
        return self.cost.space.reported(self.solution.point)

    @cached_property
    def names(self) -> list[str]:
        """Those of the parameters that were fitted."""
        return [p.name for p in self.cost.space.quoted]

    def error(self, gradient: np.ndarray) -> float:
        """Return how well the quantity with this `gradient` is measured for the cells in view."""
        return self.uncertainty.of(gradient).in_view

    @cached_property
    def _nearby(self) -> list[dict[str, float]]:
        point = self.solution.point
        return [self.cost.space.reported(point + step) for step in STEP * np.eye(len(point))]

    def gradient(self, formula: Callable[[Values], float]) -> np.ndarray:
        """Return the gradient of a function of the parameters."""
        return (np.array([formula(each) for each in self._nearby]) - formula(self.values)) / STEP

    def log_gradient(self, formula: Callable[[Values], float]) -> np.ndarray:
        """Return that of its logarithm."""
        return self.gradient(lambda values: math.log(max(formula(values), 1e-300)))

    def direction(self, name: str) -> np.ndarray:
        """Return the gradient of a fitted parameter, which is in its logarithm for most."""
        log = self.cost.model.parameter(name).log
        return (self.log_gradient if log else self.gradient)(itemgetter(name))

    def slack(self, gradient: np.ndarray) -> float:
        """Return how far the misfit could push the quantity with this `gradient`, at worst."""
        leverage = np.sqrt(abs(gradient @ self.uncertainty.inverse_curvature @ gradient))
        return float(leverage * math.sqrt(self.solution.unexplained))

    def looseness(
        self, gradient: np.ndarray, largest: float, remedy: str, *, detail: bool = True
    ) -> NamedWarning | None:
        """Return why the quantity with this `gradient` is too uncertain, or nothing.

        A `detail` is one that the fit could do without, and so may be there only for the misfit.
        """
        if not self.error(gradient) < largest:
            return ERROR_TOO_LARGE("the error is too large.", remedy=remedy)
        most = _SLACK_OF_DETAILS if detail else _MOST_SLACK
        if self.slack(gradient) > most:
            return POORLY_CONSTRAINED("very different values fit almost as well.", remedy=remedy)
        return None

    def beyond_view(self, duration: float) -> NamedWarning | None:
        """Return why no k sees the end of a run of this `duration`, or nothing."""
        if self.values["speed"] * duration <= (view := longest_wavelength(self.cost.bands)):
            return None
        return RUNS_BEYOND_VIEW(
            f"a run may be longer than the coarsest detail that was fitted ({view:.3g} µm)."
        )


def _loose(seen: Evidence) -> _Findings:
    found: dict[str, NamedWarning | None] = {}
    space = seen.cost.space
    # That all cells swim is an answer, where the errors show how far off it may be.
    on_bound = space.on_bound(seen.solution.point) - ({"motile_fraction"} - space.bounded)
    for p in space.quoted:
        scale = max(1, (p.bounds[1] - p.bounds[0]) / 2)
        largest = LARGEST_RELATIVE_ERROR if p.log else LARGEST_FRACTION_ERROR * scale
        if p.name in space.usual:
            own = _MOST_OF_USUAL * space.usual[p.name][1]
            largest = min(largest, own / seen.values[p.name] if p.log else own)
        if p.name in on_bound:
            finding = f"the fit ran into its bound of {seen.values[p.name]:.3g}."
            found[p.name] = AT_BOUND(finding, remedy=p.remedy)
        else:
            detail = seen.cost.model.swims and p.name not in OF_MOTILE_CELLS
            found[p.name] = seen.looseness(seen.direction(p.name), largest, p.remedy, detail=detail)
    return found


def _runs_beyond_view(seen: Evidence, loose: _Findings) -> _Findings:
    """The view must hold a run even at two errors, or only those that came out short would pass."""
    found = {}
    for name in seen.cost.model.run_times:
        error = 0.0 if loose.get(name) or name not in loose else seen.error(seen.direction(name))
        found[name] = seen.beyond_view(seen.values[name] * (1 + 2 * error))
    return found


def _tumbles_within_a_frame(seen: Evidence) -> _Findings:
    if seen.values.get("tau_tumble", np.inf) >= seen.problem.first_lag:
        return {}
    return {"tau_tumble": TUMBLES_TOO_SHORT("tumbles are shorter than a frame.")}


def _non_motile_cells_stand_still(seen: Evidence, loose: _Findings) -> _Findings:
    """Until non-motile cells decorrelate, the data fix only (1 − α) D / α."""
    if "motile_fraction" not in seen.names or "diffusivity" not in seen.names:
        return {}
    lowest = seen.values["diffusivity"] * np.exp(-seen.error(seen.direction("diffusivity")))
    decay = lowest * max(bands.k[-1] ** 2 * bands.tau[-1] for bands in seen.cost.bands)
    if decay >= (1 if loose["diffusivity"] else _LEAST_DECAY):
        return {}
    remedy = seen.cost.model.parameter("diffusivity").remedy
    reason = RESTING_CELLS_STILL(
        "non-motile cells hardly move within the times fitted.", remedy=remedy
    )
    return {"motile_fraction": reason, "diffusivity": reason}


def _hinges(model: Model) -> dict[str, tuple[str, ...]]:
    """Return what each parameter means nothing without: a turn its runs, a frequency its stroke."""
    strokes = {p.name: (size.name,) for size, *timing in (BEAT, HELIX) for p in timing}
    return strokes | dict.fromkeys(model.turn_times, model.run_times)


def _beat_between_frames(seen: Evidence) -> _Findings:
    """Beyond half the frame rate, a beat looks like a slower one."""
    preset, found = seen.problem.preset, dict[str, NamedWarning]()
    for size, frequency, spread in (BEAT, HELIX):
        fast = 3 * seen.values.get(frequency.name, 0.0) * seen.problem.first_lag >= 1
        # The organism's own beat may be what shows as the slower one.
        fast |= not preset.resolves(frequency.name, seen.problem.first_lag)
        if seen.values.get(size.name) and fast:
            names = (size.name, frequency.name, spread.name)
            found |= dict.fromkeys(names, BEAT_TOO_FAST("a beat lasts under three frames."))
    return found


def sway_like_swimming(seen: Evidence) -> NamedWarning | None:
    """Return why no speed is known if the lags span too few swings of a head and its tail."""
    longest = max(bands.tau[-1] for bands in seen.cost.bands)
    if not seen.problem.preset.sways or longest * SLOWEST_STROKE >= _FEWEST_STROKES:
        return None
    return SWAY_LIKE_SWIMMING(
        f"within {longest:.2g} s, swaying heads and tails pass for fast cells."
    )


def _none_fast_enough(seen: Evidence) -> _Findings:
    space = seen.cost.space
    if not (space.motile_speed and seen.values.get("speed") and "speed_sd" in seen.values):
        return {}
    speeds = Speeds.of(space.values(seen.solution.point))
    if speeds.moment(0, space.motile_speed) >= _FEWEST_MOTILE:
        return {}
    finding = f"the cells move at about {speeds.moment(1, 0):.2g} µm/s, which is not motile."
    return dict.fromkeys(OF_MOTILE_CELLS, SLOWER_THAN_MOTILE(finding))


def _spoiled_by_compression(seen: Evidence) -> Reasons:
    codec = seen.problem.selection.codec
    fine = _FINE_IN_SWIMMERS if seen.cost.model.swims else _FINE_IN_PARTICLES
    why = SPOILED_BY_COMPRESSION(f"lossy compression ({codec}) changes fine detail between frames.")
    return {name: why for name in seen.names if codec and name in fine}


def _runs_too_short(seen: Evidence) -> NamedWarning | None:
    """Runs that span no wavelength, or no few frames, look like diffusion."""
    if "speed" not in seen.names:
        return None
    k_max = max(bands.k.max() for bands in seen.cost.bands)
    longest = max((seen.values[name] for name in seen.cost.model.run_times), default=np.inf)
    if min(k_max * seen.values["speed"], 1 / seen.problem.first_lag) * longest >= np.pi:
        return None
    return RUNS_TOO_SHORT("runs are too short for these pixels and this frame rate.")


def undetermined(seen: Evidence, for_all: NamedWarning | None) -> Reasons:
    """Return the free parameters and derived run times that are not determined, with reasons.

    Any one reason suffices, and none withdraws another. A limit of the recording is named before
    the large error that follows from it. `for_all` is a reason known to hold for everything.
    """
    if misses_by_far(*seen.misfit):
        for_all = for_all or GROSS_MISFIT("the model misses the data by far.")
    if for_all:
        return dict.fromkeys(seen.names, for_all)
    loose = _loose(seen)
    findings = (
        dict.fromkeys(seen.names, _runs_too_short(seen)),
        _none_fast_enough(seen),
        _beat_between_frames(seen),
        _non_motile_cells_stand_still(seen, loose),
        _tumbles_within_a_frame(seen),
        _runs_beyond_view(seen, loose),
        loose,
    )
    hinges, reasons = _hinges(seen.cost.model), {}
    for name in seen.names:
        asked = (each for each in (*hinges.get(name, ()), name) if each in seen.names)
        if why := next((found[n] for n in asked for found in findings if found.get(n)), None):
            reasons[name] = why
    return reasons | _spoiled_by_compression(seen) | _derived_times(seen)


def _derived_times(seen: Evidence) -> Reasons:
    """Judge a time like the persistence time on its own: it can be known when run times are not."""
    model, reasons = seen.cost.model, {}
    timed = {*(model.run_times or _WANDER)} & {*seen.names}
    endless = seen.cost.space.on_bound(seen.solution.point) & timed
    for d in (each for each in model.derived if each.run_time and timed):
        gradient = seen.log_gradient(d.formula)
        assumed = np.abs(gradient).max() < _MOSTLY_ASSUMED
        reasons[d.name] = seen.beyond_view(d.formula(seen.values)) or (
            AT_BOUND("runs seem to have no end.", remedy=RUN_TIME_REMEDY)
            if endless or assumed
            else seen.looseness(gradient, LARGEST_RELATIVE_ERROR, RUN_TIME_REMEDY)
        )
    return {name: why for name, why in reasons.items() if why}


def unless_too_uncertain(derived: Estimate) -> Estimate:
    """Return a derived quantity as not determined if its own error is too large."""
    if derived.determined and derived.error_in_view > LARGEST_RELATIVE_ERROR * abs(derived.value):
        return replace(derived, determined=False, reason="the error is too large.")
    return derived


def upper_bounds(seen: Evidence, reasons: Reasons) -> dict[str, float]:
    """Return how many cells are motile at most, where none in view is fast enough to count."""
    reason = reasons.get("motile_fraction")
    if reason is None or reason.code != SLOWER_THAN_MOTILE.code:
        return {}
    return {"motile_fraction": max(_FEWEST_MOTILE, unseen_share(seen.cost.bands))}


def lower_bounds(seen: Evidence, reasons: Reasons) -> dict[str, float]:
    """Return how long cells keep their velocity at least, where the data give only that.

    Its inverse is a rate, whose error holds even at 0. No bound exceeds the view or the lags. A
    table without its number of frames gives none, as its errors are not known well enough.
    """
    if "speed" in reasons or not all(each.counted for each in seen.cost.bands):
        return {}
    bounds = {}
    for d in (each for each in seen.cost.model.derived if each.run_time and each.name in reasons):
        gradient = seen.log_gradient(d.formula)
        least = d.formula(seen.values) / (1 + 2 * seen.error(gradient) + seen.slack(gradient))
        bounds[d.name] = min(least, longest_seen(seen.cost.bands, seen.values["speed"]))
    return bounds


def reason_warnings(model: Model, settings: FitSettings, reasons: Reasons) -> list[NamedWarning]:
    """Return one warning per cause, naming the parameters that it leaves undetermined."""
    preset = settings.chosen_preset()
    unasked = preset.unasked - set(settings.free) if preset else set()
    named = [p for p in model.parameters if p.name in reasons and p.name not in unasked]
    warnings = []
    for reason in dict.fromkeys(reasons[p.name] for p in named):
        own = [p for p in named if reasons[p.name] == reason]
        subject = f"{listing(in_a_sentence(p.label) for p in own)} {'are' if own[1:] else 'is'}"
        if len(own) > 3 and own == named and "speed" in reasons:
            subject = "the results are"
        warnings.append(
            reason.changed(
                f"{subject[0].upper()}{subject[1:]} not determined: ",
                reason,
                affects=tuple(p.name for p in own),
                severity="problem" if model.parameters[0] in own else reason.severity,
            )
        )
    return warnings
