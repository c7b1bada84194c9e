"""The renewal equations of Zhao, Kurzthaler et al., Phys. Rev. E 109, 014612 (2024), solved.

P_R and P_T are the ISFs of the cells that are running and tumbling at the lag, and f = P_R + P_T.
R and T are those of the cells that just start to. With Brownian motion (Eq. 12) factored out, ℙ(t)
the propagator of a run, φ and S the density and survival function of a duration, m the mean length
of a cycle and ∗ a convolution in time, the paper's equations read:

    P_R = P_R⁰ + (S_R ℙ) ∗ R       Eq. (6)
    R = S_T/m + φ_T ∗ T            Eq. (7)
    P_T = P_T⁰ + S_T ∗ T           Eq. (8)
    T = S_R ℙ/m + (φ_R ℙ) ∗ R      Eq. (9)

They are stepped on a ladder of grids, each four times coarser than the last and each giving the
lags in its last three quarters, so the cost grows as log τ and no step depends on the parameters.
What a grid can't resolve (a short tumble, a fast-decaying ℙ) lies near t = 0. That part of each
kernel is taken from the grid below, as point masses with the same moments up to the third.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfc

from napari_ddm.compiled import kernel
from napari_ddm.models.solvers import weeks
from napari_ddm.models.solvers.durations import Duration, time_beyond
from napari_ddm.models.solvers.speeds import average_over_cells, mean_sinc
from napari_ddm.models.solvers.straight_runs import plain_run

_RATIO = 4
_INNER = 48
_GRIDS_BELOW = 11
_NEGLIGIBLE = 1e-13
# In a plane ℙ is tabulated against log(1 + kvt / scale), densely enough to follow its ringing.
_TABLE_SCALE, _TABLE_DENSITY, _TABLE_SIZE = 200.0, 2000.0, 16_000


def intrinsic_isf(
    u: np.ndarray,
    tau: np.ndarray,
    order: float,
    run: Duration,
    tumble: Duration,
    dimensions: int = 3,
) -> np.ndarray:
    """Return f = P_R + P_T as (u, tau), with u = k v̄, for runs that each draw a Schulz speed.

    These are Eqs. (6)–(9) with the propagator of Eq. (15).
    """
    return _unturned(tau, run, tumble) * plain_run(dimensions, u, tau, order) + _turned(
        u, tau, order, run, tumble, dimensions
    )


def population_isf(
    u: np.ndarray,
    tau: np.ndarray,
    order: float,
    run: Duration,
    tumble: Duration,
    dimensions: int = 3,
) -> np.ndarray:
    """Return f as (u, tau) by Eqs. (6)–(9), for cells that each keep a Schulz speed."""
    whole_run = _unturned(tau, run, tumble) * plain_run(dimensions, u, tau, order)
    return whole_run + average_over_cells(
        lambda kv, _: _turned(kv, tau, np.inf, run, tumble, dimensions), u, tau, order
    )


@dataclass(frozen=True)
class ExponentialRunTumble:
    """Eqs. (10) and (11) for exponential durations, which have a closed form."""

    tau_run: float
    tau_tumble: float

    def transform(self, u: np.ndarray, s: np.ndarray) -> np.ndarray:
        """Return f̂ (row, s) at one speed: the integrand of Eq. (16), without Brownian motion."""
        run = weeks.unturned_run(u, s, self.tau_run)
        running = run / (1 - run / (self.tau_run * (1 + s * self.tau_tumble)))
        tumbling = self.tau_tumble / (1 + s * self.tau_tumble)
        runs = (self.tau_run + tumbling) ** 2 / self.tau_run * running
        return (self.tau_tumble * tumbling + runs) / (self.tau_run + self.tau_tumble)

    def population(self, u: np.ndarray, tau: np.ndarray, order: float) -> np.ndarray:
        """Return f(u, τ) of cells that each keep their speed: Eq. (16) by Weeks' method."""
        cycle = self.tau_run + self.tau_tumble
        share = self.tau_run / cycle

        def turned(u: np.ndarray, s: np.ndarray) -> np.ndarray:
            return self.transform(u, s) - share * weeks.unturned_run(u, s, self.tau_run)

        unturned = share * np.exp(-tau / self.tau_run) * plain_run(3, u, tau, order)
        return unturned + average_over_cells(
            lambda kv, allowed: weeks.invert(turned, kv, tau, self.tau_run, cycle, allowed),
            u,
            tau,
            order,
        )


def _unturned(tau: np.ndarray, run: Duration, tumble: Duration) -> np.ndarray:
    """Return the chance that one run fills the whole lag, so that P_R⁰ is this times ℙ."""
    return time_beyond(run, tau) / (run.mean() + tumble.mean())


def _turned(
    u: np.ndarray,
    tau: np.ndarray,
    order: float,
    run: Duration,
    tumble: Duration,
    dimensions: int = 3,
) -> np.ndarray:
    """Return f − P_R⁰ as (u, tau)."""
    # Long runs at nearly one speed make the ISF ring for many periods.
    steps = 512 if order > 400 and len(u) and u.max() * run.mean() > 20 else 256
    planar = np.empty(0)
    if dimensions == 2:
        phases = _TABLE_SCALE * np.expm1(np.arange(_TABLE_SIZE) / _TABLE_DENSITY)
        planar = plain_run(2, np.ones(1), phases, order)[0]
    cycle = float(run.mean() + tumble.mean())
    # The finest grid resolves ℙ. Grids are tied to 1 s, so f does not depend on the other lags.
    grid = np.ceil(np.log(tau / steps) / math.log(_RATIO)).astype(np.int64)
    finest = min(int(grid.min()), math.floor(math.log(0.1 / u.max(), _RATIO)))
    step = float(_RATIO) ** np.arange(finest - _GRIDS_BELOW, grid.max() + 1)
    size = steps + 4
    pieces = np.concatenate([_pieces(run, step, size), _pieces(tumble, step, size)], axis=2)
    near = np.zeros((4, size))
    near[[0, 2], 0] = 1
    for below in pieces[:_GRIDS_BELOW]:
        near = _coarsen(near + below[0])
    result = _solve(
        u,
        order,
        planar,
        tau,
        grid - finest,
        step[_GRIDS_BELOW:],
        near,
        pieces[_GRIDS_BELOW:],
        cycle,
    )
    return result + time_beyond(tumble, tau) / cycle


def _pieces(duration: Duration, step: np.ndarray, size: int) -> np.ndarray:
    """Return each grid's share of φ dt and S dt as point masses, (grid, which share, φ or S, node).

    Share 1 is all that lies beyond the finer grids' part; share 0 is what the next grid inherits.
    φ comes from differences of S, so no probability is lost however many cycles follow.
    """
    node = np.arange(-2, size + 2)
    inner, next_inner = (erfc((node / scale - _INNER / 2) / 4.25) / 2 for scale in (1, _RATIO))
    survival = duration.sf(np.maximum(step[:, None] * node, 0))
    s = survival[:, None, :] * np.array([next_inner - inner, 1 - inner])
    density = (8 * (s[..., 1:-3] - s[..., 3:-1]) - s[..., :-4] + s[..., 4:]) / 12
    return np.stack([density, s[..., 2:-2] * step[:, None, None]], axis=2)


@kernel
def _cubic(x: float) -> tuple[int, tuple[float, float, float, float]]:
    """Return the first of the four nodes ≥ 0 around `x`, and their Lagrange weights."""
    first = max(0, int(x) - 1)
    a = x - first
    b, c, d = a - 1, a - 2, a - 3
    return first, (-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6)


@kernel
def _propagator(x: float, order: float, planar: np.ndarray) -> float:
    """Return ℙ at x = k v̄ t: in space, or from the table `planar` if it is not empty."""
    if len(planar) == 0:
        return mean_sinc(x, order)
    first, weights = _cubic(_TABLE_DENSITY * math.log1p(x / _TABLE_SCALE))
    total = 0.0
    for i in range(4 if first + 4 < len(planar) else 0):
        total += weights[i] * planar[first + i]
    return total


@kernel
def _coarsen(fine: np.ndarray) -> np.ndarray:
    """Move rows of point masses to the next grid, keeping their moments up to the third."""
    coarse = np.zeros(fine.shape)
    for node in range(_RATIO * _INNER):
        first, weights = _cubic(node / _RATIO)
        for row in range(len(fine)):
            for i in range(4):
                coarse[row, first + i] += weights[i] * fine[row, node]
    return coarse


@kernel
def _convolution(backwards: np.ndarray, history: np.ndarray, now: int, reach: int) -> float:
    """Return Σ kernel[j] history[now − j] for j < reach, given the kernel reversed."""
    count = min(now + 1, reach)
    kernel_part, past = backwards[len(backwards) - count :], history[now + 1 - count : now + 1]
    total = 0.0
    for j in range(count):
        total += kernel_part[j] * past[j]
    return total


@kernel
def _step(backwards: np.ndarray, cycle: float, starts: np.ndarray) -> None:
    """Step Eqs. (7) and (9): R and T into `starts`, from the reversed φ_R ℙ, S_R ℙ, φ_T and S_T."""
    size = backwards.shape[1]
    run, tumble = backwards[0], backwards[2]
    run_reach = tumble_reach = size
    while run_reach > 1 and abs(run[size - run_reach]) < _NEGLIGIBLE:
        run_reach -= 1
    while tumble_reach > 1 and abs(tumble[size - tumble_reach]) < _NEGLIGIBLE:
        tumble_reach -= 1
    r, t = starts[0], starts[1]
    for now in range(size):
        r[now] = t[now] = 0.0
        to_tumble = backwards[1, size - 1 - now] / cycle + _convolution(run, r, now, run_reach)
        to_run = backwards[3, size - 1 - now] / cycle + _convolution(tumble, t, now, tumble_reach)
        # Phases shorter than a step tie the newest R and T to each other.
        t[now] = (to_tumble + run[-1] * to_run) / (1 - run[-1] * tumble[-1])
        r[now] = to_run + tumble[-1] * t[now]


@kernel
def _solve(
    u: np.ndarray,
    order: float,
    planar: np.ndarray,
    tau: np.ndarray,
    grid_of: np.ndarray,
    step: np.ndarray,
    first_near: np.ndarray,
    pieces: np.ndarray,
    cycle: float,
) -> np.ndarray:
    """Return the convolutions in P_R + P_T, Eqs. (6) and (8), as (u, tau)."""
    size = first_near.shape[1]
    f = np.zeros((len(u), len(tau)))
    backwards, starts = np.empty((4, size)), np.empty((2, size))
    # Oscillations that no grid resolves are faded out; only 1/(kvτ)² of them would reach f.
    fade = 0.6 * size if order > 4 else np.inf
    for i in range(len(u)):
        near = first_near.copy()
        for grid in range(len(step)):
            for node in range(size):
                x = u[i] * step[grid] * node
                propagator = _propagator(x, order, planar) if x < 1.5 * fade else 0.0
                if x > 0.2 * fade:
                    propagator *= math.exp(-((x / fade) ** 8))
                for row in range(4):
                    factor = propagator if row < 2 else 1.0
                    if grid == 0:
                        near[row, node] *= factor
                    whole = near[row, node] + factor * pieces[grid, 1, row, node]
                    backwards[row, size - 1 - node] = whole
                    near[row, node] += factor * pieces[grid, 0, row, node]
            near = _coarsen(near)
            stepped = False
            for lag in range(len(tau)):
                if grid_of[lag] != grid:
                    continue
                if not stepped:
                    _step(backwards, cycle, starts)
                    stepped = True
                first, weights = _cubic(tau[lag] / step[grid])
                for j in range(4):
                    running = _convolution(backwards[1], starts[0], first + j, size)
                    tumbling = _convolution(backwards[3], starts[1], first + j, size)
                    f[i, lag] += weights[j] * (running + tumbling) / step[grid]
    return f
