"""Any distribution of speeds, as shares of narrow Schulz classes, evenly spaced in ln(speed).

While each cell keeps its speed, the ISF is the mean of the classes' own, weighted by their shares.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaincc

from napari_ddm.models.model import Values
from napari_ddm.models.solvers.speeds import schulz_order

WIDTH = 0.1
"""The relative spread within a class. Hardly any real population is narrower."""
ORDER = WIDTH**-2
SPACING = 1.5 * WIDTH
"""The step in ln(speed) between classes. A peak that falls between two is then widened to 12.5%."""
# An order that stands for a single speed.
_ONE_SPEED = 1e12
LEFT_OVER = 0.002
"""A histogram ends where only this share of the cells is faster."""
_BINS = 20
_ROUND_WIDTHS = np.outer(10.0 ** np.arange(-3, 4), [1, 2, 2.5, 5]).ravel()
_SHARE = "share of speed class "
EACH_CLASS = "added to each class in turn"
"""Among a model's values, this asks for a stack of ISFs: each with one share raised by so much."""


def share_name(number: int) -> str:
    """Return the name, among a model's values, of the share at exp(`number` × `SPACING`) µm/s."""
    return f"{_SHARE}{number}"


def is_share(name: str) -> bool:
    """Return whether `name` is that of a class's share."""
    return name.startswith(_SHARE)


def classes_of(values: Values) -> range:
    """Return the classes whose shares are among `values`."""
    classes = [int(name.removeprefix(_SHARE)) for name in values if is_share(name)]
    return range(min(classes), max(classes) + 1) if classes else range(0)


def classes_between(slowest: float, fastest: float) -> range:
    """Return the classes that span these speeds in µm/s."""
    return range(
        math.floor(math.log(slowest) / SPACING), math.ceil(math.log(fastest) / SPACING) + 1
    )


@dataclass(frozen=True, eq=False)
class Speeds:
    """The speeds of the swimming cells: Schulz classes of these `means` (µm/s) and one `order`."""

    means: np.ndarray
    weights: np.ndarray
    order: float = ORDER

    @classmethod
    def of(cls, values: Values) -> "Speeds":
        """Return the classes among `values`, or else their one Schulz distribution."""
        if classes := classes_of(values):
            return cls(
                np.exp(SPACING * np.array(classes)),
                np.array([values[share_name(n)] for n in classes]),
            )
        order = min(schulz_order(values["speed"], values["speed_sd"]), _ONE_SPEED)
        return cls(np.array([values["speed"]]), np.ones(1), order)

    @cached_property
    def shares(self) -> np.ndarray:
        """Each class's share of the swimming cells."""
        return self.weights / (self.weights.sum() or 1.0)

    def moment(self, power: int, above: float) -> float:
        """Return ⟨v^power⟩, with the cells slower than `above` counted as 0."""
        whole = self.means**power * math.prod(1 + n / self.order for n in range(power))
        return float(
            self.shares * whole @ gammaincc(self.order + power, self.order * above / self.means)
        )

    def faster_than(self, speed: float) -> tuple[float, float, float]:
        """Return the share of the cells above `speed`, and their mean and standard deviation."""
        share, first, second = (self.moment(power, speed) for power in range(3))
        if share < 1e-12:
            return share, speed, 0.0
        return share, first / share, math.sqrt(max(second / share - (first / share) ** 2, 0.0))

    def even_edges(self) -> np.ndarray:
        """Return the edges of bins of a round width from 0; the last takes all that is faster."""
        tried = np.geomspace(self.means[0], 20 * self.means[-1], 300)
        fastest = next((v for v in tried if self.moment(0, v) < LEFT_OVER), tried[-1])
        width = _ROUND_WIDTHS[np.abs(np.log(_ROUND_WIDTHS * _BINS / fastest)).argmin()]
        return np.r_[np.arange(0, fastest + width / 2, width), np.inf]

    def binned(self, edges: np.ndarray) -> np.ndarray:
        """Return the share of the cells between each two of `edges`."""
        return -np.diff([self.moment(0, edge) for edge in edges])
