"""The one way this package compiles with numba."""

import hashlib
import re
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
_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^ *from napari_ddm\b([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first use to serial code that releases the GIL, cached on disk if possible.

    numba's own `parallel=True` can abort the process when two threads use it, and napari uses it.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    config: Any = numba.config
    chosen = config.CACHE_DIR
    source = Path(function.__code__.co_filename)
    folder = _cache_folder(chosen, source.parent)
    # numba looks only at a kernel's own file, though it compiles in helpers and constants from
    # others. It names its cache after the function, so the name is made to stand for them all.
    function.__qualname__ += f"_{_digest_of_sources(source)}"
    # numba reads this while it decorates, and other packages must find it as it was.
    config.CACHE_DIR = folder or ""
    try:
        return cast(Function, numba.jit(function, cache=folder is not None, **options))
    except RuntimeError:  # there is no source file to key a cache by
        return cast(Function, numba.jit(function, **options))
    finally:
        config.CACHE_DIR = chosen


@cache
def _digest_of_sources(source: Path) -> str:
    """Return what changes with a file, and with any of this package's that it imports, in turn."""
    files, waiting = {source}, [source]
    while waiting:
        new = _read(waiting.pop())[1] - files
        files, waiting = files | new, [*waiting, *new]
    digests = sorted(_read(file)[0] for file in files)
    return hashlib.blake2b(b"".join(digests), digest_size=5).hexdigest()


@cache
def _read(source: Path) -> tuple[bytes, set[Path]]:
    """Return a file's digest, and the files of this package that it may import."""
    try:
        text = source.read_bytes()
    except OSError:  # a program that was shipped without its sources
        return b"", set()
    imported = set()
    for module, names in _IMPORT.findall(text.decode("utf-8", "replace")):
        place = _PACKAGE.joinpath(*module.split("."))
        places = [place, *(place / name for name in re.findall(r"\w+", names))]
        imported |= {each.with_suffix(".py") for each in places} | {place / "__init__.py"}
    return hashlib.blake2b(text).digest(), {file for file in imported if file.is_file()}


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
