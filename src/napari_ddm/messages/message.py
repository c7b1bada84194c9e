"""Text that knows which settings it names, so that each front end can name them its own way."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Mention:
    """The place where a message names a setting.

    Attributes:
        words: How it reads in Python and in files.
        setting: The setting's name, a key of `recipe.SETTINGS`.
        value: What to set it to, if the message says.
        frame: What a front end writes in place of `words`, with {} for its flag or label.
    """

    words: str
    setting: str
    value: Any = None
    frame: str = "{}"


Part = str | Mention
Namer = Callable[[Mention], str | None]
"""Returns a front end's name for a setting and its value, or None if it has no such setting."""


def aside(setting: str) -> Mention:
    """Return a mention that adds nothing in Python, and elsewhere the name in brackets."""
    return Mention("", setting, frame=" ({})")


class Message(str):
    """A `str` made of text, mentions and other messages, whose `parts` it keeps."""

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        flat = [each for part in parts for each in getattr(part, "parts", [part])]
        message = super().__new__(cls, "".join(getattr(each, "words", each) for each in flat))
        message.parts = tuple(flat)
        return message


def sentences(texts: Iterable[str]) -> Message:
    """Return those of `texts` that are not empty as one message."""
    return Message(*[part for text in texts if text for part in (" ", text)][1:])


def worded(text: str, namer: Namer) -> str:
    """Return `text` with each setting that it mentions named by a front end."""

    def word(part: Part) -> str:
        if isinstance(part, str):
            return part
        name = namer(part)
        return part.words if name is None else part.frame.format(name)

    return "".join(map(word, text.parts)) if isinstance(text, Message) else text


def mentioned(text: str) -> set[str]:
    """Return the settings that `text` names."""
    return {part.setting for part in Message(text).parts if isinstance(part, Mention)}
