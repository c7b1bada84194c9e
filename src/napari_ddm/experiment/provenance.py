"""What a result was made from, and the one rule for when it is out of date.

A result is current exactly while its basis equals the one that its sample would give now. Nothing
is ever flagged, so an edit that is undone makes its results current again, and a result that
arrives after an edit is out of date on arrival.
"""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from napari_ddm.dicf.settings import DICF_SETTINGS
from napari_ddm.export.json_data import json_data
from napari_ddm.fitting.settings import FIT_SETTINGS, MODEL
from napari_ddm.movie.settings import MOVIE_SETTINGS
from napari_ddm.settings import Setting
from napari_ddm.text.phrases import listing

Basis = dict[str, Any]
"""Plain JSON data under the keys of `WORDS`. Defaults are left out, so new settings can come."""

WORDS = {
    "movie": "the movie",
    "opening": "the way the movie is read",
    "selection": "the part of the movie",
    "pixel_size": "the pixel size",
    "frame_interval": "the frame interval",
    "dicf": "a setting of the DICF",
    "k_range": "the range of k",
    "depth_of_field": "the depth of field",
    "model": "the model",
    "fit": "a setting of the fit",
}
_SETTINGS = {"model": MODEL, **MOVIE_SETTINGS, **FIT_SETTINGS}
_SECTIONS = {
    "opening": MOVIE_SETTINGS,
    "selection": MOVIE_SETTINGS,
    "dicf": DICF_SETTINGS,
    "fit": FIT_SETTINGS,
}
_LONGEST_VALUE = 40


def basis(**parts: Any) -> Basis:
    """Return the parts that are given, as they would come back from a file."""
    return {key: each for key, each in json_data(parts).items() if each not in (None, {}, [])}


def joined(bases: list[Basis]) -> Basis:
    """Return the basis of several movies together, with a list under each key."""
    keys = dict.fromkeys(key for each in bases for key in each)
    return {key: [each.get(key) for each in bases] for key in keys}


def what_changed(then: Basis, now: Basis, own: Sequence[dict[str, Any]] = ()) -> str:
    """Return a sentence on how the two differ, or "" if a result made `then` is current `now`.

    `own` has for each movie the values that its file gives, which hold where a basis has none.
    """
    if then == now:
        return ""
    changed = [key for key in then | now if then.get(key) != now.get(key)]
    # With other movies, every list differs.
    changed = ["movie"] if "movie" in changed else changed
    count = len(now["movie"]) if isinstance(now.get("movie"), list) else 0
    steps: dict[str, None] = {}
    for key in changed:
        by_movie = count and key not in ("model", "fit")
        old, new = (
            (each.get(key) or [None] * count) if by_movie else [each.get(key)]
            for each in (then, now)
        )
        if len(old) != len(new):
            steps[f"from {len(old)} to {len(new)} movies"] = None
            continue
        for place, (before, after) in enumerate(zip(old, new, strict=True)):
            if before != after:
                usual = own[place].get(key) if place < len(own) else None
                named = len(changed) > 1
                steps |= dict.fromkeys(_steps(key, before or usual, after or usual, named))
    listed = listing([WORDS.get(key, key) for key in changed])
    verb = "has" if len(changed) == 1 else "have"
    how = f": {'; '.join(steps)}" if steps else ""
    return f"{listed[0].upper()}{listed[1:]} {verb} changed since this was measured{how}."


def _steps(key: str, old: Any, new: Any, named: bool) -> Iterator[str]:
    """Yield "from … to …" for what has changed under one key of a basis."""
    if key == "movie":
        with suppress(AttributeError, IndexError, ValueError, OverflowError, OSError):
            then, now = (datetime.fromtimestamp(float(x.split("-")[1])) for x in (old, new))
            yield f"from the file of {then:%Y-%m-%d %H:%M:%S} to that of {now:%Y-%m-%d %H:%M:%S}"
    elif key in _SECTIONS:
        old, new = old or {}, new or {}
        for name in (each for each in old | new if old.get(each) != new.get(each)):
            yield _step(name, _SECTIONS[key].get(name), old.get(name), new.get(name), True)
    else:
        yield _step(key, _SETTINGS.get(key), old, new, named)


def _step(name: str, setting: Setting | None, old: Any, new: Any, named: bool) -> str:
    before, after = (_shown(value, setting or Setting(name, "")) for value in (old, new))
    change = f"from {before} to {after}"
    return f"{name.replace('_', ' ')} {change}" if named else change


def _shown(value: Any, setting: Setting) -> str:
    if value is None and setting.form != "switch":
        return setting.usual or "none"
    text = _plain(setting.default if value is None else value)
    text = text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
    return text if isinstance(value, str) else f"{text} {setting.unit}".strip()


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_plain(each)}" for name, each in value.items())
    if isinstance(value, list):
        return f"({', '.join(map(_plain, value))})"
    if isinstance(value, bool):
        return "on" if value else "off"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def digest(*parts: Any) -> str:
    """Return ten hexadecimal digits that stand for `parts` in a file's name."""
    text = json.dumps(json_data(parts), sort_keys=True, default=str)
    return hashlib.blake2b(text.encode(), digest_size=5).hexdigest()
