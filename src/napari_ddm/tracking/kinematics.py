"""How fast the tracked cells swim, once noise, Brownian motion, bends and stops are allowed for."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_ddm.models.model import Model
from napari_ddm.models.swimmers.traits import SLOWEST_STROKE
from napari_ddm.tracking.depth import SHADOW, unprojected
from napari_ddm.tracking.paths import Paths, swimming
from napari_ddm.tracking.turns import CLEAR_TURN, STOPPED, Turns, find_turns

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
# The share of their time for which bacteria usually stop, and the rate per second at which their
# turns then wear their velocity away. Those that turn less also stop less.
_USUAL_STOPS, _USUAL_WEAR = 0.12, 0.5
# Swimmers keep at least this mean cosine between two steps. Brownian motion and chance keep 0.
_LEAST_PERSISTENCE = 0.3


@dataclass(frozen=True, eq=False)
class Kinematics:
    """The swimming along `paths`, of cells that move as in `model` and may sway as sperm do.

    Its arrays have an entry for each row of the paths, and its speeds are in µm/s.
    """

    paths: Paths
    model: Model
    sways: bool
    motile_speed: float

    @cached_property
    def _swims_and_flow(self) -> tuple[np.ndarray, complex]:
        # In depth the limit is drawn later, and no cell just above it may be missed for its noise.
        least = self.motile_speed * (SHADOW if self.is_in_depth else 1)
        swims, flow = swimming(self.paths, least, bool(self.model.run_times))
        span = self.paths.frames_in(_WOBBLE_SPAN)
        before, after = (each[swims] - flow for each in self.paths.before_and_after(span))
        cosines = np.cos(np.angle(after * before.conj()))
        known = cosines[np.isfinite(cosines)]
        return swims & bool(len(known) and known.mean() > _LEAST_PERSISTENCE), flow

    @property
    def swims(self) -> np.ndarray:
        """Whether the cell swims."""
        return self._swims_and_flow[0]

    @property
    def flow(self) -> complex:
        """The water's velocity, where cells drift with it."""
        return self._swims_and_flow[1]

    @cached_property
    def motile(self) -> np.ndarray:
        """Whether it swims and is counted."""
        return self.swims & self.paths.counted

    @property
    def is_in_depth(self) -> bool:
        """Whether the cells also swim along the line of sight."""
        return self.model.geometry == "3d"

    @cached_property
    def _unprojected(self) -> tuple[float, float]:
        if not (self.is_in_depth and self.motile.any()):
            return 1.0, 1.0
        return unprojected(self._run_speeds[self.motile], self.motile_speed)

    @property
    def swimmers_per_seen(self) -> float:
        """How many are motile for each that looks it. In depth, steep paths look slow."""
        return self._unprojected[0]

    @property
    def in_space(self) -> float:
        """The speed of those that are motile, over that in the picture of those that look it."""
        return self._unprojected[1]

    def chords(self, span: int) -> np.ndarray:
        """Return the speed through the water along a straight line over `span` steps."""
        return np.abs(self.paths.velocity(span)[0] - self.flow)

    def _jitter(self, span: int) -> float:
        """Return the deviation by which noise and Brownian motion change a velocity."""
        before, after = self.paths.before_and_after(span)
        mean = (before + after) / 2 - self.flow
        steady = self.motile & (np.abs(after - before) < _STEADY * np.abs(mean))
        if not steady.any():
            return 0.0
        changes = (after - before)[steady] * np.exp(-1j * np.angle(mean[steady]))
        # Curves add to the changes across the path, and surges to those along it.
        return 1.4826 * float(np.median(np.abs([changes.real, changes.imag]), 1).min())

    def _without_jitter(self, span: int) -> np.ndarray:
        squares = self.chords(span) ** 2 - _JITTER_SHARE * self._jitter(span) ** 2
        return np.sqrt(np.maximum(squares, 0))

    def _span_for(self, clearness: float, among: float) -> int | None:
        """Return the least span at which a quantile of the speeds is this many times the jitter."""
        span = self.paths.frames_in(_WOBBLE_SPAN)
        while span <= self.paths.frames_in(_LONGEST_SPAN):
            speed = np.quantile(self.chords(span)[self.motile], among)
            if speed > clearness * self._jitter(span):
                return span
            span += max(1, span // 4)
        return None

    @cached_property
    def span(self) -> int:
        """Over how many steps a speed is read."""
        if self.sways:
            return self.paths.frames_in(1 / SLOWEST_STROKE)
        clear = self._span_for(_CLEAR_STEP * _JITTER_SHARE**0.5, 0.5)
        return clear or self.paths.frames_in(_LONGEST_SPAN)

    @cached_property
    def in_picture(self) -> np.ndarray:
        """The speed along the chords of that span, less what jitter adds to it."""
        return self._without_jitter(self.span)

    @cached_property
    def bending(self) -> float:
        """The share by which chords are shorter over twice the span, or with sway over half."""
        span = max(self.span // 2, 1) if self.sways else self.span
        shorter, longer = (self._without_jitter(n)[self.motile].mean() for n in (span, 2 * span))
        return 1 - float(longer / shorter)

    @property
    def unbending(self) -> float:
        """A path over its chord. Kinks shorten that as its span, and curves as its square."""
        return 1.0 if self.sways else 1 + max(self.bending, 0) / 2

    @cached_property
    def turns(self) -> Turns | None:
        """The turns of cells that run and turn, if the faster ones show them."""
        if not (self.model.run_times and (span := self._span_for(CLEAR_TURN, _FASTER_CELLS))):
            return None
        # Each cell's own speed, in which its pauses count for little.
        by_cell, speeds = self.paths.by_cell, self.in_picture * self.swims
        own = np.maximum(by_cell(speeds**2) / (by_cell(speeds) + 1e-300), 1e-9)[self.paths.cell]
        usable = self.motile & (own > CLEAR_TURN * self._jitter(span))
        return find_turns(self.paths, span, self.flow, own, usable)

    @property
    def cell_speeds(self) -> np.ndarray:
        """The speed in space of each row's cell: while it runs, or else over all its time."""
        return self._run_speeds * self.in_space

    @cached_property
    def _run_speeds(self) -> np.ndarray:
        by_cell, gain = self.paths.by_cell, self.unbending
        always = by_cell(self.in_picture * self.swims) / np.maximum(by_cell(self.swims), 1)
        if self.turns is not None:
            running = self.turns.running & self.swims
            rows = by_cell(running)
            in_runs = by_cell(self.in_picture * running) / np.maximum(rows, 1)
            # A few rows say little of one cell, but those of all tell what their stops take away.
            weights = by_cell(self.motile) * (rows > 0)
            stopping = np.sum(weights * in_runs) / max(np.sum(weights * always), 1e-300)
            gain = max(stopping / self._steepness, gain)
        # Cells may stop that much or never, so half of it is allowed for.
        return (always * gain * (1 + self.unseen_stops / 2))[self.paths.cell]

    def deviations(self) -> tuple[np.ndarray, np.ndarray]:
        """Return terms whose mean over these rows is (the spread between cells / their speed)².

        Two readings within a run share no noise, and seldom a wrong link as a whole track does.
        """
        paths, rows, speeds, lag = self.paths, self.motile, self.cell_speeds, 0
        if self.turns is not None:
            lag, running = 2 * self.span, self.motile & self.turns.running
            pairs = running & np.roll(running, -lag) & (paths.rows + lag <= paths.last)
            rows, speeds, lag = (pairs, self.in_picture, lag) if pairs.any() else (rows, speeds, 0)
        relative = speeds / speeds[rows].mean() - 1
        return relative * np.roll(relative, -lag), rows

    @property
    def unseen_stops(self) -> float:
        """The share of their time for which tumbling cells may stop too briefly to be seen."""
        if (turns := self.turns) is None:
            return _USUAL_STOPS if self.model.run_times else 0.0
        wear = (turns.lost.sum() + 1) / max(turns.watched.sum(), 1e-9)
        return min(turns.seconds / _LONGEST_SPAN, 1) * _USUAL_STOPS * min(wear / _USUAL_WEAR, 1)

    @property
    def _steepness(self) -> float:
        """By how much it raises ⟨sin θ⟩ in depth that the steepest paths pass for stops."""
        if not self.is_in_depth:
            return 1.0
        least = math.asin(STOPPED * SHADOW)
        return (1 - (2 * least - math.sin(2 * least)) / math.pi) / math.cos(least)

    @cached_property
    def long_stops(self) -> float:
        """The share of the rows in which a cell that runs and tumbles rests, but may yet go on."""
        paths, swims = self.paths, self.swims
        rests = ~swims & (paths.by_cell(swims) > paths.by_cell(~swims) / 2)[paths.cell]
        return 2 * float(rests[paths.counted].mean()) if self.model.run_times else 0.0
