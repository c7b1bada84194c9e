"""Timing and memory measurements that the benchmarks share."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np
import psutil
import tifffile

import napari_ddm as ddm
from napari_ddm.jobs import Job
from napari_ddm.scans.parts import tile_dicfs


def claim_memory(gigabytes: int = 2) -> None:
    """Touch and free memory, so that the operating system has it at hand.

    A virtual machine may give free pages back to its host within seconds. Fetching them again
    costs whichever job comes next ten times a page fault.
    """
    np.ones(gigabytes * 10**9, np.uint8)


def medians(
    jobs: dict[str, Callable[[], object]], repeats: int, before: Callable[[], None] = claim_memory
) -> dict[str, float]:
    """Return each job's median time in s. Jobs take turns, so that all meet the same machine."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(repeats):
        for name, job in jobs.items():
            before()
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: median(taken) for name, taken in times.items()}


def show(measure: str, figure: float, target: str = "", detail: str = "") -> None:
    """Print one row of results."""
    print(f"{measure:<58}{figure:8.2f}  {target:<8}{detail}", flush=True)


def show_ratio(measure: str, seconds: float, other: float, target: str = "") -> None:
    """Print the ratio of two times, and the times."""
    show(measure, seconds / other, target, f"{seconds:.2f} s / {other:.2f} s")


def write_tiff(path: Path, frames: np.ndarray, count: int) -> None:
    """Write `count` frames as an uncompressed TIFF, going through `frames` again and again."""
    pages = (frames[index % len(frames)] for index in range(count))
    tifffile.imwrite(
        path, pages, shape=(count, *frames.shape[1:]), dtype=frames.dtype, bigtiff=True
    )
    with path.open("rb+") as written:
        os.fsync(written.fileno())  # or the disk would still be busy during the measurement


def in_own_process(path: Path, **settings: float) -> dict[str, float]:
    """Compute the DICF of a TIFF in a new process; return its "seconds", "peak" and "idle" GB.

    With a `pixel_size` among the settings, it is measured whole, as bacteria on glass at 30 per s.
    """
    command = [sys.executable, __file__, str(path), json.dumps(settings)]
    return json.loads(subprocess.check_output(command))


def _measure_here(path: str, settings: dict[str, float]) -> None:
    process, done = psutil.Process(), threading.Event()
    ddm.compute_dicf(ddm.open_movie(np.ones((8, 32, 32), np.uint16), 1, 1))
    sizes = [process.memory_info().rss]

    def compute() -> None:
        movie = ddm.open_movie(path, 1, 1)
        if tile := int(settings.pop("tile", 0)):
            tile_dicfs(movie, tile, tile, ddm.DICFSettings(**settings), Job())
        elif "pixel_size" in settings:
            assert ddm.measure(path, preset="bacteria-2d", frame_interval=1 / 30, **settings).tracks
        else:
            ddm.compute_dicf(movie, **settings)

    def watch() -> None:
        while not done.wait(0.02):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = time.perf_counter()
    compute()
    taken = time.perf_counter() - start
    done.set()
    print(json.dumps({"seconds": taken, "peak": max(sizes) / 1e9, "idle": sizes[0] / 1e9}))


if __name__ == "__main__":
    _measure_here(sys.argv[1], json.loads(sys.argv[2]))
