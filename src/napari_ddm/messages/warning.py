"""A warning: a sentence for people, with fields on which a program can branch."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from napari_ddm.messages.message import Mention, Message, Part, sentences

Severity = Literal["problem", "caution", "note"]
SEVERITIES = {
    "problem": "Do not use the numbers that it affects until it is mended.",
    "caution": "They may be off by more than their errors.",
    "note": "The numbers that are given hold.",
}


class NamedWarning(Message):
    """A warning's whole text as a `str`, with these fields.

    Attributes:
        code: Its kind, such as "frame-rate-too-slow". Unlike the text, it stays as it is.
        severity: "problem", "caution" or "note".
        headline: A few words.
        remedy: What to do.
        affects: The names of the quantities that it bears on. In a fit, these are the fit's own.
    """

    code: str
    severity: Severity
    headline: str
    remedy: str
    affects: tuple[str, ...]

    @property
    def topic(self) -> Hashable:
        """What it has in common with the same warning about other numbers."""
        return str(self) if self.code == GENERAL.code else (self.code, self.affects)

    def changed(self, *parts: Part, **fields: Any) -> "NamedWarning":
        """Return it with other `fields` and, if any `parts` are given, another text."""
        warning = NamedWarning(*(parts or self.parts))
        vars(warning).update({name: getattr(self, name) for name in _FIELDS} | fields)
        return warning


_FIELDS = ("code", "severity", "headline", "remedy", "affects")


@dataclass(frozen=True)
class Reach:
    """The quantities that a kind of warning affects.

    Attributes:
        words: For the manual.
        names: The usual ones, which stand until a fit says which it has.
        units: If given, a pattern: any quantity in whose unit it is found is affected.
    """

    words: str
    names: tuple[str, ...] = ()
    units: str | None = None


_RATES = ("speed", "speed_sd", "diffusivity")
_TIMES = (*_RATES, "tau_run", "tau_tumble")
EVERYTHING = Reach("everything", (*_TIMES, "motile_fraction"), "")
LENGTHS = Reach("all in µm", _RATES, "µm")
TIMES = Reach("all in s", _TIMES, r"\bs\b|Hz")
SPEED_ALONE = Reach("speed", ("speed",))
THOSE_NAMED = Reach("those named")
NOTHING = Reach("nothing")


@dataclass(frozen=True)
class WarningKind:
    """The declaration of a warning. The check that finds it supplies the finding."""

    code: str
    severity: Severity
    headline: str
    remedy: str
    reach: Reach = EVERYTHING

    def __call__(self, finding: str, **fields: Any) -> NamedWarning:
        """Return the warning that reads `finding` and then the remedy; `fields` overrule ours."""
        return self.saying(sentences([finding, fields.get("remedy", self.remedy)]), **fields)

    def saying(self, *parts: Part, **fields: Any) -> NamedWarning:
        """Return the warning with just this text, which gives its own advice or needs none."""
        warning = NamedWarning(*parts)
        own = (self.code, self.severity, self.headline, self.remedy, self.reach.names)
        vars(warning).update(dict(zip(_FIELDS, own, strict=True)) | fields)
        return warning


GENERAL = WarningKind(
    "general",
    "caution",
    "General warning",
    "Read its text. If an earlier version gave it, measure again for one with a name.",
)


def as_named(texts: Iterable[str]) -> list[NamedWarning]:
    """Return the warnings, with any bare sentence as a general one."""
    return [each if isinstance(each, NamedWarning) else GENERAL.saying(each) for each in texts]


def warning_details(warnings: Iterable[NamedWarning]) -> list[dict[str, Any]]:
    """Return as JSON data what a file must hold beside the warnings' texts."""

    def parts(text: str) -> list[Any]:
        return [each if isinstance(each, str) else asdict(each) for each in Message(text).parts]

    return [
        {name: getattr(each, name) for name in _FIELDS}
        | {"remedy": parts(each.remedy), "text": parts(each)}
        for each in warnings
    ]


def restored_warnings(
    texts: Iterable[str], details: Sequence[Mapping[str, Any]] | None
) -> list[NamedWarning]:
    """Return the warnings of a file. One from before they had `details` gives general ones."""

    def message(parts: list[Any]) -> Message:
        return Message(*(each if isinstance(each, str) else Mention(**each) for each in parts))

    if details is None:
        return as_named(texts)
    return [
        WarningKind(
            each["code"], each["severity"], each["headline"], message(each["remedy"])
        ).saying(message(each["text"]), affects=tuple(each["affects"]))
        for each in details
    ]
