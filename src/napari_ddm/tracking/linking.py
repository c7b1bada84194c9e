"""Links objects from frame to frame. How far and how steadily they move is learnt as it goes."""

from dataclasses import dataclass, replace

import numpy as np

from napari_ddm.tracking.association import beliefs, nearest

# Expectation and maximisation alternate this often, on at most so many objects.
_ROUNDS, _OBJECTS_TO_LEARN = 5, 6000
# No cell is followed across more than this share of the view at once.
_LONGEST_STEP = 0.15
# Frames that are further apart than this many usual intervals are not linked.
_LONGEST_PAUSE = 3.5
# Step lengths are counted in bins of this ratio, from this length in pixels.
_BIN, _SHORTEST = 2**0.5, 0.1
# This share of the steps may have any length, so that a rare fast cell is not ruled out.
_ANY_STEP = 0.01
# The share of the steps whose direction has nothing to do with the one before, as after a tumble.
_UNRELATED = 0.1
_MOST_LINKED = 0.99
# Links below this probability are dropped before the long run, however well they might continue.
_HOPELESS_ODDS = 1e-4


@dataclass(frozen=True, eq=False)
class Spots:
    """The objects of many frames, by frame and then by y. Lengths are in pixels.

    Attributes:
        frame: Counts the frames that were looked at.
        places: (y, x).
        brightness: The logarithm of each object's summed contrast.
        is_real: The probability that each is no peak of the noise.
        times: Of each frame, in usual intervals.
        area: Of the view.
    """

    frame: np.ndarray
    places: np.ndarray
    brightness: np.ndarray
    is_real: np.ndarray
    times: np.ndarray
    area: float

    @property
    def density(self) -> float:
        """Objects per pixel and frame."""
        return max(len(self.frame), 1) / (self.area * len(self.times))


@dataclass(frozen=True, eq=False)
class _Links:
    earlier: np.ndarray
    later: np.ndarray
    steps: np.ndarray
    brightening: np.ndarray
    is_real: np.ndarray

    def __getitem__(self, which: np.ndarray) -> "_Links":
        return _Links(*(column[which] for column in vars(self).values()))


@dataclass(frozen=True, eq=False)
class _Habits:
    """What true links are like.

    Attributes:
        edges, shares: The histogram of their lengths.
        jitter, turning: The usual change of velocity at rest, and that as a share of the speed.
        flicker: The usual change of brightness, and `variety` its difference between objects.
        linked: The share of the objects that have one.
    """

    edges: np.ndarray
    shares: np.ndarray
    jitter: float
    turning: float
    flicker: float
    variety: float
    linked: float

    def bins(self, links: _Links) -> np.ndarray:
        return np.searchsorted(self.edges[1:-1], np.hypot(*links.steps.T))

    def weigh(self, links: _Links, density: float) -> tuple[np.ndarray, np.ndarray]:
        """Return each link's odds against chance, and the density of its step."""
        of_step = (self.shares / (np.pi * np.diff(self.edges**2)))[self.bins(links)]
        alike = _student(links.brightening, self.flicker) / _student(
            links.brightening, self.variety
        )
        chance = (1 - self.linked) ** 2 * density
        return of_step * alike * links.is_real * self.linked / chance, of_step

    def believe(self, links: _Links, density: float) -> np.ndarray:
        odds, of_step = self.weigh(links, density)
        change = (self.jitter, self.turning, _UNRELATED)
        return beliefs(links.earlier, links.later, odds, links.steps, of_step, change)


def link(spots: Spots, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each object's successor or -1, and the probability of that link.

    `width` is a cell's, which sets where the learning starts.
    """
    reach = _LONGEST_STEP * spots.area**0.5
    links, habits = _candidates(spots, reach), _first_habits(spots, width, reach)
    learnt = links[links.earlier < _OBJECTS_TO_LEARN]
    for _ in range(_ROUNDS if len(learnt.earlier) else 0):
        habits = _updated(habits, learnt, habits.believe(learnt, spots.density))
    links = links[habits.weigh(links, spots.density)[0] > _HOPELESS_ODDS]
    belief = habits.believe(links, spots.density)
    return chosen(len(spots.frame), links.earlier, links.later, belief * (belief > 0.5))


def chosen(
    count: int, earlier: np.ndarray, later: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the successor of each of `count` objects, or -1, and the `weight` of that link.

    Of rivals for one object the weightiest wins, and a link of no weight is never made.
    """
    successor, weights = np.full(count, -1), np.zeros(count)
    is_taken, left = np.zeros(count, bool), np.flatnonzero(weight)
    left = left[np.argsort(-weight[left], kind="stable")]
    while len(left):
        leaving, arriving = (np.unique(end[left], return_index=True)[1] for end in (earlier, later))
        best = left[np.intersect1d(leaving, arriving, assume_unique=True)]
        successor[earlier[best]], weights[earlier[best]] = later[best], weight[best]
        is_taken[later[best]] = True
        left = left[(successor[earlier[left]] < 0) & ~is_taken[later[left]]]
    return successor, weights


def _candidates(spots: Spots, reach: float) -> _Links:
    starts = np.searchsorted(spots.frame, np.arange(len(spots.times) + 1))
    pauses, (y, x) = np.diff(spots.times), np.array(spots.places.T, float, order="C")
    found = nearest(y, x, starts, pauses < _LONGEST_PAUSE, reach)
    earlier, later = np.nonzero(found >= 0)[0], found[found >= 0].astype(np.int64)
    steps = (spots.places[later] - spots.places[earlier]) / pauses[spots.frame[earlier], None]
    brightening = spots.brightness[later] - spots.brightness[earlier]
    # An object's two links each bear the root of its odds.
    real = np.sqrt(spots.is_real[earlier] * spots.is_real[later])
    return _Links(earlier, later, steps, brightening, real)


def _first_habits(spots: Spots, width: float, reach: float) -> _Habits:
    count = max(2, int(np.ceil(np.log(reach / _SHORTEST) / np.log(_BIN))))
    edges = np.r_[0, _SHORTEST * _BIN ** np.arange(count + 1)]
    variety = max(2**0.5 * float(np.std(spots.brightness)), 0.3)
    shares = np.full(count + 1, 1 / (count + 1))
    return _Habits(edges, shares, width / 8, 0.3, variety / 2, variety, 0.8)


def _updated(habits: _Habits, links: _Links, belief: np.ndarray) -> _Habits:
    """Return the habits that make these beliefs the likeliest."""
    objects = max(links.earlier.max(), links.later.max()) + 1
    real = belief * links.is_real**2  # or chains of noise would teach it long steps
    counts = np.bincount(habits.bins(links), real, len(habits.shares))
    counts = np.convolve(counts, [0.1, 0.8, 0.1], "same") + 1e-9
    habits = replace(
        habits,
        shares=(1 - _ANY_STEP) * counts / counts.sum() + _ANY_STEP / len(counts),
        linked=float(np.clip(belief.sum() / (links.earlier.max() + 1), 0.1, _MOST_LINKED)),
    )
    likely, arrival = np.flatnonzero(real > 0.5), np.full(objects, -1)
    arrival[links.later[likely]] = likely
    after = likely[arrival[links.earlier[likely]] >= 0]
    if len(after) < 6:
        return habits
    first, second = links.steps[arrival[links.earlier[after]]], links.steps[after]
    changes = np.hypot(*(second - first).T)
    speeds = np.hypot(*(second + first).T) / 2
    slow, *_, fast = np.array_split(np.argsort(speeds), 4)
    # The median of that Student's distribution lies at 1.29 times its scale.
    jitter = max(float(np.median(changes[slow])) / 1.29, _SHORTEST)
    turning = np.sqrt(max((np.median(changes[fast]) / 1.29) ** 2 - jitter**2, 0))
    flicker = np.median(np.abs(links.brightening[likely])) / 0.74
    return replace(
        habits,
        jitter=jitter,
        turning=float(np.clip(turning / max(np.median(speeds[fast]), _SHORTEST), 0.1, 0.6)),
        flicker=float(np.clip(flicker, 0.05, habits.variety)),
    )


def _student(values: np.ndarray, scale: float) -> np.ndarray:
    """Return Student's density with four degrees of freedom, but for a constant."""
    return (1 + (values / scale) ** 2 / 4) ** -2.5 / scale


def chains(successor: np.ndarray) -> np.ndarray:
    """Return for each object the first one of its chain of successors."""
    first = np.arange(len(successor))
    first[successor[successor >= 0]] = np.flatnonzero(successor >= 0)
    while not np.array_equal(further := first[first], first):
        first = further
    return first
