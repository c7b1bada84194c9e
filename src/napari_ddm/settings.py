"""How a setting is declared. Flags, fields, messages and the manual are built from that."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from inspect import cleandoc
from typing import Any, Literal, TypeVar

from napari_ddm.errors import DDMError, check_choice
from napari_ddm.text.phrases import with_unit
from napari_ddm.text.units import read_quantity

Settings = TypeVar("Settings")
Form = Literal[
    "number", "signed", "numbers", "count", "counts", "range", "choice", "switch", "text", "named"
]
"""A number above 0, any number, several, a whole number, several, (min, max), one of `choices`,
true or false, free text, or values by name."""


@dataclass(frozen=True)
class Setting:
    """One thing that a user can choose.

    Attributes:
        label: As shown to people.
        help: A sentence or two, for tooltips, flags and the manual.
        form: What kind of value it takes.
        unit: Of its numbers.
        blank: A few words on what holds while it is not given.
        choices: The words that it takes, each with its label where that differs.
        limits: Of a number that is stepped through.
        per: "pixel" or "frame" for a scale, which may also be typed the other way round.
        flag: On the command line; by default its name.
        name: Its keyword in Python and in files.
        default: Its value while it is not given.
    """

    label: str
    help: str
    form: Form = "number"
    unit: str = ""
    blank: str = ""
    choices: Mapping[str, str] | tuple[str, ...] = ()
    limits: tuple[float, float] = (0, math.inf)
    per: str = ""
    flag: str = ""
    name: str = ""
    default: Any = None

    @property
    def heading(self) -> str:
        """The label with the unit."""
        return with_unit(self.label, self.unit)

    @property
    def full_unit(self) -> str:
        """The unit as `convert` knows it."""
        return f"{self.unit}/{self.per}" if self.per else self.unit

    @property
    def usual(self) -> str:
        """Its default in words; empty if there is nothing to say."""
        if self.blank or self.default is None or self.form in ("switch", "named"):
            return self.blank
        return f"{self.default:g}" if isinstance(self.default, float) else str(self.default)

    def label_of(self, choice: str) -> str:
        """Return how one of its `choices` is shown."""
        return self.choices.get(choice, choice) if isinstance(self.choices, Mapping) else choice

    def read(self, text: str) -> Any:
        """Return the number or the choice that was typed; for nothing, the default."""
        if (word := text.strip().lower()) in self.choices:
            return word
        name = f"The {self.label[0].lower()}{self.label[1:]}"
        value = read_quantity(name, text, self.full_unit, signed=self.form == "signed")
        return self.default if value is None else value


def declare(default: Any, label: str, help: str, form: Form = "number", **more: Any) -> Any:
    """Return a field of a dataclass that is a `Setting`."""
    about = {"setting": Setting(label, help, form, default=default, **more)}
    if isinstance(default, dict):
        return field(default_factory=dict, metadata=about)
    return field(default=default, metadata=about)


def settings_of(kind: Any) -> dict[str, Setting]:
    """Return the settings that a dataclass declares, by name."""
    declared = (each for each in fields(kind) if "setting" in each.metadata)
    return by_name(**{each.name: each.metadata["setting"] for each in declared})


def by_name(**settings: Setting) -> dict[str, Setting]:
    """Return the settings, each knowing its name and its flag."""
    return {
        name: replace(each, name=name, flag=each.flag or f"--{name.replace('_', '-')}")
        for name, each in settings.items()
    }


def documented(kind: type[Settings]) -> type[Settings]:
    """Add the settings of a dataclass to its docstring, for `help` and notebooks."""
    lines = [
        f"    {with_unit(name, each.unit)}: {each.help}" for name, each in settings_of(kind).items()
    ]
    kind.__doc__ = "\n".join([cleandoc(kind.__doc__ or ""), "", "Attributes:", *lines])
    return kind


def with_options(
    kind: type[Settings], settings: Settings | None, options: Mapping[str, Any]
) -> Settings:
    """Return `settings`, or the defaults of the dataclass `kind`, with `options` laid over them."""
    known = [each.name for each in fields(kind)]  # type: ignore[arg-type]
    for name in options:
        check_choice("setting", name, known)
    if settings is None:
        return kind(**options)
    if not isinstance(settings, kind):
        raise DDMError(f"{settings!r} is no {kind.__name__}. Give {kind.__name__}(name=value).")
    return replace(settings, **options)  # type: ignore[type-var]
