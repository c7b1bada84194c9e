"""The `FitResult` type."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from napari_ddm import __version__
from napari_ddm.dicf.dicf import DICF
from napari_ddm.displayable import Displayable
from napari_ddm.estimate import Estimate
from napari_ddm.fitting.grade import graded
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.messages.warning import NamedWarning, as_named
from napari_ddm.tracking.tracks import Tracks


@dataclass(frozen=True, eq=False)
class Curves:
    """The bands of k that one DICF gave to a fit, with the model on them.

    Attributes:
        index: Which of `FitResult.dicfs` they come from.
        k: Each band's mean wave number in rad/µm.
        tau: Lags in s.
        g: The measured DICF, (k, tau).
        model: The model's ISF, (k, tau).
        amplitude: A(k).
        noise: B(k).
        nodes: The two k per band at which the model is evaluated.
        weights: 1 / the standard error of each point of g, by the covariance that the fit used.
        drift: The speed of the whole sample in µm/s, which `model` includes.
        motile_offset: How far the motile fraction in this movie lies from the fitted one.
        loss: The rate in 1/s at which cells appear and vanish, which `model` includes.
    """

    index: int
    k: np.ndarray
    tau: np.ndarray
    g: np.ndarray
    model: np.ndarray
    amplitude: np.ndarray
    noise: np.ndarray
    nodes: np.ndarray
    weights: np.ndarray
    drift: float = 0.0
    motile_offset: float = 0.0
    loss: float = 0.0

    @property
    def measured(self) -> np.ndarray:
        """The measured ISF, 1 − (g − B)/A."""
        amplitude = np.where(self.amplitude == 0, np.nan, self.amplitude)
        return 1 - (self.g - self.noise[:, None]) / amplitude[:, None]


@dataclass(frozen=True, eq=False, repr=False)
class FitResult(Displayable):
    """A global fit, with all that is needed to judge and repeat it.

    Attributes:
        model: The model's name.
        parameters: By name. Optional ones appear only if they were freed or fixed.
        derived: Quantities that follow from the parameters, by name.
        warnings: Sentences that a user can act on, those about the movies included.
        dicfs: The data.
        curves: The fitted bands of each DICF that had any.
        k_ranges: The range fitted in each DICF in rad/µm, or None if nothing in it was.
        settings: How the fit was made.
        misfit: Root mean square of measured minus model ISF.
        starts: How many starting points were tried.
        starts_agreed: How many of them reached the best cost.
        assumptions: What the fit took for granted.
        optimum: All that was fitted or held, the shares of any speed classes included. It serves
            to redraw and to resume the fit; quote `parameters`.
        tracks: The second witness, where `measure` could follow the cells. It is kept with the fit,
            and takes no part in it.
        untracked: Why `measure` could not follow them.
        version: Of the napari-ddm that fitted it.
    """

    model: str
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    warnings: list[NamedWarning]
    dicfs: tuple[DICF, ...]
    curves: tuple[Curves, ...]
    k_ranges: tuple[tuple[float, float] | None, ...]
    settings: FitSettings
    misfit: float = math.nan
    starts: int = 0
    starts_agreed: int = 0
    assumptions: str = ""
    optimum: dict[str, float] = field(default_factory=dict)
    tracks: Tracks | None = None
    untracked: str = ""
    version: str = __version__

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", as_named(self.warnings))

    @property
    def estimates(self) -> dict[str, Estimate]:
        """The `parameters` and then the `derived` quantities."""
        return self.parameters | self.derived

    def with_each(self, change: Callable[[str, Estimate], Estimate]) -> "FitResult":
        """Return it with each estimate replaced by `change(name, estimate)`."""
        parameters = {name: change(name, p) for name, p in self.parameters.items()}
        derived = {name: change(name, p) for name, p in self.derived.items()}
        return replace(self, parameters=parameters, derived=derived)

    @property
    def verdict(self) -> str:
        """How far it can be trusted: "good", "caution" or "unusable"."""
        return graded(self.model, self.estimates, self.warnings)[0].name.lower()

    @property
    def k(self) -> np.ndarray:
        """The wave numbers of all fitted bands, in the order of `Estimate.jackknife`."""
        return np.concatenate([np.empty(0), *(curves.k for curves in self.curves)])

    @property
    def truth(self) -> dict[str, float]:
        """For simulated movies, the true values on which they all agree."""
        first, *others = (dicf.truth for dicf in self.dicfs)
        return {name: v for name, v in first.items() if all(o.get(name) == v for o in others)}

    def __repr__(self) -> str:
        listed = ", ".join(f"{name} {estimate}" for name, estimate in self.parameters.items())
        return f"<FitResult {self.model}: {listed}>"
