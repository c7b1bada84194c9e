"""Finds the form of a preset's model that the data need.

It starts from Schulz speeds, which are quick to solve, and asks in turn: is the preset's trait
needed once the speeds are free, does anything swim, and would Schulz speeds do after all?
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import chdtri

from napari_ddm.fitting.adapting.forms import Forms
from napari_ddm.fitting.adapting.weighing import SHARE_OF_MISFIT, Candidate
from napari_ddm.fitting.coordinates import SCHULZ, SLOWEST_STROKE
from napari_ddm.fitting.cost import measure_misfit
from napari_ddm.fitting.k_choice.decays import is_counted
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
# Under few swimmers, a class of speed earns its place by this gain in χ², as Akaike has it.
_PER_CLASS = 2.0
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
        found, starts, agreed = forms.refined(forms.resumed(earlier, widened=True).settled()), 1, 1
    else:
        first = forms.first()[: None if earlier is None else 1]
        (found, agreed), starts = _first_fit(forms, first), len(first)
    search = earlier is None or (not earlier and found.unexplained > 0)
    forms.job.report(0.2, _STAGE)
    if search:
        found = _widest_form(forms, found)
    forms.job.report(0.6, _STAGE)
    if not _swims(forms, found):
        return found, Optimum(found.point, found.converged, starts, agreed, swims=False)
    found = _without_phantoms(forms, found)
    if search and forms.known.schulz:
        found = _schulz_unless_rejected(forms, found)
    forms.job.report(0.9, _STAGE)
    if search:
        found = _round_unless_rods_are_evident(forms, forms.refined(found))
    if not np.array_equal(point := labelled(found.cost, found.point), found.point):
        found = Candidate(found.cost, point).settled()
    return found, Optimum(found.point, found.converged, starts, agreed, swims=True)


def _first_fit(forms: Forms, starts: list[Candidate]) -> tuple[Candidate, int]:
    """Return the best fit, with any trait asked for, and how many of the `starts` reach it."""
    ends = [each.rough().roughly_settled() for each in starts]
    best = min(ends, key=lambda end: end.chi_squared)
    agreed = sum(end.chi_squared < 1.01 * best.chi_squared + 1 for end in ends)
    found = Candidate(starts[0].cost, best.point).reweighed(forms.selection.dicfs).roughly_settled()
    free = {p.name for p in found.cost.space.free if len(p.trials) > 1}
    for trait in (each for each in _TRAITS if free & {*each}):
        found = Candidate(found.cost, _best_trial(forms, found, trait).point).settled()
    return found, agreed


def _swims(forms: Forms, found: Candidate) -> bool:
    """Return whether swimming is needed over diffusion and the nuisances."""
    space = found.cost.space
    if "motile_fraction" in space.fixed:
        return True
    margin = found.margin(len(space.free))
    resting = forms.at_rest(found).settled(margin)
    if resting.chi_squared <= margin:
        return False
    decayed = np.median(np.concatenate([1 - f[:, -1] for f in found.isfs]))
    many = space.reported(found.point)["motile_fraction"] > _MIMICKED * decayed
    return bool(many) or _halves_residuals(found, resting.settled())


def _widest_form(forms: Forms, schulz: Candidate) -> Candidate:
    """Return the fit with free speeds, and with the preset's trait if even those need it.

    Only Schulz speeds can circle, so circles take the place of free speeds.
    """
    if (richer := _with_trait(forms, schulz)) is None:
        return forms.refined(forms.with_free_speeds(schulz).roughly_settled())
    circles = forms.optional == _CIRCLES
    richer = forms.refined(richer if circles else forms.with_free_speeds(richer).roughly_settled())
    # Where the frames can't resolve the organism's stroke, one that fits is likely to be misfit.
    likely = circles or forms.known.resolves(forms.known.if_needed[1], forms.first_lag)
    margin = richer.margin(len(forms.optional), _TO_ENTER if likely else SHARE_OF_MISFIT)
    bare = forms.in_form(richer, schulz.named if circles else {}, absent=forms.optional)
    bare = forms.with_free_speeds(bare).settled(margin)
    return richer if bare.chi_squared > margin else forms.refined(bare)


def _with_trait(forms: Forms, bare: Candidate) -> Candidate | None:
    """Return `bare` with the optional trait, if that helps at all."""
    circles = forms.optional == _CIRCLES
    if not (circles or (forms.optional and bare.unexplained)):
        return None
    # The turns have so far stood in for any circles, and start afresh.
    usual = forms.known.typical | forms.known.fixed
    near = forms.in_form(bare, {n: usual[n] for n in _TURNS if circles and n in usual}, absent=())
    rough, count = _best_trial(forms, near, forms.known.if_needed), len(forms.optional)
    if rough.chi_squared > bare.rough().roughly_settled().chi_squared - _ONE_PARAMETER * count:
        return None
    return Candidate(near.cost, rough.point).reweighed(forms.selection.dicfs).roughly_settled()


def _best_trial(forms: Forms, near: Candidate, trait: tuple[str, ...]) -> Candidate:
    """Return a rough minimum, reached from the most promising of a trait's trial values."""
    rough, space = near.rough().cost, near.cost.space
    points = np.unique([space.moved(near.point, each) for each in _trials(forms, trait)], axis=0)
    return Candidate(rough, min(points, key=partial(after_one_step, rough))).roughly_settled()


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
    residuals, jacobian = cost.linearised(found.tangent)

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
    return forms.in_form(found, rungs=rungs).settled()


def _schulz_unless_rejected(forms: Forms, found: Candidate) -> Candidate:
    if not found.form.free_speeds:
        return found
    added = max(1, int(np.count_nonzero(found.point[found.cost.space.shares])) - len(SCHULZ))
    allowed = chdtri(added, _REJECTED)
    if found.has_few_swimmers:  # whose speeds are no smooth curve, if the data are good enough
        allowed = 0.0 if found.unexplained else _PER_CLASS * added
    schulz = forms.in_form(found, free_speeds=False).settled(found.chi_squared + allowed)
    return found if schulz.chi_squared - found.chi_squared > allowed else schulz


def _round_unless_rods_are_evident(forms: Forms, found: Candidate) -> Candidate:
    """Return the fit of a table without a cell length, if that could be any other misfit.

    A table has no calibrated χ² against which what is known of the length could be weighed.
    """
    counted = any(is_counted(forms.selection.dicfs[each.index]) for each in found.cost.bands)
    if counted or "cell_length" not in found.cost.space.usual:
        return found
    simpler = forms.in_form(found, absent=(*found.form.absent, "cell_length")).settled()
    return found if _halves_residuals(found, simpler) else forms.refined(simpler)


def _halves_residuals(richer: Candidate, simpler: Candidate) -> bool:
    """Return whether an addition is plain to see in a plot of the ISF."""
    with_it, without = (measure_misfit(each.cost, each.point)[0] for each in (richer, simpler))
    return without > 2 * with_it
