"""Which object is which in the next frame: the probability of each link, by belief propagation.

An object has at most one link in and one out, and a pair of links is the likelier the less the
velocity changes. It extends Williams and Lau, IEEE Trans. Aerosp. Electron. Syst. 50, 2942 (2014).
"""

import numpy as np

from napari_ddm.compiled import kernel

# The true successor of a cell that can be followed at all is among so many nearest objects.
CANDIDATES = 6
_SWEEPS = 4


@kernel
def nearest(
    y: np.ndarray, x: np.ndarray, starts: np.ndarray, follows: np.ndarray, reach: float
) -> np.ndarray:
    """Return each object's `CANDIDATES` in the next frame, within `reach`, and else -1.

    The objects of frame t begin at `starts[t]` and are sorted by `y`. `follows[t]` says whether
    the next frame is near enough in time.
    """
    found, squares = np.full((len(y), CANDIDATES), -1, np.int32), np.empty(CANDIDATES)
    for frame in range(len(starts) - 2):
        first, last, level = starts[frame + 1], starts[frame + 2], starts[frame + 1]
        for one in range(starts[frame], first if follows[frame] else 0):
            for place in range(CANDIDATES):
                squares[place] = reach**2
            while level < last and y[level] < y[one]:
                level += 1
            for way in (-1, 1):
                other = level + min(way, 0)
                while first <= other < last and (y[other] - y[one]) ** 2 < squares[-1]:
                    square, place = (y[other] - y[one]) ** 2 + (x[other] - x[one]) ** 2, CANDIDATES
                    while place > 0 and square < squares[place - 1]:
                        place -= 1
                        if place + 1 < CANDIDATES:
                            squares[place + 1], found[one, place + 1] = (
                                squares[place],
                                found[one, place],
                            )
                        squares[place], found[one, place] = square, other
                    other += way
    return found


def beliefs(
    earlier: np.ndarray,
    later: np.ndarray,
    odds: np.ndarray,
    steps: np.ndarray,
    density: np.ndarray,
    change: tuple[float, float, float],
) -> np.ndarray:
    """Return the probability of each link from an `earlier` object, in rising order, to a `later`.

    Args:
        odds: Of the link alone, against one track's end and another's beginning.
        steps: Its velocity, as (y, x).
        density: The probability density of that velocity among all true links.
        change: Of the velocity from one link to the next: its usual size at rest, that as a share
            of the speed, and how often it is unrelated to the one before, as in a tumble.
    """
    if not len(earlier):
        return np.empty(0)
    count, incoming = max(earlier.max(), later.max()) + 1, np.argsort(later, kind="stable")
    outs, ins = (np.searchsorted(each, np.arange(count + 1)) for each in (earlier, later[incoming]))
    forward, backward = np.ones((2, len(odds)))
    velocities = np.c_[steps, np.hypot(*steps.T), density**-0.5].astype(float)
    _propagate(outs, ins, incoming, odds.astype(float), velocities, *change, forward, backward)
    ratio = odds * forward * backward
    return ratio / (1 + ratio)


@kernel
def _propagate(
    outs: np.ndarray,
    ins: np.ndarray,
    incoming: np.ndarray,
    odds: np.ndarray,
    velocities: np.ndarray,
    jitter: float,
    share: float,
    unrelated: float,
    forward: np.ndarray,
    backward: np.ndarray,
) -> None:
    """Sweep to and fro. Each object tells its links what all its other links make of them."""
    count, most = len(outs) - 1, 0
    for each in range(count):
        most = max(most, ins[each + 1] - ins[each], outs[each + 1] - outs[each])
    pairs, given_in, given_out = np.empty((most, most)), np.empty(most), np.empty(most)
    for sweep in range(_SWEEPS):
        for place in range(count):
            each = count - 1 - place if sweep % 2 else place
            arriving, leaving = ins[each + 1] - ins[each], outs[each + 1] - outs[each]
            for b in range(leaving):
                given_out[b] = 1.0
            for a in range(arriving):
                before, given_in[a] = incoming[ins[each] + a], 1.0
                for b in range(leaving):
                    after = outs[each] + b
                    variance = jitter**2 + share**2 * velocities[before, 2] * velocities[after, 2]
                    square = (velocities[after, 0] - velocities[before, 0]) ** 2
                    square += (velocities[after, 1] - velocities[before, 1]) ** 2
                    # Student's distribution in a plane, with four degrees of freedom.
                    steady = 1 / (2 * np.pi * variance * (1 + square / (4 * variance)) ** 3)
                    steady *= velocities[before, 3] * velocities[after, 3]
                    pairs[a, b] = unrelated + (1 - unrelated) * steady
                    given_in[a] += pairs[a, b] * odds[after] * backward[after]
                    given_out[b] += pairs[a, b] * odds[before] * forward[before]
            for b in range(leaving):
                without = 1.0
                for a in range(arriving):
                    without += odds[incoming[ins[each] + a]] * forward[incoming[ins[each] + a]]
                for other in range(leaving):
                    if other != b:
                        after = outs[each] + other
                        without += odds[after] * backward[after] * given_out[other]
                forward[outs[each] + b] = given_out[b] / without
            for a in range(arriving):
                without = 1.0
                for b in range(leaving):
                    without += odds[outs[each] + b] * backward[outs[each] + b]
                for other in range(arriving):
                    if other != a:
                        before = incoming[ins[each] + other]
                        without += odds[before] * forward[before] * given_in[other]
                backward[incoming[ins[each] + a]] = given_in[a] / without
