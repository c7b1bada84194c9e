"""Has numba compile the kernels before they are needed, in a thread or in a second process."""

import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any

import numpy as np
from numba.core import event

from napari_ddm.compiled import BEFORE_FIRST_USE
from napari_ddm.models.catalogue import MODELS, isf
from napari_ddm.models.presets import PRESETS
from napari_ddm.simulation.settings import simulation_settings

# Several times what any kernel takes to compile, so only a process that is stuck is given up on.
_LONGEST_WAIT_S = 30


def compile_all() -> Iterator[object]:
    """Compile or load the kernels step by step, in the order that most users meet them."""
    # The second process runs this module too, and starts sooner without these.
    from napari_ddm.dicf.compute import compute_dicf
    from napari_ddm.movie.opening import open_movie
    from napari_ddm.simulation.simulate import simulate

    noise = np.random.default_rng(0).integers(100, 200, (8, 16, 16), np.uint16)
    yield compute_dicf(open_movie(noise, 1, 1), threads=1)
    yield from _compile_tracks()
    yield from _compile_fits([*PRESETS, *MODELS])
    yield simulate(frames=8, size=16).frames.read(0, 8)
    yield compute_dicf(open_movie(noise.astype(np.uint8), 1, 1), threads=1)


def _compile_tracks() -> Iterator[object]:
    """Find and link a few objects."""
    from napari_ddm.cells.band_pass import BandPass
    from napari_ddm.cells.blobs import find_blobs
    from napari_ddm.tracking.linking import Spots, link

    blank, frames, ones = np.zeros((8, 8), np.float32), np.arange(3), np.ones(3)
    yield find_blobs(BandPass(1.0)(blank), 1.0, blank)
    yield link(Spots(frames, blank[:3, :2], ones, ones, frames * 1.0, blank.size), 1.0)


def _compile_fits(names: Sequence[str]) -> Iterator[object]:
    """Evaluate what the fits of these presets and models need."""
    from napari_ddm.fitting.covariance import summed_over_starts

    for name in names:
        preset = name if name in PRESETS else None
        sample = simulation_settings(None if preset else name, {"preset": preset})
        model, usual = sample.declared(), sample.truth()
        yield isf(model, [0.1, 1.0], [0.01, 1.0], **usual)
        yield summed_over_starts(np.zeros(5, "f4"), np.ones(1, np.int64), 2)
        if not preset and "speed_sd" in usual:  # a single speed has solvers of its own
            yield isf(model, [0.1, 1.0], [0.01, 1.0], **usual | {"speed_sd": 0.0})


@contextmanager
def compiling_alongside(fits: Sequence[str], threads: int) -> Iterator[None]:
    """If the DICF has to be compiled here, have a second process compile the rest meanwhile.

    numba compiles one function at a time in a process. The other one hands its work over through
    the cache. `fits` names presets and models. Should it fail, they are simply compiled here.
    """
    if threads < 2 or getattr(sys, "frozen", False):
        yield
        return
    second = _SecondProcess(fits)
    BEFORE_FIRST_USE.append(second.wait_for)
    try:
        with event.install_listener("numba:compile", second):
            yield
    finally:
        BEFORE_FIRST_USE.remove(second.wait_for)
        second.end()


class _SecondProcess(event.Listener):
    """Starts when the cache lacks a kernel of the DICF, and tells what it is busy with."""

    def __init__(self, fits: Sequence[str]) -> None:
        # -P keeps the user's own scripts in the working folder from being imported.
        self._command = [sys.executable, "-P", "-m", __name__, *fits]
        self._process: subprocess.Popen[bytes] | None = None
        self._busy_with, self._moved_on = "", threading.Condition()
        self._reader = threading.Thread(target=self._follow, daemon=True)

    def on_start(self, event: Any) -> None:
        dispatcher = event.data["dispatcher"]
        of_dicf = dispatcher.py_func.__module__.startswith("napari_ddm.dicf.")
        if self._process is None and of_dicf and dispatcher.stats.cache_path:
            with suppress(OSError):
                self._process = subprocess.Popen(
                    self._command,
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )
                self._reader.start()

    def on_end(self, event: Any) -> None:
        pass

    def _follow(self) -> None:
        assert self._process is not None and self._process.stdout is not None
        with self._process.stdout as names:
            for name in names:
                self._note(name.decode(errors="replace").strip())
        self._note("")

    def _note(self, kernel: str) -> None:
        with self._moved_on:
            self._busy_with = kernel
            self._moved_on.notify_all()

    def wait_for(self, kernel: str) -> None:
        """Wait for a kernel that is being compiled, which is quicker than beginning it anew."""
        with self._moved_on:
            self._moved_on.wait_for(lambda: self._busy_with != kernel, _LONGEST_WAIT_S)

    def end(self) -> None:
        """Drop what is unfinished. numba puts a file into its cache only once it is complete."""
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._reader.join()


if __name__ == "__main__":
    BEFORE_FIRST_USE.append(lambda kernel: print(kernel, flush=True))
    list(chain(_compile_fits(sys.argv[1:]), _compile_tracks()))
