"""Where cells tumble or turn, and the run time and the turns' cosine that follow."""

import math
from dataclasses import dataclass

import numpy as np

from napari_ddm.tracking.paths import Paths

# A turn is looked for where the velocity changes by this share of the cell's speed. It counts if
# the runs on its two sides differ by the second, or 45°, which chance and curves hardly give.
_SUSPECT, _SHARP = 0.5, 0.77
_SHARP_COSINE = 1 - _SHARP**2 / 2
# The sharp turns of bacteria take this share of what all their turns take of the velocity.
_WEAR_OF_SHARP = 0.93
# Turns within this many spans of each other are seen as one.
_SPANS_PER_TURN = 3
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

    Runs end at random, so the rate at which steady stretches end is that of the turns, whatever
    time is lost around each.
    """
    before, after = ((each - flow) / own_speed for each in paths.before_and_after(span))
    change = np.abs(after - before)
    calm = paths.mean_around(change > _SUSPECT, span) == 0
    steady = calm & (np.minimum(np.abs(before), np.abs(after)) > STOPPED)
    starts = np.flatnonzero(calm & np.isfinite(change) & (np.abs(after) > STOPPED))
    # A turn is read across a tumble, so its track must go on for long enough.
    watched = usable & calm & (np.abs(before) > STOPPED) & (paths.rows + 5 * span <= paths.last)
    at = np.flatnonzero(watched & ~np.roll(calm, -1))
    resumed = np.r_[starts, -1][np.searchsorted(starts, at, "right")]
    whole = (resumed > at) & (resumed <= paths.last[at])
    old, new = before[at[whole]], after[resumed[whole]]
    cosines = np.cos(np.angle(new * old.conj()))

    def by_cell(values: np.ndarray) -> np.ndarray:
        return np.bincount(paths.cell[at[whole]], values, paths.cell[-1] + 1)

    squares = paths.by_cell(np.where(watched, np.abs(before) ** 2, 0)) * paths.interval
    sharp = cosines < _SHARP_COSINE
    lost = (
        by_cell(sharp * np.abs(new - old) ** 2 / 2) / _WEAR_OF_SHARP * len(at) / max(whole.sum(), 1)
    )
    counts = by_cell(sharp), by_cell(sharp * cosines)
    return Turns(span * paths.interval, steady, squares, lost, *counts)


def cosine_of_all(of_sharp: float) -> float:
    """Return the mean cosine of all turns from that of the sharp ones, by von Mises and Fisher."""
    cosines, concentrations = np.linspace(-1, 1, 201), np.linspace(-20, 20, 161)
    weights = np.exp(np.outer(concentrations, cosines))
    sharp = weights * (cosines < _SHARP_COSINE)
    means = (each @ cosines / each.sum(axis=1) for each in (sharp, weights))
    return float(np.interp(of_sharp, *means))


def in_a_row(cosine: float, rate: float, seconds: float) -> float:
    """Return the factor on a turn's mean `cosine` from those that follow too soon to tell."""
    again = 1 - math.exp(-_SPANS_PER_TURN * rate * seconds)
    return (1 - again) / (1 - again * cosine)
