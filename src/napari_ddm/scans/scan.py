"""The `Scan` type."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from napari_ddm import __version__
from napari_ddm.displayable import Displayable
from napari_ddm.estimate import Estimate
from napari_ddm.fitting.result import FitResult
from napari_ddm.messages.warning import NamedWarning, as_named


@dataclass(frozen=True)
class Axis:
    """How an axis of a scan is shown."""

    label: str
    unit: str
    log: bool = False


@dataclass(frozen=True)
class ScanKind:
    """One kind of scan.

    Attributes:
        title: How it is called in a heading.
        about: What it is for, in a sentence or two.
        function: The name in `napari_ddm` that makes it.
        of_dicf: Whether that function takes a DICF rather than a movie.
        has_model: Whether it takes a model.
        histogram: Whether it is drawn as bars.
        only: "swimmers" or "particles", if it has no meaning for the other.
    """

    title: str
    about: str
    function: str
    of_dicf: bool = False
    has_model: bool = True
    histogram: bool = False
    only: str = ""


AXES = {
    "k": Axis("k", "rad/µm", log=True),
    "time": Axis("Time", "s"),
    "y": Axis("y", "µm"),
    "x": Axis("x", "µm"),
    "angle": Axis("Direction of k", "°"),
    "tau": Axis("Lag", "s", log=True),
    "omega": Axis("Angular frequency", "rad/s", log=True),
    "speed": Axis("Speed", "µm/s"),
    "diameter": Axis("Hydrodynamic diameter", "µm", log=True),
}
AXIS_UNITS = {name: axis.unit for name, axis in AXES.items()}
KINDS = {
    "rings": ScanKind(
        "ring by ring",
        "Fits each k alone, with a simple model. A parameter that changes with k shows that the "
        "model does not suit.",
        "fit_rings",
        of_dicf=True,
    ),
    "windows": ScanKind(
        "over time", "Fits stretches of the movie, as when cells run out of oxygen.", "fit_windows"
    ),
    "tiles": ScanKind(
        "over space", "Fits square tiles, for a map. Undetermined tiles stay blank.", "fit_tiles"
    ),
    "sectors": ScanKind(
        "by direction", "Fits each direction of k, which reveals drift or flow.", "fit_sectors"
    ),
    "speeds": ScanKind(
        "distribution of speeds",
        "How many of the moving cells swim at each speed, with no assumed shape.",
        "speed_distribution",
        of_dicf=True,
        has_model=False,
        histogram=True,
        only="swimmers",
    ),
    "msd": ScanKind(
        "mean squared displacement",
        "How far the particles have moved after each lag, without a model.",
        "msd",
        of_dicf=True,
        has_model=False,
        only="particles",
    ),
    "moduli": ScanKind(
        "viscoelastic moduli",
        "The liquid's storage and loss moduli, from beads of a known radius.",
        "moduli",
        of_dicf=True,
        has_model=False,
        only="particles",
    ),
    "sizes": ScanKind(
        "size distribution",
        "The spread of diameters in a mixture.",
        "size_distribution",
        of_dicf=True,
        has_model=False,
        only="particles",
    ),
}
LOG_SERIES = frozenset(
    ("decay_rate", "decay_time", "msd", "storage_modulus", "loss_modulus", "complex_viscosity")
)
"""The quantities that span decades, and are drawn on a logarithmic axis."""


@dataclass(frozen=True, eq=False)
class Series:
    """One quantity at every point of a `Scan`. `value` and `error` are NaN where not determined."""

    value: np.ndarray
    error: np.ndarray
    unit: str
    label: str

    @property
    def determined(self) -> np.ndarray:
        """Where the data constrain the quantity."""
        return np.isfinite(self.value)


@dataclass(frozen=True, eq=False, repr=False)
class Scan(Displayable):
    """Quantities along an axis: independent fits, or a curve read off a DICF without a model.

    Attributes:
        kind: One of `KINDS`.
        model: The model's name; empty for the kinds that have none.
        name: The name of the movie or DICF.
        axes: The place of each point along one of `AXES`, or along "y" and "x".
            Time counts from the first frame, and y and x from the centre of the first pixel.
        parameters: Fitted and derived quantities by name, with one array axis per entry of `axes`.
        warnings: Sentences that a user can act on.
        options: The scan's own arguments, and "dicf" and "fit" settings, as plain JSON data.
        source: Where the movie came from, as in `Movie.source`.
        derived: Single numbers that sum up the whole scan, such as a viscosity, by name.
        assumptions: What the numbers rest on, in a sentence or two to show with them.
        version: Of the napari-ddm that made it.
    """

    kind: str
    model: str
    name: str
    axes: dict[str, np.ndarray]
    parameters: dict[str, Series]
    warnings: list[NamedWarning]
    options: dict[str, Any] = field(default_factory=dict)
    source: dict[str, Any] = field(default_factory=dict)
    derived: dict[str, Estimate] = field(default_factory=dict)
    assumptions: str = ""
    version: str = __version__

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", as_named(self.warnings))

    def __repr__(self) -> str:
        shape = ", ".join(f"{len(axis)} {name}" for name, axis in self.axes.items())
        return f"<Scan of {self.name!r} by {self.kind} ({shape}): {', '.join(self.parameters)}>"


def gather(rows: Sequence[Mapping[str, Estimate]], shape: tuple[int, ...]) -> dict[str, Series]:
    """Collect each quantity that was not fixed from `rows`, blanking the undetermined."""
    series = {}
    for name, first in rows[0].items():
        if not first.fixed:
            column = [row[name] for row in rows]
            value, error = np.transpose(
                [(p.value, p.error) if p.determined else (np.nan, np.nan) for p in column]
            )
            series[name] = Series(
                value.reshape(shape), error.reshape(shape), first.unit, first.label
            )
    return series


def gather_fits(
    results: Sequence[FitResult], shape: tuple[int, ...], parts: str
) -> tuple[dict[str, Series], list[NamedWarning]]:
    """Return the series of `results`, and their warnings with how many of the `parts` gave each."""
    examples: dict[Hashable, list[NamedWarning]] = {}
    counts: Counter[Hashable] = Counter()
    for result in results:
        topics = dict.fromkeys(warning.topic for warning in result.warnings)
        counts.update(list(topics))
        for topic in topics:
            examples.setdefault(topic, [each for each in result.warnings if each.topic == topic])
    total = len(results)
    warnings = [
        each.changed(f"In {'all' if count == total else f'{count} of'} {total} {parts}: ", each)
        for topic, count in counts.most_common()
        for each in examples[topic]
    ]
    return gather([result.parameters | result.derived for result in results], shape), warnings
