"""What tracks measure, by the definitions of the fit, with errors from the scatter of cells."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from napari_ddm.estimate import LARGEST_FRACTION_ERROR, LARGEST_RELATIVE_ERROR, TRACKS, Estimate
from napari_ddm.models.model import Model, Parameter
from napari_ddm.models.presets import Preset
from napari_ddm.models.swimmers.run_tumble import TAU_RUN, TURN_COSINE
from napari_ddm.models.swimmers.swimming import (
    FREE_TO_MOVE,
    MOTILE_FRACTION,
    OF_ALL_CELLS,
    SPEED,
    SPEED_SD,
    counted_cells,
)
from napari_ddm.models.swimmers.traits import SLOWEST_STROKE
from napari_ddm.tracking import quantities
from napari_ddm.tracking.paths import Paths, stuck, swimming
from napari_ddm.tracking.quantities import Quantity
from napari_ddm.tracking.tracks import Tracks
from napari_ddm.tracking.turns import (
    CLEAR_TURN,
    STOPPED,
    Turns,
    cosine_of_all,
    find_turns,
    in_a_row,
)

# In s, the span over which a path is measured: a wobble or a beat averages out, and few turns do.
_WOBBLE_SPAN, _LONGEST_SPAN = 0.1, 0.3
# The span grows until noise lengthens a step by under 2%.
_CLEAR_STEP = 5.0
# The second difference of a path has twice a step's variance if Brownian, and thrice if noise.
_JITTER_SHARE = 1 / 2.5
# Jitter is read where the velocity changes by less than this share, which leaves out the turns.
_STEADY = 0.7
# Turns are read in the cells that are fast enough to show them, which is at least all above this.
_FASTER_CELLS = 0.85
# A turn takes at most this share of a run to read, or most would have another in their way.
_MOST_BLURRED = 0.3
# Per second, how often noise, a wall or another cell turns one that never tumbles.
_CHANCE_TURNS = 0.02
# The share of their time for which bacteria usually stop, where a movie can't show it.
_USUAL_STOPS = 0.12
# A correction is taken to be uncertain by this share of itself.
_OF_A_CORRECTION = 0.5
# How much the cells of most cultures differ in speed, which a few alike ones would hide.
_USUAL_SPREAD = 0.3
# Fewer swimming cells than this in a frame, or fewer turns, may be accidents of the linking.
_FEWEST_SWIMMERS, _FEWEST_TURNS = 0.5, 20
# Swimmers keep at least this mean cosine between two steps. Brownian motion and chance keep 0.
_LEAST_PERSISTENCE = 0.3
# A share of the cells is counted where the view is clean, which at least this part of it must be.
_LEAST_COUNTED = 0.1
# The share of the cells that is mistaken for a neighbour at a time, over the clutter.
_SWAPS_PER_CLUTTER = 3.0
_MOST_PIECES = 3.0
# In s, the spans of sperm's average path and straight line; the straightness of a progressive one.
_AVERAGE_SPAN, _STRAIGHT_SPAN, _PROGRESSIVE = 0.2, 1.0, 0.8


def measured(tracks: Tracks, model: Model, preset: Preset, motile_speed: float) -> Tracks:
    """Return the tracks with their `numbers` and `speeds`, for the cells of a model and preset."""
    paths = Paths.of(tracks)
    # A track that ends within a stroke shows the sway, and not where its cell is heading.
    paths = paths.lasting(1 / SLOWEST_STROKE) if preset.sways else paths
    counted = OF_ALL_CELLS
    # Stuck cells lie on a surface and swimmers fill a volume, so no share of both means anything.
    if model.geometry == "3d":
        is_free = ~stuck(paths)
        paths, counted = replace(paths, in_census=paths.in_census & is_free), FREE_TO_MOVE
    seen = _Census(tracks, paths, model, preset, motile_speed)
    motile = replace(seen.motile_fraction(), remark=counted_cells(motile_speed, counted))
    numbers, speeds = {"motile_fraction": motile}, np.full(len(tracks.data), np.nan)
    if seen.swimmers >= _FEWEST_SWIMMERS:
        numbers = seen.speeds() | numbers | seen.runs() | seen.velocities()
        numbers |= seen.of_sperm() if preset.progressive else {}
        speeds = seen.row_speeds()[paths.seen]
    where = "in a plane"
    if model.geometry == "3d":
        where = "in all three dimensions alike, which makes them 4/π times as fast as they look"
    assumed = f"The tracks take the cells to swim {where}. Their motile fraction is {motile.remark}"
    return replace(tracks, numbers=numbers, speeds=speeds, assumptions=assumed)


@dataclass(frozen=True, eq=False)
class _Census:
    """Every cell counts once in each frame that shows it."""

    tracks: Tracks
    paths: Paths
    model: Model
    preset: Preset
    motile_speed: float

    @cached_property
    def _swimming(self) -> tuple[np.ndarray, complex]:
        swims, flow = swimming(self.paths, self.motile_speed, bool(self.model.run_times))
        span = self.paths.frames_in(_WOBBLE_SPAN)
        before, after = (each[swims] - flow for each in self.paths.before_and_after(span))
        cosines = np.cos(np.angle(after * before.conj()))
        known = cosines[np.isfinite(cosines)]
        return swims & bool(len(known) and known.mean() > _LEAST_PERSISTENCE), flow

    @cached_property
    def _motile(self) -> np.ndarray:
        return self._swimming[0] & self.paths.counted

    @property
    def swimmers(self) -> float:
        """How many a frame has."""
        return float(self._motile.sum() / np.isfinite(self.tracks.times).sum())

    @property
    def _is_in_depth(self) -> bool:
        return self.model.geometry == "3d"

    def _jitter(self, span: int) -> float:
        """Return the deviation in µm/s by which noise and Brownian motion change a velocity."""
        before, after = self.paths.before_and_after(span)
        mean = (before + after) / 2 - self._swimming[1]
        steady = self._motile & (np.abs(after - before) < _STEADY * np.abs(mean))
        changes = (after - before)[steady] * np.exp(-1j * np.angle(mean[steady]))
        # Curves add to the changes across the path, and surges to those along it.
        return (
            1.4826 * float(np.median(np.abs([changes.real, changes.imag]), 1).min())
            if len(changes)
            else 0.0
        )

    def _chords(self, span: int) -> np.ndarray:
        return np.abs(self.paths.velocity(span)[0] - self._swimming[1])

    def _path_speeds(self, span: int) -> np.ndarray:
        """Return the speed in the picture over `span` steps, less what jitter adds to it."""
        squares = self._chords(span) ** 2 - _JITTER_SHARE * self._jitter(span) ** 2
        return np.sqrt(np.maximum(squares, 0))

    def _span_for(self, clearness: float, among: float) -> int | None:
        """Return the least span at which a quantile of the speeds is this many times the jitter."""
        span = self.paths.frames_in(_WOBBLE_SPAN)
        while span <= self.paths.frames_in(_LONGEST_SPAN):
            speed = np.quantile(self._chords(span)[self._motile], among)
            if speed > clearness * self._jitter(span):
                return span
            span += max(1, span // 4)
        return None

    @cached_property
    def _span(self) -> int:
        if self.preset.sways:
            return self.paths.frames_in(1 / SLOWEST_STROKE)
        clear = self._span_for(_CLEAR_STEP * _JITTER_SHARE**0.5, 0.5)
        return clear or self.paths.frames_in(_LONGEST_SPAN)

    @cached_property
    def _speeds(self) -> np.ndarray:
        return self._path_speeds(self._span)

    @cached_property
    def _own_speed(self) -> np.ndarray:
        """For each row, its cell's speed in the picture, with pauses counting for little."""
        by_cell, speeds = self.paths.by_cell, self._speeds * self._swimming[0]
        return np.maximum(by_cell(speeds**2) / (by_cell(speeds) + 1e-300), 1e-9)[self.paths.cell]

    @cached_property
    def _turns(self) -> Turns | None:
        """The turns of cells that run and turn, if the faster ones show them."""
        if not (self.model.run_times and (span := self._span_for(CLEAR_TURN, _FASTER_CELLS))):
            return None
        usable = self._motile & (self._own_speed > CLEAR_TURN * self._jitter(span))
        return find_turns(self.paths, span, self._swimming[1], self._own_speed, usable)

    @cached_property
    def _run_speeds(self) -> np.ndarray:
        """Each track's speed in the picture while it runs, and else over all its time."""
        by_cell, swims = self.paths.by_cell, self._swimming[0]
        always = by_cell(self._speeds * swims) / np.maximum(by_cell(swims), 1)
        if self._turns is None:
            return always * self._unbending
        running = self._turns.running & swims
        rows = by_cell(running)
        in_runs = by_cell(self._speeds * running) / np.maximum(rows, 1)
        # A few rows say little of one cell, but those of all tell how much their stops take away.
        weights = by_cell(self._motile) * (rows > 0)
        gain = np.sum(weights * in_runs) / max(np.sum(weights * always), 1e-300)
        return always * max(gain / self._steepness, self._unbending)

    @property
    def _steepness(self) -> float:
        """By how much it raises ⟨sin θ⟩ in depth that the steepest paths pass for stops."""
        if not self._is_in_depth:
            return 1.0
        least = math.asin(STOPPED * math.pi / 4)
        return (1 - (2 * least - math.sin(2 * least)) / math.pi) / math.cos(least)

    @cached_property
    def _pieces(self) -> float:
        """Into how many tracks a cell's stay is broken: those that begin in mid-view repeat one."""
        paths, tracks = self.paths, self.tracks
        start = paths.place[paths.first] / tracks.pixel_size
        y, x = start.imag / tracks.pixel_aspect, start.real
        inside = np.minimum(np.minimum(y, tracks.shape[0] - y), np.minimum(x, tracks.shape[1] - x))
        step = np.abs(paths.velocity(1)[0][paths.first]) * paths.interval / tracks.pixel_size
        is_new = inside < tracks.length + 2 + 2 * step
        is_new |= paths.time[paths.first] < paths.time.min() + 3 * paths.interval
        return 1 / max(float(np.mean(is_new[paths.counted])), 1 / _MOST_PIECES)

    def _cells(self, rows: np.ndarray) -> float:
        """Return as how many independent cells these rows count."""
        weights = self.paths.by_cell(rows)
        return max(float(weights.sum() ** 2 / np.sum(weights**2)) / self._pieces, 1.0)

    def _ratio(self, sums: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
        """Return Σ sums / Σ weights over the tracks, and its error by leaving out each."""
        total = weights.sum()
        value = sums.sum() / total
        without = (sums - value * weights) / np.maximum(total - weights, total / 2)
        return float(value), math.sqrt(self._pieces * np.sum(without**2))

    def _mean(self, values: np.ndarray, rows: np.ndarray) -> tuple[float, float]:
        return self._ratio(self.paths.by_cell(values * rows), self.paths.by_cell(rows))

    def _share(self, declared: Parameter | Quantity, rows: np.ndarray) -> Estimate:
        counted, tracks = self.paths.in_census, self.tracks
        if counted.sum() < _LEAST_COUNTED * self.paths.counted.sum() or not counted.any():
            blank = _estimate(declared, math.nan, math.nan, math.nan, 0)
            return replace(
                blank, reason="there is too much dirt to tell the cells at rest from it."
            )
        share, scatter = self._mean(rows, counted)
        # Even if all in view are of one kind, one in so many may be of the other.
        sampling = math.hypot(scatter, 1 / self._cells(counted))
        # Lost cells may all be swimmers, some at rest may be dirt, and in a crowd they swap places.
        swapped = _SWAPS_PER_CLUTTER * tracks.clutter * share * (1 - share)
        own = math.hypot(tracks.lost * (1 - share), tracks.unsure * share, swapped)
        return _estimate(declared, share, _OF_A_CORRECTION * own, sampling, LARGEST_FRACTION_ERROR)

    def motile_fraction(self) -> Estimate:
        """Return the share of the cells in view that swim."""
        found = self._share(MOTILE_FRACTION, self._motile)
        if not found.determined:
            return found
        more = min(self._too_steep * found.value, 1 - found.value)
        own = math.hypot(found.time_error, more, _OF_A_CORRECTION * self._long_stops)
        return _estimate(
            MOTILE_FRACTION, found.value + more, own, found.sampling_error, LARGEST_FRACTION_ERROR
        )

    @cached_property
    def _long_stops(self) -> float:
        """The share of the rows in which a cell that runs and tumbles rests, but may yet go on."""
        paths, swims = self.paths, self._swimming[0]
        rests = ~swims & (paths.by_cell(swims) > paths.by_cell(~swims) / 2)[paths.cell]
        return 2 * float(rests[paths.counted].mean()) if self.model.run_times else 0.0

    @cached_property
    def _too_steep(self) -> float:
        """The share of the swimmers that pass for resting, as they head along the line of sight.

        It is that of straight swimmers if they never turn while in view, and 0 if all do.
        """
        if not (self._is_in_depth and self._motile.any()):
            return 0.0
        speed = self._in_space * float(self._speeds[self._motile].mean())
        return _OF_A_CORRECTION * (1 - math.sqrt(max(1 - (self.motile_speed / speed) ** 2, 0)))

    def _speed(
        self, declared: Parameter | Quantity, speeds: np.ndarray, correction: float = 0.0
    ) -> Estimate:
        value, scatter = self._mean(speeds, self._motile)
        sampling = math.hypot(scatter, _USUAL_SPREAD * value / self._cells(self._motile))
        # The cells that are lost or mistaken may be faster or slower by the usual spread.
        mistaken = self.tracks.doubt + _SWAPS_PER_CLUTTER * self.tracks.clutter
        unfollowed = _USUAL_SPREAD * value * (self.tracks.lost + mistaken)
        own = _OF_A_CORRECTION * math.hypot(correction, unfollowed)
        return _estimate(declared, value, own, sampling, LARGEST_RELATIVE_ERROR * value)

    @property
    def _in_space(self) -> float:
        """A camera sees v sin θ of a path in depth, and ⟨sin θ⟩ is π/4."""
        return 4 / math.pi if self._is_in_depth else 1.0

    @cached_property
    def _bending(self) -> float:
        """The share by which the chords are shorter over twice the span."""
        longer = self._path_speeds(2 * self._span)[self._motile].mean()
        return 1 - float(longer / self._speeds[self._motile].mean())

    @property
    def _unbending(self) -> float:
        """Kinks shorten a chord as its span, and curves as its square. Sway does not count."""
        return 1.0 if self.preset.sways else 1 + max(self._bending, 0) / 2

    @cached_property
    def _cell_speeds(self) -> np.ndarray:
        return self._run_speeds * self._in_space

    def row_speeds(self) -> np.ndarray:
        """Return for each row its cell's speed, or NaN while that is at rest."""
        return np.where(self._swimming[0], self._cell_speeds[self.paths.cell], np.nan)

    def speeds(self) -> dict[str, Estimate]:
        """Return the speed in runs, the mean speed, and in a plane their spread."""
        rows, in_picture = self._motile, self._speeds * self._unbending
        mean = float(in_picture[rows].mean())
        jitter = float(self._chords(self._span)[rows].mean() - self._speeds[rows].mean())
        correction = math.hypot(mean * self._bending, jitter) * self._in_space
        own = self._cell_speeds[self.paths.cell]
        stops = (float(own[rows].mean()) - mean * self._in_space) / 2
        if self.model.run_times:
            unseen = 1.0 if self._turns is None else min(self._turns.seconds / _LONGEST_SPAN, 1)
            stops = math.hypot(stops, unseen * _USUAL_STOPS * mean * self._in_space)
        # Long stops, and in depth the steepest paths, are missing from the mean.
        missing = mean * self._in_space * math.hypot(self._long_stops, 2 * self._too_steep)
        found = {
            "speed": self._speed(SPEED, own, math.hypot(correction, stops)),
            "mean_speed": self._speed(
                quantities.MEAN_SPEED, in_picture * self._in_space, math.hypot(correction, missing)
            ),
        }
        variance, scatter = self._mean((own - found["speed"].value) ** 2, rows)
        if not self._is_in_depth and (cells := self._cells(rows)) > 2 and variance > 0:
            spread = math.sqrt(variance * cells / (cells - 1))
            sampling = max(scatter / (2 * spread), spread / math.sqrt(2 * cells))
            error = _OF_A_CORRECTION * correction
            found["speed_sd"] = _estimate(SPEED_SD, spread, error, sampling, spread / 4)
        return found

    def velocities(self) -> dict[str, Estimate]:
        """Return the mean velocity of the motile cells across the picture."""
        velocity, found = self.paths.velocity(1)[0], {}
        parts = ((quantities.VELOCITY_X, velocity.real), (quantities.VELOCITY_Y, velocity.imag))
        few = float(self._speeds[self._motile].mean()) / self._cells(self._motile)
        for declared, values in parts:
            value, scatter = self._mean(values, self._motile)
            found[declared.name] = _estimate(declared, value, 0, math.hypot(scatter, few), math.inf)
        return found

    def runs(self) -> dict[str, Estimate]:
        """Return the run time, and in a plane the turn cosine, if there are enough clear turns.

        Turns of cosine α at the rate λ wear the velocity away at λ(1 − α). Small ones, which are
        missed, hardly add to that. A camera sees all of it in depth too, but there it can't see α.
        """
        turns, held = self._turns, self.preset.fixed.get(TURN_COSINE.name)
        if (
            turns is None
            or turns.count.sum() < _FEWEST_TURNS
            or (self._is_in_depth and held is None)
        ):
            return {}
        wear, scatter = self._ratio(turns.lost, turns.watched)
        sharp, sharp_scatter = self._ratio(turns.cosines, turns.count)
        seen, rate = cosine_of_all(sharp), wear
        cosine = held if self._is_in_depth and held is not None else seen
        for _ in range(8):
            factor = in_a_row(cosine, rate, turns.seconds)
            cosine = cosine if self._is_in_depth else min(seen / factor, 0.9)
            rate = wear / (1 - cosine * factor)
        if rate * turns.seconds > _MOST_BLURRED:
            return {}
        # A wrong link passes for a turn, and so does noise now and then.
        false = (self.tracks.doubt / self.paths.interval + _CHANCE_TURNS) / wear
        of_cosine = 0.0 if self._is_in_depth else cosine_of_all(sharp + sharp_scatter) - seen
        own = _OF_A_CORRECTION * math.hypot(
            2 * rate * turns.seconds, false, 0 if self._is_in_depth else cosine - sharp
        )
        sampling = math.hypot(scatter / wear, of_cosine / (1 - seen))
        largest = LARGEST_RELATIVE_ERROR / rate
        found = {"tau_run": _estimate(TAU_RUN, 1 / rate, own / rate, sampling / rate, largest)}
        if not self._is_in_depth:
            own = _OF_A_CORRECTION * (cosine - sharp)
            found["turn_cosine"] = _estimate(TURN_COSINE, cosine, own, of_cosine, 0.2)
        return found

    def of_sperm(self) -> dict[str, Estimate]:
        """Return the velocities of computer-aided sperm analysis, and the progressive share."""
        span = self.paths.frames_in(_STRAIGHT_SPAN)
        averaged, straight = self._chords(self.paths.frames_in(_AVERAGE_SPAN)), self._chords(span)
        is_straight = straight >= _PROGRESSIVE * self.paths.mean_around(averaged, span)
        speeds = {
            quantities.VCL: self._chords(1),
            quantities.VAP: averaged,
            quantities.VSL: straight,
        }
        found = {each.name: self._speed(each, values) for each, values in speeds.items()}
        share = self._share(quantities.PROGRESSIVE, self._motile & is_straight)
        return found | {quantities.PROGRESSIVE.name: share}


def _estimate(
    declared: Parameter | Quantity, value: float, own: float, sampling: float, largest: float
) -> Estimate:
    """Return it with its `own` error for the cells in view, which must stay below `largest`."""
    return Estimate(
        value,
        math.hypot(own, sampling),
        declared.unit,
        own < largest,
        declared.label,
        reason="" if own < largest else "the error is too large.",
        time_error=own,
        sampling_error=sampling,
        method=TRACKS,
    )
