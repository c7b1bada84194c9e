"""Refits under other assumptions, and what lies between them.

A dozen refits stand for hundreds of variants: residuals and results are interpolated between the
refits, and the effects of unrelated assumptions (turns, shape, kind of speeds) are added.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from napari_ddm.fitting.conditions import as_measured
from napari_ddm.fitting.cost import Cost, Tangent
from napari_ddm.fitting.k_choice.selection import Selection
from napari_ddm.fitting.optimisers import settle, short_step
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.jobs import Job
from napari_ddm.models.model import Model

# Refits only need to rank variants and place them to a fraction of an error.
_TOLERANCE = 2e-3
# Variants between two neighbouring refits.
_BETWEEN = 4


@dataclass(frozen=True, eq=False)
class Refit:
    """The quantities followed by the residuals as one `row`, and what a next refit starts from."""

    row: np.ndarray
    values: Mapping[str, float]
    tangent: Tangent | None = None


@dataclass(frozen=True, eq=False)
class Refitter:
    """Fits `selection` again, and reports the quantities `names`, some in the logarithm (`log`)."""

    selection: Selection
    settings: FitSettings
    names: list[str]
    log: np.ndarray
    job: Job

    def refit(self, model: Model, held: Mapping[str, float], near: Refit) -> Refit:
        """Fit `model` with some parameters `held`, starting from a similar fit."""
        settings = replace(self.settings, fixed=self.settings.fixed | dict(held))
        model, bands = as_measured(model, settings, self.selection.dicfs), self.selection.bands
        cost = Cost.of(model, settings, bands, self.job)
        space = cost.space
        start = near.tangent.point if near.tangent else space.vector(near.values)
        found = settle(cost, cost.tangent(start, near.tangent), _TOLERANCE)[0]
        residuals, jacobian = cost.linearised(found)
        step = short_step(cost, found.point, jacobian, residuals).x
        point, residuals = found.point + step, residuals + jacobian @ step
        values = space.values(point)
        reported = model.with_derived(space.reported(point))
        quantities = np.array([reported[name] for name in self.names])
        quantities[self.log] = np.log(np.maximum(quantities[self.log], 1e-300))
        row = np.r_[quantities, residuals[: len(cost.band_of_residual)]]
        return Refit(row, values, found)

    def over(self, model: Model, levels: Mapping[str, np.ndarray], start: Refit) -> np.ndarray:
        """Return rows on a fine grid, given refits at every combination of `levels`."""
        shape, rows = [len(each) for each in levels.values()], {}
        starts = {(0,) * len(shape): start}
        for index in product(*map(range, shape)):
            nearest = min(starts, key=lambda done: np.abs(np.subtract(done, index)).sum())
            held = {name: each[i] for (name, each), i in zip(levels.items(), index, strict=True)}
            starts[index] = self.refit(model, held, starts[nearest])
            rows[index] = starts[index].row
        table = np.reshape(list(rows.values()), (*shape, -1))
        for axis, count in enumerate(shape):
            fine = np.linspace(0, count - 1, _BETWEEN * (count - 1) + 1)
            linear = np.maximum(0, 1 - np.abs(fine[:, None] - np.arange(count)))
            table = np.moveaxis(np.tensordot(linear, table, (1, axis)), 0, axis)
        return table.reshape(-1, table.shape[-1])

    def band_costs(self, rows: np.ndarray) -> np.ndarray:
        """Return each band's mean squared weighted residual in `rows`, as (…, band)."""
        lags = np.concatenate(
            [np.full(len(each.k), len(each.tau)) for each in self.selection.bands]
        )
        squares = rows[..., len(self.names) :] ** 2
        return np.add.reduceat(squares, np.cumsum(lags) - lags, axis=-1) / lags
