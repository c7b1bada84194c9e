"""The `FitResult` type."""

import math
from dataclasses import dataclass, field

import numpy as np

from napari_ddm import __version__
from napari_ddm.dicf.dicf import DICF
from napari_ddm.displayable import Displayable
from napari_ddm.fitting.settings import FitSettings
from napari_ddm.messages.warning import NamedWarning, as_named
from napari_ddm.text.phrases import rounded, with_error


@dataclass(frozen=True)
class Estimate:
    """A fitted or derived quantity.

    Attributes:
        value: In `unit`; NaN where the data say nothing at all.
        error: One standard deviation, and the one to quote: the three below in quadrature,
            and an allowance for lossy video.
        unit: Empty for a pure number.
        determined: Whether the data constrain it. Do not quote a value that is not.
        label: Its name for people.
        fixed: Whether it was held at `value` rather than fitted; it is then not `determined`.
        reason: Why it is not determined, and what to do about it.
        jackknife_error: The paper's leave-one-k-out jackknife.
        time_error: From the movie's noise: by the curvature of χ² for a preset's swimmers, and
            otherwise by a jackknife over stretches of the movie.
        sampling_error: From the finite number of cells in view.
        jackknife: The estimate with each of `FitResult.k` left out in turn.
        model_range: Its (low, high) over the reasonable variants of the model that the data can't
            rule out and the user has not fixed; None where no variant applies.
        at_least, at_most: Where it is not determined, any bound that the data do put on it.
        remark: A few words to show beside it, such as which cells it counts.
    """

    value: float
    error: float
    unit: str
    determined: bool
    label: str = ""
    fixed: bool = False
    reason: str = ""
    jackknife_error: float = math.nan
    time_error: float = math.nan
    sampling_error: float = math.nan
    jackknife: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    model_range: tuple[float, float] | None = None
    at_least: float = -math.inf
    at_most: float = math.inf
    remark: str = ""

    def __str__(self) -> str:
        """Return value ± error to sensible digits, marked if fixed or not determined."""
        if self.fixed:
            return f"{self.value:g} (fixed)"
        if not self.determined:
            bounds = (("more", self.at_least), ("less", self.at_most))
            known = (f"{side} than {x:.2g}" for side, x in bounds if math.isfinite(x))
            return next(known, "not determined")
        return with_error(self.value, self.error)

    @property
    def note(self) -> str:
        """Why it is not determined, or else any `remark`, starting with a capital."""
        text = self.reason or self.remark
        return text[:1].upper() + text[1:]

    @property
    def shown_range(self) -> str:
        """The `model_range` as text, or nothing where it reaches no further than the error."""
        if not self.determined or self.model_range is None:
            return ""
        low, high = self.model_range
        if not max(high - self.value, self.value - low) > self.error:
            return ""
        # The digits that tell the ends apart, and at least two of the low one.
        span = min(high - low, abs(low) or math.inf)
        return f"{rounded(low, span)}{' to ' if low < 0 else '–'}{rounded(high, span)}"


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
        weights: What each residual of g was multiplied by.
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
    version: str = __version__

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", as_named(self.warnings))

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
