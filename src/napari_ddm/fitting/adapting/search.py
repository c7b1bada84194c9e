"""Finds the form of a preset's model that the data need.

It starts from free speeds, which fit any sample, and asks in turn: does anything swim, is the
preset's trait needed, would Schulz speeds do, and does the static image show stuck cells?
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import chdtri

from napari_ddm.fitting.adapting.forms import Forms
from napari_ddm.fitting.adapting.static_image import with_trusted_power
from napari_ddm.fitting.adapting.weighing import SHARE_OF_MISFIT, Candidate
from napari_ddm.fitting.coordinates import SCHULZ, SLOWEST_STROKE, STUCK
from napari_ddm.fitting.cost import measure_misfit
from napari_ddm.fitting.k_choice.decays import is_recorded
from napari_ddm.fitting.optimisers import Optimum, after_one_step, labelled, short_step
from napari_ddm.models.model import Values
from napari_ddm.models.swimmers.traits import BEAT, CIRCLING_RADIUS, HELIX

# Schulz speeds are rejected if chance would make them fit so much worse this rarely.
_REJECTED = 0.01
# Chance gives one needless parameter a gain in χ² of up to this.
_ONE_PARAMETER = 4.0
_FEWEST_CLASSES = 4
# Misfit can pass for up to this share of the cells at a very high speed.
_TRACE = 0.05
# A trait enters the fit for this share of the misfit that it leaves, since it then helps the other
# parameters. To be quoted itself it must do more.
_TO_ENTER = 0.15
# Real beads stray from diffusion a little, in ways that up to this share of swimmers would mimic.
_MIMICKED = 0.1
# Frequencies are tried at these multiples of the usual one, with a spread that joins their peaks.
_FREQUENCIES, _FREQUENCY_SPREAD = 1.2 ** np.arange(-12, 7), 0.15
_CIRCLES = (CIRCLING_RADIUS.name,)
_TRAITS = (_CIRCLES, *(tuple(p.name for p in stroke) for stroke in (BEAT, HELIX)))
_TURNS = ("tau_run", "turn_cosine", "rotational_diffusivity")
_STAGE = "Fitting"


def find_form(forms: Forms, earlier: Values | None = None) -> tuple[Candidate, Optimum]:
    """Return the best form, or follow a sample quickly from the optimum of an `earlier` fit.

    Where that is empty, Schulz speeds are tried first, and the search is made only if they miss.
    """
    forms.job.report(0, _STAGE)
    if earlier:
        found = forms.refined(forms.resumed(earlier, widened=True).settled(1), descents=1)
    elif earlier is not None:
        found = _first_fit(forms, forms.first(free_speeds=False)[:1])
    search = earlier is None or (not earlier and found.unexplained > 0)
    if search:
        found = forms.refined(_first_fit(forms, forms.first(free_speeds=True)))
    forms.job.report(0.4, _STAGE)
    if not _swims(forms, found):
        return found, Optimum(found.point, True, 1, 1, swims=False)
    found = _without_phantoms(forms, _with_stroke(forms, found) if search else found)
    forms.job.report(0.6, _STAGE)
    if search and forms.known.schulz:
        found = _with_circles(forms, _schulz_unless_rejected(forms, found))
    forms.job.report(0.9, _STAGE)
    if search:
        found = _round_unless_rods_are_evident(forms, forms.refined(found))
    found = _with_stuck_cells(forms, found)
    found = Candidate(found.cost, labelled(found.cost, found.point))
    return found, Optimum(found.point, True, 1, 1, swims=True)


def _first_fit(forms: Forms, starts: list[Candidate]) -> Candidate:
    """Return the fit from the best of `starts`, with any trait that the user asked for."""
    best = min((each.rough().settled(1) for each in starts), key=lambda end: end.chi_squared)
    found = forms.refined(Candidate(starts[0].cost, best.point))
    free = {p.name for p in found.cost.space.free if len(p.trials) > 1}
    for trait in (each for each in _TRAITS if free & {*each}):
        found = Candidate(found.cost, _best_trial(forms, found, trait).point).settled(2)
    return found


def _swims(forms: Forms, found: Candidate) -> bool:
    """Return whether swimming is needed over diffusion and the nuisances."""
    space = found.cost.space
    if "motile_fraction" in space.fixed:
        return True
    resting = forms.at_rest(found).settled()
    if not found.is_needed_over(resting.chi_squared, len(space.free)):
        return False
    decayed = np.median(np.concatenate([1 - f[:, -1] for f in found.cost.isfs(found.point)]))
    many = space.reported(found.point)["motile_fraction"] > _MIMICKED * decayed
    return bool(many) or _halves_residuals(found, resting)


def _with_stroke(forms: Forms, found: Candidate) -> Candidate:
    """Return `found` with the preset's beat or sway, if that is needed."""
    if forms.optional in ((), _CIRCLES) or not found.unexplained:
        return found
    # Where the frames can't resolve the organism's stroke, one that fits is likely to be misfit.
    likely = forms.known.resolves(forms.known.if_needed[1], forms.first_lag)
    return _with_trait(forms, found, found, {}, _TO_ENTER if likely else SHARE_OF_MISFIT)


def _with_circles(forms: Forms, found: Candidate) -> Candidate:
    """Return `found` or, if they are needed, circles, which only Schulz speeds can have."""
    if forms.optional != _CIRCLES:
        return found
    # The turns have so far stood in for any circles, and start afresh.
    turns = {n: v for n, v in (forms.known.typical | forms.known.fixed).items() if n in _TURNS}
    return _with_trait(forms, found, forms.in_form(found, free_speeds=False), turns, _TO_ENTER)


def _with_trait(
    forms: Forms, found: Candidate, bare: Candidate, start: Values, share: float
) -> Candidate:
    """Return `bare` with the optional trait if that beats `found` by this `share` of the misfit."""
    near, count = forms.in_form(bare, start, absent=()), len(forms.optional)
    rough = _best_trial(forms, near, forms.known.if_needed)
    if rough.chi_squared > bare.rough().settled(1).chi_squared - _ONE_PARAMETER * count:
        return found
    richer = Candidate(near.cost, rough.point).settled(2)
    return (
        forms.refined(richer) if richer.is_needed_over(found.chi_squared, count, share) else found
    )


def _best_trial(forms: Forms, near: Candidate, trait: tuple[str, ...]) -> Candidate:
    """Return a rough minimum, reached from the most promising of a trait's trial values."""
    rough, space = near.rough().cost, near.cost.space
    points = np.unique([space.moved(near.point, each) for each in _trials(forms, trait)], axis=0)
    return Candidate(rough, min(points, key=partial(after_one_step, rough))).settled(1)


def _trials(forms: Forms, trait: tuple[str, ...]) -> Iterator[dict[str, float]]:
    size, *timing = map(forms.model.parameter, trait)
    typical, given = forms.known.typical, forms.settings.start
    if not timing:
        yield from ({size.name: value} | given for value in size.trials)
        return
    frequency, spread = timing
    usual = typical.get(frequency.name)
    tried = (
        np.array(frequency.trials)
        if usual is None
        else np.maximum(usual * _FREQUENCIES, SLOWEST_STROKE)
    )
    for value in np.minimum(tried, 0.5 / forms.first_lag):
        trial = {frequency.name: value, spread.name: _FREQUENCY_SPREAD * value}
        yield {size.name: typical.get(size.name, size.trials[0])} | trial | given


def _without_phantoms(forms: Forms, found: Candidate) -> Candidate:
    """Return `found` without the fastest and the slowest classes that the data don't need.

    Cells that blink, flicker or beat pass for a trace of very fast ones, which would weigh heavily
    in the mean speed. Very slow ones would take a part of the diffusivity.
    """
    if not found.form.free_speeds:
        return found
    cost, point = found.cost, found.point
    jacobian, residuals = cost.jacobian(point), cost.residuals(point)

    def promised(rungs: range) -> float:
        fewer = forms.cost(replace(found.form, rungs=rungs), cost.bands)
        kept = np.isin(cost.space.names, fewer.space.names)
        emptied = residuals - jacobian[:, ~kept] @ point[~kept]
        return 2 * short_step(fewer, point[kept], jacobian[:, kept], emptied).cost

    shares, rungs = point[cost.space.shares], found.form.rungs
    most = promised(rungs) + _ONE_PARAMETER + _TO_ENTER * found.unexplained
    for _ in range(np.count_nonzero(np.cumsum(shares[::-1]) < _TRACE * shares.sum())):
        if len(rungs) <= _FEWEST_CLASSES or promised(rungs[:-1]) > most:
            break
        rungs = rungs[:-1]
    most = promised(rungs) + _ONE_PARAMETER
    while len(rungs) > _FEWEST_CLASSES and promised(rungs[1:]) < most:
        rungs = rungs[1:]
    return forms.in_form(found, rungs=rungs).settled(2)


def _schulz_unless_rejected(forms: Forms, found: Candidate) -> Candidate:
    if not found.form.free_speeds:
        return found
    schulz = forms.in_form(found, free_speeds=False).settled(1).with_sampling().settled(1)
    added = max(1, np.count_nonzero(found.point[found.cost.space.shares]) - len(SCHULZ))
    # The speeds of a few cells are better free, unless no sum of classes is narrow enough.
    allowed = 0.0 if found.has_few_swimmers else chdtri(added, _REJECTED)
    return found if schulz.chi_squared - found.chi_squared > allowed else schulz


def _round_unless_rods_are_evident(forms: Forms, found: Candidate) -> Candidate:
    """Return the fit of a table without a cell length, if that could be any other misfit.

    A table has no calibrated χ² against which what is known of the length could be weighed.
    """
    recorded = any(is_recorded(forms.selection.dicfs[each.index]) for each in found.cost.bands)
    if recorded or "cell_length" not in found.cost.space.usual:
        return found
    simpler = forms.in_form(found, absent=(*found.form.absent, "cell_length")).settled()
    return found if _halves_residuals(found, simpler) else forms.refined(simpler)


def _with_stuck_cells(forms: Forms, found: Candidate) -> Candidate:
    """Return `found` with the static image, if that can be trusted."""
    pairs = map(with_trusted_power, found.cost.bands, found.cost.isfs(found.point))
    bands, shares = zip(*pairs, strict=True)
    if not any(shares) or "motile_fraction" in found.cost.space.fixed:
        return found
    moving, swimming = float(np.median(list(filter(None, shares)))), found.named["motile_fraction"]
    start = {STUCK: max(0.0, 1 - moving), "motile_fraction": swimming * max(1.0, moving)}
    near = Candidate(replace(found.cost, bands=list(bands)), found.point)
    return forms.in_form(near, start, stuck=True).settled()


def _halves_residuals(richer: Candidate, simpler: Candidate) -> bool:
    """Return whether an addition is plain to see in a plot of the ISF."""
    with_it, without = (measure_misfit(each.cost, each.point)[0] for each in (richer, simpler))
    return without > 2 * with_it
