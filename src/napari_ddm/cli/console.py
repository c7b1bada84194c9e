"""Text on any terminal or pipe: results on stdout, and progress and messages on stderr."""

import codecs
import io
import json
import math
import shutil
import sys
import threading
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from napari_ddm.cli.wording import in_flags
from napari_ddm.jobs import Job
from napari_ddm.messages.warning import NamedWarning

Value = TypeVar("Value")

_SPELLINGS = {"µ": "u", "μ": "u", "±": "+/-", "τ": "tau", "β": "beta", "σ": "sigma", "π": "pi"}
_SPELLINGS |= {"²": "^2", "°": "deg", "×": "x", "−": "-", "–": "-", "…": "..."}
_SPELL = "napari-ddm-spell"
_WRITING = threading.RLock()
_bar_width = 0


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(str.maketrans(_SPELLINGS))
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(letters).encode("ascii", "backslashreplace").decode(), error.end


codecs.register_error(_SPELL, _spell)


def prepare_streams() -> None:
    """Have stdout and stderr spell out what their encoding lacks, as Windows' cp1252 lacks τ."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELL)


def note(text: str) -> None:
    """Print a line on stderr."""
    with _WRITING:
        _draw_bar("")
        print(text, file=sys.stderr, flush=True)


def _draw_bar(text: str) -> None:
    global _bar_width
    with _WRITING:
        if text or _bar_width:
            print(f"\r{text:{_bar_width}}\r", end="", file=sys.stderr, flush=True)
        _bar_width = len(text)


def print_table(rows: Iterable[Sequence[str]]) -> None:
    """Print `rows` in aligned columns."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    cells = [[cell.encode(encoding, _SPELL).decode(encoding) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("   ".join(map(str.ljust, row, widths)).rstrip())


def print_warnings(warnings: Sequence[NamedWarning]) -> None:
    """Print each warning on stdout, where it stays with the result."""
    if warnings:
        print("", *(f"Warning: {in_flags(warning)}" for warning in warnings), sep="\n")


def print_json(content: dict[str, Any]) -> None:
    """Print one object of strict JSON in ASCII, with null for what is not a finite number."""
    print(json.dumps(_finite(content), indent=2, allow_nan=False))


def _finite(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def with_progress(work: Callable[[Job], Value]) -> Value:
    """Return `work(job)`, showing its progress and cancelling it on Ctrl-C.

    A terminal gets one line that is redrawn; a log gets a line for each tenth of the work.
    """
    terminal = sys.stderr is not None and sys.stderr.isatty()
    cancel = threading.Event()
    shown: object = None

    def show(fraction: float, stage: str) -> None:
        nonlocal shown
        line = f"{fraction:4.0%} {stage}"
        state = line if terminal else int(10 * fraction)
        with _WRITING:
            if state != shown:
                shown = state
                if terminal:
                    _draw_bar(line[: shutil.get_terminal_size().columns - 1])
                else:
                    note(line)

    # On Windows, Ctrl-C does not reach a main thread that waits for others without a timeout.
    with ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(work, Job(show, cancel))
            while not future.done():
                wait([future], timeout=0.1)
        finally:
            cancel.set()
            _draw_bar("")
    return future.result()
