"""Weighs DDM against the tracks. Each number comes from the one that the movie supports better."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from napari_ddm.estimate import TRACKS, Estimate
from napari_ddm.fitting.grade import Grade, doubts, grade_of
from napari_ddm.fitting.result import FitResult
from napari_ddm.messages import of_files, of_fits, of_frames
from napari_ddm.messages.catalogue import SECTIONS, WARNING_KINDS
from napari_ddm.messages.of_tracks import NOT_TRACKED, OVERRULED, WITNESSES_DISAGREE
from napari_ddm.messages.warning import GENERAL, NamedWarning
from napari_ddm.models.catalogue import MODELS
from napari_ddm.text.phrases import in_a_sentence
from napari_ddm.tracking.tracks import Tracks

_MOTILE = "motile_fraction"
# These go with the first of their row, lest a mean speed of one witness exceed the other's speed.
_SPEEDS, _RUNS = ("speed", "mean_speed", "speed_sd"), ("tau_run",)
_FAMILIES, _COMPARED = (_SPEEDS, (_MOTILE,), _RUNS), 2
# They disagree beyond this many errors for the cells in view, if that is also this share of the
# value, or this much of a fraction. Cells that are not ideal make smaller differences.
_SIGMAS, _NOTICEABLE = 2.5, 0.12
# Whatever its error, a value of DDM's that is off by this share would only mislead.
_FAR_OFF = 0.25
# A fault of the movie's clock, scale, light or frames, or of the geometry, misleads both.
_OF_BOTH = {*SECTIONS["The file"], *SECTIONS["Calibration and clock"], GENERAL.code} - {
    of_files.LOSSY_COMPRESSION.code
} | {
    kind.code
    for kind in (
        of_frames.BRIGHTNESS_CHANGES,
        of_frames.SIGNAL_CHANGES,
        of_frames.FRAMES_PADDED,
        of_frames.FRAMES_SPOILED,
        of_frames.FRAMES_REPLAYED,
        of_frames.PICTURE_JUMPS,
        of_frames.DRIFT_ALLOWED_FOR,
        of_frames.DRIFT_TO_AND_FRO,
        of_fits.PLANE_FITS_BETTER,
        of_fits.DEPTH_FITS_BETTER,
        of_fits.MOVIES_DIFFER,
        of_fits.PROVISIONAL,
    )
}


class Testimony(NamedTuple):
    """The numbers to show, and the warnings as they bear on those."""

    numbers: dict[str, Estimate]
    warnings: list[NamedWarning]


def with_tracks(fit: FitResult, tracks: Tracks) -> FitResult:
    """Return the fit with its second witness, and without the numbers that this shows wrong."""
    withdrawn: dict[str, str] = {}
    warnings = list(fit.warnings)
    for family in _FAMILIES:
        pairs = ((_usable(fit, name), tracks.numbers.get(name)) for name in family[:_COMPARED])
        both = [(own, other) for own, other in pairs if own and other and other.determined]
        if not both:
            continue
        own, other = max(both, key=lambda pair: (not agree(*pair), _gap(*pair)))
        label = in_a_sentence(own.label)
        finding = f"DDM gives a {label} of {_said(own)}, and the tracks {_said(other)}."
        if not agree(own, other):
            warnings.append(WITNESSES_DISAGREE(finding, affects=family))
        if family is not _RUNS and any(_gap(*pair) > _FAR_OFF for pair in both):
            withdrawn |= dict.fromkeys(family, finding)
    if _shows_no_swimmers(tracks) and (speed := _usable(fit, "speed")):
        withdrawn["speed"] = f"DDM gives a speed of {_said(speed)}, but no tracked cell swims."
        warnings.append(WITNESSES_DISAGREE(withdrawn["speed"], affects=(_MOTILE,)))
    if "speed" in withdrawn:  # every other number was fitted with that speed
        withdrawn = dict.fromkeys(fit.estimates, withdrawn["speed"])
        names = tuple(name for name, p in fit.estimates.items() if not p.fixed)
        warnings.append(
            OVERRULED.saying("The fit is left out, as it is far from the tracks.", affects=names)
        )

    def marked(name: str, p: Estimate) -> Estimate:
        if name not in withdrawn or p.fixed:
            return p
        reason = p.reason or withdrawn[name]
        return replace(p, determined=False, reason=reason, at_least=-math.inf, at_most=math.inf)

    return replace(fit.with_each(marked), warnings=warnings, tracks=tracks)


def agree(one: Estimate, other: Estimate) -> bool:
    """Return whether two witnesses of the same cells say the same."""
    errors = math.hypot(one.error_in_view, other.error_in_view)
    return abs(one.value - other.value) <= _SIGMAS * errors or _gap(one, other) <= _NOTICEABLE


def _gap(one: Estimate, other: Estimate) -> float:
    """Return their difference, as a share of the smaller unless they are pure numbers."""
    scale = max(min(one.value, other.value), 1e-9) if other.unit else 1.0
    return abs(one.value - other.value) / scale


def _shows_no_swimmers(tracks: Tracks) -> bool:
    return "speed" not in tracks.numbers and tracks.numbers[_MOTILE].determined


def _said(p: Estimate) -> str:
    return f"{p} {p.unit}".strip()


def _usable(fit: FitResult, name: str) -> Estimate | None:
    p = fit.estimates.get(name)
    return p if p and p.determined and grade_of(name, fit.warnings) is not Grade.UNUSABLE else None


def _prefers_tracks(fit: FitResult, name: str, other: Estimate | None) -> bool:
    if other is None or not other.determined or ((p := fit.estimates.get(name)) and p.fixed):
        return False
    if (own := _usable(fit, name)) is None or not agree(own, other):
        return True
    is_doubted = any(each.code not in _OF_BOTH for each in doubts(name, fit.warnings))
    return is_doubted or other.error_in_view < own.error_in_view


def testimony(fit: FitResult) -> Testimony:
    """Return each number from its better witness, with the other's beside it."""
    numbers = fit.estimates
    if (tracks := fit.tracks) is None:
        lacking = fit.untracked and fit.verdict == "unusable"
        return Testimony(
            numbers, [*fit.warnings, *([NOT_TRACKED(fit.untracked)] if lacking else [])]
        )
    leads = {name: family[0] for family in _FAMILIES for name in family}
    for name, theirs in tracks.numbers.items():
        own, lead = _usable(fit, name), leads.get(name, name)
        is_theirs = _prefers_tracks(fit, lead, tracks.numbers.get(lead))
        if name not in numbers:
            numbers[name] = theirs
        elif numbers[name].fixed or not theirs.determined:
            continue
        elif is_theirs or own is None:
            numbers[name] = replace(theirs, other=own)
        else:
            numbers[name] = replace(own, other=theirs)
    warnings = [_bearing_on(numbers, each) for each in fit.warnings]
    if _shows_no_swimmers(tracks) and numbers[_MOTILE].method == TRACKS:
        warnings = [
            _none_swims(fit, tracks),
            *(w for w in warnings if w.code != of_fits.NO_SWIMMING.code),
        ]
    return Testimony(numbers, warnings)


def _none_swims(fit: FitResult, tracks: Tracks) -> NamedWarning:
    declared = MODELS[fit.model].parameters if fit.model in MODELS else ()
    return of_fits.NO_SWIMMING.saying(
        f"No swimming was found: of about {tracks.in_view:.0f} cells in view, hardly any is faster "
        "than both the motile speed and Brownian motion.",
        affects=tuple(p.name for p in declared if p.swimming and p.name in fit.estimates),
    )


def _bearing_on(numbers: dict[str, Estimate], warning: NamedWarning) -> NamedWarning:
    """Return a warning of the fit's with the numbers that it affects among those shown."""
    theirs = [name for name, p in numbers.items() if p.method == TRACKS]
    if warning.code == WITNESSES_DISAGREE.code:
        return warning
    if warning.code in _OF_BOTH:
        units = WARNING_KINDS.get(warning.code, GENERAL).reach.units
        more = [
            name for name in theirs if units is not None and re.search(units, numbers[name].unit)
        ]
        return warning.changed(affects=tuple(dict.fromkeys([*warning.affects, *more])))
    if not {*warning.affects} & {*theirs}:
        return warning
    left = tuple(name for name in warning.affects if name not in theirs)
    matters = any(numbers[name].determined for name in left if name in numbers)
    severity = warning.severity if matters else "note"
    return warning.changed("For DDM alone: ", warning, affects=left, severity=severity)
