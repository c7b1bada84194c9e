"""The order, colours and limits of an experiment's figures."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from napari_ddm.errors import DDMError


@dataclass(frozen=True)
class Style:
    """What the user has chosen for an experiment's figures.

    Attributes:
        order: The groups, or values of a factor, that come first. The first is the control.
        colours: By such a name, as "#rrggbb".
        limits: By quantity or variable, the ends of its axis; None follows the data.
    """

    order: tuple[str, ...] = ()
    colours: dict[str, str] = field(default_factory=dict)
    limits: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", tuple(self.order))
        object.__setattr__(self, "limits", {k: tuple(v) for k, v in self.limits.items()})
        for name, (low, high) in self.limits.items():
            if low is not None and high is not None and low >= high:
                raise DDMError(f"The axis of {name} would end before it starts. Swap its limits.")

    def colour(self, name: str, index: int, palette: Sequence[str]) -> str:
        """Return the colour of the `index`-th name."""
        return self.colours.get(name, palette[index % len(palette)])

    def led_by(self, names: Sequence[str]) -> "Style":
        """Return it with these names first, and the order of all others kept."""
        return replace(self, order=tuple(dict.fromkeys([*names, *self.order])))
