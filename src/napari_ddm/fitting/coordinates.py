"""The coordinates in which an optimiser moves: the free parameters, most as logarithms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from napari_ddm.errors import UNBOUNDED, DDMError
from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.models.model import Model

_ON_BOUND = 2e-3
_MOTILE_SPREAD = 0.3
# In units of the movie's lowest k².
_FIRST_DEFOCUS, _MOST_DEFOCUS = 0.05, 2.0


class Coordinates:
    """Maps between named values and a bounded vector.

    The vector holds the `free` parameters, then two nuisances for the movies among `bands`:

    - Swimmers also fade by crossing the depth of field, which adds a constant to k². Ignored, that
      makes speed_sd and tau_run a few percent too high, so it is fitted where the depth is unknown.
    - The N cells in one movie have a motile fraction about 0.3/√N off the culture's. Forced to be
      the same in several movies, the difference would end up in the diffusivity.
    """

    def __init__(self, model: Model, settings: FitSettings, bands: Sequence[Bands] = ()) -> None:
        settings = settings.with_preset(model)
        for name in (*settings.free, *settings.bounds):
            model.parameter(name)
        self.fixed = {name: model.parameter(name).check(v) for name, v in settings.fixed.items()}
        self.start = {name: model.parameter(name).check(v) for name, v in settings.start.items()}
        if both := set(settings.free) & set(self.fixed):
            raise DDMError(f"{both.pop()} is both fixed and free. Choose one.")
        self.free = [
            p
            for p in model.parameters
            if p.name not in self.fixed and (not p.optional or p.name in settings.free)
        ]
        self.bounded = set(settings.bounds)
        self._held = {p.name: p.default for p in model.parameters} | self.fixed
        swims = any(p.swimming for p in self.free)
        # One band can't tell a constant added to k² from a speed.
        leaves = swims and model.geometry == "3d" and sum(len(each.k) for each in bands) > 1
        self._lowest_k = {each.index: each.k[0] for each in bands if leaves and each.unknown_depth}
        self.cells = {each.index: each.cells for each in bands if swims and each.cells}
        if len(bands) < 2:
            self.cells = {}
        nuisances = len(self._lowest_k) + len(self.cells)
        self.log = np.array([p.log for p in self.free] + [False] * nuisances, bool)
        limits = []
        for p in self.free:
            low, high = settings.bounds.get(p.name, p.bounds)
            high = p.bounds[1] if high == UNBOUNDED else high
            if p.log and low == 0:
                low = min(p.bounds[0], high / 10)
            limits.append((p.check(low), p.check(high)))
        limits += [(0.0, _MOST_DEFOCUS)] * len(self._lowest_k) + [(-0.2, 0.2)] * len(self.cells)
        self._limits = np.reshape(limits, (-1, 2)).T
        self.low, self.high = (self._scaled(side) for side in self._limits)

    def _scaled(self, numbers: np.ndarray) -> np.ndarray:
        return np.where(self.log, np.log(np.where(self.log, numbers, 1)), numbers)

    def vector(self, values: Mapping[str, float]) -> np.ndarray:
        """Return the point for `values`, moved inside the bounds; missing ones take defaults."""
        numbers = [values.get(p.name, (*p.trials, p.default or 0.1)[0]) for p in self.free]
        numbers += [_FIRST_DEFOCUS] * len(self._lowest_k) + [0.0] * len(self.cells)
        margin = 0.01 * np.minimum(1, self.high - self.low)
        point = self._scaled(np.clip(numbers, *self._limits))
        return np.clip(point, self.low + margin, self.high - margin)

    def moved(self, point: np.ndarray, values: Mapping[str, float]) -> np.ndarray:
        """Return `point` with those free parameters changed that are among `values`."""
        given = [p.name in values for p in self.free] + [False] * (len(point) - len(self.free))
        return np.where(given, self.vector(values), point)

    def values(self, point: np.ndarray) -> dict[str, float]:
        """Return all the model's parameters at `point`."""
        numbers = np.where(self.log, np.exp(np.clip(point, -100, 100)), point)
        return self._held | {p.name: float(x) for p, x in zip(self.free, numbers, strict=False)}

    def adjusted(self, point: np.ndarray, bands: Sequence[Bands]) -> list[Bands]:
        """Return `bands` with the nuisances at `point`."""
        rest = iter(point[len(self.free) :].tolist())
        defocus = {index: next(rest) * k**2 for index, k in self._lowest_k.items()}
        offset = dict(zip(self.cells, rest, strict=True))
        return [
            replace(
                each,
                nodes=np.sqrt(each.nodes**2 + defocus.get(each.index, 0.0)),
                motile_offset=offset.get(each.index, 0.0),
            )
            for each in bands
        ]

    def priors(self, point: np.ndarray) -> np.ndarray:
        """Return each movie's offset of the motile fraction, in standard deviations."""
        offsets = point[len(point) - len(self.cells) :]
        return offsets * np.sqrt(list(self.cells.values())) / _MOTILE_SPREAD

    def on_bound(self, point: np.ndarray) -> np.ndarray:
        """Return which free parameters sit on a bound."""
        return np.minimum(point - self.low, self.high - point) < _ON_BOUND
