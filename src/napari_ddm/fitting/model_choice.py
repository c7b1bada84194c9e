"""The one test of whether a model fits better, and the search for the variant that the data need.

The search starts from the simplest variant, and asks in turn: is the preset's optional trait
needed once the speeds are free, does anything swim, and would Schulz speeds do after all?
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from napari_ddm.fitting.coordinates import SCHULZ
from napari_ddm.fitting.k_choice.decays import beyond_the_lags
from napari_ddm.fitting.minimise import FINE, ROUGH, Solution, linear_step, lowest, minimise
from napari_ddm.fitting.problem import Problem
from napari_ddm.fitting.shared_noise import has_few_swimmers, with_shared_noise
from napari_ddm.models.model import Values
from napari_ddm.models.swimmers.traits import BEAT, CIRCLING_RADIUS, HELIX, SLOWEST_STROKE

# How rarely chance may give a needless addition its gain. To be claimed, that is seldom, as
# frequencies and radii are searched for among many. To shape the speeds, or to be tried, less does.
_TO_CLAIM, _TO_REJECT_SCHULZ, _TO_TRY = 1e-4, 0.01, 0.05
# Any addition takes up some misfit, so it must also gain a share of what it leaves unexplained:
# to be claimed, to enter the fit only for the other parameters' sake, and where misfit is known to
# mimic it.
_SHARE_TO_CLAIM, _SHARE_TO_ENTER, _IF_MIMICKED = 0.5, 0.15, 3.0
# Real beads stray from diffusion a little, in ways that up to this share of swimmers would mimic.
_MIMICKED = 0.1
# Misfit can pass for up to this share of the cells at a very high speed.
_TRACE = 0.05
_FEWEST_CLASSES = 4
# New weights that lower χ² by less than this move no value by more than its error.
_SETTLED, _MOST_ROUNDS = 1.0, 8
_BANDS_FOR_STARTS = 8
# Frequencies are tried at these multiples of the usual one, with a spread that joins their peaks.
_FREQUENCIES, _FREQUENCY_SPREAD = 1.2 ** np.arange(-12, 7), 0.15
_CIRCLES = (CIRCLING_RADIUS.name,)
_TRAITS = (_CIRCLES, *(tuple(p.name for p in stroke) for stroke in (BEAT, HELIX)))
_TURNS = ("tau_run", "turn_cosine", "rotational_diffusivity")
_STAGE = "Fitting"


def least_gain(
    added: int, unexplained: float, chance: float = _TO_CLAIM, share: float = _SHARE_TO_CLAIM
) -> float:
    """Return by how much `added` parameters must lower χ², under the same weights, to fit better.

    It is the likelihood-ratio test, made stricter by a `share` of the χ² that stays `unexplained`.
    """
    return float(chdtri(max(added, 1), chance)) + share * unexplained


def unless_ruled_out(
    simpler: Solution, richer: Solution, added: int, **levels: float
) -> Solution | None:
    """Return `simpler` at its minimum, or nothing if `richer` fits better by the `least_gain`."""
    most = richer.chi_squared + least_gain(added, richer.unexplained, **levels)
    found = minimise(simpler, goal=most)
    return found if found.chi_squared <= most else None


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best solution, how many of how many starts found it, and whether it needs swimming."""

    solution: Solution
    starts: int
    starts_agreed: int
    swims: bool = True


def search(problem: Problem, earlier: Values | None = None) -> Optimum:
    """Return the best variant, or follow a sample quickly from the optimum of an `earlier` fit.

    Where that is empty, the optional terms are tried only if the simplest variant misses.
    """
    problem.job.report(0, _STAGE)
    starts = problem.starts()
    if earlier:
        # The data's own start takes over when the sample changes suddenly.
        resumed = problem.resumed(earlier, widened=True)
        speeds = {name: value for name, value in starts[0].named.items() if name in SCHULZ}
        fresh = Solution(resumed.cost, resumed.cost.space.moved(resumed.point, speeds))
        start = lowest([resumed, fresh])[0]
        # Particles have no variants to choose between, so their weights can wait for the end.
        near = _refined(problem, start, ROUGH) if problem.declared.swims else minimise(start, ROUGH)
        first = Optimum(near, 1, 1)
    else:
        first = _first_fit(problem, starts)
    found = first.solution
    anew = not problem.selection.alone and (earlier is None or (not earlier and found.unexplained))
    problem.job.report(0.2, _STAGE)
    if anew:
        found = _richest(problem, found)
    problem.job.report(0.6, _STAGE)
    if not needs_swimming(problem, found):
        return replace(first, solution=found, swims=False)
    found = _without_needless_classes(problem, found)
    if anew and problem.preset.schulz:
        found = _schulz_unless_rejected(problem, found)
    problem.job.report(0.9, _STAGE)
    found = _consistent(problem, found)
    if found.unexplained:  # classes that only took up misfit are needless under its weights
        found = _without_needless_classes(problem, found)
    if anew:
        found = _round_unless_rods_are_evident(problem, found)
    return replace(first, solution=labelled(found))


def _refined(problem: Problem, found: Solution, tolerance: float = FINE) -> Solution:
    return minimise(problem.reweighted(found, searching=True), tolerance)


def _consistent(problem: Problem, found: Solution) -> Solution:
    """Return the minimum under the weights that follow from that same minimum."""
    near = found
    for done in range(_MOST_ROUNDS):
        found = minimise(start := problem.reweighted(near))
        # An allowance for misfit is only a guess, and would grow from round to round.
        if found.unexplained or start.chi_squared - found.chi_squared < _SETTLED:
            return found
        # Half steps, as the sample of cells can make the weights and the point swing.
        near = Solution(found.cost, (near.point + found.point) / 2, found.near) if done else found
    return replace(found, converged=False)


def _thinned(found: Solution) -> Solution:
    """Return a cheap likeness with a few bands, for telling starting points apart."""
    return with_shared_noise(Solution(found.cost.thinned(_BANDS_FOR_STARTS), found.point))


def _first_fit(problem: Problem, starts: list[Solution]) -> Optimum:
    """Return the best fit, with any trait asked for. Once two `starts` agree, no more are tried."""
    ends: list[Solution] = []
    for each in starts:
        ends.append(minimise(_thinned(each), ROUGH))
        best, agreed = lowest(ends)
        # A model of the user's own may have any number of minima.
        if agreed > 1 and (problem.declared.swims or problem.declared.particles):
            break
    found = _refined(problem, Solution(starts[0].cost, best.point), ROUGH)
    free = {p.name for p in found.cost.space.free if len(p.trials) > 1}
    for trait in (each for each in _TRAITS if free & {*each}):
        found = minimise(Solution(found.cost, _best_trial(problem, found, trait).point))
    return Optimum(found, len(ends), agreed)


def needs_swimming(problem: Problem, found: Solution) -> bool:
    """Return whether swimming fits better than diffusion and the nuisances, where that is asked.

    Misfit can mimic a few swimmers, or any in a table or within a few frames. Those must fit better
    under plain weights too.
    """
    space = found.cost.space
    if problem.selection.alone or "motile_fraction" in space.fixed or not found.cost.model.swims:
        return True
    if unless_ruled_out(problem.at_rest(found), found, len(space.free)):
        return False
    sets = found.cost.bands
    decayed = np.median(np.concatenate([1 - f[:, -1] for f in found.isfs]))
    many = space.reported(found.point)["motile_fraction"] > _MIMICKED * decayed
    too_fast = np.concatenate([beyond_the_lags(each.half_time, each.tau)[0] for each in sets])
    if many and too_fast.mean() < 0.5 and all(each.counted for each in sets):
        return True
    plain = under_plain_weights(found)
    return not unless_ruled_out(problem.at_rest(plain), plain, len(space.free), share=_IF_MIMICKED)


def under_plain_weights(found: Solution) -> Solution:
    """Return roughly the minimum under diagonal weights, which heed only what shows in a plot."""
    bands = [replace(each, sampling=None, artefacts=None).diagonal() for each in found.cost.bands]
    cost = replace(found.cost, bands=bands, shared=None)
    return minimise(Solution(cost, found.point, found.near), ROUGH, exact=False)


def _richest(problem: Problem, schulz: Solution) -> Solution:
    """Return the fit with any free speeds, and with the preset's trait if even those need it.

    Only Schulz speeds can circle, so circles take the place of free speeds.
    """

    def freed(found: Solution) -> Solution:
        may = problem.may_free_speeds and not found.cost.space.has_shares
        return problem.varied(found, free_speeds=True) if may else found

    if (richer := _with_trait(problem, schulz)) is None:
        if not problem.may_free_speeds:
            return schulz
        return _refined(problem, minimise(freed(schulz), ROUGH))
    preset, circles = problem.preset, problem.optional == _CIRCLES
    richer = _refined(problem, richer if circles else minimise(freed(richer), ROUGH))
    # Where the frames can't resolve the organism's stroke, one that fits is likely to be misfit.
    likely = circles or preset.resolves(preset.if_needed[1], problem.first_lag)
    bare = freed(problem.varied(richer, schulz.named if circles else {}, absent=problem.optional))
    share = _SHARE_TO_ENTER if likely else _SHARE_TO_CLAIM
    enough = unless_ruled_out(bare, richer, len(problem.optional), share=share)
    return _refined(problem, enough) if enough else richer


def _with_trait(problem: Problem, bare: Solution) -> Solution | None:
    """Return `bare` with the optional trait, if that helps at all."""
    circles = problem.optional == _CIRCLES
    if not (circles or (problem.optional and bare.unexplained)):
        return None
    # The turns have so far stood in for any circles, and start afresh.
    usual = problem.preset.typical | problem.preset.fixed
    near = problem.varied(bare, {n: usual[n] for n in _TURNS if circles and n in usual}, absent=())
    rough = _best_trial(problem, near, problem.preset.if_needed)
    gain = minimise(_thinned(bare), ROUGH).chi_squared - rough.chi_squared
    if gain < least_gain(len(problem.optional), 0, _TO_TRY):
        return None
    return _refined(problem, Solution(near.cost, rough.point), ROUGH)


def _best_trial(problem: Problem, near: Solution, trait: tuple[str, ...]) -> Solution:
    """Return a rough minimum, reached from the most promising of a trait's trial values."""
    rough, space = _thinned(near).cost, near.cost.space
    points = np.unique([space.moved(near.point, each) for each in _trials(problem, trait)], axis=0)
    trials = (Solution(rough, point) for point in points)
    return minimise(min(trials, key=lambda each: each.step().cost), ROUGH)


def _trials(problem: Problem, trait: tuple[str, ...]) -> Iterator[dict[str, float]]:
    size, *timing = map(problem.declared.parameter, trait)
    typical, given = problem.preset.typical, problem.settings.start
    if not timing:
        yield from ({size.name: value} | given for value in size.trials)
        return
    frequency, spread = timing
    tried = np.array(frequency.trials)
    if usual := typical.get(frequency.name):
        tried = np.maximum(usual * _FREQUENCIES, SLOWEST_STROKE)
    for value in np.minimum(tried, 0.5 / problem.first_lag):
        trial = {frequency.name: value, spread.name: _FREQUENCY_SPREAD * value}
        yield {size.name: typical.get(size.name, size.trials[0])} | trial | given


def _without_needless_classes(problem: Problem, found: Solution) -> Solution:
    """Return `found` without the fastest and the slowest classes that the data don't need.

    Cells that blink, flicker or beat pass for a trace of very fast ones, which would weigh heavily
    in the mean speed. Very slow ones would take a part of the diffusivity.
    """
    cost, point, space = found.cost, found.point, found.cost.space
    if not space.has_shares:
        return found

    def promised(classes: range) -> float:
        fewer = problem.cost(replace(space.variant, classes=classes), cost.bands)
        kept = np.isin(space.names, fewer.space.names)
        emptied = found.residuals - found.jacobian[:, ~kept] @ point[~kept]
        return 2 * linear_step(fewer, point[kept], found.jacobian[:, kept], emptied).cost

    shares, classes = point[space.shares], space.variant.classes
    most = promised(classes) + least_gain(1, found.unexplained, _TO_TRY, _SHARE_TO_ENTER)
    for _ in range(np.count_nonzero(np.cumsum(shares[::-1]) < _TRACE * shares.sum())):
        if len(classes) <= _FEWEST_CLASSES or promised(classes[:-1]) > most:
            break
        classes = classes[:-1]
    most = promised(classes) + least_gain(1, 0, _TO_TRY)
    while len(classes) > _FEWEST_CLASSES and promised(classes[1:]) < most:
        classes = classes[1:]
    return minimise(problem.varied(found, classes=classes))


def _schulz_unless_rejected(problem: Problem, found: Solution) -> Solution:
    space, few = found.cost.space, has_few_swimmers(found)
    # The speeds of a few cells are no smooth curve, if the data are good enough to show it.
    if not space.has_shares or (few and found.unexplained):
        return found
    added = int(np.count_nonzero(found.point[space.shares])) - len(SCHULZ)
    schulz, chance = problem.varied(found, free_speeds=False), _TO_TRY if few else _TO_REJECT_SCHULZ
    return unless_ruled_out(schulz, found, added, chance=chance, share=0) or found


def _round_unless_rods_are_evident(problem: Problem, found: Solution) -> Solution:
    """Return the fit of a table without a cell length, if that could be any other misfit.

    A table has no calibrated χ² against which what is known of the length could be weighed.
    """
    cost = found.cost
    if any(each.counted for each in cost.bands) or "cell_length" not in cost.space.usual:
        return found
    spheres = problem.varied(found, absent=(*cost.space.variant.absent, "cell_length"))
    enough = unless_ruled_out(spheres, found, 1, share=_IF_MIMICKED)
    return _consistent(problem, enough) if enough else found


def labelled(found: Solution) -> Solution:
    """Return the one to report among the optima that give the same ISF."""
    model, space, point = found.cost.model, found.cost.space, found.point.copy()
    names, values = [p.name for p in space.free], space.values(point)
    pair = [names.index(name) for name in model.interchangeable or () if name in names]
    if len(pair) == 2 and np.ptp([space.low[pair], space.high[pair]], axis=1).max() == 0:
        point[pair] = np.sort(point[pair])
    relabelled = model.relabel(values) if model.relabel else values
    changed = {name: value for name, value in relabelled.items() if value != values[name]}
    if changed and changed.keys() <= set(names) - space.bounded:
        point = space.moved(point, changed)
    return found if np.array_equal(point, found.point) else minimise(Solution(found.cost, point))
