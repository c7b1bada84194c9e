"""Where cells tumble or turn, and the run time and the turns' cosine that follow."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from napari_ddm.tracking.paths import Paths

# A turn is looked for where the velocity changes by this share of the cell's speed. It counts if
# the runs on its two sides differ by the second, or 45°, which chance and curves hardly give.
_SUSPECT, _SHARP = 0.5, 0.77
_SHARP_COSINE = 1 - _SHARP**2 / 2
# The sharp turns of bacteria take this share of what all their turns take of the velocity.
_WEAR_OF_SHARP = 0.93
# Turns within this many spans of each other are seen as one.
_SPANS_PER_TURN = 3
# From the last calm row before a turn to the end of the run's first span after it.
_SPANS_ACROSS_TURN = 5
# Within this many lengths, the image of one cell shifts that of another.
_ENCOUNTER = 1.5
CLEAR_TURN = 3 / _SUSPECT
"""A cell's speed must be this many times its jitter, or chance would leave no steady stretch."""
STOPPED = 0.4
"""Below this share of its own speed, a cell has stopped or heads along the line of sight."""


@dataclass(frozen=True, eq=False)
class Turns:
    """The sharp turns along the paths.

    Attributes:
        seconds: The time over which a velocity is read.
        running: Whether each row lies well within a run.
        watched: Of each track, ∫v²dt over the time in which a turn could have been seen, with v in
            units of the cell's own speed.
        lost: Its sum of ½|v′ − v|² across the turns.
        count, cosines: Its number of turns by a sharp angle, and the sum of their cosines.
    """

    seconds: float
    running: np.ndarray
    watched: np.ndarray
    lost: np.ndarray
    count: np.ndarray
    cosines: np.ndarray


def find_turns(
    paths: Paths, span: int, flow: complex, own_speed: np.ndarray, usable: np.ndarray
) -> Turns:
    """Compare the velocities over `span` steps before and after each `usable` row.

    Turns wear a velocity away at a steady rate w. Over any stretch that ends at random, the mean of
    v·(v − v′) is then w times that of v·Δx, however many turns and stops the stretch holds.
    """
    before, after = ((each - flow) / own_speed for each in paths.before_and_after(span))
    change = np.abs(after - before)
    calm = paths.mean_around(change > _SUSPECT, span) == 0
    steady = calm & (np.minimum(np.abs(before), np.abs(after)) > STOPPED)
    starts = np.flatnonzero(calm & np.isfinite(change) & (np.abs(after) > STOPPED))
    watched = usable & calm & (np.abs(before) > STOPPED) & (paths.rows + 2 * span <= paths.last)
    watched &= _is_alone(paths, span, _SPANS_ACROSS_TURN * span)
    suspects = np.flatnonzero(watched & ~np.roll(calm, -1))
    resumed = np.r_[starts, -1][np.searchsorted(starts, suspects, "right")]
    whole = (resumed > suspects) & (resumed <= paths.last[suspects])
    at, resumed = suspects[whole], resumed[whole]
    old, new = before[at], after[resumed]
    cosines = np.cos(np.angle(new * old.conj()))
    sharp = cosines < _SHARP_COSINE

    def by_cell(values: np.ndarray) -> np.ndarray:
        return np.bincount(paths.cell[at], values, paths.cell[-1] + 1)

    # Whether a row is calm is known a span later, so each stretch begins and ends that much later.
    begin, end = at + span, resumed + span
    way = paths.place[end] - paths.place[begin] - flow * (paths.time[end] - paths.time[begin])
    # Turns whose end is not seen are taken to be like the others.
    each = len(suspects) / max(len(at), 1)
    squares = paths.by_cell(np.where(watched, np.abs(before) ** 2, 0)) * paths.interval
    squares += by_cell((way / own_speed[at] * old.conj()).real) * each
    lost = by_cell(sharp * np.abs(new - old) ** 2 / 2) / _WEAR_OF_SHARP * each
    counts = by_cell(sharp), by_cell(sharp * cosines)
    return Turns(span * paths.interval, steady, squares, lost, *counts)


def _is_alone(paths: Paths, behind: int, ahead: int) -> np.ndarray:
    """Return the rows around which no other cell comes near. An encounter can pass for a turn."""
    reach = _ENCOUNTER * paths.size
    # Frames lie further apart along the third axis than anything is looked for.
    points = np.c_[paths.place.real, paths.place.imag, paths.time * (4 * reach / paths.interval)]
    meets = np.zeros(len(points), bool)
    meets[KDTree(points, balanced_tree=False).query_pairs(reach, output_type="ndarray")] = True
    sums = np.r_[0, np.cumsum(meets)]
    first, last = np.maximum(paths.rows - behind, paths.first), paths.rows + ahead
    return sums[np.minimum(last, paths.last) + 1] == sums[first]


def cosine_of_all(of_sharp: float) -> float:
    """Return the mean cosine of all turns from that of the sharp ones.

    Small turns are not seen. Von Mises's distribution in a plane has many, and Fisher's on a sphere
    few, so this lies midway between the two.
    """
    angles, concentrations = np.linspace(0, np.pi, 181), np.linspace(-20, 20, 161)
    cosines, found = np.cos(angles), []
    for measure in (1, np.sin(angles)):
        weights = np.exp(np.outer(concentrations, cosines)) * measure
        sharp = weights * (cosines < _SHARP_COSINE)
        means = (each @ cosines / each.sum(axis=1) for each in (sharp, weights))
        found.append(np.interp(of_sharp, *means))
    return float(np.mean(found))


def in_a_row(cosine: float, rate: float, seconds: float) -> float:
    """Return the factor on a turn's mean `cosine` from those that follow too soon to tell."""
    again = 1 - math.exp(-_SPANS_PER_TURN * rate * seconds)
    return (1 - again) / (1 - again * cosine)
