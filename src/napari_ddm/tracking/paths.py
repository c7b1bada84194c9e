"""Tracks in µm and s, without gaps: the velocities along them, and which cells swim when."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from napari_ddm.tracking.tracks import Tracks

# In s. A cell swims if it gets anywhere in this time, which no stroke or twitch lasts.
_NET_SPAN = 0.5
# In µm/√s, how far a bacterium of 0.35 µm²/s diffuses once in thousands of tries.
_BROWNIAN_REACH = 3.5
# In standard deviations of a position, the displacement that their noise does not reach.
_NOISE_REACH = 4.5
# In s. A cell that swims on within this time has only tumbled, or headed along the line of sight.
_LONGEST_STOP = 2.0
# In µm, the room in which a tethered cell spins.
_TETHER = 5.0
# Cells that drift together show the water's velocity, if they are this share and number.
_LEAST_DRIFTING, _FEWEST_DRIFTING = 0.1, 5
_ROWS_FOR_FLOW = 600
# In µm³/s, the diffusivity of a sphere in water times its diameter.
_STOKES_EINSTEIN = 0.43
# One free cell in thirty strays by less than this share of the usual square.
_FAR_LESS = 0.033


@dataclass(frozen=True, eq=False)
class Paths:
    """A row for every frame of every track, in order.

    Attributes:
        cell: Its track.
        time: s.
        place: x + iy in µm.
        counted: Whether the cell is in focus. Such rows are a fair sample of the culture, where
            tracks are not: slow cells stay in view for longer, and fast ones have more tracks.
        in_census: Whether it counts towards a share of the cells.
        first, last: The first and the last row of its track.
        seen: The rows in which the cell was found, which are those of `Tracks.data`.
        precision: Of a place, in µm.
        size: A cell's length in µm.
    """

    cell: np.ndarray
    time: np.ndarray
    place: np.ndarray
    counted: np.ndarray
    in_census: np.ndarray
    first: np.ndarray
    last: np.ndarray
    seen: np.ndarray
    precision: float
    size: float

    @classmethod
    def of(cls, tracks: Tracks) -> "Paths":
        """Return the tracks with a straight line wherever a cell was hidden."""
        looked_at = np.flatnonzero(np.isfinite(tracks.times))
        frame, cells = np.searchsorted(looked_at, tracks.frames), tracks.cells
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        sizes = np.maximum.reduceat(frame, starts) - frame[starts] + 1
        firsts, cell = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
        rows, seen = np.arange(len(cell)), frame + (firsts - frame[starts])[cells]
        place = (
            tracks.data[:, 3] + 1j * tracks.pixel_aspect * tracks.data[:, 2]
        ) * tracks.pixel_size
        time = (
            tracks.times[looked_at[rows - (firsts - frame[starts])[cell]]] * tracks.frame_interval
        )
        counted = np.interp(rows, seen, tracks.in_focus) > 0.5
        in_census = np.bincount(seen, tracks.in_census) > 0
        ends = firsts[cell], (firsts + sizes - 1)[cell]
        precision = tracks.precision * tracks.pixel_size
        return cls(
            cell,
            time,
            np.interp(rows, seen, place),
            counted,
            in_census,
            *ends,
            seen,
            precision,
            tracks.length * tracks.pixel_size,
        )

    @cached_property
    def rows(self) -> np.ndarray:
        """The number of each row."""
        return np.arange(len(self.cell))

    @cached_property
    def interval(self) -> float:
        """The usual time from one row to the next, in s."""
        return float(np.median(np.diff(self.time)[np.diff(self.cell) == 0]))

    def lasting(self, seconds: float) -> "Paths":
        """Return them with only those counted that last so long, if most do."""
        long = self.last - self.first >= self.frames_in(seconds)
        if long[self.counted].mean() < 0.5:
            return self
        return replace(self, counted=self.counted & long, in_census=self.in_census & long)

    def frames_in(self, seconds: float) -> int:
        """Return how many rows span this time, and at least 1."""
        return max(1, round(seconds / self.interval))

    def window(self, span: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the ends of `span` steps around each row, moved or cut to fit into its track."""
        low = np.maximum(np.minimum(self.rows - span // 2, self.last - span), self.first)
        return low, np.minimum(low + span, self.last)

    def velocity(self, span: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the velocity along the chord of each row's `window`, and the time it takes."""
        low, high = self.window(span)
        seconds = self.time[high] - self.time[low]
        return (self.place[high] - self.place[low]) / seconds, seconds

    def before_and_after(self, span: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the velocities over `span` steps up to each row and from it; NaN at the ends."""
        whole = self.rows + span <= self.last
        ahead = np.where(whole, self.rows + span, self.rows)
        seconds = np.where(whole, self.time[ahead] - self.time, np.nan)
        after = (self.place[ahead] - self.place) * (1 / seconds)
        return np.where(self.rows - span >= self.first, np.roll(after, span), np.nan), after

    def mean_around(self, values: np.ndarray, span: int) -> np.ndarray:
        """Return the mean of `values` in each row's `window`."""
        (low, high), sums = self.window(span), np.r_[0, np.cumsum(values)]
        return (sums[high + 1] - sums[low]) / (high + 1 - low)

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        """Return the sum over each track."""
        return np.bincount(self.cell, values)


def stuck(paths: Paths) -> np.ndarray:
    """Return the rows of cells that move far less than a free one diffuses."""
    seconds = paths.time[paths.last] - paths.time[paths.first]
    is_late = 2 * paths.rows > paths.first + paths.last

    def centre(rows: np.ndarray) -> np.ndarray:
        x, y = (paths.by_cell(each * rows) for each in (paths.place.real, paths.place.imag))
        return (x + 1j * y) / paths.by_cell(rows)

    shift = np.abs(centre(is_late) - centre(~is_late))[paths.cell]
    # The means of the two halves of a Brownian path lie 4DT/3 apart in the square.
    return shift**2 < _FAR_LESS * 4 / 3 * _STOKES_EINSTEIN / paths.size * seconds


def swimming(paths: Paths, motile_speed: float, tumbles: bool) -> tuple[np.ndarray, complex]:
    """Return in which rows a cell swims, and the water's velocity if cells drift with it.

    A cell swims while it mostly gets further than `motile_speed`, Brownian motion or noise take it.
    One that `tumbles` also counts between its runs.
    """
    span = paths.frames_in(max(_NET_SPAN, (_BROWNIAN_REACH / motile_speed) ** 2))
    net, seconds = paths.velocity(span)
    by_chance = np.maximum(_BROWNIAN_REACH * seconds**0.5, _NOISE_REACH * paths.precision)
    least, flow = np.maximum(motile_speed, by_chance / seconds), _flow(paths, net, motile_speed / 2)
    # What is stuck to the glass does not drift.
    is_fast = np.minimum(np.abs(net - flow), 2 * np.abs(net) if flow else np.inf) > least
    swims = paths.mean_around(is_fast & _gets_away(paths, motile_speed), 2 * span) > 0.5
    if tumbles:
        rows = np.flatnonzero(swims)
        stops = (np.diff(paths.cell[rows]) == 0) & (np.diff(paths.time[rows]) < _LONGEST_STOP)
        swims = swims | np.r_[False, stops, False][np.cumsum(swims)] if len(rows) else swims
    return swims, flow


def _gets_away(paths: Paths, motile_speed: float) -> np.ndarray:
    """Return the rows of the cells that do more than spin or thrash where they are tethered."""
    starts, seconds = np.unique(paths.first), paths.time[paths.last] - paths.time[paths.first]
    sides = (
        np.maximum.reduceat(each, starts) - np.minimum.reduceat(each, starts)
        for each in (paths.place.real, paths.place.imag)
    )
    return np.maximum(*sides)[paths.cell] > np.minimum(_TETHER, motile_speed * seconds / 2)


def _flow(paths: Paths, net: np.ndarray, radius: float) -> complex:
    """Return the one velocity that many cells share to within `radius`, or else 0."""
    some = paths.rows[paths.counted][:: 1 + int(paths.counted.sum()) // _ROWS_FOR_FLOW]
    moving = some[np.abs(net[some]) > radius]
    if not len(moving):
        return 0j
    velocities = net[moving]
    flow = velocities[np.argmax(np.sum(np.abs(velocities[:, None] - velocities) < radius, axis=1))]
    for _ in range(5):
        flow = np.mean(net[some][near := np.abs(net[some] - flow) < radius])
    opposite = np.count_nonzero(np.abs(net[some] + flow) < radius)
    around = np.count_nonzero(~near & (np.abs(net[some] - flow) < 2 * radius))
    many = near.mean() > _LEAST_DRIFTING and len({*paths.cell[some[near]]}) >= _FEWEST_DRIFTING
    # Slow swimmers share a speed too, but go all ways. Those that head one way differ by far more
    # than the Brownian motion of drifting cells.
    return complex(flow) if many and max(4 * opposite, 2 * around) < near.sum() else 0j
