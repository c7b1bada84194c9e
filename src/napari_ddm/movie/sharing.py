"""Lets the samples of one file share the work of opening it, which grows with their number."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Value = TypeVar("Value")
Kept = dict[str, list[tuple[Any, float, Any]]]
"""For each kind of thing, the key, time of expiry and value of the latest ones."""

# Enough for the magnifications of one sample.
_MOST_KEPT = 3
_kept: ContextVar[Kept | None] = ContextVar("kept", default=None)


@contextmanager
def sharing_files(kept: Kept | None = None) -> Iterator[None]:
    """Within this, a file that has not changed is opened once. `kept` outlasts it, if given."""
    token = _kept.set(next(each for each in (kept, _kept.get(), {}) if each is not None))
    try:
        yield
    finally:
        _kept.reset(token)


def shared(kind: str, key: Any, make: Callable[[], Value], lasts: float = math.inf) -> Value:
    """Return `make()`, or what it gave for `key` while that `lasts`, in multiples of its cost."""
    if (kept := _kept.get()) is None:
        return make()
    began = time.perf_counter()
    for own, expiry, value in kept.get(kind, ()):
        if own == key and began < expiry:
            return value
    value, ended = make(), time.perf_counter()
    others = [each for each in kept.get(kind, ()) if each[0] != key]
    kept[kind] = [(key, ended + lasts * (ended - began + 1e-9), value), *others][:_MOST_KEPT]
    return value
