"""Which quantities a fit does not determine. Each rule gives a cause and a remedy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_ddm.fitting.cost import STEP, Cost
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.uncertainty import Uncertainty
from napari_ddm.fitting.verdicts.misfit import measure_misfit, misses_by_far
from napari_ddm.messages.of_estimates import (
    AT_BOUND,
    BEAT_TOO_FAST,
    ERROR_TOO_LARGE,
    GROSS_MISFIT,
    POORLY_CONSTRAINED,
    RESTING_CELLS_STILL,
    RUNS_BEYOND_VIEW,
    RUNS_TOO_SHORT,
    SPEED_UNCERTAIN,
    TUMBLES_TOO_SHORT,
)
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.models.model import Model
from napari_ddm.models.swimmers.swimming import RUN_TIME_REMEDY
from napari_ddm.text.phrases import listing

# Beyond these errors the linearised refits behind them no longer hold.
LARGEST_RELATIVE_ERROR = 0.25
LARGEST_FRACTION_ERROR = 0.12
# How far, in the logarithm, misfit that noise does not explain may be able to push a parameter.
_MOST_SLACK = 1.5
# Per residual, a misfit of 3e-5 in f: the models' own accuracy.
_SOLVER_MISFIT = 1e-4

Reasons = dict[str, NamedWarning]
_Findings = Mapping[str, NamedWarning | None]


@dataclass(frozen=True, eq=False)
class FitEvidence:
    """An optimum with its errors, as the verdicts see it."""

    cost: Cost
    point: np.ndarray
    uncertainty: Uncertainty

    @cached_property
    def misfit(self) -> tuple[float, float]:
        """The root mean square of measured minus model ISF, and of the noise in it."""
        return measure_misfit(self.cost, self.point)

    @cached_property
    def values(self) -> dict[str, float]:
        """All the model's parameters."""
        return self.cost.space.values(self.point)

    @cached_property
    def names(self) -> list[str]:
        """Those of the free parameters."""
        return [p.name for p in self.cost.space.free]

    @cached_property
    def unexplained(self) -> float:
        """The norm of the weighted residuals beyond noise, which could push any parameter."""
        share = max(0, 1 - (self.misfit[1] / (self.misfit[0] + 1e-30)) ** 2)
        floor = _SOLVER_MISFIT * len(self.cost.band_of_residual)
        return float(np.sqrt(share * self.cost.total(self.point) + floor))

    def error(self, gradient: np.ndarray) -> float:
        """Return the error of the quantity with this `gradient`."""
        return float(np.sqrt(abs(gradient @ self.uncertainty.total @ gradient)))

    def direction(self, name: str) -> np.ndarray:
        """Return the gradient of a free parameter, which is in its logarithm for most."""
        return np.eye(len(self.point))[self.names.index(name)]

    def looseness(self, gradient: np.ndarray, largest: float, remedy: str) -> NamedWarning | None:
        """Return why the quantity with this `gradient` is too uncertain, or nothing."""
        if not self.error(gradient) < largest:
            return ERROR_TOO_LARGE("the error is too large.", remedy=remedy)
        leverage = np.sqrt(abs(gradient @ self.uncertainty.inverse_curvature @ gradient))
        if leverage * self.unexplained > _MOST_SLACK:
            return POORLY_CONSTRAINED("very different values fit almost as well.", remedy=remedy)
        return None

    def beyond_view(self, duration: float) -> NamedWarning | None:
        """Return why no k sees the end of a run of this `duration`, or nothing."""
        longest = 2 * np.pi / min(bands.k.min() for bands in self.cost.bands)
        if self.values["speed"] * duration <= longest:
            return None
        return RUNS_BEYOND_VIEW(
            f"no k resolves lengths beyond the run length (the longest is {longest:.3g} µm)."
        )

    @property
    def first_lag(self) -> float:
        """The shortest lag fitted, in s."""
        return min(bands.tau[0] for bands in self.cost.bands)


def _loose(seen: FitEvidence, reasons: Reasons) -> _Findings:
    found: dict[str, NamedWarning | None] = {}
    space = seen.cost.space
    for p, stuck in zip(space.free, space.on_bound(seen.point), strict=False):
        scale = max(1, (p.bounds[1] - p.bounds[0]) / 2)
        largest = LARGEST_RELATIVE_ERROR if p.log else LARGEST_FRACTION_ERROR * scale
        if stuck:
            found[p.name] = AT_BOUND(
                f"the fit ran into its bound of {seen.values[p.name]:.3g}.", remedy=p.remedy
            )
        else:
            found[p.name] = seen.looseness(seen.direction(p.name), largest, p.remedy)
    return found


def _runs_beyond_view(seen: FitEvidence, reasons: Reasons) -> _Findings:
    return {name: seen.beyond_view(seen.values[name]) for name in seen.cost.model.run_times}


def _tumbles_within_a_frame(seen: FitEvidence, reasons: Reasons) -> _Findings:
    if seen.values.get("tau_tumble", np.inf) >= seen.first_lag:
        return {}
    return {"tau_tumble": TUMBLES_TOO_SHORT("tumbles are shorter than a frame.")}


def _non_motile_cells_stand_still(seen: FitEvidence, reasons: Reasons) -> _Findings:
    """Until non-motile cells decorrelate, the data fix only (1 − α) D / α."""
    if "diffusivity" not in reasons or "motile_fraction" not in seen.names:
        return {}
    lowest = seen.values["diffusivity"] * np.exp(-seen.error(seen.direction("diffusivity")))
    if lowest * max(bands.k[-1] ** 2 * bands.tau[-1] for bands in seen.cost.bands) >= 1:
        return {}
    remedy = seen.cost.model.parameter("diffusivity").remedy
    reason = RESTING_CELLS_STILL(
        "non-motile cells hardly move within the lags and k fitted.", remedy=remedy
    )
    return {"motile_fraction": reason, "diffusivity": reason}


def _turns_need_runs(seen: FitEvidence, reasons: Reasons) -> _Findings:
    model = seen.cost.model
    return {
        turn: reasons[run] for run in model.run_times if run in reasons for turn in model.turn_times
    }


def _strokes_need_a_size(seen: FitEvidence, reasons: Reasons) -> _Findings:
    """A stroke that can't be told from none has no frequency."""
    sizes = {
        "beat_frequency": "beat_amplitude",
        "beat_frequency_sd": "beat_amplitude",
        "helix_frequency": "helix_radius",
    }
    return {name: reasons.get(size) for name, size in sizes.items()}


def _beat_between_frames(seen: FitEvidence, reasons: Reasons) -> _Findings:
    """Beyond half the frame rate, a beat looks like a slower one."""
    if (
        not seen.values.get("beat_amplitude")
        or 3 * seen.values["beat_frequency"] * seen.first_lag < 1
    ):
        return {}
    reason = BEAT_TOO_FAST("a beat lasts under three frames.")
    return dict.fromkeys(("beat_amplitude", "beat_frequency", "beat_frequency_sd"), reason)


def _all_need_the_speed(seen: FitEvidence, reasons: Reasons) -> _Findings:
    if "speed" not in reasons:
        return {}
    remedy = seen.cost.model.parameter("speed").remedy
    return dict.fromkeys(seen.names, SPEED_UNCERTAIN("the speed is too uncertain.", remedy=remedy))


def _runs_too_short(seen: FitEvidence, reasons: Reasons) -> _Findings:
    """Runs that span no wavelength, or no few frames, look like diffusion."""
    if "speed" not in seen.names:
        return {}
    k_max = max(bands.k.max() for bands in seen.cost.bands)
    longest = max((seen.values[name] for name in seen.cost.model.run_times), default=np.inf)
    if min(k_max * seen.values["speed"], 1 / seen.first_lag) * longest >= np.pi:
        return {}
    reason = RUNS_TOO_SHORT("runs are too short for the k and lags fitted.")
    return dict.fromkeys(seen.names, reason)


# A later rule sees the reasons of the earlier ones, and overrules them.
_RULES: tuple[Callable[[FitEvidence, Reasons], _Findings], ...] = (
    _loose,
    _runs_beyond_view,
    _tumbles_within_a_frame,
    _non_motile_cells_stand_still,
    _turns_need_runs,
    _strokes_need_a_size,
    _beat_between_frames,
    _all_need_the_speed,
    _runs_too_short,
)


def undetermined(seen: FitEvidence, for_all: NamedWarning | None) -> Reasons:
    """Return the free parameters and derived run times that are not determined, with reasons.

    `for_all` is a reason already known to hold for everything, if any.
    """
    if misses_by_far(*seen.misfit):
        for_all = for_all or GROSS_MISFIT("the model misses the data by far.")
    if for_all:
        return dict.fromkeys(seen.names, for_all)
    reasons: Reasons = {}
    for rule in _RULES:
        reasons |= {n: why for n, why in rule(seen, reasons).items() if why and n in seen.names}
    return {name: reasons[name] for name in seen.names if name in reasons} | _derived_times(seen)


def _derived_times(seen: FitEvidence) -> Reasons:
    """Judge a time like the persistence time on its own: it can be known when run times are not."""
    space, model, reasons = seen.cost.space, seen.cost.model, {}
    stuck = {name for name, on in zip(seen.names, space.on_bound(seen.point), strict=False) if on}
    for d in (each for each in model.derived if each.run_time):
        value = d.formula(seen.values)
        moved = [
            d.formula(space.values(seen.point + step)) for step in STEP * np.eye(len(seen.point))
        ]
        gradient = np.log(np.array(moved) / value) / STEP
        reasons[d.name] = seen.beyond_view(value) or (
            AT_BOUND("runs seem to have no end.", remedy=RUN_TIME_REMEDY)
            if stuck & set(model.run_times)
            else seen.looseness(gradient, LARGEST_RELATIVE_ERROR, RUN_TIME_REMEDY)
        )
    return {name: why for name, why in reasons.items() if why}


def reason_warnings(model: Model, settings: FitSettings, reasons: Reasons) -> list[NamedWarning]:
    """Return one warning per cause, naming the parameters that it leaves undetermined."""
    preset = settings.chosen_preset()
    unasked = set(preset.incidental) - set(settings.free) if preset else set()
    named = [p for p in model.parameters if p.name in reasons and p.name not in unasked]
    warnings = []
    for reason in dict.fromkeys(reasons[p.name] for p in named):
        own = [p for p in named if reasons[p.name] == reason]
        subject = f"{listing(_in_a_sentence(p.label) for p in own)} {'are' if own[1:] else 'is'}"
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


def _in_a_sentence(label: str) -> str:
    return label if label[1:2].isupper() else label[:1].lower() + label[1:]
