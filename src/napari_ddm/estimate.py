"""The `Estimate` type."""

import math
from dataclasses import dataclass, field

import numpy as np

from napari_ddm.errors import check_choice
from napari_ddm.text.phrases import rounded, with_error

LARGEST_RELATIVE_ERROR, LARGEST_FRACTION_ERROR = 0.25, 0.12
"""With a larger error for the cells in view, linear error bars no longer hold."""
DDM, TRACKS = "ddm", "tracks"
METHOD_LABELS = {DDM: "DDM", TRACKS: "tracks"}
# An error is itself not known to better than this factor.
_NOTICEABLE = 1.2


@dataclass(frozen=True)
class Estimate:
    """A fitted or derived quantity.

    Attributes:
        value: In `unit`; NaN where the data say nothing at all.
        error: One standard deviation, and the one to quote: the three below in quadrature.
        unit: Empty for a pure number.
        determined: Whether the data constrain it, which takes an `error_in_view` below 25%, or 0.12
            for a fraction. Do not quote a value that is not.
        label: Its name for people.
        fixed: Whether it was held at `value` rather than fitted; it is then not `determined`.
        reason: Why it is not determined, and what to do about it.
        jackknife_error: The paper's leave-one-k-out jackknife.
        time_error: From the noise of a movie of this length, and from any lossy compression.
        sampling_error: How well so few cells as are in view stand for their culture.
        jackknife: The estimate with each of `FitResult.k` left out in turn.
        model_range: Its (low, high) over the reasonable variants of the model that the data can't
            rule out and the user has not fixed; None where no variant applies.
        at_least, at_most: Where it is not determined, any bound that the data do put on it.
        remark: A few words to show beside it, such as which cells it counts.
        method: How it was measured: "ddm", or "tracks" of single cells.
        other: What the other method gives, where the movie supports both.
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
    method: str = DDM
    other: "Estimate | None" = None

    def __str__(self) -> str:
        """Return value ± error to sensible digits, marked if fixed or not determined."""
        if self.fixed:
            return f"{self.value:g} (fixed)"
        if not self.determined:
            bounds = (("more", self.at_least), ("less", self.at_most))
            known = (f"{side} than {x:.2g}" for side, x in bounds if math.isfinite(x))
            return next(known, "not determined")
        return with_error(self.value, self.error)

    def by(self, method: str) -> "Estimate | None":
        """Return it, or else the `other`, if that is of this method."""
        check_choice("method", method, METHOD_LABELS)
        return next((each for each in (self, self.other) if each and each.method == method), None)

    @property
    def is_bounded(self) -> bool:
        """Whether it has an `at_least` or an `at_most`."""
        return math.isfinite(self.at_least) or math.isfinite(self.at_most)

    @property
    def error_in_view(self) -> float:
        """How well the cells in view are measured: the `error` less its `sampling_error`."""
        return math.sqrt(max(self.error**2 - np.nan_to_num(self.sampling_error) ** 2, 0))

    @property
    def shown_in_view(self) -> str:
        """The `error_in_view` as text, or nothing where it is nearly all of the error."""
        apart = self.determined and self.error > _NOTICEABLE * self.error_in_view
        return f"± {rounded(self.error_in_view, self.error_in_view)}" if apart else ""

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
