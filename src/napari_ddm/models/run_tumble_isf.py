"""The paper's ISF of run-and-tumble cells that each keep their own speed."""

from dataclasses import dataclass

import numpy as np

from napari_ddm.models import laplace, renewal
from napari_ddm.models.durations import Duration
from napari_ddm.models.speeds import average_over_cells
from napari_ddm.models.straight import plain_run


def population_by_renewal(
    u: np.ndarray,
    tau: np.ndarray,
    order: float,
    run: Duration,
    tumble: Duration,
    dimensions: int = 3,
) -> np.ndarray:
    """Return f(u, τ) for any durations."""
    unturned = renewal.unturned(tau, run, tumble) * plain_run(dimensions, u, tau, order)
    return unturned + average_over_cells(
        lambda kv, _: renewal.turned(kv, tau, np.inf, run, tumble, dimensions), u, tau, order
    )


@dataclass(frozen=True)
class ExponentialRunTumble:
    """Run-and-tumble with exponential durations, whose Laplace transform is known."""

    tau_run: float
    tau_tumble: float

    def transform(self, u: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Return f̂ (row, s) at one speed, for cells caught at a random moment."""
        run = laplace.unturned_run(u, s, self.tau_run)
        running = run / (1 - run / (self.tau_run * (1 + s * self.tau_tumble)))
        tumbling = self.tau_tumble / (1 + s * self.tau_tumble)
        runs = (self.tau_run + tumbling) ** 2 / self.tau_run * running
        return (self.tau_tumble * tumbling + runs) / (self.tau_run + self.tau_tumble)

    def population(self, u: np.ndarray, tau: np.ndarray, order: float) -> np.ndarray:
        """Return f(u, τ) by Weeks' method."""
        cycle = self.tau_run + self.tau_tumble
        share = self.tau_run / cycle

        def turned(u: np.ndarray, s: np.ndarray) -> np.ndarray:
            return self.transform(u, s) - share * laplace.unturned_run(u, s, self.tau_run)

        unturned = share * np.exp(-tau / self.tau_run) * plain_run(3, u, tau, order)
        return unturned + average_over_cells(
            lambda kv, allowed: laplace.invert(turned, kv, tau, self.tau_run, cycle, allowed),
            u,
            tau,
            order,
        )
