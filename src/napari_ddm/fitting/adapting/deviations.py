"""The parts of the covariance of g that join all bands: the sample of cells, and the wobble.

Each is a few curves with unknown amplitudes of variance 1, which `Cost` solves for.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from napari_ddm.fitting.adapting import wobble
from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.cost import Cost
from napari_ddm.fitting.levels import band_levels
from napari_ddm.models.solvers.speed_classes import EACH_CLASS

# A class that is raised by this share leaves nothing of the others.
_ALONE = 1e9
_ROUNDS_FOR_SIZES = 12


def with_sample_of_cells(cost: Cost, point: np.ndarray, isfs: list[np.ndarray]) -> Cost:
    """Return `cost` with how each movie's g varies between samples of the culture.

    Of n cells, a share p has the ISF f_p, which adds p A(f_p − f) ⊗ A(f_p − f) / n to the
    covariance of g. That is a way for each class of speed, and a last for the motile fraction.
    """
    if not any(each.cells for each in cost.bands):
        return cost
    values = cost.space.values(point)
    classes, swimming = cost.space.class_shares(values), values["motile_fraction"]
    shares, bands = np.array(list(classes.values())), []
    sizes = np.sqrt(swimming * np.r_[shares, 1 - swimming])[:, None, None]
    swimmers = cost.isfs(point, **classes, **{EACH_CLASS: _ALONE}, motile_fraction=1.0)
    resting = cost.isfs(point, motile_fraction=0.0)
    for each, f, kinds, rest in zip(cost.bands, isfs, swimmers, resting, strict=True):
        apart = np.concatenate([kinds, rest[None]]) - np.tensordot(shares, kinds, 1)
        amplitude = band_levels(each, f, each.g)[0][:, None] / math.sqrt(each.cells_in_view(f))
        bands.append(replace(each, sampled=amplitude * sizes * apart))
    return replace(cost, bands=bands)


def with_wobble(cost: Cost, point: np.ndarray, isfs: list[np.ndarray]) -> Cost:
    """Return `cost` allowing for as much wobble as each movie's residuals show."""
    values, found = cost.space.reported(point), []
    for bands, f in zip(cost.bands, isfs, strict=True):
        amplitude = band_levels(bands, f, bands.g)[0][:, None]
        blur, *families = (amplitude * c for c in wobble.wobble_curves(cost.model, values, bands))
        known = [wobble.USUAL * blur, *([] if bands.sampled is None else [bands.sampled])]
        sizes = _likeliest_sizes(
            cost.band_residuals(bands, f, bands.g),
            _as_ways(cost, bands, f, np.concatenate(known)),
            [_as_ways(cost, bands, f, family) for family in families],
        )
        curves = [known[0], *map(np.multiply, sizes, families)]
        found.append(replace(bands, allowed=np.concatenate(curves)))
    return replace(cost, bands=found)


def _likeliest_sizes(
    residuals: np.ndarray, known: np.ndarray, families: list[np.ndarray]
) -> np.ndarray:
    """Return the scale of each family of ways under which `residuals` are likeliest.

    That is where a family's fitted amplitudes have a sum of squares equal to the number of them
    that the data determine (MacKay, Neural Computation 4, 415).
    """
    ways, sizes = np.hstack([*families, known]), np.full(len(families), wobble.USUAL)
    family = np.repeat(np.arange(len(families) + 1), [w.shape[1] for w in (*families, known)])
    gram, overlap = ways.T @ ways, residuals @ ways
    for _ in range(_ROUNDS_FOR_SIZES):
        scale = np.r_[sizes, 1][family]
        spread = np.linalg.inv(gram * np.outer(scale, scale) + np.eye(len(scale)))
        squares = np.bincount(family, (spread @ (scale * overlap)) ** 2)
        determined = np.bincount(family, 1 - np.diag(spread)) + 1e-12
        sizes = np.minimum(sizes * np.sqrt(squares / determined)[:-1], wobble.LARGEST)
    return sizes


def with_ways(cost: Cost, isfs: list[np.ndarray], *, typical: bool) -> Cost:
    """Return `cost` solving for the deviations that its bands hold.

    The cells count as a sample only if they are enough to be `typical`. The motile fraction and
    free speeds describe the very cells in view, so of theirs only the differences between movies
    remain.
    """

    def ways(curves: list[np.ndarray | None]) -> np.ndarray:
        each = zip(cost.bands, isfs, curves, strict=True)
        return np.ascontiguousarray(block_diag(*(_as_ways(cost, *one) for one in each)))

    movies, free = len(cost.bands), cost.space.has_shares
    counts = typical and (movies > 1 or not free) and all(b.sampled is not None for b in cost.bands)
    sampled = ways([each.sampled if counts else None for each in cost.bands])
    if counts:
        apart = sampled.reshape(len(sampled), movies, -1)[..., 0 if free else -1 :]
        apart -= apart.mean(axis=1, keepdims=True)
    both = np.c_[ways([each.allowed for each in cost.bands]), sampled]
    return replace(cost, ways=both if both.size else None, sampled=sampled.shape[1])


def _as_ways(cost: Cost, bands: Bands, f: np.ndarray, curves: np.ndarray | None) -> np.ndarray:
    """Return what each of the `curves` of g does to the residuals, (residual, way)."""
    if curves is None:
        return np.empty((bands.g.size, 0))
    return (
        cost.band_residuals(bands, f, bands.g + curves) - cost.band_residuals(bands, f, bands.g)
    ).T
