"""The parts of the covariance of g that join all bands: the sample of cells, and artefacts.

Each is a few curves with unknown amplitudes of variance 1, which `Cost` solves for.
"""

import math
from dataclasses import replace

import numpy as np

from napari_ddm.fitting import wobble
from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.cost import SharedNoise
from napari_ddm.fitting.minimise import Solution
from napari_ddm.models.solvers.speed_classes import EACH_CLASS
from napari_ddm.models.swimmers.straight import SWIMMERS

# A class that is raised by this share leaves nothing of the others.
_ALONE = 1e9
_ROUNDS_FOR_SIZES = 12
# Near the Nyquist limit, half of the signal is folded in from beyond it.
_FOLDED = 0.5
# A term that moves the residuals by less than this share of one deviation only costs time.
_UNSEEN = 0.2
_HARMONICS = np.array([1.0, 3.0])
# Fewer swimmers than this leave most classes of speed empty, so their scatter is not Gaussian.
_FEW_SWIMMERS = 100


def has_few_swimmers(found: Solution) -> bool:
    """Return whether the fit describes the very cells in view, for want of enough to be typical."""
    motile = found.cost.space.reported(found.point).get("motile_fraction", 1.0)
    return found.cells * motile < _FEW_SWIMMERS


def with_sample_of_cells(found: Solution, sets: list[Bands]) -> list[Bands]:
    """Return each movie's bands with how its g varies between samples of the culture.

    Of n cells, a share p has the ISF f_p, which adds p A(f_p − f) ⊗ A(f_p − f) / n to the
    covariance of g. That is a term for each class of speed, and a last for the motile fraction.
    """
    cost, point, values = found.cost, found.point, found.cost.space.values(found.point)
    if not (values["speed"] and all(each.cells for each in sets)):
        return sets
    swimming, shares = values["motile_fraction"], np.ones(1)
    if classes := cost.space.class_shares(values):
        shares, classes[EACH_CLASS] = np.array(list(classes.values())), _ALONE
    swimmers = cost.isfs(point, **classes, motile_fraction=1.0)
    resting = cost.isfs(point, motile_fraction=0.0)
    sizes, sampled = np.sqrt(swimming * np.r_[shares, 1 - swimming])[:, None, None], []
    for each, f, kinds, rest in zip(sets, found.isfs, swimmers, resting, strict=True):
        kinds = kinds.reshape(-1, *f.shape)
        apart = np.concatenate([kinds, rest[None]]) - np.tensordot(shares, kinds, 1)
        amplitude = each.levels(f).amplitude[:, None] / math.sqrt(each.cells_in_view(f))
        sampled.append(replace(each, sampling=amplitude * sizes * apart))
    return sampled


def aliasing_curves(found: Solution, bands: Bands) -> list[np.ndarray]:
    """Return how much of finer detail the pixels may fold into each band, as stacks of curves.

    A cell that is sharper than the pixels changes its image as it crosses one. That decays as f
    does at the pixels' own k, and would pass for diffusion.
    """
    model = found.cost.model
    if bands.nyquist is None or not (model.swims or model.particles):
        return []
    (k, signal), values = bands.nyquist, found.cost.space.reported(found.point)
    if model.swims:  # over so short a way, any cell swims straight
        model = SWIMMERS.in_geometry(model.geometry)
        values = {p.name: p.default if p.optional else values[p.name] for p in model.parameters}
    rise = (1 - model.isf(2 * k * _HARMONICS, bands.tau, values)) / _HARMONICS[:, None] ** 2
    # Pixels that count all the light fold in nothing at k = 0.
    return [_FOLDED * signal * (bands.k[:, None] / k) ** n * rise[:, None] for n in (2, 4)]


def with_artefacts(
    bands: Bands, f: np.ndarray, aliasing: list[np.ndarray], wobbles: list[np.ndarray]
) -> Bands:
    """Return `bands` allowing for `aliasing`, and for as much of any `wobbles` as they show."""
    curves, levels = list(aliasing), bands.levels(f)
    if wobbles:
        blur, *families = (levels.amplitude[:, None] * each for each in wobbles)
        curves.append(wobble.USUAL * blur)
        known = np.concatenate(curves if bands.sampling is None else [*curves, bands.sampling])
        bases = [np.concatenate(_moved(bands, f, each)) for each in (*families, known)]
        curves += map(np.multiply, _likeliest_sizes(levels.residuals.ravel(), bases), families)
    if not curves:
        return replace(bands, artefacts=None)
    stack = np.concatenate(curves)
    seen = np.linalg.norm(_moved(bands, f, stack), axis=(0, 1)) > _UNSEEN
    return replace(bands, artefacts=stack[seen])


def _likeliest_sizes(residuals: np.ndarray, bases: list[np.ndarray]) -> np.ndarray:
    """Return the scale of each of the `bases` but the last under which `residuals` are likeliest.

    That is where a family's fitted amplitudes have a sum of squares equal to the number of them
    that the data determine (MacKay, Neural Computation 4, 415).
    """
    basis, sizes = np.hstack(bases), np.full(len(bases) - 1, wobble.USUAL)
    family = np.repeat(np.arange(len(bases)), [each.shape[1] for each in bases])
    gram, overlap = basis.T @ basis, residuals @ basis
    for _ in range(_ROUNDS_FOR_SIZES):
        scale = np.r_[sizes, 1][family]
        spread = np.linalg.inv(gram * np.outer(scale, scale) + np.eye(len(scale)))
        squares = np.bincount(family, (spread @ (scale * overlap)) ** 2)
        determined = np.bincount(family, 1 - np.diag(spread)) + 1e-12
        sizes = np.minimum(sizes * np.sqrt(squares / determined)[:-1], wobble.LARGEST)
    return sizes


def with_shared_noise(found: Solution) -> Solution:
    """Return `found` with a cost that solves for the shared noise that its bands hold.

    The cells count as a sample only if they are enough to be typical. The motile fraction and free
    speeds describe the very cells in view, so of theirs only the differences between movies remain.
    """
    sets, free = found.cost.bands, found.cost.space.has_shares
    if all(each.artefacts is None and each.sampling is None for each in sets):
        return found
    artefacts = _in_turn(sets, [each.artefacts for each in sets])
    typical = (len(sets) > 1 or not free) and not has_few_swimmers(found)
    samples = _in_turn(sets, [each.sampling if typical else None for each in sets])
    for curves in filter(len, samples):
        apart = curves.reshape(len(sets), -1, *curves.shape[1:])[:, 0 if free else -1 :]
        apart -= apart.mean(axis=0)
    both = [np.concatenate(pair) for pair in zip(artefacts, samples, strict=True)]
    # With f = 1 there is no A to solve for, which `Cost` does at each point.
    blocks = [_moved(b, np.ones_like(b.g), each) for b, each in zip(sets, both, strict=True)]
    shared = SharedNoise(both, blocks, len(samples[0]))
    return replace(found, cost=replace(found.cost, shared=shared))


def _in_turn(sets: list[Bands], own: list[np.ndarray | None]) -> list[np.ndarray]:
    """Return each movie's `own` curves among those of all movies, which are 0 in the others."""
    counts = [0 if each is None else len(each) for each in own]
    spread = [np.zeros((sum(counts), *each.g.shape)) for each in sets]
    for curves, mine, end, count in zip(spread, own, np.cumsum(counts), counts, strict=True):
        if count:
            curves[end - count : end] = mine
    return spread


def _moved(bands: Bands, f: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """Return what each of the `curves` of g does to the residuals, (band, tau, term)."""
    moved = bands.levels(f, bands.g + curves).residuals - bands.levels(f).residuals
    return np.ascontiguousarray(np.moveaxis(moved, 0, -1))
