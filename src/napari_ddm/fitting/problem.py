"""One model on chosen bands: the variants that it may take, and the weights that follow from it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from napari_ddm.fitting import covariance, shared_noise
from napari_ddm.fitting.bands import Bands, read_guess
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.coordinates import OF_MOTILE_CELLS, SCHULZ, Coordinates, Variant
from napari_ddm.fitting.cost import Cost
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.minimise import Solution
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.fitting.wobble import wobble_curves
from napari_ddm.jobs import Job
from napari_ddm.models.model import Model, Values
from napari_ddm.models.presets import ANY_SWIMMERS, Preset
from napari_ddm.models.solvers.speed_classes import classes_between, classes_of, is_share

# The classes start at this share of the least motile speed, so that cells which only creep or drift
# have their own. They end where the lowest k turns by this phase in a frame, or at this many times
# the usual speed; and they span at least this factor.
_SLOWEST, _MOST_PHASE, _FASTEST, _LEAST_SPAN = 0.25, 2.0, 6.0, 20.0
# In µm/s, where nothing is known of the organism.
_USUAL_SPEED = 30.0
# The covariance is costly, and hardly changes while f, and this part of B/g, stay within that.
_WHITE, _SAME_COVARIANCE = 0.2, 0.02


@dataclass(frozen=True, eq=False)
class Problem:
    """The `declared` model on a `selection`, with the priors and optional terms of a `preset`."""

    declared: Model
    settings: FitSettings
    selection: Selection
    preset: Preset
    job: Job
    _weighted: dict[int, tuple[np.ndarray, Bands]] = field(default_factory=dict, init=False)

    @cached_property
    def model(self) -> Model:
        """The model as the camera saw it."""
        return as_measured(self.declared, self.settings, self.selection.dicfs)

    @property
    def optional(self) -> tuple[str, ...]:
        """The parameters of the trait that is left out unless it is needed or asked for."""
        settings, trait = self.settings, self.preset.if_needed
        asked = {*settings.free, *settings.bounds, *settings.start}
        free = settings.with_preset(self.declared).free
        if not trait or asked & set(trait) or trait[0] not in free:
            return ()
        return tuple(name for name in trait if name in free)

    @property
    def first_lag(self) -> float:
        """The shortest lag fitted, in s."""
        return min(each.tau[0] for each in self.selection.bands)

    @property
    def may_free_speeds(self) -> bool:
        """Not where the user holds the speeds, nor with circles, which only Schulz speeds have."""
        given = self.settings.with_preset(self.declared)
        held = {*given.fixed, *given.bounds} & {*SCHULZ}
        own = self.declared.name == self.preset.model and bool(self._classes)
        return own and not held and "circling_radius" not in self._traits

    def starts(self) -> list[Solution]:
        """Return the simplest variant at each point that is read off the data, best first."""
        bands = self.selection.bands
        starts = [each | self._usual for each in self.declared.starts(read_guess(bands))]
        if self.settings.start:
            starts.insert(0, starts[0] | self.settings.start)
        cost = self.cost(Variant(self.preset, self._classes, absent=self.optional), bands)
        return [Solution(cost, cost.space.vector(each)) for each in starts]

    def resumed(self, optimum: Values, *, widened: bool = False) -> Solution:
        """Return the variant and the point of an earlier fit, as yet under diagonal weights.

        If `widened`, it has all classes of speed again, so that it can follow a change.
        """
        absent = self.optional if self.optional and not optimum[self.optional[0]] else ()
        if "cell_length" in self._traits and not optimum["cell_length"]:
            absent += ("cell_length",)
        used = classes_of(optimum)
        variant = Variant(self.preset, used if used and not widened else self._classes, bool(used))
        return self._at(replace(variant, absent=absent), self.selection.bands, optimum)

    def reweighted(self, found: Solution, *, searching: bool = False) -> Solution:
        """Return `found` with the covariance of its own curves, and allowing for its own misfit.

        While `searching`, the weights stay sharp, as a richer variant may yet explain that misfit.
        """
        cost, point, isfs = found.cost, found.point, found.isfs
        if self.settings.follows_paper:
            return found
        bands = list(map(self._with_covariance, cost.bands, isfs))
        values, swims = cost.space.reported(point), cost.model.swims and not self.selection.alone
        if swims:
            bands = shared_noise.with_sample_of_cells(found, bands)
        # A table's errors are not known well enough to tell a wobble from noise.
        wobbling = swims and self.preset.wobbles and all(each.counted for each in bands)
        for place, (each, f) in enumerate(zip(bands, isfs, strict=True)):
            wobbles = wobble_curves(cost.model, values, each) if wobbling else []
            aliasing = shared_noise.aliasing_curves(found, each)
            bands[place] = shared_noise.with_artefacts(each, f, aliasing, wobbles)

        def under(sets: list[Bands]) -> Solution:
            weighted = replace(cost, bands=sets, shared=None)
            return shared_noise.with_shared_noise(Solution(weighted, point, found.near))

        parts = np.split(under(bands).residuals, np.cumsum([each.g.size for each in bands]))
        for place, moved in enumerate(cost.space.adjusted(point, bands)):
            each, residuals = bands[place], parts[place].reshape(moved.g.shape)
            if not searching:
                each, residuals = covariance.towards_plain_weights(each, residuals)
            bands[place] = covariance.allowing_for_misfit(each, residuals, moved.nodes)
        return under(bands)

    def _with_covariance(self, bands: Bands, f: np.ndarray) -> Bands:
        # The share of g that is white noise decides how far the first lags can be trusted.
        shape = np.c_[f, _WHITE * bands.levels(f).noise / (np.abs(bands.g[:, 0]) + 1e-300)]
        earlier = self._weighted.get(bands.index)
        if earlier is None or np.abs(shape - earlier[0]).max() > _SAME_COVARIANCE:
            dicf = self.selection.dicfs[bands.index]
            self._weighted[bands.index] = shape, covariance.with_covariance(bands, dicf, f)
        return self._weighted[bands.index][1]

    def varied(self, near: Solution, values: Values | None = None, **changes: Any) -> Solution:
        """Return another variant under the weights of `near`, from its point or these `values`."""
        variant, start = replace(near.cost.space.variant, **changes), near.named
        if near.cost.space.has_shares and not variant.free_speeds:
            variant, start = replace(variant, classes=self._classes), _as_schulz(near)
        found = self._at(variant, near.cost.bands, {**start, **(values or {})})
        return shared_noise.with_shared_noise(replace(found, near=near.near))

    def in_other_geometry(self, near: Solution) -> Solution:
        """Return a fit in 3D as one in a plane, or the reverse, under the same weights."""
        geometry = "2d" if self.declared.geometry == "3d" else "3d"
        # Only cells in a plane can circle.
        settings = self.holding({"circling_radius": 0.0}).settings.for_model(self.declared)
        settings = replace(settings, geometry=geometry)
        other = replace(self, declared=self.declared.in_geometry(geometry), settings=settings)
        # Tumbles and length have made up for the wrong geometry, and start afresh.
        start = _as_schulz(near) | self._usual
        start |= {name: start[name] * self.declared.speed_elsewhere for name in SCHULZ}
        variant = replace(near.cost.space.variant, classes=self._classes)
        return shared_noise.with_shared_noise(other._at(variant, near.cost.bands, start))

    def at_rest(self, near: Solution) -> Solution:
        """Return the variant in which no cell swims, though rods still turn."""
        named, bands, space = near.named, near.cost.bands, near.cost.space
        held = {p.name: named[p.name] for p in space.quoted if p.swimming}
        held.pop("cell_length", None)
        resting = self.holding(held | {"motile_fraction": 0.0})
        start = named | {"diffusivity": read_guess(bands).diffusivity}
        variant = replace(space.variant, free_speeds=False)
        return shared_noise.with_shared_noise(resting._at(variant, bands, start))

    def holding(self, values: Values) -> "Problem":
        """Return the problem with these parameters fixed too."""
        given = self.settings
        free = tuple(name for name in given.free if name not in values)
        bounds = {name: pair for name, pair in given.bounds.items() if name not in values}
        fixed = given.fixed | dict(values)
        return replace(self, settings=replace(given, fixed=fixed, free=free, bounds=bounds))

    def cost(self, variant: Variant, bands: list[Bands]) -> Cost:
        """Return the cost of one variant."""
        model = self.model
        return Cost(model, Coordinates(model, self.settings, bands, variant), bands, self.job)

    def _at(self, variant: Variant, bands: list[Bands], start: Values) -> Solution:
        cost = self.cost(variant, bands)
        return Solution(cost, cost.space.vector(start))

    @property
    def _usual(self) -> dict[str, float]:
        return {name: mean for name, (mean, _) in self.preset.usual.items() if mean}

    @property
    def _traits(self) -> set[str]:
        """The optional parameters that every variant has, fitted or held."""
        given, declared = self.settings.with_preset(self.declared), self.declared.parameter
        held = {name for name, value in given.fixed.items() if value != declared(name).default}
        return held | set(given.free) - set(self.optional)

    @cached_property
    def _classes(self) -> range:
        """The classes of speed that the movie tells apart, if the model's ISF is a sum of such."""
        model, bands = self.declared, self.selection.bands
        if self.selection.alone or not (model.swims and model.gait):
            return range(0)
        gait = model.gait({p.name: p.default for p in model.parameters})
        given = self.settings.with_preset(model)
        memoryless = model.allows_traits(given.fixed, given.free)
        if gait.speed_per_run or not memoryless or any(each.lognormal for each in gait.phases):
            return range(0)
        least = self.preset.motile_speed or ANY_SWIMMERS.motile_speed
        least = min(least, self.settings.motile_speed or math.inf)
        usual = max(read_guess(bands).speed, self.preset.typical.get("speed", _USUAL_SPEED))
        resolved = max(_MOST_PHASE / (each.k[0] * each.tau[0]) for each in bands)
        fastest = min(resolved, _FASTEST * usual)
        return classes_between(min(_SLOWEST * least, fastest / _LEAST_SPAN), fastest)


def _as_schulz(found: Solution) -> dict[str, float]:
    """Return the point of `found` with the Schulz speeds that are most like its own."""
    reported = found.cost.space.reported(found.point)
    others = {name: value for name, value in found.named.items() if not is_share(name)}
    return others | {name: reported[name] for name in OF_MOTILE_CELLS}
