"""What tracks measure, by the definitions of the fit, and how far each number may be off."""

import math
from dataclasses import dataclass, replace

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
from napari_ddm.tracking.depth import SHADOW
from napari_ddm.tracking.kinematics import Kinematics
from napari_ddm.tracking.paths import Paths, stuck
from napari_ddm.tracking.quantities import Quantity
from napari_ddm.tracking.sampling import Sampling
from napari_ddm.tracking.tracks import Tracks
from napari_ddm.tracking.turns import cosine_of_all, in_a_row

# In s. It takes two steps of 0.1 s to tell a cell that swims from one that jitters.
_SHORTEST_WATCH = 0.25
# A turn takes at most this share of a run to read, or most would have another in their way.
_MOST_BLURRED = 0.3
# Per second, how often noise, a wall or another cell turns one that never tumbles.
_CHANCE_TURNS = 0.02
# A correction is taken to be uncertain by this share of itself.
_OF_A_CORRECTION = 0.5
# How much the cells of most cultures differ in speed, which a few alike ones would hide.
_USUAL_SPREAD = 0.3
# Fewer swimming cells than this in a frame, or fewer turns, may be accidents of the linking.
_FEWEST_SWIMMERS, _FEWEST_TURNS = 0.5, 20
# A share of the cells is counted where the view is clean, which at least this part of it must be.
_LEAST_COUNTED = 0.1
# The share of the cells that is mistaken for a neighbour at a time, over the clutter.
_SWAPS_PER_CLUTTER = 3.0
# About this share of the cells is so near a limit that it could be counted on either side.
_BORDERLINE = 0.03
# A cosine with a larger error could be that of a forward or of a random turn.
_LARGEST_COSINE_ERROR = 0.2
# In s, the spans of sperm's average path and straight line; the straightness of a progressive one.
_AVERAGE_SPAN, _STRAIGHT_SPAN, _PROGRESSIVE = 0.2, 1.0, 0.8
_MEAN_SPEED = replace(SPEED, name="mean_speed", label="Mean speed")


def measured(tracks: Tracks, model: Model, preset: Preset, motile_speed: float) -> Tracks:
    """Return the tracks with their `numbers` and `speeds`, for the cells of a model and preset."""
    paths = Paths.of(tracks)
    # A track that ends within a stroke shows the sway, and not where its cell is heading.
    paths = paths.lasting(1 / SLOWEST_STROKE) if preset.sways else paths
    counted, where = OF_ALL_CELLS, "in a plane"
    # Stuck cells lie on a surface and swimmers fill a volume, so no share of both means anything.
    if model.geometry == "3d":
        paths, counted = replace(paths, in_census=paths.in_census & ~stuck(paths)), FREE_TO_MOVE
        where = "in all three dimensions alike, so they are about 4/π times as fast as they look"
    motion = Kinematics(paths, model, preset.sways, motile_speed)
    census = _Census(tracks, motion, Sampling.of(tracks, paths))
    motile = replace(census.motile_fraction(), remark=counted_cells(motile_speed, counted))
    if np.median(paths.time[paths.last] - paths.time[paths.first]) < _SHORTEST_WATCH:
        motile = replace(motile, determined=False, reason="the tracks are too short to show it.")
    numbers, speeds = {"motile_fraction": motile}, np.full(len(tracks.data), np.nan)
    if motion.motile.sum() >= _FEWEST_SWIMMERS * np.isfinite(tracks.times).sum():
        runs = census.runs(preset.fixed.get(TURN_COSINE.name))
        numbers = census.speeds() | numbers | runs | census.velocities()
        numbers |= census.of_sperm() if preset.progressive else {}
        speeds = np.where(motion.swims, motion.cell_speeds, np.nan)[paths.seen]
    assumed = f"The tracks take the cells to swim {where}. Their motile fraction is {motile.remark}"
    if motion.flow:
        assumed += (
            f" Many cells share a velocity of {abs(motion.flow):.2g} µm/s, which is taken for the "
            "water's and left out of their speeds."
        )
    return replace(tracks, numbers=numbers, speeds=speeds, assumptions=assumed)


@dataclass(frozen=True, eq=False)
class _Census:
    """Each number has a sampling error, and an own error from what was corrected or missed."""

    tracks: Tracks
    motion: Kinematics
    sampling: Sampling

    def _share(self, declared: Parameter | Quantity, rows: np.ndarray) -> Estimate:
        paths, tracks = self.motion.paths, self.tracks
        if (counted := paths.in_census).sum() < max(_LEAST_COUNTED * paths.counted.sum(), 1):
            blank = _estimate(declared, math.nan, math.nan, math.nan, 0)
            reason = "there is too much dirt to tell the cells at rest from it."
            return replace(blank, reason=reason)
        share, scatter = self.sampling.mean(rows, counted)
        # Even if all in view are of one kind, one in so many may be of the other.
        sampling = math.hypot(scatter, 1 / self.sampling.cells(counted))
        # Lost cells may all be swimmers, some at rest may be dirt, and in a crowd they swap places.
        swapped = _SWAPS_PER_CLUTTER * tracks.clutter * share * (1 - share)
        own = math.hypot(tracks.lost * (1 - share), tracks.unsure * share, swapped, _BORDERLINE)
        found = _estimate(declared, share, _OF_A_CORRECTION * own, sampling, LARGEST_FRACTION_ERROR)
        if self.sampling.cells(counted) > 1:
            return found
        return replace(found, determined=False, reason="there is but one cell in view.")

    def motile_fraction(self) -> Estimate:
        """Return the share of the cells in view that swim."""
        found = self._share(MOTILE_FRACTION, self.motion.motile)
        if not found.determined:
            return found
        more = min((self.motion.swimmers_per_seen - 1) * found.value, 1 - found.value)
        corrections = math.hypot(more, self.motion.long_stops)
        own = math.hypot(found.time_error, _OF_A_CORRECTION * corrections)
        return _estimate(
            MOTILE_FRACTION, found.value + more, own, found.sampling_error, LARGEST_FRACTION_ERROR
        )

    @property
    def _unfollowed(self) -> float:
        """The share of the cells that are lost, or mistaken for another."""
        return self.tracks.lost + self.tracks.doubt + _SWAPS_PER_CLUTTER * self.tracks.clutter

    def _speed(
        self, declared: Parameter | Quantity, speeds: np.ndarray, correction: float = 0.0
    ) -> Estimate:
        rows = self.motion.motile
        value, scatter = self.sampling.mean(speeds, rows)
        sampling = math.hypot(scatter, _USUAL_SPREAD * value / self.sampling.cells(rows))
        # The cells that are not followed may be faster or slower by the usual spread.
        unfollowed = _USUAL_SPREAD * value * self._unfollowed
        own = _OF_A_CORRECTION * math.hypot(correction, unfollowed)
        return _estimate(declared, value, own, sampling, LARGEST_RELATIVE_ERROR * value)

    def speeds(self) -> dict[str, Estimate]:
        """Return the speed in runs, the mean speed, and in a plane their spread."""
        motion, rows = self.motion, self.motion.motile
        along_path = motion.in_picture * motion.unbending * motion.in_space
        mean = float(along_path[rows].mean())
        jitter = float(np.mean((motion.chords(motion.span) - motion.in_picture)[rows]))
        steep = 1 - motion.in_space * SHADOW if motion.is_in_depth else 0.0
        correction = math.hypot(mean * motion.bending, jitter * motion.in_space, mean * steep)
        stops = (float(motion.cell_speeds[rows].mean()) - mean) / 2
        stops = math.hypot(stops, motion.unseen_stops * mean)
        missing = mean * motion.long_stops  # which the mean speed lacks
        found = {
            "speed": self._speed(SPEED, motion.cell_speeds, math.hypot(correction, stops)),
            "mean_speed": self._speed(_MEAN_SPEED, along_path, math.hypot(correction, missing)),
        }
        squares, rows = motion.deviations()
        variance, scatter = self.sampling.mean(squares * found["speed"].value ** 2, rows)
        if not motion.is_in_depth and (cells := self.sampling.cells(rows)) > 2 and variance > 0:
            spread = math.sqrt(variance * cells / (cells - 1))
            sampling = max(scatter / (2 * spread), spread / math.sqrt(2 * cells))
            # A wrong link mixes the speeds of two cells.
            error = math.hypot(_OF_A_CORRECTION * correction, self._unfollowed * spread)
            found["speed_sd"] = _estimate(SPEED_SD, spread, error, sampling, spread / 4)
        return found

    def velocities(self) -> dict[str, Estimate]:
        """Return the mean velocity of the motile cells across the picture."""
        rows, velocity, found = self.motion.motile, self.motion.paths.velocity(1)[0], {}
        parts = ((quantities.VELOCITY_X, velocity.real), (quantities.VELOCITY_Y, velocity.imag))
        speed = float(self.motion.in_picture[rows].mean())
        few, own = speed / self.sampling.cells(rows), speed * _USUAL_SPREAD * self._unfollowed
        for declared, values in parts:
            value, scatter = self.sampling.mean(values, rows)
            found[declared.name] = _estimate(declared, value, own, math.hypot(scatter, few), speed)
        return found

    def runs(self, held: float | None) -> dict[str, Estimate]:
        """Return the run time, and in a plane the turn cosine, if there are enough clear turns.

        Turns of cosine α at the rate λ wear the velocity away at λ(1 − α). Small ones, which are
        missed, hardly add to that. A camera sees all of it in depth too, but there it can't see α,
        which the preset must have `held`.
        """
        turns, in_depth = self.motion.turns, self.motion.is_in_depth
        if turns is None or turns.count.sum() < _FEWEST_TURNS or (in_depth and held is None):
            return {}
        wear, scatter = self.sampling.ratio(turns.lost, turns.watched)
        sharp, sharp_scatter = self.sampling.ratio(turns.cosines, turns.count)
        seen = cosine_of_all(sharp)
        cosine = held if in_depth and held is not None else seen
        for _ in range(0 if in_depth else 8):
            cosine = min(seen / in_a_row(cosine, wear / (1 - cosine), turns.seconds), 0.9)
        if (rate := wear / (1 - cosine)) * turns.seconds > _MOST_BLURRED:
            return {}
        # A wrong link passes for a turn, and so does noise now and then.
        false = (self.tracks.doubt / self.motion.paths.interval + _CHANCE_TURNS) / wear
        of_cosine = 0.0 if in_depth else cosine_of_all(sharp + sharp_scatter) - seen
        unseen = 0.0 if in_depth else cosine - sharp
        own = _OF_A_CORRECTION * math.hypot(2 * rate * turns.seconds, false, unseen)
        sampling = math.hypot(scatter / wear, of_cosine / (1 - seen))
        largest = LARGEST_RELATIVE_ERROR / rate
        found = {"tau_run": _estimate(TAU_RUN, 1 / rate, own / rate, sampling / rate, largest)}
        if not in_depth:
            found["turn_cosine"] = _estimate(
                TURN_COSINE, cosine, _OF_A_CORRECTION * unseen, of_cosine, _LARGEST_COSINE_ERROR
            )
        return found

    def of_sperm(self) -> dict[str, Estimate]:
        """Return the velocities of computer-aided sperm analysis, and the progressive share."""
        paths, chords = self.motion.paths, self.motion.chords
        span = paths.frames_in(_STRAIGHT_SPAN)
        averaged, straight = chords(paths.frames_in(_AVERAGE_SPAN)), chords(span)
        is_straight = straight >= _PROGRESSIVE * paths.mean_around(averaged, span)
        speeds = {quantities.VCL: chords(1), quantities.VAP: averaged, quantities.VSL: straight}
        found = {each.name: self._speed(each, values) for each, values in speeds.items()}
        share = self._share(quantities.PROGRESSIVE, self.motion.motile & is_straight)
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
