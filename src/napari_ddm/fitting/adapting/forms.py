"""The forms that a preset's model may take on given data, each ready to be fitted."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_ddm.fitting.adapting.covariance import whitened
from napari_ddm.fitting.adapting.weighing import Candidate
from napari_ddm.fitting.bands import Bands, read_guess
from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.coordinates import OF_MOTILE_CELLS, SCHULZ, Form
from napari_ddm.fitting.cost import Cost
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job
from napari_ddm.models.model import Model, Values
from napari_ddm.models.presets import Preset
from napari_ddm.models.solvers.speed_classes import is_share, rungs_between, rungs_of

# The classes start at this share of the least motile speed, so that cells which only creep or drift
# have their own. They end where the lowest k turns by this phase in a frame, or at this many times
# the usual speed; and they span at least this factor.
_SLOWEST, _MOST_PHASE, _FASTEST, _LEAST_SPAN = 0.25, 2.0, 6.0, 20.0
# In µm/s, where nothing is known of the organism.
_USUAL_SPEED = 30.0
# What is known of the organism holds the parameters that have most minima, so few starts do.
_STARTS = 2


@dataclass(frozen=True, eq=False)
class Forms:
    """Makes candidates of `model`, as measured, on a `selection` that knows the organism."""

    model: Model
    settings: FitSettings
    selection: Selection
    job: Job

    @property
    def known(self) -> Preset:
        """What is known of the organism."""
        assert self.selection.known is not None
        return self.selection.known

    @property
    def optional(self) -> tuple[str, ...]:
        """The parameters of the trait that is left out unless it is needed or asked for."""
        settings, trait = self.settings, self.known.if_needed
        asked = {*settings.free, *settings.bounds, *settings.start}
        free = settings.with_preset(self.model).free
        if not trait or asked & set(trait) or trait[0] not in free:
            return ()
        return tuple(name for name in trait if name in free)

    @property
    def first_lag(self) -> float:
        """The shortest lag fitted, in s."""
        return min(each.tau[0] for each in self.selection.bands)

    def first(self) -> list[Candidate]:
        """Return Schulz speeds without the optional trait at a few starts, roughly weighted."""
        form = Form(self.known, self._rungs, absent=self.optional)
        starts = self.model.starts(read_guess(self.selection.bands))[:_STARTS]
        bands = self._rough_bands()
        return [
            self._candidate(form, bands, each | self._usual | self.settings.start)
            for each in starts
        ]

    def resumed(self, optimum: Values, *, widened: bool = False) -> Candidate:
        """Return the form and the point of an earlier fit, with the weights that follow from it.

        If `widened`, it has all classes of speed again, so that it can follow a change.
        """
        absent = self.optional if self.optional and not optimum[self.optional[0]] else ()
        fitted = "cell_length" in self.settings.with_preset(self.model).free
        if fitted and not optimum["cell_length"]:
            absent += ("cell_length",)
        rungs = rungs_of(optimum)
        form = Form(
            self.known, rungs if rungs and not widened else self._rungs, bool(rungs), absent
        )
        return self._candidate(form, self.selection.bands, optimum).reweighed(self.selection.dicfs)

    def refined(self, found: Candidate) -> Candidate:
        """Return `found` at the minimum under the weights that follow from it."""
        return found.reweighed(self.selection.dicfs).settled()

    def in_form(self, near: Candidate, values: Values | None = None, **changes: Any) -> Candidate:
        """Return another form under the weights of `near`, starting from its point or `values`."""
        form, start = replace(near.form, **changes), near.named
        if near.form.free_speeds and not form.free_speeds:
            form, start = replace(form, rungs=self._rungs), _as_schulz(near)
        found = self._candidate(form, near.cost.bands, {**start, **(values or {})})
        return replace(found, near=near.near).deviating()

    def with_free_speeds(self, found: Candidate) -> Candidate:
        """Return `found` with any distribution of speeds, if the settings allow that."""
        freed = self._may_free_speeds and not found.form.free_speeds
        return self.in_form(found, free_speeds=True) if freed else found

    def in_plane(self, near: Candidate) -> Candidate:
        """Return a fit in 3D as one in a plane, where it has π/4 of the speed."""
        settings = replace(self.settings, geometry="2d")
        model = as_measured(settings.choose_model(self.model.name), settings, self.selection.dicfs)
        # Tumbles and length have made up for the wrong geometry, and start afresh.
        start = _as_schulz(near) | self._usual
        start |= {name: start[name] * self.model.speed_elsewhere for name in SCHULZ}
        plane, form = Forms(model, settings, self.selection, self.job), near.form
        return plane._candidate(
            replace(form, rungs=self._rungs), near.cost.bands, start
        ).deviating()

    def at_rest(self, near: Candidate) -> Candidate:
        """Return the form in which no cell swims, though rods still turn."""
        named, bands = near.named, near.cost.bands
        held = (p.name for p in near.cost.space.quoted if p.swimming and p.name != "cell_length")
        resting = self.holding({name: named[name] for name in held} | {"motile_fraction": 0.0})
        start = named | {"diffusivity": read_guess(bands).diffusivity}
        return resting._candidate(replace(near.form, free_speeds=False), bands, start).deviating()

    def holding(self, values: Values) -> "Forms":
        """Return the forms with these parameters fixed too."""
        given = self.settings
        free = tuple(name for name in given.free if name not in values)
        bounds = {name: pair for name, pair in given.bounds.items() if name not in values}
        fixed = given.fixed | dict(values)
        return replace(self, settings=replace(given, fixed=fixed, free=free, bounds=bounds))

    def cost(self, form: Form, bands: list[Bands]) -> Cost:
        """Return the cost of one form."""
        return Cost.of(self.model, self.settings, bands, self.job, form)

    def _candidate(self, form: Form, bands: list[Bands], start: Values) -> Candidate:
        cost = self.cost(form, bands)
        return Candidate(cost, cost.space.vector(start))

    @property
    def _usual(self) -> dict[str, float]:
        return {name: mean for name, (mean, _) in self.known.usual.items() if mean}

    @property
    def _rungs(self) -> range:
        bands = self.selection.bands
        least = min(self.known.motile_speed, self.settings.motile_speed or math.inf)
        usual = max(read_guess(bands).speed, self.known.typical.get("speed", _USUAL_SPEED))
        resolved = max(_MOST_PHASE / (each.k[0] * each.tau[0]) for each in bands)
        fastest = min(resolved, _FASTEST * usual)
        return rungs_between(min(_SLOWEST * least, fastest / _LEAST_SPAN), fastest)

    @property
    def _may_free_speeds(self) -> bool:
        """Not where the user holds the speeds, nor with traits that only Schulz speeds can have."""
        given, declared = self.settings.with_preset(self.model), self.model.parameter
        used = {name for name, value in given.fixed.items() if value != declared(name).default}
        used |= set(given.free) - set(self.optional)
        ideal = {p.name for p in self.model.parameters if p.ideal_only}
        return not ({*given.fixed, *given.bounds} & {*SCHULZ} or used & {"circling_radius", *ideal})

    def _rough_bands(self) -> list[Bands]:
        """Return the bands weighted as if each decayed exponentially, for want of a fit."""
        return [
            whitened(
                each,
                self.selection.dicfs[each.index],
                0.5 ** (each.tau / each.half_time[:, None]),
                np.ptp(each.g, axis=1),
                each.g[:, 0] / 2,
            )
            for each in self.selection.bands
        ]


def _as_schulz(found: Candidate) -> dict[str, float]:
    """Return the point of `found` with the Schulz speeds that are most like its own."""
    reported = found.cost.space.reported(found.point)
    kept = {name: value for name, value in found.named.items() if not is_share(name)}
    return kept | {name: reported[name] for name in OF_MOTILE_CELLS}
