"""A paragraph for the methods section of a paper, from what a result records of itself."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from napari_ddm.dicf.dicf import DICF
from napari_ddm.estimate import TRACKS
from napari_ddm.export.results import Result
from napari_ddm.fitting.assumptions import assumptions
from napari_ddm.fitting.conditions import conditions
from napari_ddm.fitting.k_choice.decays import is_counted
from napari_ddm.fitting.result import FitResult
from napari_ddm.measurement import Measurement
from napari_ddm.messages.of_fits import PROVISIONAL, TOO_FEW_LAGS
from napari_ddm.models.catalogue import MODELS
from napari_ddm.scans.scan import KINDS, Scan
from napari_ddm.text.phrases import and_more, in_a_sentence, listing

PAPER = "Zhao, Kurzthaler et al., Phys. Rev. E 109, 014612 (2024)"
_DICF = "differential image correlation function g(k, τ)"
_ERROR_PARTS = {
    "jackknife_error": "a jackknife over k",
    "time_error": "the curvature of χ² with the noise that stretches of the movie show",
    "sampling_error": "the sampling error of the finite number of cells in view",
}


def methods(result: Result) -> str:
    """Return how `result` was made, in the past tense. It claims nothing that was not recorded."""
    if isinstance(result, DICF):
        sentences = _dicf_sentences([result])
    elif isinstance(result, Scan):
        sentences = _scan_sentences(result)
    else:
        sentences = [
            *_dicf_sentences(result.dicfs),
            *_fit_sentences(result),
            *_track_sentences([result]),
        ]
    return " ".join([_opening(result), *filter(None, sentences)])


def shared_methods(kinds: Sequence[tuple[FitResult, int]]) -> str:
    """Return the same for many fits, from one of each kind and how many there are of that."""
    movies = [dicf for fit, count in kinds for dicf in fit.dicfs * count]
    fitted = [fit for fit, _ in kinds if fit.curves]
    sentences = [
        *(_opening(fit) for fit, _ in kinds),
        *_dicf_sentences(movies),
        *(sentence for fit in fitted for sentence in _fit_sentences(fit, shared=True)),
        *_track_sentences([fit for fit, _ in kinds], shared=True),
    ]
    return " ".join(dict.fromkeys(filter(None, sentences)))


def _opening(result: Result) -> str:
    dicfs = result.dicfs if isinstance(result, FitResult) else ()
    others = dict.fromkeys(d.version for d in dicfs if d.recording and d.version != result.version)
    earlier = f" (g was computed with {listing(others)})" if others else ""
    if isinstance(result, FitResult) and result.tracks is not None and not result.curves:
        return f"Motion was measured by tracking with napari-ddm {result.version}."
    return (
        "Motion was measured by differential dynamic microscopy with napari-ddm "
        f"{result.version}{earlier}, following {PAPER}."
    )


def _movie(dicf: DICF) -> str:
    assert dicf.recording is not None
    (frames, height, width), selections = dicf.recording.shape, dicf.source.get("selections", ())
    binned = "".join(
        f" after {each['binning']} × {each['binning']} binning"
        for each in selections
        if each["binning"] > 1
    )
    kind = "simulated movie" if dicf.source.get("kind") == "simulation" else "movie"
    return (
        f"{kind} of {frames:,} frames ({width} × {height} pixels of "
        f"{dicf.recording.pixel_size:.4g} µm{binned}, {1 / dicf.recording.frame_interval:.4g} "
        "frames per second)"
    )


def _dicf_sentences(dicfs: Sequence[DICF]) -> list[str]:
    computed = [dicf for dicf in dicfs if dicf.recording is not None]
    sentences = []
    if computed:
        movies = [
            f"a {text}" if count == 1 else f"{count} {text.replace('movie', 'movies', 1)}"
            for text, count in Counter(map(_movie, computed)).items()
        ]
        sentences.append(
            f"The {_DICF} was computed from {listing(movies)}, "
            "averaged over all pairs of frames and over rings of the wave number k."
        )
        sentences += dict.fromkeys(_preparation(vars(d.settings)) for d in computed if d.settings)
    if others := [dicf.name for dicf in dicfs if dicf.recording is None]:
        subject = "A further g(k, τ)" if computed else f"The {_DICF}"
        files = and_more([*dict.fromkeys(others)], 3)
        sentences.append(f"{subject} was computed elsewhere and read from {files}.")
    return sentences


def _preparation(settings: dict[str, Any]) -> str:
    steps = ["scaled to a common mean brightness"] if settings.get("correct_brightness") else []
    if settings.get("window", "none") != "none":
        steps.append(f"multiplied by a {settings['window'].title()} window")
    frames = f"Frames were {listing(steps)}." if steps else ""
    axes = "Modes on the axes of k were left out." if settings.get("mask_axes") else ""
    return f"{frames} {axes}".strip()


def _fit_sentences(fit: FitResult, shared: bool = False) -> list[str]:
    """If they are `shared` with other fits, leave out what this one found for itself."""
    if not fit.curves:
        is_short = any(each.code == TOO_FEW_LAGS.code for each in fit.warnings)
        why = "had too few lags" if is_short else "showed no signal above the noise"
        return [f"It {why}, so no model was fitted."]
    settings = fit.settings
    spans = listing(list(dict.fromkeys(f"{k[0]:.3g} to {k[1]:.3g}" for k in fit.k_ranges if k)))
    first = min(curves.tau[0] for curves in fit.curves)
    last = max(curves.tau[-1] for curves in fit.curves)
    how = "Nelder–Mead minimisation" if settings.method == "nelder-mead" else "least squares"
    if not settings.follows_paper and any(map(is_counted, fit.dicfs)):
        how += ", weighted by its covariance between lags,"
    levels = "fitted for each k" if settings.amplitudes == "fitted" else "read from its plateaus"
    if settings.noise == "fitted":
        levels = f"A and B were {levels}"
    else:
        noise = "taken from high k" if settings.noise == "high-k" else f"set to {settings.noise:g}"
        levels = f"A was {levels}, and B was {noise}"
    data, assumed = (
        f"k from {spans} rad/µm and lags from {first:.3g} to {last:.3g} s",
        fit.assumptions,
    )
    if shared:
        data = f"k from {spans} rad/µm" if settings.k_range else "each movie's usable k"
        model = settings.choose_model(fit.model) if fit.model in MODELS else None
        assumed = f"{assumptions(model, settings)} {conditions(model, settings)}" if model else ""
    sentences = [
        f"The function g was fitted by {how} as g = A(k)[1 − f(k, τ)] + B(k), with the "
        f"intermediate scattering function f of the {fit.model} model, to {data} at once; "
        f"{levels}.",
        assumed.strip(),
    ]
    if drifts := [f"{curves.drift:.2g}" for curves in fit.curves if curves.drift and not shared]:
        sentences.append(f"A uniform drift of {listing(drifts)} µm/s was allowed for.")
    known = [p for p in (fit.parameters | fit.derived).values() if p.determined]
    parts = [text for key, text in _ERROR_PARTS.items() if any(getattr(p, key) > 0 for p in known)]
    if parts:
        sentences.append(f"Errors are one standard deviation, from {listing(parts)}.")
    sentences += [each for each in fit.warnings if each.code == PROVISIONAL.code]
    if any(p.model_range for p in known):
        sentences.append(
            "A model range spans the values from variants of the model that the data did not "
            "rule out."
        )
    return sentences


def _track_sentences(fits: Sequence[FitResult], shared: bool = False) -> list[str]:
    if not (tracks := [fit.tracks for fit in fits if fit.tracks is not None]):
        return []
    numbers = Measurement.of(fits[0]).numbers.values()
    theirs = listing(in_a_sentence(p.label) for p in numbers if p.method == TRACKS and p.determined)
    return [
        f"{'Where they could be followed, single' if shared else 'Single'} cells were found "
        "by a band-pass filter and a watershed, told from dirt by their likeness to what moved, "
        "and linked by belief propagation.",
        "Each cell counted once in each frame, and errors come from a jackknife over tracks and "
        "from the corrections for noise and turns.",
        *(each.assumptions for each in tracks),
        "Each value is from the method that its movie supported better."
        if shared
        else theirs and f"The tracks gave the {theirs}.",
    ]


def _scan_sentences(scan: Scan) -> list[str]:
    kind, options = KINDS[scan.kind], scan.options
    parts = {
        "rings": "each band of k",
        "windows": f"windows of {options.get('length')} frames, {options.get('step')} frames apart",
        "tiles": f"tiles {options.get('size')} pixels wide, {options.get('step')} pixels apart",
        "sectors": f"{options.get('sectors')} sectors of the direction of k",
    }
    if kind.has_model:
        what = (
            f"The {scan.model} model was fitted to the {_DICF} separately for {parts[scan.kind]}."
        )
    else:
        what = f"The {kind.title} followed from the {_DICF}."
    errors = "Errors are one standard deviation."
    return [what, _preparation(options.get("dicf") or {}), scan.assumptions, errors]
