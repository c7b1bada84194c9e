"""Parses JSON and TOML, and refuses what is nested too deeply to be anything that we read."""

import json
import re
import tomllib
from collections.abc import Callable
from typing import Any

from napari_ddm.errors import DDMError

MOST_LEVELS = 32
"""Settings have four levels, and an experiment a dozen."""
_TOML_TEXT = re.compile(r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*'|#.*""")
_DOTTED_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{MOST_LEVELS}}}")


class TooDeepError(DDMError):
    """Lists or sections lie within each other beyond `MOST_LEVELS`."""

    def __init__(self, name: str) -> None:
        super().__init__(
            f"{name} has lists or sections nested more than {MOST_LEVELS} deep, which is the "
            "limit. Check that it is the right file."
        )


def parse_json(data: bytes, name: str) -> Any:
    """Return the content of the file `name`, or raise `ValueError` if it is no JSON."""
    return _shallow(lambda: json.loads(data), name)


def parse_toml(text: str, name: str) -> Any:
    """The same for TOML."""
    # The parser's time grows with the square of the parts of a key.
    if _DOTTED_KEY.search(_TOML_TEXT.sub("", text)):
        raise TooDeepError(name)
    return _shallow(lambda: tomllib.loads(text), name)


def _shallow(parse: Callable[[], Any], name: str) -> Any:
    try:
        content = parse()
    except RecursionError:
        raise TooDeepError(name) from None
    level = [content]
    for _ in range(MOST_LEVELS + 1):
        nests = [each for each in level if isinstance(each, dict | list)]
        if not nests:
            return content
        level = [x for each in nests for x in (each.values() if isinstance(each, dict) else each)]
    raise TooDeepError(name)
