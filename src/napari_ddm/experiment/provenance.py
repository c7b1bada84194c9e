"""What a result was made from, and the one rule for when it is out of date.

A result is current exactly while its basis equals the one that its sample would give now. Nothing
is ever flagged, so an edit that is undone makes its results current again, and a result that
arrives after an edit is out of date on arrival.
"""

import hashlib
import json
from typing import Any

from napari_ddm.export.json_data import json_data
from napari_ddm.text.phrases import listing

Basis = dict[str, Any]
"""Plain JSON data under the keys of `_WORDS`. Defaults are left out, so new settings can come."""

_WORDS = {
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


def basis(**parts: Any) -> Basis:
    """Return the parts that are given, as they would come back from a file."""
    return {key: each for key, each in json_data(parts).items() if each not in (None, {}, [])}


def joined(bases: list[Basis]) -> Basis:
    """Return the basis of several movies together, with a list under each key."""
    keys = dict.fromkeys(key for each in bases for key in each)
    return {key: [each.get(key) for each in bases] for key in keys}


def what_changed(then: Basis, now: Basis) -> str:
    """Return a sentence on how the two differ, or "" if a result made `then` is current `now`."""
    if then == now:
        return ""
    changed = [key for key in then | now if then.get(key) != now.get(key)]
    # With other movies, every list differs.
    words = [_WORDS.get(key, key) for key in (["movie"] if "movie" in changed else changed)]
    listed = listing(words)
    verb = "has" if len(words) == 1 else "have"
    return f"{listed[0].upper()}{listed[1:]} {verb} changed since this was measured."


def digest(*parts: Any) -> str:
    """Return ten hexadecimal digits that stand for `parts` in a file's name."""
    text = json.dumps(json_data(parts), sort_keys=True, default=str)
    return hashlib.blake2b(text.encode(), digest_size=5).hexdigest()
