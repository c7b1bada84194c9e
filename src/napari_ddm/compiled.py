"""The one way this package compiles with numba."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

from napari_ddm.folders import is_writable

Function = TypeVar("Function", bound=Callable[..., object])

# Lets sums vectorise, yet keeps NaN and infinity meaningful so that bad pixels are noticed.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile on first use to serial code that releases the GIL, cached on disk if possible.

    numba's own `parallel=True` can abort the process when two threads use it, and napari uses it.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    config: Any = numba.config
    chosen = config.CACHE_DIR
    folder = _cache_folder(chosen, Path(function.__code__.co_filename).parent)
    # numba reads this while it decorates, and other packages must find it as it was.
    config.CACHE_DIR = folder or ""
    try:
        return cast(Function, numba.jit(function, cache=folder is not None, **options))
    except RuntimeError:  # there is no source file to key a cache by
        return cast(Function, numba.jit(function, **options))
    finally:
        config.CACHE_DIR = chosen


@cache
def _cache_folder(chosen: str, source: Path) -> str | None:
    """Return the first writable of the user's `chosen` folder, "" for beside `source`, and our own.

    numba would try them itself, but with `tempfile`, which hangs on Windows where access is denied.
    """
    own = str(user_cache_path("napari-ddm", appauthor=False) / "numba")
    for setting in (*filter(None, [chosen]), "", own):
        folder = Path(setting or source / "__pycache__")
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        if is_writable(folder):
            return setting
    return None
