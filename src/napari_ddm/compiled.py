"""The one way this package compiles with numba."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher
from platformdirs import user_cache_path

from napari_ddm.folders import is_writable

Function = TypeVar("Function", bound=Callable[..., object])

# Lets sums vectorise, yet keeps NaN and infinity meaningful so that bad pixels are noticed.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^ *from napari_ddm\b([\w.]*) import (\([^)]*|.*)", re.MULTILINE)

BEFORE_FIRST_USE: list[Callable[[str], None]] = []
"""Each is called with a kernel's full name, before that is compiled or loaded from the cache."""


def kernel(function: Function) -> Function:
    """Compile on first use to serial code that releases the GIL, cached on disk if possible.

    numba's own `parallel=True` can abort the process when two threads use it, and napari uses it.
    """
    config: Any = numba.config
    return function if config.DISABLE_JIT else cast(Function, _Kernel(function))


def uncounted(function: Function) -> Function:
    """Compile a function that only kernels call, and that neither makes nor returns an array.

    It then need not count references, which for many arrays takes as long as a short FFT.
    """
    return cast(Function, _Inner(function, targetoptions=_INNER_OPTIONS | {"_nrt": False}))


def inlined(function: Function) -> Function:
    """Make a function part of the kernel that calls it, for one that is called in just one place.

    A kernel is optimised alone and again in each kernel above it, so deep calls compile slowly.
    """
    return cast(Function, numba.jit(function, inline="always", **_OPTIONS))


class _Kernel:
    """Two compilations of a function: `dispatcher` for Python, and a lighter one for kernels.

    Most kernels are only called by others, and need neither an entry for Python nor a cache file.
    """

    def __init__(self, function: Any) -> None:
        update_wrapper(self, function)
        self._name = f"{function.__module__}.{function.__name__}"
        self.dispatcher = _cached(function)
        self._inner = _Inner(function, targetoptions=dict(_INNER_OPTIONS))
        self._numba_type_ = numba.typeof(self._inner)

    def __call__(self, *arguments: object, **named: object) -> object:
        if not self.dispatcher.overloads:
            for notify in BEFORE_FIRST_USE:
                notify(self._name)
        return self.dispatcher(*arguments, **named)


class _Inner(CPUDispatcher):
    """Compiles once per type of argument, where numba would do so for each constant's value."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), kws)


def _cached(function: Any) -> Any:
    options: dict[str, Any] = _OPTIONS | {"nogil": True}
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
        return numba.jit(function, cache=folder is not None, **options)
    except RuntimeError:  # there is no source file to key a cache by
        return numba.jit(function, **options)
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
