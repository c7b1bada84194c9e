"""The coordinates in which the minimiser moves: the free parameters, most as logarithms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_ddm.errors import UNBOUNDED, DDMError
from napari_ddm.fitting.bands import Bands
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.models.model import Model
from napari_ddm.models.presets import NO_PRESET, Preset
from napari_ddm.models.solvers.speed_classes import SPACING, Speeds, share_name
from napari_ddm.models.swimmers.traits import SLOWEST_STROKE

SCHULZ = ("speed", "speed_sd")
OF_MOTILE_CELLS = (*SCHULZ, "motile_fraction")
"""These are quoted for the cells above the motile speed, whatever the distribution."""
_ON_BOUND = 2e-3
# In units of the movie's lowest k².
_FIRST_DEFOCUS, _MOST_DEFOCUS = 0.05, 18.0
# In 1/s: cells that stay for less than this can't be followed by any means.
_MOST_LOSS = 5.0
# Only the edges of the focus lose cells, at about this rate, unless the data insist on more.
_USUAL_LOSS = 0.007
# In the logarithm, how far the run times of healthy cultures lie from the usual one.
_SPREAD_OF_RUNS = 1.0
# The usual second difference of neighbouring classes' shares. It only breaks ties between them.
_ROUGHNESS = 0.3
# Shares count only relative to their sum, which is held near 1 with this tolerance.
_SUM_OF_SHARES = 0.05
# A parameter that only keeps others right stays within this many of its usual deviations.
_MOST_DEVIATIONS = 3.0
# A logarithm hides a parameter that is near 0 from the optimiser, which then never brings it back.
# Below these values, where a sample may well lack them, steps become linear.
_FLOORS = {
    "diffusivity": 0.05,
    "rotational_diffusivity": 0.2,
    "cell_length": 1.0,
    "tau_tumble": 0.05,
}


@dataclass(frozen=True)
class Variant:
    """A model with or without each of its optional terms.

    Attributes:
        preset: The priors.
        classes: The classes of speed that the movie can tell apart.
        free_speeds: Whether their shares replace the Schulz distribution.
        absent: The parameters of traits that are left out.
    """

    preset: Preset = NO_PRESET
    classes: range = range(0)
    free_speeds: bool = False
    absent: tuple[str, ...] = ()


class Coordinates:
    """Maps between named values and a bounded vector, and holds the priors on it.

    The vector has the `free` parameters, two nuisances for each movie of swimmers among `bands`,
    and any shares of speed classes. The nuisances are what crossing a focus of unknown depth adds
    to k², and the rate at which cells appear and vanish. Either would otherwise pass for turns.

    A change in a `costly` coordinate has the gait solved anew, which takes most of a fit's time.
    One that is `unscaled` is a parameter with neither a logarithm nor narrow bounds.
    """

    def __init__(
        self,
        model: Model,
        settings: FitSettings,
        bands: Sequence[Bands] = (),
        variant: Variant | None = None,
    ) -> None:
        self.variant = variant = variant or Variant()
        self.motile_speed, preset = settings.motile_above(model), variant.preset
        asked = {*settings.free, *settings.bounds}
        settings = settings.with_preset(model)
        for name in (*settings.free, *settings.bounds):
            model.parameter(name)
        for name, value in settings.start.items():
            model.parameter(name).check(value)
        self.fixed = {name: model.parameter(name).check(v) for name, v in settings.fixed.items()}
        if both := set(settings.free) & set(self.fixed):
            raise DDMError(f"{both.pop()} is both fixed and free. Choose one.")
        self.quoted = [
            p
            for p in model.parameters
            if p.name not in (*self.fixed, *variant.absent)
            and (not p.optional or p.name in settings.free)
        ]
        self.classes = list(map(share_name, variant.classes))
        self.has_shares = variant.free_speeds
        self.free = [p for p in self.quoted if not (self.has_shares and p.name in SCHULZ)]
        self.bounded = set(settings.bounds)
        self._held = {p.name: p.default for p in model.parameters} | self.fixed
        unasked = [p.name for p in self.free if p.name not in asked]
        self.usual = {name: preset.usual[name] for name in unasked if name in preset.usual}
        self._runs = {
            name: preset.usual_runs[name] for name in unasked if name in preset.usual_runs
        }
        limits = {}
        for p in self.free:
            low, high = settings.bounds.get(p.name, p.bounds)
            high = p.bounds[1] if high == UNBOUNDED else high
            if p.log and low == 0:
                low = min(p.bounds[0], high / 10)
            if p.name in self.usual and p.name in preset.incidental:
                mean, deviation = self.usual[p.name]
                high = min(high, mean + _MOST_DEVIATIONS * deviation)
            if p.name in unasked and p.name in preset.if_needed[1:2]:
                low = SLOWEST_STROKE
            limits[p.name] = (p.check(low), p.check(high))
        limits |= self._nuisances(model, bands)
        first_share = len(limits)
        if self.has_shares:
            limits |= dict.fromkeys(self.classes, (0.0, 2.0))
        self.names, self.shares = list(limits), slice(first_share, len(limits))
        self.log = np.isin(self.names, [p.name for p in self.free if p.log])
        self._floor = np.array([_FLOORS.get(name, 0.0) if model.swims else 0.0 for name in limits])
        self._limits = np.reshape(list(limits.values()), (-1, 2)).T
        self.low, self.high = (self._scaled(side) for side in self._limits)
        self.unscaled = ~self.log & (self.high - self.low > 2)
        self.unscaled[len(self.free) :] = False
        anew = {*model.run_times, *model.turn_times, "rotational_diffusivity", "circling_radius"}
        self._losses = [n for n, name in enumerate(limits) if name.startswith("loss ")]
        self.costly = anew & {*limits}

    def _nuisances(self, model: Model, bands: Sequence[Bands]) -> dict[str, tuple[float, float]]:
        # One band can't tell either from a speed.
        if not model.swims or sum(len(each.k) for each in bands) < 2:
            bands = ()
        leaves = model.geometry == "3d" or self.fixed.get("motile_fraction") == 0
        self._lowest_k = {each.index: each.k[0] for each in bands if leaves and each.unknown_depth}
        limits = {_defocus_name(index): (0.0, _MOST_DEFOCUS) for index in self._lowest_k}
        return limits | {f"loss {each.index}": (0.0, _MOST_LOSS) for each in bands if each.counted}

    def _scaled(self, numbers: np.ndarray) -> np.ndarray:
        return np.where(self.log, np.log(np.where(self.log, numbers + self._floor, 1)), numbers)

    def vector(self, values: Mapping[str, float]) -> np.ndarray:
        """Return the point for `values`, moved inside the bounds; missing ones take defaults."""
        first = {p.name: (*p.trials, p.default or 0.1)[0] for p in self.free}
        first |= {name: mean for name, (mean, _) in self.usual.items() if mean}
        first |= {_defocus_name(index): _FIRST_DEFOCUS for index in self._lowest_k}
        if self.has_shares and not any(map(values.get, self.classes)):
            first |= self.class_shares(self._held | dict(values))
        numbers = [values.get(name, first.get(name, 0.0)) for name in self.names]
        return np.clip(self._scaled(np.clip(numbers, *self._limits)), self.low, self.high)

    def class_shares(self, values: Mapping[str, float]) -> dict[str, float]:
        """Return the swimming cells' share in each class of speed, be they Schulz or not."""
        if not self.classes:
            return {}
        if any(map(values.get, self.classes)):
            shares = np.array([values.get(name, 0.0) for name in self.classes])
        else:
            classes = np.array(self.variant.classes)
            edges = np.r_[0, np.exp(SPACING * (classes[1:] - 0.5)), np.inf]
            shares = Speeds.of(values).binned(edges)
        return dict(zip(self.classes, (shares / shares.sum()).tolist(), strict=True))

    def moved(self, point: np.ndarray, values: Mapping[str, float]) -> np.ndarray:
        """Return `point` with those coordinates changed that are among `values`."""
        return np.where([name in values for name in self.names], self.vector(values), point)

    def _numbers(self, point: np.ndarray) -> np.ndarray:
        return np.where(self.log, np.exp(np.minimum(point, 100)) - self._floor, point)

    def named(self, point: np.ndarray) -> dict[str, float]:
        """Return all the model's parameters and all coordinates at `point`."""
        return self._held | dict(zip(self.names, self._numbers(point).tolist(), strict=True))

    def values(self, point: np.ndarray) -> dict[str, float]:
        """Return what the model's ISF takes at `point`."""
        named = self.named(point)
        return {name: named[name] for name in (*self._held, *self.names[self.shares])}

    def reported(self, point: np.ndarray) -> dict[str, float]:
        """Return the parameters as they are quoted: those of the cells that count as motile."""
        named = self.named(point)
        values = self.values(point)
        if (self.has_shares or self.motile_speed) and values.get("speed") and "speed_sd" in values:
            share, *moments = Speeds.of(named).faster_than(self.motile_speed)
            motile = values["motile_fraction"] * share
            values |= dict(zip(SCHULZ, moments, strict=True), motile_fraction=motile)
        return values | self.fixed

    def adjusted(self, point: np.ndarray, bands: Sequence[Bands]) -> list[Bands]:
        """Return `bands` with the nuisances at `point`."""
        named = self.named(point)
        defocus = {index: named[_defocus_name(index)] * k**2 for index, k in self._lowest_k.items()}
        return [
            replace(
                each,
                nodes=self._defocused(each.nodes, defocus.get(each.index, 0.0)),
                loss=named.get(f"loss {each.index}", 0.0),
            )
            for each in bands
        ]

    def _defocused(self, nodes: np.ndarray, added: float) -> np.ndarray:
        """The constant is the mean of a k_z². Sharp weights also see its variance, 2⟨k_z²⟩²."""
        squares = nodes**2 + added
        if added and nodes.shape[1] == 2:
            middle = squares.mean(axis=1, keepdims=True)
            half = np.hypot(squares[:, 1:] - middle, np.sqrt(2) * added)
            squares = middle + np.minimum(half, 0.8 * middle) * [-1, 1]
        return np.sqrt(squares)

    def priors(self, point: np.ndarray) -> np.ndarray:
        """Return how far each `point` lies from what is known beforehand, in deviations."""
        means, widths = np.reshape(list(self.usual.values()), (-1, 2)).T
        known = self._numbers(point)[..., list(map(self.names.index, self.usual))]
        # That is Cauchy's distribution, which gives way to any clear evidence.
        losses = np.sqrt(2 * np.log1p((point[..., self._losses] / _USUAL_LOSS) ** 2))
        found = np.concatenate(
            [(known - means) / widths, self.unusual_runs(point), losses], axis=-1
        )
        if not self.has_shares:
            return found
        shares = point[..., self.shares]
        total = (shares.sum(axis=-1, keepdims=True) - 1) / _SUM_OF_SHARES
        bends = np.diff(shares, 2, append=np.zeros_like(shares[..., :2])) / _ROUGHNESS
        return np.concatenate([found, total, bends], axis=-1)

    def unusual_runs(self, point: np.ndarray) -> np.ndarray:
        """Return those of the `priors` that concern run times."""
        runs = point[..., list(map(self.names.index, self._runs))]
        return (runs - np.log([*self._runs.values()])) / _SPREAD_OF_RUNS

    def faster(self, point: np.ndarray) -> np.ndarray:
        """Return how `point` changes with the logarithm of a factor on all speeds."""
        change = np.isin(self.names, SCHULZ).astype(float)
        if self.has_shares:
            # Cells come up from the class below, and none goes beyond the first or last.
            change[self.shares] = -np.diff(np.r_[0, point[self.shares][1:], 0]) / SPACING
        return change

    def on_bound(self, point: np.ndarray) -> set[str]:
        """Return the free parameters that sit on a bound."""
        near = np.minimum(point - self.low, self.high - point) < _ON_BOUND
        return {p.name for p, on in zip(self.free, near, strict=False) if on}


def _defocus_name(index: int) -> str:
    """Return the name of the coordinate that a movie's depth of field adds to k²."""
    return f"defocus {index}"
